"""Polling and writing on a bus, such as I²C, that may be slow or hang.

Only the bus's own thread uses it. Other threads get the latest reading, or leave a value to be written.
"""

import logging
import threading
from collections.abc import Callable
from typing import Generic, TypeVar

from sunslat_hardware.protocols import SensorError
from sunslat_hardware.timing import IDLE, Clock

T = TypeVar("T")
log = logging.getLogger(__name__)

LONGEST_BACK_OFF = 30.0
"""The most seconds between retries of a transfer that keeps failing."""


class _Transfer:
    """Work that recurs on a bus, and is tried less and less often while it fails."""

    def __init__(self, name: str, clock: Clock, due: float) -> None:
        self.name = name
        self.due = due
        self.tried = False
        self.error: Exception | None = None
        self._clock = clock
        self._back_off = 0.0
        self._reported = False

    def _work(self) -> None:
        raise NotImplementedError

    def attempt(self) -> None:
        began = self._clock.now()
        try:
            self._work()
        except Exception as error:  # Each GPIO library has its own; none may end the thread.
            now = self._clock.now()
            # A chip that times out must leave most of the bus's time to the others.
            self._back_off = min(max(2 * self._back_off, 4 * (now - began), 0.02), LONGEST_BACK_OFF)
            self.due = now + self._back_off
            self.error = error
            if self._back_off > 1 and not self._reported:
                self._reported = True
                log.warning("%s fails: %s", self.name, error)
        else:
            if self._reported:
                log.info("%s works again", self.name)
            self.error, self._back_off, self._reported = None, 0.0, False
        self.tried = True


class Polled(_Transfer, Generic[T]):
    """A sensor that is read every `interval` seconds. A reading stays valid for `max_age` seconds."""

    def __init__(
        self, name: str, clock: Clock, read: Callable[[], T], interval: float, max_age: float
    ) -> None:
        super().__init__(name, clock, clock.now())
        self._read = read
        self._interval = interval
        self._max_age = max_age
        self._latest: tuple[float, T] | None = None

    def _work(self) -> None:
        began = self._clock.now()
        self._latest = (began, self._read())
        self.due = began + self._interval

    def read(self) -> T:
        latest = self._latest
        if latest is None or self._clock.now() - latest[0] > self._max_age:
            raise SensorError(f"{self.name}: {self.error or 'no answer from the bus'}") from self.error
        return latest[1]


class Setting(_Transfer, Generic[T]):
    """An output. Only its newest value is written, again and again until that succeeds."""

    def __init__(self, name: str, clock: Clock, write: Callable[[T], None], value: T, wake: threading.Event):
        super().__init__(name, clock, clock.now())
        self._write = write
        self._wake = wake
        self._lock = threading.Lock()
        self._value = value
        self.pending = True

    def set(self, value: T) -> None:
        with self._lock:
            self._value, self.pending = value, True
            self.due = self._clock.now()
        self._wake.set()

    def _work(self) -> None:
        value = self._value
        self._write(value)
        with self._lock:
            if value == self._value:
                self.pending, self.due = False, float("inf")


class Bus:
    """The transfers of one bus, as a `Task` that makes each when it is due."""

    def __init__(self, name: str, clock: Clock) -> None:
        self.name = name
        self.wake = threading.Event()
        self._clock = clock
        self._transfers: list[_Transfer] = []

    def poll(self, name: str, read: Callable[[], T], interval: float, max_age: float = 3.0) -> Polled[T]:
        """Have `read` called every `interval` seconds, and return a `Sensor` with its latest result."""
        sensor = Polled(name, self._clock, read, interval, max_age)
        self._transfers.append(sensor)
        self.wake.set()
        return sensor

    def setting(self, name: str, write: Callable[[T], None], value: T) -> Setting[T]:
        """Return an output whose newest value is passed to `write`, starting with `value`."""
        setting = Setting(name, self._clock, write, value, self.wake)
        self._transfers.append(setting)
        self.wake.set()
        return setting

    def started(self) -> bool:
        """Whether everything on the bus has been tried once."""
        return all(transfer.tried for transfer in self._transfers)

    def written(self) -> bool:
        """Whether every output's newest value has been written."""
        return not any(isinstance(transfer, Setting) and transfer.pending for transfer in self._transfers)

    def tick(self) -> float:
        if not self._transfers:
            return IDLE
        first = min(self._transfers, key=lambda transfer: transfer.due)
        wait = first.due - self._clock.now()
        if wait > 0:
            return min(wait, IDLE)
        first.attempt()
        return 0.0
