"""Axes as the controller sees them, and the one task that moves them all.

Nothing here logs or touches a bus: either could block while a motor runs.
"""

import math
import threading
from typing import Protocol, runtime_checkable

from sunslat_hardware.motion.drive import Job, MotorFault
from sunslat_hardware.motion.guard import NEAR, Guard
from sunslat_hardware.protocols import MotorStatus
from sunslat_hardware.timing import IDLE


class Positioner(Protocol):
    """Knows where an axis is, and turns a target into runs of its guard."""

    def position(self) -> float | None:
        """The position, or None while it is unknown."""

    def forget(self) -> None:
        """Drop what was counted, after a fault or a jog."""

    def wants_homing(self) -> bool:
        """Whether `home` would improve the position."""

    def home(self) -> Job: ...

    def go(self, target: float) -> Job:
        """Move to `target`, first finding the position if it is unknown."""


@runtime_checkable
class StowingPositioner(Positioner, Protocol):
    """A positioner with the methods of a `StowingMotor`. Any other stows by `go` and `position`."""

    def stow(self, target: float) -> Job: ...
    def is_at(self, target: float) -> bool: ...
    def assume_drift(self) -> None: ...


class Axis:
    """A `StowingMotor` that runs one job at a time, and latches its faults. Made by `Motion.add`."""

    def __init__(self, guard: Guard, positioner: Positioner, lock: threading.Lock, wake: threading.Event):
        self.guard = guard
        self._positioner = positioner
        self._stowing = positioner if isinstance(positioner, StowingPositioner) else None
        self._lock = lock
        self._wake = wake
        self._job: Job | None = None
        self._target: float | None = None
        self._due = 0.0
        self._fault: str | None = None
        self._closed = False

    def status(self) -> MotorStatus:
        with self._lock:
            position = self._positioner.position()
            drifted = position is not None and self._positioner.wants_homing()
            return MotorStatus(position, self._job is not None, self._fault, drifted)

    def move_to(self, position: float) -> None:
        position = self._within_range(position)
        with self._lock:
            if position != self._target:
                self._start(self._positioner.go(position), position)

    def stow(self, position: float, priority: int) -> None:
        position = self._within_range(position)

        def job() -> Job:
            yield from self._stowing.stow(position) if self._stowing else self._positioner.go(position)
            yield from self.guard.energise()

        with self._lock:
            if (position, priority) != (self._target, self.guard.priority):
                self._start(job(), position, priority)

    def is_at(self, position: float) -> bool:
        position = self._within_range(position)
        with self._lock:
            if self.guard.is_not_yet_holding:
                return False
            if self._stowing:
                return self._stowing.is_at(position)
            at = self._positioner.position()
            return at is not None and abs(at - position) <= NEAR

    def assume_drift(self) -> None:
        with self._lock:
            if self._stowing:
                self._stowing.assume_drift()

    def home(self) -> None:
        with self._lock:
            if self._job is None and self._positioner.wants_homing():
                self._start(self._positioner.home())

    def jog(self, distance: float) -> None:
        """For commissioning: turn without homing and regardless of the range. Limit switches still count."""

        def job() -> Job:
            self._positioner.forget()
            yield from self.guard.run(1 if distance > 0 else -1, abs(distance))

        with self._lock:
            self._start(job())

    def stop(self) -> None:
        with self._lock:
            self._cancel()

    def clear_fault(self) -> None:
        with self._lock:
            self._fault = None

    def close(self) -> None:
        """Stop, cut the current even if set to hold, and take no more commands."""
        with self._lock:
            self._closed = True
            self._cancel()
            try:
                self.guard.release()
            except Exception as error:
                self._fail(error)

    def tick(self) -> float:
        """Resume the job if it is due, and return the seconds until it is due again."""
        with self._lock:
            clock = self.guard.clock
            if self._job is not None and clock.now() >= self._due:
                try:
                    wait = next(self._job)
                    self._due = clock.now() + wait
                except StopIteration:
                    self._cancel()
                except Exception as error:  # The job's own clean-up has switched the motor off.
                    self._fail(error)
            return IDLE if self._job is None else self._due - clock.now()

    def _within_range(self, position: float) -> float:
        if not math.isfinite(position):
            raise ValueError(f"{position} is not a position")
        return min(max(position, self.guard.mechanics.low), self.guard.mechanics.high)

    def _start(self, job: Job, target: float | None = None, priority: int = 0) -> None:
        self._cancel()
        if self._fault is None and not self._closed:
            self.guard.priority = priority
            self._job, self._target, self._due = job, target, 0.0
            self._wake.set()

    def _cancel(self) -> None:
        job, self._job, self._target = self._job, None, None
        if job is not None:
            try:
                job.close()
            except Exception as error:
                self._fail(error)
            self._positioner.position()  # Takes up the backlash before the direction can change.

    def _fail(self, error: Exception) -> None:
        self._job = self._target = None
        self._fault = str(error) if isinstance(error, MotorFault) else f"the driver failed: {error!r}"
        self._positioner.forget()


class Motion:
    """The `Task` that moves all axes.

    One lock covers them all, as they share enable lines and the supply. A step holds it briefly.
    """

    name = "motion"

    def __init__(self) -> None:
        self.wake = threading.Event()
        self._lock = threading.Lock()
        self._axes: list[Axis] = []

    def add(self, guard: Guard, positioner: Positioner) -> Axis:
        axis = Axis(guard, positioner, self._lock, self.wake)
        self._axes.append(axis)
        return axis

    def tick(self) -> float:
        return min((axis.tick() for axis in self._axes), default=IDLE)

    def close(self) -> None:
        for axis in self._axes:
            axis.close()
