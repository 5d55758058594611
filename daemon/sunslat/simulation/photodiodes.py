"""The virtual rig's photodiodes, under a sky that is richer than the one that the controller assumes.

The sky's radiance blends the CIE standard clear sky (bright around the sun and along the horizon) with the
CIE standard overcast sky (bright overhead).
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from sunslat.physics.frames import frame_axes, rotation
from sunslat.physics.horizon import above_skyline, under_overhang
from sunslat.physics.light import Light
from sunslat.physics.sphere import ashrae_response, even_directions
from sunslat.physics.sun import Sun
from sunslat.physics.unit import Array, Glass, Pose, Unit, floats
from sunslat.simulation.blind import hidden_share
from sunslat.simulation.flaws import Flaws

_DIRECTIONS = even_directions(600)
_ABOVE = _DIRECTIONS[:, 2] > 0
_SKY = _DIRECTIONS[_ABOVE]
_CLEAR_GRADATION = 1 - np.exp(-0.32 / _SKY[:, 2])
_OVERCAST = 1 + 4 * np.exp(-0.7 / _SKY[:, 2])
_OVERCAST /= _OVERCAST @ _SKY[:, 2]
_COS_45 = math.sqrt(0.5)

Normals = tuple[tuple[float, float, float], ...]


@dataclass(frozen=True)
class Layout:
    """How the photodiodes are mounted. The fields are those of `SunSensor`."""

    normals: Normals
    mount: Literal["frame", "element"] = "frame"
    plate_angle: float | None = None


def layout(kind: str, unit: Unit, plate_angle: float) -> Layout:
    """The layout of a "pair" or a "plate", which are on the element, or else of a quadrant on the frame."""
    across: Normals = ((_COS_45, _COS_45, 0.0), (_COS_45, -_COS_45, 0.0))
    along: Normals = ((_COS_45, 0.0, _COS_45), (_COS_45, 0.0, -_COS_45))
    if kind == "pair":
        return Layout(across if "yaw" in unit.axes else along, "element")
    if kind == "plate":
        return Layout(((1.0, 0.0, 0.0), (1.0, 0.0, 0.0)), "element", plate_angle)
    return Layout(across + along)


def diode_light(
    unit: Unit, diodes: Layout, b0: Array, sun: Sun, light: Light, pose: Pose, flaws: Flaws | None = None
) -> Array:
    """W/m² [time, diode] after each diode's cosine error `b0`. Walls have the ground's albedo."""
    frame = frame_axes(unit.azimuth, unit.slope, unit.twist)
    carrier = frame @ rotation(unit, pose) if diodes.mount == "element" else frame
    if flaws:
        carrier = carrier @ flaws.sensor_turn
    normals, to_sun = floats(diodes.normals) @ carrier.T, sun.vector
    dni, dhi = floats(light.dni) * (to_sun[:, 2] > 0), floats(light.dhi)

    visible = above_skyline(unit, sun)
    if unit.has_wall:
        visible = visible & (to_sun @ frame[:, 0] > 0) & ~under_overhang(unit, sun)
    beam = ashrae_response(to_sun @ normals.T, b0) * (dni * visible)[:, None]
    if diodes.plate_angle is not None:
        x, y, _ = (to_sun @ carrier).T
        toward_first = np.degrees(np.arctan2(y, x))
        beam *= np.stack([toward_first > -diodes.plate_angle, toward_first < diodes.plate_angle], axis=-1)

    # Each patch's radiance times its solid angle.
    patches = np.empty((len(to_sun), len(_DIRECTIONS)))
    clearness = (dni / (dni + dhi + 1))[:, None]
    clear = _clear_sky(to_sun)
    patches[:, _ABOVE] = dhi[:, None] * (clearness * clear + (1 - clearness) * _OVERCAST)
    reflects = floats(light.albedo) * 4 / len(_DIRECTIONS)
    patches[:, ~_ABOVE] = ground = (reflects * (dni * to_sun[:, 2] + dhi))[:, None]
    if flaws and flaws.building:
        patches += hidden_share(unit, _DIRECTIONS) * (ground - patches)
    if unit.has_wall:
        outward = _DIRECTIONS @ frame[:, 0]
        on_wall = patches @ np.maximum(outward, 0) + dni * np.maximum(to_sun @ frame[:, 0], 0)
        patches[:, outward < 0] = (reflects * on_wall)[:, None]
        if flaws and flaws.behind_glass:
            beam *= _through(unit.glass, to_sun @ frame[:, 0])[:, None]
            # The room's light has come through the glass too.
            patches *= _through(unit.glass, np.where(outward < 0, 1, outward))
    return floats(beam + patches @ ashrae_response(_DIRECTIONS @ normals.T, b0))


def _through(glass: Glass, cosine: Array) -> Array:
    """The glazing's transmittance at this cosine of incidence, by Schlick's reflectance of each surface."""
    head_on = 0.04
    reflected = head_on + (1 - head_on) * (1 - np.clip(cosine, 0, 1)) ** 5
    further = 2 * glass.panes - 1
    passed = (1 - reflected) / (1 + further * reflected)
    return floats(glass.transmittance * passed * (1 + further * head_on) / (1 - head_on))


def _clear_sky(to_sun: Array) -> Array:
    """[time, sky patch]: the clear sky's radiance times solid angle, scaled to a DHI of 1."""
    cosine = np.clip(to_sun @ _SKY.T, -1, 1)
    indicatrix = 1 + 10 * (np.exp(-3 * np.arccos(cosine)) - math.exp(-1.5 * math.pi)) + 0.45 * cosine**2
    radiance = _CLEAR_GRADATION * indicatrix
    return floats(radiance / (radiance @ _SKY[:, 2])[:, None])
