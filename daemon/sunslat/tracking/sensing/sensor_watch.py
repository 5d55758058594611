"""Detect faulty sensors: silent, dead, stuck or saturated."""

import math
from dataclasses import dataclass

from sunslat_hardware.protocols import LightReading, PvReading

GRACE = 5.0
"""Seconds that a fault must last before it is reported."""
RECOVERY = 120.0
"""Seconds of good readings before a fault is cleared."""
DEAD_AFTER = 120.0
"""A photodiode is dead after reading nothing in daylight for this many seconds."""
STUCK_AFTER = 1800.0
"""A reading is stuck after keeping one value for this many seconds while the light changed."""


class _DebouncedFault:
    def __init__(self) -> None:
        self.cause: str | None = None
        self._bad_since = self._bad_at = math.inf

    def update(self, now: float, cause: str | None, recovery: float = RECOVERY) -> None:
        if cause:
            self._bad_since, self._bad_at = min(self._bad_since, now), now
            if now - self._bad_since >= GRACE:
                self.cause = cause
            return
        self._bad_since = math.inf
        if now - self._bad_at >= recovery:
            self.cause = None


@dataclass
class _StuckDetector:
    """How long a reading has kept one value, and the range of a reference in the same light meanwhile."""

    value: object = None
    since: float = 0.0
    low: float = math.inf
    high: float = 0.0

    def is_stuck(self, now: float, value: object, reference: float | None, floor: float) -> bool:
        if value != self.value:
            self.value, self.since, self.low, self.high = value, now, math.inf, 0.0
        if reference is not None:
            self.low, self.high = min(self.low, reference), max(self.high, reference)
        return now - self.since >= STUCK_AFTER and self.high > 1.15 * self.low + floor


class SensorWatch:
    """`sun_fault` and `pv_fault` say why a sensor cannot be used, and are None while it can."""

    def __init__(self, diodes: int, rated_amperes: float | None) -> None:
        """`diodes` is the number of photodiodes. `rated_amperes` is None without a PV sensor."""
        self._rated = rated_amperes
        self._sun, self._pv = _DebouncedFault(), _DebouncedFault()
        self._diodes = [_StuckDetector() for _ in range(diodes)]
        self._all_diodes, self._string = _StuckDetector(), _StuckDetector()
        self._alive_at = [math.nan] * diodes
        self._dead: set[int] = set()

    @property
    def sun_fault(self) -> str | None:
        return self._sun.cause

    @property
    def pv_fault(self) -> str | None:
        return self._pv.cause

    def update(
        self, now: float, light: LightReading | None, pv: PvReading | None, elevation: float | None
    ) -> None:
        """Check one round's readings. `elevation` is the sun's, or None if the clock cannot be trusted."""
        self._update_diodes(now, light, pv, elevation)
        if self._rated is not None:
            self._pv.update(now, self._string_fault(now, pv, light) if pv else "no reading")

    def update_metered(
        self,
        now: float,
        light: LightReading | None,
        pv: PvReading | None,
        elevation: float | None,
        fault: str | None,
    ) -> None:
        """As `update`, where `pv` is a meter's and `fault` its own. A coarse value may stay the same."""
        self._update_diodes(now, light, pv, elevation)
        self._pv.update(now, fault, recovery=0.0)

    def _update_diodes(
        self, now: float, light: LightReading | None, pv: PvReading | None, elevation: float | None
    ) -> None:
        if self._diodes:
            self._sun.update(now, self._diode_fault(now, light, pv, elevation) if light else "no reading")

    def _diode_fault(
        self, now: float, light: LightReading, pv: PvReading | None, elevation: float | None
    ) -> str | None:
        if any(light.saturated):
            return f"photodiode {light.saturated.index(True) + 1} is saturated; lower its gain"
        values, cause = light.irradiance, None
        share = pv.current_a / self._rated if pv and self._rated else None
        total, brightest = sum(values), max(values)
        daylight = share > 0.05 if share is not None else elevation is not None and elevation > 15
        # A sun on the horizon lights little else, whatever its own strength.
        bright = brightest > 150 and (elevation is None or not -1 < elevation < 5)
        for index, value in enumerate(values):
            # Even a diode that faces away gets a few percent of the light, from the sky or the ground.
            if value > max(0.5, 0.005 * brightest):
                self._dead.discard(index)
                self._alive_at[index] = now
            elif not (bright or (daylight and brightest < 1)) or math.isnan(self._alive_at[index]):
                self._alive_at[index] = now
            elif now - self._alive_at[index] >= DEAD_AFTER:
                self._dead.add(index)
            # One that faces away goes dark well before the others do at dusk.
            if self._diodes[index].is_stuck(now, value, total - value, 100) and value > 0:
                cause = f"photodiode {index + 1} is stuck at {value:.0f} W/m²"
        if self._dead:
            return f"photodiode {min(self._dead) + 1} reads nothing in daylight"
        night = elevation is not None and elevation < -6
        if self._all_diodes.is_stuck(now, values, share, 0.05):
            return "the photodiodes' readings are frozen"
        if night and brightest > 100 and now - self._all_diodes.since >= STUCK_AFTER:
            return "the photodiodes' readings are frozen"
        return cause

    def _string_fault(self, now: float, pv: PvReading, light: LightReading | None) -> str | None:
        # A constant zero current is no fault of the sensor: an open string gives it, and so does the night.
        stuck = self._string.is_stuck(now, pv, sum(light.irradiance) if light else None, 100)
        return "the voltage and current readings are frozen" if stuck and pv.current_a > 0 else None
