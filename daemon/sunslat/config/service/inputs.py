"""The [inputs] tables: the values that units go by, from MQTT, Home Assistant or a local sensor."""

from sunslat.config.devices.source import SourceTable
from sunslat.config.table import Mistakes


class InputTable(SourceTable):
    sensor: str | None = None
    total: bool = False
    """It sends a running total, such as a rain gauge's, and its value is the recent rise."""

    @property
    def origin(self) -> str:
        return f"the sensor {self.sensor}" if self.sensor else super().origin

    def _check_source(self) -> None:
        if [self.topic, self.entity, self.sensor].count(None) != 2:
            raise ValueError(
                "give either `topic`, for MQTT, or `sensor`, for a local one, or `entity`, for Home Assistant"
            )
        if self.field and self.sensor:
            raise Mistakes({"field": "only a `topic` has JSON fields; remove it"})
        if (self.on or self.off) and self.sensor:
            mend = "a local sensor gives no words; to invert it, write scale = -1 and offset = 1"
            raise Mistakes({"on" if self.on else "off": mend})
