"""`sunslat plan`: show each unit's pose, light and power at one instant."""

import math
from datetime import datetime
from typing import Annotated, Any
from zoneinfo import ZoneInfo

import typer

from sunslat.cli.options import (
    DEFAULT_CONFIG,
    ConfigOption,
    JsonOption,
    StrategyOption,
    UnitOption,
    chosen_units,
    print_json,
)
from sunslat.cli.options.instant import (
    DhiOption,
    DniOption,
    SunOption,
    TimeOption,
    complete_pose,
    parse_pose,
    scene_of,
)
from sunslat.cli.text.plan import print_plan
from sunslat.config.load import load_config
from sunslat.control.advice import Advice
from sunslat.control.decide import Target, Wish
from sunslat.control.instant import Instant
from sunslat.control.planning.ephemeris import nearest_pose
from sunslat.control.room import Room
from sunslat.physics.frames import corners, rotation, slot_pivot
from sunslat.physics.hotspot import hot_cell_warning, hottest_rise
from sunslat.physics.model import predict
from sunslat.physics.sun import DAY
from sunslat.physics.unit import Unit, floats
from sunslat.tracking.policy import Policy
from sunslat.tracking.strategies import strategy_of
from sunslat.tracking.strategies.aiming import Scene, aim
from sunslat.tracking.strategies.whole_room.instant import estimate

_OF_CELLS = ("power_w", "voltage_v", "current_a", "cell_temp", "lit", "irradiance")
"""The fields that are null for a unit without cells."""


def command(
    config: ConfigOption = DEFAULT_CONFIG,
    time: TimeOption = None,
    sun: SunOption = None,
    dni: DniOption = None,
    dhi: DhiOption = None,
    cell_temp: Annotated[float | None, typer.Option(help="°C. Default: by the unit's optics.")] = None,
    pose: Annotated[
        str | None, typer.Option(metavar="tilt=40,yaw=3", help="Show this pose in place of the strategy's.")
    ] = None,
    strategy: StrategyOption = None,
    unit: UnitOption = None,
    as_json: JsonOption = False,
) -> None:
    """Show each unit's exact pose, the light on its cells and its power, for one instant."""
    loaded = load_config(config)
    tables = chosen_units(loaded, config, unit)
    units = {name: table.build_unit() for name, table in tables.items()}
    scene = scene_of(loaded.site.build(), time, sun, dni, dhi, cell_temp)
    given = None if pose is None else parse_pose(pose, units, config)

    zone = ZoneInfo(scene.site.timezone)
    report: dict[str, Any] = {
        "time": None if sun else datetime.fromtimestamp(float(floats(scene.time)), zone).isoformat(),
        "sun": {"elevation": scene.sun.elevation, "azimuth": scene.sun.azimuth},
        "dni": scene.light.dni,
        "dhi": scene.light.dhi,
        "units": {
            name: _plan(
                units[name],
                table.build_policy(strategy),
                table.build_room(scene.site.timezone, scene.site),
                scene,
                given,
            )
            for name, table in tables.items()
        },
    }
    if as_json:
        print_json(report)
    else:
        print_plan(report, units)


def _plan(
    unit: Unit, policy: Policy, room: Room, scene: Scene, given: dict[str, float] | None
) -> dict[str, Any]:
    """One unit's part of the report, at the `given` pose or else at the strategy's."""
    if given is None:
        aimed = aim(unit, policy, scene)
        pose, reason = {name: float(angle) for name, angle in aimed.pose.items()}, str(aimed.reason)
        if wish := _by_the_hour(unit, room, scene, pose):
            pose, reason = dict(nearest_pose(unit, policy, wish.target or pose, {})), wish.reason
    else:
        pose, reason = complete_pose(unit, given), "The pose was given"
    result = predict(unit, scene.sun, scene.light, pose)
    has_room = unit.has_wall and (policy.room or strategy_of(policy).improves_on)
    hot = unit.has_cells and hot_cell_warning(float(hottest_rise(unit, result.irradiance, result.cell_temp)))
    return {
        "strategy": policy.strategy,
        "pose": pose,
        "reason": reason,
        **vars(result),
        "room_estimate": estimate(unit, policy, scene, pose) if has_room else None,
        **dict.fromkeys(() if unit.has_cells else _OF_CELLS),
        "warnings": [hot] if hot else [],
        "pivot": slot_pivot(unit, rotation(unit, pose)),
        "corners": corners(unit, pose),
    }


def _by_the_hour(unit: Unit, room: Room, scene: Scene, aimed: Target) -> Wish | None:
    """What the room's night and quiet hours put in place of the `aimed` pose."""
    time = float(floats(scene.time))
    now = Instant(time, 0, trusted=math.isfinite(time))
    if not room.is_quiet(now):
        return room.wish(unit, Advice(Wish(aimed, ""), sun=scene.sun), room.day or aimed, {}, False, now)
    if any(room.is_settling(Instant(began, 0)) for began in room.settling_moments(time - DAY)):
        return Wish(room.night, "Quiet hours: the night pose")
    return Wish(aimed, "Quiet hours: no tracking moves; without them, this would be the pose")
