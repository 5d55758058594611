"""A latched fault blocks a stow, so nothing but a true one may latch."""

import itertools

import pytest
from pytest import approx

from sunslat_hardware.models.i2c import As5600Model
from sunslat_hardware.motion.reckoning import Reckoning
from support.configs import SITE, config_of
from support.model_bench import LIMITS, RELAYS, STEPPER, unit_with

ENCODER = "encoder = { at_min = 100 }\n"
STOPS = RELAYS.replace("17", "10").replace("16", "10") + (
    "stops = [{ pin = 5, at = -50 }, { pin = 6, at = 0 }, { pin = 13, at = 50 }]\n"
)


def with_encoder(bench, angle=40, keys="", **mechanism):
    shaft = bench.relay_shaft(angle, **mechanism)
    bench.i2c.chips[0x36] = As5600Model(lambda: 100 + shaft.angle)
    return shaft, bench.motor(RELAYS + ENCODER + keys)


def stow(bench, motor, target):
    motor.stow(target, 1)
    return bench.settle(motor)


@pytest.mark.parametrize(("ends", "target"), [((0, 169.7), 170), ((0.3, 170), 0)])
def test_an_end_stop_within_the_tolerance_is_arrival_each_time(bench, ends, target):
    shaft, motor = with_encoder(bench, ends=ends)
    for _ in range(3):
        assert (bench.move(motor, target).fault, motor.is_at(target)) == (None, True)
        shaft.turn(0.8 if target == 0 else -0.8)
        bench.run(0.1)


def test_an_obstacle_just_outside_the_tolerance_is_a_stall(bench):
    _, motor = with_encoder(bench, ends=(0, 169))
    assert "stalled at 169" in bench.move(motor, 170).fault


@pytest.mark.parametrize("moving", [False, True])
@pytest.mark.parametrize("degrees", [-30, -8, -1.5, 8])
def test_a_push_is_no_stall(bench, degrees, moving):
    shaft, motor = with_encoder(bench)
    bench.move(motor, 60)
    if moving:
        motor.move_to(150)
        bench.run(4)
    shaft.catch_up()
    shaft.turn(degrees)
    assert (bench.move(motor, 150).fault, shaft.angle) == (None, approx(150, abs=0.5))


def test_an_obstacle_is_still_found_by_many_short_moves(bench):
    _, motor = with_encoder(bench, ends=(0, 40))
    for _ in range(10):
        motor.move_to(60)
        bench.run(2)
        motor.stop()
    assert "stalled" in motor.status().fault


@pytest.mark.parametrize(("gap", "fails"), [(2.0, False), (0.6, True)])
def test_dropouts_are_a_fault_only_if_the_axis_gets_nowhere_between_them(bench, gap, fails):
    _, motor = with_encoder(bench, angle=0)
    motor.move_to(150)
    while motor.status().moving:
        bench.run(gap)
        chip = bench.i2c.chips.pop(0x36)
        bench.run(0.3)
        bench.i2c.chips[0x36] = chip
        bench.run(0.4)
    assert ("keeps dropping out" in (motor.status().fault or "")) == fails


@pytest.mark.parametrize("target", [170, 160])
def test_an_encoder_that_dies_during_a_stow_does_not_leave_the_axis_half_way(bench, target):
    shaft, motor = with_encoder(bench, keys='end_stop = "both"')
    motor.stow(target, 1)
    bench.run(4)
    del bench.i2c.chips[0x36]
    assert (bench.settle(motor).fault, shaft.angle, motor.is_at(target)) == (None, 170, False)


@pytest.mark.parametrize(
    ("keys", "target"), [("", 170), ("end_stop = true", 170), ('end_stop = "both"', 150)]
)
def test_no_motor_runs_blind_unless_its_stow_pose_is_at_a_marked_end(bench, keys, target):
    _, motor = with_encoder(bench, keys=keys)
    del bench.i2c.chips[0x36]
    bench.run(4)
    assert (stow(bench, motor, target).position, bench.dc.runs) == (None, [])


