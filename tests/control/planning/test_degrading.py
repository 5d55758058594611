from dataclasses import replace

import pytest

from sunslat.tracking.sensing.sensor_watch import SensorWatch
from sunslat_hardware.protocols import LightReading, PvReading
from support.rigs import HOUR, OVERCAST, TRACKER, pointing_miss, replay_of, run_until, state_of


def untrust(replay, behind=14 * 86400):
    """Only the controller's clock is wrong: the rig's sun stays where it is."""
    tracker = replay.station.tracker
    advise = tracker.advise
    tracker.advise = lambda now, senses: advise(replace(now, wall=now.wall - behind, trusted=False), senses)


@pytest.mark.parametrize(
    ("fault", "cause", "within"),
    [
        ({"sun_sensor": "no acknowledge"}, "no acknowledge", 30),
        ({"stuck_diodes": {2: 0.0}}, "photodiode 3 reads nothing", 300),
        ({"stuck_diodes": dict.fromkeys(range(4), 0.0)}, "reads nothing", 300),
        ({"stuck_diodes": {0: 1600.0}}, "photodiode 1 is saturated", 30),
    ],
)
def test_a_failed_sun_sensor_leaves_indirect_tracking_and_says_so(fault, cause, within):
    replay = replay_of()
    replay.run(30)
    replay.rig.faults = replace(replay.rig.faults, **fault)
    run_until(replay, lambda state: state.advice.tracking == "indirect", within)
    assert cause in state_of(replay).alerts["sun_sensor"]
    replay.run(120)
    assert state_of(replay).pose["tilt"] == pytest.approx(70, abs=2)

    replay.rig.faults = type(replay.rig.faults)()
    run_until(replay, lambda state: state.advice.tracking == "hybrid" and not state.alerts, 200)


def test_a_stuck_diode_and_a_frozen_pv_sensor_are_found_by_the_other_readings():
    watch = SensorWatch(2, 24.0)
    for second in range(0, HOUR, 10):
        watch.update(second, LightReading((300.0, 200 + second / 5), (False, False)), PvReading(6, 5), 30)
    assert "photodiode 1 is stuck" in watch.sun_fault
    assert "frozen" in watch.pv_fault


def test_a_short_dropout_moves_nothing():
    replay = replay_of(sky=lambda time: OVERCAST)
    replay.run(60)
    for cause in ("timeout", None, None):
        replay.rig.faults.sun_sensor = cause
        replay.run(2)
    assert (replay.report()["moves"], state_of(replay).advice.tracking) == (1, "hybrid")


def test_a_dead_sun_sensor_closes_a_blind_that_was_open_for_cloud():
    replay = replay_of(sky=lambda time: OVERCAST)
    replay.run(60)
    replay.rig.faults.sun_sensor = "timeout"
    run_until(replay, lambda state: state.pose["tilt"] < 75, 60)


def test_without_a_clock_the_sensors_carry_on():
    replay = replay_of(unit=TRACKER)
    untrust(replay, behind=5 * HOUR)
    replay.run(600)
    state = state_of(replay)
    assert (state.advice.tracking, state.advice.sun, list(state.alerts)) == ("direct", None, ["clock"])
    assert pointing_miss(replay) < 8


def test_with_neither_clock_nor_sensors_the_unit_rests():
    replay = replay_of()
    replay.run(60)
    untrust(replay)
    replay.rig.faults.sun_sensor = replay.rig.faults.pv_sensor = "timeout"
    run_until(replay, lambda state: state.pose["tilt"] == 0, 120)
    assert state_of(replay).advice.tracking == "rest"
