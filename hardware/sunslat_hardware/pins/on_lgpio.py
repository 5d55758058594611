"""Pins on lgpio. The kernel lets go of them when the process ends, which may leave only their pull."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import lgpio
from gpiozero.pins.lgpio import LGPIOFactory

from sunslat_hardware.pins.header import HeaderPin

_PULLS = {"up": lgpio.SET_PULL_UP, "down": lgpio.SET_PULL_DOWN, "floating": lgpio.SET_PULL_NONE}
_IN_USE = 1


class LgpioPin(HeaderPin):
    def __init__(self, factory: Any, info: Any, chip: Callable[[], Path]) -> None:
        super().__init__(factory, info, chip)
        self._line = (factory._handle, self._number)
        self._claimed = False
        if lgpio.gpio_get_mode(*self._line) & _IN_USE:
            raise OSError("GPIO busy")

    def _claim_input(self, pull: str) -> None:
        lgpio.gpio_claim_input(*self._line, _PULLS[pull])
        self._claimed = True

    def _claim_output(self, off: bool) -> None:
        lgpio.gpio_claim_output(*self._line, int(off), _PULLS["up" if off else "down"])
        self._claimed = True

    def _free(self) -> None:
        if self._claimed:
            lgpio.gpio_free(*self._line)
            self._claimed = False

    def _read(self) -> bool:
        self._claimed = True  # lgpio claims a line in order to read it.
        return bool(lgpio.gpio_read(*self._line))

    def _write(self, level: bool) -> None:
        lgpio.gpio_write(*self._line, int(level))


def open_factory(number: int, chip: Callable[[], Path]) -> Any:
    factory = LGPIOFactory(chip=number)
    factory.pin_class = partial(LgpioPin, chip=chip)
    return factory
