"""Stepper motors, behind a STEP/DIR driver or with their four coils on pins."""

import math
import time
from collections.abc import Sequence
from typing import Protocol

from sunslat_hardware.gpio import Output
from sunslat_hardware.motion.drive import Job
from sunslat_hardware.timing import Clock

_PULSE = 2e-6
"""The width of a STEP pulse in seconds. A DRV8825 needs 1.9 µs, an A4988 1 µs."""
_WAKE = 0.002
"""Seconds before the first step, for the set-up of DIR and the 1.7 ms that a DRV8825 takes to wake."""
_SETTLE = 0.03
"""Seconds after the last step. The rotor rings, and would slip if it were released at once."""
_LATE = 0.02
"""A step that is this many seconds late restarts the ramp."""


class Steps(Protocol):
    """The pins that make a motor take one step."""

    def begin(self, direction: int) -> None: ...
    def step(self, direction: int) -> None: ...
    def release(self) -> None: ...


class StepDir:
    """The STEP and DIR lines of a driver such as the A4988."""

    def __init__(self, step: Output, direction: Output) -> None:
        self._step = step
        self._direction = direction

    def begin(self, direction: int) -> None:
        self._direction.set(direction > 0)

    def step(self, direction: int) -> None:
        self._step.set(True)
        # Far too short to sleep for.
        end = time.perf_counter() + _PULSE
        while time.perf_counter() < end:
            pass
        self._step.set(False)

    def release(self) -> None:
        """Only the enable line can cut such a driver's current."""
        self._step.set(False)


class FourCoils:
    """Four coils on pins, in half steps: one coil, then it and the next, and so on."""

    def __init__(self, coils: Sequence[Output]) -> None:
        self._coils = coils
        self._phase = 0

    def begin(self, direction: int) -> None:
        self.step(0)

    def step(self, direction: int) -> None:
        self._phase = (self._phase + direction) % 8
        live = {self._phase // 2, (self._phase + 1) // 2 % 4}
        for number, coil in enumerate(self._coils):
            coil.set(number in live)

    def release(self) -> None:
        for coil in self._coils:
            coil.set(False)


class Stepper:
    """A `Drive` that ramps up and down. `speed` is in °/s, and `acceleration` in °/s².

    `steps_per_degree` is negative for a motor that is mounted backwards.
    """

    exact = True

    def __init__(
        self, steps: Steps, steps_per_degree: float, speed: float, acceleration: float, clock: Clock
    ):
        self.resolution = 1 / abs(steps_per_degree)
        self._steps = steps
        self._sign = 1 if steps_per_degree > 0 else -1
        self._speed = speed
        self._acceleration = acceleration
        self._clock = clock
        self._count = 0

    def run(self, direction: int, distance: float) -> Job:
        self._steps.begin(direction * self._sign)
        yield _WAKE
        gain = 2 * self._acceleration * self.resolution  # v² grows by 2·a·s.
        speed = 0.0
        for left in range(round(distance / self.resolution), 0, -1):
            speed = min(self._speed, math.sqrt(speed**2 + gain), math.sqrt(gain * left))
            due = self._clock.now() + self.resolution / speed
            yield self.resolution / speed
            # Linux may run us late. Catching up would lose steps, and so would full speed from a standstill.
            if self._clock.now() - due > _LATE:
                speed = 0.0
            self._steps.step(direction * self._sign)
            self._count += direction
        yield _SETTLE

    def halt(self) -> None:
        """Without further steps it stands still."""

    def release(self) -> None:
        self._steps.release()

    def odometer(self) -> float:
        return self._count * self.resolution

    def seconds(self, distance: float) -> float:
        return distance / self._speed + self._speed / self._acceleration
