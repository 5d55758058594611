"""The daemon's clock: the system's, or a simulated one with its own start and speed."""

import ctypes
import time
from pathlib import Path

from sunslat.config.root import Config
from sunslat.control.instant import Instant

TIME_ERROR = 5
"""What adjtimex(2) returns while the clock is not synchronised."""
SYNCHRONISED_FLAG = Path("/run/systemd/timesync/synchronized")
"""systemd-timesyncd creates this file once it has set the clock."""


def is_synchronised() -> bool:
    """Whether the kernel or systemd-timesyncd reports the system clock as synchronised.

    Starting after time-sync.target proves nothing: a Pi has no battery clock, and reaches that target with
    the time unset.
    """
    # With a zeroed struct timex, the call only reads. The buffer exceeds that struct on every architecture.
    adjtimex = getattr(ctypes.CDLL(None), "adjtimex", None)
    state = adjtimex(ctypes.create_string_buffer(512)) if adjtimex else -1
    return state not in (-1, TIME_ERROR) or SYNCHRONISED_FLAG.exists()


class SystemClock:
    """Real time. Unless `trusted` from the start, it is trusted from when it is first found synchronised.

    It then stays trusted: without NTP a crystal drifts by seconds a day, and the sun takes 4 minutes to move
    1°.
    """

    speed = 1.0

    def __init__(self, trusted: bool) -> None:
        self._trusted = trusted
        self._next_check = 0.0

    def __call__(self) -> Instant:
        elapsed = time.monotonic()
        if not self._trusted and elapsed >= self._next_check:
            self._trusted, self._next_check = is_synchronised(), elapsed + 1
        return Instant(time.time(), elapsed, self._trusted)


class SimulatedClock:
    """Runs from `start`, in Unix seconds, at `speed` times real time."""

    def __init__(self, start: float, speed: float) -> None:
        self.speed = speed
        self._start = start
        self._began = time.monotonic()

    def __call__(self) -> Instant:
        elapsed = (time.monotonic() - self._began) * self.speed
        return Instant(self._start + elapsed, elapsed)


Clock = SystemClock | SimulatedClock


def build_clock(config: Config) -> Clock:
    """A simulated clock if [simulation] sets a start, a weather file or a speed; else the system's."""
    simulation, site = config.simulation, config.site.build()
    start = simulation.build_start(site)
    if start is None and simulation.weather:
        # Imported here, so that a daemon without a weather file does not load the readers.
        from sunslat.weather.read import read_weather

        start = float(read_weather(simulation.weather, site, **simulation.weather_options()).time[0])
    if start is None and simulation.speed == 1:
        # The virtual rig's sun follows this same clock, which therefore cannot be wrong for it.
        return SystemClock(config.clock.trusted or not config.has_hardware)
    return SimulatedClock(time.time() if start is None else start, simulation.speed)
