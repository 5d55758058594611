"""Rows of elements on one axis, in cross-section: quick enough to try on a thousand suns every minute.

Angles are in radians: `profile` is the sun's, ψ, and `angle` the elements' true one, θ.
"""

import math
from dataclasses import replace

import numpy as np

from sunslat.physics.frames import mount
from sunslat.physics.glass import incidence_modifier
from sunslat.physics.light import Light
from sunslat.physics.model import power
from sunslat.physics.unit import Array, Unit, floats
from sunslat.tracking.calibration.correction import sun_toward
from sunslat.tracking.strategies.batch import TILT, TURNING, moving
from sunslat.tracking.strategies.roots import shading_axes, spacing

_SHADED = np.linspace(0, 1, 21) ** 2 * 0.6
"""The shares of a chord in shade at which the string's power is tabulated."""
_STRAY = 0.06
"""The share of the beam that reaches a shaded cell, off the next element's back."""


def has_rows(unit: Unit) -> bool:
    """Whether the unit turns on one axis only, and that can shade an element by the next."""
    axes = moving(unit)
    return (
        len(axes) == 1
        and shading_axes(unit) == axes
        and (unit.elements.rows if axes == [TILT] else unit.elements.columns) > 1
    )


class RowModel:
    """The power and the leak of a unit that `has_rows`. `to_sun` is [3, ...], in the frame."""

    def __init__(self, unit: Unit) -> None:
        index = moving(unit)[0]
        self.axis = TURNING[index]
        chord = unit.elements.height if index == TILT else unit.elements.width
        self._spacing, self._thickness = spacing(unit, index), unit.elements.thickness / chord
        self._across = floats([0, 0, 1] if index == TILT else [0, -1, 0])
        self._watts = self._shading_curve(unit)
        self.watts_per_irradiance = float(self._watts[0])

    def profile(self, to_sun: Array) -> Array:
        return floats(np.arctan2(self._across @ to_sun, to_sun[0]))

    def casts_shade(self, profile: float) -> bool:
        """Whether rows that face this sun shade each other. If not, there is no cliff."""
        return self._spacing * math.cos(profile) <= 1

    def cliff(self, profile: Array, root: int) -> Array:
        """The θ at which shade begins, as in `roots`: `root` is +1 for shade-free, and -1 to backtrack."""
        slant = math.atan(self._thickness) if root > 0 else 0.0
        cosine = np.minimum(self._spacing * np.abs(np.cos(profile)) * math.cos(slant), 1)
        return floats(profile + np.where(profile < 0, -root, root) * (slant + np.arccos(cosine)))

    def beam_watts(self, to_sun: Array, angle: Array, steepness: Array, floor: Array) -> Array:
        """Watts for each W/m² of DNI.

        Shade sets in `steepness` times as fast as the config says, and leaves `floor` times as much.
        """
        facing, edgewise = self._incidence(to_sun, angle)
        facing, edge = np.maximum(facing, 1e-6), self._thickness * np.maximum(edgewise, 0)
        lit = np.clip((self._spacing * to_sun[0] - edge) / facing, 0, 1)
        watts = np.interp((1 - lit) * steepness, _SHADED, self._watts)
        full, least = self._watts[0], self._watts[-1]
        watts += (
            np.minimum(least * (floor - 1), (full - least) / 2)
            * (full - watts)
            / max(full - least, 0.3 * full)
        )
        return floats(np.maximum(watts, 0) * lit * facing * incidence_modifier(facing))

    def diffuse_watts(self, angle: Array) -> Array:
        """Watts for each W/m² of DHI, by the cells' view of the gap: Hottel's crossed strings."""
        diagonal = np.sqrt(np.maximum(1 + self._spacing**2 - 2 * self._spacing * np.cos(angle), 0))
        return floats(self.watts_per_irradiance * (1 + self._spacing - diagonal) / 2)

    def leak(self, to_sun: Array, angle: Array) -> Array:
        """W/m² of opening that pass between the rows, for each W/m² of DNI."""
        facing, edgewise = self._incidence(to_sun, angle)
        covered = (np.abs(facing) + self._thickness * np.abs(edgewise)) / self._spacing
        return floats(np.maximum(to_sun[0] - covered, 0))

    def _incidence(self, to_sun: Array, angle: Array) -> tuple[Array, Array]:
        """The sun's cosine on the cells; and on an element's edge, positive once that turns past the sun."""
        ahead, across = to_sun[0], self._across @ to_sun
        cosine, sine = np.cos(angle), np.sin(angle)
        return ahead * cosine + across * sine, (ahead * sine - across * cosine) * np.sign(across)

    def _shading_curve(self, unit: Unit) -> Array:
        """Watts for each W/m² on the lit part, by `_SHADED`: the cells' layout and wiring decide that."""
        # Laid flat and without a wall, the unit has every sun that is in front of it above the horizon.
        bare = replace(
            unit, slope=0, optics="ideal", frame=replace(unit.frame, recess=None), overhang=None, horizon=()
        )
        lit = min(1 - _SHADED[-1], self._spacing)
        profile = math.acos(lit / self._spacing)
        facing = np.minimum(lit / (1 - _SHADED), 1)
        sun = sun_toward(mount(bare) @ (floats([math.cos(profile), 0, 0]) + math.sin(profile) * self._across))
        light = Light(500 / facing, 500 * _STRAY)
        watts = power(bare, sun, light, {self.axis: np.degrees(profile + np.arccos(facing))})
        return floats(watts / (500 * (1 + _STRAY) * (1 - _SHADED)))
