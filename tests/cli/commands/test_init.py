import io
import re
import sys
import tomllib

import numpy as np
import pytest
import typer

from sunslat.cli.commands import init
from sunslat.cli.text.templates import MOTORS, PRODUCTS
from sunslat.config.load import load_config
from sunslat.errors import InputError
from sunslat.physics.strings import max_power
from sunslat.study.year import rated_power
from support.cli import call

PLACE = {"latitude": "-33,87", "longitude": "151.2", "timezone": "Australia/Sydney"}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "sunslat.toml"


@pytest.mark.parametrize("motor", MOTORS)
@pytest.mark.parametrize("template", PRODUCTS)
def test_every_template_is_valid_and_stays_so_with_its_sensors(path, template, motor):
    init.command(path, template, motor, **PLACE)
    config = load_config(path)
    assert (config.site.latitude, config.units["office"].azimuth) == (-33.87, 0)
    assert config.warnings() == []
    if motor != "simulated":
        path.write_text(
            re.sub(r"(?m)^# (?=\[|\w+ = )", "", path.read_text(encoding="utf-8")), encoding="utf-8"
        )
        assert load_config(path).units["office"].hardware.sun


@pytest.mark.parametrize(
    ("motor", "pins", "rail"),
    [
        ("stepper", [6], "3.3 V"),
        ("28byj-48", [22, 23, 24, 25], "ground"),
        ("relays", [5, 6], "3.3 V"),
        ("actuator", [23, 24], "ground"),
        ("servo", [], "3.3 V"),
    ],
)
def test_it_advises_a_resistor_on_each_line_that_powers_the_motor(path, capsys, motor, pins, rail):
    init.command(path, motor=motor, **PLACE)
    advised = re.findall(r"10 kΩ \S+ from GPIO (\d+) to (.*)", capsys.readouterr().out)
    assert advised == [(str(pin), rail) for pin in pins]
    assert re.search(f"10 kΩ from .* to {rail}", path.read_text(encoding="utf-8"))


def test_a_name_stays_text(path):
    name = 'Büro "2" {x}.[a]\\'
    init.command(path, motor="stepper", name=name, **PLACE)
    assert list(load_config(path).units) == [name]


def test_an_existing_file_is_never_touched(path):
    path.write_text("mine")
    with pytest.raises(InputError, match="exists"):
        init.command(path, **PLACE)
    assert path.read_text() == "mine"


@pytest.mark.parametrize(
    ("answers", "expected"),
    [
        ({"latitude": None}, "--latitude is needed"),
        ({"latitude": "nan"}, "not a number from -90 to 90"),
        ({"longitude": "-151.2"}, "sign is probably wrong"),
        ({"name": "a\nb"}, "cannot be printed"),
        ({"motor": "steper"}, "not one of"),
        ({"count": "0"}, "whole number"),
    ],
)
def test_a_bad_answer_is_explained_and_nothing_is_written(path, answers, expected):
    with pytest.raises(InputError, match=expected):
        init.command(path, **PLACE | answers)
    assert not path.exists()


def test_in_a_terminal_it_asks_again_after_a_slip(path, monkeypatch):
    terminal, answers = io.StringIO(), iter(["north", "55.8"])
    terminal.isatty = lambda: True
    monkeypatch.setattr(sys, "stdin", terminal)
    monkeypatch.setattr(typer, "prompt", lambda question, default: default or next(answers))
    init.command(path, longitude="12.5", timezone="Europe/Copenhagen")
    assert load_config(path).site.latitude == 55.8


@pytest.mark.parametrize("template", PRODUCTS)
def test_every_templates_cells_suit_their_area(path, template):
    init.command(path, template, "simulated", **PLACE)
    unit = load_config(path).units["office"].build_unit()
    rated = max_power(
        unit.cells, np.full((unit.elements.rows * unit.elements.columns, unit.cells.count), 1000.0), 25
    )
    assert 0.05 < rated.power_w / (1000 * unit.frame.width * unit.frame.height) < 0.25


@pytest.mark.parametrize(
    ("module", "watts", "count", "half_cut"),
    [
        ("cs5p-220m", 219.961, 96, False),
        ("Hanwha_Q_CELLS_Q_PEAK_DUO_G5_315", 315.208, 120, True),
        ("first solar FS-272", 72.653, 116, False),
    ],
)
def test_a_tracker_takes_whole_modules_from_the_cec_list(path, module, watts, count, half_cut):
    init.command(path, "tracker", module=module, count="2", width="4", **PLACE)
    config = load_config(path)
    unit = config.units["office"].build_unit()
    assert (rated_power(unit), unit.cells.count, unit.cells.half_cut) == (
        pytest.approx(2 * watts, rel=0.002),
        count,
        half_cut,
    )
    assert unit.elements.width < unit.pitch[0]
    assert config.warnings() == []


def test_slats_take_the_listed_modules_cells_at_their_own_size(path):
    init.command(path, module="Kaneka G-SA060", **PLACE)
    unit = load_config(path).units["office"].build_unit()
    assert rated_power(unit) / unit.pv_area == pytest.approx(60.3 / 0.95, rel=0.003)


@pytest.mark.parametrize(
    ("answers", "expected"),
    [
        ({"module": "canadian cs5p"}, r"fits \d+ modules(.|\n)*CS5P-2"),
        ({"module": "CS5P-221M"}, r"not in the CEC list.*The nearest are:(.|\n)*CS5P-220M"),
        ({"module": "CS5P-220M", "width": "1"}, "--width: '1' is not a number from 1.061"),
    ],
)
def test_a_module_that_is_not_found_or_does_not_fit_is_explained(path, answers, expected):
    with pytest.raises(InputError, match=expected):
        init.command(path, "tracker", **PLACE | answers)
    assert not path.exists()


def test_without_pvlib_the_list_is_said_to_be_missing(path, monkeypatch):
    monkeypatch.setattr("sunslat.cli.catalogue.find_spec", lambda name: None)
    with pytest.raises(InputError, match="`study` extra"):
        init.command(path, module="CS5P-220M", **PLACE)
    init.command(path, "tracker", **PLACE)


@pytest.mark.parametrize(
    ("layout", "strategy", "better"),
    [
        ("vertical-stripes", "shade-free", "perpendicular"),
        ("vertical-stripes", "perpendicular", None),
        ("horizontal-stripes", "perpendicular", "shade-free"),
        ("horizontal-stripes", "shade-free", None),
        ("horizontal-stripes", "fixed", None),
    ],
)
def test_init_and_check_name_a_strategy_that_suits_the_cells_much_better(
    path, capsys, layout, strategy, better
):
    init.command(path, layout=layout, **PLACE)
    assert ('strategy = "perpendicular" would yield' in capsys.readouterr().out) == (
        layout == "vertical-stripes"
    )
    path.write_text(path.read_text(encoding="utf-8").replace("shade-free", strategy), encoding="utf-8")
    checked = call("check", "--config", path).stdout
    assert re.findall(r'# hint: units.office: .*strategy = "(.*?)" would', checked) == [better] * bool(better)
    assert tomllib.loads(checked)["units"]["office"]["strategy"] == strategy
