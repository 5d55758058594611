"""The daemon's own controller on the virtual rig, in virtual time.

The daemon makes a round every 2 s. Rounds here are further apart, so they average fewer readings.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from sunslat.assembly.stations import build_station, join_rooms
from sunslat.config.root import Config
from sunslat.control.instant import Instant
from sunslat.control.protection import Signal
from sunslat.errors import InputError
from sunslat.physics.unit import floats
from sunslat.simulation.rig import VirtualRig
from sunslat.simulation.truth import Sky
from sunslat.tracking.sensing.meter import SunPath
from sunslat.weather.series import Weather

STEP = 10.0
"""Seconds between rounds while the beam changes, or the unit moves or probes."""
STEADY_STEP = 20.0
"""Seconds between rounds in steady sun."""
SUNLESS_STEP = 60.0
"""Seconds between rounds while no beam reaches the unit."""
MAX_CLOCK_ERROR = 100 * 365 * 86400.0


@dataclass
class Tally:
    """Sums of the rig's true values, which no sensor's error touches."""

    energy_wh: float = 0.0
    glare_minutes: float = 0.0
    """Under `whole-room`, only while the room is occupied."""
    alerts: dict[str, str] = field(default_factory=dict)
    """The first alert of each kind."""
    lifts: int = 0
    """How often the lift has set off."""
    room_wh: dict[str, float] = field(default_factory=dict)
    """The controller's own estimates of the room's electricity, and not the rig's."""


