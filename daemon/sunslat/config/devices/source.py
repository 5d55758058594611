"""The keys that say where a number comes from and how it is read. Inputs and meters share them."""

import re
from typing import Self

from pydantic import Field, model_validator

from sunslat.config.table import Mistakes, Table
from sunslat_hardware.network.values import Scalar, ValueReader


class SourceTable(Table):
    topic: str | None = Field(default=None, min_length=1, max_length=1024)
    entity: str | None = None
    field: str | None = None
    match: dict[str, Scalar] = Field(default_factory=dict)
    on: list[Scalar] = Field(default_factory=list)
    off: list[Scalar] = Field(default_factory=list)
    scale: float = 1
    offset: float = 0
    max_age: float = Field(default=300, gt=0)

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        self._check_source()
        wrong = {}
        if self.topic and ("+" in self.topic or "#" in self.topic or not self.topic.isprintable()):
            wrong["topic"] = "name one topic, without the wildcards + and #"
        if self.entity is not None and not re.fullmatch(r"[a-z0-9_]+\.[a-z0-9_]+", self.entity):
            wrong["entity"] = 'give the entity\'s id, such as "sensor.wind_speed"'
        if self.match and not self.topic:
            wrong["match"] = "only a `topic` can be shared by several stations; remove it"
        elif self.match and not self.field:
            wrong["field"] = "missing; with `match`, the payload is JSON, so name the value in it"
        if {str(word).casefold() for word in self.on} & {str(word).casefold() for word in self.off}:
            wrong["off"] = "a word cannot mean both on and off"
        if self.offset == -32 and abs(self.scale - 5 / 9) < 0.01:
            wrong["offset"] = "it is added after `scale`; from °F to °C, write -17.78"
        if wrong:
            raise Mistakes(wrong)
        return self

    @property
    def origin(self) -> str:
        """Where the number comes from, in words for an alert."""
        place = f"the entity {self.entity}" if self.entity else f"the topic {self.topic}"
        if self.match:
            place += " with " + " and ".join(f"{key} {value}" for key, value in self.match.items())
        return f"{self.field} of {place}" if self.field else place

    def build_reader(self) -> ValueReader:
        return ValueReader(
            field=self.field,
            match=tuple(self.match.items()),
            on=tuple(self.on),
            off=tuple(self.off),
            scale=self.scale,
            offset=self.offset,
        )

    def _check_source(self) -> None:
        if (self.topic is None) == (self.entity is None):
            raise ValueError("give either `topic`, for MQTT, or `entity`, for Home Assistant")
