"""A new kind of device is one file and one registry line, and needs no pins.

The files in new_kinds/ are put into a copy of the package, as a contributor would add them.
"""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from pytest import approx

from support.configs import NOON, SITE
from support.model_bench import unit_with
from support.tools import ROOT

MOTORS, SENSORS = "motors/table.py", "sensors/tables.py"
REGISTRATIONS = [
    # The registry, the line to go in front of, the new line, and what it imports.
    (MOTORS, "    stepper: ", "radio: RadioTable | None = None", "motors.radio import RadioTable"),
    (MOTORS, "    stepper: ", "winch: WinchTable | None = None", "motors.winch import WinchTable"),
    (MOTORS, "    encoder: ", "dial: DialTable | None = None", "sensors.dial import DialTable"),
    (SENSORS, "    anemometer: ", "file: FileTable | None = None", "sensors.textfile import FileTable"),
    (SENSORS, '    "ina219": ', '"meter": Meter(),', "sensors.meter import Meter"),
    (SENSORS, '    "pyramid": ', '"skycam": Skycam(),', "sensors.skycam import Skycam"),
    (SENSORS, '    "mcp3008": ', '"ladder": Ladder(),', "sensors.ladder import Ladder"),
]

RADIO = "radio = { channel = 3 }\n"
CONFIG = f"""{SITE}
[mqtt]
enabled = false
[hardware]
adcs.a.chip = "ladder"
inputs.wind.file.path = "wind.txt"
inputs.rain.analog = {{ adc = "a", channel = 2, scale = 10 }}
{unit_with(RADIO)}
[units.office.hardware.pv]
chip = "meter"
{unit_with("winch = {}", "hall")}dial.at_min = 0
dead_time = 0.05
[units.hall.hardware]
sun.type = "skycam"
cell_temperature.file.path = "wind.txt"
"""

RUN_STATIONS = f"""
import json, sys, time
from datetime import datetime
from pathlib import Path

from sunslat.assembly.devices import open_hardware
from sunslat.assembly.stations import build_station
from sunslat.config.load import load_config
from sunslat.control.instant import Instant
from sunslat_hardware.board import Board

for name in ("model", "factory", "pin", "registers", "spi_transfer"):
    delattr(Board, name)

config, noon = load_config(Path("sunslat.toml")), datetime.fromisoformat("{NOON}").timestamp()
with open_hardware(config, {{"office": {{"tilt": 0.0}}}}) as hardware:
    motors = {{name: unit.motors["tilt"] for name, unit in hardware.units.items()}}
    for name, unit in hardware.units.items():
        build_station(config, name, unit, strategy="perpendicular").step(Instant(noon, 0.0))
    while motors["hall"].status().moving:
        time.sleep(0.02)
    found = {{name: motor.status().position for name, motor in motors.items()}}
    found |= {{name: sensor.read() for name, sensor in hardware.inputs.items()}}
    found["volts"] = hardware.units["office"].pv.read().voltage_v
    found["top diode"] = hardware.units["hall"].sun.diodes.read().irradiance[2]
    found["cells"] = hardware.units["hall"].cell_temperature.read()
    stops = motors["office"].stops
found["stops on leaving"] = motors["office"].stops - stops
found["libraries"] = sorted({{"gpiozero", "lgpio", "RPi", "smbus2", "spidev"}} & set(sys.modules))
print(json.dumps(found))
"""


@pytest.fixture(scope="module")
def extended(tmp_path_factory):
    """The folder with the extended package."""
    folder = tmp_path_factory.mktemp("extended")
    devices = shutil.copytree(ROOT / "daemon/sunslat", folder / "sunslat") / "config/devices"
    shutil.copytree(Path(__file__).with_name("new_kinds"), devices, dirs_exist_ok=True)
    for registry, anchor, line, imported in REGISTRATIONS:
        text = (devices / registry).read_text(encoding="utf-8")
        assert text.count(anchor) == 1
        text = text.replace(anchor, f"    {line}\n{anchor}")
        text = text.replace("from sunslat.", f"from sunslat.config.devices.{imported}\nfrom sunslat.", 1)
        (devices / registry).write_text(text, encoding="utf-8")
    return folder


@pytest.fixture
def python(extended, tmp_path):
    (tmp_path / "wind.txt").write_text("4.5")
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join([str(extended), str(ROOT / "hardware")])}

    def run(*arguments, config=CONFIG):
        (tmp_path / "sunslat.toml").write_text(config, encoding="utf-8")
        command = [sys.executable, *arguments]
        return subprocess.run(
            command, cwd=tmp_path, env=environment, input="", capture_output=True, text=True, timeout=120
        )

    return run


