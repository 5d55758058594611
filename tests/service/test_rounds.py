"""One unit's slow planning holds up no other, and old readings are not reported."""

import asyncio
import threading
from dataclasses import replace

import pytest

from sunslat.service import gateway as gateway_module
from sunslat.service import rounds
from sunslat.service.clock import SimulatedClock
from sunslat.service.eventloop import cancel
from sunslat.service.gateway import Gateway
from sunslat.service.mqtt.link import MqttLink
from sunslat.service.store import open_store
from sunslat.service.units import build_stations
from support.bench import Bench
from support.configs import NOON, SITE, blind, config_of
from support.rigs import unix


async def eventually(condition):
    async with asyncio.timeout(30):
        while not condition():  # noqa: ASYNC110
            await asyncio.sleep(0.01)


async def test_a_unit_whose_planning_hangs_loses_its_readings_and_the_next_keeps_its_own(
    tmp_path, monkeypatch
):
    monkeypatch.setattr(rounds, "SLOW_AFTER", 0.02)
    monkeypatch.setattr(gateway_module, "MAX_READING_AGE", 0.5)
    config, clock = config_of(SITE + blind("slow") + blind("sound")), SimulatedClock(unix(NOON), 20)
    async with open_store(tmp_path) as store:
        gateway, ready, free = Gateway(config, MqttLink(config.mqtt), clock, store), [], threading.Event()
        gateway.adopt(config, build_stations(config, list(config.units), {}, clock, store), {})
        tracker = gateway.stations["slow"].tracker
        tracker.advise = lambda *arguments, advise=tracker.advise: free.wait() and advise(*arguments)

        def reports(name):
            state = gateway.snapshots()[name]
            return state.power_w is not None and "stale_readings" not in state.alerts

        tasks = [asyncio.create_task(each) for each in (store.run(), gateway.run(lambda: ready.append(1)))]
        try:
            await eventually(lambda: reports("sound"))
            assert not ready
            free.set()
            await eventually(lambda: ready and reports("slow"))
            free.clear()
            await eventually(lambda: "stale_readings" in gateway.snapshots()["slow"].alerts)
            assert gateway.snapshots()["slow"].power_w is None
            energy = gateway.stations["sound"].energy_wh
            await eventually(lambda: gateway.stations["sound"].energy_wh > energy and reports("sound"))
            free.set()
            await eventually(lambda: reports("slow"))
            assert ready == [1]
        finally:
            free.set()
            await cancel(*tasks)


async def test_while_one_unit_moves_only_it_is_watched_closely(tmp_path, monkeypatch):
    monkeypatch.setattr(gateway_module, "ACT_EVERY", 3600)
    monkeypatch.setattr(gateway_module, "SENSE_EVERY", 3600)
    monkeypatch.setattr(gateway_module, "MIN_INTERVAL", 0.01)
    config, clock = config_of(SITE + blind("busy") + blind("still")), SimulatedClock(unix(NOON), 1)
    async with open_store(tmp_path) as store:
        gateway, ready, decided = Gateway(config, MqttLink(config.mqtt), clock, store), [], []
        gateway.adopt(config, build_stations(config, list(config.units), {}, clock, store), {})
        tasks = [asyncio.create_task(store.run())]
        try:
            await gateway.command("still", b"lock")
            tasks.append(asyncio.create_task(gateway.run(lambda: ready.append(1))))
            await eventually(lambda: ready and gateway.stations["busy"].drive.moving)
            for name, station in gateway.stations.items():
                station.decide = lambda now, name=name, decide=station.decide: (
                    decided.append(name) or decide(now)
                )
            await eventually(lambda: decided.count("busy") >= 10)
            assert decided.count("still") <= 2
        finally:
            await cancel(*tasks)


@pytest.mark.parametrize(("units", "is_stale"), [(1, True), (2, False)])
async def test_readings_may_be_older_where_a_round_has_more_units(tmp_path, monkeypatch, units, is_stale):
    monkeypatch.setattr(gateway_module, "MANY_UNITS", 1)
    config, clock = config_of(SITE + "".join(map(blind, "ab"[:units]))), SimulatedClock(unix(NOON), 1)
    async with open_store(tmp_path) as store:
        gateway = Gateway(config, MqttLink(config.mqtt), clock, store)
        gateway.adopt(config, build_stations(config, list(config.units), {}, clock, store), {})
        station, now = gateway.stations["a"], clock()
        station.step(now)
        station.decide(replace(now, elapsed=now.elapsed + 15))
        assert ("stale_readings" in station.alerts) == is_stale


async def test_only_so_many_slow_units_work_at_once_and_a_crash_is_not_swallowed(monkeypatch):
    monkeypatch.setattr(rounds, "SLOW_AFTER", 0)
    turns, begun, release = rounds.Rounds(), [], asyncio.Event()

    async def work():
        begun.append(1)
        await release.wait()
        raise KeyError

    async def take_turns():
        for name in "aabcdef":
            await turns.run(name, work)

    task = asyncio.create_task(take_turns())
    for _ in range(50):
        await asyncio.sleep(0)
    assert len(begun) == rounds.MAX_AT_ONCE
    release.set()
    with pytest.raises(KeyError):
        await task
    await turns.close()


def test_readings_expire_and_totals_do_not():
    bench = Bench()
    fresh = bench.run(10)
    later = replace(bench.now, elapsed=bench.now.elapsed + 61)
    bench.station.decide(later)
    state = bench.station.snapshot(later)
    assert (fresh.power_w, fresh.sensors) == (60, {"pv": True})
    assert (state.power_w, state.voltage_v, state.sensors, state.totals) == (None, None, {}, fresh.totals)
    assert list(state.alerts) == ["stale_readings"]
