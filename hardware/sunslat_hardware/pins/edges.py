"""A line's edges, straight from the kernel and debounced by its timestamps.

lgpio polls a watched pin 2000 times a second, and RPi.GPIO cannot watch one on recent kernels.
"""

import fcntl
import os
import select
import struct
import threading
from collections.abc import Callable
from pathlib import Path

# From linux/gpio.h, version 2.
_GET_LINE, _GET_VALUES = 0xC250B407, 0xC010B40E
_REQUEST = struct.Struct("=I252x32sQ264xII20xi")  # Offset, consumer, flags, lines, queue length and file.
_VALUES = struct.Struct("=QQ")  # Bits and mask.
_EVENT = struct.Struct("=QI36x")  # Nanoseconds and kind.
_INPUT, _BOTH_EDGES, _RISING = 0x04, 0x30, 1
_PULLS = {"up": 0x100, "down": 0x200, "floating": 0x400}
_QUEUE = 1024

_SETTLE_TIMEOUT = 0.05
"""Seconds after which a level counts without a later edge to show how long it lasted."""


class Edges:
    """Calls `changed(seconds, level)`, on its own thread, for each new level that lasts `bounce` seconds."""

    def __init__(
        self, chip: Path, line: int, pull: str, bounce: float, changed: Callable[[float, bool], None]
    ) -> None:
        flags = _INPUT | _BOTH_EDGES | _PULLS[pull]
        with chip.open("rb", buffering=0) as file:
            answer = fcntl.ioctl(file, _GET_LINE, _REQUEST.pack(line, b"sunslat", flags, 1, _QUEUE, 0))
        self._line: int = _REQUEST.unpack(answer)[-1]
        self._closing = os.eventfd(0)
        self._bounce = bounce
        self._changed = changed
        self._settled = self._latest = self.level()
        self._since = 0.0
        self._thread = threading.Thread(target=self._watch, name=f"GPIO {line}", daemon=True)
        self._thread.start()

    def level(self) -> bool:
        return bool(_VALUES.unpack(fcntl.ioctl(self._line, _GET_VALUES, _VALUES.pack(0, 1)))[0])

    def close(self) -> None:
        os.eventfd_write(self._closing, 1)
        self._thread.join()
        os.close(self._line)
        os.close(self._closing)

    def _watch(self) -> None:
        while True:
            wait = None if self._latest == self._settled else max(_SETTLE_TIMEOUT, self._bounce)
            ready, _, _ = select.select([self._line, self._closing], [], [], wait)
            if self._closing in ready:
                return
            if not ready:
                self._settle()
                continue
            for nanoseconds, kind in _EVENT.iter_unpack(os.read(self._line, _QUEUE * _EVENT.size)):
                if nanoseconds / 1e9 - self._since >= self._bounce:
                    self._settle()
                self._latest, self._since = kind == _RISING, nanoseconds / 1e9

    def _settle(self) -> None:
        if self._latest != self._settled:
            self._settled = self._latest
            self._changed(self._since, self._settled)
