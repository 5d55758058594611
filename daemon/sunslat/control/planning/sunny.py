"""Follow the input that says whether it is sunny, also while it is awaited, silent or wrong."""

import math

from sunslat.control.advice import Senses
from sunslat.control.instant import Instant
from sunslat.control.protection import Signal
from sunslat.physics.sun import Site, Sun
from sunslat.physics.unit import Unit, floats
from sunslat.tracking.sensing.cloud import CloudWatch
from sunslat.tracking.sensing.diodes import LightEstimate
from sunslat.tracking.sensing.sky_input import SkyInput, SkySensorWatch, SkyWatch

FIRST_VALUE = 90.0
"""Seconds after a restart for which a unit stays as it is, rather than close before the input has spoken."""
ALERT_ABOVE = 10.0
"""Degrees of the sun. In a dull twilight, a sound sensor may read 0."""


class SunnyInput:
    def __init__(self, site: Site, unit: Unit, source: SkyInput) -> None:
        self._name, self._watch = source.name, SkyWatch(site, unit, source)
        self._sensor, self._started = SkySensorWatch(source.kind), math.inf
        self.alerts: dict[str, str] = {}

    def light(self, now: Instant, sun: Sun, senses: Senses, cloud: CloudWatch) -> LightEstimate | None:
        """Bring `cloud` up to date, and return the light; None while the input has no value to go by."""
        signal, self._started = senses.signals.get(self._name, Signal(None)), min(self._started, now.elapsed)
        starting = now.elapsed - self._started < FIRST_VALUE
        if senses.resumed and starting:
            cloud.resume(now.elapsed)
        self.alerts, elevation = {}, float(floats(sun.elevation))
        if signal.value is not None and math.isfinite(signal.value):
            if not (fault := self._sensor.fault(now.elapsed, elevation, signal.value)):
                return self._watch.update(now.elapsed, now.wall, sun, signal.value, cloud)
            if elevation > ALERT_ABOVE:
                self.alerts = {f"{self._watch.source.kind}_input": f"the input {self._name} {fault}"}
        if starting and (signal.awaited or not senses.signals):
            cloud.passing = senses.resumed
        else:
            cloud.assume_sun(now.elapsed)
        return None
