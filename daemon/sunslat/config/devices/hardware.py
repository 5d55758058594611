"""The `hardware` tables: one for the gateway, and one for each unit that is real."""

from typing import Annotated, Literal

from pydantic import Discriminator, Field, Tag, field_validator

from sunslat.config.devices.base import Claim, Gpio, claims_under
from sunslat.config.devices.motors.table import MotorTable
from sunslat.config.devices.sensors.base import InputSensor
from sunslat.config.devices.sensors.ds18b20 import Ds18b20Serial, Serial
from sunslat.config.devices.sensors.tables import AdcTable, InputSensorTable, PvTable, SunSensorTable
from sunslat.config.messages import dotted
from sunslat.config.table import Name, Table

_Thermometer = Annotated[
    Annotated[Serial, Tag("(serial)")] | Annotated[InputSensorTable, Tag("(table)")],
    Discriminator(lambda given: "(table)" if isinstance(given, dict | Table) else "(serial)"),
]
"""A DS18B20's serial number, or any input sensor."""


class UnitHardware(Table):
    """[units.<name>.hardware]"""

    motors: dict[str, MotorTable] = Field(default_factory=dict)
    sun: SunSensorTable | None = None
    pv: PvTable | None = None
    cell_temperature: _Thermometer | None = None

    @field_validator("cell_temperature")
    @classmethod
    def _gives_a_temperature(cls, given: object) -> object:
        if isinstance(given, InputSensorTable) and not given.kind.can_be_temperature:
            raise ValueError(f"the sensor `{given.kind_key}` gives no temperature")
        return given

    @property
    def thermometer(self) -> InputSensor | None:
        """The sensor that `cell_temperature` names."""
        given = self.cell_temperature
        if isinstance(given, InputSensorTable):
            return given.kind
        return Ds18b20Serial(given) if given else None

    def claims(self) -> list[Claim]:
        found = []
        if self.sun:
            found += claims_under("sun", self.sun.kind.claims(self.sun))
        if self.pv:
            found += claims_under("pv", self.pv.kind.claims(self.pv))
        if thermometer := self.thermometer:
            given = self.cell_temperature
            below = [given.kind_key] if isinstance(given, InputSensorTable) else []
            found += claims_under(dotted(["cell_temperature", *below]), thermometer.claims())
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
