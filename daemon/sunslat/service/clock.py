"""The daemon's two clocks: the machine's, and the virtual rig's."""

import ctypes
import time
from pathlib import Path

from sunslat.config.root import Config
from sunslat.control.instant import Instant
from sunslat.weather.read import read_weather

TIME_ERROR = 5
SYNCHRONISED_FLAG = Path("/run/systemd/timesync/synchronized")


def is_synchronised() -> bool:
    """A Pi has no battery clock, and reaches time-sync.target with the time unset; so ask the kernel."""
    # A zeroed struct timex changes nothing and only asks. The buffer is larger than it is on any
    # architecture.
    adjtimex = getattr(ctypes.CDLL(None), "adjtimex", None)
    state = adjtimex(ctypes.create_string_buffer(512)) if adjtimex else -1
    return state not in (-1, TIME_ERROR) or SYNCHRONISED_FLAG.exists()


class SystemClock:
    """Once set, it stays trusted: without NTP a crystal drifts by seconds a day, and the sun moves 1° in 4
    minutes.
    """

    speed = 1.0

    def __init__(self, trusted: bool) -> None:
        self._trusted = trusted
        self._ask_at = 0.0

    def __call__(self) -> Instant:
        elapsed = time.monotonic()
        if not self._trusted and elapsed >= self._ask_at:
            self._trusted, self._ask_at = is_synchronised(), elapsed + 1
        return Instant(time.time(), elapsed, self._trusted)


class SimulatedClock:
    """Runs from `start`, at `speed` times real time."""

    def __init__(self, start: float, speed: float) -> None:
        self.speed = speed
        self._start = start
        self._began = time.monotonic()

    def __call__(self) -> Instant:
        elapsed = (time.monotonic() - self._began) * self.speed
        return Instant(self._start + elapsed, elapsed)


Clock = SystemClock | SimulatedClock


def build_clock(config: Config) -> Clock:
    simulation, site = config.simulation, config.site.build()
    start = simulation.build_start(site)
    if start is None and simulation.weather:
        start = float(read_weather(simulation.weather, site).time[0])
    if start is None and simulation.speed == 1:
        # The virtual rig's sun follows this same clock, which therefore cannot be wrong for it.
        return SystemClock(config.clock.trusted or not config.has_hardware)
    return SimulatedClock(time.time() if start is None else start, simulation.speed)
