"""The sun's direction from photodiodes alone, with no clock and no place."""

from collections.abc import Sequence

import numpy as np

from sunslat.physics.sphere import even_directions
from sunslat.physics.unit import Array, floats
from sunslat.tracking.sensing.diodes import Calibration, response

CLEAR_DIFFUSE = 0.12
"""DHI over DNI. Four diodes cannot tell diffuse light from a turn of the sun, so it has to be assumed."""
UNEVEN = 0.22
"""The sun is out if an overcast sky leaves more than this share of the diodes' readings unexplained."""
BRIGHT = 450.0
"""The sun is also out if one diode has more than this many W/m², which cloud does not give."""

_GRID = np.stack(np.meshgrid(*[np.linspace(-1, 1, 11)] * 2), axis=-1).reshape(-1, 2)


def locate(
    readings: Sequence[float],
    normals: Array,
    ahead: Array,
    up: Array,
    has_wall: bool,
    calibration: Calibration,
) -> tuple[Array, float]:
    """The direction in the frame that explains the readings best, and its DNI, by a coarse-to-fine search.

    A pair of diodes gives only one angle, so of equally good directions the one nearest to `ahead` is taken.
    """
    measured = floats(readings)
    weights = 1 / (2 + 0.02 * measured + 0.02 * measured.max())

    def best_of(directions: Array) -> tuple[Array, float]:
        beam, diffuse = response(normals, directions, up, has_wall, calibration)
        pattern = (beam + CLEAR_DIFFUSE * diffuse) * weights
        dni = np.minimum(pattern @ (measured * weights) / (pattern**2).sum(axis=1), 1100)
        cost = ((pattern * dni[:, None] - measured * weights) ** 2).sum(axis=1) - 0.3 * directions @ ahead
        best = int(np.argmin(np.where(directions @ up > 0, cost, np.inf)))
        return directions[best], float(dni[best])

    direction, dni = best_of(even_directions(800))
    for reach in np.radians([10, 1.5]):
        sideways = np.linalg.svd(direction[None])[2][1:]
        near = direction + reach * _GRID @ sideways
        direction, dni = best_of(near / np.linalg.norm(near, axis=1, keepdims=True))
    return direction, dni


def unevenness(readings: Sequence[float], overcast: Sequence[float]) -> tuple[float, float]:
    """The share of the readings that an overcast sky does not explain, and that sky's DHI.

    `overcast` is what each diode reads under 1 W/m² of such a sky.
    """
    pairs = list(zip(readings, overcast, strict=True))
    dhi = sum(reading * per_dhi for reading, per_dhi in pairs) / max(
        sum(per_dhi * per_dhi for per_dhi in overcast), 1e-9
    )
    residual = sum((reading - dhi * per_dhi) ** 2 for reading, per_dhi in pairs)
    return (residual / max(sum(reading * reading for reading in readings), 1e-9)) ** 0.5, dhi
