"""`whole-room` on the virtual rig, judged by the true shaft."""

import numpy as np
import pytest

from sunslat.control.commands import Command
from sunslat.control.protection import Signal
from sunslat.control.station import Restart
from sunslat.physics.light import Light
from sunslat.simulation.replay import Replay, play_together
from sunslat.weather.read import read_weather
from sunslat.weather.series import Weather
from support.configs import SITE, blind, config_of
from support.rigs import replay_of, state_of, unix
from support.tools import data_file

KEYS = 'strategy = "whole-room"\naxes.lift = { min = 0, max = 100 }\n'
TILT = "axes.tilt = { min = 0, max = 170 }\n"
MONDAY, SUNDAY = "2025-03-24T11:00+01:00", "2025-03-23T11:00+01:00"
SUNNY, DULL = Light(800.0, 100.0), Light(0.0, 120.0)


def started(keys="", light=DULL, at=MONDAY, inputs=(), **simulated):
    config = config_of(
        SITE
        + blind(keys=KEYS + keys)
        + "".join(f"{key} = {value}\n" for key, value in simulated.items())
        + "".join(f'[inputs.{name}]\ntopic = "room/{name}"\n' for name in inputs)
    )
    return Replay(config, "office", lambda time: light, unix(at))


def lift(replay):
    return round(replay.rig.true_pose()["lift"])


def tell(replay, **values):
    replay.station.receive({name: Signal(value) for name, value in values.items()})


def test_it_raises_reluctantly_and_lowers_at_once():
    replay = started()
    replay.run(900)
    assert lift(replay) == 0 and "waiting before it is raised" in state_of(replay).reason
    replay.run(900)
    state = state_of(replay)
    assert (lift(replay), state.reason, state.alerts) == (
        100,
        "Raised for daylight, which saves lighting",
        {},
    )
    assert state.advice.room.saving_w > 20

    replay.sky = lambda time: SUNNY
    replay.run(20)
    assert replay.station.drive.commanded["lift"] == 0
    replay.run(120)
    assert replay.rig.truth().leaked_beam <= 60

    replay.sky = lambda time: DULL
    replay.run(2100)
    assert lift(replay) == 0
    replay.run(600)
    assert lift(replay) == 100


@pytest.mark.parametrize("sensor", ['"none"', '"pair"'])
def test_a_blind_that_could_not_see_the_sun_come_back_stays_down(sensor):
    replay = started(sun_sensor=sensor)
    replay.run(2400)
    assert lift(replay) == 0


def test_an_occupancy_input_outranks_the_schedule_until_it_falls_silent():
    keys = 'glass.panes = 0\nroom = { occupancy = "desk", outdoors = { january = -20, july = 0 } }'
    replay = started(keys, SUNNY, inputs=["desk"])
    tell(replay, desk=0)
    replay.run(1500)
    assert lift(replay) == 100 and "empty. Raised for warmth" in state_of(replay).reason
    tell(replay, desk=None)
    replay.run(120)
    assert replay.rig.truth().leaked_beam <= 60


def test_a_motion_sensor_that_flickers_does_not_shut_the_slats_on_somebody():
    replay = started('room.occupancy = "desk"', Light(0.0, 0.0), "2025-01-13T17:00+01:00", ["desk"])
    tell(replay, desk=1)
    replay.run(120)
    seen_through = replay.rig.true_pose()
    tell(replay, desk=0)
    replay.run(780)
    assert replay.rig.true_pose() == seen_through and seen_through["tilt"] > 30
    replay.run(300)
    assert replay.rig.true_pose()["tilt"] < 1


@pytest.mark.parametrize(
    ("room", "value", "expected"),
    [
        ('heating.input = "told"', 1, 100),
        ('cooling.input = "told"', 1, 0),
        ('temperature = "told"', 16, 100),
        ('temperature = "told"', 28, 0),
        ('outdoors.input = "told"', -15, 100),
        ('outdoors.input = "told"', 30, 0),
    ],
)
def test_what_is_measured_decides_whether_the_sun_is_let_in(room, value, expected):
    # A replay gives the sky's temperature to the input for outdoors.
    light = Light(800.0, 100.0, temp_air=value)
    replay = started(f"glass.panes = 0\nroom.{room}", light, SUNDAY, ["told"], pv_sensor="false")
    tell(replay, told=value)
    replay.run(1500)
    assert lift(replay) == expected


def test_an_override_holds_and_then_glare_brings_the_blind_down():
    replay = started(light=SUNNY)
    replay.run(60)
    replay.station.obey(Command("move", pose={"lift": 100}, duration=600), replay.now)
    replay.run(500)
    assert lift(replay) == 100
    replay.run(240)
    assert replay.rig.truth().leaked_beam <= 60


