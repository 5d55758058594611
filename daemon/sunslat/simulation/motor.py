"""A simulated motor with a finite speed, homing, a zero error and backlash."""

import math
import threading
from collections.abc import Callable

from sunslat_hardware.protocols import MotorStatus

SPEED = 10.0
"""Degrees a second, or percent a second for a lift."""
HOMING_SECONDS = 5.0


class VirtualMotor:
    """A simulated `Motor`. It has no thread: each call advances the move to `clock`, which counts seconds.

    Without a `position` it does not know where it is, and its first move begins by homing to `home`.
    `backlash` is the gears' whole play, in degrees. `bend` gives the degrees that a drum or a linkage adds
    to each angle of the gears.
    """

    def __init__(
        self,
        clock: Callable[[], float],
        position: float | None,
        *,
        home: float,
        error: float = 0.0,
        backlash: float = 0.0,
        bend: Callable[[float], float] = lambda angle: 0.0,
    ) -> None:
        self.error = error
        """True minus reported angle. Change it to simulate a slipped coupling."""
        self._clock, self._backlash, self._bend = clock, backlash, bend
        self._lock = threading.Lock()
        self._known = position is not None
        self._at = self._target = self._shaft = home if position is None else position
        self._homing_ends: float | None = None
        self._updated = clock()
        self._fault: str | None = None

    def status(self) -> MotorStatus:
        with self._lock:
            self._advance()
            moving = self._homing_ends is not None or self._at != self._target
            return MotorStatus(self._at if self._known else None, moving, self._fault)

    def move_to(self, position: float) -> None:
        with self._lock:
            self._advance()
            if not self._fault:
                self._target = position
                self._start_homing()

    def home(self) -> None:
        with self._lock:
            self._advance()
            if not self._fault:
                self._start_homing()

    def stop(self) -> None:
        with self._lock:
            self._advance()
            self._target, self._homing_ends = self._at, None

    def clear_fault(self) -> None:
        self._fault = None

    def jam(self, cause: str = "stalled") -> None:
        """Halt with a latched fault."""
        self._fault = cause
        self.stop()

    def true_angle(self) -> float:
        """Where the shaft really is, with the zero error, the bend and the backlash."""
        with self._lock:
            self._advance()
            return self.true_angle_at(self._shaft)

    def true_angle_at(self, position: float) -> float:
        """Where the shaft is at a reported `position`, in the middle of the play."""
        return position + self._bend(position) + self.error

    def _start_homing(self) -> None:
        if not self._known and self._homing_ends is None:
            self._homing_ends = self._updated + HOMING_SECONDS

    def _advance(self) -> None:
        since, self._updated = self._updated, max(self._clock(), self._updated)
        if self._homing_ends is not None:
            if self._updated < self._homing_ends:
                return
            since, self._homing_ends, self._known = self._homing_ends, None, True
        if self._at == self._target:
            return
        gap, reach = self._target - self._at, SPEED * (self._updated - since)
        self._at = self._target if abs(gap) <= reach else self._at + math.copysign(reach, gap)
        # The shaft stays where it is until the gears have taken up their play.
        play = self._backlash / 2
        self._shaft = min(max(self._shaft, self._at - play), self._at + play)
