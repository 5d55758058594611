import itertools
import random

import pytest
from pytest import approx

from sunslat_hardware.models.i2c import Ads1115Model, As5600Model
from sunslat_hardware.models.mechanics import DcModel, Shaft
from support.model_bench import RELAYS, unit_with

TIMED = RELAYS + "end_stop = true\n"
ENCODER = RELAYS + "encoder = { at_min = 300 }\n"
STOPS = RELAYS.replace("17", "10").replace("16", "10") + (
    "stops = [{ pin = 5, at = -50 }, { pin = 6, at = 0 }, { pin = 13, at = 50 }]\n"
)


def test_up_and_down_times_lag_and_backlash_are_all_allowed_for(bench):
    shaft = bench.relay_shaft(77, backlash=2)
    motor = bench.motor(TIMED + "backlash = 2")
    # A move of 10° takes 1 s, which is less than the lag.
    for target in (100, 110, 100, 30, 40, 170, 0):
        assert bench.move(motor, target).position == approx(target, abs=0.01)
        assert shaft.angle == approx(target, abs=0.05)


def test_a_motor_that_is_slower_than_configured_is_put_right_at_night(bench):
    shaft = bench.relay_shaft(0, pace=0.95)
    motor = bench.motor(TIMED, position=0)
    bench.move(motor, 100)
    assert shaft.angle == approx(95, abs=0.1)
    motor.home()
    assert bench.settle(motor).position == shaft.angle == 0


def test_the_relays_never_close_together_and_rest_between_runs(bench):
    shaft = bench.relay_shaft(0)
    motor, chance = bench.motor(TIMED + "dead_time = 0.7", position=0), random.Random(1)
    for _ in range(60):
        motor.stop() if chance.random() < 0.2 else motor.move_to(chance.uniform(0, 170))
        bench.run(chance.choice([0.001, 0.3, 0.76, 3]))
    assert len(bench.dc.runs) > 15
    assert not bench.both_closed
    assert min(after[0] - before[1] for before, after in itertools.pairwise(bench.dc.runs)) >= 0.7
    assert bench.settle(motor).position == approx(shaft.angle, abs=0.01)


def test_the_direction_relay_changes_only_without_power(bench):
    shaft, power, direction = Shaft(0, (0, 170)), bench.pin(23), bench.pin(24)
    dc = DcModel(
        shaft,
        [power, direction],
        lambda: power.state * (1 if direction.state else -1),
        {1: 10, -1: -10},
        bench.clock,
    )
    motor = bench.motor(
        'dc = { power = 23, direction = 24, active = "high", up_time = 17 }\nend_stop = true', 0
    )
    motor.move_to(100)
    bench.run(5)
    bench.move(motor, 20)
    assert [run[2] for run in dc.runs] == [1, -1]
    assert dc.runs[1][0] - dc.runs[0][1] >= 0.5
    assert shaft.angle == approx(20, abs=0.01)


def test_the_duty_limit_makes_a_move_wait_rather_than_fail(bench):
    shaft = bench.relay_shaft(0)
    motor = bench.motor(TIMED + "duty = 0.05", position=0)
    for target in (100, 0, 100, 0):
        assert bench.move(motor, target).fault is None
    assert shaft.angle == approx(0, abs=0.01)
    for _, now, _ in bench.dc.runs:
        recent = sum(max(0, min(end, now) - max(start, now - 600)) for start, end, _ in bench.dc.runs)
        assert recent <= 0.05 * 600


def with_encoder(bench, angle=20, keys="", **mechanism):
    shaft = bench.relay_shaft(angle, **mechanism)
    bench.i2c.chips[0x36] = As5600Model(lambda: 300 + shaft.angle)
    return shaft, bench.motor(ENCODER + keys)


@pytest.mark.parametrize("mechanism", [{}, {"pace": 0.7}, {"pace": 1.3, "coast": 0.08}, {"backlash": 2}])
def test_an_encoder_brings_an_imprecise_motor_to_its_target_without_homing(bench, mechanism):
    shaft, motor = with_encoder(bench, **mechanism)
    assert motor.status().position == approx(20, abs=0.1)
    for target in (120, 30, 33):
        status = bench.move(motor, target)
        assert (status.position, status.fault) == (approx(shaft.angle, abs=0.1), None)
        assert shaft.angle == approx(target, abs=0.6)


def test_a_motor_that_always_overshoots_is_not_chased_for_ever(bench):
    shaft, motor = with_encoder(bench, coast=0.6, keys="tolerance = 0.1")
    status = bench.move(motor, 72)
    assert len(bench.dc.runs) <= 3
    assert (status.position, status.fault) == (approx(shaft.angle, abs=0.1), None)


