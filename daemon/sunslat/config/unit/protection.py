"""A unit's [protection] table, and the checks on the poses and inputs that it and the room name."""

from typing import Self

from pydantic import Field, model_validator

from sunslat.config.table import Mistakes, Table
from sunslat.config.unit.policy import PolicyTable, pose_mistakes
from sunslat.config.unit.room import RoomTable
from sunslat.control.protection import Hazard, HazardGuard
from sunslat.control.room import Room
from sunslat.control.safe_pose import safe_pose


class WindTable(Table):
    input: str
    limit: float = Field(gt=0)
    release: float | None = Field(default=None, ge=0)
    dwell: float = Field(default=600, ge=0)
    pose: dict[str, float] = Field(default_factory=dict)


class RainTable(WindTable):
    limit: float = Field(default=0.01, gt=0)


class FrostTable(Table):
    input: str
    limit: float = 1
    release: float | None = None
    dwell: float = Field(default=1800, ge=0)


class ProtectionTable(Table):
    wind: WindTable | None = None
    frost: FrostTable | None = None
    rain: RainTable | None = None

    @model_validator(mode="after")
    def _releases_on_the_safe_side(self) -> Self:
        wrong = {}
        for hazard, table in self.by_priority().items():
            sign, side = (-1, "below") if hazard == "frost" else (1, "above")
            if table.release is not None and sign * table.release > sign * table.limit:
                wrong[f"{hazard}.release"] = f"must not be {side} the limit of {table.limit:g}"
        if wrong:
            raise Mistakes(wrong)
        return self

    def by_priority(self) -> dict[Hazard, WindTable | FrostTable]:
        tables: dict[Hazard, WindTable | FrostTable | None] = {
            "wind": self.wind,
            "frost": self.frost,
            "rain": self.rain,
        }
        return {hazard: table for hazard, table in tables.items() if table}


class ProtectedTable(PolicyTable):
    protection: ProtectionTable | None = None
    room: RoomTable | None = None

    @model_validator(mode="after")
    def _poses_are_reachable(self) -> Self:
        poses = {
            f"protection.{h}.pose": t.pose for h, t in self._hazards().items() if isinstance(t, WindTable)
        }
        if self.room and self.room.night:
            poses["room.night"] = self.room.night
        axes = self.axes.build()
        wrong = {
            f"{key}.{axis}": mend
            for key, pose in poses.items()
            for axis, mend in pose_mistakes(pose, axes).items()
        }
        if wrong:
            raise Mistakes(wrong)
        return self

    def inputs_used(self) -> dict[str, tuple[str, str]]:
        used = super().inputs_used() | {
            f"protection.{hazard}.input": (table.input, str(hazard))
            for hazard, table in self._hazards().items()
        }
        for kind in ("occupancy", "temperature"):
            if name := getattr(self.room, kind, None):
                used[f"room.{kind}"] = (name, kind)
        return used

    def build_guards(self) -> tuple[HazardGuard, ...]:
        guards = []
        for hazard, table in self._hazards().items():
            if isinstance(table, FrostTable):
                release, pose = table.limit + 2, None
            else:
                release, pose = 0.8 * table.limit, safe_pose(self.build_unit(), self.rest, table.pose)
            release = release if table.release is None else table.release
            guards.append(HazardGuard(hazard, table.input, table.limit, release, table.dwell, pose))
        return tuple(guards)

    def build_room(self, zone: str) -> Room:
        room = self.room or RoomTable()
        quiet = (room.quiet_hours[0], room.quiet_hours[1]) if room.quiet_hours else None
        night = self.rest | room.night if room.night else None
        return Room(zone, room.occupancy, room.temperature, room.heat_below, quiet, night)

    def _hazards(self) -> dict[Hazard, WindTable | FrostTable]:
        return self.protection.by_priority() if self.protection else {}
