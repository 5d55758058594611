"""From a unit's table and its devices, real or virtual, to its station."""

from collections.abc import Collection
from dataclasses import replace

from sunslat.config.root import Config
from sunslat.control.planning.tracker import Tracker
from sunslat.control.station import Station
from sunslat.control.supervisor import Supervisor
from sunslat.errors import InputError
from sunslat.tracking.policy import default_method
from sunslat_hardware.motion.linkage import linked
from sunslat_hardware.protocols import Devices


def build_station(
    config: Config, name: str, devices: Devices, *, strategy: str | None = None, forecasts: bool = True
) -> Station:
    """Build the controller of the unit `name`, which reads and moves `devices`.

    `devices` needs a motor for each of the unit's axes. `strategy` replaces the one in the config.
    Motors work in their own angles: the station applies an axis' `points`.
    With `forecasts=False`, it saves time by not predicting the present pose's power, glare, view and
    hot cells, which are only reported.

    Protection from wind, frost and rain is off until the first call of `Station.receive`.
    """
    table = config.unit_named(name)
    unit = table.build_unit()
    if missing := [axis for axis in unit.axes if axis not in devices.motors]:
        raise InputError(f"{name}: no motor for {', '.join(missing)}; give one for each axis of the unit")
    if extra := [axis for axis in devices.motors if axis not in unit.axes]:
        raise InputError(f"{name}: a motor for {', '.join(extra)}, but the unit has no such axis")
    if linkages := table.axes.linkages():
        behind = {axis: linked(devices.motors[axis], linkage) for axis, linkage in linkages.items()}
        devices = replace(devices, motors={**devices.motors, **behind})
    method = table.tracking or default_method(has_sensor=bool(devices.sun or devices.pv))
    tracker = Tracker(
        config.site.build(),
        unit,
        method,
        devices.sun,
        has_pv=devices.pv is not None,
        forecasts=forecasts,
        metered=table.meter is not None,
        sunny=table.sunny.build() if table.sunny else None,
    )
    return Station(
        unit,
        table.build_policy(strategy),
        tracker,
        devices,
        min_move_interval=table.min_move_interval,
        simulated=table.simulated is not None,
        guards=table.build_guards(),
        room=table.build_room(config.site.timezone, config.site.build()),
    )


def join_rooms(stations: Collection[Station]) -> None:
    """Tell the windows of each named room of one another."""
    rooms: dict[str, list[Supervisor]] = {}
    for station in stations:
        if station.policy.room and station.policy.room.name:
            rooms.setdefault(station.policy.room.name, []).append(station.supervisor)
    for windows in rooms.values():
        for window in windows:
            window.others = [other for other in windows if other is not window]
