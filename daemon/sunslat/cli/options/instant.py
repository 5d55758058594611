"""`--time`, `--sun`, `--dni`, `--dhi` and `--pose`: the instant that `plan` and `glare` look at."""

import math
import time as clock
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any
from zoneinfo import ZoneInfo

import typer

from sunslat.config.unit.policy import pose_mistakes
from sunslat.errors import InputError
from sunslat.physics.light import CELL_TEMP_RANGE, Light
from sunslat.physics.sky import hottel
from sunslat.physics.sun import Site, Sun, day_of_year, sun_position
from sunslat.physics.unit import Unit
from sunslat.tracking.strategies.aiming import Scene

TimeOption = Annotated[
    str | None, typer.Option(metavar="ISO", help="The instant; without an offset, the site's. Default: now.")
]
SunOption = Annotated[
    tuple[float, float] | None,
    typer.Option(metavar="ELEVATION AZIMUTH", help="The sun in degrees, in place of a time."),
]
DniOption = Annotated[float | None, typer.Option(help="Direct normal W/m². Default: a clear sky's.")]
DhiOption = Annotated[float | None, typer.Option(help="Diffuse horizontal W/m². Default: a clear sky's.")]

_MEAN_DISTANCE_DAY = 91
"""`--sun` gives no date, so its clear sky is that of this day, when the sun is at its mean distance."""


def scene_of(
    site: Site,
    time: str | None,
    angles: tuple[float, float] | None,
    dni: float | None,
    dhi: float | None,
    cell_temp: float | None,
) -> Scene:
    """The sun and light that the options describe; by default now, under the `hottel` clear sky.

    `angles` are the sun's elevation and azimuth in degrees. With them, the scene's time is NaN.
    """
    if angles and time is not None:
        raise InputError("--time and --sun both place the sun; give only one")
    if angles:
        _check_range("--sun: the elevation", angles[0], -90, 90, "degrees")
        _check_range("--sun: the azimuth", angles[1], 0, 360, "compass degrees, where 180 is south")
        instant, sun, day = math.nan, Sun(*angles), float(_MEAN_DISTANCE_DAY)
    else:
        instant = float(round(clock.time())) if time is None else _parse_time(time, site)
        sun, day = sun_position(site, instant), float(day_of_year(site, instant))
    _check_range("--dni", dni, 0, 2000, "W/m²")
    _check_range("--dhi", dhi, 0, 2000, "W/m²")
    _check_range("--cell-temp", cell_temp, *CELL_TEMP_RANGE, "°C")
    clear = hottel(day, sun.elevation, site.elevation)
    light = Light(clear.dni if dni is None else dni, clear.dhi if dhi is None else dhi, cell_temp=cell_temp)
    return Scene(site, instant, sun, light)


def _check_range(what: str, value: float | None, low: float, high: float, measure: str) -> None:
    if value is not None and not low <= value <= high:
        raise InputError(f"{what} is {value:g}; give {low} to {high} {measure}")


def _parse_time(text: str, site: Site) -> float:
    """Unix seconds. A time without an offset is the site's."""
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
    """Read `--pose tilt=40,yaw=3` into values by axis.

    Every axis named must belong to some unit, and its value must be in range for each unit that has it.
    """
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
        f"--pose: {axis}, for units.{name} in {config}: {advice}"
        for name, unit in units.items()
        for axis, advice in pose_mistakes(pose, unit.axes).items()
        if axis in unit.axes or axis not in known
    ]
    if wrong:
        raise InputError("\n".join(wrong))
    return pose


def complete_pose(unit: Unit, pose: Mapping[str, Any]) -> dict[str, float]:
    """A value for each of the unit's axes: the one in `pose`, or else as near 0 as the axis goes."""
    return {name: float(pose.get(name, axis.clamp(0))) for name, axis in unit.axes.items()}
