"""A device with an MQTT topic for each thing."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

from sunslat_hardware.network.covers.device import (
    MqttDevice,
    News,
    Part,
    Values,
    is_moving,
    json_object,
    table,
    text,
)
from sunslat_hardware.network.links import Broker, Report


@dataclass(frozen=True)
class Channel:
    command: str
    state: str
    payload: str = "{value}"
    field: str | None = None
    """The dotted path to the value, if the state is JSON."""


@dataclass(frozen=True)
class Topics:
    channels: Mapping[Part, Channel]
    stop: tuple[str, str] | None = None
    """A topic and its payload."""
    motion: str | None = None
    """Says opening or closing, and open, closed or stopped."""
    availability: tuple[str, str, str] | None = None
    """A topic, and its words for online and offline."""


class PlainMqtt(MqttDevice):
    def __init__(self, broker: Broker, name: str, topics: Topics) -> None:
        super().__init__(name, broker)
        self._topics = topics

    def listen(self) -> None:
        topics = self._topics
        if topics.availability:
            self._watch_presence(*topics.availability)
        for part, channel in topics.channels.items():
            self._broker.listen(channel.state, partial(self._hear, part))
        if topics.motion:
            self._broker.listen(
                topics.motion, lambda report: self.tell(News(moving=is_moving(text(report)), old=report.old))
            )

    def silence(self, part: Part) -> str:
        channel = self._topics.channels[part]
        where = f"`{channel.field}` of {channel.state}" if channel.field else channel.state
        return f"no {part} has been read from {where}; check the topic, and the range of its values"

    def go(self, values: Values) -> None:
        for part, value in values.items():
            channel = self._topics.channels[part]
            self._broker.publish(channel.command, channel.payload.replace("{value}", f"{value:.10g}"))

    def stop(self, part: Part) -> None:
        if self._topics.stop:
            self._broker.publish(*self._topics.stop)

    def _hear(self, part: Part, report: Report) -> None:
        value: object = text(report)
        if field := self._topics.channels[part].field:
            value = json_object(report)
            for key in field.split("."):
                value = table(value).get(key, "")
        self.tell(News({part: value}, old=report.old))
