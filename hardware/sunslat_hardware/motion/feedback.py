"""Position from an encoder or a potentiometer on the axis."""

import math
from collections.abc import Generator
from contextlib import suppress
from functools import partial

from sunslat_hardware.motion.drive import Job, MotorFault
from sunslat_hardware.motion.guard import END_NAMES, NEAR, Guard
from sunslat_hardware.protocols import Sensor, SensorError

POLL = 0.025
MAX_AGE = 0.25
"""A motor runs no longer than this without a reading."""

_ATTEMPTS = 3
_SETTLE = 0.3
_DROPOUT = 3.0
_PATIENCE = 6.0
_STALL_TIME = 0.5
"""Seconds of running that a stall takes at least, since a reading may be `MAX_AGE` old."""
_OUTAGES = 5


class _NoPosition(MotorFault):
    """The sensor has failed. The motor may be sound."""


class Feedback:
    """It has stalled once the motor has turned `stall` degrees, beyond its backlash, and the axis has not."""

    def __init__(self, guard: Guard, sensor: Sensor[float], tolerance: float, stall: float) -> None:
        self._guard = guard
        self._sensor = sensor
        self._tolerance = tolerance
        self._stall = stall + guard.mechanics.backlash
        self._shown: float | None = None
        self._shown_at = 0.0
        self._coast = 0.0
        self._direction = 0
        # The position and the odometer when the axis last made headway. It outlasts a move, so that many
        # short moves against an obstacle add up to a stall.
        self._headway = (0.0, 0.0)

    def position(self) -> float | None:
        try:
            reading = self._sensor.read()
        except SensorError:
            # The motor is off while the sensor is silent, so the last position holds through a dropout.
            return self._shown if self._guard.clock.now() - self._shown_at < _DROPOUT else None
        self._shown_at = self._guard.clock.now()
        # The last digit flickers, which is no news.
        if self._shown is None or abs(reading - self._shown) > self._tolerance / 2:
            self._shown = reading
        return self._shown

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
        """A silent sensor is no fault here, as the stow must go on when it returns.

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
            self._shown, self._shown_at = target, -math.inf  # Not to be reported, but not to run again.

    def _is_near(self, target: float) -> bool:
        """By the last reading, however old."""
        return self._shown is not None and abs(self._shown - target) <= self._tolerance + NEAR

    def go(self, target: float) -> Job:
        """Ends after a few tries even if it is still off, rather than hunt for ever."""
        guard = self._guard
        attempts = outages = 0
        position = self._shown = yield from self._reading()
        while abs(target - position) > self._tolerance and attempts < _ATTEMPTS:
            direction = 1 if target > position else -1
            if direction != self._direction:
                self._direction = direction
                self._headway = (position, guard.drive.odometer())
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
                before, position = position, (yield from self._reading())
                outages = 0 if direction * (position - before) > self._tolerance else outages + 1
                if outages > _OUTAGES:
                    raise _NoPosition(f"the position sensor keeps dropping out: {error}") from error
                self._shown = position
                continue
            attempts += 1
            yield _SETTLE
            position = self._shown = yield from self._reading()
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
        drive = self._guard.drive
        position, odometer = self._sensor.read(), drive.odometer()
        last_position, last_odometer = self._headway
        gained, turned = self._direction * (position - last_position), abs(odometer - last_odometer)
        if gained > self._tolerance:
            self._headway = (position, odometer)
        elif gained < -2 * self._tolerance:
            # Pushed back, so headway counts from here. A motor that turns the wrong way still makes none.
            self._headway = (position, last_odometer)
        elif turned > self._stall and drive.seconds(turned) - drive.seconds(0) > _STALL_TIME:
            if abs(target - position) <= self._tolerance:
                return True  # An end stop, and near enough.
            raise MotorFault(
                f"stalled at {position:.1f}: look for an obstacle or ice, and check the supply and `reverse`"
            )
        return self._direction * (position - aim) >= 0

    def _reading(self) -> Generator[float, None, float]:
        deadline = self._guard.clock.now() + _PATIENCE
        while True:
            try:
                return self._sensor.read()
            except SensorError as error:
                if self._guard.clock.now() > deadline:
                    raise _NoPosition(f"no position: {error}") from error
            yield POLL
