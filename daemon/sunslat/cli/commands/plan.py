"""`sunslat plan`."""

import math
import time as clock
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any
from zoneinfo import ZoneInfo

import typer

from sunslat.cli.options import (
    DEFAULT_CONFIG,
    ConfigOption,
    DhiOption,
    DniOption,
    JsonOption,
    StrategyOption,
    SunOption,
    TimeOption,
    print_json,
)
from sunslat.cli.text.plan import print_plan
from sunslat.config.load import load_config
from sunslat.config.unit.policy import pose_mistakes
from sunslat.errors import InputError
from sunslat.physics.frames import corners, rotation, slot_pivot
from sunslat.physics.hotspot import hot_cell_warning, hottest_rise
from sunslat.physics.light import Light
from sunslat.physics.model import predict
from sunslat.physics.sky import hottel
from sunslat.physics.sun import Site, Sun, day_of_year, sun_position
from sunslat.physics.unit import Unit, floats
from sunslat.tracking.policy import Policy
from sunslat.tracking.strategies.aiming import Scene, aim

_MEAN_DISTANCE_DAY = 91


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
    unit: Annotated[str | None, typer.Option(metavar="NAME", help="Only this unit.")] = None,
    as_json: JsonOption = False,
) -> None:
    """Show each unit's exact pose, the light on its cells and its power, for one instant."""
    loaded = load_config(config)
    if unit is not None and unit not in loaded.units:
        raise InputError(f"--unit: {config} has no unit {unit!r}; it has {', '.join(loaded.units)}")
    tables = {name: table for name, table in loaded.units.items() if unit in (None, name)}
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
            name: _plan(units[name], tables[name].build_policy(strategy), scene, given) for name in units
        },
    }
    if as_json:
        print_json(report)
    else:
        print_plan(report, units)


def _plan(unit: Unit, policy: Policy, scene: Scene, given: dict[str, float] | None) -> dict[str, Any]:
    if given is None:
        aimed = aim(unit, policy, scene)
        pose, reason = {name: float(angle) for name, angle in aimed.pose.items()}, str(aimed.reason)
    else:
        pose = {name: given.get(name, float(axis.clamp(0))) for name, axis in unit.axes.items()}
        reason = "The pose was given"
    result = predict(unit, scene.sun, scene.light, pose)
    hot = hot_cell_warning(float(hottest_rise(unit, result.irradiance, result.cell_temp)))
    return {
        "strategy": policy.strategy,
        "pose": pose,
        "reason": reason,
        **vars(result),
        "warnings": [hot] if hot else [],
        "pivot": slot_pivot(unit, rotation(unit, pose)),
        "corners": corners(unit, pose),
    }


def scene_of(
    site: Site,
    time: str | None,
    angles: tuple[float, float] | None,
    dni: float | None,
    dhi: float | None,
    cell_temp: float | None,
) -> Scene:
    if angles and time is not None:
        raise InputError("--time and --sun both place the sun; give only one")
    if angles:
        _require("--sun: the elevation", angles[0], -90, 90, "degrees")
        _require("--sun: the azimuth", angles[1], 0, 360, "compass degrees, where 180 is south")
        instant, sun, day = math.nan, Sun(*angles), float(_MEAN_DISTANCE_DAY)
    else:
        instant = float(round(clock.time())) if time is None else _parse_time(time, site)
        sun, day = sun_position(site, instant), float(day_of_year(site, instant))
    _require("--dni", dni, 0, 2000, "W/m²")
    _require("--dhi", dhi, 0, 2000, "W/m²")
    _require("--cell-temp", cell_temp, -90, 150, "°C")
    clear = hottel(day, sun.elevation, site.elevation)
    light = Light(clear.dni if dni is None else dni, clear.dhi if dhi is None else dhi, cell_temp=cell_temp)
    return Scene(site, instant, sun, light)


def _require(what: str, value: float | None, low: float, high: float, measure: str) -> None:
    if value is not None and not low <= value <= high:
        raise InputError(f"{what} is {value:g}; give {low} to {high} {measure}")


def _parse_time(text: str, site: Site) -> float:
    try:
        moment = datetime.fromisoformat(text.strip())
    except ValueError:
        raise InputError(
            f"--time: {text!r} is not an ISO 8601 time; write one such as 2025-03-21T11:00"
        ) from None
    if not 1900 <= moment.year <= 2200:
        raise InputError(f"--time: the year is {moment.year}; give one from 1900 to 2200")
    return moment.replace(tzinfo=moment.tzinfo or ZoneInfo(site.timezone)).timestamp()


def parse_pose(text: str, units: dict[str, Unit], config: Path) -> dict[str, float]:
    """Each unit takes the axes that it has, and every axis named must belong to some unit."""
    pose: dict[str, float] = {}
    for item in text.split(","):
        name, _, number = (part.strip() for part in item.partition("="))
        if name in pose:
            raise InputError(f"--pose: {name} is given twice")
        try:
            pose[name] = float(number)
        except ValueError:
            raise InputError(
                f"--pose: cannot read {item!r}; write axes and degrees, as in tilt=40,yaw=3"
            ) from None
    known = {name for unit in units.values() for name in unit.axes}
    wrong = [
        f"--pose: {axis}, for units.{name} in {config}: {mend}"
        for name, unit in units.items()
        for axis, mend in pose_mistakes(pose, unit.axes).items()
        if axis in unit.axes or axis not in known
    ]
    if wrong:
        raise InputError("\n".join(wrong))
    return pose
