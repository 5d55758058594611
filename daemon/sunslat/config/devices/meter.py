"""A unit's [meter] table: PV power that another device measures."""

from dataclasses import replace
from typing import Literal, Self

from pydantic import Field, model_validator

from sunslat.config.devices.source import SourceTable
from sunslat.config.table import Mistakes, Table
from sunslat_hardware.network.links import Links
from sunslat_hardware.protocols import MeterReading, Sensor

_SOURCES = ("power", "voltage", "current", "limit", "last_update", "reachable")


class MeterTable(Table):
    type: Literal["mqtt", "homeassistant", "vedirect"]
    power: SourceTable | None = None
    voltage: SourceTable | None = None
    current: SourceTable | None = None
    limit: SourceTable | None = None
    """Percent of the inverter's rating that it may give."""
    last_update: SourceTable | None = None
    """The Unix time of the latest measurement. Only its changes count, so the sender's clock may be wrong."""
    reachable: SourceTable | None = None
    lag: float = Field(default=0, ge=0, le=86400)
    """Seconds that a value is already old when it is sent."""
    max_power: float | None = Field(default=None, gt=0)
    """The most watts that the inverter takes from this string, at a limit of 100 %."""
    port: str | None = None

    @model_validator(mode="after")
    def _suits_its_type(self) -> Self:
        wrong = self._port_mistakes() if self.type == "vedirect" else self._source_mistakes()
        if wrong:
            raise Mistakes(wrong)
        return self

    def _port_mistakes(self) -> dict[str, str]:
        unused = [*self.sources, *(key for key in ("lag", "max_power") if getattr(self, key))]
        wrong = dict.fromkeys(unused, "a VE.Direct charger needs only its `port`; remove this key")
        if not (self.port and self.port.startswith("/") and self.port.isprintable()):
            wrong["port"] = 'give the serial port\'s whole path, such as "/dev/ttyUSB0"'
        return wrong

    def _source_mistakes(self) -> dict[str, str]:
        place = "topic" if self.type == "mqtt" else "entity"
        wrong = {
            key: f'a meter of type "{self.type}" takes each value from a `{place}`'
            for key, source in self.sources.items()
            if not getattr(source, place)
        }
        wrong |= {f"{key}.scale": "cannot be 0" for key, source in self.sources.items() if not source.scale}
        if not (self.power or (self.voltage and self.current)):
            wrong["power"] = "missing; give it, or both `voltage` and `current`"
        if self.port is not None:
            wrong["port"] = 'only type = "vedirect" has a port; remove this key'
        return wrong

    @property
    def sources(self) -> dict[str, SourceTable]:
        return {key: source for key in _SOURCES if (source := getattr(self, key))}

    def build(self, links: Links, most_watts: float) -> Sensor[MeterReading]:
        # The drivers are imported here, so that a daemon without a meter does not load them.
        if self.port:
            from sunslat_hardware.network.meters.serial_port import SerialPort
            from sunslat_hardware.network.meters.vedirect import BAUD, VeDirectMeter

            meter = VeDirectMeter(self.port, links.clock)
            links.on_close(SerialPort(self.port, BAUD, meter.feed, meter.report).close)
            return meter
        from sunslat_hardware.network.meters.channel import MeterSource
        from sunslat_hardware.network.meters.remote import RemoteMeter

        sources = {
            key: MeterSource(
                table.origin,
                table.topic,
                table.entity,
                replace(table.build_reader(), is_quantity=key != "reachable"),
                table.max_age if "max_age" in table.model_fields_set else None,
            )
            for key, table in self.sources.items()
        }
        return RemoteMeter(sources, links, lag=self.lag, max_power=self.max_power, most_watts=most_watts)
