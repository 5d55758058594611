"""`whole-room` at an instant and through a climate. tests/control/planning has the running unit."""

from dataclasses import replace

import numpy as np
import pytest

from sunslat import Light, Scene, aim, predict, sun_position
from sunslat.physics.room.window import window_gains
from sunslat.study.climate import from_weather
from sunslat.study.year import run_room, run_year
from sunslat.tracking.policy import AxisSteps
from sunslat.weather.series import Weather
from support.configs import SITE, config_of
from support.rigs import unix

BLIND = """
[units.office]
strategy = "whole-room"
axes = { tilt = { min = 0, max = 170 }, lift = { min = 0, max = 100 } }
"""
OUTSIDE = BLIND + "glass.panes = 0\n"
ROLLER = '[units.office]\nstrategy = "whole-room"\ncells = false\naxes.lift = { min = 0, max = 100 }\n'
SUNNY, OVERCAST = Light(800, 100), Light(0, 120)
MONDAY, WINTER_SUNDAY, SUMMER_SUNDAY = "2025-03-24", "2025-01-19", "2025-07-20"


def built(text):
    config = config_of(SITE + text)
    table = config.units["office"]
    return table.build_unit(), table.build_policy(), config.site.build()


def aimed(text, day, light):
    unit, policy, site = built(text)
    time = unix(f"{day}T11:00Z")
    found = aim(unit, policy, Scene(site, time, sun_position(site, time), light))
    return {axis: float(at) for axis, at in found.pose.items()}, str(found.reason)


def changeable(site, days=4, minutes=60, celsius=8.0, seed=1):
    """From a Friday on, with the sun coming and going at random."""
    time = unix("2025-03-21T00:00Z") + 60 * minutes * (np.arange(days * 1440 // minutes) + 0.5)
    height = np.maximum(np.sin(np.radians(sun_position(site, time).elevation)), 0)
    clear = np.random.default_rng(seed).random(len(time)) < 0.5
    weather = Weather(time, 900 * height**0.3 * clear, 250 * height, temp_air=np.full(len(time), celsius))
    return from_weather("changeable", site, weather)


def lifts_by_day(year, climate):
    moves = np.diff(year.pose["lift"], prepend=0) != 0
    return np.bincount((climate.solar_days - climate.solar_days[0] // 1).astype(int), moves)


@pytest.mark.parametrize(
    ("text", "day", "light", "lift", "reason"),
    [
        (BLIND, MONDAY, OVERCAST, 100, "Raised for daylight, which saves lighting"),
        (BLIND + "cells = false", MONDAY, OVERCAST, 100, "Raised for daylight"),
        (BLIND, MONDAY, SUNNY, 0, "lowered against glare"),
        (OUTSIDE, WINTER_SUNDAY, SUNNY, 100, "The room is empty. Raised for warmth, which saves heating"),
        (OUTSIDE + "room.outdoors = { january = 20, july = 30 }", SUMMER_SUNDAY, SUNNY, 0, "room is empty"),
        (BLIND + 'room.lighting.control = "on"', MONDAY, OVERCAST, 0, "the shade-free angle"),
    ],
)
def test_it_does_what_the_room_needs_and_says_why(text, day, light, lift, reason):
    pose, said = aimed(text, day, light)
    assert pose["lift"] == lift and reason in said


def test_its_pose_is_about_as_good_as_the_best_of_all():
    """Heat is left out of it by a COP of 30, so that the net can be summed here."""
    unit, policy, site = built(BLIND + "room = { heating.cop = 30, cooling.cop = 30 }")
    time = unix(f"{MONDAY}T07:30Z") + 3600 * np.arange(8)[:, None]
    sun, light = sun_position(site, time), Light(np.array([[700], [0]] * 4), 130)

    def net(pose):
        found, gains = predict(unit, sun, light, pose), window_gains(unit, policy.room, sun, light, pose)
        watts = 95 * np.maximum(1 - (gains.desk_lux - gains.gap_lux) / 500, 0) - found.power_w
        return np.where((found.leaked_beam <= 60) & (found.openness >= 0.2), watts, np.inf)

    everywhere = net({"tilt": np.r_[0, np.arange(0, 171, 2)], "lift": np.r_[100, np.zeros(86)]})
    missed = net(aim(unit, policy, Scene(site, time, sun, light)).pose)[:, 0] - everywhere.min(axis=1)
    assert missed.max() < 5 and missed.mean() < 2


@pytest.mark.parametrize("text", [BLIND, OUTSIDE, BLIND + "cells = false"])
def test_it_keeps_the_limits_while_occupied_and_saves(text):
    unit, policy, site = built(text)
    year = run_year(unit, policy, changeable(site))
    occupied = year.room.occupied
    assert occupied.sum() == 20
    assert year.leaked_beam[occupied].max() <= 60 and year.openness[occupied].min() >= 0.2
    assert year.saving_kwh > 0.1


def test_an_empty_room_is_steered_for_energy_alone():
    unit, policy, site = built(OUTSIDE)
    year = run_year(unit, policy, changeable(site, celsius=-10))
    assert year.leaked_beam[~year.room.occupied].max() > 400


@pytest.mark.parametrize("text", [BLIND, ROLLER])
@pytest.mark.parametrize("minutes", [10, 60])
def test_the_lift_is_calm_under_broken_cloud(text, minutes):
    unit, policy, site = built(text)
    climate = changeable(site, days=1 if minutes < 60 else 7, minutes=minutes)
    year = run_year(unit, policy, climate)
    assert 0 < lifts_by_day(year, climate).max() <= 6
    assert year.leaked_beam[year.room.occupied].max() <= 60


def test_it_never_looks_ahead():
    unit, policy, site = built(OUTSIDE)
    climate = changeable(site)
    light, later = climate.scene.light, np.arange(96) >= 36
    other = replace(light, dni=np.where(later, 0, light.dni), temp_air=np.where(later, 35, light.temp_air))
    one, two = (
        run_year(unit, policy, replace(climate, scene=replace(climate.scene, light=each))).pose
        for each in (light, other)
    )
    assert all((one[axis][:36] == two[axis][:36]).all() for axis in one)
    assert (one["lift"] != two["lift"]).any()


def test_a_coarse_motor_is_sent_only_where_it_can_go():
    unit, policy, site = built(BLIND)
    year = run_year(unit, replace(policy, steps={"tilt": AxisSteps(0, 10)}), changeable(site))
    assert not (year.pose["tilt"] % 10).any() and year.leaked_beam[year.room.occupied].max() <= 60


def test_a_second_window_stays_down_for_its_cells_where_the_first_lights_the_room():
    unit, policy, site = built(BLIND)
    time = unix("2025-06-23T08:30Z") + 3600 * np.arange(5)
    climate = from_weather("bright cloud", site, Weather(time, 0 * time, 0 * time + 350))
    alone = run_year(unit, policy, climate)
    both = run_room({"one": (unit, policy), "two": (unit, policy)}, climate)
    assert alone.pose["lift"][-1] == 100
    assert min(year.pose["lift"][-1] for year in both.values()) == 0
    assert both["one"].room.lighting_w[-1] < 10
