"""The table for one real motor: what drives it, how its position is known, and its limits."""

from typing import Literal, Self

from pydantic import Field, model_validator

from sunslat.config.devices.sensors import (
    Channel,
    Gpio,
    I2cBus,
    NonZero,
    SwitchTable,
    check_address,
    check_one_of,
    check_unused,
)
from sunslat.config.table import Mistakes, Table
from sunslat.physics.unit import AxisRange
from sunslat_hardware.chips.kernel_pwm import CHANNELS

Level = Literal["high", "low"]


class StepperTable(Table):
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
        """Steps a second: a 28BYJ-48's limit, or what a Python thread on Linux can time."""
        return 500 if self.coils else 2000


class ServoTable(Table):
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


class DcTable(Table):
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


class EnableTable(Table):
    pin: Gpio
    active: Level
    delay: float = Field(default=0.01, ge=0, le=5)


class LimitTable(SwitchTable):
    normally: Literal["open", "closed"] = "closed"
    at: float | None = None


class StopTable(SwitchTable):
    at: float


class EncoderTable(Table):
    bus: I2cBus = 1
    at_min: float = Field(ge=0, le=360)
    sweep: NonZero | None = Field(default=None, ge=-360, le=360)


class PotentiometerTable(Table):
    adc: str
    channel: Channel
    at_min: float = Field(ge=0, le=6)
    at_max: float = Field(ge=0, le=6)

    @model_validator(mode="after")
    def _changes(self) -> Self:
        if abs(self.at_max - self.at_min) < 0.01:
            raise Mistakes({"at_max": "must differ from at_min: they are the volts at the axis' two ends"})
        return self


