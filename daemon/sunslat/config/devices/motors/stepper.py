"""`stepper`: a stepper motor behind a STEP/DIR driver, or with its four coils on pins."""

from __future__ import annotations

from typing import TYPE_CHECKING, ClassVar, Self

from pydantic import Field, model_validator

from sunslat.config.devices.base import Gpio, Host, check_unused
from sunslat.config.devices.motors.base import DrivenMotor, OutputPin, TravelRatios
from sunslat.config.table import Mistakes
from sunslat.physics.unit import AxisRange

if TYPE_CHECKING:
    from sunslat_hardware.motion.drive import Drive

_TEMPLATES = {
    "stepper": """\
stepper = { step = 20, direction = 21, steps_per_turn = 800, gear = 30 }  # gear: motor turns to one
enable = { pin = 6, active = "low" }  # fit 10 kΩ from this pin to 3.3 V, so that it fails to off
limit_min = { pin = 17, normally = "closed" }  # between the pin and ground; the axis homes to it
""",
    "28byj-48": """\
# Fit 10 kΩ from each of the four pins to ground, so that they fail to off.
stepper = { coils = [22, 23, 24, 25], steps_per_turn = 4096, gear = 1 }  # IN1 to IN4 of a ULN2003
limit_min = { pin = 17, normally = "closed" }  # without a switch, `end_stop = true` homes by stalling
backlash = 0  # this motor's gearbox has several degrees
""",
}


class StepperTable(DrivenMotor):
    templates: ClassVar[dict[str, str]] = _TEMPLATES

    step: Gpio | None = None
    direction: Gpio | None = None
    coils: list[Gpio] | None = None
    steps_per_turn: float = Field(ge=1, le=1e6)
    gear: float | None = Field(default=None, ge=1e-3, le=1e6)
    turns: float | None = Field(default=None, ge=1e-3, le=1e6)
    speed: float = Field(default=10.0, ge=1e-3, le=720)
    acceleration: float = Field(default=40.0, ge=1e-3, le=1e5)

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if self.coils is not None:
            check_unused(self, "a motor with `coils` has no STEP/DIR driver", "step", "direction")
            if len(self.coils) != 4:
                raise Mistakes({"coils": "give four pins, in the order IN1 to IN4"})
        elif self.step is None or self.direction is None:
            raise ValueError("give either `step` and `direction`, or `coils`")
        if self.turns is not None:
            check_unused(self, "`turns` already gives the gearing", "gear")
        return self

    def steps_per_degree(self, axis: AxisRange) -> float:
        if self.turns is not None:
            return self.steps_per_turn * self.turns / (axis.max - axis.min)
        return self.steps_per_turn * (self.gear or 1) / 360

    @property
    def max_rate(self) -> int:
        """The most steps a second: a 28BYJ-48's limit, or what a Python thread on Linux can time."""
        return 500 if self.coils else 2000

    def mistakes(self, name: str, axis: AxisRange) -> dict[str, str]:
        if name == "lift" and self.turns is None:
            return {"turns": "missing; give the motor's turns for the whole lift"}
        rate = self.speed * self.steps_per_degree(axis)
        if rate > self.max_rate:
            return {
                "speed": f"needs {rate:.0f} steps a second, and the limit is {self.max_rate}; "
                f"use {0.99 * self.speed * self.max_rate / rate:.3g} or less, or fewer microsteps"
            }
        return {}

    def outputs(self) -> dict[str, OutputPin]:
        pins = {"step": self.step, "direction": self.direction}
        pins |= {f"coils[{number}]": pin for number, pin in enumerate(self.coils or [])}
        return {key: OutputPin(pin, active_high=True) for key, pin in pins.items() if pin is not None}

    def power_lines(self) -> list[OutputPin]:
        # STEP and DIR are only signals: such a driver's current depends on its enable line.
        return super().power_lines() if self.coils else []

    def run_time(self, axis: AxisRange, distance: float) -> float:
        return distance / self.speed

    def build_drive(self, name: str, axis: AxisRange, reverse: bool, host: Host) -> Drive:
        from sunslat_hardware.gpio import Output
        from sunslat_hardware.motion.stepper import FourCoils, StepDir, Stepper

        outputs = [Output(host.board.pin(pin.number)) for pin in self.outputs().values()]
        steps = FourCoils(outputs) if self.coils else StepDir(*outputs)
        per_degree = self.steps_per_degree(axis) * (-1 if reverse else 1)
        return Stepper(steps, per_degree, self.speed, self.acceleration, host.board.clock)

    def calibrate_travel(self, ratios: TravelRatios) -> dict[str, str]:
        key = "gear" if self.turns is None else "turns"
        return {key: f"{(self.turns or self.gear or 1) / abs(ratios.overall):.4g}"}
