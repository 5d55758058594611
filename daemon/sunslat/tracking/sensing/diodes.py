"""What photodiodes should read, and the beam and diffuse light that their readings imply."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sunslat.physics.sphere import ashrae_response, even_directions
from sunslat.physics.unit import Array, floats

_PATCHES = even_directions(300)
_PATCH = 4 / len(_PATCHES)
"""The solid angle of one patch of the sphere, over π."""


@dataclass(frozen=True)
class Calibration:
    """The optical properties of the diodes and their surroundings. The defaults are typical values."""

    gains: Array | float = 1.0
    """Reading over true irradiance, for each diode or for all."""
    b0: Array | float = 0.07
    """ASHRAE's coefficient of the cosine error."""
    albedo: float = 0.2
    wall_albedo: float = 0.2
    horizon: float = 0.0
    """How much brighter than its mean the sky is at the horizon, as a share."""


def calibration(values: Mapping[str, float], count: int) -> Calibration:
    """The calibration of `count` diodes from the diode fit's named values, whose gains are logarithms."""
    return Calibration(
        gains=np.exp([values[f"gain_{index}"] for index in range(count)]),
        b0=floats([values[f"b0_{index}"] for index in range(count)]),
        albedo=values["albedo"],
        wall_albedo=values["wall_albedo"],
        horizon=values["horizon"],
    )


def response(
    normals: Array, to_sun: Array, up: Array, has_wall: bool, calibration: Calibration
) -> tuple[Array, Array]:
    """The readings [sample, diode] for 1 W/m² of DNI, and for 1 W/m² of DHI, with reflections.

    Directions are in the frame: `up` [3], `to_sun` [sample, 3], and `normals` [diode, 3] or [sample, diode,
    3].
    """
    b0 = floats(calibration.b0)
    height, outward = _PATCHES @ up, _PATCHES[:, 0]
    # Edges are a patch wide, which keeps the sums smooth as the frame turns.
    above = np.clip(0.5 + height / 0.2, 0, 1)
    front = np.clip(0.5 + outward / 0.2, 0, 1) if has_wall else np.ones(len(_PATCHES))
    sky = front * above * (1 + calibration.horizon * (1 - 1.5 * height))
    sources = np.stack([sky, front * (1 - above) * calibration.albedo, 1 - front], axis=-1) * _PATCH
    views = ashrae_response(normals @ _PATCHES.T, b0[..., None]) @ sources
    from_sky, from_ground, from_wall = views[..., 0], views[..., 1], views[..., 2] * calibration.wall_albedo
    sky_on_wall, ground_on_wall, _ = np.maximum(outward, 0) @ sources
    from_ground = from_ground + from_wall * ground_on_wall

    direct = ashrae_response((normals @ to_sun[:, :, None])[..., 0], b0)
    if has_wall:
        direct = (direct + from_wall * to_sun[:, :1]) * (to_sun[:, :1] > 0)
    beam = direct + from_ground * np.maximum(to_sun @ up, 0)[:, None]
    diffuse = np.broadcast_to(from_sky + from_ground + from_wall * sky_on_wall, beam.shape)
    return floats(beam * calibration.gains), floats(diffuse * calibration.gains)


class LightEstimate(NamedTuple):
    """The beam and diffuse light that the photodiodes show, in W/m²."""

    dni: float
    dhi: float
    doubt: float
    """The released name of `sigma`. A tuple's field cannot be renamed without breaking its users."""

    @property
    def sigma(self) -> float:
        """The standard deviation of `dni`."""
        return self.doubt


def split(readings: Sequence[float], beam: Sequence[float], diffuse: Sequence[float]) -> LightEstimate:
    """DNI and DHI by weighted least squares, given each diode's `response` to `beam` and `diffuse` light.

    Two diodes may not tell beam from diffuse light, and none sees a sun behind the wall. A weak prior of no
    beam and a usual amount of diffuse light settles those cases, and `sigma` is then large. This runs every
    round, so it uses plain floats.
    """
    brightest = max(readings)
    # The sums of the normal equations, starting from the prior: b is beam, d diffuse and y the reading.
    bb, bd, dd = 600.0**-2, 0.0, 200.0**-2
    by, dy = 0.0, min(brightest, 100.0) * dd
    for reading, b, d in zip(readings, beam, diffuse, strict=True):
        weight = (2 + 0.04 * abs(reading) + 0.02 * abs(brightest)) ** -2
        bb, bd, dd = bb + weight * b * b, bd + weight * b * d, dd + weight * d * d
        by, dy = by + weight * b * reading, dy + weight * d * reading
    determinant = bb * dd - bd * bd
    dni, dhi = (by * dd - dy * bd) / determinant, (dy * bb - by * bd) / determinant
    if dni < 0:
        dni, dhi = 0.0, dy / dd
    elif dhi < 0:
        dni, dhi = by / bb, 0.0
    return LightEstimate(max(dni, 0.0), max(dhi, 0.0), math.sqrt(dd / determinant))
