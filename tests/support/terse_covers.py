"""Covers that say the least that their protocol allows: they answer no question, and have no will."""

import json

from support.cover_models import MODELS, Model


class Terse(Model):
    retains = False
    """Otherwise nothing is known of it until it has moved."""
    delay = 0.0
    """Seconds from a command to the motor's start."""

    def greet(self):
        if self.retains:
            self.report(changed=False)

    def command(self, **goals):
        self.later(self.delay, lambda: Model.command(self, **goals))

    def take(self, message, *, tilt, lift):
        if goals := {part: message[key] for part, key in (("tilt", tilt), ("lift", lift)) if key in message}:
            self.command(**goals)


class TerseShelly(Terse):
    name = MODELS["shelly"].name

    def subscribe(self):
        self.on(
            f"{self.name}/rpc",
            lambda text: self.take(json.loads(text)["params"], tilt="slat_pos", lift="pos"),
        )

    def report(self, *, changed):
        status = {
            "state": "opening" if self.blind.goals else "stopped",
            "current_pos": self.value("lift"),
            "slat_pos": self.value("tilt"),
        }
        self.say(f"{self.name}/status/cover:0", status, retain=self.retains)


class TerseTasmota(Terse):
    name = MODELS["tasmota"].name

    def subscribe(self):
        self.on(f"cmnd/{self.name}/ShutterTilt1", lambda text: self.command(tilt=(int(text) + 90) / 1.8))

    def report(self, *, changed):
        shutter = {
            "Position": self.value("lift"),
            "Direction": self.blind.direction(),
            "Tilt": round(1.8 * self.blind.at["tilt"] - 90),
        }
        self.say(f"stat/{self.name}/RESULT", {"Shutter1": shutter}, retain=self.retains)


class TerseZigbee2Mqtt(Terse):
    name = MODELS["zigbee2mqtt"].name
    echoes = True
    report_every = 0.5

    def subscribe(self):
        self.on(f"{self.name}/set", lambda text: self._set(json.loads(text)))

    def report(self, *, changed):
        if not (changed and self.blind.goals):  # It says nothing of a start.
            self._publish({})

    def _publish(self, target):
        state = {"position": self.value("lift"), "tilt": self.value("tilt")}
        self.say(self.name, state | target, retain=self.retains)

    def _set(self, message):
        if self.echoes:
            self._publish(message)
        self.take(message, tilt="tilt", lift="position")


TERSE = {"shelly": TerseShelly, "tasmota": TerseTasmota, "zigbee2mqtt": TerseZigbee2Mqtt}
