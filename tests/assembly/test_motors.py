import subprocess
import sys

import pytest
from pytest import approx

from sunslat.assembly.motors import Motors
from sunslat.assembly.sensors import Sensors
from sunslat_hardware.models.board import ModelBoard
from support.configs import SITE, blind, config_of
from support.model_bench import RELAYS, STEPPER, unit_with


@pytest.mark.parametrize(
    "keys",
    [STEPPER + "end_stop = true", RELAYS + "end_stop = true", "servo.channel = 0"],
    ids=["stepper", "dc", "servo"],
)
def test_a_table_and_its_drive_agree_on_the_time_that_counts_against_max_run(keys, tmp_path):
    config = config_of(SITE + unit_with(keys))
    unit, board = config.units["office"], ModelBoard(tmp_path)
    table, span = unit.hardware.motors["tilt"], unit.axes.build()["tilt"]
    drive = Motors(Sensors(board, config.wiring), 1).axis("tilt", table, span, None).guard.drive
    board.close()
    ramps = drive.seconds(0) if drive.exact else 0
    assert table.kind.run_time(span, 123) == approx(drive.seconds(123) - ramps)


def test_a_simulated_config_loads_no_driver_and_no_motion(tmp_path):
    (tmp_path / "sunslat.toml").write_text(SITE + blind())
    code = """
import pathlib, sys, sunslat.service.daemon
from sunslat.assembly.devices import open_hardware
from sunslat.config.load import load_config
with open_hardware(load_config(pathlib.Path(sys.argv[1])), {}):
    print(*sys.modules)
"""
    loaded = subprocess.check_output([sys.executable, "-c", code, tmp_path / "sunslat.toml"], text=True)
    heavy = ("gpiozero", "smbus2", "motion.guard", "motion.stepper", "chips.ina2xx", "chips.ads1115")
    assert [name for name in loaded.split() if name.endswith(heavy)] == []
