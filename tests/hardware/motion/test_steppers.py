import numpy as np
import pytest
from pytest import approx

from sunslat_hardware.models.mechanics import CoilsModel, Shaft, StepDirModel
from support.model_bench import LIMITS, STEPPER, unit_with

COILS = "stepper = { coils = [12, 13, 16, 19], steps_per_turn = 4096, speed = 30 }\nend_stop = true\n"


@pytest.mark.parametrize("start", [-3, 0, 95, 173])
def test_an_unknown_position_is_found_by_homing_from_anywhere(bench, start):
    shaft = bench.stepper_shaft(start)
    motor = bench.motor(STEPPER + LIMITS)
    assert motor.status().position is None
    status = bench.move(motor, 72)
    assert (status.position, status.fault) == (approx(72), None)
    assert shaft.angle == approx(72, abs=0.11)


def test_homing_can_go_to_the_upper_end(bench):
    shaft = bench.stepper_shaft(20)
    motor = bench.motor(STEPPER + LIMITS + 'home = "max"')
    motor.home()
    assert bench.settle(motor).position == 172
    assert shaft.angle == approx(172, abs=0.11)


def test_steps_ramp_up_and_down_within_speed_and_acceleration(bench):
    bench.stepper_shaft(0)
    bench.move(bench.motor(STEPPER + LIMITS, position=0), 60)
    speeds = 0.1 / np.diff(bench.steps)
    assert len(bench.steps) == 600
    assert speeds.max() == approx(20, rel=1e-3)
    assert max(speeds[0], speeds[-1]) < 5
    assert np.abs(np.diff(speeds**2) / (2 * 0.1)).max() <= 40.1
    assert bench.steps[-1] - bench.steps[0] == approx(60 / 20 + 20 / 40, abs=0.15)


def test_after_a_late_step_the_ramp_starts_again_without_catching_up(bench):
    shaft = bench.stepper_shaft(0)
    motor = bench.motor(STEPPER + LIMITS, position=0)
    motor.move_to(60)
    bench.run(2)
    done = len(bench.steps)
    bench.clock.sleep(0.5)
    bench.settle(motor)
    assert 0.1 / (bench.steps[done + 1] - bench.steps[done]) < 5
    assert shaft.angle == approx(60)


def test_backlash_is_taken_up_on_every_reversal(bench):
    shaft = bench.stepper_shaft(40, backlash=3)
    motor = bench.motor(STEPPER + LIMITS + "backlash = 3")
    for target in (30, 29, 29.5, 80, 79.8, 10):
        assert bench.move(motor, target).position == approx(target, abs=0.06)
        assert shaft.angle == approx(target, abs=0.16)


def test_a_stop_inside_the_backlash_loses_nothing(bench):
    shaft = bench.stepper_shaft(40, backlash=3)
    motor = bench.motor(STEPPER + LIMITS + "backlash = 3")
    bench.move(motor, 30)
    done = len(bench.steps)
    motor.move_to(0)
    bench.run(5, lambda: len(bench.steps) == done + 15)
    motor.stop()
    assert motor.status().position == approx(30)
    bench.move(motor, 50)
    assert shaft.angle == approx(50, abs=0.11)


def test_a_motor_mounted_backwards_is_reversed_by_config(bench):
    shaft = bench.stepper_shaft(40, degrees=-0.1)
    bench.move(bench.motor(STEPPER + LIMITS + "reverse = true"), 100)
    assert shaft.angle == approx(100, abs=0.11)


@pytest.mark.parametrize("start", [-3, 40, 173])
def test_a_motor_that_turns_the_wrong_way_faults(bench, start):
    bench.stepper_shaft(start, degrees=-0.1)
    assert "`reverse`" in bench.move(bench.motor(STEPPER + LIMITS), 100).fault


def test_stop_cuts_the_current_before_it_returns_and_keeps_the_position(bench):
    shaft = bench.stepper_shaft(0)
    motor = bench.motor(STEPPER + LIMITS, position=0)
    motor.move_to(170)
    assert motor.status().moving
    bench.run(3)
    motor.stop()
    assert bench.pin(6).driven(True)
    done = len(bench.steps)
    bench.run(5)
    assert len(bench.steps) == done
    assert not motor.status().moving
    assert 30 < motor.status().position == approx(shaft.angle)


def test_a_stop_while_homing_leaves_the_position_unknown(bench):
    bench.stepper_shaft(100)
    motor = bench.motor(STEPPER + LIMITS)
    motor.move_to(50)
    bench.run(2)
    motor.stop()
    assert motor.status().position is None


def test_rebooting_at_night_moves_nothing(bench):
    bench.stepper_shaft(0)
    for _ in range(3):
        motor = bench.motor(STEPPER + LIMITS, position=0)
        motor.move_to(0)
        bench.settle(motor)
        motor.home()
        assert bench.settle(motor).position == 0
    assert bench.steps == []


def test_homing_at_night_mends_lost_steps_unless_it_is_switched_off(bench):
    shaft = bench.stepper_shaft(0)
    for keys, expected in (("rehome = false", 4), ("", 0)):
        motor = bench.motor(STEPPER + LIMITS + keys, position=0)
        bench.move(motor, 50)
        shaft.turn(4)
        motor.home()
        bench.settle(motor)
        bench.move(motor, 0)
        assert shaft.angle == approx(expected, abs=0.11)


