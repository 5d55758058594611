"""Sun sensors that are two or four photodiodes on an ADC: the pyramid, quadrant, pair and shading plate."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, ClassVar

from sunslat.config.devices.base import POLL_INTERVAL, Claim, Host, check_unused
from sunslat.config.devices.sensors.base import SunSensorKind
from sunslat.config.table import Mistakes
from sunslat_hardware.protocols import LightReading, Sensor, SunSensor

if TYPE_CHECKING:
    from sunslat.config.devices.sensors.tables import SunSensorTable

_SHAPE_KEYS = ("axis", "field", "lean", "plate_angle")


class _OnAnAdc(SunSensorKind):
    count: ClassVar[int]
    shape_keys: ClassVar[tuple[str, ...]]
    """Those of `_SHAPE_KEYS` that apply."""

    def check(self, table: SunSensorTable) -> None:
        if missing := [key for key in ("adc", "channels", "gain") if getattr(table, key) is None]:
            raise Mistakes(dict.fromkeys(missing, "missing; add it"))
        assert table.channels is not None and table.gain is not None
        others = (key for key in _SHAPE_KEYS if key not in self.shape_keys)
        check_unused(table, f"has no meaning for a {table.type}", *others)
        wrong = {
            key: f"give one number for all diodes, or a list of {self.count}"
            for key in ("dark", "gain")
            if len(getattr(table, key)) not in (1, self.count)
        }
        if len(table.channels) != self.count:
            wrong["channels"] = f"a {table.type} has {self.count} diodes, not {len(table.channels)}"
        if any(gain <= 0 for gain in table.gain):
            wrong["gain"] = "must be above 0: it is the W/m² for each volt"
        if wrong:
            raise Mistakes(wrong)

    def claims(self, table: SunSensorTable) -> list[Claim]:
        assert table.adc is not None and table.channels
        # Units on one facade may read the same sensor, if it is on the frame.
        sensor = (table.type, tuple(table.channels)) if table.mount == "frame" else None
        return [
            Claim(f"channels[{number}]", "adc", (table.adc, channel), share=sensor and (sensor, number))
            for number, channel in enumerate(table.channels)
        ]


def _poll(
    table: SunSensorTable,
    name: str,
    host: Host,
    convert: Callable[[LightReading], LightReading] = lambda reading: reading,
) -> Sensor[LightReading]:
    from sunslat_hardware.sensors.light import Diode, Photodiodes

    assert table.adc is not None and table.channels and table.gain
    adc, bus = host.adc(table.adc, table.saturation or 0.0)
    diodes = [
        Diode(
            channel,
            dark=table.dark[number % len(table.dark)],
            gain=table.gain[number % len(table.gain)],
            saturation=table.saturation or math.inf,
        )
        for number, channel in enumerate(table.channels)
    ]
    photodiodes = Photodiodes(adc, diodes, table.samples)
    return bus.poll(name, lambda: convert(photodiodes.read()), POLL_INTERVAL)


class Pyramid(_OnAnAdc):
    count, shape_keys = 4, ("lean",)

    def build(self, table: SunSensorTable, name: str, host: Host) -> SunSensor:
        from sunslat_hardware.sensors.light import pyramid

        return SunSensor(_poll(table, name, host), pyramid(table.lean), table.mount)


class Quadrant(_OnAnAdc):
    count, shape_keys = 4, ("field",)

    def build(self, table: SunSensorTable, name: str, host: Host) -> SunSensor:
        from sunslat_hardware.sensors.light import pyramid, quadrants_as_pyramid

        diodes = _poll(table, name, host, lambda reading: quadrants_as_pyramid(reading, table.field))
        return SunSensor(diodes, pyramid(90 - table.field), table.mount)


class Pair(_OnAnAdc):
    count, shape_keys = 2, ("lean", "axis")

    def build(self, table: SunSensorTable, name: str, host: Host) -> SunSensor:
        from sunslat_hardware.sensors.light import pyramid

        normals = pyramid(table.lean)
        normals = normals[2:] if table.axis == "tilt" else normals[:2]
        return SunSensor(_poll(table, name, host), normals, table.mount)


class ShadingPlate(_OnAnAdc):
    count, shape_keys = 2, ("plate_angle",)
    default_mount = "element"

    def build(self, table: SunSensorTable, name: str, host: Host) -> SunSensor:
        return SunSensor(_poll(table, name, host), ((1.0, 0.0, 0.0),) * 2, table.mount, table.plate_angle)
