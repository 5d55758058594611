import json
from dataclasses import replace
from zoneinfo import ZoneInfo

import pytest

from sunslat.control.commands import Refusal
from sunslat.control.decide import Wish
from sunslat.control.station import Phase
from sunslat_hardware.protocols import PvReading
from support.bench import Bench


@pytest.fixture
def bench():
    bench = Bench()
    assert bench.run(10).pose == {"tilt": 70}
    return bench


def test_an_override_holds_and_then_expires(bench):
    bench.send({"tilt": 30, "duration": 600})
    held = bench.run(599)
    assert (held.mode, held.pose, held.override_until) == ("override", {"tilt": 30}, bench.now.wall + 1)
    after = bench.run(6)
    assert (after.mode, after.pose, after.override_until) == ("auto", {"tilt": 70}, None)


def test_an_override_that_expires_at_night_gives_way_to_the_night_pose(bench):
    bench.send({"tilt": 30, "duration": 100})
    bench.wish = Wish({"tilt": 0.0}, "night")
    assert bench.run(110).reason == "night"
    assert bench.motor.sent == [70, 30, 0]


def test_a_motor_that_settles_short_is_not_chased_or_taken_for_a_manual_move(bench):
    bench.motor.shortfall = 2
    bench.wish = Wish({"tilt": 72.0}, "tracking")
    after = bench.run(1000)
    assert (after.mode, after.pose, after.target) == ("auto", {"tilt": 70}, {"tilt": 72})
    assert bench.motor.sent == [70, 72]


def test_stop_halts_a_move_and_is_then_an_override_at_that_pose(bench):
    bench.send("170")
    bench.run(2)
    stopped = bench.send("STOP")
    assert (stopped.mode, stopped.moving, stopped.target) == ("override", False, {"tilt": 90})
    assert bench.run(7190, step=10).pose == {"tilt": 90}
    assert bench.run(20).pose == {"tilt": 70}


def test_a_stopped_move_can_be_asked_for_again(bench):
    bench.send("170")
    bench.run(2)
    bench.send("stop")
    bench.send("170")
    assert bench.run(10).pose == {"tilt": 170}


def test_lock_holds_until_auto_and_refuses_moves(bench):
    bench.send("170")
    bench.run(1)
    bench.send("lock")
    with pytest.raises(Refusal, match="Locked"):
        bench.send("30")
    bench.send("stop")
    held = bench.run(30 * 86400, step=86400)
    assert (held.mode, held.pose) == ("lock", {"tilt": 80})
    bench.send("auto")
    assert bench.run(2).pose == {"tilt": 70}


def test_a_fault_outranks_everything_until_it_is_cleared(bench):
    bench.send("170")
    bench.run(1)
    bench.motor.fault, bench.motor.goal = "stalled", None
    assert "tilt: stalled" in bench.run(1).reason
    with pytest.raises(Refusal, match="stalled"):
        bench.send("30")
    assert bench.run(60).mode == "fault"
    bench.send("clear")
    assert bench.run(10).pose == {"tilt": 170}


def test_tracking_waits_out_the_least_time_between_moves(bench):
    bench.wish = Wish({"tilt": 72.0}, "tracking")
    assert bench.run(50).target == {"tilt": 70}
    assert bench.run(1).target == {"tilt": 72}


def test_glare_does_not_wait(bench):
    bench.wish = Wish({"tilt": 40.0}, "tracking", urgent=True)
    assert bench.run(1).target == {"tilt": 40}


def test_tracking_that_cannot_advise_halts_the_motor_and_resumes_later():
    bench = Bench()
    bench.run(3)
    bench.wish = Wish(None, "no sun sensor")
    assert bench.run(5).pose == {"tilt": 30}
    bench.wish = Wish({"tilt": 70.0}, "tracking")
    assert bench.run(6).pose == {"tilt": 70}


def test_a_unit_whose_position_is_unknown_is_sent_to_its_target_once():
    bench = Bench(position=None)
    assert bench.snapshot.pose == {"tilt": None}
    assert bench.run(20).pose == {"tilt": 70}
    assert bench.motor.sent == [70]


@pytest.mark.parametrize("step", [-14 * 86400, 14 * 86400])
def test_timers_and_energy_ignore_a_step_of_the_clock(bench, step):
    before = bench.send({"tilt": 30, "duration": 600}).totals.energy_wh
    bench.now = replace(bench.now, wall=bench.now.wall + step)
    assert bench.run(599).mode == "override"
    after = bench.run(1)
    assert after.mode == "auto"
    assert after.totals.energy_wh - before == pytest.approx(60 * 600 / 3600)


@pytest.mark.parametrize("reading", [None, PvReading(float("nan"), 1.0)])
def test_a_dead_sensor_reads_null_and_leaves_the_total_whole(bench, reading):
    energy = bench.snapshot.totals.energy_wh
    bench.pv.reading = reading
    state = json.loads(json.dumps(bench.run(100).to_json(ZoneInfo("UTC")), allow_nan=False))
    assert (state["power_w"], state["voltage_v"], state["current_a"]) == (None, None, None)
    assert state["energy_wh"] == pytest.approx(energy, abs=1e-4)
    assert "pv_sensor" in state["alerts"]


def test_moves_and_travel_are_counted(bench):
    bench.send("30")
    totals = bench.run(10).totals
    assert (totals.moves, totals.travel_deg) == (2, {"tilt": pytest.approx(110)})


def test_nothing_moves_after_shutting_down(bench):
    bench.send("170")
    bench.run(1)
    bench.station.shut_down()
    with pytest.raises(Refusal, match="shutting down"):
        bench.send("30")
    assert bench.run(10).pose == {"tilt": 80}


def test_a_paused_station_decides_but_moves_only_after_the_pause():
    bench = Bench()
    bench.run(2)
    bench.station.pause()
    halted_at = bench.motor.position
    assert (bench.run(10).target, bench.motor.position) == ({"tilt": 70}, halted_at)
    bench.station.unpause()
    assert bench.run(10).pose == {"tilt": 70}


def test_nothing_wakes_a_station_that_has_shut_down():
    bench = Bench()
    bench.station.pause()
    bench.station.shut_down()
    bench.station.unpause()
    bench.station.paused = False
    bench.run(10)
    assert (bench.station.phase, bench.motor.sent) == (Phase.SHUT_DOWN, [])
