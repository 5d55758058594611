"""From a unit's table and its devices, real or virtual, to its station."""

from sunslat.config.root import Config
from sunslat.control.planning.tracker import Tracker
from sunslat.control.station import Station
from sunslat_hardware.protocols import Devices


def build_station(config: Config, name: str, devices: Devices) -> Station:
    table = config.units[name]
    unit = table.build_unit()
    method = table.tracking or ("hybrid" if devices.sun or devices.pv else "indirect")
    tracker = Tracker(config.site.build(), unit, method, devices.sun, has_pv=devices.pv is not None)
    return Station(
        unit,
        table.build_policy(),
        tracker,
        devices,
        min_move_interval=table.min_move_interval,
        simulated=table.simulated is not None,
        guards=table.build_guards(),
        room=table.build_room(config.site.timezone),
    )
