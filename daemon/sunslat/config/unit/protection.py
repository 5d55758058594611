"""The [inputs] tables, and the tables of a unit that use them: protection and room."""

from datetime import time
from typing import Annotated, Self

from pydantic import Field, model_validator

from sunslat.config.table import Mistakes, Table
from sunslat.config.unit.policy import PolicyTable, pose_mistakes
from sunslat.control.protection import Hazard, HazardGuard
from sunslat.control.room import Room
from sunslat.control.safe_pose import safe_pose


class InputTable(Table):
    topic: str | None = Field(default=None, min_length=1, max_length=1024)
    field: str | None = None
    sensor: str | None = None
    scale: float = 1
    max_age: float = Field(default=300, gt=0)

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if (self.topic is None) == (self.sensor is None):
            raise ValueError("give either `topic`, for MQTT, or `sensor`, for a local one")
        if self.topic and ("+" in self.topic or "#" in self.topic or not self.topic.isprintable()):
            raise Mistakes({"topic": "name one topic, without the wildcards + and #"})
        if self.field and self.sensor:
            raise Mistakes({"field": "only a `topic` has JSON fields; remove it"})
        return self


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


class RoomTable(Table):
    occupancy: str | None = None
    temperature: str | None = None
    heat_below: float | None = None
    quiet_hours: list[Annotated[time, Field(strict=False)]] | None = Field(
        default=None, min_length=2, max_length=2
    )
    night: dict[str, float] | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        wrong = {}
        if self.heat_below is not None and not self.temperature:
            wrong["temperature"] = "missing; `heat_below` needs the input that gives the room's temperature"
        if self.temperature and self.heat_below is None:
            wrong["heat_below"] = "missing; give the °C below which the sun is let in"
        if self.quiet_hours and (
            len(set(self.quiet_hours)) < 2 or any(each.tzinfo for each in self.quiet_hours)
        ):
            wrong["quiet_hours"] = 'give two different local times, such as ["22:00", "07:00"]'
        if wrong:
            raise Mistakes(wrong)
        return self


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
        """For each key that names an input: that name, and what it measures."""
        used = {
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
