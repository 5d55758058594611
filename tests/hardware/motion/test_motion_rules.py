"""The finer points of motion safety, which whole moves do not show."""

import math

import pytest
from pytest import approx

from sunslat_hardware.models.i2c import As5600Model, Pca9685Model
from support.model_bench import LIMITS, RELAYS, STEPPER

TIMED, ENCODER = RELAYS + "end_stop = true\n", "encoder = { at_min = 100 }\n"
SERVO = "servo = { channel = 3, speed = 100 }\n"


def with_encoder(bench, angle=40, keys="", **mechanism):
    shaft = bench.relay_shaft(angle, **mechanism)
    bench.i2c.chips[0x36] = As5600Model(lambda: 100 + shaft.angle)
    return shaft, bench.motor(RELAYS + ENCODER + keys)


def test_a_servo_is_stowed_by_its_count_after_time_to_jump(bench):
    bench.i2c.chips[0x40] = Pca9685Model()
    motor = bench.motor(SERVO)
    assert not motor.is_at(90)
    motor.stow(90, 1)
    bench.run(2)
    assert motor.status().moving
    assert (bench.settle(motor).drifted, motor.is_at(90.9), motor.is_at(92)) == (False, True, False)


def test_only_a_count_that_has_moved_since_homing_has_drifted(bench):
    bench.relay_shaft(20)
    motor = bench.motor(TIMED)
    assert not motor.status().drifted
    assert bench.move(motor, 20).drifted
    motor.home()
    assert not bench.settle(motor).drifted
    assert bench.move(motor, 60).position == approx(60)
    motor.jog(5)
    assert bench.settle(motor).position is None


def test_homing_does_not_interrupt_a_move_and_nonsense_starts_none(bench):
    shaft = bench.relay_shaft(0)
    motor = bench.motor(TIMED, position=0)
    motor.move_to(60)
    bench.run(3)
    motor.home()
    with pytest.raises(ValueError, match="not a position"):
        motor.stow(math.nan, 1)
    bench.settle(motor)
    assert shaft.angle == approx(60, abs=0.1)


def test_a_stow_is_refused_by_a_faulted_motor_and_ended_by_closing(bench):
    shaft, motor = with_encoder(bench, ends=(0, 40))
    assert bench.move(motor, 90).fault
    motor.stow(0, 1)
    assert not motor.status().moving
    motor.clear_fault()
    motor.stow(0, 1)
    bench.run(3)
    motor.close()
    assert (motor.status().moving, bench.dc.polarity, shaft.angle < 40) == (False, 0, True)


def test_a_pin_that_fails_while_stopping_is_a_fault(bench):
    bench.relay_shaft(0)
    motor = bench.motor(TIMED, position=0)
    motor.move_to(60)
    bench.run(3)
    bench.pin(24).function = "input"
    motor.stop()
    assert ("the driver failed" in motor.status().fault, bench.dc.polarity) == (True, 0)


def test_the_direction_relay_has_time_to_change_over(bench):
    motor = bench.motor(
        'dc = { power = 23, direction = 24, active = "high", up_time = 17 }\nend_stop = true', 0
    )
    motor.move_to(10)
    bench.run(5, lambda: bench.pin(24).state)
    changed = bench.clock.now()
    bench.run(5, lambda: bench.pin(23).state)
    assert bench.clock.now() - changed >= 0.049


def test_no_step_comes_before_the_driver_has_woken(bench):
    bench.stepper_shaft(0)
    motor = bench.motor(STEPPER.replace('"low" }', '"low", delay = 2 }') + LIMITS, position=0)
    motor.move_to(5)
    bench.run(5, lambda: bench.pin(6).driven(False))
    enabled = bench.clock.now()
    bench.settle(motor)
    assert bench.steps[0] - enabled >= 2


