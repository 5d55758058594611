import itertools
import re
import tomllib
from dataclasses import replace

import pytest

from sunslat.errors import InputError
from sunslat.physics.sun import Site
from sunslat.physics.unit import AxisRange, Cells, Elements, Frame, Unit
from sunslat.study.climate import clear_year, from_weather
from sunslat.study.design import facade, slats
from sunslat.study.design.price import Prices, price
from sunslat.study.design.three_position import best_angles, misalignment, yield_of
from sunslat.study.year import rated_power
from sunslat.weather.read import read_weather
from support.configs import SITE, config_of
from support.studies import SLATS, TRACKER, run, steady_weather
from support.tools import data_file

HUANG = Unit(
    frame=Frame(1, 1, None),
    elements=Elements(1, 1, 1, 1),
    axes={"yaw": AxisRange(-90, 90)},
    cells=Cells(count=1),
    optics="isotropic",
)
TAIWAN = clear_year(Site(25, 0, sun_model="ashrae"), "hottel", 10).thinned(2000)
LIGHT = "irradiation_kwh_m2"


def test_the_search_finds_huangs_angles_and_no_nearby_ones_beat_them():
    best = best_angles(HUANG, TAIWAN, LIGHT)
    assert (best.slope, best.stop, best.switch) == pytest.approx((22, 50, 25), abs=3)
    assert 3.6 * best.tracking == pytest.approx(10289, rel=0.015)
    others = itertools.product((17, 28), (44, 58), (21, 30))
    assert best.tracking > max(yield_of(HUANG, angles, TAIWAN, LIGHT) for angles in others)


def test_a_crooked_mount_costs_what_huang_says():
    near, far = misalignment(HUANG, (22, 50, 25), TAIWAN, (15, 35), LIGHT)
    assert 0 < near < 0.02
    assert far == pytest.approx(0.05, abs=0.005)


def test_prices_follow_huangs_worked_example():
    found = price(200, 0.56, Prices())
    assert (found.extra_cost, found.rated_wp, found.total_cost) == pytest.approx((150, 312, 1150))
    assert (round(found.per_watt, 2), round(found.reduction, 3)) == (3.69, 0.263)
    assert round(price(200, 0.56, Prices(per_watt=3)).reduction, 3) == 0.199


def test_the_users_prices_and_the_printed_angles_are_the_ones_that_run(tmp_path):
    weather, prices = (
        steady_weather(days=1),
        ["--watts-peak", 400, "--price-per-watt", 1, "--extra-cost", 50],
    )
    report = run(tmp_path, "design", TRACKER, "three-position", "--json", *prices, weather=weather)
    best = report["units"]["roof"]["three_position"]
    assert best["price"]["tracker"]["total_cost"] == 400 + 50 + 0.5 * 300
    built = TRACKER.replace(
        "35", str(best["slope"])
    ) + "three_position = {{ stop = {stop}, switch = {switch} }}".format(**best)
    year = run(tmp_path, "simulate", built, "--json", "--strategy", "three-position", weather=weather)
    assert year["units"]["roof"]["energy_kwh"] == pytest.approx(best["energy_kwh"])


def test_the_printed_step_program_runs_as_it_is_pasted(tmp_path):
    string = TRACKER.replace("slope = 35", 'outer_axis = "tilt"') + "axes.tilt = { min = 0, max = 90 }\n"
    weather = steady_weather(dhi=400)
    printed = run(tmp_path, "design", string, "stepped", weather=weather)
    promised = run(tmp_path, "design", string, "stepped", "--json", weather=weather)["units"]["roof"][
        "stepped"
    ]
    pasted, default = (
        run(tmp_path, "simulate", units, "--json", "--strategy", "stepped", weather=weather)["units"]["roof"]
        for units in (string + printed[printed.index("[units.roof.stepped]") :], string)
    )
    assert pasted["energy_kwh"] == pytest.approx(promised["energy_kwh"])
    assert pasted["energy_kwh"] > default["energy_kwh"]  # So bright a sky favours a flatter slope.


