"""A room's temperature, and the heating and cooling that hold it: ISO 13790's simple hourly method.

All losses leave from the air here, so the standard's node for the surfaces drops out, and two are left: the
air, which stores nothing, and the mass.
"""

import math
from typing import NamedTuple

from sunslat.physics.room.model import Mass, RoomModel
from sunslat.physics.sun import DAY, Site

MASSES: dict[Mass, tuple[float, float]] = {
    "very-light": (80e3, 2.5),
    "light": (110e3, 2.5),
    "medium": (165e3, 2.5),
    "heavy": (260e3, 3.0),
    "very-heavy": (370e3, 3.5),
}
"""For each m² of floor: the heat capacity in J/K, and the m² of surface that hold it."""
AIR_TO_SURFACE, SURFACE_TO_MASS = 3.45, 9.1
"""W/(m² K)."""
AIR = 1200.0
"""J/(m³ K)."""
YEAR = 365.2425 * DAY
COLDEST_DAY = 20 * DAY
"""In the north, after New Year. The seasons lag the sun by a month."""


class HeatFlows(NamedTuple):
    """What the windows and the lights add to a room."""

    radiant_w: float
    convected_w: float
    conductance: float
    lighting_w: float


class RoomHeat:
    """The state of the model. `plant_w` is the heat that the last step took, and negative for cooling."""

    def __init__(self, room: RoomModel, celsius: float) -> None:
        self.air = self.mass = celsius
        self.plant_w = 0.0
        self._room = room
        floor = room.width * room.depth
        surface = 2 * (floor + (room.width + room.depth) * room.height)
        capacity, massive = (floor * each for each in MASSES[room.mass])
        to_air, to_mass = AIR_TO_SURFACE * surface, SURFACE_TO_MASS * massive
        self.capacity = capacity
        self.coupling = 1 / (1 / to_air + 1 / to_mass)
        """W/K between the air and the mass."""
        self.radiant_to_air = max(1 - massive / surface, 0) * to_air / (to_air + to_mass)
        """The share of radiant heat that light surfaces hand straight to the air."""

    def step(
        self, seconds: float, outdoors: float, occupied: bool, flows: HeatFlows, measured: float | None = None
    ) -> None:
        """Advance by a backward Euler step. A `measured` air temperature replaces the model's own."""
        room, coupling, inertia = self._room, self.coupling, self.capacity / seconds
        inner = room.gains * occupied + flows.lighting_w
        radiant = flows.radiant_w + inner / 2
        to_air = flows.convected_w + inner / 2 + self.radiant_to_air * radiant
        stored = inertia * self.mass + (1 - self.radiant_to_air) * radiant
        loss = losses(room, occupied) + flows.conductance
        conductance = loss + coupling * inertia / (coupling + inertia)
        free = (to_air + loss * outdoors + coupling * stored / (coupling + inertia)) / conductance
        low, high = set_points(room, occupied)
        self.air = min(max(free, low), high) if measured is None else measured
        self.plant_w = (self.air - free) * conductance
        self.mass = (stored + coupling * self.air) / (coupling + inertia)


def losses(room: RoomModel, occupied: float) -> float:
    """W/K from the air to outdoors, without the windows."""
    return room.heat_loss + occupied * room.ventilation * AIR * room.width * room.depth * room.height / 3600


def set_points(room: RoomModel, occupied: bool) -> tuple[float, float]:
    """The °C between which neither heating nor cooling runs."""
    heating, cooling = room.heating, room.cooling
    return (
        (heating.to if occupied else heating.setback) if heating else -math.inf,
        (cooling.to if occupied else cooling.setback) if cooling else math.inf,
    )


def usual_outdoors(room: RoomModel, site: Site, time: float) -> float:
    """The season's mean °C outdoors: from the room's two months, or else roughly, from the latitude."""
    sine = math.sin(math.radians(site.latitude))
    mean, swing = 28 - 36 * sine**2, 15 * sine
    if room.outdoors:
        january, july = room.outdoors
        mean, swing = (january + july) / 2, (july - january) / 2
    return mean - swing * math.cos(2 * math.pi * (time - COLDEST_DAY) / YEAR)
