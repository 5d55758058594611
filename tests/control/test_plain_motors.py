"""A motor that others wrote has only the `Motor` protocol. It is stowed, and checked, by what it reports."""

import pytest

from sunslat.control.protection import HazardGuard, Signal
from sunslat.control.record import Record, restore
from support.bench import Bench

WIND = HazardGuard("wind", "wind", 10, 8, 600, {"tilt": 90.0})


@pytest.fixture
def bench():
    bench = Bench(70.0, guards=[WIND])
    bench.station.receive({"wind": Signal(20)})
    return bench


def test_one_that_settles_within_two_degrees_is_stowed_and_left_alone(bench):
    bench.motor.shortfall = 2
    state = bench.run(600)
    assert (state.stowed, state.alerts, bench.motor.sent) == (True, {}, [90])


def test_one_that_keeps_stopping_short_raises_the_alert_and_is_tried_twice_a_minute(bench):
    bench.motor.shortfall = 2.5
    assert bench.run(6).alerts == {}
    state = bench.run(4)
    assert (state.stowed, state.reason[:7], len(bench.motor.sent)) == (False, "Stowing", 3)
    assert state.alerts == {
        "stow_failed": "tilt is at 87.5, not at 90: it keeps stopping off the pose, and is tried again"
    }
    bench.run(300)
    assert len(bench.motor.sent) == 13
    bench.motor.shortfall = 0
    state = bench.run(31)
    assert (state.stowed, state.alerts) == (True, {})


def test_one_that_says_it_moves_and_does_not_raises_the_alert_after_three_minutes(bench):
    bench.motor.run = lambda seconds: None
    assert bench.run(180).alerts == {}
    assert bench.run(1).alerts == {
        "stow_failed": "tilt is at 70.0, not at 90: it has come no closer for 180 s"
    }
    assert bench.motor.sent == [90]


def test_one_that_is_slow_but_comes_closer_raises_none(bench):
    run = bench.motor.run
    bench.motor.run = lambda seconds: run(seconds / 500)
    assert not any(bench.run(10, step=10).alerts for _ in range(105))
    assert bench.snapshot.stowed


def test_one_that_loses_its_position_is_no_longer_stowed(bench):
    assert bench.run(5).stowed
    bench.motor.position = None
    bench.station.drive.poll()
    assert bench.snapshot.stowed is False
    assert bench.run(12).stowed


def test_a_fault_at_the_pose_is_no_failure_to_stow(bench):
    bench.run(5)
    bench.motor.fault = "overheated"
    state = bench.run(5)
    assert (state.mode, state.stowed, state.alerts, state.reason[:6]) == ("fault", True, {}, "Stowed")


def test_holding_still_for_frost_is_no_stow():
    bench = Bench(guards=[HazardGuard("frost", "frost", 1, 3, 600, None)])
    bench.station.receive({"frost": Signal(-5)})
    assert (bench.run(5).mode, bench.snapshot.stowed) == ("protect", None)


@pytest.mark.parametrize(
    ("fault", "sent"),
    [("tilt: stalled; see the log", []), ("it broke", []), ("yaw: stalled; lift: lost", [90])],
)
def test_a_fault_from_before_a_restart_holds_only_its_own_axis(bench, fault, sent):
    restore(bench.station, Record(fault=fault), bench.now)
    assert fault in bench.run(5).reason
    assert bench.motor.sent == sent


def test_one_that_is_lost_has_ten_minutes_to_find_itself_from_the_end_of_a_lock(bench):
    bench.motor.position, bench.motor.run = None, lambda seconds: None
    bench.send("lock")
    bench.run(3600, step=600)
    bench.send("auto")
    assert bench.run(590, step=10).alerts == {}
    assert "no closer for 600 s" in bench.run(10, step=10).alerts["stow_failed"]
