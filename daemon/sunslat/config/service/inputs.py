"""The [inputs] tables: the values that protection and rooms go by, from MQTT or a local sensor."""

from typing import Self

from pydantic import Field, model_validator

from sunslat.config.table import Mistakes, Table


class InputTable(Table):
    topic: str | None = Field(default=None, min_length=1, max_length=1024)
    field: str | None = None
    sensor: str | None = None
    scale: float = 1
    max_age: float = Field(default=300, gt=0)

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if (self.topic is None) == (self.sensor is None):
            raise ValueError("give either `topic`, for MQTT, or `sensor`, for a local one")
        if self.topic and ("+" in self.topic or "#" in self.topic or not self.topic.isprintable()):
            raise Mistakes({"topic": "name one topic, without the wildcards + and #"})
        if self.field and self.sensor:
            raise Mistakes({"field": "only a `topic` has JSON fields; remove it"})
        return self
