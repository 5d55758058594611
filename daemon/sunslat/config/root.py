"""The config as a whole, and the tables that are too small for a file of their own."""

import os
from datetime import datetime
from pathlib import Path
from typing import Self
from zoneinfo import ZoneInfo

from pydantic import Field, field_validator, model_validator

from sunslat.config.devices.hardware import GatewayHardwareTable, UnitHardwareTable
from sunslat.config.devices.wiring import hardware_mistakes, supply_warnings
from sunslat.config.messages import dotted
from sunslat.config.names import Name
from sunslat.config.service.homeassistant import CoverTable, HomeAssistantTable
from sunslat.config.service.http import HttpTable
from sunslat.config.service.mqtt import MqttTable
from sunslat.config.site import SiteTable
from sunslat.config.table import Mistakes, RelativePath, Table
from sunslat.config.unit.protection import InputTable, ProtectedTable
from sunslat.config.unit.tracking import TrackingTable
from sunslat.physics.sun import Site

MAX_UNITS = 256


def _state_directory() -> Path:
    if systemd := os.environ.get("STATE_DIRECTORY"):
        return Path(systemd.partition(":")[0])
    return Path(os.environ.get("XDG_STATE_HOME") or os.path.expanduser("~/.local/state"), "sunslat")  # noqa: PTH111


class StateTable(Table):
    directory: RelativePath = Field(default_factory=_state_directory)
    history_days: float = Field(default=7, ge=0, le=366)


class ClockTable(Table):
    trusted: bool = False


class SimulationTable(Table):
    weather: RelativePath | None = None
    start: datetime | None = None
    speed: float = Field(default=1, gt=0, le=1_000_000)

    @field_validator("start", mode="before")
    @classmethod
    def _quoted(cls, start: object) -> object:
        try:
            return datetime.fromisoformat(start) if isinstance(start, str) else start
        except ValueError:
            raise ValueError("write a date and time such as 2025-03-21T11:00:00+01:00") from None

    @field_validator("start")
    @classmethod
    def _within_the_ephemeris(cls, start: datetime) -> datetime:
        if not 1900 <= start.year <= 2200:
            raise ValueError("use a year from 1900 to 2200")
        return start

    def build_start(self, site: Site) -> float | None:
        """Unix seconds. A time without an offset is the site's."""
        if self.start is None:
            return None
        return self.start.replace(tzinfo=self.start.tzinfo or ZoneInfo(site.timezone)).timestamp()


class UnitTable(CoverTable, UnitHardwareTable, TrackingTable, ProtectedTable):
    groups: list[Name] = Field(default_factory=list)
    min_move_interval: float = Field(default=60, ge=0, le=86400)

    def warnings(self) -> list[str]:
        found, axes = super().warnings(), self.axes.build()
        wind = next((guard.pose for guard in self.build_guards() if guard.hazard == "wind"), None) or {}
        for name, motor in self.hardware.motors.items() if self.hardware else ():
            axis = axes[name]
            for end, at in (("min", axis.min), ("max", axis.max)):
                if name not in wind or abs(wind[name] - at) > (axis.max - axis.min) / 4:
                    continue
                seconds = motor.blind_run(name, axis, end)
                if seconds is None:
                    mend = f'add `limit_{end}`, or `end_stop = "both"` if it may be run into a stop at {at:g}'
                elif motor.max_run and seconds > motor.max_run:
                    mend = "raise `max_run`, which is too short to reach that end from the other"
                else:
                    continue
                found.append(
                    f"after a power cut, {name} must home away from its stow pose before it can stow; {mend}"
                )
        return found


class Config(GatewayHardwareTable):
    site: SiteTable
    mqtt: MqttTable = Field(default_factory=MqttTable)
    http: HttpTable = Field(default_factory=HttpTable)
    homeassistant: HomeAssistantTable = Field(default_factory=HomeAssistantTable)
    state: StateTable = Field(default_factory=StateTable)
    simulation: SimulationTable = Field(default_factory=SimulationTable)
    clock: ClockTable = Field(default_factory=ClockTable)
    inputs: dict[Name, InputTable] = Field(default_factory=dict)
    units: dict[Name, UnitTable]

    @field_validator("units", mode="before")
    @classmethod
    def _count(cls, units: object) -> object:
        if isinstance(units, dict) and not units:
            raise ValueError("add a unit, such as [units.office]")
        if isinstance(units, dict) and len(units) > MAX_UNITS:
            raise ValueError(
                f"{len(units)} units, and a gateway takes {MAX_UNITS}; split them among gateways"
            )
        return units

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        both = [name for name, unit in self.units.items() if unit.hardware and unit.simulated]
        wrong = {dotted(["units", name]): "has both `hardware` and `simulated`; remove one" for name in both}
        wrong |= self._input_mistakes() | hardware_mistakes(self.wiring, self.units)
        if wrong:
            raise Mistakes(wrong)
        return self

    def _input_mistakes(self) -> dict[str, str]:
        wrong = {}
        for name, table in self.inputs.items():
            if table.topic and not self.mqtt.enabled:
                wrong[dotted(["inputs", name, "topic"])] = "MQTT is off; enable it, or use a local `sensor`"
            if table.sensor and table.sensor not in self.wiring.inputs:
                mend = (
                    f"there is no such sensor; add the table [{dotted(['hardware', 'inputs', table.sensor])}]"
                )
                wrong[dotted(["inputs", name, "sensor"])] = mend
        for unit_name, unit in self.units.items():
            for key, (name, _) in unit.inputs_used().items():
                if name not in self.inputs:
                    mend = f"there is no such input; add the table [{dotted(['inputs', name])}]"
                    wrong[f"{dotted(['units', unit_name])}.{key}"] = mend
        return wrong

    @property
    def has_hardware(self) -> bool:
        return any(unit.hardware for unit in self.units.values())

    def warnings(self) -> list[str]:
        """What is allowed, but probably not meant."""
        found = [f"units.{name}: {text}" for name, unit in self.units.items() for text in unit.warnings()]
        found += supply_warnings(self.wiring, self.units)
        if self.has_hardware and self.simulation != SimulationTable():
            found.append("simulation: real motors will follow this simulated clock; is that meant?")
        return found
