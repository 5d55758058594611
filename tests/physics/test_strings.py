import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from sunslat.physics.datasheet import PRESETS, Datasheet, fit, resized
from sunslat.physics.strings import iv_curve, max_power
from sunslat.physics.unit import Cells
from support.circuits import SILICON, like_pvmismatch, pvmismatch_power, spice_power, swept_power

CASES = json.loads((Path(__file__).parent / "reference/strings.json").read_text())


def random_shade(rng, shape):
    """Smooth, patchy or wild."""
    return [
        lambda: rng.uniform(0, 1000, shape),
        lambda: rng.uniform(900, 1000, shape) * np.where(rng.random(shape) < 0.1, rng.random(shape), 1),
        lambda: rng.uniform(50, 1000, (shape[0], 1)) * rng.uniform(0.97, 1, shape),
        lambda: np.linspace(rng.uniform(500, 990), 1000, shape[0])[:, None] * rng.uniform(0.2, 1, shape[1]),
        lambda: rng.choice([0, 20, 1000], shape, p=[0.03, 0.07, 0.9]),
    ][rng.integers(5)]() * rng.choice([1, 1, 0.05])


def random_string(rng):
    values = [{}, SILICON, SILICON | {"rp": 1e5}, {"rp": 3.0, "rs": 0.0}][rng.integers(4)]
    shape = (int(rng.choice([1, 2, 5, 30])), int(rng.choice([1, 4, 12])))
    cells = Cells(
        count=shape[1],
        wiring=["series", "parallel"][rng.integers(2)],
        bypass_volts=[None, 0.5][rng.integers(2)],
        breakdown_volts=[None, 2.0, 5.5][rng.integers(3)],
        shunt_exponent=rng.choice([0, 0.2, 0.5, 1]),
        half_cut=shape[1] > 1 and rng.random() < 0.4,
        **values,
    )
    return cells, random_shade(rng, shape)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_meets_the_reference(case):
    assert max_power(Cells(**case["cells"]), case["irradiance"]).power_w == pytest.approx(
        case["power_w"], rel=2e-4
    )


@pytest.mark.parametrize("count", [25, pytest.param(800, marks=pytest.mark.soak)])
def test_finds_the_highest_peak_of_a_dense_sweep(count):
    for seed in range(count):
        cells, light = random_string(np.random.default_rng(seed))
        assert max_power(cells, light).power_w == pytest.approx(
            swept_power(cells, light), rel=5e-4, abs=1e-9
        ), seed


@pytest.mark.parametrize("seed", range(5))
def test_agrees_with_pvmismatch_under_random_shade(seed):
    light = np.maximum(random_shade(np.random.default_rng(seed), (3, 8)), 1)
    assert max_power(like_pvmismatch(8), light).power_w == pytest.approx(
        pvmismatch_power(light, 4001), rel=1e-3
    )


CDTE = fit(Datasheet(1.2, 87.8 / 116, 1.01, 63.7 / 116, technology="cdte"))
MODULE = replace(PRESETS["silicon"][1], wiring="series", bypass_volts=0.5, bypass_diodes=3)


@pytest.mark.parametrize(
    ("cells", "elements"),
    [
        (Cells(count=6), 4),
        (replace(CDTE, count=8, wiring="series"), 2),
        (replace(MODULE, count=18), 2),
        (replace(MODULE, count=36, half_cut=True), 2),
        (replace(CDTE, count=8, half_cut=True), 3),
    ],
    ids=["slats", "cdte", "modules", "half-cut modules", "half-cut in parallel"],
)
def test_shaded_cells_whose_losses_follow_their_light_agree_with_ngspice(cells, elements, tmp_path):
    for seed in range(3):
        rng = np.random.default_rng(seed)
        shape = (elements, cells.count)
        light = rng.uniform(600, 900, shape) * np.where(rng.random(shape) < 0.12, rng.random(shape) ** 2, 1)
        assert max_power(cells, light).power_w == pytest.approx(spice_power(cells, light, tmp_path), rel=1e-3)


