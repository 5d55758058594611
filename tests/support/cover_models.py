"""Models of networked covers, from their vendors' docs, with their lag, rounding and lies.

A model talks through a `port`: a MemoryBroker, a MemoryHomeAssistant, or the real ones of `support.covers`.
Time passes only in `run_until`. The truth is in `model.blind`.
"""

import heapq
import itertools
import json
import math

TICK = 0.25


class Blind:
    """The mechanism. Tilt and lift are in percent of their travel.

    One motor turns the slats to their end before it lifts or lowers them.
    """

    def __init__(self, tilt=0.0, lift=0.0, *, one_motor=True, tilt_time=1.5, lift_time=30.0):
        self.at, self.one_motor = {"tilt": float(tilt), "lift": float(lift)}, one_motor
        self.seconds = {"tilt": tilt_time, "lift": lift_time}
        self.goals = {}
        self.starts = 0

    def direction(self, part=None):
        part = part or next((each for each in ("lift", "tilt") if each in self.goals), None)
        return int(math.copysign(1, self.goals[part] - self.at[part])) if part in self.goals else 0

    def go(self, **goals):
        """With one motor, a new command cancels the last."""
        goals = goals if self.one_motor else self.goals | goals
        self.goals = {part: to for part, to in goals.items() if to != self.at[part]}
        if self.one_motor and "lift" in self.goals:
            self.goals = goals
        self.starts += bool(self.goals)

    def run(self, seconds):
        if not self.one_motor:
            for part in list(self.goals):
                self._finish(part, seconds)
            return
        if "lift" in self.goals:
            seconds = self._finish("lift", self._turn("tilt", 50 + 50 * self.direction("lift"), seconds))
        if "tilt" in self.goals and "lift" not in self.goals:
            self._finish("tilt", seconds)

    def _finish(self, part, seconds):
        left = self._turn(part, self.goals[part], seconds)
        if self.at[part] == self.goals[part]:
            del self.goals[part]
        return left

    def _turn(self, part, to, seconds):
        """Returns the seconds that are left over."""
        gap, speed = to - self.at[part], 100 / self.seconds[part]
        if abs(gap) <= speed * seconds:
            self.at[part] = float(to)
            return seconds - abs(gap) / speed
        self.at[part] += math.copysign(speed * seconds, gap)
        return 0.0


class Model:
    """`lag` is the seconds that each message takes, and `shortest` those of the motor's shortest run."""

    report_every = 1.0
    shortest = 0.0

    def __init__(self, port, blind=None, *, name=None, lag=0.2, **settings):
        self.port, self.blind, self.name, self.lag = port, blind or Blind(), name or self.name, lag
        self.now, self.powered, self.said = 0.0, True, 0
        self.deaf = False
        """It takes commands as usual, but its motor does not start."""
        self.commands = []
        """The goals of each move that it was asked for."""
        self._events, self._order, self._ticking, self._reported_at = [], itertools.count(), False, 0.0
        assert all(hasattr(self, key) for key in settings), settings
        vars(self).update(settings)
        self.subscribe()
        self.greet()

    @property
    def next_event(self):
        return self._events[0][0] if self._events else math.inf

    def run_until(self, time):
        while self.next_event <= time:
            self.now, _, action = heapq.heappop(self._events)
            action()
        self.now = time

    def later(self, seconds, action):
        heapq.heappush(self._events, (self.now + seconds, next(self._order), action))

    def by_hand(self, **goals):
        """The wall switch, or another app."""
        self._start(goals)

    def halt(self):
        if self.blind.goals:
            self.blind.goals = {}
            self.report(changed=True)

    def power_off(self, *, will=True):
        """Without its `will`, nobody has noticed yet."""
        self.blind.goals = {}
        if will:
            self.will()
        self.powered = False

    def power_on(self):
        self.powered = True
        self.greet()

    def command(self, **goals):
        self.commands.append(goals)
        least = 100 * self.shortest / self.blind.seconds["tilt"]
        too_short = goals.keys() == {"tilt"} and abs(goals["tilt"] - self.blind.at["tilt"]) < least
        if not (self.deaf or too_short):
            self._start(goals)

    def _start(self, goals):
        was_moving = bool(self.blind.goals)
        self.blind.go(**goals)
        if self.blind.goals or was_moving:
            self._reported_at = self.now
            self.report(changed=True)
            if not self._ticking:
                self._ticking = True
                self.later(TICK, self._tick)

    def _tick(self):
        if self.blind.goals:
            self.blind.run(TICK)
            if not self.blind.goals or self.now - self._reported_at >= self.report_every:
                self._reported_at = self.now
                self.report(changed=not self.blind.goals)
        self._ticking = bool(self.blind.goals)
        if self._ticking:
            self.later(TICK, self._tick)

    def on(self, topic, handler):
        self.port.devices[topic].append(
            lambda payload: self.later(self.lag, lambda: self.powered and handler(payload))
        )

    def say(self, topic, payload, *, retain=False):
        text = json.dumps(payload) if isinstance(payload, dict) else str(payload)
        if self.powered:
            self._deliver(topic, text, retain=retain)

    def _deliver(self, *message, **more):
        def deliver():
            self.said += 1
            self.port.say(*message, **more)

        self.later(self.lag, deliver)

    def value(self, part):
        return round(self.blind.at[part])

    @property
    def state(self):
        """It goes by the lift alone."""
        still = "open" if self.value("lift") else "closed"
        return {1: "opening", -1: "closing", 0: still}[self.blind.direction("lift")]


