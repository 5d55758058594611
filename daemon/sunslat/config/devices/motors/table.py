"""The table for one real motor: its kind, how its position is known, and its limits.

`MotorTable` is also the registry: each of its fields that holds a `MotorKind` is a kind of motor, and each
that holds a `PositionSensor` is a kind of position feedback.
"""

import math
from functools import partial
from typing import Literal, Self

from pydantic import Field, model_validator

from sunslat.config.devices.base import (
    Claim,
    Gpio,
    Level,
    check_one_of,
    check_unused,
    claims_under,
    given_keys,
    kinds_in,
)
from sunslat.config.devices.motors.base import DrivenMotor, MotorKind, OutputPin, SmartMotor
from sunslat.config.devices.motors.dc import DcTable
from sunslat.config.devices.motors.servo import ServoTable
from sunslat.config.devices.motors.stepper import StepperTable
from sunslat.config.devices.sensors.as5600 import EncoderTable
from sunslat.config.devices.sensors.base import PositionSensor
from sunslat.config.devices.sensors.potentiometer import PotentiometerTable
from sunslat.config.devices.sensors.switch import SwitchTable
from sunslat.config.table import Mistakes, Table
from sunslat.physics.unit import AxisRange
from sunslat_hardware.motion.travel import Travel

DIRECTIONS = {"min": -1, "max": 1}
"""By its name in the config, the direction in which each end of an axis lies."""


class EnableTable(Table):
    pin: Gpio
    active: Level
    delay: float = Field(default=0.01, ge=0, le=5)

    @property
    def output(self) -> OutputPin:
        return OutputPin(self.pin, self.active == "high")


class LimitTable(SwitchTable):
    normally: Literal["open", "closed"] = "closed"
    at: float | None = None


class StopTable(SwitchTable):
    at: float


