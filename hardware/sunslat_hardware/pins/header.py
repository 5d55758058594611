"""A pin that fails to off.

gpiozero's own pins float when they are made and when they are closed, and on lgpio an output starts low. Any
of these switches some motor drivers on.

A Pi's kernel keeps an output driven after its process has ended. Under `dtparam=strict_gpiod` it lets go, and
the pull that lgpio has set holds the line off. That does not reach RPi.GPIO's pins, and rpi-lgpio's float.
From reset, the Pi pulls GPIO 0 to 8 up and the others down, with about 50 kΩ: so while it boots, only a
resistor at the driver can hold a line off.
"""

import atexit
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from gpiozero.exc import PinSetInput
from gpiozero.pins.pi import PiPin

from sunslat_hardware.board import unclaimable
from sunslat_hardware.pins.edges import Edges


class HeaderPin(PiPin):  # type: ignore[misc]
    """A gpiozero pin that is left as it was until it is made an input or an output.

    An output's first level is its off level, to which it returns when it is closed.
    """

    def __init__(self, factory: Any, info: Any, chip: Callable[[], Path]) -> None:
        super().__init__(factory, info)
        self._chip = chip
        self._off: bool | None = None
        self._pull = "floating"
        self._bounce: float | None = None
        self._edges = "both"
        self._watched: Edges | None = None
        atexit.register(self.close)

    def _claim_input(self, pull: str) -> None:
        raise NotImplementedError

    def _claim_output(self, off: bool) -> None:
        raise NotImplementedError

    def _free(self) -> None:
        """Let go of the line, without changing its pull."""

    def _read(self) -> bool:
        raise NotImplementedError

    def _write(self, level: bool) -> None:
        raise NotImplementedError

    @contextmanager
    def _claiming(self) -> Iterator[None]:
        self._off = None
        try:
            self._free()
            yield
        except Exception as error:  # lgpio and RPi.GPIO share no base class.
            raise unclaimable(self._number, error) from error

    def input_with_pull(self, pull: str) -> None:
        self.when_changed = None
        with self._claiming():
            self._claim_input(pull)
        self._pull = pull

    def output_with_state(self, state: bool) -> None:
        if self._off == state:
            self._write(state)
            return
        self.when_changed = None
        with self._claiming():
            self._claim_output(state)
        self._off = state

    def close(self) -> None:
        self.when_changed = None
        if self._off is not None:
            self._write(self._off)
            self._off = None

    def _get_function(self) -> str:
        return "input" if self._off is None else "output"

    def _set_function(self, value: str) -> None:
        if value == "input":
            self.input_with_pull(self._pull)
        elif value != "output":
            super()._set_function(value)
        elif self._off is None:
            self.output_with_state(False)

    def _get_state(self) -> bool:
        return self._watched.level() if self._watched else self._read()

    def _set_state(self, value: bool) -> None:
        if self._off is None:
            raise PinSetInput(f"GPIO {self._number} is not an output")
        self._write(bool(value))

    def _get_pull(self) -> str:
        return self._pull

    def _set_pull(self, value: str) -> None:
        self.input_with_pull(value)

    def _get_bounce(self) -> float | None:
        return self._bounce

    def _set_bounce(self, value: float | None) -> None:
        self._bounce = value

    def _get_edges(self) -> str:
        return self._edges

    def _set_edges(self, value: str) -> None:
        self._edges = value

    def _enable_event_detect(self) -> None:
        with self._claiming():
            self._watched = Edges(self._chip(), self._number, self._pull, self._bounce or 0.0, self._changed)

    def _disable_event_detect(self) -> None:
        if self._watched:
            self._watched.close()
            self._watched = None

    def _changed(self, seconds: float, level: bool) -> None:
        if self._edges in ("both", "rising" if level else "falling") and (listener := self.when_changed):
            listener(seconds, level)