@pytest.mark.parametrize(("duty", "wait"), [(0.05, 0), (0.03, 594), (0.01, 600)])
def test_a_move_waits_for_the_duty_limit_no_longer_than_it_must(bench, duty, wait):
    bench.relay_shaft(0)
    motor = bench.motor(f"{TIMED}duty = {duty}", position=0)
    bench.move(motor, 80)
    bench.move(motor, 170)
    first, second = bench.dc.runs
    assert second[0] - first[1] == approx(wait, abs=2.6)


def test_a_move_that_is_paused_twice_covers_its_distance_once(bench):
    shaft = bench.relay_shaft(0)
    motor = bench.motor(TIMED, position=0)
    bench.move(motor, 30)
    motor.move_to(120)
    for _ in range(2):
        bench.run(4)
        with motor.guard._supply.queued("one", 1), motor.guard._supply.queued("another", 1):
            bench.run(1)
            assert bench.dc.polarity == 0
    bench.settle(motor)
    assert shaft.angle == approx(120, abs=0.1)


@pytest.mark.parametrize(("start", "most"), [(3, 5.2), (-3, 1.2)])
def test_a_motor_that_runs_backwards_into_a_switch_is_stopped_by_it(bench, start, most):
    shaft = bench.stepper_shaft(start, degrees=-0.1)
    status = bench.move(bench.motor(STEPPER + LIMITS, position=max(start, 0)), 100)
    assert "limit_min is pressed while moving away" in status.fault
    assert start - shaft.angle <= most
    assert len(bench.steps) == approx(50 if start > 0 else 170, abs=3)


def test_homing_by_an_end_stop_overruns_by_a_tenth_and_the_backlash(bench):
    bench.relay_shaft(100, backlash=4)
    motor = bench.motor(TIMED + 'backlash = 4\nhome = "max"', position=100)
    motor.assume_drift()
    motor.home()
    bench.settle(motor)
    ((start, end, _),) = bench.dc.runs
    assert end - start == approx(1.2 + (70 + 17 + 4) / 10, abs=0.01)


def test_a_lost_axis_finds_the_end_nearest_to_a_pose_in_mid_range(bench):
    shaft = bench.stepper_shaft(100)
    motor = bench.motor(STEPPER + LIMITS)
    motor.stow(120, 1)
    assert bench.settle(motor).drifted
    assert (len(bench.steps), shaft.angle) == (approx(720 + 520, abs=2), approx(120, abs=0.11))


def test_a_switch_at_the_pose_is_sought_even_without_rehoming(bench):
    shaft = bench.stepper_shaft(150)
    motor = bench.motor(STEPPER + LIMITS + "rehome = false", position=160, span=(0, 172))
    motor.stow(172, 1)
    bench.settle(motor)
    assert (shaft.angle, motor.is_at(172)) == (approx(172, abs=0.11), True)


def test_a_stow_that_meets_its_switch_early_tests_it_and_returns_to_it(bench):
    shaft = bench.stepper_shaft(150)
    motor = bench.motor(STEPPER + LIMITS, position=50, span=(0, 172))
    motor.stow(172, 1)
    bench.settle(motor)
    assert (shaft.angle, motor.is_at(172)) == (approx(172, abs=0.11), True)


def test_a_switch_that_has_failed_is_tested_before_a_stow_believes_it(bench):
    bench.stepper_shaft(50)
    motor = bench.motor(STEPPER + LIMITS, position=50)
    bench.pin(27).source = lambda: True
    for _ in range(2):
        motor.stow(170, 1)
        assert bench.settle(motor).fault
        motor.clear_fault()


@pytest.mark.parametrize(("closes_at", "faults"), [(165, False), (120, True)])
def test_an_encoder_axis_stops_at_a_switch_and_faults_if_that_is_far_from_its_place(bench, closes_at, faults):
    shaft = bench.relay_shaft(100)
    shaft.add_switch(bench.pin(27), closes_at, 999, normally_closed=True)
    bench.i2c.chips[0x36] = As5600Model(lambda: 100 + shaft.angle)
    status = bench.move(bench.motor(RELAYS + ENCODER + "limit_max = { pin = 27 }"), 170)
    assert (bool(status.fault), shaft.angle) == (faults, approx(closes_at, abs=0.2))


