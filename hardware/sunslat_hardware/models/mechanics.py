"""Motors that watch their pins, and the shaft that they turn. Angles are the axis' true degrees."""

import math
from collections.abc import Callable, Sequence

from sunslat_hardware.models.board import WiredPin
from sunslat_hardware.timing import Clock


class Shaft:
    """A load behind a gear with backlash, between end stops. Narrow `ends` to put an obstacle in its way."""

    def __init__(self, angle: float, ends: tuple[float, float], backlash: float = 0.0) -> None:
        self.ends = ends
        self.catch_up: Callable[[], None] = lambda: None
        self._angle = angle
        self._motor = angle
        self._half_gap = backlash / 2

    @property
    def angle(self) -> float:
        self.catch_up()
        return self._angle

    def turn(self, degrees: float) -> None:
        low, high = self.ends[0] - self._half_gap, self.ends[1] + self._half_gap
        self._motor = min(max(self._motor + degrees, low), high)
        self._angle = min(max(self._angle, self._motor - self._half_gap), self._motor + self._half_gap)

    def add_switch(self, pin: WiredPin, low: float, high: float, normally_closed: bool) -> None:
        """A contact to ground that is pressed from `low` to `high`."""
        pin.source = lambda: (low <= self.angle <= high) == normally_closed


class StepDirModel:
    """A stepper that turns the shaft by `degrees` at each rising edge of STEP, while `enabled`."""

    def __init__(
        self, shaft: Shaft, step: WiredPin, direction: WiredPin, enabled: Callable[[], bool], degrees: float
    ) -> None:
        self.on_step: Callable[[], None] = lambda: None
        was_high = False

        def changed() -> None:
            nonlocal was_high
            if step.state and not was_high and enabled():
                shaft.turn(degrees if direction.state else -degrees)
                self.on_step()
            was_high = step.state

        step.watchers.append(changed)


class CoilsModel:
    """The rotor faces the field of four coils, a quarter of a cycle apart. `degrees` is a half step."""

    def __init__(self, shaft: Shaft, coils: Sequence[WiredPin], degrees: float) -> None:
        rotor = 0

        def changed() -> None:
            nonlocal rotor
            a, b, c, d = (pin.driven(True) for pin in coils)
            if a - c or b - d:
                field = round(math.atan2(b - d, a - c) / (math.pi / 4))
                half_steps = (field - rotor + 4) % 8 - 4
                # Across more than a full step it has too little torque to follow.
                if abs(half_steps) <= 2:
                    shaft.turn(half_steps * degrees)
                    rotor = field

        for pin in coils:
            pin.watchers.append(changed)


class DcModel:
    """A DC motor that turns the shaft while `polarity`, read from the pins, is +1 or -1.

    It starts after `lag` seconds, and runs on for up to `coast`. `runs` has each (start, end, polarity).
    """

    def __init__(
        self,
        shaft: Shaft,
        pins: Sequence[WiredPin],
        polarity: Callable[[], int],
        speeds: dict[int, float],
        clock: Clock,
        lag: float = 0.0,
        coast: float = 0.0,
    ) -> None:
        self.polarity = 0
        self.runs: list[tuple[float, float, int]] = []
        began = counted = 0.0

        def catch_up() -> None:
            nonlocal counted
            if self.polarity and clock.now() > counted:
                shaft.turn(speeds[self.polarity] * (clock.now() - counted))
                counted = clock.now()

        def changed() -> None:
            nonlocal began, counted
            catch_up()
            if polarity() != self.polarity:
                if self.polarity:
                    self.runs.append((began, clock.now(), self.polarity))
                    shaft.turn(speeds[self.polarity] * min(coast, max(0.0, clock.now() - began - lag)))
                self.polarity, began, counted = polarity(), clock.now(), clock.now() + lag

        shaft.catch_up = catch_up
        for pin in pins:
            pin.watchers.append(changed)
