"""Sun or lasting cloud: quick to believe in the sun, and slow to give it up, so that nothing flaps."""

import math

from sunslat.tracking.sensing.diodes import Split

SUNNY = 50.0
"""W/m² of DNI that the diodes must show, beyond doubt, to end a cloudy spell. Half of it keeps up a sunny
one.
"""
UNEVEN_SKY = 0.15
"""The share of the diffuse light that a bright patch of cloud can pass off as beam."""
NO_CLOUD = 330.0
"""W/m² of DNI that count as sun even to a pair of diodes, which cannot tell it from diffuse light."""
PASSING = 30.0
LASTING = 1200.0
"""Seconds without sun that make a passing cloud, and a lasting one."""
CONFIRMED = 3.0
"""Seconds that the sun must have been seen for, so that one wild reading moves nothing."""


class CloudWatch:
    def __init__(self) -> None:
        self.lasting = self.passing = False
        self.peak = 0.0
        """The strongest DNI of late, which is the beam to expect when a cloud has passed."""
        self._at = self._sun_at = self._no_sun_at = -math.inf

    def update(self, now: float, light: Split) -> None:
        self.peak *= math.exp(-min(now - self._at, 1e5) / 7200)
        self._at = now
        sure = light.dni - min(3 * light.doubt, NO_CLOUD) - UNEVEN_SKY * light.dhi
        if sure <= (SUNNY if self.lasting else SUNNY / 2):
            self._no_sun_at = now
            self.passing, self.lasting = now - self._sun_at > PASSING, now - self._sun_at > LASTING
        elif now - self._no_sun_at >= CONFIRMED:
            self.assume_sun(now)
            self.peak = max(self.peak, light.dni)

    def resume(self, now: float) -> None:
        """After a restart, a cloud may have come a moment ago: it counts as passing until it has lasted."""
        if self._at == -math.inf:
            self._sun_at = now - PASSING - 1

    def assume_sun(self, now: float) -> None:
        """The safe guess while nothing is known of the sky."""
        self.lasting, self.passing, self._sun_at = False, False, now
