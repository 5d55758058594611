"""The room's heat, against sums done by hand."""

import math
from dataclasses import replace
from datetime import time

import pytest

from sunslat.physics.room.model import RoomModel, Schedule
from sunslat.physics.room.thermal import HeatFlows, RoomHeat, usual_outdoors
from sunslat.physics.sun import Site
from support.rigs import unix

ROOM = RoomModel()
FREE = replace(ROOM, heating=None, cooling=None)
DARK = HeatFlows(0, 0, 2.16, 0)


def after(hours, room, outdoors, occupied=False, flows=DARK, start=20, step=3600):
    heat = RoomHeat(room, start)
    for _ in range(round(hours * 3600 / step)):
        heat.step(step, outdoors, occupied, flows)
    return heat


@pytest.mark.parametrize(
    ("outdoors", "occupied", "flows", "watts"),
    [
        # Walls, window, and 37.8 m³ of air an hour at 1200 J/(m³ K).
        (0, False, DARK, 17 * 8.16),
        (-5, True, DARK._replace(lighting_w=95), 26 * (8.16 + 12.6) - 220 - 95),
        (30, True, HeatFlows(300, 100, 2.16, 0), -5 * (8.16 + 12.6) - 220 - 400),
    ],
)
def test_in_the_end_the_plant_makes_up_the_losses_less_the_gains(outdoors, occupied, flows, watts):
    assert after(1000, ROOM, outdoors, occupied, flows).plant_w == pytest.approx(watts, rel=1e-3)


@pytest.mark.parametrize("step", [120, 3600])
def test_an_unheated_room_cools_with_its_time_constant(step):
    heat = RoomHeat(FREE, 20)
    hours = round(260e3 * 13.5 * (1 / 8.16 + 1 / heat.coupling) / 3600)
    assert after(hours, FREE, 0, step=step).mass == pytest.approx(20 / math.e, rel=0.01)


def test_sun_on_the_floor_warms_the_air_later_than_warm_slats_do():
    floor, slats = (after(1, FREE, 20, flows=HeatFlows(*each, 2.16, 0)) for each in ((400, 0), (0, 400)))
    assert 20 < floor.air < slats.air - 1


def test_the_seasons_follow_the_hemisphere_or_the_two_months():
    january, july = unix("2025-01-20T12:00Z"), unix("2025-07-22T12:00Z")
    london, sydney = Site(51.5, 0), Site(-33.9, 151.2)
    assert usual_outdoors(ROOM, london, january) < 10 < 15 < usual_outdoors(ROOM, london, july)
    assert usual_outdoors(ROOM, sydney, january) > usual_outdoors(ROOM, sydney, july)
    told = replace(ROOM, outdoors=(5, 19))
    assert [usual_outdoors(told, sydney, at) for at in (january, july)] == pytest.approx([5, 19], abs=0.1)


@pytest.mark.parametrize(
    ("stamp", "covered"),
    [("06T21:59", False), ("06T22:00", True), ("07T05:59", True), ("07T06:00", False), ("06T05:00", False)],
)
def test_a_night_shift_belongs_to_the_day_on_which_it_begins(stamp, covered):
    friday_night = Schedule((4,), (time(22), time(6)))
    assert friday_night.covers(unix(f"2025-06-{stamp}+02:00"), "Europe/Copenhagen") is covered


@pytest.mark.parametrize(
    ("control", "watts"), [("dimmed", [95, 38, 0]), ("switched", [95, 95, 0]), ("on", [95, 95, 95])]
)
def test_the_lights_make_up_for_the_daylight_as_their_control_allows(control, watts):
    assert replace(ROOM, lighting_control=control).lighting([0, 300, 600]) == pytest.approx(watts)
