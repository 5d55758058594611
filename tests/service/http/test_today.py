"""Today's curve across restarts."""

import shutil
from types import SimpleNamespace

import pytest

from sunslat.control.instant import Instant
from sunslat.control.snapshot import Totals
from sunslat.service.http.today import Days
from sunslat.service.store import Store
from sunslat.storage.database import Database, Key
from support.configs import NOON, SITE, blind, config_of
from support.gateways import running_gateway
from support.rigs import unix
from support.snapshots import snapshot


def at(seconds):
    """A moment after noon, of a blind that makes 40 W."""
    return snapshot(time=unix(NOON) + seconds, totals=Totals(100 + seconds / 90, 0, {}))


def days_on(database, trusted=True):
    def clock():
        return Instant(0, 0, clock.trusted)

    clock.speed, clock.trusted = 1, trusted
    return Days(SimpleNamespace(config=config_of(SITE + blind()), clock=clock, store=Store(database))), clock


async def test_the_curve_goes_on_after_a_kill_with_a_gap_and_only_on_the_same_day(tmp_path, monkeypatch):
    async with running_gateway() as gateway:
        gateway.on_save.clear()
        monkeypatch.setattr(gateway, "snapshots", lambda: {"office": at(0)})
        with Days(gateway) as days:
            for second in range(0, 3601, 10):
                before = days.today("office", at(second))
            monkeypatch.setattr(gateway, "snapshots", lambda: {"office": at(3600)})
            gateway.save()
            await gateway.store.flush()
        shutil.copytree(gateway.store.database.path.parent, tmp_path / "killed")

    with Database(tmp_path / "killed") as database:
        days, _ = days_on(database)
        after = days.today("office", snapshot(time=unix(NOON) + 7200, totals=at(3600).totals))
        assert after["points"] == [*before["points"], [14.042, 40, 41]]
        assert (after["measured_wh"], after["expected_wh"]) == pytest.approx((40, 41))
        assert after["since"] == before["since"]
        assert len(days_on(database)[0].today("office", at(86400))["points"]) == 1

        days, clock = days_on(database, trusted=False)
        assert len(days.today("office", at(-7200))["points"]) == 1
        clock.trusted = True
        assert days.today("office", at(7200))["points"] == after["points"]


def test_a_day_that_gains_no_energy_is_not_written_again(tmp_path):
    with Database(tmp_path) as database:
        days, _ = days_on(database)
        days.add("office", at(0))
        days.add("office", at(10))
        day = days._days["office"]
        assert day.to_store() and day.to_store() is None


@pytest.mark.parametrize("stored", [7, {"day": NOON[:10]}, {"day": NOON[:10], "means": "AAAA"}])
def test_a_damaged_curve_begins_anew(stored, tmp_path, caplog):
    with Database(tmp_path) as database:
        database.records[Key("today", "office", True)] = stored
        assert days_on(database)[0].today("office", at(0))["points"] == [[12.042, 40, 41]]
    assert "curve is damaged" in caplog.text
