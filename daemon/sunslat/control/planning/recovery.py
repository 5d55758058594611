"""While the clock is not trusted: a time to place the sun by, recovered from the sun itself.

That time is for aiming only. It stamps nothing, ends no override, and teaches nothing about the mount, since
it comes from the same photodiodes as any lesson would. It never sets the system clock, and is not stored, so
a restart must recover it again.
"""

import math
from collections.abc import Mapping
from typing import Any

from sunslat.control.instant import Instant
from sunslat.physics.sun import DAY, Site
from sunslat.physics.unit import Unit
from sunslat.tracking.calibration.learner import Learner
from sunslat.tracking.sensing.dwell import DwellMean
from sunslat.tracking.sensing.sundial import Fix, Sundial
from sunslat_hardware.protocols import SunSensor

BY_THE_SUN = "the clock is not synchronised, so the time is recovered from the sun"
MIN_SAMPLES = 24
"""The photodiodes count as calibrated with this many samples, which is two hours of sun."""
FOUND, LOST = 5.0, 10.0
"""Degrees of the sun's sigma: below the first the time is recovered, and above the second lost again."""
READ_EVERY = 590.0
"""Seconds between readings, once the time is recovered. Until then each dwell is read."""
START_AGAIN_AFTER = 4
"""This many readings in a row that contradict the time discard it."""
LONGEST_GAP = 3600.0
"""Seconds without a round that discard it too: the machine was suspended, and its timers may be wrong."""
_DATES = range(10957, 84006)
"""Days since 1970, from the year 2000 to 2200. A clock that reads another was never set."""


class TimeRecovery:
    """Without `diodes` it only keeps the last trusted date."""

    def __init__(self, site: Site, unit: Unit, diodes: SunSensor | None) -> None:
        self._site, self._unit, self._diodes = site, unit, diodes
        self._date: int | None = None
        self._round_at = -math.inf
        self.forget()

    def forget(self) -> None:
        """Discard the recovered time, as when the calibration that it rests on is gone."""
        self._sundial: Sundial | None = None
        self._fix: Fix | None = None
        self._read_at = -math.inf

    def pack(self) -> dict[str, Any]:
        """Keys to add to the tracker's memory."""
        return {} if self._date is None else {"date": self._date}

    def restore(self, memory: Mapping[str, Any]) -> None:
        date = memory.get("date")
        self._date = date if isinstance(date, int) and date in _DATES else None

    def time(self, now: Instant) -> Instant | None:
        """`now` if it is trusted, or else with the recovered time as its `wall`; None without either."""
        if now.trusted or now.elapsed - self._round_at > LONGEST_GAP:
            self.forget()
        self._round_at = now.elapsed
        if now.trusted:
            self._date = int(now.wall // DAY)
            return now
        return Instant(now.elapsed + self._fix.offset, now.elapsed, trusted=False) if self._fix else None

    def absorb(self, now: Instant, mean: DwellMean, learner: Learner) -> None:
        """Take in a dwell from while the clock is not trusted."""
        if not (self._diodes and mean.diodes and mean.steady) or len(learner.evidence.samples) < MIN_SAMPLES:
            return
        if self._fix and mean.time - self._read_at < READ_EVERY:
            return
        if self._sundial is None:
            self._sundial = Sundial(self._site, self._unit, self._diodes, now.elapsed, self._hints(now))
        fix = self._sundial.add(mean.time, mean.diodes, learner.optics, learner.correction.true(mean.pose))
        if self._sundial.contradictions >= START_AGAIN_AFTER:
            self.forget()
        elif fix:
            self._fix, self._read_at = fix if fix.sigma < (LOST if self._fix else FOUND) else None, mean.time

    def _hints(self, now: Instant) -> list[float]:
        """The last trusted date, and the system's clock: that may have gone on from the last shutdown."""
        stored = [] if self._date is None else [(self._date + 0.5) * DAY]
        return [*stored, now.wall] if int(now.wall // DAY) in _DATES else stored
