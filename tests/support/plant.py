"""The whole stack in virtual time: gateway, store, controller and drivers, on chip models and true shafts.

Only the gateway's loops are left out, since they sleep in real time. `run` takes their steps instead.
"""

import asyncio
import json
from datetime import datetime

from sunslat.assembly.devices import build_hardware
from sunslat.assembly.motors import Motors
from sunslat.assembly.sensors import Sensors
from sunslat.control.instant import Instant
from sunslat.service.eventloop import cancel
from sunslat.service.gateway import Gateway
from sunslat.service.mqtt.link import MqttLink
from sunslat.service.reload import reload_in_place
from sunslat.service.store import Store
from sunslat.service.units import build_stations, resume
from sunslat.storage.database import Database
from sunslat_hardware.models.board import ModelBoard
from sunslat_hardware.models.clock import VirtualClock
from sunslat_hardware.models.i2c import As5600Model
from sunslat_hardware.models.mechanics import DcModel, Shaft, StepDirModel
from support.configs import NOON, SITE, config_of

WIND = 'protection.wind = { input = "wind", limit = 12, dwell = 2 }\n'
RAIN = 'protection.rain = { input = "rain", dwell = 2 }\n'
BLIND = "axes.tilt = { min = 0, max = 170 }\naxes.lift = { min = 0, max = 100 }\n"
TRACKER = """strategy = "perpendicular"
frame = { width = 1, height = 1 }
elements = { rows = 1, columns = 1 }
axes.tilt = { min = 0, max = 90 }
rest = { tilt = 90 }
"""
END_STOP = 'end_stop = "both"\n'

GATEWAY = """
[mqtt]
enabled = false
[inputs]
wind = { sensor = "wind", scale = 25 }
rain = { sensor = "rain" }
[hardware]
one_wire_pin = 0
inputs.wind.switch = { pin = 7 }
inputs.rain.switch = { pin = 8 }
"""


class Mechanism:
    """A shaft, and what turns it. `powered` is read off the pins."""

    def __init__(self, shaft, powered):
        self.shaft, self.powered, self._ends = shaft, powered, shaft.ends

    @property
    def angle(self):
        return self.shaft.angle

    def push(self, degrees):
        self.shaft.catch_up()
        self.shaft.turn(degrees)

    def jam(self):
        self.shaft.ends = (self.angle, self.angle)

    def free(self):
        self.shaft.catch_up()
        self.shaft.ends = self._ends


