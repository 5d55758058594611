"""The keys of a unit's [room] table that describe the room's use of energy."""

from dataclasses import replace
from datetime import time
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import Field, field_validator, model_validator

from sunslat.config.messages import dotted
from sunslat.config.table import Mistakes, Name, Table
from sunslat.physics.room.model import Glazing, LightingControl, Mass, RoomModel, Schedule, Thermostat

Day = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
DAYS: tuple[Day, ...] = get_args(Day)
_Celsius = Annotated[float, Field(ge=0, le=45)]
_OutdoorCelsius = Annotated[float, Field(ge=-60, le=45)]


class SizeTable(Table):
    width: float = Field(default=RoomModel.width, ge=0.5, le=100)
    depth: float = Field(default=RoomModel.depth, ge=0.5, le=100)
    height: float = Field(default=RoomModel.height, ge=1, le=30)


class WindowTable(Table):
    solar: float = Field(default=Glazing.solar, gt=0, le=1)
    light: float = Field(default=Glazing.light, gt=0, le=1)
    u_value: float = Field(default=Glazing.u_value, gt=0, le=7)


class OccupiedTable(Table):
    days: list[Day] = Field(default=list(DAYS[:5]))
    hours: list[Annotated[time, Field(strict=False)]] = Field(
        default=list(Schedule.hours), min_length=2, max_length=2
    )

    @field_validator("hours", mode="before")
    @classmethod
    def _are_local_times(cls, hours: object) -> object:
        if isinstance(hours, list) and not all(isinstance(each, str | time) for each in hours):
            raise ValueError('give two local times, such as ["08:00", "18:00"]')
        return ["00:00" if each == "24:00" else each for each in hours] if isinstance(hours, list) else hours

    @field_validator("hours")
    @classmethod
    def _have_no_zone(cls, hours: list[time]) -> list[time]:
        if any(each.tzinfo for each in hours):
            raise ValueError("these are times in the site's zone; leave the offset out")
        return hours

    def build(self) -> Schedule:
        return Schedule(tuple(sorted(set(map(DAYS.index, self.days)))), (self.hours[0], self.hours[1]))


class LightingTable(Table):
    watts: float = Field(default=RoomModel.lighting_watts, ge=0, le=1e5)
    lux: float = Field(default=RoomModel.lux, gt=0, le=5000)
    control: LightingControl = RoomModel.lighting_control


class PlantTable(Table):
    """Heating or cooling. A `setback` that is left out lies 4 K further from comfort than `to`."""

    to: _Celsius | None = None
    setback: _Celsius | None = None
    cop: float = Field(default=Thermostat.cop, ge=0.1, le=30)
    input: str | None = None

    def build(self, usual: Thermostat) -> Thermostat:
        to = usual.to if self.to is None else self.to
        return Thermostat(
            to, to + usual.setback - usual.to if self.setback is None else self.setback, self.cop
        )


class OutdoorsTable(Table):
    input: str | None = None
    january: _OutdoorCelsius | None = None
    july: _OutdoorCelsius | None = None

    @model_validator(mode="after")
    def _has_both_months(self) -> Self:
        if (self.january is None) != (self.july is None):
            raise Mistakes(
                {"july" if self.july is None else "january": "missing; give both months, or neither"}
            )
        return self


class RoomModelTable(Table):
    """A key that is left out is None here, and has `RoomModel`'s default."""

    name: Name | None = None
    size: SizeTable | None = None
    window: WindowTable | None = None
    occupied: OccupiedTable | None = None
    lighting: LightingTable | None = None
    heating: PlantTable | bool | None = None
    cooling: PlantTable | bool | None = None
    gains: float | None = Field(default=None, ge=0, le=1e6)
    heat_loss: float | None = Field(default=None, ge=0, le=1e5)
    ventilation: float | None = Field(default=None, ge=0, le=50)
    mass: Mass | None = None
    outdoors: OutdoorsTable | None = None

    @model_validator(mode="after")
    def _does_not_heat_and_cool_at_once(self) -> Self:
        room, wrong = self.build_model(), {}
        if room.heating and room.heating.setback > room.heating.to:
            wrong["heating.setback"] = f"must not be above `to`, which is {room.heating.to:g} °C"
        if room.cooling and room.cooling.setback < room.cooling.to:
            wrong["cooling.setback"] = f"must not be below `to`, which is {room.cooling.to:g} °C"
        if room.heating and room.cooling and room.cooling.to <= room.heating.to:
            wrong["cooling.to"] = f"must be above heating's, which is {room.heating.to:g} °C"
        if wrong:
            raise Mistakes(wrong)
        return self

    @property
    def is_modelled(self) -> bool:
        """Whether the table describes the room, or is empty and so asks for the default one."""
        given = {key for key, value in self if value is not None and key in self.model_fields_set}
        return not given or bool(given & RoomModelTable.model_fields.keys())

    def model_inputs(self) -> dict[str, str]:
        """The names of the inputs, by the key of their table: heating, cooling and outdoors."""
        tables = {"heating": self.heating, "cooling": self.cooling, "outdoors": self.outdoors}
        return {key: name for key, table in tables.items() if (name := getattr(table, "input", None))}

    def build_model(self) -> RoomModel:
        lighting, outdoors = self.lighting or LightingTable(), self.outdoors or OutdoorsTable()
        january, july = outdoors.january, outdoors.july
        room = RoomModel(
            **dict(self.size or SizeTable()),
            window=Glazing(**dict(self.window or WindowTable())),
            occupied=(self.occupied or OccupiedTable()).build(),
            lighting_watts=lighting.watts,
            lux=lighting.lux,
            lighting_control=lighting.control,
            heating=_thermostat(self.heating, RoomModel.heating),
            cooling=_thermostat(self.cooling, RoomModel.cooling),
            outdoors=None if january is None or july is None else (january, july),
        )
        plain = {"name", "gains", "heat_loss", "ventilation", "mass"}
        return replace(room, **self.model_dump(include=plain, exclude_none=True))


def _thermostat(table: PlantTable | bool | None, usual: Thermostat | None) -> Thermostat | None:
    if isinstance(table, PlantTable) and usual:
        return table.build(usual)
    return None if table is False else usual


SHARED_KEYS = (RoomModelTable.model_fields.keys() - {"window"}) | {"occupancy", "temperature"}
"""The keys that are the room's, and not one window's."""


def with_shared_rooms(units: dict[str, Any]) -> dict[str, Any]:
    """The units' raw tables, where each window of a named room has the keys that any of them gives."""
    tables = {name: unit.get("room") for name, unit in units.items() if isinstance(unit, dict)}
    named = {
        name: room
        for name, room in tables.items()
        if isinstance(room, dict) and isinstance(room.get("name"), str)
    }
    givers: dict[str, dict[str, str]] = {}
    for name, room in named.items():
        for key in sorted(SHARED_KEYS & room.keys()):
            first = givers.setdefault(room["name"], {}).setdefault(key, name)
            if named[first][key] != room[key]:
                mend = f"differs from that of {dotted(['units', first])}, in the same room; give it only once"
                raise Mistakes({dotted([name, "room", key]): mend})
    return units | {
        name: units[name] | {"room": {key: named[by][key] for key, by in givers[room["name"]].items()} | room}
        for name, room in named.items()
    }
