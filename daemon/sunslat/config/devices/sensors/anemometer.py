"""`anemometer`: a cup anemometer whose contact pulses a pin."""

from typing import ClassVar

from pydantic import Field

from sunslat.config.devices.base import Claim, Gpio, Host
from sunslat.config.devices.sensors.base import InputSensor
from sunslat.config.table import Table
from sunslat_hardware.protocols import Sensor


class AnemometerTable(Table, InputSensor):
    can_be_temperature: ClassVar[bool] = False

    pin: Gpio
    factor: float = Field(gt=0, le=100)
    silent_after: float = Field(default=86400.0, ge=60)

    def claims(self) -> list[Claim]:
        return [Claim("pin", "pin", (self.pin,))]

    def build(self, name: str, host: Host) -> Sensor[float]:
        from sunslat_hardware.sensors.anemometer import Anemometer

        board = host.board
        anemometer = Anemometer(name, board.pin(self.pin), self.factor, self.silent_after, board.clock)
        host.on_close(anemometer.close)
        return anemometer

    def describe(self, value: float) -> str:
        return f"{value:.1f} m/s"
