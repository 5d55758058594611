"""What several motors share: an enable line, and the power supply. Used only under the motion lock."""

from collections.abc import Iterator
from contextlib import contextmanager

from sunslat_hardware.gpio import Output


class Enable:
    """A line that is on while any motor needs it. The driver or supply takes `delay` seconds to come up."""

    def __init__(self, output: Output, delay: float) -> None:
        self.delay = delay
        self._output = output
        self._users: set[object] = set()

    def acquire(self, user: object) -> None:
        self._users.add(user)
        self._output.set(True)

    def release(self, user: object) -> None:
        self._users.discard(user)
        self._output.set(bool(self._users))


class Supply:
    """Lets at most `max_running` motors run together: by priority, then in the order in which they asked."""

    def __init__(self, max_running: int) -> None:
        self._max_running = max_running
        self._queue: list[tuple[object, int]] = []
        self._running: set[object] = set()

    @contextmanager
    def queued(self, user: object, priority: int = 0) -> Iterator[None]:
        """Hold a place in the queue, for the time of a wait and a run."""
        self._queue.append((user, priority))
        self._queue.sort(key=lambda entry: -entry[1])
        try:
            yield
        finally:
            self._queue.remove((user, priority))
            self._running.discard(user)

    def admits(self, user: object) -> bool:
        """Whether `user` may run. One that has lost its place must stop and leave before the next starts."""
        if not any(each is user for each, _ in self._queue[: self._max_running]):
            return False
        if len(self._running) < self._max_running:
            self._running.add(user)
        return user in self._running
