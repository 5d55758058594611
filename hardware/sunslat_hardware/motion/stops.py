"""An axis that stops only at switches, as in Huang's three-position tracker."""

from collections.abc import Sequence
from itertools import pairwise

from sunslat_hardware.motion.drive import Job, MotorFault
from sunslat_hardware.motion.guard import Guard, Mark

_SETTLE = 0.3


class Stops:
    """Goes to the switch nearest its target. Between switches, its position is reckoned by time."""

    def __init__(self, guard: Guard, marks: Sequence[Mark], position: float | None, home: int) -> None:
        self._guard = guard
        self._marks = sorted(marks, key=lambda mark: mark.at)
        self._home = home
        self._known: tuple[float, float] | None = None
        self._coasted = False
        """It met the switch of its last move, but came to rest just beyond it."""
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
        return self.position() == wanted.at and (pressed == [wanted] or (self._coasted and not pressed))

    def home(self) -> Job:
        yield from self._find(self._home)

    def stow(self, target: float) -> Job:
        wanted = self._nearest(target)
        if self._pressed() is None and self.position() in (None, wanted.at) and not self.is_at(target):
            ends = {self._marks[0].at: -1, self._marks[-1].at: 1}
            yield from self._find(ends.get(wanted.at, self._home))
        yield from self.go(target)

    def _nearest(self, target: float) -> Mark:
        return min(self._marks, key=lambda mark: abs(mark.at - target))

    def _find(self, direction: int) -> Job:
        """Run to the next switch. An axis that lies beyond the last one finds it on the way back."""
        gap = max((after.at - before.at for before, after in pairwise(self._marks)), default=0.0)
        distance = 1.25 * gap + self._guard.mechanics.slack
        for way in (direction, -direction):
            if self._pressed() is None:
                yield from self._guard.run(way, distance, lambda: bool(self._pressed()))
        found = self._pressed()
        if found is None:
            raise MotorFault("found none of its stops: check the switches and the motor's supply")
        self._set(found.at)

    def go(self, target: float) -> Job:
        if sum(mark.switch.pressed() for mark in self._marks) > 1:
            raise MotorFault("several stops read as pressed: check their wires, and `normally`")
        wanted, position = self._nearest(target), self.position()
        if position == wanted.at and self._pressed() is None:
            return
        # Only a switch is certain: the axis may have been pushed since its last move.
        yield from self._find(self._home if position is None else 1 if wanted.at > position else -1)
        if not wanted.switch.pressed():
            yield from self._run_to(wanted)
        yield _SETTLE
        self._coasted = not wanted.switch.pressed()

    def _run_to(self, wanted: Mark) -> Job:
        position = self.position()
        assert position is not None
        direction = 1 if wanted.at > position else -1
        slack = self._guard.mechanics.slack
        # Meeting one of these means that the wanted switch is dead, or that the motor turns the wrong way.
        wrong = [
            mark
            for mark in self._marks
            if direction * (mark.at - wanted.at) > 0 or direction * (position - mark.at) > slack
        ]
        distance = 1.25 * abs(wanted.at - position) + slack
        yield from self._guard.run(
            direction, distance, lambda: any(mark.switch.pressed() for mark in (wanted, *wrong))
        )
        if not wanted.switch.pressed():
            raise MotorFault(
                f"did not reach the stop at {wanted.at:g}: check its switch, `reverse` and the motor"
            )
        self._set(wanted.at)
