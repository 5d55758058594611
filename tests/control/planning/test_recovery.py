"""A learned unit that boots without a clock."""

import json
import math
from dataclasses import replace

import pytest

from sunslat.control.commands import Refusal
from sunslat.physics.sun import DAY, sun_position
from support.rigs import (
    HOUR,
    MORNING,
    OVERCAST,
    TRACKER,
    pointing_miss,
    replay_of,
    run_until,
    state_of,
    unix,
)

CROOKED = {"azimuth_error": -12.0, "slope_error": 4.0, "tilt_error": 6.0}
NEXT_DAY = "2025-03-22T09:00:00+01:00"


def learn(**options):
    replay = replay_of(at=MORNING, **CROOKED, **options)
    replay.run(8 * HOUR)
    return json.loads(json.dumps(replay.station.advice.memory))


@pytest.fixture(scope="module")
def memory():
    return learn()


def booted(memory, keys="", at=NEXT_DAY, clock="1970-01-01T00:00:00+00:00", **options):
    replay = replay_of(keys, at=at, **CROOKED, **options)
    replay.set_clock(unix(clock) - unix(at) if clock else None)
    replay.station.tracker.restore(memory)
    return replay


def is_hybrid(state):
    return state.advice.tracking == "hybrid"


def sun_miss(replay):
    """Degrees between the controller's sun and the true one."""
    replay.station.step(replay.now)
    true = sun_position(replay.rig.install.site, replay.time)
    return math.degrees(math.acos(min(replay.station.advice.sun.vector @ true.vector, 1)))


def test_it_goes_on_as_hybrid_says_so_and_learns_nothing_meanwhile(memory):
    replay, timed = booted(memory), booted(memory, clock=None)
    replay.run(10)
    state = state_of(replay)
    assert (state.advice.tracking, state.advice.sun) == ("direct", None)
    run_until(replay, is_hybrid, 900)
    replay.run(2 * HOUR - replay.now.elapsed)
    timed.run(2 * HOUR)
    state = state_of(replay)
    assert sun_miss(replay) < 1.5
    assert replay.tally.energy_wh > 0.9 * timed.tally.energy_wh
    assert replay.tally.glare_minutes < 5
    assert "recovered from the sun" in state.alerts["clock"]
    assert list(replay.tally.alerts) == ["clock"]
    assert state.advice.memory == memory
    assert state.time < DAY
    with pytest.raises(Refusal, match="not synchronised"):
        replay.station.tracker.sight(replay.now, state.pose)

    replay.set_clock()
    before = state.pose["tilt"]
    replay.run(5)
    state = state_of(replay)
    assert is_hybrid(state)
    assert state.alerts == {}
    assert sun_miss(replay) < 0.01
    assert state.pose["tilt"] == pytest.approx(before, abs=4)


@pytest.mark.parametrize("at", ["2025-05-02T10:00:00+02:00", "2025-02-10T10:00:00+01:00"])
def test_the_sun_outweighs_a_last_date_that_is_weeks_off(memory, at):
    # The declination is about 15° from that of the stored date.
    replay = booted(memory, at=at, clock=MORNING)
    replay.run(HOUR)
    assert sun_miss(replay) < 5


@pytest.mark.soak
def test_the_time_lasts_through_cloud_a_failed_sensor_and_the_night(memory):
    replay = booted(memory, "room.night = { tilt = 160 }", at="2025-03-22T14:00:00+01:00")
    replay.run(HOUR)
    clear, replay.sky = replay.sky, lambda time: OVERCAST
    replay.run(1500)
    assert state_of(replay).reason.startswith("Lasting cloud")
    replay.sky, replay.rig.faults.sun_sensor = clear, "timeout"
    replay.run(60)
    assert state_of(replay).advice.tracking == "indirect"
    replay.rig.faults.sun_sensor = None
    replay.run(unix("2025-03-23T03:00:00+01:00") - replay.time)
    assert state_of(replay).pose["tilt"] == 160
    assert sun_miss(replay) < 2


@pytest.mark.parametrize("case", ["overcast", "nothing learned", "relearn"])
def test_no_time_is_made_up(memory, case):
    replay = booted({} if case == "nothing learned" else memory)
    if case == "overcast":
        replay.sky = lambda time: replace(OVERCAST, dhi=350.0)
    elif case == "relearn":
        run_until(replay, is_hybrid, 900)
        replay.station.relearning = True
    replay.run(900)
    state = state_of(replay)
    assert (state.advice.tracking, state.advice.sun) == ("direct", None)
    assert "cannot be placed" in state.alerts["clock"]


@pytest.mark.soak
def test_a_time_that_the_sun_keeps_contradicting_is_found_again(memory):
    replay = booted(memory)
    replay.run(1800)
    # As when the machine was suspended, and its elapsed clock stood still.
    replay.now = replace(replay.now, wall=replay.now.wall + 4 * HOUR)
    replay.run(1.25 * HOUR)
    assert sun_miss(replay) < 3


@pytest.mark.parametrize("date", [None, "yesterday", 10**30])
def test_a_missing_or_damaged_date_is_only_a_lost_hint(memory, date):
    assert memory["date"] == unix(MORNING) // DAY
    run_until(booted(memory | {"date": date}), is_hybrid, 1200)


@pytest.mark.soak
@pytest.mark.parametrize("sensor", ["quadrant", "pair"])
def test_a_tracker_recovers_the_time_too(sensor):
    replay = booted(learn(unit=TRACKER, sun_sensor=sensor), unit=TRACKER, sun_sensor=sensor)
    replay.run(3 * HOUR)
    assert is_hybrid(state_of(replay))
    replay.set_clock()
    # A pair sees one angle, and the other only by how that changes.
    assert pointing_miss(replay) < (5 if sensor == "quadrant" else 10)
