"""Perez's all-weather sky: how the diffuse light is spread over the dome, from DNI and DHI alone.

Perez, Seals and Michalsky (1993) give the radiance at a zenith angle ζ, and an angle γ from the sun, as

    (1 + a · exp(b / cos ζ)) · (1 + c · exp(d · γ) + e · cos² γ)

with a to e for eight classes of clearness. Here the classes are joined by straight lines, since a step in
the sky would look to the controller like a step in the string's power.
"""

import numpy as np

from sunslat.physics.cells import Singles
from sunslat.physics.sky import air_mass
from sunslat.physics.sphere import even_directions
from sunslat.physics.unit import Array, floats

PATCH = np.radians(20)
"""What the sky has within this angle of the sun, over what it has at that angle, is the bright patch."""

_TABLE_1 = [
    # a1 to a4
    [1.3525, -1.2219, -1.1000, -0.5484, -0.6000, -1.0156, -1.0000, -1.0500],
    [-0.2576, -0.7730, -0.2515, -0.6654, -0.3566, -0.3670, 0.0211, 0.0289],
    [-0.2690, 1.4148, 0.8952, -0.2672, -2.5000, 1.0078, 0.5025, 0.4260],
    [-1.4366, 1.1016, 0.0156, 0.7117, 2.3250, 1.4051, -0.5119, 0.3590],
    # b1 to b4
    [-0.7670, -0.2054, 0.2782, 0.7234, 0.2937, 0.2875, -0.3000, -0.3250],
    [0.0007, 0.0367, -0.1812, -0.6219, 0.0496, -0.5328, 0.1922, 0.1156],
    [1.2734, -3.9128, -4.5000, -5.6812, -5.6812, -3.8500, 0.7023, 0.7781],
    [-0.1233, 0.9156, 1.1766, 2.6297, 1.8415, 3.3750, -1.6317, 0.0025],
    # c1 to c4
    [2.8000, 6.9750, 24.7219, 33.3389, 21.0000, 14.0000, 19.0000, 31.0625],
    [0.6004, 0.1774, -13.0812, -18.3000, -4.7656, -0.9999, -5.0000, -14.5000],
    [1.2375, 6.4477, -37.7000, -62.2500, -21.5906, -7.1406, 1.2438, -46.1148],
    [1.0000, -0.1239, 34.8438, 52.0781, 7.2492, 7.5469, -1.9094, 55.3750],
    # d1 to d4
    [1.8734, -1.5798, -5.0000, -3.5000, -3.5000, -3.4000, -4.0000, -7.2312],
    [0.6297, -0.5081, 1.5218, 0.0016, -0.1554, -0.1078, 0.0250, 0.4050],
    [0.9738, -1.7812, 3.9229, 1.1477, 1.4062, -1.0750, 0.3844, 13.3500],
    [0.2809, 0.1080, -2.6204, 0.1062, 0.3988, 1.5702, 0.2656, 0.6234],
    # e1 to e4
    [0.0356, 0.2624, -0.0156, 0.4659, 0.0032, -0.0672, 1.0468, 1.5000],
    [-0.1246, 0.0672, 0.1597, -0.3296, 0.0766, 0.4016, -0.3788, -0.6426],
    [-0.5718, -0.2190, 0.4199, -0.0876, -0.0656, 0.3017, -2.4517, 1.8564],
    [0.9938, -0.4285, -0.5562, -0.0329, -0.1294, -0.4844, 1.4656, 0.5636],
]
_COEFFICIENTS = np.reshape(_TABLE_1, (5, 4, 8)).transpose(2, 1, 0)
"""[class, from overcast to clear; 1 to 4; a to e]"""
_EDGES = np.array([1, 1.065, 1.23, 1.5, 1.95, 2.8, 4.5, 6.2, 8])
"""The classes' limits of clearness. The last is open, and is taken as about as wide as the one before."""
_MIDDLES = (_EDGES[:-1] + _EDGES[1:]) / 2
_BRIGHTNESS = np.array([0.01, 0.2, 0.2, 0.2, 0.2, 0.01, 0.01, 0.01]), 0.6
"""The least by class, and the most, for which the coefficients give a sensible sky; as in Radiance."""
_SOLAR_CONSTANT = 1367.0

_HALF_DOME = even_directions(288)[:144]
_HALF_DOME = _HALF_DOME[_HALF_DOME[:, 0] > 0]
"""Directions east of north, which stand for the whole sky while the sun is in the north."""
DOME = np.r_[_HALF_DOME, _HALF_DOME * [-1, 1, 1]]
"""Directions that cover the sky evenly, and alike on both sides of north."""
_RINGS = PATCH * (np.arange(4) + 0.5) / 4


