"""`sun`: a unit's sun sensor, which is two or four photodiodes on an ADC, in one of several shapes."""

import math
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from sunslat.config.devices.base import POLL_INTERVAL, Channel, Claim, Host, check_unused
from sunslat.config.table import Mistakes, Table
from sunslat_hardware.protocols import LightReading, SunSensor

PerDiode = Annotated[
    list[float], BeforeValidator(lambda value: value if isinstance(value, list) else [value])
]
"""A number for each diode, or one that stands for all."""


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
    def _mount_a_plate_on_the_element(cls, data: object) -> object:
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

    def claims(self) -> list[Claim]:
        # Units on one facade may read the same sensor, if it is on the frame.
        sensor = (self.type, tuple(self.channels)) if self.mount == "frame" else None
        return [
            Claim(f"channels[{number}]", "adc", (self.adc, channel), share=sensor and (sensor, number))
            for number, channel in enumerate(self.channels)
        ]

    def build(self, name: str, host: Host) -> SunSensor:
        from sunslat_hardware.sensors.light import Diode, Photodiodes, pyramid, quadrants_as_pyramid

        adc, bus = host.adc(self.adc, self.saturation or 0.0)
        diodes = [
            Diode(
                channel,
                dark=self.dark[number % len(self.dark)],
                gain=self.gain[number % len(self.gain)],
                saturation=self.saturation or math.inf,
            )
            for number, channel in enumerate(self.channels)
        ]
        photodiodes = Photodiodes(adc, diodes, self.samples)

        def read() -> LightReading:
            reading = photodiodes.read()
            return quadrants_as_pyramid(reading, self.field) if self.type == "quadrant" else reading

        sensor = bus.poll(name, read, POLL_INTERVAL)
        if self.type == "plate":
            return SunSensor(sensor, ((1.0, 0.0, 0.0),) * 2, self.mount, self.plate_angle)
        normals = pyramid(90 - self.field if self.type == "quadrant" else self.lean)
        if self.type == "pair":
            normals = normals[2:] if self.axis == "tilt" else normals[:2]
        return SunSensor(sensor, normals, self.mount)
