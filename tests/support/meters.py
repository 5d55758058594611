"""Meters as their makers describe them, on the virtual rig's true string and in virtual time."""

import json
import math
import statistics
from collections import deque
from dataclasses import dataclass, field, replace

from sunslat.assembly.stations import build_station
from sunslat.control.instant import Instant
from sunslat.simulation.replay import Replay
from sunslat.simulation.rig import build_sky
from sunslat_hardware.protocols import PvReading
from support.configs import config_of
from support.links import memory_links
from support.rigs import MORNING, config_text, unix


@dataclass
class Sender:
    """Publishes the mean over each `interval`, `lag` seconds late, with watts rounded to `step`."""

    interval: float = 30.0
    lag: float = 0.0
    step: float = 0.1
    frozen: bool = False
    """It repeats its last message, as a bridge does that has lost its device."""
    silent: bool = False
    _samples: list = field(default_factory=list)
    _queue: deque = field(default_factory=deque)
    _due: float = 0.0
    _last: dict | None = None

    def tick(self, now, pv, broker):
        self._samples.append((pv.voltage_v * pv.current_a, pv.voltage_v))
        if now >= self._due:
            watts, volts = map(statistics.fmean, zip(*self._samples, strict=True))
            if not (self.frozen and self._last):
                self._last = {"w": round(watts / self.step) * self.step, "v": round(volts, 2)}
            self._queue.append((now + self.lag, self._last))
            self._samples, self._due = [], now + self.interval
        while self._queue and self._queue[0][0] <= now:
            message = self._queue.popleft()[1]
            if not self.silent:
                broker.say("pv", json.dumps(message))


POWER = 'type = "mqtt"\npower = { topic = "pv", field = "w" }\n'
WITH_VOLTAGE = POWER + 'voltage = { topic = "pv", field = "v" }\n'


class MeteredReplay(Replay):
    """A replay whose controller learns of the string only what `sender` publishes.

    With `naive`, it takes the meter's latest values for those of a sensor of its own, with no guards.
    """

    def __init__(self, meter, sender, *, keys="", unit=None, at=MORNING, sky=None, naive=False, **simulated):
        rigged = config_of(config_text(keys, unit, **simulated))
        super().__init__(rigged, "office", sky or build_sky(rigged), unix(at))
        self.sender, self.links = sender, memory_links(lambda: self.now)
        text = config_text(keys, unit).replace("[units.office.simulated]\n", f"[units.office.meter]\n{meter}")
        config = config_of(text)
        pv = config.units["office"].build_meter("office", self.links)
        if naive:
            config, pv = rigged, _Naive(self.links.broker)
        self.station = build_station(config, "office", replace(self.rig.devices, pv=pv), forecasts=False)
        self.station.expire_readings_after(math.inf)

    def run(self, seconds):
        end = self.now.elapsed + seconds
        while self.now.elapsed < end:
            self.sender.tick(self.now.elapsed, self.rig.devices.pv.read(), self.links.broker)
            super().run(10)

    def skip(self, seconds):
        self.now = Instant(self.now.wall + seconds, self.now.elapsed + seconds)

    @property
    def probes(self):
        return self.station.tracker.evidence.probes


class _Naive:
    def __init__(self, broker):
        self._message = {"w": 0.0, "v": 0.0}
        broker.listen("pv", lambda report: self._message.update(json.loads(report.payload)))

    def read(self):
        volts = self._message["v"]
        return PvReading(volts, self._message["w"] / volts if volts else 0.0)
