"""Build the daemon's stations, on real or virtual devices, and restore their stored state."""

from collections.abc import Mapping

from sunslat.assembly.stations import build_station
from sunslat.config.messages import dotted
from sunslat.config.root import Config
from sunslat.control.record import restore
from sunslat.control.station import Station
from sunslat.errors import InputError
from sunslat.service.clock import Clock
from sunslat.service.store import Store
from sunslat_hardware.protocols import Devices


def check_runnable(config: Config, source: str) -> None:
    """Raise InputError if a unit is neither on real devices nor simulated. `source` names the config file."""
    if causes := unrunnable(config):
        raise InputError("\n".join(f"{source}: {cause}" for cause in causes.values()))


def unrunnable(config: Config) -> dict[str, str]:
    """By unit, why the daemon would refuse it."""
    keys = {name: dotted(["units", name]) for name, unit in config.units.items() if not unit.is_runnable}
    return {
        name: f"{key}: nothing to run it on; add [{key}.cover] or [{key}.hardware], "
        f"or to try it out [{key}.simulated]"
        for name, key in keys.items()
    }


def build_stations(
    config: Config, names: list[str], hardware: Mapping[str, Devices], clock: Clock, store: Store
) -> dict[str, Station]:
    """Build the stations of the units `names`. A unit that is not in `hardware` gets a virtual rig.

    This is slow, and may run on a worker thread. Call `resume` on the result before using it.
    """
    sky, stations = None, {}
    for name in names:
        simulated = name not in hardware
        record = store.record(name, simulated)
        if simulated:
            # Imported here, so that a daemon with only real units does not load the simulation.
            from sunslat.simulation.rig import VirtualRig, build_sky

            sky = sky or build_sky(config)
            devices = VirtualRig(config, name, sky, clock, record.positions or None).devices
        else:
            devices = hardware[name]
        station = stations[name] = build_station(config, name, devices)
        if memory := store.memory(name, simulated):
            station.tracker.restore(memory)
    return stations


def resume(stations: Mapping[str, Station], clock: Clock, store: Store) -> None:
    """Restore each new station from its stored record: targets, lock, override, fault and totals."""
    for name, station in stations.items():
        restore(
            station,
            store.record(name, station.simulated),
            clock(),
            totals_complete=not store.database.unreadable,
        )
