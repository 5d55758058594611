"""When the sensors alone call it night, and when they may move a unit."""

from dataclasses import replace

import pytest

from sunslat.control.advice import Senses
from sunslat.control.planning.direct import ByPlate, ByPower, Nightfall
from sunslat.physics.light import Light
from sunslat.physics.unit import AxisRange
from sunslat.tracking.sensing.cloud import LASTING
from sunslat.tracking.sensing.dwell import DwellMean
from sunslat_hardware.protocols import LightReading, PvReading
from support.bench import POLICY, UNIT
from support.rigs import HOUR, OVERCAST, TRACKER, replay_of, state_of

AXES = {"yaw": AxisRange(-60, 60), "lift": AxisRange(0, 100)}
REST = {"yaw": 0.0, "lift": 100.0}


def senses(mode="auto", yaw=10.0, lift=0.0, **readings):
    pose = {"yaw": yaw, "lift": lift}
    return Senses(replace(POLICY, rest=REST), mode, pose, pose, moving=False, **readings)


def test_night_falls_after_twenty_dark_minutes_and_ends_with_three_times_the_light():
    dusk, nights = Nightfall(4), []
    for time, level in [(0, 11), (1000, 13), (1000 + LASTING, 3), (1001 + LASTING, 3)]:
        dusk.update(time, level)
        nights.append(dusk.night)
    assert nights == [True, False, False, True]


def test_a_plate_steps_toward_the_lit_diode_keeps_its_way_and_rests_at_night():
    plate = ByPlate(replace(UNIT, axes=AXES), 20)

    def target(time, diodes, **state):
        light = LightReading(diodes, (False, False))
        return plate.wish(
            time, senses(light=light, **state), DwellMean(time, {}, diodes, None, steady=True)
        ).target

    assert target(0, (60, 2)) == {"yaw": 10, "lift": 0}
    assert [target(t, diodes)["yaw"] for t, diodes in [(60, (2, 800)), (120, (800, 2)), (180, (2, 800))]] == [
        30,
        30,
        50,
    ]
    assert target(240, (500, 500), mode="override", yaw=-5, lift=40) == {"yaw": -5, "lift": 0}
    assert target(HOUR, (1, 1)) == REST
    assert target(2 * HOUR, (500, 500), yaw=0) == {"yaw": 0, "lift": 0}


def by_power(climber, time, amperes, steady=True, **state):
    pv = PvReading(6, amperes)
    return climber.wish(time, senses(pv=pv, **state), DwellMean(time, {}, (), pv, steady=steady))


@pytest.mark.parametrize(
    ("amperes", "steady", "tries"), [(20, True, True), (20, False, False), (1, True, False)]
)
def test_power_is_climbed_only_in_strong_steady_light(amperes, steady, tries):
    wish = by_power(ByPower(replace(UNIT, axes=AXES)), 0, amperes, steady)
    assert (wish.target["yaw"] != 10) == tries


@pytest.mark.parametrize(
    ("dusk_mode", "night_mode", "lift"),
    [("auto", "auto", 100), ("auto", "lock", 100), ("protect", "auto", 0)],
)
def test_only_darkness_that_fell_while_tracking_counts_as_dusk(dusk_mode, night_mode, lift):
    climber = ByPower(replace(UNIT, axes=AXES))
    by_power(climber, 0, 1)
    by_power(climber, 10, 0, mode="override")
    by_power(climber, HOUR, 0, mode=dusk_mode)
    by_power(climber, 2 * HOUR, 0, mode=night_mode)
    wish = by_power(climber, 3 * HOUR, 0)
    assert (wish.target["lift"], wish.dark) == (lift, True)


def test_a_restart_in_the_dark_away_from_the_night_pose_waits_for_light_lowered():
    assert by_power(ByPower(replace(UNIT, axes=AXES)), 0, 0, resumed=True).target["lift"] == 0


def test_a_night_pose_that_can_see_the_dawn_is_kept_until_it():
    night = {"yaw": 50.0, "lift": 0.0}
    assert by_power(ByPower(replace(UNIT, axes=AXES)), 12 * HOUR, 0, night=night).target == night


def test_diodes_follow_a_hazy_sun_without_hunting_and_leave_a_tracker_be_under_cloud():
    replay = replay_of('tracking = "direct"', TRACKER, sky=lambda time: Light(400.0, 60.0))
    replay.run(300)
    followed = state_of(replay)
    assert followed.pose["tilt"] == pytest.approx(34.5, abs=2)  # The height of the sun.
    assert followed.totals.moves <= 2
    replay.sky = lambda time: OVERCAST
    replay.run(HOUR / 2)
    assert (state_of(replay).pose, state_of(replay).reason) == (followed.pose, "No sun seen: waiting for it")
