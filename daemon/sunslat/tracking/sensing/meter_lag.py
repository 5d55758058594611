"""Check that a meter is no later than its config says. A probe would credit each power to the wrong pose."""

import math
from collections.abc import Sequence
from dataclasses import replace

from sunslat.tracking.sensing.metered import LONGEST_DWELL, dwell_for
from sunslat_hardware.protocols import MeterReading

STEP = 30.0
"""Degrees that a step test turns: into the slats' own shade, or away from a broad peak."""
LEAST_CHANGE = 0.06
"""The share of the power by which the step must show."""
LEFT_OVER = -0.5, 0.2
"""The share of the change that may remain after the step back. Only the sky can make it negative."""
MORE_LAG = 40.0
"""Seconds that are added to the lag after a failed test."""
RETRY_AFTER = 8 * 3600.0
"""Seconds without tests once the longest usable lag has failed too."""


class MeterLag:
    """A step test goes before the first probe: one dwell at a poor pose, and one back at the tracking one."""

    def __init__(self) -> None:
        self.is_confirmed = False
        self._extra, self._is_longest, self._given_up_at = 0.0, False, -math.inf

    def applied_to(self, meter: MeterReading) -> MeterReading:
        """The reading, with the lag that has been confirmed or is to be tested."""
        spare = max(LONGEST_DWELL - 1 - dwell_for(meter), 0.0)
        self._is_longest = self._extra >= spare
        return replace(meter, lag=meter.lag + min(self._extra, spare))

    def may_test(self, now: float) -> bool:
        return now - self._given_up_at >= RETRY_AFTER

    def judge(self, now: float, watts: Sequence[float]) -> None:
        """Take the power before, at and after the step; fewer if it was unsteady."""
        if len(watts) == 3:
            change, left = (each - watts[0] for each in watts[1:])
            shows = abs(change) > LEAST_CHANGE * watts[0]
            self.is_confirmed = shows and LEFT_OVER[0] < left / change < LEFT_OVER[1]
        if self.is_confirmed:
            return
        if self._is_longest:
            self._extra, self._given_up_at = 0.0, now
        else:
            self._extra += MORE_LAG
