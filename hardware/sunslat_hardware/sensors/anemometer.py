"""A cup anemometer whose contact closes a fixed number of times a turn."""

import threading
from collections import deque

from sunslat_hardware.board import BoardError as BoardError  # Released under this path too.
from sunslat_hardware.gpio import Pin
from sunslat_hardware.protocols import SensorError
from sunslat_hardware.timing import Clock

GUST = 3.0
"""Seconds over which the speed is averaged: a gust as weather services define it."""
BOUNCE = 0.001
"""Seconds for which the contact must stay closed, or open, to count as that."""


class Anemometer:
    """The wind speed in m/s, which is `factor` for one pulse a second.

    After `silent_after` seconds without a pulse, the sensor counts as failed.
    """

    def __init__(self, name: str, pin: Pin, factor: float, silent_after: float, clock: Clock) -> None:
        self._name = name
        self._pin = pin
        self._factor = factor
        self._silent_after = silent_after
        self._clock = clock
        self._lock = threading.Lock()
        self._pulses: deque[float] = deque(maxlen=10_000)
        self._last = clock.now()
        self._has_turned = False
        pin.input_with_pull("up")
        pin.bounce = BOUNCE
        pin.edges = "falling"
        pin.when_changed = self._count

    def _count(self, _ticks: float, _state: int) -> None:
        with self._lock:
            self._last = self._clock.now()
            self._has_turned = True
            self._pulses.append(self._last)

    def silence(self) -> float:
        """Seconds since the last pulse, including those given to `resume`."""
        with self._lock:
            return self._clock.now() - self._last

    def resume(self, silence: float) -> None:
        """Count `silence` seconds from before a restart, unless there has been a pulse since."""
        with self._lock:
            if not self._has_turned:
                self._last = self._clock.now() - silence

    def read(self) -> float:
        with self._lock:
            now = self._clock.now()
            while self._pulses and self._pulses[0] <= now - GUST:
                self._pulses.popleft()
            # A cut wire looks like a calm, and only its length tells them apart.
            if now - self._last > self._silent_after:
                hours = (now - self._last) / 3600
                raise SensorError(f"{self._name}: no pulse for {hours:.1f} h: check its cups and wires")
            return len(self._pulses) / GUST * self._factor

    def close(self) -> None:
        self._pin.when_changed = None
