from datetime import datetime

import pytest

from sunslat.control.commands import Refusal
from sunslat.control.decide import Wish
from sunslat.control.instant import Instant
from sunslat.control.protection import Signal
from sunslat.errors import InputError
from sunslat.physics.sun import Sun
from support.bench import Bench
from support.configs import SITE, blind, config_of

INPUTS = "".join(
    f'[inputs.{name}]\ntopic = "{name}"\n' for name in ("wind", "rain", "outside", "desk", "inside")
)
GUARDS = """
protection.wind = { input = "wind", limit = 10, dwell = 600, pose = { tilt = 90 } }
protection.frost = { input = "outside" }
protection.rain = { input = "rain", dwell = 60 }
"""
NOON_SUN, NIGHT_SUN = Sun(34.0, 180.0), Sun(-20.0, 0.0)


def bench_with(keys, **values):
    table = config_of(SITE + INPUTS + blind(keys=keys)).units["office"]
    bench = Bench(guards=table.build_guards(), room=table.build_room("Europe/Copenhagen"))
    bench.sun = NOON_SUN
    feed(bench, **values)
    bench.run(20)
    return bench


def feed(bench, **values):
    bench.station.receive(bench.station.signals | {name: Signal(value) for name, value in values.items()})


@pytest.fixture
def bench():
    return bench_with(GUARDS, wind=2, outside=15, rain=0)


def test_gusts_around_the_limit_stow_at_once_and_release_only_after_the_dwell(bench):
    for speed in (10, 7, 9.9, 7, 11, 9):
        feed(bench, wind=speed)
        assert bench.run(1).target == {"tilt": 90}
        assert bench.run(590, step=10).mode == "protect"
    feed(bench, wind=8)
    assert bench.run(600).mode == "protect"
    assert bench.run(1).mode == "auto"
    assert bench.motor.sent == [70, 90, 70]


def test_a_silent_wind_sensor_stows_and_raises_an_alert(bench):
    feed(bench, wind=None)
    stowed = bench.run(5)
    assert (stowed.pose, list(stowed.alerts)) == ({"tilt": 90}, ["wind_input"])
    assert "silent" in stowed.reason


def test_nothing_moves_before_the_first_wind_reading():
    table = config_of(SITE + INPUTS + blind(keys=GUARDS)).units["office"]
    bench = Bench(guards=table.build_guards())
    bench.station.receive({"wind": Signal(None, awaited=True)})
    assert "first wind reading" in bench.run(20).reason
    assert bench.motor.sent == []
    feed(bench, wind=3)
    assert bench.run(1).mode == "auto"


def test_frost_holds_still_in_rain_but_not_in_wind(bench):
    bench.send("170")
    bench.run(1)
    feed(bench, outside=-3, rain=1)
    held = bench.run(60)
    assert (held.mode, held.pose) == ("protect", {"tilt": 90})
    bench.motor.sent.clear()
    feed(bench, outside=2.5)
    assert bench.run(7200, step=60).mode == "protect"
    assert bench.motor.sent == []
    feed(bench, wind=15)
    assert "wind" in bench.run(1).reason


def test_rain_stows_to_the_rest_pose_and_a_dead_rain_sensor_lets_go(bench):
    feed(bench, rain=1)
    assert bench.run(10).pose == {"tilt": 0}
    feed(bench, rain=None)
    released = bench.run(62)
    assert (released.mode, list(released.alerts)) == ("auto", ["rain_input"])


def test_protection_refuses_an_override_and_says_why(bench):
    bench.send({"tilt": 30, "duration": 3600})
    feed(bench, wind=20)
    with pytest.raises(Refusal, match="Stowing for wind"):
        bench.send("40")
    assert bench.run(10).pose == {"tilt": 90}
    feed(bench, wind=1)
    assert bench.run(620).pose == {"tilt": 30}


def test_stop_outranks_protection_for_ten_seconds(bench):
    feed(bench, wind=20)
    bench.run(2)
    bench.send("stop")
    with pytest.raises(Refusal, match="wind"):
        bench.send("40")
    assert bench.run(9).pose == {"tilt": 80}
    assert bench.run(3).pose == {"tilt": 90}


def test_a_lock_outranks_the_wind(bench):
    bench.send("lock")
    feed(bench, wind=30)
    assert bench.run(60).pose == {"tilt": 70}


def test_a_free_standing_tracker_stows_flat():
    text = blind(keys='protection.wind = { input = "wind", limit = 10 }').replace(", recess = 0.03", "")
    assert config_of(SITE + INPUTS + text).units["office"].build_guards()[0].pose == {"tilt": 90}


@pytest.mark.parametrize(("desk", "limits"), [(1, (60, 0.2)), (None, (60, 0.2)), (0, (None, None))])
def test_only_a_room_known_to_be_empty_drops_its_limits(desk, limits):
    policy = bench_with('room.occupancy = "desk"', desk=desk).senses.policy
    assert (policy.glare_limit, policy.min_openness) == limits


