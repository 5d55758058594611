from dataclasses import replace

import pytest

from sunslat.control.decide import Wish
from sunslat.control.protection import HazardGuard, Signal
from sunslat.control.record import record_of, restore
from sunslat.control.room import Room
from sunslat.physics.sun import Sun
from support.bench import Bench


def restarted(bench, down=0.0, trusted=True, **options):
    record = record_of(bench.station, bench.now)
    new = Bench(record.positions["tilt"], **options)
    new.wish, new.sun = bench.wish, bench.sun
    new.now = replace(bench.now, wall=bench.now.wall + down, elapsed=5.0, trusted=trusted)
    restore(new.station, record, new.now)
    return new


@pytest.fixture
def bench():
    bench = Bench()
    bench.run(10)
    return bench


def test_a_pi_that_reboots_all_night_moves_nothing(bench):
    bench.motor.shortfall = 2
    bench.sun, bench.wish = Sun(-20.0, 0.0), Wish({"tilt": 10.0}, "night")
    bench.run(100)
    for _ in range(5):
        bench = restarted(bench, down=60)
        assert bench.run(100).pose == {"tilt": 8}
        assert (bench.motor.sent, bench.motor.homings) == ([], 0)


def test_a_position_is_unknown_from_before_a_move_starts_until_it_ends(bench):
    bench.wish = Wish({"tilt": 10.0}, "tracking", urgent=True)
    bench.station.absorb(bench.station.observe(bench.now))
    bench.station.decide(bench.now)
    seen = [record_of(bench.station, bench.now).positions["tilt"]]
    for seconds in (3, 10):
        bench.run(seconds)
        seen.append(record_of(bench.station, bench.now).positions["tilt"])
    assert seen == [None, None, 10]


@pytest.mark.parametrize(
    ("down", "trusted", "left"), [(100, True, 500), (9999, True, 0), (-86400, True, 600), (9999, False, 600)]
)
def test_an_override_resumes_with_the_time_that_it_has_left(bench, down, trusted, left):
    bench.send({"tilt": 70, "duration": 600})
    bench = restarted(bench, down, trusted)
    if left:
        assert bench.run(left - 1).mode == "override"
    assert bench.run(1).mode == "auto"


def test_a_lock_a_strategy_and_the_totals_are_kept(bench):
    bench.send({"strategy": "fixed"})
    before = bench.send("lock")
    after = restarted(bench, down=86400).run(1)
    assert (after.mode, after.strategy, after.totals) == ("lock", "fixed", before.totals)


def test_a_fault_stays_latched_until_it_is_cleared(bench):
    bench.motor.fault = "stalled"
    bench.run(1)
    bench = restarted(bench)
    assert "stalled" in bench.run(60).reason
    assert bench.send("clear").mode == "auto"


def test_a_restart_in_a_lull_does_not_unstow():
    guards = [HazardGuard("wind", "wind", 10, 8, 600, {"tilt": 90.0})]
    bench = Bench(guards=guards)
    bench.station.receive({"wind": Signal(20)})
    bench.run(20)
    bench = restarted(bench, guards=guards)
    bench.station.receive({"wind": Signal(1)})
    assert bench.run(500).mode == "protect"
    assert bench.motor.sent == []


def test_an_override_that_ran_out_during_a_power_cut_ends_when_the_clock_is_set(bench):
    bench.send({"tilt": 70, "duration": 600})
    bench = restarted(restarted(bench, trusted=False), trusted=False)
    assert bench.run(30).mode == "override"
    bench.now = replace(bench.now, wall=bench.now.wall + 7 * 86400, trusted=True)
    assert bench.run(1).mode == "auto"


@pytest.mark.parametrize(("night", "later"), [(None, [0]), ({"tilt": 70.0}, [])])
def test_a_reboot_with_the_clock_unset_does_not_swing_to_rest_and_back(bench, night, later):
    bench.wish = Wish({"tilt": 0.0}, "no clock: at rest")
    bench = restarted(bench, trusted=False, room=Room(night=night))
    assert "clock" in bench.run(290, step=10).reason
    assert bench.motor.sent == []
    bench.run(100, step=10)
    assert bench.motor.sent == later


def test_a_relearn_that_was_accepted_is_done_after_a_restart(bench):
    bench.send("relearn")
    bench = restarted(bench)
    bench.memory = {"learned": 1}
    assert bench.run(1).advice.memory is None
    assert not record_of(bench.station, bench.now).relearning
