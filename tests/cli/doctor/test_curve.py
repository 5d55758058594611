"""What `doctor --jog` prints for a bent linkage is pasted into the config, and judged by the true shaft."""

import random
import tomllib
from pathlib import Path

import pytest

from sunslat.assembly.devices import build_hardware
from sunslat.assembly.motors import Motors
from sunslat.assembly.sensors import Sensors
from sunslat.assembly.stations import build_station
from sunslat.cli.doctor.jog import Jog
from sunslat.cli.doctor.jog_dialog import findings
from sunslat.config.load import parse_config
from sunslat_hardware.models.i2c import As5600Model, Pca9685Model
from support.configs import SITE, config_of
from support.linkages import crank, drum, points_of, unit_behind
from support.model_bench import LIMITS, RELAYS, STEPPER

THERE_AND_BACK = [-30, *[15] * 11, -20, -30, -30, -30, -30]


def open_bench(bench, config):
    bench.sensors = Sensors(bench.board, config.wiring)
    bench.motors = Motors(bench.sensors, 1)


def jog(bench, text, moves, true_angle, noise=0.0):
    """What is printed after a measurement at each move. A move of 0 is a measurement alone."""
    config, draw = config_of(SITE + text), random.Random(1)
    open_bench(bench, config)
    unit = config.units["office"]
    motor = Jog(
        "office tilt", unit.hardware.motors["tilt"], unit.axes.travels()["tilt"], bench.sensors, bench.motors
    )
    for distance in moves:
        if distance:
            motor.move(distance, lambda: bench.settle(motor.axis))
        bench.run(0.2)
        motor.sight(round(true_angle() + draw.uniform(-noise, noise), 1))
    bench.motors.motion.close()
    return findings(config, "office", "tilt", motor.sightings)


def paste(text, printed):
    def merge(table, keys):
        for key, value in keys.items():
            if isinstance(value, dict) and key != "tilt":
                merge(table.setdefault(key, {}), value)
            else:
                table[key] = value

    whole = tomllib.loads(SITE + text)
    for line in printed:
        if line.endswith("]:"):
            table = whole
            for key in line[line.index("[") + 1 : -2].split("."):
                table = table[key]
        elif line.startswith("  "):
            merge(table, tomllib.loads(line))
    return parse_config(whole, Path("pasted.toml"))


def worst_miss(bench, config, true_angle):
    """From an unknown position, by way of a station's motor, to angles that are reached from both sides."""
    open_bench(bench, config)
    devices = build_hardware(config, {}, bench.sensors, bench.motors).units["office"]
    bench.run(0.1)
    motor, misses = build_station(config, "office", devices).devices.motors["tilt"], []
    for target in (12, 47, 101, 160, 133, 68, 25):
        assert bench.move(motor, target).fault is None
        misses.append(abs(true_angle() - target))
    return max(misses)


@pytest.mark.parametrize(
    ("bend", "configured", "degrees", "noise"),
    [
        (crank, None, 0.5, 0.0),
        (crank, None, -0.5, 0.3),
        (drum, None, 0.5, 0.0),
        (drum, points_of(crank), 0.5, 0.0),
        (crank, points_of(drum), 0.5, 0.0),
    ],
    ids=["crank", "reversed and noisy", "short of the limits", "over another table", "over a narrower table"],
)
def test_a_stepper_with_backlash_and_wrong_gearing(bench, bend, configured, degrees, noise):
    shaft = bench.stepper_shaft(20, backlash=2, degrees=degrees)
    text = unit_behind(configured, STEPPER.replace("gear = 5", "gear = 1.25") + LIMITS)
    # A reversed motor meets a switch that the guard takes for the other, so it is kept off them.
    # The switch's true angle then stays 0.5° wrong, which adds to the noise and to steps of 0.5°.
    moves = [-24, *[12] * 12, -16, -24, -24, -24] if degrees > 0 else [16, *[-12] * 11, 16, 24, 24, 24]
    printed = jog(bench, text, moves, lambda: bend(shaft.angle), noise)
    config = paste(text, printed)
    assert config.units["office"].hardware.motors["tilt"].backlash == pytest.approx(2, abs=0.5)
    assert worst_miss(bench, config, lambda: bend(shaft.angle)) < (0.7 if degrees > 0 else 1.5), printed


