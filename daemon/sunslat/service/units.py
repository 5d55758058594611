"""From the config to stations, each on its devices and as the store remembers it."""

from collections.abc import Mapping
from functools import cache

from sunslat.assembly.stations import build_station
from sunslat.config.messages import dotted
from sunslat.config.root import Config
from sunslat.control.record import restore
from sunslat.control.station import Station
from sunslat.errors import InputError
from sunslat.service.clock import Clock
from sunslat.service.store import Store
from sunslat.simulation.rig import VirtualRig, build_sky
from sunslat_hardware.protocols import Devices


def check_runnable(config: Config, source: str) -> None:
    bare = [name for name, unit in config.units.items() if unit.simulated is None and unit.hardware is None]
    lines = [
        f"{source}: {key}: nothing to run it on; add [{key}.hardware], or to try it out [{key}.simulated]"
        for key in (dotted(["units", name]) for name in bare)
    ]
    if lines:
        raise InputError("\n".join(lines))


def build_stations(
    config: Config, names: list[str], hardware: Mapping[str, Devices], clock: Clock, store: Store
) -> dict[str, Station]:
    """Slow, and fit for a worker thread. `resume` completes them."""
    sky, stations = cache(lambda: build_sky(config)), {}
    for name in names:
        simulated = name not in hardware
        record = store.record(name, simulated)
        devices = (
            VirtualRig(config, name, sky(), clock, record.positions or None).devices
            if simulated
            else hardware[name]
        )
        station = stations[name] = build_station(config, name, devices)
        if memory := store.memory(name, simulated):
            station.tracker.restore(memory)
    return stations


def resume(stations: Mapping[str, Station], clock: Clock, store: Store) -> None:
    for name, station in stations.items():
        restore(
            station,
            store.record(name, station.simulated),
            clock(),
            totals_whole=not store.database.unreadable,
        )
