"""What photodiodes should read, and the beam and diffuse light that their readings imply."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sunslat.physics.glass import window_transmittance
from sunslat.physics.sphere import ashrae_response, even_directions
from sunslat.physics.unit import Array, Unit, floats

OUTSIDE_BELOW = 0.4
"""A sensor whose `Calibration.glass` is less than this is taken to be outside the window."""
_PATCHES = even_directions(300)
_PATCH = 4 / len(_PATCHES)
"""The solid angle of one patch of the sphere, over π."""
_AUREOLE = 0.3
"""The radius of the bright sky around the sun, in radians."""
_SHEEN = 0.5
"""The radius of the sheen on the ground below the sun, in radians."""
_PANE_COSINES = np.linspace(0, 1, 51)
_PANE_LOSS = 1 - window_transmittance(Unit(), _PANE_COSINES) / Unit().glass.transmittance
"""What one pane takes of oblique light, beyond what it takes at normal incidence."""


@dataclass(frozen=True)
class Calibration:
    """The optical properties of the diodes and their surroundings. The defaults are typical values.

    To try many calibrations at once, give each field the shape [trial, 1, 1] or [trial, 1, diode].
    """

    gains: Array | float = 1.0
    """Reading over true irradiance, for each diode or for all."""
    b0: Array | float = 0.07
    """ASHRAE's coefficient of the cosine error."""
    albedo: Array | float = 0.2
    wall_albedo: Array | float = 0.2
    horizon: Array | float = 0.0
    """How much brighter than its mean the sky is at the horizon, as a share."""
    circumsolar: Array | float = 0.0
    """The share of the DHI that comes from around the sun."""
    sheen: Array | float = 0.0
    """The light that the ground scatters forward from a low sun, over albedo times DNI. Snow has much."""
    glass: Array | float = 0.0
    """The loss toward grazing incidence on the window: 0 for a sensor outside, and 1 behind one pane."""


def calibration(values: Mapping[str, float], count: int) -> Calibration:
    """The calibration of `count` diodes from the diode fit's named values, whose gains are logarithms."""
    return Calibration(
        gains=np.exp([values[f"gain_{index}"] for index in range(count)]) * transmittance(values),
        b0=floats([values[f"b0_{index}"] for index in range(count)]),
        albedo=values["albedo"],
        wall_albedo=values["wall_albedo"],
        horizon=values["horizon"],
        circumsolar=values.get("circumsolar", 0.0),
        sheen=values.get("sheen", 0.0),
        glass=values.get("glass", 0.0),
    )


def transmittance(values: Mapping[str, float]) -> float:
    """The share of the light along the window's normal that reaches the sensor.

    Diodes cannot tell this loss from a weaker sun. So it is the glazing's, as configured, once the loss at
    grazing incidence shows that the sensor is behind it. That takes four diodes, hybrid tracking, and a day
    or two with the sun over about 70° off the normal. Until then, a grazing sun reads low by half or more.
    """
    behind = min(max((values.get("glass", 0.0) - OUTSIDE_BELOW) / 0.3, 0.0), 1.0)
    return 1 - behind * (1 - values.get("glazing", 1.0))