def test_a_timed_motor_that_is_faster_down_than_configured(bench):
    shaft = bench.relay_shaft(0, pace=0.9)
    text = unit_behind(None, RELAYS.replace("down_time = 16", "down_time = 20") + "end_stop = true")
    printed = jog(bench, text, [0, *[15] * 12, -30, -30, -30], lambda: crank(shaft.angle))
    assert worst_miss(bench, paste(text, printed), lambda: crank(shaft.angle)) < 0.7, printed


@pytest.mark.parametrize("on_the_load", [False, True])
def test_an_encoder_needs_a_table_only_before_the_linkage(bench, on_the_load):
    shaft = bench.relay_shaft(20)
    bench.i2c.chips[0x36] = As5600Model(lambda: 40 - (crank(shaft.angle) if on_the_load else shaft.angle))
    text = unit_behind(None, RELAYS + "encoder.at_min = 200\ntolerance = 0.3")
    printed = jog(bench, text, [-18, *THERE_AND_BACK[1:]], lambda: crank(shaft.angle))
    assert any("points" in line for line in printed) != on_the_load
    assert worst_miss(bench, paste(text, printed), lambda: crank(shaft.angle)) < 0.8, printed


def test_a_servo_on_a_crank(bench):
    chip, pulse = Pca9685Model(), [1500]
    bench.i2c.chips[0x40] = chip

    def true_angle():
        return crank((2400 - pulse[0]) / 10)

    settle = bench.settle

    def settle_and_watch(motor):
        def is_done():
            pulse[0] = chip.microseconds(0) or pulse[0]
            return not motor.status().moving

        bench.run(100, is_done)
        return settle(motor)

    bench.settle = settle_and_watch
    text = unit_behind(None, "servo.channel = 0")
    printed = jog(bench, text, [0, *[30] * 5, *[-28] * 10], true_angle)
    assert worst_miss(bench, paste(text, printed), true_angle) < 1, printed


@pytest.mark.parametrize("configured", [None, points_of(crank)], ids=["no table", "a stale table"])
def test_backlash_and_whole_degrees_are_not_taken_for_a_bend(bench, configured):
    shaft = bench.stepper_shaft(20, backlash=4, degrees=0.5)
    text = unit_behind(configured, STEPPER.replace("gear = 5", "gear = 1") + LIMITS)
    printed = jog(bench, text, [0, *THERE_AND_BACK], lambda: round(shaft.angle))
    config = paste(text, printed)
    assert config.units["office"].axes.tilt.points is None
    assert worst_miss(bench, config, lambda: shaft.angle) < 0.7, printed


def test_a_reversal_within_the_backlash_does_not_bend_the_table(bench):
    shaft = bench.stepper_shaft(20, backlash=4, degrees=0.5)
    text = unit_behind(None, STEPPER.replace("gear = 5", "gear = 1") + LIMITS)
    printed = jog(bench, text, [-30, *[15] * 11, -1, -20, -30, 1, -30], lambda: crank(shaft.angle))
    assert worst_miss(bench, paste(text, printed), lambda: crank(shaft.angle)) < 0.7, printed


def test_one_sweep_up_from_the_switch_gives_a_table_and_no_backlash(bench):
    shaft = bench.stepper_shaft(20, degrees=0.5)
    text = unit_behind(None, STEPPER.replace("gear = 5", "gear = 1") + LIMITS)
    printed = jog(bench, text, [-30, *[28] * 6], lambda: crank(shaft.angle))
    assert not any(line.startswith("  backlash") for line in printed)
    assert worst_miss(bench, paste(text, printed), lambda: crank(shaft.angle)) < 1, printed


def test_a_table_that_hangs_on_an_unmeasured_switch_says_so(bench):
    shaft = bench.stepper_shaft(20, degrees=0.5)
    text = unit_behind(None, STEPPER.replace("gear = 5", "gear = 1") + LIMITS)
    printed = jog(bench, text, [25] * 5, lambda: crank(shaft.angle))
    assert "counts from limit_min, which you did not measure. If it is not at -2" in "".join(printed)


def test_a_mistyped_measurement_gives_no_config(bench):
    bench.stepper_shaft(20, degrees=0.5)
    typed = iter([40, 60, 18, 100, 120, 140])
    text = unit_behind(None, STEPPER.replace("gear = 5", "gear = 1") + LIMITS)
    (printed,) = jog(bench, text, [20] * 6, lambda: next(typed))
    assert printed.startswith("No config fits these measurements")
