"""Homing comes due by night, by time or by travel, and keeps to a blind's order."""

import itertools
from dataclasses import replace

import pytest
from pytest import approx

from sunslat.control.decide import Wish
from sunslat.control.record import Record, record_of, restore
from sunslat.physics.sun import Sun
from support.bench import Bench
from support.plant import BLIND, END_STOP
from support.rigs import HOUR, replay_of, state_of

NOON_SUN, BEHIND, LOW, NIGHT = Sun(34.0, 180.0), Sun(20.0, 300.0), Sun(4.0, 180.0), Sun(-20.0, 0.0)


def hours_to_homing(bench, limit=40):
    for quarter in range(4 * limit):
        if bench.motor.homings:
            return quarter / 4
        bench.run(900, step=900)
    return None


def moved_by_day(sun):
    bench = Bench()
    bench.sun = NOON_SUN
    bench.run(10)
    bench.sun = sun
    return bench


@pytest.mark.parametrize(
    ("sun", "hours"), [(NIGHT, 0.25), (BEHIND, 20), (LOW, 20), (NOON_SUN, 30), (None, 30)]
)
def test_without_a_night_it_waits_for_the_sun_to_leave_but_not_for_ever(sun, hours):
    assert hours_to_homing(moved_by_day(sun)) == hours


def test_dusk_must_have_passed():
    assert hours_to_homing(moved_by_day(Sun(-2.0, 270.0))) == 20


def test_the_sensors_word_for_night_will_do_without_a_clock():
    bench = moved_by_day(None)
    bench.wish = replace(bench.wish, dark=True)
    assert hours_to_homing(bench) == 0.25


@pytest.mark.parametrize("dark", [False, True])
def test_moves_that_were_all_made_at_night_are_homed_by_time(dark):
    bench = Bench()
    bench.sun, bench.wish = None if dark else NIGHT, replace(bench.wish, dark=dark)
    bench.run(10)
    assert hours_to_homing(bench) == 20


def test_an_axis_that_has_not_moved_is_never_homed():
    bench = Bench(70.0)
    bench.sun = NIGHT
    assert hours_to_homing(bench) is None


@pytest.mark.parametrize(("sun", "ranges"), [(BEHIND, 10), (NOON_SUN, 15)])
def test_much_travel_brings_it_forward(sun, ranges):
    bench = Bench()
    bench.sun, bench.station.drive.travel_deg = sun, {"tilt": 5000.0}
    for swing in range(ranges):
        assert bench.motor.homings == 0
        bench.wish = Wish({"tilt": 170.0 * (1 - swing % 2)}, "tracking", urgent=True)
        bench.run(20, step=2)
    assert bench.motor.homings == 1


def test_restarts_do_not_put_it_off():
    bench = moved_by_day(BEHIND)
    for _ in range(3):
        bench.run(6 * HOUR, step=HOUR)
        record, bench = record_of(bench.station, bench.now), Bench(70.0)
        bench.sun = BEHIND
        restore(bench.station, record, bench.now)
        bench.run(1)
    assert hours_to_homing(bench) == 2


def test_a_record_that_only_says_drifted_is_homed_that_night():
    bench = Bench(70.0)
    bench.sun = NIGHT
    restore(bench.station, Record(positions={"tilt": 70}, drifted=True), bench.now)
    assert record_of(bench.station, bench.now).drifted
    assert hours_to_homing(bench) == 0.25
    assert not record_of(bench.station, bench.now).drifted


@pytest.mark.parametrize("word", ["lock", {"tilt": 70, "duration": 200_000}])
def test_it_waits_while_anything_outranks_tracking(word):
    bench = moved_by_day(NIGHT)
    bench.send(word)
    assert hours_to_homing(bench) is None


def homings(replay, hours):
    """The hours since the start at which the motor was homed."""
    seen = []
    replay.rig.motors["tilt"].home = lambda: seen.append(replay.now.elapsed / HOUR)
    replay._step = lambda: 10 if replay.station.drive.moving else 1800
    replay.run(hours * HOUR)
    return seen


def test_june_nights_that_lie_within_the_quiet_hours_neither_prevent_it_nor_are_disturbed():
    keys = 'tracking = "indirect"\nroom.quiet_hours = ["22:00", "07:00"]'
    seen = homings(replay_of(keys, at="2025-06-10T12:00+02:00", sun_sensor="none"), 72)
    assert len(seen) == 3
    assert all(7 <= (12 + hour) % 24 < 22 for hour in seen)