def test_gaos_layouts_take_away_the_mismatch_and_the_leak_at_the_slats_ends(tmp_path):
    units = SLATS + "glare_limit = 5\n"
    answer = run(tmp_path, "design", units, "slats", "--json", weather=steady_weather(days=1))["units"][
        "office"
    ]["slats"]
    long_enough = answer["shadow_m"]["longest"]
    blank, extended = (
        next(t for t in answer[k] if t["value"] >= long_enough) for k in ("blank_ends", "extension")
    )
    assert answer["blank_ends"][0]["mismatch_loss"] > 0.02
    assert blank["mismatch_loss"] == pytest.approx(0, abs=1e-4)
    assert (answer["extension"][0]["glare_hours"] > 0, extended["glare_hours"]) == (True, 0)
    energies = [trial["energy_kwh"] for trial in answer["width_over_depth"]]
    assert energies == sorted(energies)  # Gao's Fig. 16


def test_resized_cells_keep_their_efficiency():
    unit = Unit()
    for built in (
        slats.with_blank_ends(unit, 0.2),
        slats.with_extension(unit, 0.2),
        slats.with_rows(unit, 7),
    ):
        assert rated_power(built) / built.pv_area == pytest.approx(rated_power(unit) / unit.pv_area, rel=1e-3)


def test_a_wall_under_cloud_gets_half_the_sky_and_half_the_ground():
    overcast = replace(
        TAIWAN,
        scene=replace(TAIWAN.scene, light=replace(TAIWAN.scene.light, dni=0 * TAIWAN.seconds, ghi=None)),
    )
    wall = facade.wall(overcast, 135)
    assert (wall.ideal, wall.isotropic) == pytest.approx((1, 0.5 + 0.2 / 2))


def test_torontos_facade_ratio_is_the_one_worked_out_independently():
    site = Site(43.67, -79.63)
    climate = from_weather("", site, read_weather(data_file("epw/toronto.epw"), site))
    assert facade.wall(climate, 180).ideal == pytest.approx(0.850, abs=0.002)


def test_every_topic_prints_for_people(tmp_path):
    printed = run(tmp_path, "design", SLATS + TRACKER, weather=steady_weather(days=1))
    for text in (
        "blank ends",
        "three_position = {",
        "price cut",
        "angles = [",
        "180° (this unit)",
        "roof: slats is left out, since it needs a wall",
    ):
        assert text in printed


@pytest.mark.parametrize(
    ("arguments", "light", "cause"),
    [
        (["stepped"], 100, "stepped needs a unit with no wall"),
        (["best"], 100, "'best' is not a topic"),
        (["--price-per-watt", "0"], 100, "at least 0.001"),
        ([], 0, "no daylight"),
    ],
)
def test_what_cannot_be_designed_is_refused(tmp_path, arguments, light, cause):
    with pytest.raises(InputError, match=cause):
        run(tmp_path, "design", SLATS, *arguments, weather=steady_weather(dni=light, dhi=light))


def pasted(config, block):
    """The config after a user has followed the block's first line."""
    advice, keys = block.split("\n", 1)
    if "at the end" in advice:
        return re.sub(r"(?m)^strategy = .*", 'strategy = "stepped"', config) + keys
    heading = re.search(r"\[.*?\]", advice)[0]
    kept = re.sub(rf"(?m)^({'|'.join(tomllib.loads(keys))}) = .*\n", "", config)
    return kept.replace(f"{heading}\n", f"{heading}\n{keys}")


@pytest.mark.parametrize(
    ("keys", "blocks"),
    [
        ('three_position = { by = "sensor" }\nstepped = { limit = 70 }\n', 2),
        ('outer_axis = "tilt"\naxes.tilt = { min = -5, max = 5 }\nstepped = { tilt = "yearly" }\n', 1),
    ],
)
def test_what_is_printed_can_be_pasted_and_suits_narrow_axes(tmp_path, keys, blocks):
    tracker = TRACKER.replace("-80, max = 80", "-30, max = 40") + keys
    printed = run(tmp_path, "design", tracker, weather=steady_weather(days=1))
    found = re.findall(r"(?ms)^# Paste.*?\n\n", printed)
    assert [config_of(SITE + pasted(tracker, block)).warnings() for block in found] == [[]] * blocks
    assert "±40°" in printed and "±45°" not in printed and "light on a wall" not in printed
