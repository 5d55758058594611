"""The `hardware` tables: one for the gateway, and one for each unit that is real."""

from typing import Literal

from pydantic import Field

from sunslat.config.devices.base import Claim, Gpio, claims_under
from sunslat.config.devices.motors.table import MotorTable
from sunslat.config.devices.sensors.ds18b20 import Ds18b20Serial, Serial
from sunslat.config.devices.sensors.sun import SunSensorTable
from sunslat.config.devices.sensors.tables import AdcTable, InputSensorTable, PvTable
from sunslat.config.messages import dotted
from sunslat.config.table import Name, Table


class UnitHardware(Table):
    """[units.<name>.hardware]"""

    motors: dict[str, MotorTable] = Field(default_factory=dict)
    sun: SunSensorTable | None = None
    pv: PvTable | None = None
    cell_temperature: Serial | None = None

    def claims(self) -> list[Claim]:
        found = []
        if self.sun:
            found += claims_under("sun", self.sun.claims())
        if self.pv:
            found += claims_under("pv", self.pv.kind.claims(self.pv))
        if self.cell_temperature:
            found += claims_under("cell_temperature", Ds18b20Serial(self.cell_temperature).claims())
        for axis, motor in self.motors.items():
            found += claims_under(dotted(["motors", axis]), motor.claims())
        return found


class GatewayHardware(Table):
    """[hardware]"""

    pin_factory: Literal["lgpio", "rpigpio"] = "lgpio"
    max_running: int = Field(default=2, ge=1)
    one_wire_pin: Gpio = 4
    adcs: dict[Name, AdcTable] = Field(default_factory=dict)
    inputs: dict[Name, InputSensorTable] = Field(default_factory=dict)

    def claims(self) -> list[Claim]:
        found = []
        for name, adc in self.adcs.items():
            found += claims_under(dotted(["adcs", name]), adc.kind.claims(adc))
        for name, sensor in self.inputs.items():
            found += claims_under(dotted(["inputs", name, sensor.kind_key]), sensor.kind.claims())
        return found


class GatewayHardwareTable(Table):
    """The `hardware` key of the whole config."""

    hardware: GatewayHardware | None = None

    @property
    def wiring(self) -> GatewayHardware:
        """The [hardware] table, or its defaults."""
        return self.hardware or GatewayHardware()