class Shelly(Model):
    """Its events tell of a start and a stop, and not of the way between. The status topic is off."""

    name = "shelly-office"
    calibrated = slat_control = True
    errors = ()

    def subscribe(self):
        self.on(f"{self.name}/rpc", lambda payload: self._serve(json.loads(payload)))

    def greet(self):
        self.say(f"{self.name}/online", "true", retain=True)

    def will(self):
        self.say(f"{self.name}/online", "false", retain=True)

    def status(self):
        rest = {0: "closed", 100: "open"}.get(self.value("lift"), "stopped")
        status = {"id": 0, "state": {1: "opening", -1: "closing", 0: rest}[self.blind.direction()]}
        status |= {"pos_control": self.calibrated} | ({"errors": list(self.errors)} if self.errors else {})
        if self.calibrated:
            status["current_pos"] = self.value("lift")
        if self.slat_control:
            status["slat_pos"] = self.value("tilt") if self.calibrated else None
        return status

    def report(self, *, changed):
        if changed:
            status = {key: value for key, value in self.status().items() if key != "pos_control"}
            event = {"src": self.name, "method": "NotifyStatus", "params": {"cover:0": status}}
            self.say(f"{self.name}/events/rpc", event)

    def _serve(self, request):
        params, method, answer = request["params"], request["method"], {"result": None}
        if params["id"] != 0:
            answer = {"error": {"code": -105, "message": f"Argument 'id', value {params['id']} not found!"}}
        elif method == "Cover.GetStatus":
            answer = {"result": self.status()}
        elif method == "Cover.Stop":
            self.halt()
        elif method in ("Cover.Open", "Cover.Close"):
            self.command(lift=100 * (method == "Cover.Open"))
        elif not self.calibrated or ("slat_pos" in params and not self.slat_control):
            answer = {"error": {"code": -109, "message": "Precondition failed"}}
        else:
            keys = {"lift": "pos", "tilt": "slat_pos"}
            self.command(**{part: params[key] for part, key in keys.items() if key in params})
        self.say(f"{request['src']}/rpc", {"id": request["id"], "src": self.name, **answer})


class Tasmota(Model):
    """It skips a turn shorter than 0.2 s, and a bare move to either end of the lift resets the tilt."""

    name = "office"
    shortest = 0.2
    tilt_config = (-90, 90, 30, 0, -90)

    def subscribe(self):
        self.on(f"cmnd/{self.name}/ShutterPosition1", self._position)
        self.on(f"cmnd/{self.name}/ShutterTilt1", self._tilt)
        self.on(f"cmnd/{self.name}/ShutterStop1", lambda _: self.halt())
        self.on(f"cmnd/{self.name}/Status", lambda _: self._stat("STATUS10", {"StatusSNS": self._shutter()}))
        self.on(
            f"cmnd/{self.name}/ShutterTiltConfig1",
            lambda _: self._stat("RESULT", {"ShutterTiltConfig1": " ".join(map(str, self.tilt_config))}),
        )

    def greet(self):
        self.say(f"tele/{self.name}/LWT", "Online", retain=True)

    def will(self):
        self.say(f"tele/{self.name}/LWT", "Offline", retain=True)

    def report(self, *, changed):
        self._stat("RESULT", self._shutter())

    def _stat(self, name, message):
        self.say(f"stat/{self.name}/{name}", message)

    def _shutter(self):
        (low, high), blind = self.tilt_config[:2], self.blind
        return {
            "Shutter1": {
                "Position": self.value("lift"),
                "Direction": blind.direction(),
                "Target": round(blind.goals.get("lift", blind.at["lift"])),
                "Tilt": round(low + (high - low) * blind.at["tilt"] / 100),
            }
        }

    def _percent(self, degrees):
        low, high = self.tilt_config[:2]
        return min(max(100 * (int(degrees) - low) / (high - low or 1), 0), 100)

    def _position(self, payload):
        if payload:
            lift, _, tilt = payload.partition(",")
            tilt = tilt or {"100": self.tilt_config[3], "0": self.tilt_config[4]}.get(lift)
            self.command(lift=int(lift), tilt=self.blind.at["tilt"] if tilt is None else self._percent(tilt))
        self.report(changed=False)

    def _tilt(self, payload):
        if self.tilt_config[2]:
            self.command(tilt=self._percent(payload))
        self.report(changed=False)


