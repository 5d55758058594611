import io
import re
import sys

import pytest
import typer

from sunslat.cli import installer
from sunslat.cli.commands import init
from sunslat.cli.wizard.devices import COVERS, METERS
from sunslat.config.load import load_config
from sunslat.errors import InputError
from support.cli import call
from support.cover_models import MODELS
from support.tools import ROOT

PLACE = {"latitude": "52.5", "longitude": "13.4", "timezone": "Europe/Berlin"}
SHELLY = {"cover": "shelly", "topic": "shelly-office"}
ENTITY = {"cover": "homeassistant", "entity": "cover.office"}


@pytest.fixture
def terminal(monkeypatch):
    """Takes the lines that are typed. Returns the questions that are asked with their echo off."""

    def type_in(*lines):
        stdin, left, hidden = io.StringIO(), list(lines), []
        stdin.isatty = lambda: True

        def prompt(question, default, hide_input=False, **options):
            hidden.extend([question] * hide_input)
            return left.pop(0) or default

        monkeypatch.setattr(sys, "stdin", stdin)
        monkeypatch.setattr(typer, "prompt", prompt)
        return hidden

    return type_in


@pytest.mark.parametrize(
    ("keys", "axes", "one_motor", "has_cells"),
    [
        ({}, ["tilt"], True, True),
        ({"lift": "one-motor", "cells": "no", "count": "18"}, ["tilt", "lift"], True, False),
        ({"lift": "two-motors"}, ["tilt", "lift"], False, True),
        ({"template": "roller"}, ["lift"], True, False),
        ({"template": "louvers"}, ["yaw"], True, True),
    ],
)
@pytest.mark.parametrize("kind", COVERS)
def test_each_cover_gives_a_short_config_with_no_warning_and_no_pins(
    path, kind, keys, axes, one_motor, has_cells
):
    address = {"entity" if kind == "homeassistant" else "topic": MODELS[kind].name}
    if not one_motor and kind in ("shelly", "tasmota"):
        with pytest.raises(InputError, match=r"--lift: 'two-motors' is not one of no, one-motor$"):
            init.command(path, cover=kind, **address, **keys, **PLACE)
        return
    init.command(path, cover=kind, **address, **keys, **PLACE)
    config = load_config(path)
    unit = config.units["office"]
    assert (unit.cover.type, unit.cover.address, unit.hardware) == (kind, MODELS[kind].name, None)
    assert (list(unit.cover_parts()), unit.cover.one_motor, unit.has_cells) == (axes, one_motor, has_cells)
    assert config.mqtt.enabled == (kind != "homeassistant")
    assert config.warnings() == []
    assert len(path.read_text(encoding="utf-8").splitlines()) < 40


METER_CASES = {
    "opendtu": ("solar/1161/2", "solar/1161/2/power", "solar/1161/status/limit_relative"),
    "ahoy": ("inverter/roof/ch2", "inverter/roof/ch2/P_DC", "inverter/roof/ch0/active_PowerLimit"),
    "shelly": ("pm/status/pm1:0", "apower of the topic pm/status/pm1:0", None),
    "mqtt": ('pv/{"a"}', 'pv/{"a"}', None),
    "homeassistant": ("sensor.pv", "the entity sensor.pv", None),
    "vedirect": ("/dev/ttyUSB0", "/dev/ttyUSB0", None),
}


@pytest.mark.parametrize("drive", [SHELLY, {"motor": "stepper"}])
@pytest.mark.parametrize("kind", METERS)
def test_each_meter_gets_its_devices_topics(path, kind, drive):
    address, power, limit = METER_CASES[kind]
    init.command(path, meter=kind, meter_at=address, **drive, **PLACE)
    meter = load_config(path).units["office"].meter
    assert (meter.port or meter.power.origin).endswith(power)
    assert (meter.limit and meter.limit.topic) == limit


def test_the_prompts_for_a_motor_on_pins_are_as_they_were(path, terminal):
    terminal("blind", "stepper", "52.5", "13.4", "Europe/Berlin", "den", "170", "1", "2", "40", "broker.lan")
    init.command(path)
    config = load_config(path)
    assert (config.mqtt.host, config.units["den"].elements.rows) == ("broker.lan", 40)


def test_in_a_terminal_it_asks_for_devices_and_keeps_their_secrets_private(path, terminal, capsys):
    hidden = terminal(
        *("", "zigbee2mqtt", "", "", "", "", "", ""),
        *("office", "zigbee2mqtt/office", "one-motor", "homeassistant", "sensor.pv"),
        *("none", "broker.lan:1884", "me", "pass word ", "ha.lan", "eyJ-token"),
    )
    init.command(path, **PLACE)
    config, printed = load_config(path), capsys.readouterr().out
    assert (config.mqtt.port, config.mqtt.read_password()) == (1884, "pass word ")
    assert (config.homeassistant.url, config.homeassistant.read_token()) == (
        "http://ha.lan:8123",
        "eyJ-token",
    )
    assert len(hidden) == 2
    assert 'as in "zigbee2mqtt/office"' in printed
    assert "doctor --jog office.tilt" in printed
    shown = printed + path.read_text(encoding="utf-8") + call("check", "--config", path).stdout
    assert "eyJ" not in shown
    assert "pass word" not in shown
    assert {path.with_suffix(each).stat().st_mode & 0o777 for each in (".token", ".password")} == {0o600}
    installed = {file.path.name: file.mode for file in installer.config_files(path)}
    assert installed == {"sunslat.toml": 0o644, "sunslat.password": 0o640, "sunslat.token": 0o640}


