"""Whether the skyline or the overhang hides the sun from the whole unit."""

import numpy as np
from numpy.typing import ArrayLike

from sunslat.physics.frames import sun_in_frame
from sunslat.physics.opening import sunlit_top
from sunslat.physics.sun import Sun
from sunslat.physics.unit import Array, Mask, Unit, floats


def skyline(unit: Unit, azimuth: ArrayLike) -> Array:
    """The skyline's elevation in degrees at `azimuth`, interpolated linearly and wrapping through north."""
    if not unit.horizon:
        return np.zeros(np.shape(azimuth))
    first, last = unit.horizon[0], unit.horizon[-1]
    points, heights = np.array([(last[0] - 360, last[1]), *unit.horizon, (first[0] + 360, first[1])]).T
    return floats(np.interp(floats(azimuth) % 360, points, heights))


def sky_share(unit: Unit, world: Array, patch: float) -> Array:
    """1 for the sky and 0 below the skyline. Each direction, as [3, ...], stands for `patch` degrees."""
    east, north, up = world
    clearance = np.degrees(np.arcsin(np.clip(up, -1, 1))) - skyline(unit, np.degrees(np.arctan2(east, north)))
    return floats(np.clip(0.5 + clearance / patch, 0, 1))


def above_skyline(unit: Unit, sun: Sun) -> Mask:
    return np.asarray(floats(sun.elevation) > skyline(unit, sun.azimuth))


def under_overhang(unit: Unit, sun: Sun) -> Mask:
    """Whether the overhang's shadow covers the whole opening."""
    return np.asarray(sunlit_top(unit, sun_in_frame(unit, sun)) <= -unit.frame.height / 2)