class MotorTable(Table):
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
    encoder: EncoderTable | None = None
    potentiometer: PotentiometerTable | None = None
    stops: list[StopTable] | None = None
    tolerance: float = Field(default=0.5, ge=0.01, le=20)
    stall: float = Field(default=5.0, ge=0.1, le=90)

    dead_time: float = Field(default=0.5, ge=0.05, le=60)
    max_run: float | None = Field(default=None, ge=0.1, le=7200)
    duty: float = Field(default=1.0, ge=0.01, le=1)

    @model_validator(mode="after")
    def _knows_its_position(self) -> Self:
        check_one_of(self, "stepper", "servo", "dc")
        sensors = [key for key in ("encoder", "potentiometer", "stops") if getattr(self, key) is not None]
        if self.servo:
            check_unused(self, "a servo knows its own position", "end_stop", *sensors)
        elif sensors:
            check_unused(self, f"the position already comes from `{sensors[0]}`", *sensors[1:])
        elif not self.end_stop and getattr(self, f"limit_{self.home}") is None:
            raise ValueError(
                f"nothing tells where the axis is: add `limit_{self.home}`, `encoder` or `potentiometer`; "
                "or, if the motor may safely be run into the end of its travel, `end_stop = true`"
            )
        if self.dc:
            check_unused(self, "a DC motor cannot hold", "hold")
        if self.stops is not None and len({stop.at for stop in self.stops}) < max(2, len(self.stops)):
            raise Mistakes({"stops": "give two or more switches, each at its own angle"})
        if self.stall < 2 * self.tolerance:
            raise Mistakes({"stall": "must be at least twice the tolerance"})
        return self

    def end_stops(self, axis: AxisRange, is_lift: bool) -> set[str]:
        """The ends, "min" and "max", into which the motor may be run."""
        if not self.end_stop:
            return set()
        if self.end_stop == "both":
            return {"min", "max"}
        # Any other axis may be able to go further than its config lets it.
        ends_at_the_stack = is_lift and axis.max == 100
        return {self.home, "max"} if ends_at_the_stack else {self.home}

    def end_at(self, axis: AxisRange, end: str) -> float:
        """Where that end's switch is pressed, or else where the axis ends."""
        limit, at = (self.limit_min, axis.min) if end == "min" else (self.limit_max, axis.max)
        return at if limit is None or limit.at is None else limit.at

    def blind_run(self, name: str, axis: AxisRange, end: str) -> float | None:
        """Seconds that it may have to run blind to find that end; None if nothing marks it."""
        if self.servo or self.encoder or self.potentiometer or self.stops:
            return 0.0
        way = self.end_at(axis, "max") - self.end_at(axis, "min")
        if getattr(self, f"limit_{end}"):
            return self._seconds(axis, way)
        if end in self.end_stops(axis, name == "lift"):
            return self._seconds(axis, way + self._margin(axis))
        return None

    def mistakes(self, name: str, axis: AxisRange) -> dict[str, str]:
        """What does not fit the axis that this motor turns."""
        span, wrong = axis.max - axis.min, {}
        if span == 0:
            return {"": "this axis cannot move, as its min and max are equal; remove the motor"}
        if stepper := self.stepper:
            rate = stepper.speed * stepper.steps_per_degree(axis)
            if name == "lift" and stepper.turns is None:
                wrong["stepper.turns"] = "missing; give the motor's turns for the whole lift"
            elif rate > stepper.max_rate:
                wrong["stepper.speed"] = (
                    f"needs {rate:.0f} steps a second, and the limit is {stepper.max_rate}; "
                    f"use {0.99 * stepper.speed * stepper.max_rate / rate:.3g} or less, or fewer microsteps"
                )
        if name == "lift" and self.encoder and self.encoder.sweep is None:
            wrong["encoder.sweep"] = "missing; give the degrees that the magnet turns for the whole lift"
        for key, limit, end in (
            ("limit_min", self.limit_min, axis.min),
            ("limit_max", self.limit_max, axis.max),
        ):
            outward = -1 if key == "limit_min" else 1
            if limit and limit.at is not None and not 0 <= (limit.at - end) * outward <= span:
                wrong[f"{key}.at"] = f"must be at the axis' end, {end:g}, or a little beyond it"
        for number, stop in enumerate(self.stops or []):
            if not axis.min <= stop.at <= axis.max:
                wrong[f"stops[{number}].at"] = f"is outside the axis; use {axis.min:g} to {axis.max:g}"
        if self.max_run and self.max_run < (needed := self._seconds(axis, span + self._margin(axis))):
            wrong["max_run"] = f"is shorter than a run from end to end with its margin, {needed:.0f} s"
        return wrong

    def _margin(self, axis: AxisRange) -> float:
        return 0.1 * (axis.max - axis.min) + self.backlash

    def _seconds(self, axis: AxisRange, distance: float) -> float:
        span = axis.max - axis.min
        if self.dc:
            return self.dc.lag + distance / span * max(self.dc.up_time, self.dc.down_time or 0)
        drive = self.stepper or self.servo
        assert drive
        return distance / drive.speed

    def outputs(self) -> dict[str, tuple[int, bool]]:
        """By key, each GPIO output and whether it is active high. Those that cut the power come first."""
        found = {}
        if self.enable:
            found["enable.pin"] = (self.enable.pin, self.enable.active == "high")
        if self.dc:
            found |= {f"dc.{key}": (pin, self.dc.active == "high") for key, pin in self.dc.pins.items()}
        if stepper := self.stepper:
            pins = {"step": stepper.step, "direction": stepper.direction}
            pins |= {f"coils[{number}]": pin for number, pin in enumerate(stepper.coils or [])}
            found |= {f"stepper.{key}": (pin, True) for key, pin in pins.items() if pin is not None}
        return found

    def switches(self) -> dict[str, SwitchTable]:
        limits = {"limit_min": self.limit_min, "limit_max": self.limit_max}
        found: dict[str, SwitchTable] = {key: limit for key, limit in limits.items() if limit}
        return found | {f"stops[{number}]": stop for number, stop in enumerate(self.stops or [])}