def response(
    normals: Array, to_sun: Array, up: Array, has_wall: bool, calibration: Calibration
) -> tuple[Array, Array]:
    """The readings [sample, diode] for 1 W/m² of DNI, and for 1 W/m² of DHI, with reflections.

    Directions are in the frame: `up` [3], `to_sun` [sample, 3], and `normals` [diode, 3] or [sample, diode,
    3]. For many trials at once they are [trial, 1, 3], [trial, sample, 3] and [trial, 1 or sample, diode, 3].
    """
    b0, albedo, glass = floats(calibration.b0), calibration.albedo, calibration.glass
    height, outward = up @ _PATCHES.T, _PATCHES[:, 0]
    # Edges are a patch wide, which keeps the sums smooth as the frame turns.
    above = np.clip(0.5 + height / 0.2, 0, 1)
    front = np.clip(0.5 + outward / 0.2, 0, 1) if has_wall else np.ones(len(_PATCHES))
    seen = front * _through_pane(outward, glass)
    sky, ground = seen * above * (1 + calibration.horizon * (1 - 1.5 * height)), seen * (1 - above)
    sources = np.stack(np.broadcast_arrays(sky, ground, 1 - front), axis=-1) * _PATCH
    views = ashrae_response(normals @ _PATCHES.T, b0[..., None]) @ sources
    on_wall = np.maximum(outward, 0) @ sources
    from_wall = views[..., 2] * calibration.wall_albedo
    from_sky = views[..., 0] + from_wall * on_wall[..., :1]
    from_ground = (views[..., 1] + from_wall * on_wall[..., 1:2]) * albedo

    def from_patch(toward: Array, radius: float) -> Array:
        """The readings for a round patch of light, whose edge rounds off the cosine."""
        cosine = toward @ normals.T if normals.ndim == 2 else (normals @ toward[..., None])[..., 0]
        direct = _rounded(cosine * (1 + b0) - b0, radius)
        if not has_wall:
            return direct
        on_window = _rounded(toward[..., :1], radius)
        in_front = on_window / (2 * on_window - toward[..., :1] + 1e-12)
        return floats((direct + from_wall * on_window) * (in_front * _through_pane(on_window, glass)))

    rise = to_sun @ up[..., None] if up.ndim == 1 else (to_sun * up).sum(axis=-1, keepdims=True)
    beam = from_patch(to_sun, 0.0) + from_ground * np.maximum(rise, 0)
    if np.count_nonzero(calibration.sheen):
        beam = beam + calibration.sheen * albedo * (1 - rise**2) * from_patch(to_sun - 2 * rise * up, _SHEEN)
    circumsolar = calibration.circumsolar * (rise > 0)
    aureole = from_patch(to_sun, _AUREOLE) / _rounded(rise, _AUREOLE) if circumsolar.any() else 0.0
    diffuse = from_ground + (1 - circumsolar) * from_sky + circumsolar * aureole
    return floats(beam * calibration.gains), floats(diffuse * calibration.gains)


def _rounded(cosine: Array, radius: float) -> Array:
    """The greater of `cosine` and 0, with the corner rounded over about `radius`."""
    if not radius:
        return np.maximum(cosine, 0)
    return floats((cosine + np.sqrt(cosine**2 + radius**2)) / 2)


def _through_pane(cosine: Array, glass: Array | float) -> Array:
    """The share of the light at this cosine to the window that passes, relative to that along its normal."""
    return floats(np.maximum(1 - glass * np.interp(cosine, _PANE_COSINES, _PANE_LOSS), 0.02))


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


def split(
    readings: Sequence[float],
    beam: Sequence[float],
    diffuse: Sequence[float],
    most_dhi: float = math.inf,
    usual_dhi: tuple[float, float] | None = None,
) -> LightEstimate:
    """DNI and DHI by weighted least squares, given each diode's `response` to `beam` and `diffuse` light.

    Two diodes may not tell beam from diffuse light, and none sees a sun behind the wall. A weak prior of no
    beam and a usual amount of diffuse light settles those cases, and `sigma` is then large. `usual_dhi` is
    another mean and standard deviation for that amount. This runs every round, so it uses plain floats.
    """
    brightest = max(readings)
    # The sums of the normal equations, starting from the prior: b is beam, d diffuse and y the reading.
    mean, sigma = usual_dhi or (min(brightest, 100.0), 200.0)
    bb, bd, dd = 600.0**-2, 0.0, sigma**-2
    by, dy = 0.0, mean * dd
    for reading, b, d in zip(readings, beam, diffuse, strict=True):
        weight = (2 + 0.04 * abs(reading) + 0.02 * abs(brightest)) ** -2
        bb, bd, dd = bb + weight * b * b, bd + weight * b * d, dd + weight * d * d
        by, dy = by + weight * b * reading, dy + weight * d * reading
    determinant = bb * dd - bd * bd
    dni, dhi = (by * dd - dy * bd) / determinant, (dy * bb - by * bd) / determinant
    if dhi > most_dhi and by > most_dhi * bd and max(beam) > 0.3:
        # No sky is that bright, and the sun is in view, so the rest is beam however even the readings are.
        return LightEstimate((by - most_dhi * bd) / bb, most_dhi, bb**-0.5)
    if dni < 0:
        dni, dhi = 0.0, dy / dd
    elif dhi < 0:
        dni, dhi = by / bb, 0.0
    return LightEstimate(max(dni, 0.0), max(dhi, 0.0), math.sqrt(dd / determinant))