class Plant:
    """Add `units`, and motors with `relays` or `stepper`, which return their `Mechanism`. Then `start`."""

    def __init__(self, root, at=NOON):
        self.clock, self.root = VirtualClock(), root
        self.board = ModelBoard(root, self.clock)
        self.wall, self.trusted, self.speed = datetime.fromisoformat(at).timestamp(), True, 1.0
        self.windy = self.rainy = False
        self.max_running, self.most_running = 2, 0
        self.units, self.mechanisms, self._motors = {}, {}, ""
        self._pins, self._buses = iter([1, 4, 5, 6, *range(9, 28)]), iter(range(1, 9))
        self.board.pin(7).source = lambda: not self.windy
        self.board.pin(8).source = lambda: not self.rainy
        self._loop, self.gateway = asyncio.new_event_loop(), None

    def __call__(self):
        """The time: a plant is also its gateway's clock."""
        return Instant(self.wall + self.clock.now(), self.clock.now(), self.trusted)

    def relays(self, unit, axis, angle, ends, seconds, keys="", *, encoder=False, switches=(), **model):
        """Add a DC motor that takes `seconds` from end to end. `switches` names the ends that have one."""
        shaft, numbers = Shaft(angle, ends), (next(self._pins), next(self._pins))
        up, down = pins = [self.board.pin(number) for number in numbers]
        speed = (ends[1] - ends[0]) / seconds

        def polarity():
            return up.driven(False) - down.driven(False)

        dc = DcModel(shaft, pins, polarity, {1: speed, -1: -speed}, self.clock, **model)
        keys += f'dc = {{ up = {numbers[0]}, down = {numbers[1]}, active = "low", up_time = {seconds} }}\n'
        if encoder:
            bus = next(self._buses)
            self.board.i2c[bus].chips[0x36] = As5600Model(lambda: 100 + shaft.angle)
            keys += f"encoder = {{ at_min = {100 + ends[0]}, sweep = {ends[1] - ends[0]}, bus = {bus} }}\n"
        places = {end: ends[end == "max"] for end in switches}
        mechanism = self._add(unit, axis, Mechanism(shaft, polarity), pins, keys, places)
        mechanism.runs = dc.runs
        return mechanism

    def stepper(self, unit, axis, angle, span, keys=""):
        """Add a stepper with half-degree steps at 30°/s, and limit switches 1° beyond its ends."""
        numbers = [next(self._pins) for _ in range(3)]
        shaft, (step, direction, enable) = Shaft(angle, (-3, span + 3)), map(self.board.pin, numbers)
        StepDirModel(shaft, step, direction, lambda: enable.driven(False), 0.5)
        keys += f"stepper = {{ step = {numbers[0]}, direction = {numbers[1]}, steps_per_turn = 720, "
        keys += f'speed = 30, acceleration = 200 }}\nenable = {{ pin = {numbers[2]}, active = "low" }}\n'
        mechanism = Mechanism(shaft, lambda: enable.driven(False))
        return self._add(unit, axis, mechanism, [enable], keys, {"min": -1, "max": span + 1})

    def _add(self, unit, axis, mechanism, pins, keys, switches):
        for end, at in switches.items():
            number = next(self._pins)
            pressed = (-999, at + 0.01) if end == "min" else (at - 0.01, 999)
            mechanism.shaft.add_switch(self.board.pin(number), *pressed, normally_closed=True)
            keys += f"limit_{end} = {{ pin = {number}, at = {at} }}\n"
            setattr(mechanism, f"limit_{end}", self.board.pin(number))
        for pin in pins:
            pin.output_with_state(True)
            pin.watchers.append(self._count_running)
        self._motors += f"[units.{unit}.hardware.motors.{axis}]\n{keys}"
        self.mechanisms[unit, axis] = mechanism
        return mechanism

    def _count_running(self):
        running = sum(bool(each.powered()) for each in self.mechanisms.values())
        self.most_running = max(self.most_running, running)

    def config(self):
        units = "".join(f"[units.{name}]\n{keys}\n" for name, keys in self.units.items())
        return config_of(f"{SITE}{GATEWAY}max_running = {self.max_running}\n{units}{self._motors}")

    def start(self, lost=()):
        """At the first start the true positions are known, except for the (unit, axis) pairs in `lost`."""
        config, first = self.config(), self.gateway is None
        store = Store(Database(self.root / "state"))
        positions = {name: dict(store.record(name, False).positions) for name in config.units}
        for (unit, axis), mechanism in self.mechanisms.items() if first else ():
            positions[unit][axis] = None if (unit, axis) in lost else mechanism.angle
        self._sensors = Sensors(self.board, config.wiring)
        self._drivers = Motors(self._sensors, self.max_running)
        self.hardware = build_hardware(config, positions, self._sensors, self._drivers)
        self.drive(0.05)
        stations = build_stations(config, list(config.units), self.hardware.units, self, store)
        resume(stations, self, store)
        self.gateway = Gateway(config, MqttLink(config.mqtt), self, store)
        self.gateway.adopt(config, stations, self.hardware.inputs)
        self._writer = self._loop.create_task(store.run())
        self.round()
        return self

    def kill(self):
        """The motors lose their power, and nothing more is written."""
        self._drivers.motion.close()
        self._loop.run_until_complete(cancel(self._writer))
        self.gateway.store.database.close()

    def restart(self):
        self.kill()
        self.start()

    def reload(self):
        self._loop.run_until_complete(reload_in_place(self.gateway, self.config(), self.hardware))
        self.round()

    def close(self):
        if self.gateway:
            self.kill()
        self._loop.close()
        self.board.close()

    def drive(self, seconds):
        """Let time pass for the drivers only, without a round of control."""
        self.clock.run([*self._sensors.buses.values(), self._drivers.motion], seconds)

    def round(self):
        async def steps():
            self.gateway._pass_on_inputs()
            for station in self.gateway.stations.values():
                station.tracker.forecasts = False
                station.absorb(station.observe(self()))
            self.gateway._act_on_all()
            await self.gateway.store.flush()

        self._loop.run_until_complete(steps())

    def run(self, seconds, until=lambda: False, each=lambda: None, step=0.5):
        """Alternate the drivers and rounds of control, and return the seconds that passed."""
        began = self.clock.now()
        self.round()
        while self.clock.now() - began < seconds - 1e-6 and not until():
            self.drive(step)
            self.round()
            each()
        return self.clock.now() - began

    def settle(self, each=lambda: None):
        self.run(300, lambda: not any(s.moving for s in self.gateway.stations.values()), each)

    def send(self, unit, *payloads):
        """Send commands back to back, as from one network packet, and return their results."""

        async def submit():
            texts = [each if isinstance(each, str) else json.dumps(each) for each in payloads]
            return await asyncio.gather(*(self.gateway.command(unit, text.encode()) for text in texts))

        results = self._loop.run_until_complete(submit())
        self.round()
        return results

    def state(self, unit):
        return self.gateway.snapshots()[unit]
