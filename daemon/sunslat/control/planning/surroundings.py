"""Learn the skyline from each dwell, and say when to plan by it.

It counts only while working photodiodes find no sun, so a wrong skyline cannot let in glare. A unit without
them could not see that it is wrong, since open slats shade their own cells, and so has no use of it.
"""

import logging
from collections.abc import Mapping
from typing import Any

import numpy as np

from sunslat.physics.frames import sun_in_frame
from sunslat.physics.horizon import above_skyline, under_overhang
from sunslat.physics.sun import Sun
from sunslat.physics.unit import Unit
from sunslat.tracking.calibration.correction import Correction
from sunslat.tracking.sensing.shade import EDGE, Glance, ShadeWatch
from sunslat.tracking.sensing.skyline import Points, Skyline, merged

log = logging.getLogger(__name__)

LOWEST_SUN = 3.0
"""Degrees of elevation below which haze hides the sun as well as a building does."""
GRAZING = 0.15
"""The cosine of the sun on a wall below which the window's own reveal may hide it."""
SEEN = 150.0
"""W/m² of DNI, after the margin for error, that no bright sky beside a hidden sun gives."""


class Surroundings:
    def __init__(self) -> None:
        self._skyline, self._shade = Skyline(), ShadeWatch()
        self._sunny: Glance | None = None
        self._merged: tuple[Correction, Points, Correction] | None = None
        """The latest result of `behind`, after what it was made from."""

    @property
    def points(self) -> Points:
        """The learned skyline."""
        return self._skyline.points

    def pack(self) -> dict[str, Any]:
        """Keys to add to the tracker's memory."""
        text = self._skyline.pack()
        return {} if text == Skyline().pack() else {"skyline": text}

    def restore(self, memory: Mapping[str, Any]) -> None:
        try:
            self._skyline = Skyline.unpack(memory["skyline"]) if "skyline" in memory else Skyline()
        except ValueError:
            log.warning("what was learned of a unit's skyline is damaged, and is set aside")

    def absorb(self, glance: Glance, unit: Unit) -> bool:
        """Take in one dwell of the true `unit`. Returns whether the skyline has changed."""
        before, sun = self.points, Sun(glance.elevation, glance.azimuth)
        in_view = glance.elevation > LOWEST_SUN and not _behind_own_wall(unit, sun)
        if spell := self._shade.add(glance, in_view=in_view):
            self._skyline.note_hidden(spell)
        sunny = in_view and glance.light.dni - 2 * glance.light.sigma > SEEN + glance.light.dhi / 2
        if sunny and self._sunny and glance.time - self._sunny.time < EDGE:
            self._skyline.note_seen(self._sunny, glance)
        self._sunny = glance if sunny else None
        return self.points != before

    def behind(self, correction: Correction, sun: Sun) -> Correction | None:
        """The correction with the learned skyline added, if a window's sun is then hidden; or else None."""
        if not (self.points and correction.unit.has_wall) or np.less_equal(sun.elevation, 0):
            return None
        if self._merged is None or self._merged[:2] != (correction, self.points):
            self._merged = (
                correction,
                self.points,
                correction.with_horizon(merged(correction.unit, self.points)),
            )
        return None if above_skyline(self._merged[2].unit, sun) else self._merged[2]


def _behind_own_wall(unit: Unit, sun: Sun) -> bool:
    if not unit.has_wall:
        return False
    return bool(sun_in_frame(unit, sun)[0] < GRAZING or (unit.overhang and under_overhang(unit, sun)))
