"""The INA219 and INA226: PV monitors on I²C, which measure the current with a shunt."""

from __future__ import annotations

from typing import TYPE_CHECKING

from sunslat.config.devices.base import POLL_INTERVAL, Claim, Host, check_address, check_unused
from sunslat.config.devices.sensors.base import PvMonitor
from sunslat_hardware.protocols import PvReading, Sensor

if TYPE_CHECKING:
    from sunslat.config.devices.sensors.tables import PvTable


class Ina2xxMonitor(PvMonitor):
    def __init__(self, driver: str) -> None:
        """`driver` names a class in `sunslat_hardware.chips.ina2xx`."""
        self._driver = driver

    def check(self, table: PvTable) -> None:
        check_unused(table, f"the {table.chip} measures this", "voltage", "current")
        check_address(table.address, 0x40, 0x4F)

    def claims(self, table: PvTable) -> list[Claim]:
        return [Claim("address", "i2c", (table.bus, table.address), chip=str(table.chip))]

    def build(self, table: PvTable, name: str, host: Host) -> Sensor[PvReading]:
        from sunslat_hardware.chips import ina2xx

        driver = getattr(ina2xx, self._driver)
        chip = driver(host.board.registers(table.bus, table.address), table.shunt, host.board.clock)
        label = f"{name} ({table.chip} at {table.address:#x})"
        return host.bus(f"i2c-{table.bus}").poll(label, chip.read, POLL_INTERVAL)
