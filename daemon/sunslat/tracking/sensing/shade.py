"""Tell a building's shade from a cloud's.

In a building's shade the sky stays as steady as a clear one, and at its edge the full sun comes or
goes within minutes. A cloud that is even enough to pass for that has no such edge, since its rim is
bright and its neighbours follow. One that does have such an edge passes for a building, until the sun is
next seen there.
"""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from sunslat.physics.sky import hottel
from sunslat.physics.unit import floats
from sunslat.tracking.sensing.diodes import LightEstimate

LONG_SPELL = 900.0
"""Seconds that both the shade and the sun beside it must last."""
EDGE = 400.0
"""The most seconds between them, or between two dwells of one spell."""
STEADY = {"sun": 0.1, "shade": 0.04}
"""The most that a spell's light changes from one dwell to the next, as a share.

At Lyngby a clear sky's DHI changes by 0.2 % a minute, and an overcast one's by 5 % (medians).
"""
FULL_SUN, NO_SUN = 0.6, 0.25
"""The DNI over a clear sky's. Some seems to be left in shade, since the sky is brightest near the sun."""
BLUE_SKY = 4.0
"""The most DHI in shade, over a clear sky's. Haze, and sunlit ground and walls, add much to it."""
SAME_SKY = 1.1
"""The most that a diode reads on the shaded side of the edge, over the sunny side. Cloud often adds light."""


class Glance(NamedTuple):
    """One dwell: its elapsed time, the sun by the ephemeris in degrees, and the measured light."""

    time: float
    elevation: float
    azimuth: float
    light: LightEstimate
    diodes: tuple[float, ...]


@dataclass
class _Spell:
    kind: Literal["sun", "shade"] | None
    glances: list[Glance] = field(default_factory=list)

    @property
    def is_long(self) -> bool:
        return self.kind is not None and self.glances[-1].time - self.glances[0].time >= LONG_SPELL

    @property
    def follows_the_sun(self) -> bool:
        """Whether the diffuse light rose or fell with the sun, by at least half as much as a clear sky's."""
        clear = np.log(hottel(80, [each.elevation for each in self.glances]).dhi)
        measured = np.log([max(each.light.dhi, 1.0) for each in self.glances])
        clear -= clear.mean()
        return bool(np.ptp(clear) < STEADY["shade"] or measured @ clear > clear @ clear / 2)

    def goes_on_with(self, kind: str | None, glance: Glance) -> bool:
        if kind is None or kind != self.kind or glance.time - self.glances[-1].time > EDGE:
            return False
        last = self.glances[-1]
        if kind == "sun":
            return abs(glance.light.dni / last.light.dni - 1) < STEADY["sun"]
        before, now = floats(hottel(80, [last.elevation, glance.elevation]).dhi)
        expected = last.light.dhi * now / before
        return bool(abs(glance.light.dhi - expected) < STEADY["shade"] * expected + 2)


class ShadeWatch:
    """Finds the spells in which something solid hid the sun, and gives each one once."""

    def __init__(self) -> None:
        self._present = _Spell(None)
        self._sun: _Spell | None = None
        """The latest long spell of sun."""
        self._shade: _Spell | None = None
        """A long spell of shade that has ended, and waits for the sun after it to last."""

    def add(self, glance: Glance, *, in_view: bool) -> list[Glance]:
        """The dwells of a spell of shade that has just been proved, if any.

        `in_view` is false while the sun is too low to judge, or behind the unit's own wall or overhang.
        """
        kind, ended = _kind(glance) if in_view else None, None
        if not self._present.goes_on_with(kind, glance):
            ended, self._present = self._present, _Spell(kind)
        self._present.glances.append(glance)
        if ended and ended.kind == "shade" and ended.is_long and ended.follows_the_sun:
            if self._sun and _is_edge(sun=self._sun.glances[-5:][::-1], shade=ended.glances):
                return ended.glances
            self._shade = ended
        if kind == "sun" and self._present.is_long:
            self._sun, shade, self._shade = self._present, self._shade, None
            if shade and _is_edge(sun=self._sun.glances, shade=shade.glances[::-1]):
                return shade.glances
        return []


def _kind(glance: Glance) -> Literal["sun", "shade"] | None:
    clear, light = hottel(80, glance.elevation), glance.light
    dni, dhi = float(floats(clear.dni)), float(floats(clear.dhi))
    if light.dni > FULL_SUN * dni:
        return "sun"
    return "shade" if light.dni < NO_SUN * dni and light.dhi < BLUE_SKY * dhi else None


def _is_edge(*, sun: list[Glance], shade: list[Glance]) -> bool:
    """Whether two spells meet under one sky. Each is listed from the edge outward."""
    in_sun, in_shade = (np.median([each.diodes for each in spell[:5]], axis=0) for spell in (sun, shade))
    return abs(sun[0].time - shade[0].time) <= EDGE and bool((in_shade < SAME_SKY * in_sun + 2).all())