def test_a_command_can_choose_it_for_a_unit_with_no_room_table():
    replay = replay_of("axes.lift = { min = 0, max = 100 }", at=MONDAY, sky=lambda time: DULL)
    replay.run(60)
    assert state_of(replay).advice.room is None
    replay.station.obey(Command("strategy", strategy="whole-room"), replay.now)
    replay.run(1800)
    assert lift(replay) == 100


@pytest.mark.parametrize("axes", ["axes = {}", "axes.tilt = { min = 0, max = 170 }"])
def test_another_strategy_only_reports_the_room(axes):
    replay = replay_of(f"{axes}\nroom = {{}}", unit="[units.office]\n", at=MONDAY, sky=lambda time: DULL)
    replay.run(300)
    room = state_of(replay).advice.room
    assert room.occupied and 0 < room.lighting_w < 95 and room.saving_w is None


def test_windows_that_share_a_room_count_on_each_other_s_light():
    config = config_of(SITE + "".join(blind(name, KEYS + 'room.name = "hall"') for name in ("one", "two")))
    time = unix(MONDAY) + 600.0 * np.arange(2)
    weather = Weather(time, 0 * time, 0 * time + 120)
    alone, *together = (Replay(config, name, weather.light_at, time[0]) for name in ("one", "one", "two"))
    alone.play(weather)
    play_together(together, weather)
    dimmed = [95 - each.station.advice.room.lighting_w for each in (alone, *together)]
    assert dimmed[1:] == pytest.approx([2 * dimmed[0]] * 2, rel=0.1)


def test_two_raised_windows_split_what_they_save():
    config = config_of(SITE + "".join(blind(name, KEYS + 'room.name = "hall"') for name in ("one", "two")))
    time = unix(MONDAY) + 2100.0 * np.arange(2)
    weather = Weather(time, 0 * time, 0 * time + 45)
    replays = [Replay(config, name, weather.light_at, time[0]) for name in config.units]
    play_together(replays, weather)
    one, two = (each.station.advice.room for each in replays)
    assert [lift(each) for each in replays] == [100, 100]
    assert one.saving_w == pytest.approx(two.saving_w, rel=0.1) and 20 < one.saving_w + two.saving_w < 95


def test_a_room_with_neither_heating_nor_cooling_saves_none():
    room = "room = { heating = false, cooling = false, outdoors = { january = -20, july = 0 } }"
    replay = replay_of(f"{TILT}{KEYS}cells = false\n{room}", "[units.office]\n", SUNDAY, lambda time: SUNNY)
    replay.run(1500)
    state = state_of(replay)
    assert "for warmth" in state.reason and "saves" not in state.reason
    assert state.advice.room.saving_wh == 0


def test_after_a_restart_a_raised_blind_waits_for_the_light_s_input():
    text = blind(keys=KEYS + 'sunny.irradiance = "sky"') + 'sun_sensor = "none"\n'
    config = config_of(SITE + text + '[inputs.sky]\ntopic = "sky"')
    replay = Replay(config, "office", lambda time: DULL, unix(MONDAY), positions={"lift": 100})
    replay.station.restore(Restart(resumed=True))
    replay.station.drive.restore({"tilt": 0, "lift": 100}, fault=None, moves=0, travel_deg={})
    replay.run(60)
    tell(replay, sky=120)
    replay.run(300)
    assert (lift(replay), replay.tally.lifts) == (100, 0)


def measured(name, keys, azimuth=180, hours=(0, 24)):
    every_day = 'room.occupied.days = ["mon", "sun"]\n'
    config = config_of(SITE + f"[units.office]\nazimuth = {azimuth}\n{TILT}{KEYS}{every_day}{keys}")
    weather = read_weather(data_file(f"measured/lyngby-{name}.csv"), config.site.build())
    replay = Replay(config, "office", weather.light_at, float(weather.time[0]) + 3600 * hours[0])
    replay.run(3600 * (hours[1] - hours[0]) - 60)
    return replay.report()


@pytest.mark.soak
def test_a_low_sun_straight_ahead_does_not_glare():
    assert measured("2025-01-12-clear", "", 140, (7, 12))["glare_minutes"] <= 5


@pytest.mark.soak
def test_the_slats_do_not_turn_for_each_cloud():
    assert measured("2024-06-10-broken", "cells = false", hours=(8, 12))["moves"] <= 16


@pytest.mark.soak
@pytest.mark.parametrize("azimuth", [90, 180, 270])
@pytest.mark.parametrize("day", ["2024-06-10", "2024-08-11"])
def test_a_measured_day_of_broken_cloud_takes_at_most_six_lifts(day, azimuth):
    report = measured(f"{day}-broken", "", azimuth)
    assert report["lifts"] <= 6 and report["glare_minutes"] <= 10 and report["alerts"] == {}
