"""The tables for real sensors, and the converters that they are wired to."""

import re
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from sunslat.config.table import Mistakes, Table
from sunslat_hardware.chips.ads1115 import RANGES


def _gpio(number: int) -> int:
    if not 0 <= number <= 27:
        raise ValueError(
            f"there is no GPIO {number}; give the GPIO number, 0 to 27, not the place on the header"
        )
    return number


def _serial(serial: str) -> str:
    if not re.fullmatch(r"28-[0-9a-fA-F]{12}", serial):
        raise ValueError('give the name under /sys/bus/w1/devices, such as "28-00000a1b2c3d"')
    return serial.lower()


def _not_zero(value: float) -> float:
    if value == 0:
        raise ValueError("cannot be 0")
    return value


Gpio = Annotated[int, AfterValidator(_gpio)]
I2cBus = Annotated[int, Field(ge=0, le=255)]
Channel = Annotated[int, Field(ge=0, le=7)]
Serial = Annotated[str, AfterValidator(_serial)]
NonZero = Annotated[float, AfterValidator(_not_zero)]
PerDiode = Annotated[
    list[float], BeforeValidator(lambda value: value if isinstance(value, list) else [value])
]


def check_address(address: int, first: int, last: int) -> None:
    if not first <= address <= last:
        raise Mistakes({"address": f"this chip is at {first:#x} to {last:#x}, not {address:#x}; keep the 0x"})


def check_one_of(table: Table, *keys: str) -> None:
    given = [key for key in keys if getattr(table, key) is not None]
    if len(given) != 1:
        raise ValueError(f"give exactly one of {', '.join(keys)}; found {', '.join(given) or 'none'}")


def check_unused(table: Table, reason: str, *keys: str) -> None:
    """Refuses keys that would be ignored. Their defaults pass, as `check` prints those."""
    fields = type(table).model_fields
    if unused := [key for key in keys if getattr(table, key) != fields[key].default]:
        raise Mistakes(dict.fromkeys(unused, f"{reason}; remove this key"))


class AdcTable(Table):
    chip: Literal["mcp3008", "mcp3208", "ads1115"]
    select: int = Field(default=0, ge=0, le=1)
    reference: float = Field(default=3.3, gt=0, le=5.5)
    bus: I2cBus = 1
    address: int = 0x48
    range: float = 4.096
    supply: float | None = Field(default=None, ge=2, le=5.5)

    @model_validator(mode="after")
    def _fits_the_chip(self) -> Self:
        if self.chip != "ads1115":
            reason = "this chip is on SPI, and takes `select` and `reference`"
            check_unused(self, reason, "bus", "address", "range", "supply")
            return self
        check_unused(self, "this chip is on I²C, and takes `address` and `range`", "select", "reference")
        check_address(self.address, 0x48, 0x4B)
        if self.range not in RANGES:
            raise Mistakes({"range": f"use one of {', '.join(map(str, RANGES))} volts"})
        return self

    @property
    def channels(self) -> int:
        return 4 if self.chip == "ads1115" else 8

    @property
    def rail(self) -> float:
        """The volts of an ADS1115's supply. Its widest range is of use only at 5 V."""
        return self.supply or (5.0 if self.range == max(RANGES) else 3.3)

    def fed(self, volts: float) -> Self:
        """With a sensor that gives more than a 3.3 V chip could read, the supply must be 5 V."""
        return self.model_copy(update={"supply": 5.0}) if self.supply is None and volts > 3.4 else self

    @property
    def top(self) -> float:
        """The most volts that it can measure."""
        return min(self.range, self.rail) if self.chip == "ads1115" else self.reference


class SunSensorTable(Table):
    type: Literal["pyramid", "quadrant", "pair", "plate"] = "pyramid"
    adc: str
    channels: list[Channel]
    mount: Literal["frame", "element"] = "frame"
    lean: float = Field(default=45.0, gt=0, lt=90)
    field: float = Field(default=45.0, gt=0, lt=90)
    axis: Literal["tilt", "yaw"] = "tilt"
    plate_angle: float = Field(default=25.0, gt=0, lt=90)
    dark: PerDiode = Field(default_factory=lambda: [0.0])
    gain: PerDiode
    saturation: float | None = Field(default=None, gt=0)
    samples: int = Field(default=4, ge=1, le=100)

    @model_validator(mode="before")
    @classmethod
    def _plate_moves(cls, data: object) -> object:
        is_plate = isinstance(data, dict) and data.get("type") == "plate"
        return {"mount": "element", **data} if isinstance(data, dict) and is_plate else data

    @model_validator(mode="after")
    def _fits_the_type(self) -> Self:
        own = {"pyramid": {"lean"}, "quadrant": {"field"}, "pair": {"lean", "axis"}, "plate": {"plate_angle"}}
        others = sorted(set().union(*own.values()) - own[self.type])
        check_unused(self, f"has no meaning for a {self.type}", *others)
        count = 4 if self.type in ("pyramid", "quadrant") else 2
        wrong = {
            key: f"give one number for all diodes, or a list of {count}"
            for key in ("dark", "gain")
            if len(getattr(self, key)) not in (1, count)
        }
        if len(self.channels) != count:
            wrong["channels"] = f"a {self.type} has {count} diodes, not {len(self.channels)}"
        if any(gain <= 0 for gain in self.gain):
            wrong["gain"] = "must be above 0: it is the W/m² for each volt"
        if wrong:
            raise Mistakes(wrong)
        return self


class AnalogTable(Table):
    """The quantity is (volts - zero) · scale."""

    adc: str
    channel: Channel
    zero: float = 0.0
    scale: NonZero


class PvTable(Table):
    chip: Literal["ina219", "ina226"] | None = None
    bus: I2cBus = 1
    address: int = 0x40
    shunt: float = Field(default=0.1, ge=1e-5, le=100)
    voltage: AnalogTable | None = None
    current: AnalogTable | None = None

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if self.chip:
            check_unused(self, f"the {self.chip} measures this", "voltage", "current")
            check_address(self.address, 0x40, 0x4F)
        elif self.voltage and self.current:
            check_unused(self, "is for a `chip`; an ADC channel has `scale`", "bus", "address", "shunt")
        else:
            raise ValueError("give either `chip`, or both `voltage` and `current`")
        return self


class SwitchTable(Table):
    pin: Gpio
    normally: Literal["open", "closed"] = "open"


class AnemometerTable(Table):
    pin: Gpio
    factor: float = Field(gt=0, le=100)
    silent_after: float = Field(default=86400.0, ge=60)


class InputSensorTable(Table):
    anemometer: AnemometerTable | None = None
    ds18b20: Serial | None = None
    switch: SwitchTable | None = None
    analog: AnalogTable | None = None

    @model_validator(mode="after")
    def _is_one_sensor(self) -> Self:
        check_one_of(self, "anemometer", "ds18b20", "switch", "analog")
        return self