class Esphome(Model):
    """It takes decimals, and retains whole numbers. An `optimistic` template cover only echoes."""

    name = "office/cover/blind"
    optimistic = False

    def subscribe(self):
        self.on(f"{self.name}/position/command", lambda payload: self._take("lift", payload))
        self.on(f"{self.name}/tilt/command", lambda payload: self._take("tilt", payload))
        self.on(f"{self.name}/command", lambda payload: payload == "STOP" and self.halt())

    def greet(self):
        self.say(f"{self.name.partition('/')[0]}/status", "online", retain=True)
        self._publish(self.blind.at)

    def will(self):
        self.say(f"{self.name.partition('/')[0]}/status", "offline", retain=True)

    def report(self, *, changed):
        if not self.optimistic:
            self._publish(self.blind.at, self.state)

    def _publish(self, at, state=None):
        self.say(f"{self.name}/position/state", round(at["lift"]), retain=True)
        self.say(f"{self.name}/tilt/state", round(at["tilt"]), retain=True)
        self.say(f"{self.name}/state", state or ("open" if at["lift"] else "closed"), retain=True)

    def _take(self, part, payload):
        self.command(**{part: float(payload)})
        if self.optimistic:
            self._publish(self.blind.at | self.blind.goals | {part: float(payload)})


class Zigbee2Mqtt(Model):
    """The bridge publishes a target at once, and its whole cache with each report of one attribute."""

    name = "zigbee2mqtt/office"
    report_every = 3.0
    availability = False
    """The bridge's default: it does not say when a device has gone."""

    def subscribe(self):
        self._seen = {}
        self._cache = {"position": self.value("lift"), "tilt": self.value("tilt"), "linkquality": 120}
        self.port.devices[f"{self.name}/set"].append(lambda payload: self._set(json.loads(payload)))
        self.on(f"{self.name}/get", lambda payload: self._read(*json.loads(payload)))

    def greet(self):
        self.say("zigbee2mqtt/bridge/state", {"state": "online"}, retain=True)
        if self.availability:
            self.say(f"{self.name}/availability", {"state": "online"}, retain=True)

    def will(self):
        if self.availability:
            self.say(f"{self.name}/availability", {"state": "offline"}, retain=True)

    def report(self, *, changed):
        for key, part in (("position", "lift"), ("tilt", "tilt")):
            if self._seen.get(part) != self.value(part):
                self._read(key)

    def _read(self, key):
        part = "lift" if key == "position" else "tilt"
        self._seen = self._seen | {part: self.value(part)}
        self._publish({key: self.value(part)})

    def _publish(self, news):
        self._cache |= news
        self.say(self.name, self._cache | {"state": "OPEN" if self._cache["position"] else "CLOSE"})

    def _set(self, message):
        def act():
            if message.get("state") == "STOP":
                return self.halt()
            self._publish(message)
            self._seen = {part: self.value(part) for part in ("lift", "tilt")}
            return self.command(**{"lift" if key == "position" else key: to for key, to in message.items()})

        self.later(self.lag, lambda: self.powered and act())


class PlainMqtt(Model):
    """Somebody's own firmware. It says nothing until it has arrived, and has no will."""

    name = "blinds/office"
    rounds_to = 1

    def subscribe(self):
        for part in ("tilt", "lift"):
            self.on(f"{self.name}/{part}/set", lambda payload, part=part: self._take(part, payload))
        self.on(f"{self.name}/stop", lambda _: self.halt())

    def greet(self):
        self.report(changed=True)

    def will(self):
        pass

    def report(self, *, changed):
        for part in () if self.blind.goals else ("lift", "tilt"):
            self.say(f"{self.name}/{part}", self.value(part), retain=True)

    def _take(self, part, payload):
        self.command(**{part: self.rounds_to * round(float(payload) / self.rounds_to)})
        if not self.deaf:
            self.report(changed=False)


class HomeAssistantCover(Model):
    """Every call succeeds, and the state does not show that slats turn. The demo cover `rounds_to` tens."""

    name = "cover.office"
    rounds_to = 1
    features = 255

    def subscribe(self):
        self.port.services[self.name] = lambda service, data: self.later(
            self.lag, lambda: self.powered and self._serve(service, data)
        )

    def greet(self):
        self.port.say(self.name, self.state, **self._attributes())

    def will(self):
        self._deliver(self.name, "unavailable")

    def report(self, *, changed):
        self._deliver(self.name, self.state, **self._attributes())

    def _attributes(self):
        return {
            "current_position": self.value("lift"),
            "current_tilt_position": self.value("tilt"),
            "supported_features": self.features,
        }

    def _serve(self, service, data):
        if "stop" in service:
            return self.halt()
        to = next(iter(data.values()), 100 * (service == "cover.open_cover"))
        part = "tilt" if "tilt" in service else "lift"
        return self.command(**{part: self.rounds_to * round(to / self.rounds_to)})


MODELS = {
    "shelly": Shelly,
    "tasmota": Tasmota,
    "esphome": Esphome,
    "zigbee2mqtt": Zigbee2Mqtt,
    "mqtt": PlainMqtt,
    "homeassistant": HomeAssistantCover,
}