class PerezSky:
    """The skies for W/m² [sample], and unit vectors to the sun [sample, (east, north, up)].

    `patch` is the bright patch round the sun, in W/m² on a surface that faces it. With the rest, which
    `radiance` gives, it puts `dhi` on level ground.
    """

    def __init__(self, dni: Array, dhi: Array, sun: Array) -> None:
        sun = np.where(np.isnan(sun), 0, sun)
        height = np.minimum(np.maximum(sun[:, 2], 0), 1)
        self._sun = sun.astype(np.float32)
        self._shape = _parameters(dni, dhi, height).T[:, :, None].astype(np.float32)
        a, b, c, d, _ = self._shape
        excess = (
            c * (np.exp(d * _RINGS) - np.exp(d * PATCH)) @ (2 * np.pi * np.sin(_RINGS) * PATCH / len(_RINGS))
        )
        above_ground = np.minimum(np.maximum(0.5 + sun[:, 2] / PATCH, 0), 1)
        patch = excess * above_ground * _gradation(a, b, height[:, None])[:, 0]

        northern = np.stack([0 * height, np.hypot(sun[:, 0], sun[:, 1]), sun[:, 2]], axis=1)
        rest = self._relative(northern.astype(np.float32), _HALF_DOME) @ _HALF_DOME[:, 2]
        self._scale = dhi / (np.pi * rest / _HALF_DOME[:, 2].sum() + patch * height)
        self.patch = floats(patch * self._scale)

    def radiance(self, directions: Array) -> Array:
        """[sample, direction] without the patch, as the DHI of an even sky of that radiance."""
        return floats(self._relative(self._sun, directions) * (np.pi * self._scale[:, None]))

    def _relative(self, sun: Singles, directions: Array) -> Singles:
        a, b, c, d, e = self._shape
        toward = directions.T.astype(np.float32)
        cosine = np.minimum(np.maximum(sun @ toward, -1), np.float32(np.cos(PATCH)))
        indicatrix = np.maximum(1 + c * np.exp(d * np.arccos(cosine)) + e * cosine**2, 0.01)
        relative: Singles = _gradation(a, b, toward[2]) * indicatrix
        return relative


def _gradation(a: Singles, b: Singles, height: Array | Singles) -> Singles:
    found: Singles = np.maximum(1 + a * np.exp(b / np.maximum(height, 0.01)), 0.01)
    return found


def sky_class(dni: Array, dhi: Array, height: Array) -> tuple[Array, Array]:
    """The class of clearness, 0 to 7 with no steps, and the brightness, for the sine of the sun's height."""
    zenith = np.arccos(height)
    clearness = 1 + dni / np.maximum(dhi, 1e-9) / (1 + 1.041 * zenith**3)
    mass = air_mass(90 - np.degrees(zenith))
    return floats(np.interp(clearness, _MIDDLES, np.arange(8))), floats(dhi * mass / _SOLAR_CONSTANT)


def _parameters(dni: Array, dhi: Array, height: Array) -> Array:
    """[sample, (a, b, c, d, e)], for the sine of the sun's elevation."""
    zenith = np.arccos(height)
    place, brightness = sky_class(dni, dhi, height)
    lower = np.minimum(place.astype(np.intp), 6)
    classes = np.array([lower, lower + 1])

    brightness = np.minimum(np.maximum(brightness, _BRIGHTNESS[0][classes]), _BRIGHTNESS[1])
    x = _COEFFICIENTS[classes]
    z = zenith[:, None]
    both = x[:, :, 0] + x[:, :, 1] * z + brightness[:, :, None] * (x[:, :, 2] + x[:, :, 3] * z)
    # The overcast class has forms of its own for c and d.
    (c1, d1), (c2, d2), (c3, d3), (c4, d4) = _COEFFICIENTS[0, :, 2:4]
    overcast = np.flatnonzero(lower == 0)
    if overcast.size:
        delta, zeta = brightness[0, overcast], zenith[overcast]
        both[0, overcast, 2] = np.exp((delta * (c1 + c2 * zeta)) ** c3) - c4
        both[0, overcast, 3] = d3 + delta * d4 - np.exp(delta * (d1 + d2 * zeta))
    # The fits stray in corners that no real sky reaches: with b or d above 0, the radiance has no bound.
    both = np.minimum(
        np.maximum(both, [-np.inf, -np.inf, 0, -np.inf, -np.inf]), [np.inf, -0.01, np.inf, 0, np.inf]
    )
    return floats(both[0] + (both[1] - both[0]) * (place - lower)[:, None])
