"""A unit's [protection] table, and the checks on the poses and inputs that it and the room name."""

from dataclasses import replace
from typing import Self

from pydantic import Field, model_validator

from sunslat.config.devices.motors.table import MotorTable
from sunslat.config.table import Mistakes, Table
from sunslat.config.unit.policy import PolicyTable, pose_mistakes
from sunslat.config.unit.room import RoomTable
from sunslat.control.door import Door
from sunslat.control.night import NightHours
from sunslat.control.protection import Hazard, HazardGuard
from sunslat.control.room import SETTLING_TIME, Room
from sunslat.control.safe_pose import safe_pose
from sunslat.physics.sun import Site
from sunslat.tracking.policy import Policy
from sunslat.tracking.strategies import REGISTRY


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
    pose: dict[str, float] | None = None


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
        poses = {f"protection.{hazard}.pose": table.pose or {} for hazard, table in self._hazards().items()}
        if self.room and self.room.night:
            poses["room.night"] = self.room.night
        axes = self.axes.build()
        wrong = {
            f"{key}.{axis}": mend
            for key, pose in poses.items()
            for axis, mend in pose_mistakes(pose, axes).items()
        }
        if self.room and self.room.door and "lift" not in axes:
            wrong["room.door"] = (
                "a door forbids lowering, and the unit has no `lift` axis; add one, or remove this"
            )
        if wrong:
            raise Mistakes(wrong)
        return self

    def inputs_used(self) -> dict[str, tuple[str, str]]:
        used = super().inputs_used() | {
            f"protection.{hazard}.input": (table.input, str(hazard))
            for hazard, table in self._hazards().items()
        }
        for kind in ("occupancy", "temperature", "door"):
            if name := getattr(self.room, kind, None):
                used[f"room.{kind}"] = (name, kind)
        for key, name in self.room.model_inputs().items() if self.room else ():
            used[f"room.{key}.input"] = (name, "outdoor_temperature" if key == "outdoors" else key)
        return used

    def build_policy(self, strategy: str | None = None) -> Policy:
        policy = super().build_policy(strategy)
        modelled = REGISTRY[self.strategy].improves_on or (self.room and self.room.is_modelled)
        if not (modelled and self.build_unit().has_wall):
            return policy
        return replace(policy, room=(self.room or RoomTable()).build_model())

    def build_guards(self) -> tuple[HazardGuard, ...]:
        guards = []
        for hazard, table in self._hazards().items():
            pose = None if table.pose is None else safe_pose(self.build_unit(), self.rest, table.pose)
            release = table.limit + 2 if isinstance(table, FrostTable) else 0.8 * table.limit
            release = release if table.release is None else table.release
            guards.append(HazardGuard(hazard, table.input, table.limit, release, table.dwell, pose))
        return tuple(guards)

    def build_room(self, zone: str, site: Site | None = None) -> Room:
        """`night_hours` need the `site`."""
        room = self.room or RoomTable()
        quiet = (room.quiet_hours[0], room.quiet_hours[1]) if room.quiet_hours else None
        if room.night_hours and not site:
            raise ValueError("a room with `night_hours` cannot be built without its site")
        hours = NightHours(site, *room.night_bounds()) if site else None
        return Room(
            zone=zone,
            occupancy=room.occupancy,
            temperature=room.temperature,
            heat_below=room.heat_below,
            quiet_hours=quiet,
            night=self.rest | (room.night or {}) if room.night or room.night_hours else None,
            night_hours=hours if room.night_hours else None,
            day={**self.rest, **self.build_policy().daylight} if room.night_hours else None,
            sunless_hours=NightHours(site) if site else None,
            settling_time=self._settling_time(),
            door=self._build_door(room.door) if room.door else None,
            inputs={kind: name for name, kind in self.inputs_used().values()},
            site=site,
        )

    def _motors(self) -> dict[str, MotorTable]:
        hardware = getattr(self, "hardware", None)
        return dict(hardware.motors) if hardware else {}

    def _settling_time(self) -> float:
        """Seconds in which the axes can, in turn, home from the far end and then cross their ranges."""
        seconds = 60.0
        for name, motor in self._motors().items():
            axis = self.axes.given()[name].travel()
            seconds += 2.2 * motor.drive.run_time(axis, axis.max - axis.min) if motor.drive else 0
        return max(seconds, SETTLING_TIME)

    def _build_door(self, name: str) -> Door:
        top = self.axes.build()["lift"].max
        if motor := self._motors().get("lift"):
            stows = (
                motor.remedy_for_stow_while_lost("lift", self.axes.given()["lift"].travel(), "max") is None
            )
            rises = motor.home == "max" or motor.feedback is not None
            return Door(name, top, rises_while_lost=rises, stows_while_lost=rises or stows)
        # A cover or a virtual motor goes straight to where it is sent. Nothing is known of other motors.
        rises = top == 100 and any(getattr(self, key, None) for key in ("cover", "simulated"))
        return Door(name, top, rises_while_lost=rises, stows_while_lost=rises)

    def _hazards(self) -> dict[Hazard, WindTable | FrostTable]:
        return self.protection.by_priority() if self.protection else {}
