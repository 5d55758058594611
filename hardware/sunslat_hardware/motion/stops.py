"""An axis that stops only at switches, as in Huang's three-position tracker."""

from collections.abc import Generator, Sequence
from itertools import pairwise, product

from sunslat_hardware.motion.drive import Job, MotorFault
from sunslat_hardware.motion.guard import Guard, Mark

_SETTLE = 0.3
"""Seconds for the axis to stop coasting."""
_NUDGES = 6
"""The most short runs back toward a switch that the axis has coasted past."""


class Stops:
    """A `Positioner` that goes to the switch nearest its target. Between switches, it counts the travel."""

    def __init__(self, guard: Guard, marks: Sequence[Mark], position: float | None, home: int) -> None:
        self._guard = guard
        self._marks = sorted(marks, key=lambda mark: mark.at)
        self._home = home
        # The last known position, and the odometer there.
        self._known: tuple[float, float] | None = None
        pressed = [mark.at for mark in marks if mark.switch.pressed()]
        if len(pressed) == 1:
            self._set(pressed[0])
        elif position is not None:
            self._set(position)

    def _set(self, position: float) -> None:
        self._known = (position, self._guard.drive.odometer())

    def position(self) -> float | None:
        if self._known is None:
            return None
        return self._known[0] + (self._guard.drive.odometer() - self._known[1])

    def forget(self) -> None:
        self._known = None

    def wants_homing(self) -> bool:
        return False

    def assume_drift(self) -> None:
        pass

    def _pressed(self) -> Mark | None:
        pressed = [mark for mark in self._marks if mark.switch.pressed()]
        return pressed[0] if pressed else None

    def is_at(self, target: float) -> bool:
        wanted = self._nearest(target)
        pressed = [mark for mark in self._marks if mark.switch.pressed()]
        return self.position() == wanted.at and pressed == [wanted]

    def home(self) -> Job:
        yield from self._find(self._home)

    def stow(self, target: float) -> Job:
        wanted = self._nearest(target)
        if self._pressed() is None and self.position() in (None, wanted.at):
            ends = {self._marks[0].at: -1, self._marks[-1].at: 1}
            yield from self._find(ends.get(wanted.at, self._home), nearby=self.position() is not None)
        yield from self.go(target)

    def _nearest(self, target: float) -> Mark:
        return min(self._marks, key=lambda mark: abs(mark.at - target))

    def go(self, target: float) -> Job:
        if sum(mark.switch.pressed() for mark in self._marks) > 1:
            raise MotorFault("several stops read as pressed: check their wires, and `normally`")
        wanted, position = self._nearest(target), self.position()
        if position == wanted.at and self._pressed() is None:
            return
        # Only a switch is certain: the axis may have been pushed since its last move.
        yield from self._find(self._home if position is None else 1 if wanted.at > position else -1)
        yield from self._run_to(wanted)

    def _find(self, direction: int, nearby: bool = False) -> Job:
        """Run to the next switch. An axis that lies beyond the last one finds it on the way back.

        With `nearby`, it first searches a short way to each side, for an axis that was pushed off its switch.
        """
        gap = max((after.at - before.at for before, after in pairwise(self._marks)), default=0.0)
        reaches = [self._guard.mechanics.slack] if nearby else []
        found, start = self._pressed(), self._guard.drive.odometer()
        legs = product([*reaches, self._with_margin(gap)], (direction, -direction))
        for reach, way in (*legs, (0.0, direction)):  # If it finds none, it ends where it began.
            distance = reach + way * (start - self._guard.drive.odometer())
            found = found or (yield from self._run(way, distance, self._marks))
        if found is None:
            raise MotorFault("found none of its stops: check the switches and the motor's supply")
        self._set(found.at)

    def _run_to(self, wanted: Mark) -> Job:
        position = self.position()
        assert position is not None
        if position == wanted.at:
            return
        direction = 1 if wanted.at > position else -1
        # Meeting one of these means that the wanted switch is dead, or that the motor turns the wrong way.
        wrong = [
            mark
            for mark in self._marks
            if direction * (mark.at - wanted.at) > 0
            or direction * (position - mark.at) > self._guard.mechanics.slack
        ]
        distance = self._with_margin(abs(wanted.at - position))
        if (yield from self._run(direction, distance, [wanted, *wrong])) is not wanted:
            raise MotorFault(
                f"did not reach the stop at {wanted.at:g}: check its switch, `reverse` and the motor"
            )
        self._set(wanted.at)

    def _with_margin(self, distance: float) -> float:
        return 1.25 * distance + self._guard.mechanics.slack

    def _run(
        self, direction: int, distance: float, marks: Sequence[Mark]
    ) -> Generator[float, None, Mark | None]:
        """Run `distance`, or to the first of `marks`, which it returns."""
        guard, slack = self._guard, self._guard.mechanics.slack
        met: Mark | None = None

        def meets_one() -> bool:
            nonlocal met
            met = next((mark for mark in marks if mark.switch.pressed()), None)
            return met is not None

        yield from guard.run(direction, distance, meets_one)
        if met is None and not meets_one():
            return None
        assert met
        # An axis that has coasted past the switch is nudged back, since only there can it be checked.
        for _ in range(_NUDGES):
            yield _SETTLE
            if met.switch.pressed():
                break
            yield from guard.run(-direction, slack / 10, met.switch.pressed)
        return met