class MotorTable(Table):
    """[units.<name>.hardware.motors.<axis>]"""

    # The kinds of motor.
    stepper: StepperTable | None = None
    servo: ServoTable | None = None
    dc: DcTable | None = None

    enable: EnableTable | None = None
    reverse: bool = False
    backlash: float = Field(default=0.0, ge=0, le=45)
    hold: bool = False

    limit_min: LimitTable | None = None
    limit_max: LimitTable | None = None
    home: Literal["min", "max"] = "min"
    end_stop: bool | Literal["both"] = False
    rehome: bool = True

    # The kinds of position feedback.
    encoder: EncoderTable | None = None
    potentiometer: PotentiometerTable | None = None

    stops: list[StopTable] | None = None
    tolerance: float = Field(default=0.5, ge=0.01, le=20)
    stall: float = Field(default=5.0, ge=0.1, le=90)

    dead_time: float = Field(default=0.5, ge=0.05, le=60)
    max_run: float | None = Field(default=None, ge=0.1, le=7200)
    duty: float = Field(default=1.0, ge=0.01, le=1)

    @classmethod
    def kinds(cls) -> dict[str, type[MotorKind]]:
        return kinds_in(cls, MotorKind)

    @property
    def kind_key(self) -> str:
        """The key of the kind that is given, such as "stepper"."""
        return given_keys(self, self.kinds())[0]

    @property
    def kind(self) -> DrivenMotor | SmartMotor:
        kind: DrivenMotor | SmartMotor = getattr(self, self.kind_key)
        return kind

    @property
    def drive(self) -> DrivenMotor | None:
        """The kind, if it is one that sunslat drives itself."""
        return self.kind if isinstance(self.kind, DrivenMotor) else None

    @classmethod
    def _feedback_keys(cls) -> list[str]:
        return list(kinds_in(cls, PositionSensor))

    def position_keys(self) -> list[str]:
        """The keys given for sensors that tell the position without homing. A valid table has at most one."""
        return given_keys(self, [*self._feedback_keys(), "stops"])

    @property
    def feedback_key(self) -> str | None:
        """The key of the position feedback, such as "encoder"."""
        return next(iter(given_keys(self, self._feedback_keys())), None)

    @property
    def feedback(self) -> PositionSensor | None:
        return getattr(self, key) if (key := self.feedback_key) else None

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        check_one_of(self, *self.kinds())
        if (drive := self.drive) is None:
            others = (key for key in type(self).model_fields if key != self.kind_key)
            check_unused(self, f"a `{self.kind_key}` motor positions itself", *others)
            return self
        if not drive.is_absolute:
            self._check_position_source()
        drive.check(self)
        if self.stops is not None and len({stop.at for stop in self.stops}) < max(2, len(self.stops)):
            raise Mistakes({"stops": "give two or more switches, each at its own angle"})
        if self.stall < 2 * self.tolerance:
            raise Mistakes({"stall": "must be at least twice the tolerance"})
        return self

    def _check_position_source(self) -> None:
        if sensors := self.position_keys():
            check_unused(self, f"the position already comes from `{sensors[0]}`", *sensors[1:])
        elif not self.end_stop and DIRECTIONS[self.home] not in self.limits():
            *others, last = (f"`{key}`" for key in (f"limit_{self.home}", *self._feedback_keys()))
            raise ValueError(
                f"nothing tells where the axis is: add {', '.join(others)} or {last}; "
                "or, if the motor may safely be run into the end of its travel, `end_stop = true`"
            )

    def limits(self) -> dict[int, LimitTable]:
        """The limit switches that it has, by direction."""
        return {direction: limit for direction, limit in ((-1, self.limit_min), (1, self.limit_max)) if limit}

    def switches(self) -> dict[str, SwitchTable]:
        """By key, the limit switches and the stops."""
        limits = {"limit_min": self.limit_min, "limit_max": self.limit_max}
        found: dict[str, SwitchTable] = {key: limit for key, limit in limits.items() if limit}
        return found | {f"stops[{number}]": stop for number, stop in enumerate(self.stops or [])}

    def travel(self, axis: AxisRange, *, is_lift: bool) -> Travel:
        """The axis' range, and what marks its ends."""
        ends = {-1: axis.min, 1: axis.max}
        limits = {way: ends[way] if limit.at is None else limit.at for way, limit in self.limits().items()}
        end_stops = {DIRECTIONS[self.home]} if self.end_stop else set()
        # A lift that goes to 100 % ends at its stack. Any other axis may go further than its config lets it.
        if self.end_stop and is_lift and axis.max == 100:
            end_stops.add(1)
        if self.end_stop == "both":
            end_stops = {-1, 1}
        return Travel(axis.min, axis.max, self.backlash, limits, tuple(sorted(end_stops)))

    def remedy_for_stow_while_lost(self, name: str, axis: AxisRange, end: str) -> str | None:
        """What to change so that the axis can go straight to `end` from an unknown position, if anything."""
        drive, travel = self.drive, self.travel(axis, is_lift=name == "lift")
        if drive is None or drive.is_absolute or self.position_keys():
            return None
        direction = DIRECTIONS[end]
        if travel.blind_distance(direction) is None:
            at = travel.end(direction)
            return f'add `limit_{end}`, or `end_stop = "both"` if it may be run into a stop at {at:g}'
        if not travel.can_find(direction, partial(drive.run_time, axis), self.max_run or math.inf):
            return "raise `max_run`, which is too short to reach that end from the other"
        return None

    def mistakes(self, name: str, axis: AxisRange) -> dict[str, str]:
        """By key, what does not fit the axis `name` that this motor turns, and how to mend it."""
        span = axis.max - axis.min
        if span == 0:
            return {"": "this axis cannot move, as its min and max are equal; remove the motor"}
        wrong = {f"{self.kind_key}.{key}": mend for key, mend in self.kind.mistakes(name, axis).items()}
        if feedback := self.feedback:
            wrong |= {f"{self.feedback_key}.{key}": mend for key, mend in feedback.mistakes(name).items()}
        for key, limit, end, outward in (
            ("limit_min", self.limit_min, axis.min, -1),
            ("limit_max", self.limit_max, axis.max, 1),
        ):
            if limit and limit.at is not None and not 0 <= (limit.at - end) * outward <= span:
                wrong[f"{key}.at"] = f"must be at the axis' end, {end:g}, or a little beyond it"
        for number, stop in enumerate(self.stops or []):
            if not axis.min <= stop.at <= axis.max:
                wrong[f"stops[{number}].at"] = f"is outside the axis; use {axis.min:g} to {axis.max:g}"
        if self.max_run and (drive := self.drive):
            # Over the axis' own range, without the way to limit switches beyond it.
            needed = drive.run_time(axis, Travel(axis.min, axis.max, self.backlash).longest)
            if self.max_run < needed:
                wrong["max_run"] = f"is shorter than a run from end to end with its margin, {needed:.0f} s"
        return wrong

    def outputs(self) -> dict[str, OutputPin]:
        """By key, each GPIO output. Those that cut the power come first."""
        found = {"enable.pin": self.enable.output} if self.enable else {}
        return found | {f"{self.kind_key}.{key}": pin for key, pin in self.kind.outputs().items()}

    def power_lines(self) -> list[OutputPin]:
        """The outputs whose level alone gives the motor current."""
        return ([self.enable.output] if self.enable else []) + self.kind.power_lines()

    def claims(self) -> list[Claim]:
        # Motors may share an enable line, if they agree on its level and delay.
        found = [
            Claim(key, "pin", (pin.number,), share=self.enable if key == "enable.pin" else None)
            for key, pin in self.outputs().items()
        ]
        for key, switch in self.switches().items():
            found += claims_under(key, switch.claims())
        for key in given_keys(self, [self.kind_key, *self._feedback_keys()]):
            found += claims_under(key, getattr(self, key).claims())
        return found
