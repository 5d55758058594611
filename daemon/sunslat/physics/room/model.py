"""What a room is. The defaults are those of an office for one person."""

from dataclasses import dataclass
from datetime import time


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
    """When a room is in use: on these days, where 0 is Monday, between these times in this zone."""

    days: tuple[int, ...] = (0, 1, 2, 3, 4)
    hours: tuple[time, time] = (time(8), time(18))
    zone: str = "UTC"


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
        The lights' full power, and the light that they dim to keep on the desk.
    heating, cooling : Thermostat or None
    gains : float
        Watts from people and equipment, while occupied.
    heat_loss : float
        W/K through walls and leaks, without the window.
    ventilation : float
        Air changes an hour, while occupied.
    """

    width: float = 3.0
    depth: float = 4.5
    height: float = 2.8
    window: Glazing = Glazing()
    occupied: Schedule = Schedule()
    lighting_watts: float = 95.0
    lux: float = 500.0
    heating: Thermostat | None = Thermostat(21.0, 17.0)
    cooling: Thermostat | None = Thermostat(25.0, 29.0)
    gains: float = 220.0
    heat_loss: float = 6.0
    ventilation: float = 1.0
