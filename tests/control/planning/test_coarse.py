"""Coarse motors and blinds without cells under the real controller, judged at the true shaft."""

import json
from itertools import pairwise

import pytest

from sunslat.control.commands import Refusal, parse
from sunslat.control.protection import Signal
from sunslat.physics.light import Light
from sunslat.physics.model import openness
from sunslat.simulation.replay import Replay
from sunslat.simulation.rig import build_sky
from sunslat.tracking.policy import AxisSteps
from support.coarse import BLIND, coarse_replay, plain_replay
from support.configs import NOON, SITE, config_of
from support.covers import Covered
from support.rigs import HOUR, OVERCAST, state_of, unix

APRIL = "2025-04-20T08:30:00+02:00"
LIFT = "axes.lift = { min = 0, max = 100 }\n"
TILT = "axes.tilt = { min = 0, max = 170 }\n"


def view_of(replay):
    return float(openness(replay.rig.install.unit, replay.rig.true_pose()))


def settled(replay):
    """After the first move, with its glare and energy forgotten."""
    replay.run(120)
    replay.tally.glare_minutes = replay.tally.energy_wh = 0
    return replay


@pytest.mark.parametrize("steps", [AxisSteps(step=10), AxisSteps(step=1.7, min_step=10)])
def test_a_morning_has_no_glare_and_no_move_that_the_motor_cannot_make(steps):
    replay = settled(coarse_replay(steps, at=APRIL))
    replay.run(1.5 * HOUR)
    assert replay.tally.glare_minutes == 0
    assert 2 <= len(replay.asked) <= 4
    for position, target in replay.asked:
        assert abs(target - position) >= steps.least_move - 1e-6
        assert target / steps.step == pytest.approx(round(target / steps.step))


@pytest.mark.parametrize(
    ("kind", "cover", "least"), [("tasmota", "", 23), ("homeassistant", "step = 10", 17)]
)
def test_a_cover_is_sent_only_what_it_can_do_and_keeps_the_sun_out(kind, cover, least):
    unit, tilts = Covered(kind, cover=cover, at=APRIL), []
    for _ in range(22):
        unit.run(300, step=20)
        tilts.append(unit.tilt)
        assert unit.rig.truth().leaked_beam <= 60
    moves = [abs(after - before) for before, after in pairwise([0, *tilts]) if after != before]
    assert len(moves) == len(unit.model.commands) >= 2
    assert min(moves) >= least - 0.1
    assert (unit.modes, unit.alerts) == ({"auto"}, {})


def test_with_photodiodes_it_takes_a_step_that_would_glare_only_under_a_brighter_sun():
    # The exact angle is about 117°, and a step short of it a stripe is dark.
    at, tilts = "2025-06-21T12:00:00+02:00", {}
    for sensor in ("quadrant", "none"):
        replay = settled(coarse_replay(AxisSteps(step=10), at=at, sun_sensor=sensor))
        replay.run(60)
        tilts[sensor] = round(replay.rig.true_pose()["tilt"])
        assert replay.tally.glare_minutes == 0
    assert tilts == {"quadrant": 120, "none": 110}


def test_a_night_pose_that_is_too_near_to_reach_is_not_asked_for():
    replay = coarse_replay(
        AxisSteps(min_step=10), "room.night = { tilt = 4 }", at="2025-03-21T23:00:00+01:00"
    )
    replay.run(600)
    assert (replay.asked, state_of(replay).target) == ([], {"tilt": 0})


def test_direct_tracking_on_a_coarse_cover_is_warned_of():
    cover = 'cover = { type = "shelly", topic = "blind", tilt_range = [0, 170], min_step = %d }\n'
    keys = 'tracking = "direct"\nmeter = { type = "mqtt", power.topic = "watts" }\n'
    fine, coarse = (config_of(SITE + BLIND + keys + cover % least).warnings() for least in (0, 10))
    assert ["too coarse" in each for each in coarse if each not in fine] == [True]


def test_without_cells_it_is_more_open_and_moves_less_with_no_glare():
    plain, solar = settled(plain_replay(at=APRIL)), settled(coarse_replay(AxisSteps(), at=APRIL))
    for replay in (plain, solar):
        replay.run(HOUR)
    assert plain.tally.glare_minutes == 0
    assert view_of(plain) > view_of(solar) + 0.1
    assert len(plain.asked) < len(solar.asked) / 2


def test_without_cells_no_power_is_published():
    replay = plain_replay(sun_sensor="quadrant")
    replay.station.tracker.forecasts = True
    replay.run(120)
    state = state_of(replay)
    assert state.advice.openness > 0.5
    assert [state.power_w, state.voltage_v, state.advice.expected_power_w] == [None] * 3
    assert (state.has_pv, replay.report()["energy_wh"], state.alerts) == (False, None, {})


@pytest.mark.parametrize(
    ("keys", "opened"),
    [
        (TILT + LIFT, {"tilt": 90, "lift": 0}),
        (TILT + LIFT + "daylight.lift = 100", {"tilt": 90, "lift": 100}),
        (LIFT, {"lift": 100}),
    ],
)
def test_lasting_cloud_opens_it_and_the_sun_closes_it(keys, opened):
    unit = f'cells = false\nsunny.lux = "sky"\nsimulated.sun_sensor = "none"\n{keys}\n'
    config = config_of(f'{SITE}[inputs.sky]\ntopic = "sky"\n{BLIND}{unit}')
    replay = Replay(config, "office", lambda time: OVERCAST, unix(NOON))
    replay.station.receive({"sky": Signal(8000)})
    replay.run(HOUR / 2)
    assert replay.rig.true_pose() == pytest.approx(opened, abs=0.2)

    replay.sky = lambda time: Light(900, 80)
    replay.station.receive({"sky": Signal(70_000)})
    replay.run(180)
    assert 0 < replay.rig.truth().leaked_beam <= 60


def test_a_command_cannot_give_it_a_strategy_for_cells():
    config = config_of(f"{SITE}{BLIND}cells = false")
    replay = Replay(config, "office", build_sky(config), unix(NOON))
    command = parse(json.dumps({"strategy": "perpendicular"}).encode(), replay.station.unit.axes)
    with pytest.raises(Refusal, match="the unit has none; use one of fixed, shade-free"):
        replay.station.obey(command, replay.now)
    assert replay.station.policy.strategy == "shade-free"