def test_a_half_cut_module_keeps_half_its_power_with_one_half_in_shade():
    whole = replace(MODULE, count=60)
    cut = replace(resized(whole, 0.5), count=120, half_cut=True)
    rated = max_power(whole, np.full((1, 60), 1000)).power_w
    assert max_power(cut, np.full((1, 120), 1000)).power_w == pytest.approx(rated, rel=1e-3)
    assert 0.48 < max_power(cut, np.repeat([[1000, 0]], 60, axis=1)).power_w / rated < 0.5


def test_a_resistance_that_is_given_stays_constant():
    assert Cells().shunt_exponent > 0 > Cells().rs_coefficient
    assert (Cells(rp=25.0).shunt_exponent, Cells(rs=0.08).rs_coefficient) == (0, 0)
    assert (Cells(rp=25.0, shunt_exponent=0.4).shunt_exponent, Cells(shunt_exponent=0).shunt_exponent) == (
        0.4,
        0,
    )


def test_more_light_never_gives_less_power():
    for seed in range(60):
        rng = np.random.default_rng(seed)
        cells, light = random_string(rng)
        added = rng.uniform(0, 30, (6, *light.shape)) * (rng.random((6, *light.shape)) < 0.3)
        watts = max_power(cells, light + added.cumsum(axis=0)).power_w
        assert (watts[1:] >= watts[:-1] * (1 - 2e-4)).all(), seed


@pytest.mark.parametrize(
    "values", [{"rs": 0.08}, SILICON | {"isc_coefficient": 0.05, "voc_coefficient": -0.33}]
)
def test_temperature_coefficients_hold(values):
    cells = Cells(count=4, **values)
    (volts, amperes), (hot_volts, hot_amperes) = (iv_curve(cells, np.full((2, 4), 1000), t) for t in (25, 65))
    assert hot_volts[-1] / volts[-1] - 1 == pytest.approx(0.4 * cells.voc_coefficient, rel=0.02)
    assert hot_amperes[0] / amperes[0] - 1 == pytest.approx(0.4 * cells.isc_coefficient, rel=0.02)


@pytest.mark.parametrize("celsius", [-40, 85])
@pytest.mark.parametrize("exponent", [0, 0.2])
def test_faint_light_gives_faint_power_at_any_temperature(celsius, exponent):
    # So faint a cell is a current source across its shunt.
    source = 0.8e-3 * (1 + 0.0008 * (celsius - 25))
    cells, ohms = Cells(rp=25.0, shunt_exponent=exponent), 25 * (1010 / 11) ** exponent
    within = 0.015 if exponent else 0.01
    assert max_power(cells, [[1.0]], celsius).power_w == pytest.approx(source**2 * ohms / 4, rel=within)


@pytest.mark.parametrize("wiring", ["series", "parallel"])
def test_the_curve_runs_through_the_maximum(wiring):
    cells = Cells(count=6, wiring=wiring, bypass_volts=0.5, **SILICON)
    light = np.array([[200.0] * 6, [1000] * 6, [900] * 6])
    volts, amperes = iv_curve(cells, light, 45, points=500)
    assert (volts[0], amperes[-1]) == pytest.approx((0, 0), abs=1e-3)
    assert (volts * amperes).max() == pytest.approx(max_power(cells, light, 45).power_w, rel=1e-3)


def test_breakdown_lets_current_past_a_dark_cell():
    cells, light = Cells(count=96, wiring="series", **SILICON), np.r_[0, np.full(95, 1000.0)][None]
    even = max_power(cells, np.full((1, 96), 1000)).power_w
    assert max_power(cells, light).power_w < 0.35 * even
    assert max_power(replace(cells, breakdown_volts=3.0), light).power_w > 0.92 * even
