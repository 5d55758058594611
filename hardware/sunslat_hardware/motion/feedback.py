"""Position from an encoder or a potentiometer on the axis."""

import math
from collections.abc import Generator
from contextlib import suppress
from functools import partial

from sunslat_hardware.motion.drive import Job, MotorFault
from sunslat_hardware.motion.guard import END_NAMES, NEAR, Guard
from sunslat_hardware.protocols import Sensor, SensorError

POLL = 0.025
"""Seconds between readings of the sensor."""
MAX_AGE = 0.25
"""Seconds for which a reading is valid. A motor runs no longer than this without a new one."""

_MAX_ATTEMPTS = 3
"""The most runs that one move makes to get within the tolerance."""
_SETTLE = 0.3
"""Seconds for the axis to come to rest before its position is judged."""
_HOLD_POSITION = 3.0
"""Seconds for which the last position is still reported while the sensor is silent."""
_SENSOR_TIMEOUT = 6.0
"""Seconds that a move waits for a reading before that is a fault."""
_STALL_TIME = 0.5
"""Seconds of running that a stall takes at least, since a reading may be `MAX_AGE` old."""
_MAX_OUTAGES = 5
"""The most dropouts in a row, with no progress between them, that a move survives."""


class _NoPosition(MotorFault):
    """The sensor has failed. The motor may be sound."""


class Feedback:
    """A `Positioner` that runs the motor until the sensor is within `tolerance` of the target.

    The axis has stalled once the motor has turned `stall` degrees, beyond its backlash, without moving it.
    """

    def __init__(self, guard: Guard, sensor: Sensor[float], tolerance: float, stall: float) -> None:
        self._guard = guard
        self._sensor = sensor
        self._tolerance = tolerance
        self._stall = stall + guard.mechanics.backlash
        self._reported: float | None = None
        self._read_at = 0.0
        self._coast = 0.0
        self._direction = 0
        # The position and the odometer when the axis last made progress. It outlasts a move, so that many
        # short moves against an obstacle add up to a stall.
        self._progress = (0.0, 0.0)

    def position(self) -> float | None:
        try:
            reading = self._sensor.read()
        except SensorError:
            # The motor is off while the sensor is silent, so the last position holds through a dropout.
            return self._reported if self._guard.clock.now() - self._read_at < _HOLD_POSITION else None
        self._read_at = self._guard.clock.now()
        # Ignore the flicker of the last digit.
        if self._reported is None or abs(reading - self._reported) > self._tolerance / 2:
            self._reported = reading
        return self._reported

    def forget(self) -> None:
        self._direction = 0

    def wants_homing(self) -> bool:
        return False

    def assume_drift(self) -> None:
        pass

    def home(self) -> Job:
        yield from ()

    def is_at(self, target: float) -> bool:
        return self.position() is not None and self._is_near(target)

    def stow(self, target: float) -> Job:
        """As `go`, but a silent sensor is no fault, since the stow must go on when it returns.

        Meanwhile the axis is run once to the end, if its pose is close to one with a switch or a stop.
        """
        mechanics, position = self._guard.mechanics, self.position()
        direction = mechanics.nearer_end(target)
        is_close = min(target - mechanics.low, mechanics.high - target) <= mechanics.slack
        can_run_blind = is_close and self._guard.can_find(direction) and not self._is_near(target)
        with suppress(_NoPosition):
            if position is not None or not can_run_blind:
                yield from self.go(target)
                return
        if can_run_blind:
            yield from self._guard.run(direction, mechanics.longest)
            # Too old to be reported as the position, but it keeps the next stow from running blind again.
            self._reported, self._read_at = target, -math.inf

    def _is_near(self, target: float) -> bool:
        """Whether the last reading, however old, is at `target`."""
        return self._reported is not None and abs(self._reported - target) <= self._tolerance + NEAR

    def go(self, target: float) -> Job:
        """Move to `target`. It ends after a few runs even if it is still off, rather than hunt for ever."""
        guard = self._guard
        attempts = outages = 0
        position = self._reported = yield from self._await_reading()
        while abs(target - position) > self._tolerance and attempts < _MAX_ATTEMPTS:
            direction = 1 if target > position else -1
            if direction != self._direction:
                self._direction = direction
                self._progress = (position, guard.drive.odometer())
            distance = abs(target - position)
            # An inexact motor runs until the sensor says that it is there, less what it coasted last time.
            aim = target - direction * min(self._coast, distance / 2)
            distance = (
                distance + guard.mechanics.backlash if guard.drive.exact else 1.5 * distance + self._stall
            )
            try:
                ending = yield from guard.run(direction, distance, partial(self._passed, aim, target))
            except SensorError as error:
                # The motor is off. Another chip may only be holding the bus up, so wait for the next reading.
                before, position = position, (yield from self._await_reading())
                outages = 0 if direction * (position - before) > self._tolerance else outages + 1
                if outages > _MAX_OUTAGES:
                    raise _NoPosition(f"the position sensor keeps dropping out: {error}") from error
                self._reported = position
                continue
            attempts += 1
            yield _SETTLE
            position = self._reported = yield from self._await_reading()
            if abs(target - position) <= self._tolerance:
                self._direction = 0  # Pressing on an end stop must not count against the next move.
            if ending == "until":
                self._coast = max(0.0, direction * (position - aim))
            if ending == "limit":
                if abs(position - guard.mechanics.end(direction)) > guard.mechanics.slack:
                    raise MotorFault(
                        f"limit_{END_NAMES[direction]} is pressed at {position:.1f}, far from its place: "
                        "look for an obstacle, a loose sensor or a broken wire"
                    )
                return

    def _passed(self, aim: float, target: float) -> bool:
        """Whether the run should end, as the axis has reached `aim`. Raises MotorFault on a stall."""
        drive = self._guard.drive
        position, odometer = self._sensor.read(), drive.odometer()
        last_position, last_odometer = self._progress
        gained, turned = self._direction * (position - last_position), abs(odometer - last_odometer)
        if gained > self._tolerance:
            self._progress = (position, odometer)
        elif gained < -2 * self._tolerance:
            # Pushed back, so progress counts from here. A motor that turns the wrong way still makes none.
            self._progress = (position, last_odometer)
        elif turned > self._stall and drive.seconds(turned) - drive.seconds(0) > _STALL_TIME:
            if abs(target - position) <= self._tolerance:
                return True  # An end stop, and near enough.
            raise MotorFault(
                f"stalled at {position:.1f}: look for an obstacle or ice, and check the supply and `reverse`"
            )
        return self._direction * (position - aim) >= 0

    def _await_reading(self) -> Generator[float, None, float]:
        """Wait for a reading, and return it."""
        deadline = self._guard.clock.now() + _SENSOR_TIMEOUT
        while True:
            try:
                return self._sensor.read()
            except SensorError as error:
                if self._guard.clock.now() > deadline:
                    raise _NoPosition(f"no position: {error}") from error
            yield POLL
