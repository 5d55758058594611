"""The keys that say how a unit should move."""

import difflib
import math
from collections.abc import Mapping
from typing import Annotated, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from sunslat.config.table import Mistakes, Table
from sunslat.config.unit.geometry import GeometryTable
from sunslat.config.unit.warnings import policy_warnings
from sunslat.errors import InputError
from sunslat.physics.unit import AxisRange
from sunslat.tracking.policy import (
    DEFAULT_GLARE_LIMIT,
    DEFAULT_MIN_OPENNESS,
    DEFAULT_STRATEGY,
    Policy,
    Stepped,
    ThreePosition,
)
from sunslat.tracking.strategies import REGISTRY, STRATEGY_NAMES, StrategyName, why_unsuited
from sunslat.tracking.strategies.daylight import most_open
from sunslat.tracking.strategies.view import only_lifts


def pose_mistakes(pose: dict[str, float], axes: Mapping[str, AxisRange]) -> dict[str, str]:
    """For each value that the axes cannot take, what to do about it."""
    wrong = {}
    for name, angle in pose.items():
        if (axis := axes.get(name)) is None:
            wrong[name] = f"the unit has no such axis; it has {', '.join(axes) or 'none'}"
        elif not axis.min <= angle <= axis.max:
            wrong[name] = f"{angle:g} is outside the axis; use {axis.min:g} to {axis.max:g}"
    return wrong


class PlateTable(Table):
    height: float = Field(gt=0)
    distance: float = Field(gt=0)


class ThreePositionTable(Table):
    stop: float = Field(default=50.0, gt=0, le=90)
    switch: float | None = Field(default=None, gt=0, lt=90)
    plate: PlateTable | None = None
    by: Literal["ephemeris", "sensor"] = "ephemeris"

    @model_validator(mode="after")
    def _switches_once(self) -> Self:
        if self.plate and self.switch:
            raise Mistakes({"switch": "the plate's sizes set this angle; keep one of the two"})
        if self.by == "sensor" and (switch := self.build().switch) < self.stop / 2 - 0.5:
            mend = f"switching at {switch:.1f}°, under half the stop, would send the tracker to and fro"
            raise Mistakes({"plate" if self.plate else "switch": f"{mend}; use {self.stop / 2:g}° or more"})
        return self

    def build(self) -> ThreePosition:
        by_plate = math.degrees(math.atan2(self.plate.distance, self.plate.height)) if self.plate else None
        return ThreePosition(self.stop, self.switch or by_plate or self.stop / 2, self.by)


_Angle = Annotated[float, Field(ge=-90, le=90)]


class SteppedTable(Table):
    tilt: Literal["seasonal", "yearly"] = "seasonal"
    limit: float = Field(default=60.0, ge=0, le=90)
    steps: int = Field(default=8, ge=1, le=12)
    slopes: list[_Angle] = Field(default_factory=list)
    angles: list[list[_Angle]] = Field(default_factory=list)

    @model_validator(mode="after")
    def _covers_the_year(self) -> Self:
        wrong = {
            key: f"it has {len(rows)} entries; give one for each of the 8 seasons, or one for the year"
            for key, rows in (("slopes", self.slopes), ("angles", self.angles))
            if len(rows) not in (0, 1, 8)
        }
        if any(len(stops) != self.steps + 1 for stops in self.angles):
            wrong["angles"] = f"{self.steps} steps take {self.steps + 1} angles in each list"
        if wrong:
            raise Mistakes(wrong)
        return self

    def build(self) -> Stepped:
        return Stepped(self.tilt, self.limit, self.steps, tuple(self.slopes), tuple(map(tuple, self.angles)))


class PolicyTable(GeometryTable):
    strategy: StrategyName = DEFAULT_STRATEGY
    glare_limit: float = Field(default=DEFAULT_GLARE_LIMIT, ge=0)
    min_openness: float = Field(default=DEFAULT_MIN_OPENNESS, ge=0, le=1)
    rest: dict[str, float] = Field(default_factory=dict, validate_default=True)
    daylight: dict[str, float] = Field(default_factory=dict)
    deadband: float = Field(default=Policy.deadband, ge=0, le=45)
    margin: float = Field(default=Policy.margin, ge=0, le=20)
    move_cost: float = Field(default=Policy.move_cost, ge=0)
    three_position: ThreePositionTable = Field(default_factory=ThreePositionTable)
    stepped: SteppedTable = Field(default_factory=SteppedTable)

    @field_validator("rest", "daylight")
    @classmethod
    def _is_reachable(cls, pose: dict[str, float], info: ValidationInfo) -> dict[str, float]:
        if "axes" not in info.data:
            return pose
        axes = info.data["axes"].build()
        if wrong := pose_mistakes(pose, axes):
            raise Mistakes(wrong)
        if info.field_name == "rest":
            return {name: pose.get(name, float(axis.clamp(0))) for name, axis in axes.items()}
        return pose

    @model_validator(mode="after")
    def _strategy_suits_the_cells(self) -> Self:
        if mend := why_unsuited(self.strategy, has_cells=self.has_cells):
            raise Mistakes({"strategy": mend})
        return self

    def build_policy(self, strategy: str | None = None) -> Policy:
        """The unit's policy, with `strategy` in place of the configured one if it is given."""
        if strategy is not None and strategy not in STRATEGY_NAMES:
            nearest = difflib.get_close_matches(strategy, STRATEGY_NAMES, n=1)
            mend = f"did you mean {nearest[0]}?" if nearest else f"use one of {', '.join(STRATEGY_NAMES)}"
            raise InputError(f"--strategy: {strategy!r} is not a strategy; {mend}")
        if strategy is not None and (unsuited := why_unsuited(strategy, has_cells=self.has_cells)):
            raise InputError(f"--strategy: {unsuited}")
        unit = self.build_unit()
        daylight = most_open(unit) if unit.has_wall else self.rest
        if only_lifts(unit):
            daylight = daylight | {"lift": unit.axes["lift"].max}
        return Policy(
            strategy=strategy or self.strategy,
            rest=self.rest,
            daylight=daylight | self.daylight,
            daylight_either_way=not self.daylight,
            glare_limit=self.glare_limit,
            min_openness=self.min_openness,
            deadband=self.deadband,
            margin=self.margin,
            move_cost=self.move_cost,
            three_position=self.three_position.build(),
            stepped=self.stepped.build(),
        )

    def site_warnings(self, latitude: float) -> list[str]:
        return REGISTRY[self.strategy].site_warnings(self.build_unit(), self.build_policy(), latitude)

    def warnings(self) -> list[str]:
        return super().warnings() + policy_warnings(self.build_unit(), self.build_policy())