def test_quiet_hours_stop_tracking_moves_but_not_overrides():
    bench = bench_with('room.quiet_hours = ["12:01", "07:00"]')  # The bench starts at 12:00.
    bench.run(60)
    bench.wish = Wish({"tilt": 20.0}, "tracking")
    assert bench.run(3600, step=60).pose == {"tilt": 70}
    bench.send({"tilt": 40, "duration": 60})
    assert bench.run(17 * 3600, step=600).pose == {"tilt": 40}
    assert bench.run(2 * 3600, step=600).pose == {"tilt": 20}


def test_the_night_pose_takes_the_place_of_rest():
    bench = bench_with("room.night = { tilt = 170 }")
    bench.sun = NIGHT_SUN
    assert bench.run(100).pose == {"tilt": 170}


def test_winter_sun_is_let_into_a_cold_empty_room_without_flapping():
    bench = bench_with(
        'room = { occupancy = "desk", temperature = "inside", heat_below = 19 }', desk=0, inside=17
    )
    assert bench.run(60).pose["tilt"] == pytest.approx(90 + 34, abs=5)  # Edge-on to the beam.
    for celsius in (19.2, 18.9, 19.9):
        feed(bench, inside=celsius)
        assert "cold" in bench.run(100).reason
    assert len(bench.motor.sent) == 1
    feed(bench, desk=1)
    assert bench.run(100).pose == {"tilt": 70}


def test_a_motor_is_homed_once_a_night(bench):
    bench.sun, bench.wish = NIGHT_SUN, Wish({"tilt": 0.0}, "night")
    bench.run(3600, step=10)
    assert bench.motor.homings == 1


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ('protection.wind = { input = "gale", limit = 9 }', r"protection.wind.input: .* \[inputs.gale\]"),
        ('protection.wind = { input = "wind", limit = 9, release = 10 }', "wind.release: must not be above"),
        ('protection.frost = { input = "outside", release = -1 }', "frost.release: must not be below"),
        ('protection.rain = { input = "rain", pose = { tilt = 175 } }', "rain.pose.tilt: 175 is outside"),
        ("room.heat_below = 19", "room.temperature: missing"),
        ('room.quiet_hours = ["22:00", "22:00"]', "two different"),
    ],
)
def test_a_wrong_protection_table_is_explained(keys, message):
    with pytest.raises(InputError, match=message):
        config_of(SITE + INPUTS + blind(keys=keys))


@pytest.mark.parametrize(("awaited", "sent"), [("outside", []), ("wind", [0])])
def test_rain_waits_for_the_first_frost_reading_but_not_for_the_wind(awaited, sent):
    bench = Bench(50.0, guards=config_of(SITE + INPUTS + blind(keys=GUARDS)).units["office"].build_guards())
    feed(bench, wind=2, outside=15, rain=1)
    bench.station.signals[awaited] = Signal(None, awaited=True)
    bench.run(20)
    assert bench.motor.sent == sent


@pytest.mark.parametrize(("day", "hours"), [("2025-03-29", 8), ("2025-10-25", 10)])
def test_quiet_hours_follow_the_clock_on_the_wall_through_daylight_saving(day, hours):
    table = config_of(SITE + blind(keys='room.quiet_hours = ["22:00", "07:00"]')).units["office"]
    room, noon = table.build_room("Europe/Copenhagen"), datetime.fromisoformat(f"{day}T12:30Z").timestamp()
    assert sum(room.is_quiet(Instant(noon + 3600 * hour, 0)) for hour in range(24)) == hours


FROST_POSE = GUARDS.replace('input = "outside"', 'input = "outside", pose = { tilt = 20 }')


def test_a_frost_pose_is_a_stow_that_wind_outranks_and_rain_does_not():
    bench = bench_with(FROST_POSE, wind=2, outside=15, rain=0)
    feed(bench, outside=0.5, rain=1)
    assert (bench.run(1).stowed, bench.run(10).stowed, bench.motor.position) == (False, True, 20)
    feed(bench, wind=15)
    assert (bench.run(1).stowed, bench.run(10).stowed, bench.motor.position) == (False, True, 90)
    feed(bench, wind=2)
    assert bench.run(700, step=10).reason.startswith("Stowed for frost")
    assert bench.motor.position == 20


def test_a_frost_pose_waits_for_the_first_wind_reading():
    bench = Bench(
        50.0, guards=config_of(SITE + INPUTS + blind(keys=FROST_POSE)).units["office"].build_guards()
    )
    bench.station.receive({"wind": Signal(None, awaited=True), "outside": Signal(-3), "rain": Signal(1)})
    assert (bench.run(20).stowed, bench.motor.position) == (None, 50)
    feed(bench, wind=2)
    assert (bench.run(20).stowed, bench.motor.position) == (True, 20)
