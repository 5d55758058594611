"""The keys of a [cover] table, and the device that each type stands for."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from sunslat.config.table import Mistakes, Table

if TYPE_CHECKING:
    from collections.abc import Collection

    from sunslat_hardware.network.covers.device import Device, Part
    from sunslat_hardware.network.covers.plain import Topics
    from sunslat_hardware.network.links import Links

MOST_VALUES = 1000
"""The most steps into which a travel is divided."""


def _one_topic(topic: str) -> str:
    if "+" in topic or "#" in topic or not topic.isprintable() or not topic.strip("/ "):
        raise ValueError("name one topic, without the wildcards + and #")
    return topic


_Topic = Annotated[str, Field(max_length=1024), AfterValidator(_one_topic)]
_Angles = Annotated[list[Annotated[float, Field(ge=-180, le=180)]], Field(min_length=2, max_length=2)]
_Values = Annotated[list[Annotated[float, Field(ge=-1e6, le=1e6)]], Field(min_length=2, max_length=2)]

_ONLY_FOR = {
    "entity": ("homeassistant",),
    "topic": ("shelly", "tasmota", "esphome", "zigbee2mqtt", "mqtt"),
    "channel": ("shelly", "tasmota"),
    "tilt_values": ("tasmota", "mqtt"),
    **dict.fromkeys(("lift_values", "tilt", "lift", "stop", "motion", "availability"), ("mqtt",)),
}


class ChannelTable(Table):
    command: _Topic
    state: _Topic
    payload: str = "{value}"
    field: str | None = Field(default=None, min_length=1)

    @model_validator(mode="after")
    def _can_work(self) -> Self:
        if "{value}" not in self.payload:
            raise Mistakes({"payload": "write {value} where the number goes"})
        if self.command == self.state:
            raise Mistakes(
                {"state": "our own command would pass for the device's report; name its own topic"}
            )
        return self


class StopTopicTable(Table):
    topic: _Topic
    payload: str = "STOP"


class AvailabilityTable(Table):
    topic: _Topic
    online: str = "online"
    offline: str = "offline"


class CoverTable(Table):
    """[units.<name>.cover]"""

    type: Literal["shelly", "tasmota", "esphome", "zigbee2mqtt", "mqtt", "homeassistant"]
    topic: _Topic | None = None
    entity: str | None = None
    channel: int | None = Field(default=None, ge=0, le=16)
    tilt_range: _Angles | None = None
    """The slats' angles at the device's lowest and highest value."""
    min_step: float = Field(default=0.0, ge=0, le=90)
    """Degrees."""
    step: float | None = Field(default=None, gt=0)
    """In the device's own values."""
    invert_lift: bool = False
    one_motor: bool = True
    echoes: bool | None = None
    tilt_time: float = Field(default=10.0, gt=0, le=600)
    lift_time: float = Field(default=60.0, gt=0, le=600)
    tilt_values: _Values | None = None
    lift_values: _Values | None = None
    tilt: ChannelTable | None = None
    lift: ChannelTable | None = None
    stop: StopTopicTable | None = None
    motion: _Topic | None = None
    availability: AvailabilityTable | None = None

    @model_validator(mode="after")
    def _suits_its_type(self) -> Self:
        wrong = {
            key: f"a cover of type {self.type} has no such key; it is for {', '.join(types)}"
            for key, types in _ONLY_FOR.items()
            if getattr(self, key) is not None and self.type not in types
        }
        if not self.one_motor and self.type in ("shelly", "tasmota"):
            wrong["one_motor"] = f"a cover of type {self.type} always has one motor; remove this key"
        if wrong := wrong | self._address_mistakes() | self._range_mistakes():
            raise Mistakes(wrong)
        return self

    def _address_mistakes(self) -> dict[str, str]:
        if self.type == "homeassistant":
            named = re.fullmatch(r"cover\.[a-z0-9_]+", self.entity or "")
            return {} if named else {"entity": 'give the id of a cover entity, such as "cover.office"'}
        if self.topic is None:
            own = self.type == "mqtt" and (self.tilt or self.lift)
            return {} if own else {"topic": "missing; give the device's own prefix"}
        if self.type == "esphome" and not re.fullmatch(r".+/cover/[^/]+", self._prefix):
            return {"topic": f'add the cover\'s name in ESPHome, as in "{self._prefix}/cover/blind"'}
        if self.type == "zigbee2mqtt" and "/" not in self._prefix:
            return {"topic": f'begin with the bridge\'s base topic, as in "zigbee2mqtt/{self._prefix}"'}
        if self.type == "tasmota" and self.channel == 0:
            return {"channel": "Tasmota counts its shutters from 1"}
        return {}

    def _range_mistakes(self) -> dict[str, str]:
        wrong = {}
        if self.tilt_range and abs(self.tilt_range[0] - self.tilt_range[1]) < 1:
            wrong["tilt_range"] = (
                "give two different angles: at the device's lowest value, and at its highest"
            )
        parts: tuple[Part, ...] = ("tilt", "lift")
        for part in parts:
            low, high = self.values_of(part)
            if high - low < 0.01:
                turn = "`tilt_range`" if part == "tilt" else "`invert_lift`"
                wrong[f"{part}_values"] = (
                    f"give the lowest value and then the highest; {turn} sets the direction"
                )
            elif self.step and not (high - low) / MOST_VALUES <= self.step <= high - low:
                wrong["step"] = (
                    f"it is in the device's own values; use {(high - low) / MOST_VALUES:g} to {high - low:g}"
                )
        if self.type == "tasmota" and not all(abs(value) <= 90 for value in self.values_of("tilt")):
            wrong["tilt_values"] = "Tasmota's tilt is within -90 to 90"
        if self.step and self.step % 1 and self.type not in ("mqtt", "esphome"):
            wrong["step"] = f"a cover of type {self.type} takes only whole numbers"
        return wrong

    @property
    def _prefix(self) -> str:
        return (self.topic or "").rstrip("/")

    @property
    def address(self) -> str:
        """The topic or entity by which messages name the device."""
        own = self.tilt or self.lift
        return self.entity or self._prefix or (own.state if own else "")

    def values_of(self, part: Part) -> tuple[float, float]:
        """The device's lowest and highest value."""
        given = self.tilt_values if part == "tilt" else self.lift_values
        low, high = given or ((-90.0, 90.0) if (self.type, part) == ("tasmota", "tilt") else (0.0, 100.0))
        return low, high

    def step_of(self, part: Part) -> float:
        """Whole numbers, unless the range is as small as 0 to 1, or very large."""
        low, high = self.values_of(part)
        if self.type == "mqtt" and high - low < 10:
            return self.step or (high - low) / 100
        return self.step or max((high - low) // MOST_VALUES, 1.0)

    def build_device(self, name: str, links: Links, parts: Collection[Part]) -> Device:
        """The definition of the device, for the unit `name`."""
        from sunslat_hardware.network.covers import (
            esphome,
            homeassistant,
            plain,
            shelly,
            tasmota,
            zigbee2mqtt,
        )

        broker, address = links.broker, self.address
        device: Device
        match self.type:
            case "shelly":
                device = shelly.Shelly(broker, address, self.channel or 0, f"{links.prefix}/{name}/shelly")
            case "tasmota":
                device = tasmota.Tasmota(broker, address, self.channel or 1, self.values_of("tilt"))
            case "esphome":
                device = esphome.esphome(broker, address)
            case "zigbee2mqtt":
                device = zigbee2mqtt.Zigbee2Mqtt(broker, address, parts)
            case "mqtt":
                device = plain.PlainMqtt(broker, address, self._topics(parts))
            case "homeassistant":
                device = homeassistant.HomeAssistantCover(links.home_assistant, address)
        if self.echoes is not None:
            device.echoes = self.echoes
        return device

    def _topics(self, parts: Collection[Part]) -> Topics:
        from sunslat_hardware.network.covers.plain import Channel, Topics

        def channel(part: Part) -> Channel:
            if own := self.tilt if part == "tilt" else self.lift:
                return Channel(own.command, own.state, own.payload, own.field)
            return Channel(f"{self._prefix}/{part}/set", f"{self._prefix}/{part}")

        stop, present = self.stop, self.availability
        return Topics(
            {part: channel(part) for part in parts},
            stop=(stop.topic, stop.payload) if stop else None,
            motion=self.motion,
            availability=(present.topic, present.online, present.offline) if present else None,
        )