def test_a_wrong_time_zone_or_name_is_asked_again_at_once(path, terminal, capsys):
    terminal("blind", "simulated", "Berlin", "Europe/Berlin", "bed #1", "bed 1", "", "", "", "", "")
    init.command(path, latitude="52.5", longitude="13.4")
    assert list(load_config(path).units) == ["bed 1"]
    printed = capsys.readouterr().out
    assert "'Berlin' is not a time zone; did you mean" in printed and "leave out / + #" in printed


@pytest.mark.parametrize(
    ("typed", "url"),
    [
        ("ha.lan/", "http://ha.lan:8123"),
        ("[::1]", "http://[::1]:8123"),
        ("ha.lan:80/lovelace", "http://ha.lan:80"),
        ("https://ha.lan/dashboard-home/0", "https://ha.lan"),
    ],
)
def test_an_address_may_be_copied_from_the_browser(path, typed, url):
    init.command(path, homeassistant=typed, **ENTITY, **PLACE)
    assert load_config(path).homeassistant.url == url


def test_a_token_comes_from_a_pipe_or_a_file_and_no_file_is_overwritten(path, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.StringIO("first\nsecond\n"))
    init.command(path, token_file="-", **ENTITY, **PLACE)
    path.unlink()
    with pytest.raises(InputError, match="exists"):
        init.command(path, token_file="-", **ENTITY, **PLACE)
    init.command(path, token_file=str(path.with_suffix(".token")), **ENTITY, **PLACE)
    assert load_config(path).homeassistant.read_token() == "first"


@pytest.mark.parametrize(
    ("answers", "expected"),
    [
        ({"cover": "shelly"}, "--topic is needed"),
        (SHELLY | {"topic": "shellies/#"}, "wildcards"),
        (SHELLY | {"motor": "servo"}, "either --motor or --cover"),
        (SHELLY | {"broker": "none"}, "through a broker"),
        (SHELLY | {"broker": "mqtt://me:eyJ@host"}, "HOST:PORT"),
        (SHELLY | {"broker": "host:99999"}, "HOST:PORT"),
        (SHELLY | {"password_file": "-"}, "needs --username"),
        (SHELLY | {"cells": "no", "meter": "mqtt"}, "--meter needs a unit with cells"),
        (SHELLY | {"meter": "opendtu", "meter_at": "solar/1161"}, "inverter's input"),
        (SHELLY | {"meter_at": "pv"}, "needs --meter"),
        (SHELLY | {"template": "roller", "cells": "yes"}, "roller never"),
        (ENTITY | {"entity": "light.office"}, "cover entity"),
        (ENTITY | {"token_file": "eyJ-the-token"}, "name a text file"),
        (ENTITY | {"homeassistant": "http://me:eyJ@ha"}, "leave out any user"),
        (ENTITY | {"token_file": "-", "longitude": "-13.4"}, "Nothing was written"),
        ({"lift": "one-motor"}, "--lift needs"),
        ({"topic": "x"}, "--topic needs"),
        ({"template": "roller"}, "--cover is needed"),
    ],
)
def test_a_bad_answer_is_explained_with_no_secret_and_leaves_no_file(path, monkeypatch, answers, expected):
    monkeypatch.setattr(sys, "stdin", io.StringIO("eyJ-piped\n"))
    with pytest.raises(InputError, match=expected) as raised:
        init.command(path, **PLACE | answers)
    assert "eyJ" not in str(raised.value)
    assert list(path.parent.glob("sunslat*")) == []


def test_the_owners_page_gives_configs_that_plan_and_install(path, monkeypatch):
    page = (ROOT / "docs/own-blind.md").read_text(encoding="utf-8").replace("\\\n", " ")
    lines = re.findall(r"(?m)^sunslat (init .*)", page)
    assert len(lines) == 2
    for index, line in enumerate(lines):
        monkeypatch.setattr(sys, "stdin", io.StringIO("secret\n"))
        config = ["--config", path.with_stem(f"owner{index}")]
        assert call(*line.split(), "--timezone", "Europe/Berlin", *config).stderr == ""
        assert "glare limit" in call("plan", "--time", "2025-03-21T13:00", *config).stdout
        (path.parent / f"root{index}").mkdir()
        assert call("install", "--root", path.parent / f"root{index}", *config).returncode == 0