def test_wide_backlash_is_no_stall(bench):
    shaft, motor = with_encoder(bench, keys="backlash = 12", backlash=12)
    for target in (60, 50):
        assert (bench.move(motor, target).fault, shaft.angle) == (None, approx(target, abs=0.5))


def test_an_encoders_position_ignores_flicker_and_holds_through_a_short_dropout(bench):
    shaft, motor = with_encoder(bench)
    shown = []
    for degrees in (0, 0.1, 0.4):
        shaft.turn(degrees)
        bench.run(5)
        shown.append(motor.status().position)
    del bench.i2c.chips[0x36]
    bench.run(2)
    assert shown[0] == shown[1] < shown[2] == motor.status().position
    assert not motor.status().drifted


def test_an_encoder_that_works_is_followed_to_a_stow_pose_at_an_end_stop(bench):
    _, motor = with_encoder(bench, angle=160, keys='end_stop = "both"')
    motor.stow(170, 1)
    bench.settle(motor)
    assert sum(end - start for start, end, _ in bench.dc.runs) < 3


def test_an_encoder_that_never_answered_still_lets_its_axis_stow_blind(bench):
    shaft = bench.relay_shaft(40)
    motor = bench.motor(RELAYS + ENCODER + 'end_stop = "both"')
    motor.stow(170, 1)
    assert (bench.settle(motor).fault, shaft.angle) == (None, 170)


STOPS = RELAYS + "stops = [{ pin = 5, at = 0 }, { pin = 6, at = 85 }, { pin = 13, at = 170 }]\n"


def with_stops(bench, angle, position=None, dead=(), keys=""):
    shaft = bench.relay_shaft(angle, ends=(-30, 200))
    for pin, at in ((5, 0), (6, 85), (13, 170)):
        shaft.add_switch(bench.pin(pin), at - 1, at + 1 if at not in dead else -999, normally_closed=False)
    return shaft, bench.motor(STOPS + keys, position)


@pytest.mark.parametrize(
    ("position", "target", "keys", "way"),
    [(60, 85, "", 1), (100, 85, 'home = "max"', -1), (None, 0, 'home = "max"', -1)],
)
def test_between_stops_an_axis_sets_off_toward_its_stow_pose(bench, position, target, keys, way):
    _, motor = with_stops(bench, position or 60, position, keys=keys)
    motor.stow(target, 1)
    assert (bench.settle(motor).position, [run[2] for run in bench.dc.runs]) == (target, [way])
    assert not motor.status().drifted


@pytest.mark.parametrize("push", [-4, 4])
@pytest.mark.parametrize("pose", [0, 85, 170])
def test_an_axis_that_is_nudged_off_its_stop_looks_for_it_nearby(bench, pose, push):
    shaft, motor = with_stops(bench, pose)
    shaft.turn(push)
    motor.stow(pose, 1)
    assert (bench.settle(motor).fault, motor.is_at(pose)) == (None, True)
    assert sum(end - start - 1.2 for start, end, _ in bench.dc.runs) < 4  # The next stop is 8 s away.


def test_an_axis_that_is_lost_beyond_its_last_stop_finds_it_on_the_way_back(bench):
    shaft, motor = with_stops(bench, 175)
    shaft.ends = (-999, 999)
    motor.stow(170, 1)
    assert (bench.settle(motor).fault, shaft.angle) == (None, approx(171, abs=0.2))


def test_an_axis_that_stands_on_its_stop_is_left_there(bench):
    _, motor = with_stops(bench, 85)
    assert (bench.move(motor, 80).position, bench.dc.runs) == (85, [])


def test_stops_that_are_all_dead_are_a_fault(bench):
    shaft, motor = with_stops(bench, 60, dead=(0, 85, 170))
    shaft.ends = (-999, 999)
    assert "found none of its stops" in bench.move(motor, 85).fault
    assert shaft.angle == approx(60, abs=0.5)


