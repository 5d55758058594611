"""`potentiometer`: one on a motor's axis, read by an ADC."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Self

from pydantic import Field, model_validator

from sunslat.config.devices.base import Channel, Claim, Host
from sunslat.config.devices.sensors.base import PositionSensor
from sunslat.config.table import Mistakes
from sunslat.physics.unit import AxisRange

if TYPE_CHECKING:
    from sunslat_hardware.bus import Bus
    from sunslat_hardware.sensors.analog import FeedbackScale


class PotentiometerTable(PositionSensor):
    adc: str
    channel: Channel
    at_min: float = Field(ge=0, le=6)
    at_max: float = Field(ge=0, le=6)

    @model_validator(mode="after")
    def _ends_differ(self) -> Self:
        if abs(self.at_max - self.at_min) < 0.01:
            raise Mistakes({"at_max": "must differ from at_min: they are the volts at the axis' two ends"})
        return self

    def claims(self) -> list[Claim]:
        return [Claim("channel", "adc", (self.adc, self.channel))]

    def build_raw(self, host: Host) -> tuple[Callable[[], float], Bus]:
        from sunslat_hardware.sensors.analog import AnalogInput

        volts = max(self.at_min, self.at_max)
        adc, bus = host.adc(self.adc, volts)
        reaches_top = 0.95 <= volts / host.adc_full_scale(self.adc, volts) <= 1.02
        return AnalogInput(adc, self.channel, reaches_top=reaches_top).read, bus

    def build_scale(self, axis: AxisRange) -> FeedbackScale:
        from sunslat_hardware.sensors.analog import FeedbackScale

        return FeedbackScale(axis.min, axis.max, self.at_min, self.at_max - self.at_min)

    def calibrate_ends(self, at_min: float, at_max: float) -> dict[str, str]:
        return {"at_min": f"{at_min:.3f}", "at_max": f"{at_max:.3f}"}
