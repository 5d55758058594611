"""The whole [units.<name>] table, put together from the groups of keys in this package."""

from typing import Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from sunslat.config.devices.hardware import UnitHardware
from sunslat.config.table import Mistakes, Name, Table
from sunslat.config.unit.cover import CoveredTable
from sunslat.config.unit.flaws import FLAWS
from sunslat.config.unit.geometry import GeometryTable
from sunslat.config.unit.meter import MeteredTable
from sunslat.config.unit.protection import ProtectedTable
from sunslat.config.unit.tracking import TrackingTable
from sunslat.control.commands import main_axis


class CoverRangeTable(GeometryTable):
    """The key for the unit's cover in Home Assistant."""

    cover_range: list[float] | None = Field(None, min_length=2, max_length=2)
    """The angles at 0 % and at 100 % of the cover's tilt, in either order."""

    @field_validator("cover_range")
    @classmethod
    def _cover_range_is_reachable(cls, ends: list[float], info: ValidationInfo) -> list[float]:
        if "axes" not in info.data:
            return ends
        axes = info.data["axes"].build()
        name = main_axis(axes)
        if name in (None, "lift"):
            raise ValueError("the unit has no axis that turns; remove this key")
        axis = axes[name]
        if ends[0] == ends[1] or not all(axis.min <= end <= axis.max for end in ends):
            raise ValueError(f"give two different {name} angles, from {axis.min:g} to {axis.max:g}")
        return ends


class UnitHardwareTable(GeometryTable):
    """The key for the unit's real motors and sensors."""

    hardware: UnitHardware | None = None


class UnitTable(
    CoverRangeTable, UnitHardwareTable, MeteredTable, TrackingTable, CoveredTable, ProtectedTable
):
    groups: list[Name] = Field(default_factory=list)
    min_move_interval: float = Field(default=60, ge=0, le=86400)

    @model_validator(mode="after")
    def _can_have_its_flaws(self) -> Self:
        if self.simulated and isinstance(self.simulated.flawed, list):
            unit = self.build_unit()
            for name in self.simulated.flawed:
                needs, suits = FLAWS[name]
                if not suits(unit):
                    raise Mistakes({"simulated.flawed": f'"{name}" needs {needs}; leave it out'})
        return self

    @model_validator(mode="after")
    def _has_one_drive(self) -> Self:
        if self.cover and self.hardware and self.hardware.motors:
            raise Mistakes({"cover": "the unit also has `hardware.motors`; remove one of them"})
        return self

    @property
    def networked(self) -> dict[str, Table]:
        """Its cover and its meter, by key, if it has them."""
        return {key: table for key in ("cover", "meter") if (table := getattr(self, key))}

    @property
    def is_real(self) -> bool:
        """Whether it has real devices: on pins, or on the network."""
        return bool(self.hardware or self.networked)

    @property
    def is_runnable(self) -> bool:
        """Whether the daemon has something to run it on. A meter is enough only if no axis moves."""
        moves = any(span.min < span.max for span in self.axes.travels().values())
        return bool(self.simulated or self.hardware or self.cover or (self.networked and not moves))

    def warnings(self) -> list[str]:
        return super().warnings() + self._stow_warnings()

    def _stow_warnings(self) -> list[str]:
        """Warn of each axis whose wind pose is near an end that it cannot find from an unknown position."""
        found, axes = [], self.axes.build()
        wind = next((guard.pose for guard in self.build_guards() if guard.hazard == "wind"), None) or {}
        for name, motor in self.hardware.motors.items() if self.hardware else ():
            table = self.axes.given()[name]
            axis, travel, linkage = axes[name], table.travel(), table.linkage()
            for end, at in (("min", axis.min), ("max", axis.max)):
                stows_there = name in wind and abs(wind[name] - at) <= (axis.max - axis.min) / 4
                if linkage and wind.get(name) == at and linkage.stowed_at(at) not in linkage.reach:
                    found.append(
                        f"by its points, {name} travels beyond its {end}, so a stow there cannot be checked "
                        f"against the end of the travel; move axes.{name}.{end} nearer to that"
                    )
                if stows_there and (mend := motor.remedy_for_stow_while_lost(name, travel, end)):
                    found.append(
                        f"after a power cut, {name} must home away from its stow pose before it can stow; "
                        + mend
                    )
        return found
