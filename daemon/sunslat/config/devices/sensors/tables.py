"""The registries of ADCs and of PV, sun and input sensors, and the tables that choose from them."""

from collections.abc import Iterable
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, GetPydanticSchema, model_validator
from pydantic_core import core_schema

from sunslat.config.devices.base import Channel, I2cBus, check_one_of, given_keys
from sunslat.config.devices.sensors.ads1115 import Ads1115Chip
from sunslat.config.devices.sensors.analog import AnalogMonitor, AnalogTable
from sunslat.config.devices.sensors.anemometer import AnemometerTable
from sunslat.config.devices.sensors.base import AdcChip, InputSensor, PvMonitor, SunSensorKind
from sunslat.config.devices.sensors.ds18b20 import Ds18b20Serial, Serial
from sunslat.config.devices.sensors.ina2xx import Ina2xxMonitor
from sunslat.config.devices.sensors.mcp3x08 import Mcp3x08Chip
from sunslat.config.devices.sensors.photodiodes import Pair, Pyramid, Quadrant, ShadingPlate
from sunslat.config.devices.sensors.switch import SwitchTable
from sunslat.config.table import Table

ADC_CHIPS: dict[str, AdcChip] = {
    "mcp3008": Mcp3x08Chip(bits=10),
    "mcp3208": Mcp3x08Chip(bits=12),
    "ads1115": Ads1115Chip(),
}

PV_CHIPS: dict[str, PvMonitor] = {
    "ina219": Ina2xxMonitor(driver="Ina219"),
    "ina226": Ina2xxMonitor(driver="Ina226"),
}


SUN_SENSORS: dict[str, SunSensorKind] = {
    "pyramid": Pyramid(),
    "quadrant": Quadrant(),
    "pair": Pair(),
    "plate": ShadingPlate(),
}


class InputSensorTable(Table):
    """[hardware.inputs.<name>]. Each field is a kind of `InputSensor`, and exactly one is given."""

    anemometer: AnemometerTable | None = None
    ds18b20: Serial | None = None
    switch: SwitchTable | None = None
    analog: AnalogTable | None = None

    @model_validator(mode="after")
    def _is_one_sensor(self) -> Self:
        check_one_of(self, *type(self).model_fields)
        return self

    @property
    def kind_key(self) -> str:
        """The key that is given, such as "anemometer"."""
        return given_keys(self, type(self).model_fields)[0]

    @property
    def kind(self) -> InputSensor:
        kind: InputSensor | str = getattr(self, self.kind_key)
        return Ds18b20Serial(kind) if isinstance(kind, str) else kind


def _one_of(names: Iterable[str]) -> GetPydanticSchema:
    """Validate a string as `Literal` would. Type checkers refuse a `Literal` made from a registry."""
    return GetPydanticSchema(lambda source, handler: core_schema.literal_schema(list(names)))


class AdcTable(Table):
    """[hardware.adcs.<name>]"""

    chip: Annotated[str, _one_of(ADC_CHIPS)]
    select: int = Field(default=0, ge=0, le=1)
    reference: float = Field(default=3.3, gt=0, le=5.5)
    bus: I2cBus = 1
    address: int = 0x48
    range: float = 4.096
    supply: float | None = Field(default=None, ge=2, le=5.5)

    @model_validator(mode="after")
    def _fits_the_chip(self) -> Self:
        self.kind.check(self)
        return self

    @property
    def kind(self) -> AdcChip:
        return ADC_CHIPS[self.chip]

    @property
    def channels(self) -> int:
        return self.kind.channels


class PvTable(Table):
    """[units.<name>.hardware.pv]"""

    chip: Annotated[str, _one_of(PV_CHIPS)] | None = None
    bus: I2cBus = 1
    address: int = 0x40
    shunt: float = Field(default=0.1, ge=1e-5, le=100)
    voltage: AnalogTable | None = None
    current: AnalogTable | None = None

    @model_validator(mode="after")
    def _fits_the_chip(self) -> Self:
        self.kind.check(self)
        return self

    @property
    def kind(self) -> PvMonitor:
        return PV_CHIPS[self.chip] if self.chip else AnalogMonitor()


PerDiode = Annotated[
    list[float], BeforeValidator(lambda value: value if isinstance(value, list) else [value])
]
"""A number for each diode, or one that stands for all."""


class SunSensorTable(Table):
    """[units.<name>.hardware.sun]"""

    type: Annotated[str, _one_of(SUN_SENSORS)] = "pyramid"
    adc: str | None = None
    channels: list[Channel] | None = None
    mount: Literal["frame", "element"] = "frame"
    lean: float = Field(default=45.0, gt=0, lt=90)
    field: float = Field(default=45.0, gt=0, lt=90)
    axis: Literal["tilt", "yaw"] = "tilt"
    plate_angle: float = Field(default=25.0, gt=0, lt=90)
    dark: PerDiode = Field(default_factory=lambda: [0.0])
    gain: PerDiode | None = None
    saturation: float | None = Field(default=None, gt=0)
    samples: int = Field(default=4, ge=1, le=100)

    @model_validator(mode="before")
    @classmethod
    def _default_mount(cls, data: object) -> object:
        if isinstance(data, dict) and (kind := SUN_SENSORS.get(str(data.get("type")))):
            return {"mount": kind.default_mount, **data}
        return data

    @model_validator(mode="after")
    def _fits_the_type(self) -> Self:
        self.kind.check(self)
        return self

    @property
    def kind(self) -> SunSensorKind:
        return SUN_SENSORS[self.type]
