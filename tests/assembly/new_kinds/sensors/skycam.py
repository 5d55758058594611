"""A sun sensor without pins, whose reading is constant."""

from sunslat.config.devices.base import check_unused
from sunslat.config.devices.sensors.base import SunSensorKind
from sunslat_hardware.protocols import LightReading, SunSensor
from sunslat_hardware.sensors.light import pyramid


class Skycam(SunSensorKind):
    def check(self, table):
        check_unused(table, "a camera has no diodes", "adc", "channels", "gain")

    def build(self, table, name, host):
        return SunSensor(self, pyramid(45), table.mount)

    def read(self):
        return LightReading((500.0, 500.0, 800.0, 200.0), (False,) * 4)
