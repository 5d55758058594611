"""Pins on RPi.GPIO.

It cannot give an output a pull, but it writes the registers directly, so a level outlasts the process.
"""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from gpiozero.pins.local import LocalPiFactory
from gpiozero.pins.rpigpio import RPiGPIOFactory
from RPi import GPIO

from sunslat_hardware.pins.header import HeaderPin

_PULLS = {"up": GPIO.PUD_UP, "down": GPIO.PUD_DOWN, "floating": GPIO.PUD_OFF}


class RpiGpioPin(HeaderPin):
    def _claim_input(self, pull: str) -> None:
        GPIO.setup(self._number, GPIO.IN, _PULLS[pull])

    def _claim_output(self, off: bool) -> None:
        GPIO.setup(self._number, GPIO.OUT, initial=int(off))

    def _read(self) -> bool:
        return bool(GPIO.input(self._number))

    def _write(self, level: bool) -> None:
        GPIO.output(self._number, level)

    def _enable_event_detect(self) -> None:
        # rpi-lgpio, which stands in for RPi.GPIO on recent systems, holds an input until this.
        GPIO.cleanup(self._number)
        super()._enable_event_detect()


class _Factory(RPiGPIOFactory):  # type: ignore[misc]
    def close(self) -> None:
        """Close without `GPIO.cleanup`, which would let every pin float."""
        LocalPiFactory.close(self)


def open_factory(chip: Callable[[], Path]) -> Any:
    factory = _Factory()
    factory.pin_class = partial(RpiGpioPin, chip=chip)
    return factory
