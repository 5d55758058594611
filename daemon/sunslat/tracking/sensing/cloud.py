"""Decide between sun, passing cloud and lasting cloud, with hysteresis so that the unit does not flap."""

import math

from sunslat.tracking.sensing.diodes import LightEstimate

SUNNY = 50.0
"""W/m² of DNI, after the margins for error, that end lasting cloud. At other times half of it is sun."""
UNEVEN_SKY = 0.15
"""The share of the DHI that is taken off the DNI, since a bright patch of cloud can look like beam."""
MAX_MARGIN = 330.0
"""The most W/m² taken off the DNI for its uncertainty.

A pair of diodes cannot tell beam from diffuse light, and without this cap would never report sun.
"""
PASSING = 30.0
"""Seconds without sun that count as a passing cloud."""
LASTING = 1200.0
"""Seconds without sun that count as lasting cloud."""
CONFIRMED = 3.0
"""Seconds that the sun must be seen for, so that one wild reading moves nothing."""


class CloudWatch:
    """Sets `passing`, and later `lasting` too, while the sun is away. Both clear soon after it returns."""

    def __init__(self) -> None:
        self.lasting = self.passing = False
        self.peak = 0.0
        """The highest recent DNI, decaying over hours: the beam to expect when a cloud has passed."""
        self._updated_at = self._sun_at = self._no_sun_at = -math.inf

    def update(self, now: float, light: LightEstimate) -> None:
        self.peak *= math.exp(-min(now - self._updated_at, 1e5) / 7200)
        self._updated_at = now
        least_dni = light.dni - min(2 * light.sigma, MAX_MARGIN) - UNEVEN_SKY * light.dhi
        if least_dni <= (SUNNY if self.lasting else SUNNY / 2):
            self._no_sun_at = now
            self.passing, self.lasting = now - self._sun_at > PASSING, now - self._sun_at > LASTING
        elif now - self._no_sun_at >= CONFIRMED:
            self.assume_sun(now)
            self.peak = max(self.peak, light.dni)

    def resume(self, now: float) -> None:
        """Before the first update after a restart: count any cloud as passing, since it may be new."""
        if self._updated_at == -math.inf:
            self._sun_at = now - PASSING - 1

    def assume_sun(self, now: float) -> None:
        """Count the sun as out. That is also the safe guess while nothing is known of the sky."""
        self.lasting, self.passing, self._sun_at = False, False, now
