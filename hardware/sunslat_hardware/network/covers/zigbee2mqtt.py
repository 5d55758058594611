"""A cover behind Zigbee2MQTT."""

import json
from collections.abc import Collection

from sunslat_hardware.network.covers.device import (
    MqttDevice,
    News,
    Part,
    Values,
    is_moving,
    json_object,
    picked,
)
from sunslat_hardware.network.links import Broker, Report

_KEYS: dict[Part, str] = {"lift": "position", "tilt": "tilt"}


class Zigbee2Mqtt(MqttDevice):
    """The bridge publishes a target as if it were reached. `get` makes it read the device itself."""

    echoes = True
    answers = "maybe"
    ask_while_moving = 2.0

    def __init__(self, broker: Broker, topic: str, parts: Collection[Part]) -> None:
        super().__init__(topic, broker)
        self._parts = parts

    def listen(self) -> None:
        self._watch_presence(f"{self.name.partition('/')[0]}/bridge/state")
        self._watch_presence(f"{self.name}/availability")
        self._broker.listen(self.name, self._hear)

    def silence(self, part: Part) -> str:
        return (
            f"no {_KEYS[part]} has been read from {self.name}; check the topic, and that the device has one"
        )

    def go(self, values: Values) -> None:
        self._publish("set", {_KEYS[part]: round(value) for part, value in values.items()})

    def stop(self, part: Part) -> None:
        self._publish("set", {"state": "STOP"})

    def ask(self) -> None:
        # The bridge uses each converter once a message, and one converter reads both.
        for part in self._parts:
            self._publish("get", {_KEYS[part]: ""})

    def _publish(self, verb: str, message: dict[str, object]) -> None:
        self._broker.publish(f"{self.name}/{verb}", json.dumps(message))

    def _hear(self, report: Report) -> None:
        state = json_object(report)
        moving = is_moving(state.get("moving", state.get("motor_state")))
        self.tell(News(picked(state, tilt="tilt", lift="position"), moving, report.old))
