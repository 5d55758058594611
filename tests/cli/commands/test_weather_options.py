"""Every way in to a weather file reads it as the user describes it."""

import json
from datetime import UTC, datetime

import pytest

from sunslat.cli.demo.config import demo_config
from sunslat.cli.options.weather_file import weather_options, with_weather
from sunslat.config.load import load_config
from sunslat.errors import InputError
from sunslat.service.clock import build_clock
from sunslat.simulation.rig import build_sky
from support.cli import call

CONFIG = """
[site]
latitude = 48.2
longitude = 16.4
timezone = "Europe/Vienna"
[units.wall]
azimuth = 90
strategy = "fixed"
frame = { width = 1, height = 1 }
elements = { rows = 1, columns = 1 }
cells = { count = 1, preset = "silicon" }
"""
KEYS = """
[simulation]
weather = "logger.csv"
weather_columns = { time = "When", dni = "Sun, direct", dhi = 3 }
weather_zone = "UTC"
weather_stamps = "end"
weather_shift = 2
"""
OPTIONS = ["--weather-columns", "time=When,dni=Sun, direct,dhi=3", "--weather-zone", "UTC"]
OPTIONS += ["--weather-stamps", "end", "--weather-shift", "2"]
FIRST = datetime(2023, 7, 10, 7, 1, tzinfo=UTC).timestamp()


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "bare.toml").write_text(CONFIG)
    (tmp_path / "keys.toml").write_text(CONFIG + KEYS)
    (tmp_path / "logger.csv").write_text(
        "When;Sun, direct;Sky\n2023-07-10 07:00;700;90\n2023-07-10 07:02;600;80"
    )
    (tmp_path / "tidy.csv").write_text("time,dni,dhi\n2023-07-10T07:01Z,700,90\n2023-07-10T07:03Z,600,80")


@pytest.mark.parametrize("command", [["simulate"], ["replay"], ["design"], ["compare", "--no-report"]])
def test_options_and_keys_give_what_a_tidy_file_gives(command):
    def units(config, *more):
        return json.loads(call(*command, "--json", "-c", config, "--weather", *more).stdout)["units"]

    # The keys describe the config's own file, and no other.
    tidy = units("keys.toml", "tidy.csv")
    assert units("bare.toml", "logger.csv", *OPTIONS) == units("keys.toml", "logger.csv") == tidy


def test_the_daemon_and_the_demo_follow_them(tmp_path):
    config = load_config(tmp_path / "keys.toml")
    options = weather_options([OPTIONS[1]], "UTC", "end", 2)
    demo, _ = demo_config(tmp_path / "bare.toml", tmp_path / "logger.csv", None, tmp_path, options)
    assert build_sky(config)(FIRST + 60).dni == build_sky(demo)(FIRST + 60).dni == 650
    assert build_clock(config)._start == FIRST
    assert json.loads(call("check", "--json", "-c", "keys.toml").stdout)["simulation"]["weather_shift"] == 2


def test_an_option_or_key_without_a_file_is_refused(tmp_path):
    with pytest.raises(InputError, match="--weather-shift goes with --weather FILE"):
        with_weather(load_config(tmp_path / "bare.toml").simulation, None, {"shift": 30})
    (tmp_path / "bare.toml").write_text(CONFIG + "[simulation]\nweather_shift = 30")
    with pytest.raises(InputError, match=r"simulation\.weather_shift: it describes the file"):
        load_config(tmp_path / "bare.toml")
