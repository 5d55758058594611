"""Outputs and switches on gpiozero's pins.

gpiozero's devices let their pin float when they are collected, which enables some stepper drivers. Its pins,
used directly, stay at the off level.
"""

from typing import Any, TypeAlias

Pin: TypeAlias = Any
"""A gpiozero.Pin. The library has no type annotations."""


class Output:
    """An on/off line that starts off.

    A pin from the `Board` is also pulled toward off, and goes off when the process ends.
    """

    def __init__(self, pin: Pin, active_high: bool = True) -> None:
        self._pin = pin
        self._active_high = active_high
        pin.output_with_state(not active_high)

    def set(self, on: bool) -> None:
        self._pin.state = on == self._active_high


class Switch:
    """A contact between a pin and ground. If it is normally closed, a broken wire reads as pressed."""

    def __init__(self, pin: Pin, normally_closed: bool) -> None:
        self._pin = pin
        self._normally_closed = normally_closed
        pin.input_with_pull("up")

    def pressed(self) -> bool:
        return bool(self._pin.state) == self._normally_closed

    def read(self) -> float:
        return float(self.pressed())
