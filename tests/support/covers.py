"""A unit behind a model of a networked cover: in virtual time, or on a real broker."""

import json
import threading
import time
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

from sunslat.assembly.stations import build_station
from sunslat.control.commands import parse
from sunslat.control.instant import Instant
from sunslat.control.protection import Signal
from sunslat.control.record import record_of, restore
from sunslat.simulation.rig import VirtualRig, build_sky
from sunslat_hardware.protocols import Devices
from support.configs import NOON, SITE, blind, config_of
from support.cover_models import MODELS, Blind
from support.links import memory_links
from support.rigs import unix

SPAN = 170
"""The degrees of the stock blind's tilt."""


def cover_table(kind, keys="", unit="office", name=None):
    """The [cover] table that suits the model of this type."""
    name = name or MODELS[kind].name
    own = {"tasmota": "min_step = 23", "mqtt": f'stop.topic = "{name}/stop"'}.get(kind, "")
    key = "entity" if kind == "homeassistant" else "topic"
    usual = [line for line in (f"tilt_range = [0, {SPAN}]", own) if line.partition(" ")[0] not in keys]
    return f'[units.{unit}.cover]\ntype = "{kind}"\n{key} = "{name}"\n' + "\n".join([*usual, keys, ""])


@dataclass
class _Shaft:
    blind: Blind
    part: str

    def true_angle(self):
        return self.blind.at[self.part] * (SPAN / 100 if self.part == "tilt" else 1)


class Covered:
    """The real station and driver, a model of the device, and the virtual rig's blind on its shaft.

    `keys` are the unit's and `cover` its cover's. `address` is the configured one, and `settings` are the
    model's. The inputs `wind` and `door` read 0 until they are fed.
    """

    plan_every = 30

    def __init__(
        self, kind, keys="", cover="", *, at=NOON, mechanism=None, address=None, models=MODELS, **settings
    ):
        inputs = "".join(f'[inputs.{name}]\ntopic = "{name}"\n' for name in ("wind", "door"))
        server = '[homeassistant]\nurl = "http://127.0.0.1:8123"\ntoken = "secret"\n'
        unit = blind(keys=keys, simulated=False) + cover_table(kind, cover, name=address)
        self.config = config_of(SITE + inputs + server + unit)
        self._start, self.links = unix(at), memory_links(lambda: self.now)
        self.port = self.links.home_assistant if kind == "homeassistant" else self.links.broker
        self.model = models[kind](self.port, mechanism, **settings)
        self.model.run_until(60)
        self.signals = {"wind": Signal(0), "door": Signal(0)}
        self.modes, self.alerts = set(), {}
        """All that there have been."""
        self._build()

    @cached_property
    def rig(self):
        rig = VirtualRig(self.config, "office", build_sky(self.config), lambda: self.now)
        rig.motors = {axis: _Shaft(self.model.blind, axis) for axis in rig.motors}
        return rig

    @property
    def now(self):
        return Instant(self._start + self.model.now, self.model.now)

    @property
    def state(self):
        return self.station.snapshot(self.now)

    @property
    def tilt(self):
        return self.model.blind.at["tilt"] * SPAN / 100

    @property
    def lift(self):
        return self.model.blind.at["lift"]

    def run(self, seconds, step=1.0):
        """As the daemon, decide at each report and each `step`, but plan only every `plan_every` s."""
        end = self.model.now + seconds
        while (now := self.model.now) < end:
            due, said = min(now + step, end), self.model.said
            while self.model.now < due and self.model.said == said:
                self.model.run_until(min(self.model.next_event, due))
            if self.model.now >= self._plan_at:
                self._plan_at = self.model.now + self.plan_every
                self.station.drive.poll()
                self.station.absorb(self.station.observe(self.now))
            self._act()
        return self.state

    def feed(self, **values):
        self.signals |= {name: Signal(value) for name, value in values.items()}
        self.station.receive(dict(self.signals))
        self._act()

    def send(self, word=None, **fields):
        self.station.obey(parse((word or json.dumps(fields)).encode(), self.station.unit.axes), self.now)
        self._act()

    def cut(self):
        """Cut sunslat off, until `port.reconnect()`."""
        self.links.broker.problem = self.links.home_assistant.outage = "no connection"

    def restart(self, down=0.0, meanwhile=lambda: None):
        """A new daemon, on the record of the old."""
        self.station.shut_down()
        record = record_of(self.station, self.now)
        self.port._listeners.clear()
        meanwhile()
        self.model.run_until(self.model.now + down)
        self._build(record)

    def _build(self, record=None):
        motors = self.config.units["office"].build_cover("office", self.links)
        self.station = build_station(self.config, "office", Devices(motors), forecasts=False)
        self.station.expire_readings_after(1e9)
        if record:
            restore(self.station, record, self.now)
        self.station.receive(dict(self.signals))
        self._plan_at = 0.0

    def _act(self):
        self.station.decide(self.now)
        self.station.move(self.station.due())
        self.modes.add(self.station.state.decision.mode)
        self.alerts |= self.station.alerts


class OnBroker:
    """Runs the model of an MQTT device in real time, on a `support.broker.Broker`. Use it in `with`."""

    def __init__(self, broker, kind, blind=None, *, lag=0.02, models=MODELS, **settings):
        self.devices, self._inbox = defaultdict(list), []
        self._listener = broker.listen("#")
        self.model = models[kind](self, blind, lag=lag, **settings)
        self._stop, self._thread = threading.Event(), threading.Thread(target=self._run, daemon=True)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._stop.set()
        self._thread.join()

    def say(self, topic, payload, *, retain=False):
        self._listener.client.publish(topic, payload, qos=1, retain=retain)

    def do(self, action):
        """Call `action(model)` on the model's thread."""
        self._inbox.append(action)

    def _run(self):
        began, read = time.monotonic(), 0
        while not self._stop.wait(0.02):
            for heard in self._listener.heard[read:]:
                read += 1
                for device in self.devices.get(heard.topic, ()):
                    device(heard.payload.decode())
            while self._inbox:
                self._inbox.pop(0)(self.model)
            self.model.run_until(time.monotonic() - began)
