"""Virtual time for the drivers' tasks, in place of their threads."""

from collections.abc import Callable, Sequence

from sunslat_hardware.timing import Clock, Task


class VirtualClock(Clock):
    def __init__(self) -> None:
        self._now = 0.0

    def now(self) -> float:
        return self._now

    def sleep(self, seconds: float) -> None:
        self._now += seconds

    def run(self, tasks: Sequence[Task], seconds: float, until: Callable[[], bool] = lambda: False) -> None:
        """Tick the tasks, skipping their waits, for `seconds` or until `until` holds."""
        end = self._now + seconds
        while self._now < end and not until():
            for task in tasks:
                task.wake.clear()
            wait = min([task.tick() for task in tasks])
            if not any(task.wake.is_set() for task in tasks) and not until():
                self.sleep(max(min(wait, end - self._now), 1e-7))
