"""`analog`: any quantity that is linear in an ADC channel's voltage. Two of them can measure a PV string."""

from __future__ import annotations

from typing import TYPE_CHECKING

from sunslat.config.devices.base import POLL_INTERVAL, Channel, Claim, Host, NonZero, check_unused
from sunslat.config.devices.sensors.base import InputSensor, PvMonitor
from sunslat.config.table import Table
from sunslat_hardware.protocols import PvReading, Sensor

if TYPE_CHECKING:
    from sunslat.config.devices.sensors.tables import PvTable


class AnalogTable(Table, InputSensor):
    """The quantity is (volts - zero) · scale."""

    adc: str
    channel: Channel
    zero: float = 0.0
    scale: NonZero

    def claims(self) -> list[Claim]:
        return [Claim("channel", "adc", (self.adc, self.channel))]

    def build(self, name: str, host: Host) -> Sensor[float]:
        from sunslat_hardware.sensors.analog import AnalogInput

        adc, bus = host.adc(self.adc, self.zero)
        channel = AnalogInput(adc, self.channel, self.zero, self.scale, samples=4)
        return bus.poll(name, channel.read, POLL_INTERVAL)


class AnalogMonitor(PvMonitor):
    """A `pv` table without a `chip`: its `voltage` and `current` are ADC channels."""

    def check(self, table: PvTable) -> None:
        if not (table.voltage and table.current):
            raise ValueError("give either `chip`, or both `voltage` and `current`")
        check_unused(table, "is for a `chip`; an ADC channel has `scale`", "bus", "address", "shunt")

    def claims(self, table: PvTable) -> list[Claim]:
        assert table.voltage and table.current
        return [
            # Strings in parallel have one voltage.
            Claim("voltage.channel", "adc", (table.voltage.adc, table.voltage.channel), share="voltage"),
            Claim("current.channel", "adc", (table.current.adc, table.current.channel)),
        ]

    def build(self, table: PvTable, name: str, host: Host) -> Sensor[PvReading]:
        from sunslat_hardware.sensors.analog import AnalogPv

        assert table.voltage and table.current
        return AnalogPv(
            table.voltage.build(f"{name} voltage", host), table.current.build(f"{name} current", host)
        )
