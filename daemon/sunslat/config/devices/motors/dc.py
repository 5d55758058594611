"""`dc`: a DC motor, linear actuator or mains blind motor, on relays or an H-bridge."""

from __future__ import annotations

from typing import TYPE_CHECKING, ClassVar, Self

from pydantic import Field, model_validator

from sunslat.config.devices.base import Gpio, Host, Level, check_unused
from sunslat.config.devices.motors.base import DrivenMotor, OutputPin, TravelRatios
from sunslat.physics.unit import AxisRange

if TYPE_CHECKING:
    from sunslat.config.devices.motors.table import MotorTable
    from sunslat_hardware.motion.drive import Drive

_TEMPLATES = {
    "relays": """\
# Fit 10 kΩ from each relay's pin to 3.3 V (to ground if they are active high), so that they fail to off.
dc = { up = 5, down = 6, active = "low", up_time = 17, down_time = 16, lag = 0.1 }  # seconds, end to end
limit_min = { pin = 17, normally = "closed" }  # or `end_stop = "both"`, if the motor has its own switches
duty = 0.25  # the share of ten minutes for which it may run
""",
    "actuator": """\
# Fit 10 kΩ from each of the two pins to ground, so that they fail to off.
dc = { up = 23, down = 24, active = "high", up_time = 30 }  # an H-bridge's two inputs; seconds, end to end
encoder = { at_min = 0 }  # an AS5600 on the axis, and its degrees at the axis' minimum
duty = 0.25  # the share of ten minutes for which it may run
""",
}


class DcTable(DrivenMotor):
    templates: ClassVar[dict[str, str]] = _TEMPLATES
    is_timed = True

    up: Gpio | None = None
    down: Gpio | None = None
    power: Gpio | None = None
    direction: Gpio | None = None
    active: Level
    up_time: float = Field(ge=0.5, le=3600)
    down_time: float | None = Field(default=None, ge=0.5, le=3600)
    lag: float = Field(default=0.0, ge=0, le=10)

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if list(self.pins) not in (["up", "down"], ["power", "direction"]):
            raise ValueError("give either `up` and `down`, or `power` and `direction`")
        return self

    @property
    def pins(self) -> dict[str, int]:
        keys = ("up", "down", "power", "direction")
        return {key: pin for key in keys if (pin := getattr(self, key)) is not None}

    def check(self, motor: MotorTable) -> None:
        check_unused(motor, "a DC motor cannot hold", "hold")

    def outputs(self) -> dict[str, OutputPin]:
        return {key: OutputPin(pin, self.active == "high") for key, pin in self.pins.items()}

    def power_lines(self) -> list[OutputPin]:
        return [pin for key, pin in self.outputs().items() if key != "direction"]

    def run_time(self, axis: AxisRange, distance: float) -> float:
        return self.lag + distance / (axis.max - axis.min) * max(self.up_time, self.down_time or 0)

    def build_drive(self, name: str, axis: AxisRange, reverse: bool, host: Host) -> Drive:
        from sunslat_hardware.gpio import Output
        from sunslat_hardware.motion.dc import DcMotor, PowerDirection, UpDown

        outputs = [Output(host.board.pin(pin.number), pin.active_high) for pin in self.outputs().values()]
        bridge = PowerDirection(*outputs) if self.up is None else UpDown(*outputs)
        span = axis.max - axis.min
        speeds = {1: span / self.up_time, -1: span / (self.down_time or self.up_time)}
        return DcMotor(bridge, speeds, self.lag, reverse, host.board.clock)

    def calibrate_travel(self, ratios: TravelRatios) -> dict[str, str]:
        up_time = self.up_time / abs(ratios.up)
        down_time = (self.down_time or self.up_time) / abs(ratios.down)
        if ratios.overall < 0:  # What was timed as up was really down.
            up_time, down_time = down_time, up_time
        return {"up_time": f"{up_time:.4g}", "down_time": f"{down_time:.4g}"}
