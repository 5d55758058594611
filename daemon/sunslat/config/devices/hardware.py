"""The `hardware` tables: one for the gateway, and one for each unit that is real."""

from typing import Literal

from pydantic import Field

from sunslat.config.devices.motors import MotorTable
from sunslat.config.devices.sensors import AdcTable, Gpio, InputSensorTable, PvTable, Serial, SunSensorTable
from sunslat.config.names import Name
from sunslat.config.table import Table
from sunslat.config.unit.geometry import GeometryTable


class UnitHardware(Table):
    motors: dict[str, MotorTable] = Field(default_factory=dict)
    sun: SunSensorTable | None = None
    pv: PvTable | None = None
    cell_temperature: Serial | None = None


class GatewayHardware(Table):
    pin_factory: Literal["lgpio", "rpigpio"] = "lgpio"
    max_running: int = Field(default=2, ge=1)
    one_wire_pin: Gpio = 4
    adcs: dict[Name, AdcTable] = Field(default_factory=dict)
    inputs: dict[Name, InputSensorTable] = Field(default_factory=dict)


class UnitHardwareTable(GeometryTable):
    hardware: UnitHardware | None = None


class GatewayHardwareTable(Table):
    hardware: GatewayHardware | None = None

    @property
    def wiring(self) -> GatewayHardware:
        """The [hardware] table, or its defaults."""
        return self.hardware or GatewayHardware()