class Replay:
    """The controller of the config's unit `name`, on its virtual rig and in virtual time.

    `sky` gives the light at any Unix time, as `Weather.light_at` does, and the clock begins at the Unix time
    `start`. `strategy` replaces the configured one. The motors begin at `positions`, or else at rest.
    With a `clock_error`, the controller's clock is untrusted, and that many seconds ahead of the true time.
    Between calls of `run`, a caller may change the `rig` or command the `station`.
    """

    def __init__(
        self,
        config: Config,
        name: str,
        sky: Sky,
        start: float,
        *,
        strategy: str | None = None,
        positions: Mapping[str, float | None] | None = None,
        clock_error: float | None = None,
    ) -> None:
        self.now, self.sky, self.tally = Instant(start, 0.0), sky, Tally()
        self._clock_error = 0
        self.set_clock(clock_error)
        self.rig = VirtualRig(config, name, lambda time: self.sky(time), self._true_now, positions)
        # Nobody reads the expected power here, and it would take as long as all the rest.
        self.station = build_station(config, name, self.rig.devices, strategy=strategy, forecasts=False)
        self.station.expire_readings_after(math.inf)
        self._glare_limit = config.units[name].glare_limit
        self._outdoors = config.units[name].inputs_used().get("room.outdoors.input", (None,))[0]
        self._suns = SunPath(self.rig.install.site)
        self._minute, self._pace = math.nan, STEP

    @property
    def time(self) -> float:
        """The true Unix time, which the sky and the rig follow. `now` is what the controller is told."""
        return self.now.wall - self._clock_error

    def set_clock(self, error: float | None = None) -> None:
        """Set the controller's clock right and trust it; or set it `error` seconds ahead, and untrusted."""
        if error is not None and not abs(error) <= MAX_CLOCK_ERROR:
            raise InputError("the clock's error must be a number, and within 100 years")
        # Whole seconds keep the true time exact, so that steps still end on its minutes.
        time, self._clock_error = self.time, round(error or 0)
        self.now = Instant(time + self._clock_error, self.now.elapsed, trusted=error is None)

    def jump_to(self, time: float) -> None:
        """Skip to this true Unix time, without a round in between."""
        elapsed = self.now.elapsed + abs(time - self.time)
        self.now = replace(self.now, wall=time + self._clock_error, elapsed=elapsed)

    def _true_now(self) -> Instant:
        return Instant(self.time, self.now.elapsed) if self._clock_error else self.now

    def run(self, seconds: float) -> None:
        """Run on for this many virtual seconds."""
        end, tally = self.now.elapsed + seconds, self.tally
        while self.now.elapsed < end:
            if self._outdoors:
                self.station.receive_one(self._outdoors, Signal(float(floats(self.sky(self.time).temp_air))))
            lift = self.station.drive.commanded.get("lift")
            self.station.step(self.now)
            tally.lifts += lift is not None and lift != self.station.drive.commanded.get("lift")
            tally.alerts = self.station.alerts | tally.alerts
            truth = self.rig.truth()
            step = min(self._step(), end - self.now.elapsed)
            tally.energy_wh += truth.power_w * step / 3600
            room = self.station.advice.room
            minds = not room or room.saving_w is None or room.occupied
            tally.glare_minutes += (minds and truth.leaked_beam > self._glare_limit) * step / 60
            for use in ("lighting", "heating", "cooling", "saving") if room else ():
                if (watts := getattr(room, f"{use}_w")) is not None:
                    tally.room_wh[use] = tally.room_wh.get(use, 0.0) + watts * step / 3600
            self.now = Instant(self.now.wall + step, self.now.elapsed + step, self.now.trusted)

    def _step(self) -> float:
        """Seconds until the next round."""
        if self.station.drive.moving or self.station.tracker.probing:
            return STEP
        # Steps end on whole minutes, where weather files have their rows.
        minute, into = divmod(self.time, 60)
        if minute != self._minute:
            self._minute, self._pace = minute, self._pace_until(60 * (minute + 1))
        return min(self._pace, 60 - into)

    def _pace_until(self, end: float) -> float:
        if not self._can_shine(end):
            return SUNLESS_STEP
        now, then = (float(floats(self.sky(time).dni)) for time in (self.time, end))
        return SUNLESS_STEP if max(now, then) < 10 else STEP if abs(then - now) > 0.3 * now else STEADY_STEP

    def _can_shine(self, time: float) -> bool:
        unit = self.rig.install.unit
        elevation, azimuth = map(math.radians, self._suns.at(time))
        slope, off = math.radians(unit.slope), azimuth - math.radians(unit.azimuth)
        cosine = math.sin(elevation) * math.cos(slope) + math.cos(elevation) * math.sin(slope) * math.cos(off)
        return elevation > 0 and (cosine > 0 or not unit.has_wall)

    def play(self, weather: Weather) -> None:
        """Run through a file's rows, which replace the sky. The clock jumps to their start, and over gaps."""
        play_together([self], weather)

    def report(self) -> dict[str, Any]:
        """The results so far, as `sunslat replay --json` prints them for one unit."""
        state = self.station.snapshot(self.now)
        return {
            "energy_wh": self.tally.energy_wh if self.station.unit.has_cells else None,
            "moves": state.totals.moves,
            "travel_deg": sum(each for axis, each in state.totals.travel_deg.items() if axis != "lift"),
            "glare_minutes": self.tally.glare_minutes if self.station.unit.has_wall else None,
            "lifts": self.tally.lifts if "lift" in self.station.unit.axes else None,
            "room_estimate": {f"{use}_wh": wh for use, wh in self.tally.room_wh.items()} or None,
            "learned": {"azimuth_error": 0.0, "slope_error": 0.0, "tilt_error": 0.0, **state.advice.learned},
            "learned_applied": state.advice.learned_applied,
            "uncertainty": dict(state.advice.uncertainty),
            "mechanism": state.advice.mechanism,
            "alerts": self.tally.alerts,
        }


def play_together(replays: Sequence[Replay], weather: Weather) -> None:
    """`Replay.play` for the windows of one room, which take turns by the minute."""
    join_rooms([replay.station for replay in replays])
    start = None
    for time, joined in zip(weather.time.tolist(), weather.joined.tolist(), strict=True):
        start = time if start is None else start
        if joined:
            continue
        for replay in replays:
            replay.sky = weather.light_at
            replay.jump_to(start)
        while start < time:
            seconds = min(time - start, 60 if len(replays) > 1 else math.inf)
            for replay in replays:
                replay.run(seconds)
            start += seconds
        start = None