@pytest.mark.parametrize("keys", ["", "max_run = 9.6"])
@pytest.mark.parametrize("late", [0.002, 0.03])
def test_a_stepper_on_a_slow_computer_is_only_slow(bench, late, keys):
    shaft, sleep = bench.stepper_shaft(172), bench.clock.sleep
    motor = bench.motor(STEPPER + LIMITS + keys)
    bench.clock.sleep = lambda seconds: sleep(seconds + late)
    assert (bench.move(motor, 170).fault, shaft.angle) == (None, approx(170, abs=0.11))
    assert bench.clock.now() > 1.4 * 2 * 174 / 20


def test_a_stepper_is_still_cut_off_when_its_steps_add_up_to_max_run(bench):
    bench.stepper_shaft(0, switches=False)
    motor = bench.motor(STEPPER + "end_stop = true\nmax_run = 10", position=0)
    motor.jog(500)
    assert "max_run" in bench.settle(motor).fault
    assert len(bench.steps) == approx(10 * 20 / 0.1, abs=2)


@pytest.mark.parametrize("degrees", [60, 200])
def test_a_counted_axis_that_was_pushed_is_put_right_by_the_switch_that_it_meets(bench, degrees):
    shaft = bench.stepper_shaft(50)
    motor = bench.motor(STEPPER + LIMITS, position=50)
    shaft.turn(degrees)
    assert (bench.move(motor, 150).fault, shaft.angle) == (None, approx(150, abs=0.3))


def test_a_motor_that_is_far_faster_than_configured_faults_instead_of_running_to_and_fro(bench):
    shaft = bench.stepper_shaft(0, degrees=0.3)
    assert "from limit to limit" in bench.move(bench.motor(STEPPER + LIMITS, position=0), 85).fault
    assert shaft.angle < 0


@pytest.mark.parametrize("degrees", [-200, 200])
def test_a_pressed_switch_overrules_the_count_wherever_the_stow_pose_lies(bench, degrees):
    shaft = bench.stepper_shaft(90)
    motor = bench.motor(STEPPER + LIMITS, position=90)
    assert motor.is_at(90)
    shaft.turn(degrees)
    assert not motor.is_at(90)
    assert (stow(bench, motor, 90).fault, shaft.angle, motor.is_at(90)) == (None, approx(90, abs=0.3), True)


def test_a_wire_that_breaks_on_the_way_to_the_safe_end_is_no_arrival(bench):
    bench.stepper_shaft(10)
    motor = bench.motor(STEPPER + LIMITS, position=10)
    motor.stow(170, 1)
    bench.run(3)
    bench.pin(27).source = lambda: True
    assert ("limit_max is pressed" in bench.settle(motor).fault, motor.is_at(170)) == (True, False)


def test_a_stop_while_pressing_on_the_end_stop_leaves_the_count_at_the_end(bench):
    bench.relay_shaft(20)
    motor = bench.motor(RELAYS + "end_stop = true", position=20)
    motor.stow(0, 1)
    bench.run(4.5)
    assert motor.status().moving
    motor.stop()
    assert (motor.status().position, motor.is_at(0)) == (0, False)


def with_stops(bench, angle, **mechanism):
    shaft = bench.relay_shaft(angle, ends=(-60, 60), **mechanism)
    for pin, at in ((5, -50), (6, 0), (13, 50)):
        shaft.add_switch(bench.pin(pin), at - 1, at + 1, normally_closed=False)
    return shaft, bench.motor(STOPS, axis="yaw", span=(-50, 50))


@pytest.mark.parametrize(("start", "pushed_to"), list(itertools.product([-50, 0, 50], [-55, -20, 20, 50])))
@pytest.mark.parametrize("target", [5, 50])
def test_huangs_tracker_stows_at_its_switch_from_wherever_it_was_pushed(bench, start, pushed_to, target):
    (shaft, motor), stop = with_stops(bench, start), round(target / 50) * 50
    shaft.turn(pushed_to - start)
    assert motor.is_at(target) == (start == pushed_to == stop)
    assert (stow(bench, motor, target).fault, motor.is_at(target)) == (None, True)
    assert shaft.angle == approx(stop, abs=1)


