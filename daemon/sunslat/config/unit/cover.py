"""A unit's [cover] table: a networked actuator in place of motors on pins."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Self

from pydantic import model_validator

from sunslat.config.devices.cover import CoverTable
from sunslat.config.table import Mistakes
from sunslat.config.unit.policy import PolicyTable
from sunslat.control.order import STACKED
from sunslat.tracking.policy import AxisSteps, Policy

if TYPE_CHECKING:
    from sunslat_hardware.network.covers.cover import Cover
    from sunslat_hardware.network.covers.device import Part
    from sunslat_hardware.network.covers.scale import Scale
    from sunslat_hardware.network.links import Links
    from sunslat_hardware.protocols import Motor


class CoveredTable(PolicyTable):
    """The key for the unit's cover."""

    cover: CoverTable | None = None

    @model_validator(mode="before")
    @classmethod
    def _tilts_over_its_range(cls, data: object) -> object:
        """Where no turning axis is named, `tilt_range` gives one."""
        if not isinstance(data, dict) or not isinstance(cover := data.get("cover"), dict):
            return data
        ends, axes = cover.get("tilt_range"), data.get("axes", {})
        if not (
            isinstance(ends, list) and len(ends) == 2 and isinstance(axes, dict) and axes.keys() <= {"lift"}
        ):
            return data
        if not all(type(end) in (int, float) and abs(end) <= 180 for end in ends):
            return data
        return {**data, "axes": {"tilt": {"min": min(ends), "max": max(ends)}, **axes}}

    @model_validator(mode="after")
    def _cover_suits_the_axes(self) -> Self:
        if not (cover := self.cover):
            return self
        axes, parts = self.axes.travels(), self.cover_parts()
        turning = [name for name, part in parts.items() if part == "tilt"]
        if not parts:
            raise Mistakes(
                {"cover": "the unit has no axis that moves; give `tilt_range`, or `axes.lift` for a roller"}
            )
        if len(turning) > 1:
            raise Mistakes({"cover": f"a cover turns one axis, and the unit has {' and '.join(turning)}"})
        wrong = {}
        if cover.tilt_range and not turning:
            wrong["cover.tilt_range"] = "the unit has no axis that turns; remove this key"
        elif cover.tilt_range:
            (low, high), axis = sorted(cover.tilt_range), axes[turning[0]]
            if axis.min < low or axis.max > high:
                wrong["cover.tilt_range"] = (
                    f"the cover reaches {low:g} to {high:g}, but axes.{turning[0]} goes from {axis.min:g} "
                    f"to {axis.max:g}; keep the axis within this range"
                )
        for part in parts.values():
            if cover.type == "mqtt" and not cover.topic and not getattr(cover, part):
                wrong[f"cover.{part}"] = "missing; give its `command` and `state` topics"
        if wrong:
            raise Mistakes(wrong)
        return self

    def cover_parts(self) -> dict[str, Part]:
        """For each axis that moves, the part of the cover that moves it."""
        moving = [name for name, axis in self.axes.travels().items() if axis.min < axis.max]
        return {name: "lift" if name == "lift" else "tilt" for name in moving}

    def build_driver(self, name: str, links: Links) -> Cover:
        """The driver of the cover of the unit `name`. It listens from now on."""
        from sunslat_hardware.network.covers.cover import Cover

        assert self.cover is not None
        scales = {part: self._scale(axis, part) for axis, part in self.cover_parts().items()}
        device = self.cover.build_device(name, links, list(scales))
        return Cover(device, scales, links.clock, one_motor=self.cover.one_motor, stacked=STACKED)

    def build_cover(self, name: str, links: Links) -> dict[str, Motor]:
        """A motor for each axis of the unit `name`."""
        from sunslat_hardware.motion.fixed import FixedAxis
        from sunslat_hardware.network.covers.motor import CoverMotor

        driver, parts = self.build_driver(name, links), self.cover_parts()
        return {
            axis: CoverMotor(driver, parts[axis]) if axis in parts else FixedAxis(travel.min)
            for axis, travel in self.axes.travels().items()
        }

    def build_policy(self, strategy: str | None = None) -> Policy:
        policy = super().build_policy(strategy)
        if not self.cover:
            return policy
        scales = {axis: self._scale(axis, part) for axis, part in self.cover_parts().items()}
        steps = {
            axis: AxisSteps(scale.position(0), scale.step / scale.per_position, scale.min_step)
            for axis, scale in scales.items()
        }
        return replace(policy, steps=steps)

    def warnings(self) -> list[str]:
        found = super().warnings()
        if self.cover and not self.cover.tilt_range and "tilt" in self.cover_parts().values():
            found.append(
                "cover.tilt_range is not given, so the axis' own ends are taken; `sunslat doctor` can find it"
            )
        if self.cover and getattr(self, "tracking", None) == "direct" and self.build_policy().is_coarse:
            found.append(
                "the cover's moves are too coarse for direct tracking, which may then let in glare; "
                'use tracking = "hybrid"'
            )
        return found

    def _scale(self, axis: str, part: Part) -> Scale:
        from sunslat_hardware.network.covers.scale import Scale

        cover, travel = self.cover, self.axes.travels()[axis]
        assert cover is not None
        if part == "tilt":
            first, last = cover.tilt_range or (travel.min, travel.max)
        else:
            first, last = (100.0, 0.0) if cover.invert_lift else (0.0, 100.0)
        return Scale(
            values=cover.values_of(part),
            positions=(first, last),
            step=cover.step_of(part),
            min_step=cover.min_step if part == "tilt" else 0.0,
            seconds=cover.tilt_time if part == "tilt" else cover.lift_time,
            limits=(travel.min, travel.max),
        )
