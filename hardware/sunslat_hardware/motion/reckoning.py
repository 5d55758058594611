"""Position by counting steps or seconds from a home position."""

from collections.abc import Generator

from sunslat_hardware.motion.drive import Job, MotorFault
from sunslat_hardware.motion.guard import END_NAMES, NEAR, Guard
from sunslat_hardware.motion.servo import Servo

_UNDER_LOAD = 1.5
"""How much longer than its nominal time the way to a switch may take, against the wind or in the cold."""


class Reckoning:
    """Homes toward `home` (-1 or +1): to the limit switch there, or else against the end of travel.

    With backlash the load stands still while the motor crosses the gap: it stays within half of it.
    """

    def __init__(self, guard: Guard, position: float | None, home: int = -1, rehome: bool = True) -> None:
        self._guard = guard
        self._mechanics = guard.mechanics
        self._home = home
        self._rehome = rehome
        self._half_gap = guard.mechanics.backlash / 2
        self._load: float | None = None
        self._offset = 0.0
        self._seeking = 0
        """The direction of the end that it is looking for, which the axis cannot pass."""
        # False at the start, so that a computer that reboots all night does not home all night.
        self._drifted = False
        if position is not None:
            self._set(position, direction=0)

    def _set(self, position: float, direction: int) -> None:
        self._load = position
        self._offset = position + direction * self._half_gap - self._guard.drive.odometer()

    def _motor(self) -> float:
        return self._guard.drive.odometer() + self._offset

    def position(self) -> float | None:
        if self._load is not None:
            motor = self._motor()
            self._load = min(max(self._load, motor - self._half_gap), motor + self._half_gap)
            if self._seeking * (self._load - self._mechanics.end(self._seeking)) > 0:
                self._set(self._mechanics.end(self._seeking), self._seeking)
        return self._load

    def forget(self) -> None:
        self._load, self._drifted = None, True

    def wants_homing(self) -> bool:
        return self._load is None or (self._rehome and self._drifted)

    def assume_drift(self) -> None:
        self._drifted = True

    def is_at(self, target: float) -> bool:
        position, mechanics = self.position(), self._mechanics
        if position is None or abs(position - target) > self._guard.drive.resolution + NEAR:
            return False
        if self._is_pressed_afar(-1) or self._is_pressed_afar(1):
            return False
        if self._has_switch_at(target):
            return self._guard.pressed(mechanics.nearer_end(target))
        return not (self._drifted and self._goes_by_end(target))

    def stow(self, target: float) -> Job:
        """A pose at an end is found by that end's switch or stop, and not by the count, which may drift."""
        direction = self._mechanics.nearer_end(target)
        for each in (-1, 1):
            if self._is_pressed_afar(each):
                yield from self._meet_limit(each)
        if self._load is None and self._drifted and self._guard.pressed(direction):
            yield from self._test_switch(direction)  # It may be what caused the last fault.
        if self._goes_by_end(target) or (self._load is None and self._guard.can_find(direction)):
            yield from self._seek_end(direction)
        yield from self.go(target)
        self._drifted = self._drifted and not self._goes_by_end(target)

    def go(self, target: float) -> Job:
        if self._load is None:
            yield from self._find(target)
        if direction := (yield from self._run_to(target)):
            pushed = self._is_pressed_afar(direction)
            yield from self._meet_limit(direction)
            if pushed and (yield from self._run_to(target)):
                raise MotorFault("it runs from limit to limit: check the gearing or the times in its config")

    def _run_to(self, target: float) -> Generator[float, None, int]:
        """The direction of the limit switch that it met, or 0."""
        position = self.position()
        assert position is not None
        if abs(target - position) <= self._guard.drive.resolution / 2:
            return 0
        direction = 1 if target > position else -1
        self._drifted = True
        distance = abs(target + direction * self._half_gap - self._motor())
        return direction if (yield from self._guard.run(direction, distance)) == "limit" else 0

    def home(self) -> Job:
        if self._guard.pressed(self._home):
            yield from self._test_switch(self._home)
        yield from self._seek_end(self._home)

    def _test_switch(self, direction: int) -> Job:
        if not (yield from self._leave_switch(direction)):
            name = f"limit_{END_NAMES[direction]}"
            raise MotorFault(f"{name} stays pressed: check its wire, `normally`, `reverse` and the motor")
        yield from self._guard.run(-direction, self._mechanics.slack / 5)

    def _find(self, target: float) -> Job:
        yield from self.home()

    def _has_switch_at(self, target: float) -> bool:
        limit = self._mechanics.limits.get(self._mechanics.nearer_end(target))
        return limit is not None and limit.at == target

    def _goes_by_end(self, target: float) -> bool:
        """Whether a stow to `target` goes by the end there, and not by counting."""
        mechanics = self._mechanics
        is_end = target in (mechanics.low, mechanics.high)
        findable = is_end and self._guard.can_find(mechanics.nearer_end(target))
        return self._has_switch_at(target) or (self._rehome and findable)

    def _is_pressed_afar(self, direction: int) -> bool:
        """Whether a limit switch is pressed while, by the count, the axis is far from it."""
        position = self.position()
        far = position is not None and abs(position - self._mechanics.end(direction)) > self._mechanics.slack
        return far and self._guard.pressed(direction)

    def _meet_limit(self, direction: int) -> Job:
        position, end = self.position(), self._mechanics.end(direction)
        if not self._is_pressed_afar(direction):
            self._set(end, direction)
        elif (yield from self._leave_switch(direction)):
            self._set(end, -direction)  # The switch works, so the axis was pushed or has slipped.
        else:
            raise MotorFault(
                f"limit_{END_NAMES[direction]} is pressed at {position:.1f}, far from its place at {end:g}: "
                "look for an obstacle, a slipping drive or a broken wire"
            )

    def _leave_switch(self, direction: int) -> Generator[float, None, bool]:
        """Whether the switch lets go, which shows that it works: a broken wire reads as pressed too."""
        guard = self._guard
        yield from guard.run(-direction, self._mechanics.slack, lambda: not guard.pressed(direction))
        return not guard.pressed(direction)

    def _seek_end(self, direction: int) -> Job:
        """A known position is counted on meanwhile, so that a stow can take over at any moment."""
        mechanics, position = self._mechanics, self.position()
        end, has_switch = mechanics.end(direction), direction in mechanics.limits
        if has_switch:
            distance = _UNDER_LOAD * mechanics.longest
        else:
            distance = mechanics.longest if position is None else abs(end - position) + mechanics.slack
        self._seeking, self._drifted = direction, True
        try:
            ending = yield from self._guard.run(direction, distance)
        finally:
            self.position()
            self._seeking = 0
        if has_switch and ending != "limit":
            raise MotorFault(
                f"homing did not reach limit_{END_NAMES[direction]}: "
                "check the switch, `reverse` and the motor's supply"
            )
        if self._is_pressed_afar(direction):
            yield from self._meet_limit(direction)
            yield from self._seek_end(direction)
        self._set(end, direction)
        self._drifted = False


class ServoReckoning(Reckoning):
    """A pulse width is a position, so a servo needs no homing. When lost, it jumps to its target."""

    def __init__(self, guard: Guard, servo: Servo, position: float | None) -> None:
        self._servo = servo
        if position is not None:
            servo.assume(position, jump=False)
        super().__init__(guard, position)

    def wants_homing(self) -> bool:
        return False

    def is_at(self, target: float) -> bool:
        position = self.position()
        return position is not None and abs(position - target) <= self._servo.resolution + NEAR

    def stow(self, target: float) -> Job:
        return self.go(target)

    def _find(self, target: float) -> Job:
        self._servo.assume(target, jump=True)
        yield from self._guard.run(1, 0.0)
        self._set(target, direction=0)
