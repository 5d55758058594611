from dataclasses import replace

import pytest

from sunslat.assembly.stations import build_station
from sunslat.control.commands import Command
from sunslat.control.planning.climb import Climb
from sunslat.control.record import record_of, restore
from sunslat.errors import InputError
from sunslat.physics.light import Light
from sunslat.physics.unit import AxisRange, Elements, Frame, Unit
from sunslat.tracking.sensing.dwell import DwellMean
from sunslat_hardware.protocols import PvReading
from support.configs import NOON, config_of
from support.rigs import (
    HOUR,
    MORNING,
    OVERCAST,
    TRACKER,
    config_text,
    pointing_miss,
    replay_of,
    run_until,
    state_of,
)

DIRECT = 'tracking = "direct"'
ONE_AXIS = """
[units.office]
slope = 56
frame = { width = 1, height = 1 }
elements = { rows = 1, columns = 1, width = 1, height = 1 }
axes = { yaw = { min = -60, max = 60 } }
"""


def test_a_quadrant_needs_no_true_azimuth():
    replay = replay_of(DIRECT, TRACKER, azimuth_error=30)
    replay.run(600)
    assert pointing_miss(replay) < 8


def test_a_pair_on_the_element_is_nulled():
    replay = replay_of(
        f'{DIRECT}\nstrategy = "perpendicular"', ONE_AXIS, at="2025-03-21T10:00+01:00", sun_sensor="pair"
    )
    replay.run(600)
    assert pointing_miss(replay) < 4


def test_a_direct_blind_opens_under_cloud_and_rests_in_the_dark():
    replay = replay_of(DIRECT, sky=lambda time: OVERCAST)
    replay.run(60)
    assert state_of(replay).pose["tilt"] == 90
    replay.sky = lambda time: Light(0.0, 0.0)
    replay.run(HOUR)
    assert (state_of(replay).pose["tilt"], replay.report()["moves"]) == (0, 2)


def test_the_shading_plate_steps_through_the_three_positions():
    keys = 'strategy = "three-position"\nthree_position = { by = "sensor" }'
    replay, stops = replay_of(keys, ONE_AXIS, at=MORNING, sun_sensor="plate"), []
    for _ in range(4):
        replay.run(600)
        stops.append(state_of(replay).pose["yaw"])
        replay.run(2 * HOUR)
    # The hour angles are -62°, -29°, 3° and 36°.
    assert (stops, replay.report()["moves"]) == ([-50, -50, 0, 50], 3)


def test_pv_power_alone_climbs_to_the_sun():
    replay = replay_of(DIRECT, TRACKER, sun_sensor="none")
    replay.run(1.5 * HOUR)
    assert pointing_miss(replay) < 16  # It began 56° off, and may be caught in a trial.


@pytest.mark.parametrize("watts", [(50, 60, 70), (50, 70, 70)], ids=["ramp", "step"])
def test_a_sky_that_clears_is_not_credited_to_the_move(watts):
    climb = Climb(
        Unit(frame=Frame(1, 1, None), elements=Elements(1, 1, 1, 1), axes={"tilt": AxisRange(0, 90)})
    )
    pose = {"tilt": 30.0}
    for minute, power in enumerate(watts):
        pose = climb.next_pose(DwellMean(60 * minute, pose, (), PvReading(1, power), steady=True), pose)
    assert pose == {"tilt": 30}


def test_direct_tracking_without_a_sensor_is_refused():
    with pytest.raises(InputError, match=r"tracking.*needs a sun sensor"):
        config_of(config_text(DIRECT, sun_sensor="none", pv_sensor=False))


LIFT = "axes.lift = { min = 0, max = 100 }\n"


def by_power_alone(keys, at, *, trusted):
    replay = replay_of(f"{DIRECT}\n{LIFT}{keys}", at=at, sun_sensor="none")
    replay.now, replay._step = replace(replay.now, trusted=trusted), lambda: 300
    return replay


@pytest.mark.parametrize("trusted", [True, False])
@pytest.mark.parametrize("keys", ["rest.lift = 100", "room.night.lift = 100", "room.night.tilt = 170"])
def test_a_blind_that_hides_its_only_sensor_at_night_still_wakes(keys, trusted):
    replay = by_power_alone(keys, "2025-03-21T17:00+01:00", trusted=trusted)
    replay.run(7 * HOUR)
    axis, angle = keys.rpartition(".")[2].split(" = ")
    assert state_of(replay).pose[axis] == float(angle)
    replay.run(10 * HOUR)
    assert (state_of(replay).pose["lift"], state_of(replay).reason) == (0, "Climbing toward the most power")


@pytest.mark.parametrize("trusted", [True, False])
@pytest.mark.parametrize("seconds", [600, HOUR])
def test_it_comes_down_again_after_an_override_that_raised_it(trusted, seconds):
    replay = by_power_alone("rest.lift = 100", NOON, trusted=trusted)
    replay.run(HOUR / 2)
    replay.station.obey(Command("move", {"lift": 100}, seconds), replay.now)
    replay.run(seconds + 900)
    assert state_of(replay).pose["lift"] == 0


def test_a_restart_in_its_night_pose_moves_nothing_for_eight_hours():
    replay = by_power_alone("room.night.tilt = 170", "2025-03-21T17:00+01:00", trusted=False)
    replay.run(4 * HOUR)
    record = record_of(replay.station, replay.now)
    config = config_of(config_text(f"{DIRECT}\n{LIFT}room.night.tilt = 170", sun_sensor="none"))
    replay.station = build_station(config, "office", replay.rig.devices)
    restore(replay.station, record, replay.now)
    assert run_until(replay, lambda state: state.pose["tilt"] != 170, 9 * HOUR) == pytest.approx(
        8 * HOUR, abs=900
    )


def test_a_fixed_blind_without_a_clock_has_its_night_too():
    replay = replay_of(
        'strategy = "fixed"\nrest.tilt = 40\nroom.night.tilt = 170', at="2025-03-21T17:00+01:00"
    )
    replay.now, replay._step, seen = replace(replay.now, trusted=False), lambda: 300, []
    for _ in range(3):
        seen.append(state_of(replay).pose["tilt"])
        replay.run(8 * HOUR)
    assert seen == [40, 170, 40]


def test_a_tracker_follows_a_sun_that_haze_hides_from_all_but_two_diodes():
    replay = replay_of(DIRECT, TRACKER, at="2025-06-10T13:30+01:00")
    replay.run(HOUR / 2)
    replay.sky = lambda time: Light(600.0, 300.0)
    replay.run(1.5 * HOUR)
    assert pointing_miss(replay) < 10
