import re
from dataclasses import replace
from importlib import import_module

import pytest

from sunslat.physics.datasheet import PRESETS, USUAL, fit, unmet
from sunslat.physics.sun import Site
from sunslat.study.climate import clear_year
from sunslat.study.totals import totals_of
from support.tools import ROOT, data_file


@pytest.fixture(autouse=True)
def importable(monkeypatch):
    monkeypatch.syspath_prepend(ROOT)


def test_each_table_is_rewritten_on_its_own_page_and_nothing_else_is(monkeypatch, tmp_path):
    validation = import_module("validation.__main__")
    before = {tmp_path / page.name: page.read_text(encoding="utf-8") for page in validation.PAGES}
    for page, text in before.items():
        page.write_text(text, encoding="utf-8")
    monkeypatch.setattr(validation, "PAGES", tuple(before))
    monkeypatch.setattr(validation, "TABLES", {name: name.upper for name in validation.TABLES})

    validation.main([])

    table = re.compile(r"(?s)<!-- ([\w-]+) -->\n(.*?)\n<!-- end -->")
    after = [page.read_text(encoding="utf-8") for page in before]
    assert sorted(table.findall("".join(after))) == sorted((name, name.upper()) for name in validation.TABLES)
    assert [table.sub("", text) for text in after] == [table.sub("", text) for text in before.values()]


@pytest.mark.parametrize("name", ["hong", "gao-angles"])
def test_the_page_holds_what_the_code_gives_today(name):
    validation = import_module("validation.__main__")
    assert validation.TABLES[name]() in validation.page_of(name).read_text(encoding="utf-8")


def test_gaos_four_methods_come_in_his_order_under_his_optics():
    gao, shanghai = import_module("validation.gao"), clear_year(Site(31.2, 121.3), "hottel", 60).thinned(150)
    sums = {
        name: totals_of(
            replace(unit, optics="ideal"), replace(gao.policy_for(unit, strategy), glare_limit=1), shanghai
        )
        for name, (unit, strategy) in gao.METHODS.items()
    }
    assert sorted(sums, key=lambda name: sums[name].energy_kwh)[2:] == ["1-DOF optimum", "VP-3-DOF"]
    assert sums["VP-3-DOF"].glare_hours == 0 < sums["1-DOF optimum"].glare_hours


@pytest.fixture
def modules():
    data_file("iv/mpert-matrices.csv")
    return import_module("validation.modules")


@pytest.mark.parametrize("name", ["modules", "presets", "planes"])
def test_the_page_holds_todays_comparison_with_measurements(modules, name):
    validation = import_module("validation.__main__")
    assert validation.TABLES[name]() in validation.page_of(name).read_text(encoding="utf-8")


@pytest.mark.parametrize("held_out", [False, True])
def test_the_more_a_datasheet_states_the_nearer_the_measured_power(modules, held_out):
    among = [module for module in modules.modules() if module.held_out == held_out]
    misses = [modules.mean_miss(among, lacking) for lacking in modules.STATED.values()]
    assert all(miss < most for miss, most in zip(misses, (4, 2.5, 2), strict=True))
    assert not any(unmet(module.sheet, fit(module.sheet)) for module in among)


@pytest.mark.parametrize("preset", PRESETS)
def test_a_preset_behaves_like_the_held_out_modules_of_its_kind(modules, preset):
    for module in modules.like_preset(preset):
        assert module.miss(module.scaled(PRESETS[preset][1])) < (2.5 if module.held_out else 3.5)


@pytest.mark.soak
def test_the_defaults_are_the_fit_to_the_first_module_of_each_pair(modules):
    assert {technology: modules.fitted_usual(technology) for technology in USUAL} == USUAL
    assert all(modules.fitted_preset(preset) == cells for preset, (_, cells) in PRESETS.items())


def test_a_plane_that_faces_the_sun_gets_what_a_pyranometer_measured():
    data_file("planes")
    bias, rms = import_module("validation.planes").facing_the_sun().errors()
    assert abs(bias) < 2
    assert rms < 4
