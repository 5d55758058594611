"""RPi.GPIO refuses to be imported off a Pi, so here gpiozero's back end runs on a record of its calls."""

import sys
from unittest.mock import MagicMock, call

from gpiozero.pins import local

from sunslat_hardware.board import Board
from sunslat_hardware.gpio import Output


def test_an_output_starts_off_never_floats_and_is_left_off(tmp_path, monkeypatch):
    (tmp_path / "proc/device-tree").mkdir(parents=True)
    (tmp_path / "proc/device-tree/model").write_text("Raspberry Pi 4 Model B Rev 1.4\0")
    gpio = MagicMock()
    monkeypatch.setitem(sys.modules, "RPi", MagicMock(GPIO=gpio))
    monkeypatch.setattr(local, "get_pi_revision", lambda: 0xC03114)
    monkeypatch.setattr(local.LocalPiFactory, "pins", {})
    board = Board("rpigpio", tmp_path)
    board.factory()
    gpio.reset_mock()

    Output(board.pin(6), active_high=False).set(True)
    board.factory().close()
    assert gpio.mock_calls == [
        call.setup(6, gpio.OUT, initial=1),
        call.output(6, False),
        call.output(6, True),
    ]