def test_stations_run_on_them_without_the_board_or_its_libraries(python):
    done = python("-c", RUN_STATIONS)
    assert done.returncode == 0, done.stderr
    # At noon on the equinox the sun is about 35° high, and the slats face it.
    assert json.loads(done.stdout) == {
        "office": approx(35, abs=2),
        "hall": approx(35, abs=2),
        "wind": 4.5,
        "rain": 20,
        "volts": 12,
        "top diode": 800,
        "cells": 4.5,
        "stops on leaving": 1,
        "libraries": [],
    }


def test_the_doctor_reads_them_and_asks_for_no_wiring(python):
    config = CONFIG + '[hardware.inputs.gone]\nfile.path = "gone.txt"'
    done = python("-m", "sunslat", "doctor", "--json", config=config)
    found = {each.pop("subject"): each for each in json.loads(done.stdout)["findings"]}
    readings = {"office PV": "12.00 V, 2.000 A", "hall tilt feedback": "at 0.0", "wind": "4.5", "rain": "20"}
    readings |= {"hall sun sensor": "500, 500, 800, 200 W/m²", "hall cells": "4.5 °C"}
    assert {subject: found[subject]["detail"] for subject in readings} == readings
    assert found.keys() - readings.keys() == {"config", "computer", "clock", "broker", "gone"}
    assert found["computer"]["status"] == "ok"
    assert (found["gone"]["status"], found["gone"]["mend"]) == ("fail", None)


def test_a_motor_with_its_own_controller_is_not_jogged(python):
    done = python("-m", "sunslat", "doctor", "--jog", "office.tilt")
    assert (done.returncode, "positions itself" in done.stderr) == (2, True)


def test_init_offers_its_template_and_speaks_of_no_pins(python, tmp_path):
    options = ["--motor", "radio", "--latitude", "55", "--longitude", "12", "--timezone", "Europe/Copenhagen"]
    done = python("-m", "sunslat", "init", "--config", "new.toml", *options)
    assert done.returncode == 0, done.stderr
    said = done.stdout + (tmp_path / "new.toml").read_text(encoding="utf-8")
    assert "radio = { channel = 1 }" in said
    assert [word for word in ("pins", "GPIO", "jog") if word in said] == []


@pytest.mark.parametrize(
    ("text", "messages"),
    [
        (
            unit_with(RADIO + "limit_min.pin = 17", "a")
            + unit_with("winch = {}", "b")
            + unit_with("", "c")
            + unit_with(RADIO.replace("channel", "chanel"), "d")
            + "[units.d.hardware]\ncell_temperature.switch.pin = 5\nsun.channels = [0, 1, 2, 3]\n"
            + "[units.c.hardware]\ncell_temperature.file = { path = 'x', exclusiv = true }\n",
            [
                "a.hardware.motors.tilt.limit_min: a `radio` motor positions itself; remove this key",
                "add `limit_min`, `dial`, `encoder` or `potentiometer`",
                "exactly one of radio, winch, stepper, servo, dc",
                "radio.chanel: unknown key; did you mean `channel`?",
                "d.hardware.cell_temperature: the sensor `switch` gives no temperature",
                "d.hardware.sun.gain: missing; add it",
                "c.hardware.cell_temperature.file.exclusiv: unknown key; did you mean `exclusive`?",
            ],
        ),
        (
            unit_with(RADIO, axis="lift", span=(0, 100))
            + unit_with("winch = {}\nend_stop = true\nmax_run = 0.1", "b")
            + '[hardware]\nadcs.a.chip = "ladder"\ninputs.x.analog = { adc = "a", channel = 3, scale = 1 }\n'
            + "".join(f'inputs.{name}.file = {{ path = "wind.txt", exclusive = true }}\n' for name in "yz"),
            [
                "lift.radio.channel: cannot lift",
                "max_run: is shorter than a run from end to end",
                "has channels 0 to 2",
                "z.file.path: the file wind.txt is also used by hardware.inputs.y.file.path",
            ],
        ),
    ],
    ids=["within a table", "across tables"],
)
def test_check_knows_their_keys_and_claims(python, text, messages):
    errors = python("-m", "sunslat", "check", config=SITE + text).stderr
    assert [message for message in messages if message not in errors] == []
