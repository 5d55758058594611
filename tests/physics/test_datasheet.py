import csv
import json
from dataclasses import replace

import numpy as np
import pytest

from sunslat.physics.datasheet import PRESETS, Datasheet, fit, resized
from sunslat.physics.hotspot import hottest_rise, worst_rise
from sunslat.physics.strings import iv_curve, max_power
from sunslat.physics.unit import Cells, Elements, Unit
from support.circuits import SILICON
from support.tools import data_file

CEC = ("N_s", "I_sc_ref", "V_oc_ref", "I_mp_ref", "V_mp_ref")
SANDIA = ("Cells in Series", "Isco", "Voco", "Impo", "Vmpo")


def points_of(cells, count, celsius=25):
    light = np.full((1, count), 1000)
    (volts, amperes), peak = iv_curve(cells, light, celsius), max_power(cells, light, celsius)
    return [amperes[0], volts[-1], peak.current_a, peak.voltage_v]


@pytest.mark.parametrize(
    ("name", "keys"), [("a_si_module", CEC), ("c_si_module", CEC), ("a_si_small_module", SANDIA)]
)
def test_the_fit_meets_real_modules(name, keys):
    module = json.loads(data_file("iv/module-parameters.json").read_text())[name]
    count, isc, voc, imp, vmp = (module[key] for key in keys)
    sheet = Datasheet(isc, voc / count, imp, vmp / count)
    assert points_of(fit(sheet), count) == pytest.approx([isc, voc, imp, vmp], rel=0.003)
    if "gamma_r" in module:
        coefficients = 100 * module["alpha_sc"] / isc, 100 * module["beta_oc"] / voc, module["gamma_r"]
        hot = points_of(fit(Datasheet(isc, voc / count, imp, vmp / count, *coefficients)), count, 50)
        expected = np.array([isc, voc, imp * vmp]) * (1 + 0.25 * np.array(coefficients))
        assert [*hot[:2], hot[2] * hot[3]] == pytest.approx(expected, rel=0.01)


def test_the_fit_gives_back_the_points_of_any_likely_cell():
    rng = np.random.default_rng(0)
    for _ in range(12):
        isc, voc = 10 ** rng.uniform(-2, 1), rng.uniform(0.5, 2.2)
        points = [isc, voc, isc * rng.uniform(0.7, 0.96), voc * rng.uniform(0.65, 0.86)]
        assert points_of(fit(Datasheet(*points)), 1) == pytest.approx(points, rel=0.003)


def test_one_breakdown_voltage_explains_a_measured_module_under_four_shades():
    curves = {}
    with data_file("iv/module96-one-cell-shaded.csv").open() as file:
        for row in csv.DictReader(file):
            key = row["time"], float(row["one_cell_shaded_percent"])
            curves.setdefault(key, []).append((float(row["voltage_v"]), float(row["current_a"])))
    volts, amperes = np.array(next(points for (_, shade), points in curves.items() if not shade)).T
    top = np.argmax(volts * amperes)
    cells = fit(Datasheet(amperes.max(), volts.max() / 96, amperes[top], volts[top] / 96))
    # The data sets this value: the 93 % shade costs 3.3 V at the same current. The other shades then follow.
    cells = replace(cells, breakdown_volts=2.8)
    for (_, shade), points in curves.items():
        light = np.r_[1000 - 10 * shade, np.full(95, 1000)][None]
        assert max_power(cells, light).power_w == pytest.approx(np.prod(points, axis=1).max(), rel=0.02)


@pytest.mark.parametrize(("preset", "efficiency"), [("thin-film", 0.08), ("silicon", 0.22)])
def test_a_preset_is_as_efficient_at_any_size(preset, efficiency):
    area, cells = PRESETS[preset]
    for factor in (0.05, 1, 20):
        watts = max_power(resized(cells, factor), [[1000]]).power_w
        assert watts / (1000 * area * factor) == pytest.approx(efficiency, abs=0.003)


def module(**keys):
    return Unit(elements=Elements(1, 1, 1.5, 1), cells=Cells(count=96, **SILICON, **keys))


def test_a_dark_cell_turns_its_share_of_the_strings_power_into_heat():
    unit, light = module(), np.r_[0, np.full(95, 1000.0)][None]
    amperes = max_power(unit.cells, light).current_a
    watts = amperes**2 * (unit.cells.rp + unit.cells.rs)
    assert hottest_rise(unit, light) == pytest.approx(watts / unit.cell_area / 25, rel=0.01)
    assert hottest_rise(unit, np.full((1, 96), 1000)) == 0


def test_a_dark_cell_behind_a_bypass_diode_takes_its_runs_voltage_whether_whole_or_half_cut():
    whole = Unit(
        elements=Elements(1, 1, 1.7, 1), cells=Cells(count=60, bypass_volts=0.5, bypass_diodes=3, **SILICON)
    )
    cut = replace(whole, cells=replace(resized(whole.cells, 0.5), count=120, half_cut=True))
    rises = [
        hottest_rise(unit, np.r_[0, np.full(unit.cells.count - 1, 1000.0)][None]) for unit in (whole, cut)
    ]
    assert rises[1] == pytest.approx(rises[0], rel=0.02)
    assert rises[0] == pytest.approx((19 * 0.66 + 0.5) ** 2 / 10.01 / whole.cell_area / 25, rel=0.06)


def test_more_bypass_diodes_and_earlier_breakdown_keep_a_shaded_cell_cooler():
    bare = worst_rise(module())
    assert (
        bare
        > worst_rise(module(bypass_volts=0.5, bypass_diodes=6))
        > worst_rise(module(bypass_volts=0.5, bypass_diodes=24))
    )
    assert worst_rise(module(breakdown_volts=2.0)) < bare / 4
