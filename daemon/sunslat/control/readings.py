"""Reading a unit's sensors, so that a failed one yields None and a cause."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import TypeVar

from sunslat.physics.light import CELL_TEMP_RANGE
from sunslat_hardware.protocols import Devices, LightReading, MeterReading, PvReading, Sensor, SensorError

T = TypeVar("T")


@dataclass(frozen=True)
class Readings:
    light: LightReading | None = None
    pv: PvReading | None = None
    cell_temp: float | None = None
    failures: Mapping[str, str | None] = field(default_factory=dict)
    """For each sensor that the unit has: why it gave nothing, or None if it works."""
    meter: MeterReading | None = None
    """In place of `pv`, where another device measures the string."""

    @property
    def power_w(self) -> float | None:
        if self.meter:
            return self.meter.power_w
        return self.pv.voltage_v * self.pv.current_a if self.pv else None

    @property
    def voltage_v(self) -> float | None:
        return string.voltage_v if (string := self.pv or self.meter) else None

    @property
    def current_a(self) -> float | None:
        return string.current_a if (string := self.pv or self.meter) else None


def read_sensors(devices: Devices) -> Readings:
    failures: dict[str, str | None] = {}

    def read(name: str, sensor: Sensor[T] | None, numbers: Callable[[T], Iterable[float]]) -> T | None:
        if sensor is None:
            return None
        try:
            reading = sensor.read()
        except SensorError as error:
            failures[name] = str(error) or "no reading"
            return None
        failures[name] = None if all(map(math.isfinite, numbers(reading))) else "a reading is not a number"
        return None if failures[name] else reading

    light = read("sun", devices.sun.diodes if devices.sun else None, lambda light: light.irradiance)
    pv = read("pv", devices.pv, _numbers_of)
    celsius = read("temperature", devices.cell_temperature, lambda celsius: (celsius,))
    least, most = CELL_TEMP_RANGE
    if celsius is not None and not least <= celsius <= most:
        celsius, failures["temperature"] = None, f"the reading is outside {least} to {most} °C"
    if isinstance(pv, MeterReading):
        return Readings(light, None, celsius, failures, meter=pv)
    return Readings(light, pv, celsius, failures)


def _numbers_of(pv: PvReading | MeterReading) -> Iterable[float]:
    if isinstance(pv, MeterReading):
        return pv.power_w or 0.0, pv.voltage_v or 0.0, pv.current_a or 0.0
    return pv.voltage_v, pv.current_a
