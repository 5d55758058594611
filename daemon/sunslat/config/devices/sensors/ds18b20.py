"""`ds18b20`: a thermometer on 1-Wire, for the gateway or on a unit's cells."""

import re
from typing import Annotated

from pydantic import AfterValidator

from sunslat.config.devices.base import Claim, Host
from sunslat.config.devices.sensors.base import InputSensor
from sunslat_hardware.protocols import Sensor


class Ds18b20Serial(str, InputSensor):
    """A string and not a table, as the config gives only the serial number."""

    def claims(self) -> list[Claim]:
        return [Claim("", "w1", (self,), share="thermometer")]

    def build(self, name: str, host: Host) -> Sensor[float]:
        from sunslat_hardware.chips.ds18b20 import Ds18b20

        label, chip = f"DS18B20 {self}", Ds18b20(host.board.root, self)
        return host.shared(label, lambda: host.bus("1-wire").poll(label, chip.celsius, 10, max_age=60))

    def describe(self, value: float) -> str:
        return f"{value:.1f} °C"


def _serial(serial: str) -> str:
    if not re.fullmatch(r"28-[0-9a-fA-F]{12}", serial):
        raise ValueError('give the name under /sys/bus/w1/devices, such as "28-00000a1b2c3d"')
    return serial.lower()


Serial = Annotated[str, AfterValidator(_serial)]