def test_several_stops_pressed_at_once_are_a_fault_that_forgets_the_position(bench):
    _, motor = with_stops(bench, 85)
    bench.pin(5).source = lambda: False
    status = bench.move(motor, 170)
    assert ("several stops" in status.fault, status.position, bench.dc.runs) == (True, None, [])


def test_a_motor_that_runs_backwards_is_stopped_by_the_first_wrong_stop(bench):
    shaft, motor = with_stops(bench, 85, keys="reverse = true")
    assert "did not reach the stop at 170" in bench.move(motor, 170).fault
    assert shaft.angle == approx(1, abs=0.2)


def test_a_stow_takes_over_from_a_move_the_other_way_with_the_motor_off_between(bench):
    shaft = bench.relay_shaft(100, backlash=2)
    motor = bench.motor(TIMED + "backlash = 2", position=100)
    motor.move_to(0)
    bench.run(4)
    job = motor._job  # Kept, so that only an explicit close can switch the motor off.
    motor.stow(120, 1)
    assert (bench.dc.polarity, job.gi_frame) == (0, None)
    assert bench.settle(motor).position == approx(120)
    assert (shaft.angle, bench.both_closed) == (approx(120, abs=1.1), False)


def test_only_a_stow_to_an_end_puts_the_count_right(bench):
    bench.stepper_shaft(100)
    motor = bench.motor(STEPPER + LIMITS, position=100)
    motor.stow(90, 1)
    assert bench.settle(motor).drifted
    motor.stow(170, 1)
    assert not bench.settle(motor).drifted


def test_a_switch_that_is_met_near_its_place_is_not_tested(bench):
    bench.stepper_shaft(16)
    bench.move(bench.motor(STEPPER + LIMITS, position=10), 170)
    assert len(bench.steps) == approx(1560, abs=1)


def test_homing_from_a_pressed_switch_backs_off_a_little_and_returns(bench):
    bench.stepper_shaft(-2.5)
    motor = bench.motor(STEPPER + LIMITS)
    motor.home()
    bench.settle(motor)
    assert len(bench.steps) == approx(5 + 2 * 34, abs=4)


def test_a_lost_axis_after_a_fault_heads_straight_for_a_free_switch(bench):
    shaft, seen = bench.stepper_shaft(100), []
    motor = bench.motor(STEPPER + LIMITS)
    motor.assume_drift()
    bench.pin(20).watchers.append(lambda: seen.append(shaft.angle))
    motor.stow(170, 1)
    bench.settle(motor)
    assert min(seen) >= 100


def test_a_silent_encoder_at_the_pose_is_waited_for(bench):
    shaft, motor = with_encoder(bench, angle=170, keys='end_stop = "both"')
    motor.status()
    chip = bench.i2c.chips.pop(0x36)
    bench.run(3.1)
    shaft.turn(-20)
    motor.stow(170, 1)
    bench.run(1)
    bench.i2c.chips[0x36] = chip
    bench.settle(motor)
    assert shaft.angle == approx(170, abs=0.5)


def test_a_motor_that_is_slow_to_start_has_not_stalled(bench):
    shaft, motor = with_encoder(bench, keys="stall = 1", lag=1.5)
    assert (bench.move(motor, 60).fault, shaft.angle) == (None, approx(60, abs=0.5))


def test_a_wanted_stop_that_is_dead_is_a_fault_at_the_next_one(bench):
    shaft = bench.relay_shaft(0, ends=(-30, 200), pace=2)
    for pin, at in ((5, 0), (13, 170)):
        shaft.add_switch(bench.pin(pin), at - 1, at + 1, normally_closed=False)
    assert "stop at 85" in bench.move(bench.motor(STOPS), 85).fault
    assert shaft.angle == approx(169, abs=0.3)


def test_backlash_that_was_crossed_before_a_turn_is_counted(bench):
    shaft = bench.relay_shaft(100, backlash=4)
    motor = bench.motor(TIMED + "backlash = 4", position=100)
    motor.move_to(0)
    bench.run(4)
    assert bench.move(motor, shaft.angle + 0.5).position == approx(shaft.angle, abs=0.05)