def test_a_broken_switch_wire_latches_a_fault_until_it_is_cleared(bench):
    shaft = bench.stepper_shaft(10)
    motor = bench.motor(STEPPER + LIMITS, position=10)
    motor.move_to(150)
    bench.run(3)
    intact, bench.pin(27).source = bench.pin(27).source, lambda: True
    status = bench.settle(motor)
    assert "limit_max is pressed" in status.fault
    assert status.position is None
    assert bench.pin(6).driven(True)

    bench.pin(27).source, stopped = intact, shaft.angle
    assert bench.move(motor, 20).fault == status.fault
    assert shaft.angle == stopped
    motor.clear_fault()
    assert bench.move(motor, 20).fault is None
    assert shaft.angle == approx(20, abs=0.11)


def test_unplugged_switches_move_nothing(bench):
    bench.stepper_shaft(50, switches=False)
    assert "both limit switches" in bench.move(bench.motor(STEPPER + LIMITS), 10).fault
    assert bench.steps == []


def test_a_spike_on_a_switch_wire_is_ignored(bench):
    shaft = bench.stepper_shaft(0)
    motor = bench.motor(STEPPER + LIMITS, position=0)
    reads = iter(range(10**6))
    bench.pin(27).source = lambda: next(reads) % 97 == 50
    assert bench.move(motor, 100).fault is None
    assert shaft.angle == approx(100)


def test_homing_gives_up_against_an_obstacle(bench):
    bench.stepper_shaft(100).ends = (60, 174)
    assert "did not reach limit_min" in bench.move(bench.motor(STEPPER + LIMITS), 10).fault


def test_a_limit_switch_near_its_place_corrects_the_position(bench):
    shaft = bench.stepper_shaft(16)
    status = bench.move(bench.motor(STEPPER + LIMITS, position=10), 170)
    assert (status.position, status.fault) == (172, None)
    assert shaft.angle == approx(172, abs=0.11)


def test_a_position_remembered_from_another_range_counts_as_unknown(bench):
    bench.stepper_shaft(0)
    assert bench.motor(STEPPER + LIMITS, position=-60).status().position is None


def test_four_coils_home_against_the_end_stop_and_are_released_at_rest(bench):
    shaft, pins = Shaft(33, (20, 140)), [bench.pin(number) for number in (12, 13, 16, 19)]
    CoilsModel(shaft, pins, 360 / 4096)
    bench.move(bench.motor(COILS, span=(20, 140)), 100)
    assert shaft.angle == approx(100, abs=0.1)
    assert all(pin.driven(False) for pin in pins)


def test_a_holding_motor_keeps_its_current_until_the_exit(bench):
    bench.stepper_shaft(0)
    motor = bench.motor(STEPPER + LIMITS + "hold = true", position=0)
    bench.move(motor, 10)
    assert bench.pin(6).driven(False)
    bench.motors.motion.close()
    motor.move_to(90)
    bench.run(1)
    assert bench.pin(6).driven(True)


def test_a_lift_is_geared_by_its_turns(bench):
    shaft = bench.stepper_shaft(0, degrees=1 / 10, switches=False)
    keys = STEPPER.replace("gear = 5", "turns = 2") + "end_stop = true"
    bench.move(bench.motor(keys, position=0, axis="lift", span=(0, 100)), 50)
    assert shaft.angle * 10 == approx(720)


def test_only_so_many_motors_run_together_and_a_shared_enable_line_lasts_for_all(bench):
    text, shafts, steps = "[hardware]\nmax_running = 2\n", [], {}
    for number, (step, direction) in enumerate([(20, 21), (22, 23), (24, 25)]):
        keys = STEPPER.replace("20, direction = 21", f"{step}, direction = {direction}") + "end_stop = true"
        text += unit_with(keys, name=f"u{number}")
        shafts.append(Shaft(0, (0, 170)))
        model = StepDirModel(
            shafts[-1], bench.pin(step), bench.pin(direction), lambda: bench.pin(6).driven(False), 0.1
        )
        model.on_step = lambda number=number: steps.setdefault(number, []).append(bench.clock.now())
    bench.start(text, position=0)
    motors = [unit.motors["tilt"] for unit in bench.hardware.units.values()]
    for motor, target in zip(motors, (20, 60, 10), strict=True):
        motor.move_to(target)
    bench.run(20)
    assert [shaft.angle for shaft in shafts] == approx([20, 60, 10])
    assert steps[1][0] < steps[0][-1] < steps[2][0] < steps[1][-1]
    assert bench.pin(6).driven(True)


def test_a_pin_that_fails_mid_move_is_a_fault_and_the_enable_line_goes_off(bench):
    bench.stepper_shaft(0)
    motor = bench.motor(STEPPER + LIMITS, position=0)
    motor.move_to(100)
    bench.run(2)
    bench.pin(20).function = "input"
    assert "the driver failed" in bench.settle(motor).fault
    assert bench.pin(6).driven(True)
