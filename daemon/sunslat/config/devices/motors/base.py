"""The two base classes for a kind of motor.

- `DrivenMotor`: sunslat times every run, finds the position, and enforces the limits. The kind builds only a
  `Drive`, which turns the motor.
- `SmartMotor`: it goes to a position by itself, perhaps over a network. The kind builds a whole `Motor`.

Keys that their methods return are relative to the kind's own table: "speed", not "stepper.speed".
"""

from __future__ import annotations

from abc import abstractmethod
from typing import TYPE_CHECKING, ClassVar, NamedTuple

from sunslat.config.devices.base import Claim, Diagnostics, Host
from sunslat.config.table import Table
from sunslat.physics.unit import AxisRange

if TYPE_CHECKING:
    from sunslat.config.devices.motors.table import MotorTable
    from sunslat_hardware.motion.axis import Positioner
    from sunslat_hardware.motion.drive import Drive
    from sunslat_hardware.motion.guard import Guard
    from sunslat_hardware.off import Outputs
    from sunslat_hardware.protocols import Motor


class OutputPin(NamedTuple):
    number: int
    active_high: bool


class TravelRatios(NamedTuple):
    """True travel over configured travel, as measured by jogging. Negative if the motor turns backwards."""

    overall: float
    up: float
    down: float


class MotorKind(Table):
    """The keys of one kind of motor. By default it claims nothing, and so needs no Raspberry Pi."""

    templates: ClassVar[dict[str, str]] = {}
    """By name for `sunslat init --motor`, the lines of an example motor table."""

    def mistakes(self, name: str, axis: AxisRange) -> dict[str, str]:
        """By key, what does not fit the axis `name`, and how to mend it."""
        return {}

    def outputs(self) -> dict[str, OutputPin]:
        """By key, its GPIO outputs. They are claimed, and switched off in this order at every exit."""
        return {}

    def power_lines(self) -> list[OutputPin]:
        """The outputs whose level alone gives the motor current, so that they need a pull resistor."""
        return list(self.outputs().values())

    def claims(self) -> list[Claim]:
        """What it uses besides its `outputs`."""
        return []

    def add_pulse_outputs(self, outputs: Outputs) -> None:
        """Add any PWM channels, so that `sunslat-motors-off` ends their pulses after a kill."""

    def diagnostics(self, name: str, host: Host) -> Diagnostics:
        """Readings for `sunslat doctor`. They must not move the motor."""
        return {}


class SmartMotor(MotorKind):
    """A motor with its own controller. The motor table's other keys, such as `limit_min`, are refused."""

    @abstractmethod
    def build(self, name: str, axis: AxisRange, position: float | None, host: Host) -> Motor:
        """Build the motor, without moving it. `position` is the one stored by the last run, if any."""


class DrivenMotor(MotorKind):
    """A motor that sunslat runs by distance, under the motor table's limits and position sensors."""

    is_absolute: ClassVar[bool] = False
    """Its signal is a position, so it needs no homing. Such a kind has its own `build_positioner`."""
    is_timed: ClassVar[bool] = False
    """Its travel is known only from its running time, which is too coarse for jogging to find backlash."""
    jog_notice: ClassVar[str | None] = None
    """What the user is told before jogging it."""

    @abstractmethod
    def run_time(self, axis: AxisRange, distance: float) -> float:
        """The seconds that count against `max_run` for this distance, in the slower direction."""

    @abstractmethod
    def build_drive(self, name: str, axis: AxisRange, reverse: bool, host: Host) -> Drive:
        """Build the driver, with the motor off."""

    def check(self, motor: MotorTable) -> None:
        """Raise `Mistakes` for keys of the whole motor table that make no sense with this kind."""

    def build_positioner(self, guard: Guard, position: float | None) -> Positioner | None:
        """Its own way to know the position; None to use the motor table's sensors, or to count."""
        return None

    def for_jogging(self, motor: MotorTable, axis: AxisRange) -> tuple[MotorTable, AxisRange]:
        """The table and range with which to jog, if the configured ones would confine it."""
        return motor, axis

    def raw_position(self, drive: Drive) -> float | None:
        """The present value of an absolute motor's signal, which jogging shows and calibrates."""
        return None

    def calibrate_travel(self, ratios: TravelRatios) -> dict[str, str]:
        """By key, the TOML values that make the configured travel the true one."""
        return {}

    def calibrate_ends(self, at_min: float, at_max: float) -> dict[str, str]:
        """By key, the TOML values for these values of `raw_position` at the axis' ends."""
        return {}
