"""What a room needs now: light or none, and heat or coolness. It knows only the present and the past."""

import math
from dataclasses import replace
from typing import NamedTuple

from sunslat.physics.room.model import RoomModel, Schedule
from sunslat.physics.room.thermal import HeatFlows, RoomHeat, losses, set_points
from sunslat.physics.sun import DAY

REMEMBERED_FOR = DAY
"""The time constant over which past heating and cooling foretell the next: the least that spans a night."""
USUAL_SUN = 50.0
"""W/m² through a half-shaded window, as a mean over day and night. It serves only to start the model."""
NEAR_SET_POINT = 0.5
"""Kelvin from a set point within which a measured room counts as held there."""


class Conditions(NamedTuple):
    """What is known of the room. A measurement that it lacks is None."""

    occupied: bool
    outdoors: float
    temperature: float | None = None
    heating: bool | None = None
    cooling: bool | None = None


class Needs(NamedTuple):
    occupied: bool
    heat_price: float
    """The watts of electricity that one more watt of heat costs: negative while the room needs heating."""
    warmer_by: float
    """Kelvin by which the room is warmer than outdoors."""

    def billed(self, room: RoomModel) -> "Needs":
        """For an estimate of the saving: without heating or cooling, heat matters only to comfort."""
        has_plant = room.heating if self.heat_price < 0 else room.cooling
        return self if has_plant else self._replace(heat_price=0.0)


class Loads(NamedTuple):
    """Electric watts, as the model has them."""

    lighting_w: float = 0.0
    heating_w: float = 0.0
    cooling_w: float = 0.0


class RoomState:
    """Steps the thermal model, and prices heat by what has lately become of it.

    While heating or cooling runs, heat is worth its COP. Otherwise the mass stores it, and gives it off later
    to heating, to cooling or to outdoors, in shares that are taken from the last day or two.
    """

    def __init__(self, room: RoomModel, window_area: float, start: Conditions) -> None:
        self.room, self.loads = room, Loads()
        # A room without heating or cooling is steered as if it had them, so that it stays comfortable.
        heating, cooling = room.heating or RoomModel.heating, room.cooling or RoomModel.cooling
        assert heating and cooling
        self._comfort = replace(room, heating=heating, cooling=cooling)
        self._prices = {-1: -1 / heating.cop, 0: 0.0, 1: 1 / cooling.cop}
        celsius = start.temperature
        if celsius is None:
            celsius = _floating_temperature(room, window_area, start.outdoors)
        low, high = set_points(room, occupied=True)
        self.heat = RoomHeat(room, min(max(celsius, low), high) if start.temperature is None else celsius)
        # Until there is a past, a room at the cold end of comfort needs heat, and one at the warm end none.
        share = min(max((celsius - heating.to) / max(cooling.to - heating.to, 1), 0), 1)
        self._stored_price = (1 - share) * self._prices[-1] + share * self._prices[1]
        self._given_off = self.heat.coupling * DAY / 24
        """J/K that the mass has lately given off, which is the weight of `_stored_price`."""

    def needs(self, now: Conditions) -> Needs:
        plant = self._plant(now)
        air = self.heat.air if now.temperature is None else now.temperature
        return Needs(now.occupied, self._prices[plant] if plant else self._stored_price, air - now.outdoors)

    def advance(self, seconds: float, now: Conditions, flows: HeatFlows) -> None:
        """Go through `seconds` in these conditions."""
        heat, room = self.heat, self.room
        heat.step(seconds, now.outdoors, now.occupied, flows, now.temperature)
        plant = self._plant(now)
        self.loads = Loads(
            flows.lighting_w,
            max(heat.plant_w, 0) / room.heating.cop if plant < 0 and room.heating else 0.0,
            max(-heat.plant_w, 0) / room.cooling.cop if plant > 0 and room.cooling else 0.0,
        )
        weight = seconds * (heat.coupling if plant else losses(room, now.occupied) + flows.conductance)
        self._given_off = self._given_off * math.exp(-seconds / REMEMBERED_FOR) + weight
        if weight:
            self._stored_price += weight / self._given_off * (self._prices[plant] - self._stored_price)

    def _plant(self, now: Conditions) -> int:
        """-1 while the room is heated, 1 while it is cooled, and else 0."""
        if bool(now.heating) != bool(now.cooling):
            return -1 if now.heating else 1
        low, high = set_points(self._comfort, now.occupied)
        air, near = (self.heat.air, 0.0) if now.temperature is None else (now.temperature, NEAR_SET_POINT)
        if air <= low + near and (now.heating is not False or air < low - near):
            return -1
        return int(air >= high - near and (now.cooling is not False or air > high + near))


def _floating_temperature(room: RoomModel, window_area: float, outdoors: float) -> float:
    """The mean °C of the room over a usual week, without heating or cooling."""
    used = _share_of_week(room.occupied)
    gains = used * (room.gains + room.lighting_watts / 2) + USUAL_SUN * room.window.solar * window_area
    return outdoors + gains / (losses(room, used) + room.window.u_value * window_area)


def _share_of_week(schedule: Schedule) -> float:
    begin, end = (each.hour + each.minute / 60 for each in schedule.hours)
    return len(schedule.days) * ((end - begin) % 24 or 24) / 168
