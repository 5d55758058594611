"""Judge what another device's reading of the string is good for. It may be slow, coarse, or power alone."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sunslat.physics.strings import max_power
from sunslat.physics.unit import Unit
from sunslat_hardware.protocols import MeterReading, PvReading

LONGEST_DWELL = 200.0
"""Seconds. A meter that needs more is only reported, since the sun moves nearly a degree meanwhile."""
COARSE = 0.02
"""Steps above this share of the power add more noise to it than a probe allows for."""
NO_VOLTAGE = 0.1
"""Below this share of its rated voltage, a string in daylight is not connected."""
IDLE = 0.002
"""Up to this share of the rated power may be a meter's offset."""
PRODUCING = 0.02
"""A meter that falls silent above this share of the rated power has not been switched off by the dusk."""
WAKES_IN = 600.0
"""Seconds of daylight by which an inverter should have woken."""
RECENT = 60.0
"""Seconds. An older power says too little of the present light to check photodiodes by."""


def dwell_for(meter: MeterReading) -> float:
    """Seconds to stand still for two whole measurements. The one before them may have begun in the move."""
    return 3 * meter.interval + meter.lag


def is_precise(meter: MeterReading) -> bool:
    """Whether it shows, soon and finely enough to learn from, all that the string can give."""
    watts = meter.power_w or 0.0
    return not meter.limited and dwell_for(meter) <= LONGEST_DWELL and meter.step_w < COARSE * watts


def is_measured_within(meter: MeterReading, seconds: float, *, standing_for: float) -> bool:
    """Whether it was wholly measured in the last `seconds`, and is no repeat of a value at another pose."""
    is_new = meter.power_w == 0 or meter.unchanged_for <= standing_for
    return is_new and meter.age + meter.lag + meter.interval <= seconds


def mean_of(meters: Sequence[MeterReading]) -> MeterReading:
    volts = [each.voltage_v for each in meters if each.voltage_v is not None]
    return replace(
        meters[-1],
        power_w=statistics.fmean(each.power_w or 0.0 for each in meters),
        voltage_v=statistics.fmean(volts) if len(volts) == len(meters) else None,
        current_a=None,
    )


class MeteredString:
    """A unit's string as its meter shows it."""

    def __init__(self, unit: Unit) -> None:
        rated = max_power(unit.cells, np.full((unit.elements.count, unit.cells.count), 1000.0))
        self._rated_watts, self._rated_volts = float(rated.power_w), float(rated.voltage_v)
        self._was_producing, self._light_since = False, math.inf
        self.fault: str | None = None
        """Why the meter is silent, from when the dark cannot be the cause until it speaks again."""

    def update(self, now: float, meter: MeterReading, *, daylight: bool, dark: bool) -> None:
        """It is `dark` from dusk to dawn, and while the cells are drawn up. Twilight is neither."""
        if meter.power_w is not None:
            self.fault, self._light_since = None, math.inf
            self._was_producing = meter.power_w > PRODUCING * self._rated_watts
            return
        self._was_producing &= not dark
        self._light_since = min(self._light_since, now) if daylight and not dark else math.inf
        if self.fault or self._was_producing or now - self._light_since >= WAKES_IN:
            self.fault = meter.silent

    def as_pv(self, meter: MeterReading) -> PvReading:
        """With the rated voltage in place of one that is not measured. Silence counts as darkness."""
        volts = meter.voltage_v or self._rated_volts
        return PvReading(volts, (meter.power_w or 0.0) / volts)

    def as_light(self, meter: MeterReading) -> PvReading | None:
        """The reading, if it is a measure of the present light."""
        is_recent = meter.age + meter.lag + meter.interval <= RECENT
        return self.as_pv(meter) if is_recent and not meter.limited else None

    def can_steer(self, meter: MeterReading) -> bool:
        """Whether a search for the most power could go by it, in half of full sun."""
        return bool(meter.silent) or is_precise(replace(meter, power_w=self._rated_watts / 2, limited=None))

    def is_dead(self, meter: MeterReading, *, sunny: bool) -> bool:
        """Whether it shows no power, and neither rounding nor a load that is off could be the cause."""
        if (meter.power_w or 0.0) > IDLE * self._rated_watts or meter.limited:
            return False
        if meter.voltage_v is not None:
            return meter.voltage_v < NO_VOLTAGE * self._rated_volts
        return sunny and meter.limited is False and self.can_steer(meter)
