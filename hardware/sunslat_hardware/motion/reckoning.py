"""Position by counting steps or seconds from a home position."""

from collections.abc import Generator

from sunslat_hardware.motion.drive import Job, MotorFault
from sunslat_hardware.motion.guard import END_NAMES, NEAR, Guard
from sunslat_hardware.motion.servo import Servo

_SEEK_FACTOR = 1.5
"""A switch is sought for this many times the longest run, as wind or cold can slow a timed motor."""


class Reckoning:
    """A `Positioner` that counts the drive's travel from a known position.

    It homes toward `home` (-1 or +1): to the limit switch there, or else against the end of travel.
    The position is that of the load. With backlash, the load stands still while the motor crosses the gap,
    and so stays within half the backlash of the motor.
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
        # Whether it has moved since its position was last checked against an end.
        # False at the start, so that a computer that reboots all night does not home all night.
        self._drifted = False
        if position is not None:
            self._set(position, direction=0)

    def _set(self, position: float, direction: int) -> None:
        """Set the load's position, which it reached by moving in `direction`; 0 if that is unknown."""
        self._load = position
        self._offset = position + direction * self._half_gap - self._guard.drive.odometer()

    def _motor_position(self) -> float:
        """The position on the motor's side of the backlash."""
        return self._guard.drive.odometer() + self._offset

    def position(self) -> float | None:
        if self._load is not None:
            motor = self._motor_position()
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
        if self._is_pressed_unexpectedly(-1) or self._is_pressed_unexpectedly(1):
            return False
        if self._has_switch_at(target):
            return self._guard.pressed(mechanics.nearer_end(target))
        return not (self._drifted and self._stows_at_end(target))

    def stow(self, target: float) -> Job:
        """As `go`, but a pose at an end is found by its switch or stop, since the count may have drifted."""
        direction = self._mechanics.nearer_end(target)
        for each in (-1, 1):
            if self._is_pressed_unexpectedly(each):
                yield from self._meet_limit(each)
        if self._load is None and self._drifted and self._guard.pressed(direction):
            yield from self._test_switch(direction)  # It may be what caused the last fault.
        if self._stows_at_end(target) or (self._load is None and self._guard.can_find(direction)):
            yield from self._seek_end(direction)
        yield from self.go(target)
        self._drifted = self._drifted and not self._stows_at_end(target)

    def go(self, target: float) -> Job:
        if self._load is None:
            yield from self._find(target)
        if direction := (yield from self._run_to(target)):
            pushed = self._is_pressed_unexpectedly(direction)
            yield from self._meet_limit(direction)
            if pushed and (yield from self._run_to(target)):
                raise MotorFault("it runs from limit to limit: check the gearing or the times in its config")

    def _run_to(self, target: float) -> Generator[float, None, int]:
        """Run to `target` by the count. Returns the direction of a limit switch that it met, or 0."""
        position = self.position()
        assert position is not None
        if abs(target - position) <= self._guard.drive.resolution / 2:
            return 0
        direction = 1 if target > position else -1
        self._drifted = True
        distance = abs(target + direction * self._half_gap - self._motor_position())
        return direction if (yield from self._guard.run(direction, distance)) == "limit" else 0

    def home(self) -> Job:
        if self._guard.pressed(self._home):
            yield from self._test_switch(self._home)
        yield from self._seek_end(self._home)

    def _test_switch(self, direction: int) -> Job:
        """Back off a pressed limit switch, and raise MotorFault if it stays pressed."""
        if not (yield from self._leave_switch(direction)):
            name = f"limit_{END_NAMES[direction]}"
            raise MotorFault(f"{name} stays pressed: check its wire, `normally`, `reverse` and the motor")
        yield from self._guard.run(-direction, self._mechanics.slack / 5)

    def _find(self, target: float) -> Job:
        """Find an unknown position, ahead of a move to `target`."""
        yield from self.home()

    def _has_switch_at(self, target: float) -> bool:
        limit = self._mechanics.limits.get(self._mechanics.nearer_end(target))
        return limit is not None and limit.at == target

    def _stows_at_end(self, target: float) -> bool:
        """Whether a stow to `target` seeks the switch or stop there, instead of counting."""
        mechanics = self._mechanics
        is_end = target in (mechanics.low, mechanics.high)
        findable = is_end and self._guard.can_find(mechanics.nearer_end(target))
        return self._has_switch_at(target) or (self._rehome and findable)

    def _is_pressed_unexpectedly(self, direction: int) -> bool:
        """Whether a limit switch is pressed while, by the count, the axis is far from it."""
        position = self.position()
        far = position is not None and abs(position - self._mechanics.end(direction)) > self._mechanics.slack
        return far and self._guard.pressed(direction)

    def _meet_limit(self, direction: int) -> Job:
        """Correct the count by a pressed limit switch. One that is pressed unexpectedly is tested first."""
        position, end = self.position(), self._mechanics.end(direction)
        if not self._is_pressed_unexpectedly(direction):
            self._set(end, direction)
        elif (yield from self._leave_switch(direction)):
            self._set(end, -direction)  # The switch works, so the axis was pushed or has slipped.
        else:
            raise MotorFault(
                f"limit_{END_NAMES[direction]} is pressed at {position:.1f}, far from its place at {end:g}: "
                "look for an obstacle, a slipping drive or a broken wire"
            )

    def _leave_switch(self, direction: int) -> Generator[float, None, bool]:
        """Back off a switch, and return whether it is released. A broken wire reads as pressed for ever."""
        guard = self._guard
        yield from guard.run(-direction, self._mechanics.slack, lambda: not guard.pressed(direction))
        return not guard.pressed(direction)

    def _seek_end(self, direction: int) -> Job:
        """Run to the switch or stop in that direction, and set the position there.

        A known position is still counted meanwhile, so that a stow can take over at any moment.
        """
        mechanics, position = self._mechanics, self.position()
        end, has_switch = mechanics.end(direction), direction in mechanics.limits
        if has_switch:
            distance = _SEEK_FACTOR * mechanics.longest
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
        if self._is_pressed_unexpectedly(direction):
            yield from self._meet_limit(direction)
            yield from self._seek_end(direction)
        self._set(end, direction)
        self._drifted = False


class ServoReckoning(Reckoning):
    """A servo needs no homing, as a pulse width is a position. From an unknown one it jumps to its target."""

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
