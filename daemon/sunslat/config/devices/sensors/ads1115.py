"""The ADS1115: an ADC with four channels, on I²C."""

from __future__ import annotations

from typing import TYPE_CHECKING

from sunslat.config.devices.base import Claim, Host, check_address, check_unused
from sunslat.config.devices.sensors.base import AdcChip
from sunslat.config.table import Mistakes

if TYPE_CHECKING:
    from sunslat.config.devices.sensors.tables import AdcTable
    from sunslat_hardware.bus import Bus
    from sunslat_hardware.chips.adc import Adc


def _supply(table: AdcTable, volts: float = 0.0) -> float:
    """The volts at VDD. Unless given, 5 if the range or the sensor's `volts` are of use only at 5 V."""
    return table.supply or (5.0 if table.range > 5 or volts > 3.4 else 3.3)


class Ads1115Chip(AdcChip):
    channels = 4

    def check(self, table: AdcTable) -> None:
        from sunslat_hardware.chips.ads1115 import RANGES

        check_unused(table, "this chip is on I²C, and takes `address` and `range`", "select", "reference")
        check_address(table.address, 0x48, 0x4B)
        if table.range not in RANGES:
            raise Mistakes({"range": f"use one of {', '.join(map(str, RANGES))} volts"})

    def claims(self, table: AdcTable) -> list[Claim]:
        return [Claim("address", "i2c", (table.bus, table.address), chip=table.chip)]

    def warnings(self, table: AdcTable) -> list[str]:
        if table.supply is None and _supply(table) < table.range < 5:
            return [
                f"give `supply`, the volts at the chip's VDD; {_supply(table):g} is assumed, "
                "and a reading near that or above it counts as clipped"
            ]
        return []

    def full_scale(self, table: AdcTable, volts: float) -> float:
        return min(table.range, _supply(table, volts))

    def build(self, table: AdcTable, volts: float, host: Host) -> tuple[Adc, Bus]:
        from sunslat_hardware.chips.ads1115 import Ads1115

        registers = host.board.registers(table.bus, table.address)
        chip = Ads1115(registers, table.range, host.board.clock, _supply(table, volts))
        return chip, host.bus(f"i2c-{table.bus}")
