"""Turn a rain gauge's running total into the rain of the last few minutes."""

import math
from dataclasses import dataclass, replace

WINDOW = 300.0
"""Seconds for which a rise counts."""
LARGEST_RISE = 100.0
"""A larger step is an error code, or another gauge's total, and no rain."""
LARGEST_RISE_AFTER_REPLAY = 2.0
"""A few tips of a bucket. More than this above a total of unknown age may have fallen long ago."""


@dataclass(frozen=True)
class RainTotal:
    """Times are elapsed seconds."""

    total: float | None = None
    replayed: bool = False
    """`total` is of unknown age."""
    rises: tuple[tuple[float, float], ...] = ()
    """The time and the amount of each recent rise."""
    before_drop: float = 0.0
    dropped_at: float = -math.inf
    """The total before the last reset, and when that was."""

    def recent(self, now: float) -> float:
        # Rounded, so that one tip reaches a limit of one tip.
        return round(sum(rise for at, rise in self.rises if now - at < WINDOW), 6)

    def after(self, total: float, now: float, *, replayed: bool) -> "RainTotal":
        """The state after this reading. Raises ValueError for one that cannot be a total."""
        if not 0 <= total < math.inf:
            raise ValueError("a total cannot be negative: check the sensor, and `scale`")
        if self.total is None or (replayed and total > self.total):
            return replace(self, total=total, replayed=replayed)
        if replayed:
            return self
        rise, taken = total - self.total, replace(self, total=total, replayed=False)
        if rise < 0:
            return replace(taken, before_drop=self.total, dropped_at=now)
        if now - self.dropped_at < WINDOW and total >= self.before_drop:
            # The drop was a glitch, as when a gauge restarts and sends 0 before it recalls its total.
            rise, taken = total - self.before_drop, replace(taken, dropped_at=-math.inf)
        if not 0 < rise <= (LARGEST_RISE_AFTER_REPLAY if self.replayed else LARGEST_RISE):
            return taken
        return replace(taken, rises=(*(each for each in self.rises if now - each[0] < WINDOW), (now, rise)))
