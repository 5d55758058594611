"""`switch`: a contact between a pin and ground. A motor's limit switches and stops are these too."""

from typing import ClassVar, Literal

from sunslat.config.devices.base import Claim, Gpio, Host
from sunslat.config.devices.sensors.base import InputSensor
from sunslat.config.table import Table
from sunslat_hardware.gpio import Switch


class SwitchTable(Table, InputSensor):
    can_be_temperature: ClassVar[bool] = False

    pin: Gpio
    normally: Literal["open", "closed"] = "open"

    def claims(self) -> list[Claim]:
        return [Claim("pin", "pin", (self.pin,))]

    def build(self, name: str, host: Host) -> Switch:
        return Switch(host.board.pin(self.pin), self.normally == "closed")

    def describe(self, value: float) -> str:
        return "pressed" if value else "free"
