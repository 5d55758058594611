"""`servo`: a hobby servo on a PCA9685, or on the Pi's own PWM."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, ClassVar, Self, cast

from pydantic import Field, model_validator

from sunslat.config.devices.base import (
    Claim,
    Diagnosis,
    Diagnostics,
    Gpio,
    Host,
    I2cBus,
    check_address,
    check_one_of,
    check_unused,
)
from sunslat.config.devices.motors.base import DrivenMotor
from sunslat.config.table import Mistakes
from sunslat.physics.unit import AxisRange
from sunslat_hardware.chips.kernel_pwm import CHANNELS, KernelPwm

if TYPE_CHECKING:
    from sunslat.config.devices.motors.table import MotorTable
    from sunslat_hardware.motion.axis import Positioner
    from sunslat_hardware.motion.drive import Drive
    from sunslat_hardware.motion.guard import Guard
    from sunslat_hardware.motion.servo import Servo
    from sunslat_hardware.off import Outputs

_JOG_PULSES = {"pulse_min": 500.0, "pulse_max": 2500.0}
"""The pulse widths, in µs, between which jogging may look for the axis' ends."""

_TEMPLATES = {
    "servo": """\
servo = { channel = 0, address = 0x40, pulse_min = 1000, pulse_max = 2000 }  # a PCA9685; µs at the ends
# enable = { pin = 6, active = "low" }  # to its OE pin; fit 10 kΩ from there to 3.3 V
""",
}


class ServoTable(DrivenMotor):
    templates: ClassVar[dict[str, str]] = _TEMPLATES
    is_absolute = True
    jog_notice = (
        "The servo's first move starts from the middle of its travel, to which it jumps at full speed."
    )

    pin: Gpio | None = None
    channel: int | None = Field(default=None, ge=0, le=15)
    bus: I2cBus = 1
    address: int = 0x40
    pulse_min: float = Field(default=1000.0, ge=400, le=2600)
    pulse_max: float = Field(default=2000.0, ge=400, le=2600)
    speed: float = Field(default=30.0, ge=0.1, le=120)

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        check_one_of(self, "pin", "channel")
        check_address(self.address, 0x40, 0x77)
        if self.pin is not None:
            check_unused(self, "is for a `channel` of a PCA9685", "bus", "address")
            if self.pin not in CHANNELS:
                raise Mistakes({"pin": "only GPIO 12, 13, 18 and 19 have PWM in hardware"})
        if abs(self.pulse_max - self.pulse_min) < 10:
            raise Mistakes({"pulse_max": "must differ from pulse_min by 10 µs or more"})
        return self

    def check(self, motor: MotorTable) -> None:
        check_unused(motor, "a servo knows its own position", "end_stop", *motor.position_keys())

    def claims(self) -> list[Claim]:
        if self.pin is not None:
            return [Claim("pin", "pin", (self.pin,)), Claim("pin", "pwm", (CHANNELS[self.pin],))]
        assert self.channel is not None
        return [
            Claim("address", "i2c", (self.bus, self.address), share="pca9685", chip="pca9685"),
            Claim("channel", "servo", (self.bus, self.address, self.channel)),
        ]

    def add_pulse_outputs(self, outputs: Outputs) -> None:
        if self.pin is not None:
            outputs.pwm_pins.append(self.pin)
        if self.channel is not None:
            outputs.pca9685.append((self.bus, self.address, self.channel))

    def run_time(self, axis: AxisRange, distance: float) -> float:
        return distance / self.speed

    def build_drive(self, name: str, axis: AxisRange, reverse: bool, host: Host) -> Drive:
        from sunslat_hardware.chips.pca9685 import Pca9685
        from sunslat_hardware.motion.servo import Servo

        board = host.board
        if self.pin is not None:
            write = partial(KernelPwm(board.root, self.pin).pulse)
            bus, name = host.bus("pwm"), f"{name} (PWM on GPIO {self.pin})"
        else:
            assert self.channel is not None
            write = partial(Pca9685(board.registers(self.bus, self.address), board.clock).pulse, self.channel)
            bus, name = host.bus(f"i2c-{self.bus}"), f"{name} (pca9685 at {self.address:#x})"
        pulses = (self.pulse_max, self.pulse_min) if reverse else (self.pulse_min, self.pulse_max)
        return Servo(bus.setting(name, write, None), (axis.min, axis.max), pulses, self.speed, board.clock)

    def build_positioner(self, guard: Guard, position: float | None) -> Positioner:
        from sunslat_hardware.motion.reckoning import ServoReckoning

        return ServoReckoning(guard, cast("Servo", guard.drive), position)

    def diagnostics(self, name: str, host: Host) -> Diagnostics:
        if self.channel is None:
            return {}
        registers = host.board.registers(self.bus, self.address)
        mode = host.bus(f"i2c-{self.bus}").poll(f"{name} servo", partial(registers.byte, 0), 1)
        return {
            mode.name: lambda: Diagnosis(f"a chip at {self.address:#x} answers, in mode {mode.read():#04x}")
        }

    def for_jogging(self, motor: MotorTable, axis: AxisRange) -> tuple[MotorTable, AxisRange]:
        """Allow the widest pulses, with the configured degrees per µs, and 0° in their middle."""
        degrees_per_us = (axis.max - axis.min) / abs(self.pulse_max - self.pulse_min)
        reach = (_JOG_PULSES["pulse_max"] - _JOG_PULSES["pulse_min"]) / 2 * degrees_per_us
        reverse = motor.reverse != (self.pulse_max < self.pulse_min)
        update = {motor.kind_key: self.model_copy(update=_JOG_PULSES), "hold": True, "reverse": reverse}
        return motor.model_copy(update=update), AxisRange(-reach, reach)

    def raw_position(self, drive: Drive) -> float:
        return cast("Servo", drive).pulse()

    def calibrate_ends(self, at_min: float, at_max: float) -> dict[str, str]:
        return {"pulse_min": f"{at_min:.0f}", "pulse_max": f"{at_max:.0f}"}
