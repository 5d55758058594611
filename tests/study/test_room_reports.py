"""What `simulate` and `compare` say about a room."""

import csv
from html import escape

import pytest

from sunslat.errors import InputError
from support.studies import SLATS, run, steady_weather

BLIND = SLATS + "axes = { tilt = { min = 0, max = 170 }, lift = { min = 0, max = 100 } }\n"
ORDINARY = BLIND.replace("{ count = 4 }", "false")
# The weather covers a Monday and a Tuesday, so lights that ignore daylight burn 2 kWh.
LIGHTS_ON = 'room = { name = "hall", lighting = { watts = 100, control = "on" } }\n'
TWO_WINDOWS = BLIND + LIGHTS_ON + BLIND.replace("office", "west") + 'azimuth = 270\nroom.name = "hall"\n'


def simulate(folder, units, *options, **weather):
    return run(folder, "simulate", units, "--json", *options, weather=steady_weather(**weather))["units"]


def column(folder, name):
    return [float(row[name] or 0) for row in csv.DictReader((folder / "hours.csv").read_text().splitlines())]


@pytest.mark.parametrize("only", [(), ("--unit", "west")])
def test_a_shared_room_is_counted_once_with_the_yield_of_all_its_windows(tmp_path, only):
    made = sum(unit["energy_kwh"] for unit in simulate(tmp_path, TWO_WINDOWS).values())
    units = simulate(tmp_path, TWO_WINDOWS, "--hourly", tmp_path / "hours.csv", *only)
    (room,) = [unit["room"] for unit in units.values() if unit["room"]]
    assert (room["lighting_kwh"], room["occupied_hours"], room["estimate"]) == (pytest.approx(2), 20, True)
    assert room["net_kwh"] == pytest.approx(2 + room["heating_kwh"] + room["cooling_kwh"] - made)
    months = [month["room"] for unit in units.values() for month in unit["months"] if month["room"]]
    assert sum(month["net_kwh"] for month in months) == pytest.approx(room["net_kwh"])
    assert sum(column(tmp_path, "est_net_wh")) == pytest.approx(1000 * room["net_kwh"], rel=1e-4)


def test_compare_and_simulate_agree_on_the_second_window_of_a_room(tmp_path):
    units = TWO_WINDOWS.replace(', control = "on"', "").replace("optics", 'strategy = "whole-room"\noptics')
    options = ["--unit", "west", "--strategy", "whole-room", "--layout", "horizontal-stripes", "--no-report"]
    found = run(tmp_path, "compare", units, "--json", *options, weather=steady_weather())
    (variant,), alone = found["units"]["west"]["variants"], simulate(tmp_path, units)
    assert variant["room"]["net_kwh"] == pytest.approx(alone["office"]["room"]["net_kwh"])
    assert variant["openness"] == alone["west"]["openness"] != alone["office"]["openness"]


def test_glare_counts_only_while_somebody_is_there(tmp_path):
    # The sun shines from 10 to 16 by the site's clock.
    units = BLIND + 'rest = { tilt = 120 }\nroom.occupied = { days = ["tue"], hours = ["08:00", "13:00"] }\n'
    assert simulate(tmp_path, units, "--strategy", "fixed")["office"]["glare_hours"] == 3


def test_an_ordinary_blind_reports_its_room_and_no_power(tmp_path):
    units, hours = ORDINARY + LIGHTS_ON, ("--hourly", tmp_path / "hours.csv")
    printed = run(tmp_path, "simulate", units, *hours, weather=steady_weather())
    assert "estimated kWh" in printed
    assert not any(word in printed for word in ("efficiency", "cells", "nan"))
    assert column(tmp_path, "energy_wh") == [0] * 48
    assert simulate(tmp_path, units)["office"]["energy_kwh"] is None
    with pytest.raises(InputError, match="slats needs a unit with a wall, cells"):
        run(tmp_path, "design", units, "slats", "--clear-sky", "hottel")


def test_compare_tries_whole_room_and_ranks_by_the_net(tmp_path):
    units, page = ORDINARY + "room.gains = 220\n", tmp_path / "report.html"
    options = ["--json", "--report", page, "--lift-joules", 3600]
    found = run(tmp_path, "compare", units, *options, weather=steady_weather(dni=0))["units"]["office"]
    by_name = {variant["strategy"]: variant for variant in found["variants"]}
    steered = by_name["whole-room"]
    alone = simulate(tmp_path, units, "--strategy", "whole-room", dni=0)["office"]
    assert steered["room"]["net_kwh"] == alone["room"]["net_kwh"] < by_name["shade-free"]["room"]["net_kwh"]
    assert found["verdict"]["moving"]["strategy"] == "whole-room"
    assert steered["lift_moves"] > 0
    assert steered["running"]["moves_kwh"] == pytest.approx(0.001 * steered["lift_moves"], rel=0.02)
    html = page.read_text(encoding="utf-8")
    assert "The room's electricity" in html
    assert escape(found["verdict"]["text"].partition(". ")[0]) in html
    assert "Current and voltage" not in html
