"""The whole daemon, with its state file in trouble."""

import asyncio
import re
import shutil
from zoneinfo import ZoneInfo

import pytest

from sunslat.control.record import Record
from sunslat.errors import InputError
from sunslat.service.clock import SimulatedClock
from sunslat.service.daemon import serve
from sunslat.service.eventloop import cancel
from sunslat.service.gateway import Gateway
from sunslat.service.health import health_of
from sunslat.service.http.metrics import exposition
from sunslat.service.mqtt.link import MqttLink
from sunslat.service.store import Store
from sunslat.service.units import build_stations, resume
from sunslat.storage.database import FILE_NAME, Database
from sunslat.storage.records import encode, key_of
from support.configs import NOON, SITE, blind, config_of
from support.gateways import running_gateway
from support.rigs import unix

TABLES = f'[http]\nlisten = "127.0.0.1:0"\n[mqtt]\nenabled = false\n[simulation]\nstart = {NOON}\n'


@pytest.fixture
def folder():
    return config_of(SITE + blind()).state.directory


async def test_a_lock_that_is_stored_nowhere_holds_and_says_so(folder):
    async with running_gateway() as gateway:
        await gateway.store.flush()
        shutil.rmtree(folder)
        folder.touch()
        result = await gateway.command("office", b"lock")
        assert not result.ok
        assert "a restart would lose it" in result.error
        assert gateway.snapshots()["office"].mode == "lock"
        folder.unlink()
        assert (await gateway.command("office", b"lock")).ok
        both = await asyncio.gather(gateway.command("office", b"lock"), gateway.command("office", b"auto"))
        assert [result.ok for result in both] == [True, True]


async def test_a_lock_in_a_file_that_turns_up_reaches_the_running_unit(folder, tmp_path):
    with Database(tmp_path / "backup") as backup:
        backup.records[key_of("office", True)] = encode(Record(locked=True, energy_wh=50_000))
        backup.write(backup.records)
    starts = asyncio.Queue()
    daemon = asyncio.create_task(serve(config_of(SITE + TABLES + blind()), on_ready=starts.put_nowait))
    try:
        async with asyncio.timeout(40):
            gateway = await starts.get()
            await gateway.store.flush()
            backup.path.replace(folder / FILE_NAME)
            await gateway.command("office", b"20")
            state = (await starts.get()).snapshots()["office"]
    finally:
        await cancel(daemon)
    assert state.mode == "lock"
    assert state.totals.energy_wh >= 50_000


@pytest.mark.parametrize(("socket", "refusal"), [("", InputError), ("/nonexistent/notify", SystemExit)])
async def test_unknown_locks_refuse_the_start_and_systemd_tries_again(socket, refusal, folder, monkeypatch):
    monkeypatch.setenv("NOTIFY_SOCKET", socket)
    (folder / FILE_NAME).mkdir(parents=True)
    with pytest.raises(refusal, match="It may hold a lock"):
        await serve(config_of(SITE + TABLES + blind()))


def test_totals_that_cannot_be_read_are_unknown_and_not_zero(tmp_path):
    config, clock = config_of(SITE + blind()), SimulatedClock(unix(NOON), 1)
    with Database(tmp_path) as database:
        store = Store(database)
        database.unreadable = True
        gateway = Gateway(config, MqttLink(config.mqtt), clock, store)
        gateway.stations = build_stations(config, ["office"], {}, clock, store)
        resume(gateway.stations, clock, store)
        metrics = exposition(health_of(gateway), gateway.snapshots()).decode()
    assert gateway.snapshots()["office"].to_json(ZoneInfo("UTC"))["energy_wh"] is None
    assert re.findall(r"^sunslat_(\w*(?:lifetime|moves)\w*)", metrics, re.M) == ["moves_total"]
