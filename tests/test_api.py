"""`import sunslat`, and the page that shows it."""

import contextlib
import io
import json
import re
import subprocess
import sys

import numpy as np
import pytest

import sunslat
from sunslat.physics.unit import AxisRange
from support.bench import ScriptedMotor
from support.cli import call
from support.configs import SITE, config_of
from support.tools import ROOT

PAGE = (ROOT / "docs/python.md").read_text(encoding="utf-8")
BLIND = str(ROOT / "config/venetian-blind.toml")


@pytest.fixture(scope="module")
def examples(tmp_path_factory):
    """The page's examples, run in order: the names that they leave, and what each printed and should have."""
    folder, names, outputs = tmp_path_factory.mktemp("examples"), {}, []
    (folder / "config").symlink_to(ROOT / "config")
    with contextlib.chdir(folder):
        for code, shown in re.findall(r"```python\n(.*?)```\s*```text\n(.*?)```", PAGE, re.S):
            with contextlib.redirect_stdout(io.StringIO()) as printed:
                exec(code, names)
            outputs.append((printed.getvalue(), shown))
    return names | {"folder": folder}, outputs


def test_the_examples_print_what_the_page_shows_and_agree_with_the_commands(examples):
    names, outputs = examples
    assert len(outputs) == PAGE.count("```python") == 4
    for printed, shown in outputs:
        assert printed == shown

    def office(*arguments):
        return json.loads(call(*arguments, "--config", BLIND, "--json").stdout)["units"]["office"]

    planned = office("plan", "--time", "2025-03-21T12:00", "--dni", "800", "--dhi", "100")
    assert planned["pose"]["tilt"] == pytest.approx(names["aimed"].pose["tilt"], abs=1e-3)
    replayed = office("replay", "--weather", str(names["folder"] / "morning.csv"))
    assert replayed["energy_wh"] == pytest.approx(names["report"]["energy_wh"], abs=1e-3)


def test_the_page_lists_just_what_the_package_offers():
    first_column = "".join(re.findall(r"^\| (`.*?) \|", PAGE, re.M))
    assert sorted(re.findall(r"`(\w+)[^`]*`", first_column)) == sorted(sunslat.__all__)
    assert [name for name in sunslat.__all__ if getattr(sunslat, name).__name__ != name] == []
    assert set(sunslat.__all__) <= set(dir(sunslat))


def test_type_checkers_are_told_the_same_names():
    source = (ROOT / "daemon/sunslat/__init__.py").read_text(encoding="utf-8")
    told = {name: module for module, name in re.findall(r"from (\S+) import (\w+) as \2", source)}
    assert told == {name: getattr(sunslat, name).__module__ for name in sunslat.__all__}


@pytest.mark.parametrize(
    ("name", "axes", "message"),
    [
        ("office", [], "no motor for tilt, lift"),
        ("office", ["tilt", "lift", "yaw"], "a motor for yaw, but"),
        ("ofice", [], "no unit 'ofice'; it has office"),
    ],
)
def test_a_station_that_does_not_fit_its_config_is_refused(name, axes, message):
    devices = sunslat.Devices({axis: ScriptedMotor() for axis in axes})
    with pytest.raises(sunslat.InputError, match=message):
        sunslat.build_station(sunslat.load_config(BLIND), name, devices)


@pytest.mark.parametrize(("name", "speed"), [("wind", 20), ("wind", None), ("wind", np.nan), ("wnd", 0)])
def test_a_station_of_ones_own_stows_unless_it_is_told_of_a_calm(name, speed):
    wind = 'protection.wind = { input = "wind", limit = 12, pose.tilt = 90 }'
    config = config_of(f'{SITE}[inputs.wind]\ntopic = "wind"\n[units.office]\n{wind}')
    motor = ScriptedMotor()
    station = sunslat.build_station(config, "office", sunslat.Devices({"tilt": motor}))
    for second in range(12):
        station.receive({name: sunslat.Signal(speed)})
        station.step(now := sunslat.Instant(1_742_554_800 + second, second))
        motor.run(1)
    assert (motor.position, station.snapshot(now).stowed) == (90, True)


def test_a_hand_built_policy_cannot_aim_beyond_the_axes():
    unit, site = sunslat.Unit(axes={"tilt": AxisRange(20, 80)}), sunslat.Site(55, 12)
    night_and_behind_the_wall = sunslat.Sun([-10, 10], [0, 20])
    scene = sunslat.Scene(site, 0, night_and_behind_the_wall, sunslat.Light(800, 100))
    assert sunslat.aim(unit, sunslat.Policy(), scene).pose["tilt"].tolist() == [20, 80]


def test_times_and_places_that_would_give_a_plausible_wrong_sun_are_refused():
    with pytest.raises(sunslat.InputError, match="Unix seconds"):
        sunslat.sun_position(sunslat.Site(55, 12), np.array(["2025-03-21T11:00"], "datetime64[ns]"))
    seconds = sunslat.sun_position(sunslat.Site(55, 12), np.datetime64("2025-03-21T11:00:00"))
    assert seconds.elevation == sunslat.sun_position(sunslat.Site(55, 12), 1_742_554_800).elevation
    with pytest.raises(sunslat.InputError, match="latitude is 152"):
        sunslat.sun_position(sunslat.Site(152, 4), 0)


def test_a_wrong_name_is_an_ordinary_import_error():
    with pytest.raises(ImportError, match="Blind"):
        from sunslat import Blind  # noqa: F401


@pytest.mark.parametrize(
    ("line", "unwanted"),
    [
        ("import sunslat", ["numpy", "pydantic", "sunslat.physics", "sunslat_hardware"]),
        ("from sunslat import aim, predict", ["pydantic", "sunslat.control", "sunslat.weather"]),
        ("import sunslat.cli.commands.run", ["pvlib", "sunslat.simulation.replay", "sunslat.study"]),
    ],
)
def test_only_what_is_used_is_imported(line, unwanted):
    code = f"{line}; import sys; print([name for name in {unwanted} if name in sys.modules])"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "[]\n"
