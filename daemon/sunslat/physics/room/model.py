"""What a room is. The defaults are those of an office for one person."""

from dataclasses import dataclass
from datetime import datetime, time
from typing import Literal
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import ArrayLike

from sunslat.physics.unit import Array, floats

Mass = Literal["very-light", "light", "medium", "heavy", "very-heavy"]
LightingControl = Literal["dimmed", "switched", "on"]


@dataclass(frozen=True)
class Glazing:
    """The whole window without its blind, as its datasheet gives it.

    Parameters
    ----------
    solar : float
        The solar heat gain coefficient, or g.
    light : float
        The visible transmittance.
    u_value : float
        W/(m² K).
    """

    solar: float = 0.61
    light: float = 0.77
    u_value: float = 1.2


@dataclass(frozen=True)
class Thermostat:
    """The °C that heating or cooling holds while the room is in use, and otherwise; and its COP."""

    to: float
    setback: float
    cop: float = 3.0


@dataclass(frozen=True)
class Schedule:
    """When a room is in use: on these days, where 0 is Monday, between these local times."""

    days: tuple[int, ...] = (0, 1, 2, 3, 4)
    hours: tuple[time, time] = (time(8), time(18))

    def covers(self, when: float, zone: str) -> bool:
        """Whether the room is in use at a Unix time. Hours past midnight belong to the day before."""
        local, (begin, end) = datetime.fromtimestamp(when, ZoneInfo(zone)), self.hours
        if local.time() >= begin:
            return local.weekday() in self.days and (end <= begin or local.time() < end)
        return end <= begin and local.time() < end and (local.weekday() - 1) % 7 in self.days


@dataclass(frozen=True)
class RoomModel:
    """A box behind a unit's opening.

    Parameters
    ----------
    width, depth, height : float
        Metres. The width runs along the window's wall.
    window : Glazing
    occupied : Schedule
    lighting_watts, lux : float
        The lights' full power, and the light that the desk needs.
    lighting_control : {"dimmed", "switched", "on"}
        Whether the lights make up what daylight lacks, are off once it suffices, or ignore it.
    heating, cooling : Thermostat or None
    gains : float
        Watts from people and equipment, while occupied.
    heat_loss : float
        W/K through walls and leaks, without the window.
    ventilation : float
        Air changes an hour, while occupied.
    mass : str
        ISO 13790's class of heat capacity. Bare concrete floors and ceilings are "heavy".
    outdoors : (float, float) or None
        The mean °C outdoors in January and July, for when it is not measured. None goes by the latitude.
    name : str or None
        Windows whose rooms have the same name share that room.
    """

    width: float = 3.0
    depth: float = 4.5
    height: float = 2.8
    window: Glazing = Glazing()
    occupied: Schedule = Schedule()
    lighting_watts: float = 95.0
    lux: float = 500.0
    lighting_control: LightingControl = "dimmed"
    heating: Thermostat | None = Thermostat(21.0, 17.0)
    cooling: Thermostat | None = Thermostat(25.0, 29.0)
    gains: float = 220.0
    heat_loss: float = 6.0
    ventilation: float = 1.0
    mass: Mass = "heavy"
    outdoors: tuple[float, float] | None = None
    name: str | None = None

    def lighting(self, desk_lux: ArrayLike) -> Array:
        """The lights' watts while the room is occupied, with this much daylight on the desk."""
        lack = np.maximum(1 - floats(desk_lux) / self.lux, 0)
        if self.lighting_control != "dimmed":
            lack = np.ceil(lack) if self.lighting_control == "switched" else np.ones_like(lack)
        return floats(self.lighting_watts * lack)
