"""How much light a wall gets, compared with level ground: Gao's Eq. 1."""

from dataclasses import dataclass

import numpy as np

from sunslat.physics.frames import frame_axes
from sunslat.physics.unit import Unit, floats
from sunslat.study.climate import JOULES_PER_KWH, Climate


@dataclass(frozen=True)
class Wall:
    """Irradiation on an unshaded upright wall, as a share of that on level ground."""

    azimuth: float
    ideal: float
    """With Gao's optics, in which a wall gets all the diffuse light."""
    isotropic: float
    """With half of an even sky and half the ground, which is what a wall sees."""


def is_in_a_wall(unit: Unit) -> bool:
    """And not in a roof, or out in the open."""
    return unit.has_wall and abs(unit.slope - 90) < 30


def horizontal_kwh_m2(climate: Climate) -> float:
    """The global irradiation on level ground, over the whole climate."""
    light, up = climate.scene.light, np.maximum(climate.scene.sun.vector[:, 2], 0)
    ghi = floats(light.dni) * up + floats(light.dhi) if light.ghi is None else floats(light.ghi)
    return float(ghi @ climate.seconds / JOULES_PER_KWH)


def wall(climate: Climate, azimuth: float) -> Wall:
    """The shares for a wall that faces this compass direction; NaN if the climate has no light."""
    light, toward, level = climate.scene.light, climate.scene.sun.vector, horizontal_kwh_m2(climate)
    if level <= 0:
        return Wall(azimuth, np.nan, np.nan)
    facing = np.maximum(toward @ frame_axes(azimuth, 90)[:, 0], 0) * (toward[:, 2] > 0)
    beam, sky = (
        float(w @ climate.seconds / JOULES_PER_KWH) / level
        for w in (floats(light.dni) * facing, floats(light.dhi))
    )
    return Wall(azimuth, beam + sky, beam + (sky + float(floats(light.albedo).mean())) / 2)