def test_when_lost_it_heads_for_the_side_of_its_stow_pose(bench):
    _, motor = with_stops(bench, 20)
    stow(bench, motor, 50)
    assert [way for _, _, way in bench.dc.runs] == [1]


@pytest.mark.parametrize(("start", "target"), [(-50, 0), (50, 0), (20, 50)])
def test_one_that_coasts_past_its_switch_is_nudged_back_onto_it(bench, start, target):
    shaft, motor = with_stops(bench, start, coast=0.35)
    assert (stow(bench, motor, target).position, motor.is_at(target)) == (target, True)
    assert (shaft.angle, bench.dc.runs[-1][2]) == (approx(target, abs=1), 1 if start > target else -1)
    shaft.turn(-20)
    assert not motor.is_at(target)


@pytest.mark.parametrize(("closes_at", "arrives"), [(169, True), (167, False), (158, False)])
def test_a_limit_switch_that_closes_early_is_no_fault_but_the_encoder_judges_the_stow(
    bench, closes_at, arrives
):
    shaft = bench.relay_shaft(100)
    shaft.add_switch(bench.pin(27), closes_at, 999, normally_closed=True)
    bench.i2c.chips[0x36] = As5600Model(lambda: 100 + shaft.angle)
    motor = bench.motor(RELAYS + ENCODER + "limit_max = { pin = 27 }")
    assert (stow(bench, motor, 170).fault, motor.is_at(170), motor.is_at(164)) == (None, arrives, False)


@pytest.mark.parametrize("position", [0, None])
def test_a_stow_does_not_seek_a_switch_that_lies_beyond_max_run(bench, position):
    shaft = bench.relay_shaft(0, ends=(0, 210))
    shaft.add_switch(bench.pin(17), -999, 0.01, normally_closed=True)
    shaft.add_switch(bench.pin(27), 200, 999, normally_closed=True)
    keys = "limit_min = { pin = 17 }\nlimit_max = { pin = 27, at = 200 }\nmax_run = 20"
    motor = bench.motor(RELAYS + keys, position)
    assert (stow(bench, motor, 170).fault, motor.is_at(170), shaft.angle) == (
        None,
        True,
        approx(170, abs=0.2),
    )


@pytest.mark.parametrize(("max_run", "warns"), [(20, True), (22, False)])
def test_check_warns_of_a_safe_end_that_lies_beyond_max_run(max_run, warns):
    keys = f"limit_min = {{ pin = 17 }}\nlimit_max = {{ pin = 27, at = 200 }}\nmax_run = {max_run}"
    wind = '[units.office.protection]\nwind = { input = "wind", limit = 9, pose.tilt = 170 }\n'
    config = config_of(SITE + '[inputs.wind]\ntopic = "wind"\n' + unit_with(RELAYS + keys) + wind)
    assert any("raise `max_run`" in warning for warning in config.warnings()) == warns


def test_a_motor_that_the_wind_slows_still_reaches_its_switch(bench):
    shaft = bench.relay_shaft(0, pace=0.7)
    shaft.add_switch(bench.pin(27), 169.99, 999, normally_closed=True)
    motor = bench.motor(RELAYS + "end_stop = true\nlimit_max = { pin = 27 }", position=0)
    assert (stow(bench, motor, 170).fault, motor.is_at(170)) == (None, True)


def test_a_positioner_that_knows_nothing_of_stows_still_makes_them(bench):
    class Plain:
        def __init__(self, inner):
            for name in ("position", "forget", "wants_homing", "home", "go"):
                setattr(self, name, getattr(inner, name))

    shaft = bench.stepper_shaft(10)
    guard = bench.motor(STEPPER + LIMITS).guard
    motor = bench.motors.motion.add(guard, Plain(Reckoning(guard, 10)))
    motor.assume_drift()
    assert not motor.is_at(60)
    stow(bench, motor, 60)
    assert (shaft.angle, motor.is_at(60)) == (approx(60), True)
