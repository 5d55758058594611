"""A PV monitor without pins, whose reading is constant."""

from sunslat.config.devices.base import check_unused
from sunslat.config.devices.sensors.base import PvMonitor
from sunslat_hardware.protocols import PvReading


class Meter(PvMonitor):
    def check(self, table):
        check_unused(table, "a meter has no wires", "bus", "address", "shunt", "voltage", "current")

    def build(self, table, name, host):
        return self

    def read(self):
        return PvReading(12.0, 2.0)
