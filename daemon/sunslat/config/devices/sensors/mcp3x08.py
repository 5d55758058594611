"""The MCP3008 and MCP3208: ADCs with eight channels, on SPI."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Literal

from sunslat.config.devices.base import Claim, Host, check_unused
from sunslat.config.devices.sensors.base import AdcChip

if TYPE_CHECKING:
    from sunslat.config.devices.sensors.tables import AdcTable
    from sunslat_hardware.bus import Bus
    from sunslat_hardware.chips.adc import Adc


class Mcp3x08Chip(AdcChip):
    channels = 8

    def __init__(self, bits: Literal[10, 12]) -> None:
        self._bits = bits

    def check(self, table: AdcTable) -> None:
        reason = "this chip is on SPI, and takes `select` and `reference`"
        check_unused(table, reason, "bus", "address", "range", "supply")

    def claims(self, table: AdcTable) -> list[Claim]:
        return [Claim("select", "spi", (table.select,), chip=table.chip)]

    def full_scale(self, table: AdcTable, volts: float) -> float:
        return table.reference

    def build(self, table: AdcTable, volts: float, host: Host) -> tuple[Adc, Bus]:
        from sunslat_hardware.chips.mcp3x08 import Mcp3x08

        transfer = partial(host.board.spi_transfer, table.select)
        return Mcp3x08(transfer, self._bits, table.reference), host.bus("spi")
