"""`encoder`: an AS5600 magnetic angle sensor on a motor's axis."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from pydantic import Field

from sunslat.config.devices.base import POLL_INTERVAL, Claim, Diagnosis, Diagnostics, Host, I2cBus, NonZero
from sunslat.config.devices.sensors.base import PositionSensor
from sunslat.physics.unit import AxisRange

if TYPE_CHECKING:
    from sunslat_hardware.bus import Bus
    from sunslat_hardware.chips.as5600 import As5600
    from sunslat_hardware.sensors.analog import FeedbackScale


class EncoderTable(PositionSensor):
    wraps = True

    bus: I2cBus = 1
    at_min: float = Field(ge=0, le=360)
    sweep: NonZero | None = Field(default=None, ge=-360, le=360)

    def mistakes(self, name: str) -> dict[str, str]:
        if name == "lift" and self.sweep is None:
            return {"sweep": "missing; give the degrees that the magnet turns for the whole lift"}
        return {}

    def claims(self) -> list[Claim]:
        from sunslat_hardware.chips.as5600 import ADDRESS

        return [Claim("bus", "i2c", (self.bus, ADDRESS), chip="as5600")]

    def _build_chip(self, host: Host) -> tuple[As5600, Bus]:
        from sunslat_hardware.chips.as5600 import ADDRESS, As5600

        return As5600(host.board.registers(self.bus, ADDRESS)), host.bus(f"i2c-{self.bus}")

    def build_raw(self, host: Host) -> tuple[Callable[[], float], Bus]:
        chip, bus = self._build_chip(host)
        return chip.degrees, bus

    def build_scale(self, axis: AxisRange) -> FeedbackScale:
        from sunslat_hardware.sensors.analog import FeedbackScale

        return FeedbackScale(axis.min, axis.max, self.at_min, self.sweep or axis.max - axis.min, self.wraps)

    def diagnostics(self, name: str, host: Host) -> Diagnostics:
        chip, bus = self._build_chip(host)
        magnet = bus.poll(
            f"{name} encoder", lambda: Diagnosis(f"{chip.degrees():.1f}° raw", chip.advice()), POLL_INTERVAL
        )
        return {magnet.name: magnet.read}

    def calibrate_ends(self, at_min: float, at_max: float) -> dict[str, str]:
        return {"at_min": f"{at_min % 360:.1f}", "sweep": f"{at_max - at_min:.1f}"}
