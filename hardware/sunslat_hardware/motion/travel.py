"""How far an axis may have to run. It needs no pins, so a config can be checked by the rules of the guard."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Travel:
    """An axis' range, and what marks its ends. Direction -1 is toward `low`, and +1 toward `high`."""

    low: float
    high: float
    backlash: float = 0.0
    limits: Mapping[int, float] = field(default_factory=dict)
    """By direction, the position at which a limit switch is pressed."""
    end_stops: tuple[int, ...] = ()
    """The directions in which the motor may be run into the end of its travel."""

    @property
    def slack(self) -> float:
        """The margin on a counted position: a larger error means that something is wrong."""
        return 0.1 * (self.high - self.low) + self.backlash

    def end(self, direction: int) -> float:
        """The position of the limit switch in that direction, or else of the end of the range."""
        return self.limits.get(direction, self.high if direction > 0 else self.low)

    @property
    def longest(self) -> float:
        """The distance that reaches an end from anywhere: from end to end, plus the margin."""
        return self.end(1) - self.end(-1) + self.slack

    def blind_distance(self, direction: int) -> float | None:
        """The longest run that finds that end from an unknown position; None if nothing marks the end."""
        if direction in self.limits:
            return self.end(1) - self.end(-1)
        return self.longest if direction in self.end_stops else None

    def can_find(self, direction: int, run_time: Callable[[float], float], max_run: float) -> bool:
        """Whether that end can be found within `max_run` seconds. `run_time` gives a distance's seconds."""
        distance = self.blind_distance(direction)
        return distance is not None and run_time(distance) <= max_run