def test_without_a_clock_the_night_pose_is_taken_and_the_axis_homed():
    replay = replay_of("room.night = { tilt = 170 }")
    replay.now = replace(replay.now, trusted=False)
    (hour,) = homings(replay, 12)
    assert 6 < hour < 7.5
    assert (state_of(replay).pose, state_of(replay).reason) == ({"tilt": 170}, "Dark: the night pose")


def blind(plant, keys="", lift_keys=""):
    plant.units["blind"] = BLIND + "min_move_interval = 0\n" + keys
    lift = plant.relays("blind", "lift", 0, (0, 100), 5, END_STOP + lift_keys)
    tilt = plant.relays("blind", "tilt", 10, (0, 170), 4, END_STOP)
    plant.start().send("blind", {"lift": 30, "duration": 5})
    plant.run(12)
    return lift, tilt


def test_homing_is_shown_mends_the_drift_and_ends_at_the_night_pose(plant):
    _, tilt = blind(plant, "room.night = { tilt = 150 }\n")
    tilt.push(8)
    plant.wall, seen = plant.wall + 11 * HOUR, []
    plant.run(25, each=lambda: seen.append(plant.state("blind")))
    assert [homing for homing, _ in itertools.groupby(state.homing for state in seen)] == [False, True, False]
    assert {(each.mode, each.reason) for each in seen if each.homing} == {
        ("auto", "Homing, to find the true position")
    }
    assert (tilt.angle, plant.most_running) == (approx(150, abs=0.1), 1)
    assert plant.gateway.stations["blind"].mover.homing.drift == {}


def test_a_blind_that_sleeps_raised_homes_its_slats_while_it_is_down(plant):
    lift, tilt = blind(plant, "room.night = { tilt = 90, lift = 100 }\n")
    tilt.push(8)
    plant.wall, seen = plant.wall + 11 * HOUR, []
    plant.run(35, each=lambda: seen.append((lift.angle, tilt.angle)))
    assert all(
        before[1] == after[1] for before, after in itertools.pairwise(seen) if min(before[0], after[0]) > 85
    )
    assert (lift.angle, tilt.angle) == approx((100, 90), abs=0.1)


def test_slats_that_stay_stacked_all_night_are_homed_later(plant):
    _, tilt = blind(plant, "room.night = { tilt = 90, lift = 100 }\n", 'home = "max"\n')
    plant.wall += 11 * HOUR
    plant.run(30)
    assert tilt.runs[-1][2] == 1
    assert list(plant.gateway.stations["blind"].mover.homing.drift) == ["tilt"]


@pytest.mark.parametrize("kill", [False, True])
def test_a_command_ends_homing_and_every_axis_goes_where_it_belongs(plant, kill):
    lift, tilt = blind(plant, "room.night = { tilt = 150 }\n")
    plant.wall += 11 * HOUR
    plant.run(30, lambda: plant.state("blind").homing and tilt.angle < 50)
    plant.send("blind", {"lift": 40})
    assert not plant.state("blind").homing
    if kill:
        plant.restart()
    plant.settle()
    assert (lift.angle, tilt.angle) == approx((40, 150), abs=0.1)


@pytest.mark.parametrize("cause", ["reload", "command"])
def test_homing_that_is_cut_short_is_still_due(plant, cause):
    _, tilt = blind(plant, "room.night = { tilt = 150 }\n")
    tilt.push(8)
    plant.wall += 11 * HOUR
    plant.run(30, lambda: plant.state("blind").homing and tilt.angle < 100)
    if cause == "reload":
        plant.units["blind"] += "margin = 1\n"
        plant.reload()
    else:
        plant.send("blind", {"tilt": 120, "duration": 5})
    plant.run(40)
    assert tilt.angle == approx(150, abs=0.1)


def test_an_axis_that_has_lost_its_position_shows_that_it_homes(plant):
    plant.units["blind"], seen = "axes.tilt = { min = 0, max = 170 }\n", []
    plant.relays("blind", "tilt", 150, (0, 170), 6, switches=("min",))
    plant.start(lost=[("blind", "tilt")]).settle(each=lambda: seen.append(plant.state("blind")))
    assert {(each.homing, each.pose["tilt"] is None) for each in seen} == {(True, True), (False, False)}


def test_a_restart_at_dusk_does_not_cost_the_nights_homing(plant):
    _, tilt = blind(plant, "rest = { tilt = 69 }\n")
    plant.send("blind", {"tilt": 69, "duration": 5})
    plant.settle()
    tilt.push(8)
    plant.wall += 11 * HOUR
    plant.restart()
    plant.run(25)
    assert tilt.angle == approx(69, abs=0.1)
