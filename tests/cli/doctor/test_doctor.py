import contextlib
import json
import re
import signal
import struct

import pytest
import typer
from pytest import approx

from sunslat.assembly import devices
from sunslat.assembly.motors import Motors
from sunslat.assembly.sensors import Sensors
from sunslat.cli.commands import doctor
from sunslat.cli.doctor import cover_jog, machine
from sunslat.cli.doctor import jog_dialog as jog
from sunslat.cli.doctor.calibration import suggest
from sunslat.cli.doctor.jog import Jog
from sunslat.errors import InputError
from sunslat.physics.frames import euler
from sunslat_hardware.board import Board
from sunslat_hardware.models.board import ModelBoard
from sunslat_hardware.models.i2c import As5600Model, Ina226Model, Pca9685Model
from sunslat_hardware.models.mechanics import Shaft, StepDirModel
from sunslat_hardware.models.spi import Mcp3x08Model
from support.configs import SITE, config_of
from support.model_bench import LIMITS, RELAYS, STEPPER, unit_with
from support.reference_build import reference_tables


@pytest.fixture
def pi(tmp_path, monkeypatch):
    """The reference build, with nothing wrong."""
    board = ModelBoard(tmp_path)
    for name in ("dev/i2c-1", "dev/spidev0.0", "boot/firmware/config.txt"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text("dtparam=strict_gpiod\n")
    Mcp3x08Model(board, lambda channel: 0.5 + channel / 2, bits=12)
    board.i2c[1].chips[0x40] = Ina226Model(lambda: (7.5, 0.01))
    board.pin(17).source = board.pin(27).source = lambda: False
    monkeypatch.setattr(devices, "this_board", lambda pin_factory: board)
    monkeypatch.setattr(machine, "service_is_running", lambda: False)
    monkeypatch.setattr(jog, "STATE", tmp_path / "service-state")
    monkeypatch.setattr(signal, "signal", lambda number, handler: None)
    yield board
    board.close()


@pytest.fixture
def examine(tmp_path, capsys):
    def examine(tables=None, mqtt="enabled = false"):
        path = tmp_path / "sunslat.toml"
        path.write_text(f"{SITE}[mqtt]\n{mqtt}\n{tables or reference_tables()}", encoding="utf-8")
        with contextlib.suppress(typer.Exit):
            doctor.command(path, as_json=True)
        return {each["subject"]: each for each in json.loads(capsys.readouterr().out)["findings"]}

    return examine


def test_a_sound_build_shows_its_readings_and_no_output_is_touched(pi, examine, broker):
    found = examine(mqtt=f"port = {broker.port}")
    assert {each["status"] for subject, each in found.items() if subject != "clock"} == {"ok"}
    assert found["office PV"]["detail"] == "7.50 V, 5.000 A"
    assert found["office sun sensor"]["detail"] == "220, 440, 660, 880 W/m²"
    assert found["office tilt limit_min"]["detail"] == "free"
    assert {pi.pin(number).function for number in (6, 20, 21)} == {"input"}


def test_each_failure_comes_with_its_mend(pi, examine, tmp_path, absent_broker):
    (tmp_path / "dev/spidev0.0").unlink()
    (tmp_path / "boot/firmware/config.txt").write_text("")
    del pi.i2c[1].chips[0x40]
    found = examine(reference_tables().replace("pin = 6", "pin = 16"), f"port = {absent_broker.port}")
    mends = {"/dev/spidev0.0": "do_spi", "office PV": "SDA", "broker": "mosquitto"}
    for subject, mend in (mends | {"GPIO 16": "gpio=16=op,dh", "outputs": "strict_gpiod"}).items():
        assert found[subject]["status"] == ("fail" if subject in mends else "warn")
        assert mend in found[subject]["mend"]
    with pytest.raises(typer.Exit) as ended:
        doctor.command(tmp_path / "sunslat.toml")
    assert ended.value.exit_code == 1


@pytest.mark.parametrize(
    ("pin", "active", "boot", "status", "advice"),
    [
        (6, "low", "", "ok", "10 kΩ pull-up from GPIO 6 to 3.3 V"),
        (23, "high", "", "ok", "10 kΩ pull-down from GPIO 23 to ground"),
        (
            6,
            "high",
            "",
            "warn",
            "pull-down from GPIO 6 to ground at the motor's driver, and add `gpio=6=op,dl`",
        ),
        (23, "low", "gpio=5,22-24=op,dh", "ok", "pull-up from GPIO 23"),
        (23, "low", "gpio=23=ip,pu", "ok", "pull-up from GPIO 23"),
        (23, "low", "gpio=23=op,dl", "warn", "gpio=23=op,dh"),
        (23, "low", "gpio=23=op,dh\ngpio=23=ip", "warn", "gpio=23=op,dh"),
        (23, "high", "gpio=23=np", "warn", "gpio=23=op,dl"),
        (3, "high", "gpio=3=op,dl", "warn", "another pin"),
        (14, "high", "enable_uart=1", "warn", "another pin"),
        (23, "low", "[cm4]\ngpio=23=op,dh", "warn", "gpio=23=op,dh"),
        (23, "low", "[cm4]\n[all]\ngpio=23=op,dh", "ok", "pull-up"),
    ],
)
def test_each_line_that_powers_a_motor_gets_its_resistor(pi, examine, pin, active, boot, status, advice):
    (pi.root / "boot/firmware/config.txt").write_text(boot)
    relays = f'dc = {{ power = {pin}, direction = 26, active = "{active}", up_time = 9 }}\nend_stop = true'
    found = examine(unit_with(relays))
    assert found[f"GPIO {pin}"]["status"] == status
    assert advice in found[f"GPIO {pin}"]["mend"]
    assert "GPIO 26" not in found


@pytest.mark.parametrize(
    ("boot", "keys", "mend"),
    [
        ("dtparam=strict_gpiod=0", "", "strict_gpiod"),
        ("dtparam=strict_gpiod", 'pin_factory = "rpigpio"', "lgpio"),
    ],
)
def test_outputs_that_would_outlast_a_kill_are_warned_of(pi, examine, boot, keys, mend):
    (pi.root / "boot/firmware/config.txt").write_text(boot)
    relays = 'dc = { power = 23, direction = 26, active = "high", up_time = 9 }\nend_stop = true'
    assert mend in examine(f"[hardware]\n{keys}\n{unit_with(relays)}")["outputs"]["mend"]


def cells(*numbers):
    return struct.pack(f">{len(numbers)}I", *numbers)


def enable_pwm(root, group):
    """As a pwm overlay leaves sysfs and the device tree, beside a group of pins that is not in use."""
    unused = {"phandle": cells(8), "brcm,pins": cells(12, 13), "brcm,function": cells(4)}
    tree = {"pwm": {"pinctrl-0": cells(7)}, "gpio/pwm_pins": {"phandle": cells(7), **group}, "gpio/x": unused}
    for node, properties in tree.items():
        (root / "proc/device-tree/soc" / node).mkdir(parents=True)
        for name, value in properties.items():
            (root / "proc/device-tree/soc" / node / name).write_bytes(value)
    device, chip = root / "sys/devices/fe20c000.pwm", root / "sys/class/pwm/pwmchip0"
    for folder in (device, chip):
        folder.mkdir(parents=True)
    (device / "of_node").symlink_to(root / "proc/device-tree/soc/pwm")
    (chip / "device").symlink_to(device)
    (chip / "export").touch()


@pytest.mark.parametrize(
    ("group", "working"),
    [
        (None, []),
        ({"brcm,pins": cells(13), "brcm,function": cells(4)}, [13]),  # What two `pwm` overlays leave.
        ({"brcm,pins": cells(18, 19), "brcm,function": cells(2, 2)}, []),
        ({"brcm,pins": cells(12, 13), "brcm,function": cells(4, 2)}, [12]),
        ({"brcm,pins": cells(12, 13), "brcm,function": cells(4)}, [12, 13]),
        ({"pins": b"gpio12\0gpio13\0", "function": b"pwm0\0"}, [12, 13]),
    ],
)
def test_two_servos_need_one_overlay_that_routes_both_pins(pi, examine, group, working):
    if group:
        enable_pwm(pi.root, group)
    found = examine(unit_with("servo.pin = 13") + unit_with("servo.pin = 12", name="hall"))
    for pin in (12, 13):
        finding = found[f"PWM on GPIO {pin}"]
        assert finding["status"] == ("ok" if pin in working else "fail")
        assert pin in working or "`dtoverlay=pwm-2chan,pin=12,func=4,pin2=13,func2=4`" in finding["mend"]


def test_one_servo_is_told_where_the_pwm_goes_instead(pi, examine):
    enable_pwm(pi.root, {"brcm,pins": cells(18), "brcm,function": cells(2)})
    finding = examine(unit_with("servo.pin = 19"))["PWM on GPIO 19"]
    assert finding["detail"] == "not routed: the PWM goes to GPIO 18"
    assert "`dtoverlay=pwm,pin=19,func=2`" in finding["mend"]


def test_off_a_pi_it_says_so_and_probes_no_chip(pi, examine, tmp_path, monkeypatch):
    monkeypatch.setattr(devices, "this_board", lambda pin_factory: Board(root=tmp_path))
    found = examine()
    assert "not a Raspberry Pi" in found["computer"]["detail"]
    assert found["chips"]["status"] == "skip"


def test_the_running_services_chips_and_motors_are_left_alone(pi, examine, monkeypatch):
    monkeypatch.setattr(machine, "service_is_running", lambda: True)
    assert "office PV" not in examine()
    with pytest.raises(InputError, match="systemctl stop"):
        jog.jog(config_of(SITE + reference_tables()), "office.tilt")


def test_a_jog_moves_only_as_told_and_finds_a_reversed_motor(pi, monkeypatch, capsys):
    shaft = Shaft(50, (0, 170))
    StepDirModel(shaft, pi.pin(20), pi.pin(21), lambda: pi.pin(6).driven(False), -0.2)
    lines = iter(["at 50", "5", "+500", "+1", "at 48", "done"])
    monkeypatch.setattr("builtins.input", lambda prompt: next(lines))
    jog.jog(config_of(SITE + unit_with(STEPPER + LIMITS + "dead_time = 0.05")), "office.tilt")
    assert shaft.angle == approx(48)
    assert pi.pin(6).driven(True)
    assert re.search(r"reverse = true\n  stepper.gear = 2.5\n", capsys.readouterr().out)


def calibrate(bench, keys, moves, true_angle):
    unit = config_of(SITE + unit_with(keys)).units["office"]
    table, span = unit.hardware.motors["tilt"], unit.axes.build()["tilt"]
    bench.sensors = Sensors(bench.board, config_of(SITE + unit_with(keys)).wiring)
    bench.motors = Motors(bench.sensors, 1)
    motor = Jog("office tilt", table, span, bench.sensors, bench.motors)
    for distance in moves:
        motor.move(distance, lambda: bench.settle(motor.axis))
        bench.run(0.2)
        motor.sight(true_angle())
    return {
        key: json.loads(value)
        for key, value in (line.split(" = ") for line in suggest(table, span, motor.sightings))
    }


def test_jogging_finds_gearing_backlash_and_the_place_of_a_limit_switch(bench):
    shaft = bench.stepper_shaft(20, backlash=2, degrees=0.125)
    found = calibrate(bench, STEPPER + LIMITS, [10, 20, -25, -30], lambda: shaft.angle)
    assert found == approx({"reverse": False, "stepper.gear": 4, "backlash": 2, "limit_min.at": -2}, abs=0.13)


def test_jogging_finds_both_travel_times_and_an_encoder_that_counts_down_through_zero(bench):
    shaft = bench.relay_shaft(20, pace=0.8)
    bench.i2c.chips[0x36] = As5600Model(lambda: 40 - shaft.angle)
    found = calibrate(bench, RELAYS + "encoder.at_min = 200", [10, 30, 30, -25], lambda: shaft.angle)
    times = {"dc.up_time": 17 / 0.8, "dc.down_time": 16 / 0.8}
    assert found == approx({"reverse": False, **times, "encoder.at_min": 40, "encoder.sweep": -170}, abs=0.5)


def test_jogging_finds_a_servos_pulses_beyond_the_configured_ones(bench):
    chip = bench.i2c.chips[0x40] = Pca9685Model()
    found = calibrate(bench, "servo.channel = 0", [30] * 5, lambda: (2400 - chip.microseconds(0)) / 10)
    assert (found["servo.pulse_min"], found["servo.pulse_max"]) == approx((2400, 700), abs=10)


def test_the_prompts_give_the_sense_in_which_the_model_rolls():
    _, _, right_edge_rises = euler(0, 0, 10)[:, 1] > 0
    sense = "grows anticlockwise" if right_edge_rises else "grows clockwise"
    assert sense in jog._AXIS_HELP["roll"]
    assert sense in cover_jog._ANGLES["roll"]
