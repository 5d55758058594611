"""DC motors, linear actuators and mains blind motors: on or off, in one of two directions."""

from collections.abc import Mapping
from typing import Protocol

from sunslat_hardware.gpio import Output
from sunslat_hardware.motion.drive import Job
from sunslat_hardware.timing import Clock

_RELAY_TIME = 0.05
"""Seconds for a relay to change over and stop bouncing."""


class Bridge(Protocol):
    """The relays or H-bridge that power a DC motor in either direction."""

    def start(self, direction: int) -> Job: ...
    def stop(self) -> None: ...


class UpDown:
    """One line for each direction: two relays, or an H-bridge's two inputs."""

    def __init__(self, up: Output, down: Output) -> None:
        self._lines = {1: up, -1: down}

    def start(self, direction: int) -> Job:
        self._lines[-direction].set(False)
        yield _RELAY_TIME
        self._lines[direction].set(True)

    def stop(self) -> None:
        try:
            self._lines[1].set(False)
        finally:
            self._lines[-1].set(False)


class PowerDirection:
    """One line switches the power and one picks the direction, which changes only while the power is off."""

    def __init__(self, power: Output, direction: Output) -> None:
        self._power = power
        self._direction = direction

    def start(self, direction: int) -> Job:
        self._direction.set(direction > 0)
        yield _RELAY_TIME
        self._power.set(True)

    def stop(self) -> None:
        self._power.set(False)


class DcMotor:
    """A `Drive` whose distances are timed.

    `speeds` are degrees a second, by direction. The axis starts to move `lag` seconds after the power.
    """

    exact = False

    def __init__(self, bridge: Bridge, speeds: Mapping[int, float], lag: float, reverse: bool, clock: Clock):
        self.resolution = 0.02 * max(speeds.values())
        self._bridge = bridge
        self._speeds = speeds
        self._lag = lag
        self._sign = -1 if reverse else 1
        self._clock = clock
        self._travelled = 0.0
        # While it is powered: since when, and in which direction.
        self._running: tuple[float, int] | None = None

    def run(self, direction: int, distance: float) -> Job:
        yield from self._bridge.start(direction * self._sign)
        self._running = (self._clock.now(), direction)
        yield self._lag + distance / self._speeds[direction]

    def halt(self) -> None:
        self._bridge.stop()
        self._travelled, self._running = self.odometer(), None

    def release(self) -> None:
        self.halt()

    def odometer(self) -> float:
        """Counts the time that the motor really had, which on a busy computer is more than was asked for."""
        if self._running is None:
            return self._travelled
        since, direction = self._running
        moving = max(0.0, self._clock.now() - since - self._lag)
        return self._travelled + direction * moving * self._speeds[direction]

    def seconds(self, distance: float) -> float:
        return self._lag + distance / min(self._speeds.values())
