"""A drum or linkage between a motor and its load, known from measured points.

Points never widen the motor's travel, so homing goes where it went without them. A stored position and a
fault's text have the motor's own angle, so the position survives new points.
"""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, replace

from sunslat_hardware.protocols import Motor, MotorStatus, StowingMotor

OVERREACH = 2.0
"""The most true degrees beyond an axis' limit that a stow there may go, to reach the end of the travel."""


def interpolate(at: float, given: Sequence[float], wanted: Sequence[float]) -> float:
    """Linear between the rising values `given`. Beyond them, the first and the last piece go straight on."""
    after = min(max(bisect_right(given, at), 1), len(given) - 1)
    share = (at - given[after - 1]) / (given[after] - given[after - 1])
    return (1 - share) * wanted[after - 1] + share * wanted[after]


@dataclass(frozen=True)
class MeasuredLinkage:
    """From a motor's own angle to the true one, and back."""

    points: tuple[tuple[float, float], ...]
    """Two or more of (motor's angle, true angle), both rising."""
    low: float
    high: float
    """The ends of the motor's travel, in its own angles."""

    @property
    def reach(self) -> tuple[float, float]:
        """The true angles at the ends of the travel."""
        return self.true(self.low), self.true(self.high)

    def true(self, angle: float) -> float:
        motor, true = zip(*self.points, strict=True)
        # Rounded, so that an angle comes back from `motor` as it was, and the reach can be typed.
        return round(interpolate(angle, motor, true), 2 if angle in (self.low, self.high) else 9) + 0.0

    def motor(self, angle: float) -> float:
        """Never beyond the travel, and exactly at its ends, where a stow looks for a switch or a stop."""
        lowest, highest = self.reach
        if angle <= lowest or angle >= highest:
            return self.low if angle <= lowest else self.high
        motor, true = zip(*self.points, strict=True)
        return min(max(interpolate(angle, true, motor), self.low), self.high)

    def stowed_at(self, angle: float) -> float:
        """The true angle for a stow. At a limit, that is a near end of the travel, to be checked there."""
        lowest, highest = self.reach
        if angle <= self.low and self.low - lowest <= OVERREACH:
            return min(lowest, angle)
        return max(highest, angle) if angle >= self.high and highest - self.high <= OVERREACH else angle


class LinkedMotor:
    """A `Motor` that takes and reports the true angle of its load."""

    def __init__(self, motor: Motor, linkage: MeasuredLinkage) -> None:
        self._motor, self._linkage = motor, linkage
        self._sent: dict[float, float] = {}
        """The last target, by its motor's angle. A motor that is exactly there reports exactly that."""

    def status(self) -> MotorStatus:
        status = self._motor.status()
        if (own := status.position) is None:
            return status
        return replace(status, position=self._sent.get(own, self._linkage.true(own)), before_linkage=own)

    def move_to(self, position: float) -> None:
        self._motor.move_to(self._target(position))

    def home(self) -> None:
        self._motor.home()

    def stop(self) -> None:
        self._motor.stop()

    def clear_fault(self) -> None:
        self._motor.clear_fault()

    def _target(self, position: float) -> float:
        own, (lowest, highest) = self._linkage.motor(position), self._linkage.reach
        self._sent = {own: min(max(position, lowest), highest)}
        return own


class LinkedStowingMotor(LinkedMotor):
    """The same for a `StowingMotor`."""

    _motor: StowingMotor

    def stow(self, position: float, priority: int) -> None:
        self._motor.stow(self._target(self._linkage.stowed_at(position)), priority)

    def is_at(self, position: float) -> bool:
        return self._motor.is_at(self._linkage.motor(self._linkage.stowed_at(position)))

    def assume_drift(self) -> None:
        self._motor.assume_drift()


def linked(motor: Motor, linkage: MeasuredLinkage) -> Motor:
    """The motor as seen through the linkage. It is a `StowingMotor` only if `motor` is one."""
    return (LinkedStowingMotor if isinstance(motor, StowingMotor) else LinkedMotor)(motor, linkage)
