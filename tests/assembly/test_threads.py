"""The drivers on their own threads, as the daemon opens them."""

import json
import sys
import threading

import pytest

from sunslat.assembly import devices
from sunslat.errors import InputError
from sunslat_hardware import off
from sunslat_hardware.board import Board
from sunslat_hardware.models.board import ModelBoard
from sunslat_hardware.models.i2c import Ina226Model, Pca9685Model
from support.configs import SITE, config_of
from support.model_bench import NO_MOTOR, RELAYS, STEPPER, unit_with
from support.tools import until

QUICK = "end_stop = true\ndead_time = 0.05\n"
SERVO = unit_with("servo = { channel = 2, address = 0x41 }\nhold = true\ndead_time = 0.05", name="servo")
AT_ZERO = {name: {"tilt": 0.0} for name in ("office", "servo", "stepper")}


@pytest.fixture
def board(tmp_path, monkeypatch):
    board = ModelBoard(tmp_path)
    board.i2c[1].chips.update({0x40: Ina226Model(lambda: (12, 0.01)), 0x41: Pca9685Model()})
    monkeypatch.setattr(devices, "this_board", lambda pin_factory: board)
    yield board
    board.close()


def test_motors_run_and_stop_while_a_bus_hangs_and_nobody_calls_them(board):
    config = config_of(
        SITE + unit_with(RELAYS.replace("1.2", "0") + QUICK) + '[units.office.hardware.pv]\nchip = "ina226"'
    )
    hanging, released = threading.Event(), threading.Event()
    with devices.open_hardware(config, AT_ZERO) as hardware:
        office, edges = hardware.units["office"], []
        board.i2c[1].before = lambda address: (hanging.set(), released.wait())
        assert hanging.wait(40)
        board.pin(23).watchers.append(lambda: edges.append(board.pin(23).driven(False)))
        office.motors["tilt"].move_to(1)
        until(lambda: True in edges and not edges[-1], "the relay to close and open by itself")
        office.motors["tilt"].move_to(170)
        until(lambda: board.pin(23).driven(False))
        office.motors["tilt"].stop()
        assert board.pin(23).driven(True)
    released.set()


def test_leaving_by_an_exception_switches_every_motor_off_and_ends_the_threads(board):
    config = config_of(
        SITE
        + unit_with(RELAYS + QUICK)
        + SERVO
        + unit_with(STEPPER + QUICK, "stepper")
        + "[hardware]\nmax_running = 3"
    )
    pca, before = board.i2c[1].chips[0x41], set(threading.enumerate())
    with pytest.raises(KeyError), devices.open_hardware(config, AT_ZERO) as hardware:
        for unit in hardware.units.values():
            unit.motors["tilt"].move_to(170)
        until(lambda: board.pin(23).driven(False) and board.pin(6).driven(False) and pca.microseconds(2))
        raise KeyError
    assert all(board.pin(number).driven(True) for number in (6, 23, 24))
    assert pca.microseconds(2) is None
    until(lambda: set(threading.enumerate()) <= before)


def test_after_a_kill_the_recorded_outputs_are_switched_off_even_if_one_fails(board, tmp_path, monkeypatch):
    monkeypatch.setenv("RUNTIME_DIRECTORY", str(tmp_path))
    dead = unit_with("servo = { channel = 0, address = 0x42 }", name="dead")
    with devices.open_hardware(config_of(SITE + dead + unit_with(RELAYS + QUICK) + SERVO), {}):
        assert json.loads((tmp_path / "outputs.json").read_text())["pins"] == [[23, False], [24, False]]
    pca = board.i2c[1].chips[0x41]
    board.pin(23).state = False
    pca.write(0, b"\x20")
    pca.write(14, bytes([0, 0, 0x33, 0x01]))
    assert pca.microseconds(2)

    monkeypatch.setattr(off, "Board", lambda pin_factory: board)
    monkeypatch.setattr(sys, "argv", ["sunslat-motors-off", str(tmp_path / "outputs.json")])
    with pytest.raises(SystemExit, match="0x42 channel 0 could not be switched off"):
        off.main()
    assert board.pin(23).driven(True)
    assert pca.microseconds(2) is None


def test_an_axis_that_cannot_move_needs_no_motor(board):
    text = "[units.office]\naxes.tilt = { min = 30, max = 30 }\nhardware.pv.chip = 'ina226'"
    with devices.open_hardware(config_of(SITE + text), {}) as hardware:
        assert hardware.units["office"].motors["tilt"].status().position == 30


def test_off_a_pi_real_motors_are_refused_plainly(tmp_path, monkeypatch):
    monkeypatch.setattr(devices, "this_board", lambda pin_factory: Board(root=tmp_path))
    config = config_of(SITE + unit_with(RELAYS + QUICK))
    with pytest.raises(InputError, match="not a Raspberry Pi"), devices.open_hardware(config, {}):
        pass


def test_a_unit_cannot_be_both_real_and_simulated():
    with pytest.raises(InputError, match="remove one"):
        config_of(SITE + NO_MOTOR + "hardware = {}\nsimulated = {}")


def test_rpi_gpio_is_refused_on_a_pi_5(tmp_path):
    (tmp_path / "proc/device-tree").mkdir(parents=True)
    (tmp_path / "proc/device-tree/model").write_text("Raspberry Pi 5 Model B Rev 1.0\0")
    with pytest.raises(Exception, match='pin_factory = "lgpio"'):
        Board("rpigpio", tmp_path).pin(17)
