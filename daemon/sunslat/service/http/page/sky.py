"""The sky as a unit sees it, for the page: the skylines, the sun's path, and where it points."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from sunslat.physics.frames import mount, rotation
from sunslat.physics.horizon import skyline
from sunslat.physics.sun import DAY, Site, Sun, solar_days, sun_position
from sunslat.physics.unit import Array, Unit, floats
from sunslat.tracking.calibration.correction import sun_toward
from sunslat.tracking.sensing.skyline import Points

Line = list[list[float]]
"""[azimuth, elevation] in degrees. The azimuth runs on past 0 and 360, so that a line never jumps."""


def is_tracker(unit: Unit) -> bool:
    """Whether the unit has the whole sky to point at, as against the half that a window in a wall sees."""
    return not (unit.has_wall and unit.slope > 60)


def pointing(unit: Unit, pose: Mapping[str, float], sun: Sun | None) -> dict[str, Any]:
    """The elements' `normal` as [azimuth, elevation], and the degrees that it is `off` a sun that is up."""
    normal = mount(unit) @ rotation(unit, pose)[:, 0]
    toward, off = sun_toward(normal), None
    if sun and floats(sun.elevation) > 0:
        off = round(float(np.degrees(np.arccos(np.clip(normal @ sun.vector, -1, 1)))), 1)
    return {"normal": _line([toward.azimuth], [toward.elevation])[0], "off": off}


def sky_chart(site: Site, unit: Unit, learned: Points, time: float | None, sun: Sun | None) -> dict[str, Any]:
    """A panorama, clockwise from `left` to `right`. Without a Unix `time` it has no sun path.

    A window looks out of its middle. Other units have the noon sun there, so its path is in one piece.
    """
    is_window = not is_tracker(unit)
    day = None if time is None else float(np.floor(solar_days(site, time)))
    middle = unit.azimuth % 360 if is_window else _noon_side(site, day)
    left, right = (middle + side * (110 if is_window else 180) for side in (-1, 1))
    is_up = sun is not None and floats(sun.elevation) > 0 and _from(left, sun.azimuth) <= right
    return {
        "left": left,
        "right": right,
        "configured": _outline(unit.horizon, left, right),
        "learned": _outline(learned, left, right),
        "path": [] if day is None else _path(site, day, left, right),
        "sun": _line([_from(left, sun.azimuth)], [sun.elevation])[0] if sun and is_up else None,
    }


@lru_cache(maxsize=8)
def _noon_side(site: Site, day: float | None) -> float:
    """The azimuth of the noon sun, 180 or 0. In the tropics it changes with the season."""
    if day is None:
        return 180.0 if site.latitude >= 0 else 0.0
    noon = sun_position(site, (day + 0.5) * DAY - site.longitude * 240)
    return 180.0 if 90 < floats(noon.azimuth) % 360 < 270 else 0.0


@lru_cache(maxsize=8)
def _outline(points: Points, left: float, right: float) -> Line:
    if not points:
        return []
    azimuths = np.linspace(left, right, round(2 * (right - left)) + 1)
    heights = skyline(Unit(horizon=points), azimuths)
    corners = np.r_[True, np.abs(np.diff(heights, 2)) > 1e-6, True]
    return _line(azimuths[corners], heights[corners])


@lru_cache(maxsize=8)
def _path(site: Site, day: float, left: float, right: float) -> list[Line]:
    """The stretches of one solar day's path that are above the level horizon and in the panorama."""
    sun = sun_position(site, day * DAY - site.longitude * 240 + np.arange(0, DAY + 1, 300))
    azimuths, elevations = _from(left, sun.azimuth), floats(sun.elevation)
    shown = np.flatnonzero((elevations > 0) & (azimuths <= right))
    breaks = np.flatnonzero((np.diff(shown) > 1) | (np.abs(np.diff(azimuths[shown])) > 180)) + 1
    return [_line(azimuths[part], elevations[part]) for part in np.split(shown, breaks) if len(part) > 1]


def _from(left: float, azimuth: Any) -> Array:
    return floats(left + (floats(azimuth) - left) % 360)


def _line(azimuths: Any, elevations: Any) -> Line:
    line: Line = np.column_stack([azimuths, elevations]).round(1).tolist()
    return line
