"""The expected power, leak and openness of the present pose, cheaply enough for every round."""

import math
from dataclasses import replace

import numpy as np

from sunslat.control.decide import Target
from sunslat.physics.hotspot import hot_cell_warning, hottest_rise, may_overheat
from sunslat.physics.light import Light
from sunslat.physics.model import openness, predict
from sunslat.physics.sun import Sun
from sunslat.physics.unit import Unit, floats

REUSE_FOR = 30.0
"""Seconds for which a prediction is reused. At night and for the hot-cell check, ten times as many."""
_BEAMS = floats([0, 0.25, 0.5, 1, 2, 4, 8, 16, 64])
"""Ratios of DNI to DHI. At any one of them, power is nearly in proportion to the light."""
_SHARES = _BEAMS / (1 + _BEAMS)


class Outlook:
    """Predicts the power for several mixes of beam and diffuse light, and interpolates between them."""

    def __init__(self) -> None:
        self._predicted_at, self._level = -math.inf, 0.0
        self._cache_key: object = None
        self._watts = np.zeros(len(_SHARES))
        self._leak: float | None = None
        self._openness: float | None = None
        self._heat_checked_at = -math.inf
        self.hot_cell: str | None = None
        """A warning, while shade at this pose would overheat a cell."""

    def at(
        self, now: float, unit: Unit, sun: Sun | None, light: Light | None, pose: Target
    ) -> tuple[float | None, float | None, float | None]:
        """Watts, leak and openness. The watts need cells, the sun and the light, and the leak the sun."""
        dni, dhi = (float(floats(light.dni)), float(floats(light.dhi))) if light else (0.0, 0.0)
        level, key = max(dni + dhi, 20.0), (unit, pose, sun is None, light is None)
        dark = sun is None or floats(sun.elevation) < -1
        stale = now - self._predicted_at >= REUSE_FOR * (10 if dark else 1)
        if key != self._cache_key or stale or not 0.8 < level / self._level < 1.25:
            self._cache_key, self._predicted_at, self._level = key, now, level
            self._refresh(unit, sun, light, pose)
        if light is None or sun is None or dni < 200 or not may_overheat(unit):
            self.hot_cell = None
        elif now - self._heat_checked_at >= 10 * REUSE_FOR:
            self._heat_checked_at, found = now, predict(unit, sun, light, pose)
            self.hot_cell = hot_cell_warning(float(hottest_rise(unit, found.irradiance, found.cell_temp)))
        if light is None or sun is None or not unit.has_cells:
            return None, self._leak, self._openness
        watts = np.interp(dni / max(dni + dhi, 1e-9), _SHARES, self._watts) * (dni + dhi) / self._level
        return float(watts), self._leak, self._openness

    def _refresh(self, unit: Unit, sun: Sun | None, light: Light | None, pose: Target) -> None:
        if sun is None:
            view = openness(unit, pose)
            self._leak, self._openness = None, None if view is None else float(view)
            return
        mixes = (
            replace(light, dni=self._level * _SHARES, dhi=self._level * (1 - _SHARES))
            if light
            else Light([0], 0)
        )
        found = predict(unit, sun, mixes, pose)
        self._watts = found.power_w
        self._leak = None if found.leak is None else float(found.leak[0])
        self._openness = None if found.openness is None else float(found.openness[0])