def test_a_stall_switches_off_within_a_second_and_latches(bench):
    shaft, motor = with_encoder(bench)
    shaft.ends = (0, 60)
    motor.move_to(150)
    bench.run(60, lambda: shaft.angle == 60)
    blocked = bench.clock.now()
    assert "stalled at 60" in bench.settle(motor).fault
    assert bench.dc.polarity == 0
    assert bench.dc.runs[-1][1] - blocked < 1


def test_an_encoder_that_counts_backwards_is_a_stall_and_not_a_runaway(bench):
    shaft, motor = with_encoder(bench, angle=80, keys="reverse = true")
    assert "`reverse`" in bench.move(motor, 100).fault
    assert shaft.angle > 70


def test_a_motor_that_crawls_is_cut_off_at_its_longest_run(bench):
    _, motor = with_encoder(bench, angle=0, pace=0.3, keys="max_run = 21")
    assert "max_run" in bench.move(motor, 170).fault
    assert [end - start for start, end, _ in bench.dc.runs] == [approx(21, abs=0.1)]


@pytest.mark.parametrize(("outage", "runs", "fails"), [(0.065, 1, False), (1.5, 2, False), (30, 1, True)])
def test_a_motor_never_runs_blind_but_rides_out_a_short_dropout(bench, outage, runs, fails):
    shaft, motor = with_encoder(bench)
    motor.move_to(150)
    bench.run(4)
    chip, lost = bench.i2c.chips.pop(0x36), shaft.angle
    bench.run(outage)
    assert shaft.angle - lost < 2.6
    bench.i2c.chips[0x36] = chip
    status = bench.settle(motor)
    assert bool(status.fault) == fails
    assert len(bench.dc.runs) == runs
    assert fails or shaft.angle == approx(150, abs=0.5)


def test_a_linear_actuator_follows_its_potentiometer_which_may_fall(bench):
    shaft = bench.relay_shaft(100)
    bench.i2c.chips[0x48] = Ads1115Model(lambda channel: (3 - shaft.angle / 85) * (channel == 2), bench.clock)
    keys = RELAYS + 'potentiometer = { adc = "a", channel = 2, at_min = 3.0, at_max = 1.0 }'
    motor = bench.start('[hardware.adcs.a]\nchip = "ads1115"\n' + unit_with(keys)).motors["tilt"]
    bench.move(motor, 40)
    assert shaft.angle == approx(40, abs=0.5)

    bench.i2c.chips[0x48] = Ads1115Model(lambda channel: 0, bench.clock)
    bench.run(4)
    assert motor.status().position is None
    assert "check the wires" in bench.move(motor, 90).fault


def with_stops(bench, angle):
    shaft = bench.relay_shaft(angle, ends=(-60, 60), pace=0.9)
    for pin, at in ((5, -50), (6, 0), (13, 50)):
        shaft.add_switch(bench.pin(pin), at - 1, at + 1, normally_closed=False)
    return shaft, bench.motor(STOPS, axis="yaw", span=(-50, 50))


@pytest.mark.parametrize("start", [-50, -20, 0, 30])
def test_huangs_tracker_stops_at_the_switch_nearest_its_target(bench, start):
    shaft, motor = with_stops(bench, start)
    for target, stop in ((50, 50), (-50, -50), (-10, 0), (0, 0), (40, 50)):
        status = bench.move(motor, target)
        assert (status.position, status.fault) == (stop, None)
        assert shaft.angle == approx(stop, abs=1)


def test_a_dead_middle_switch_is_a_fault_before_the_end_stop(bench):
    shaft, motor = with_stops(bench, -50)
    bench.pin(6).source = lambda: True
    assert "stop at 0" in bench.move(motor, 0).fault
    assert shaft.angle < 50


def test_a_tracker_stopped_between_switches_goes_on_from_there(bench):
    shaft, motor = with_stops(bench, -50)
    motor.move_to(50)
    bench.run(4)
    motor.stop()
    assert motor.status().position == approx(shaft.angle, abs=3)
    assert bench.move(motor, -50).position == -50
    assert shaft.angle == approx(-50, abs=1)


def test_a_potentiometer_that_gives_more_than_3_3_volts_shows_that_its_adc_has_5(bench):
    bench.i2c.chips[0x48] = Ads1115Model(lambda channel: 3.56, bench.clock)
    keys = RELAYS + 'potentiometer = { adc = "a", channel = 2, at_min = 0.5, at_max = 3.9 }'
    motor = bench.start('[hardware.adcs.a]\nchip = "ads1115"\n' + unit_with(keys)).motors["tilt"]
    assert motor.status().position == approx(153, abs=0.1)
