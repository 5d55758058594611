import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from sunslat.config.unit.geometry import GeometryTable
from sunslat.physics.frames import corners
from sunslat.physics.light import Light
from sunslat.physics.model import leaked_beam, openness, power, predict
from sunslat.physics.sun import Sun
from sunslat.physics.unit import AxisRange, Cells, Elements, Frame, Overhang, Unit
from support.raycast import Rays, frame_of, random_case, sun_from

CASES = json.loads((Path(__file__).parent / "reference/shading.json").read_text())
BEAM = Light(1000, 0)
BLIND = Unit(optics="ideal")


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_meets_the_reference(case):
    result = predict(
        GeometryTable.model_validate(case["unit"]).build_unit(), Sun(**case["sun"]), BEAM, case["pose"]
    )
    assert result.normal == pytest.approx(case["normal"], abs=1e-4)
    assert result.lit == pytest.approx(np.array(case["lit"]), abs=0.003)
    assert result.leak == pytest.approx(case.get("leak"), abs=0.003)
    assert result.openness == pytest.approx(case.get("openness"), abs=0.003)


@pytest.mark.parametrize("seed", range(40))
def test_agrees_with_a_ray_caster(seed):
    unit, pose, direction = random_case(seed)
    result, rays = predict(unit, sun_from(unit, direction), BEAM, pose), Rays(unit, pose)
    assert result.normal == pytest.approx(frame_of(unit) @ rays.turn[:, 0])
    assert result.lit == pytest.approx(rays.lit(direction), abs=0.006)
    if unit.has_wall:
        assert result.leak == pytest.approx(rays.leak(direction), abs=0.004)
        assert result.openness == pytest.approx(rays.leak(np.array([1.0, 0, 0])), abs=0.004)


THICK = {
    "slats": Unit(frame=Frame(1, 0.25, 0.04), elements=Elements(5, 1, 1, 0.05, "edge", 0.004)),
    "louvers": Unit(frame=Frame(0.4, 1, 0.07), elements=Elements(1, 4, 0.1, 1, "center", 0.01)),
    "squares": Unit(frame=Frame(0.36, 0.36, 0.1), elements=Elements(3, 3, 0.1, 0.1, thickness=0.004)),
}


@pytest.mark.parametrize("name", THICK)
def test_thick_elements_agree_with_a_ray_caster(name):
    unit = replace(THICK[name], cells=Cells(count=3), optics="ideal")
    within = 0.02 if name == "squares" else 0.01  # Thick ends and corners are left out.
    for seed in range(8):
        rng = np.random.default_rng(seed)
        tilt, yaw = rng.uniform([0, -80], [140, 80]) * [name != "louvers", name != "slats"]
        direction = np.array([rng.uniform(0.4, 1), rng.uniform(-0.7, 0.7), rng.uniform(0.05, 1)])
        direction /= np.linalg.norm(direction)
        pose = {"tilt": tilt, "yaw": yaw}
        result, rays = predict(unit, sun_from(unit, direction), BEAM, pose), Rays(unit, pose)
        facing = max(direction @ rays.turn[:, 0], 0)
        assert result.lit * facing == pytest.approx(rays.lit(direction, 610) * facing, abs=0.01), seed
        assert result.leak == pytest.approx(rays.leak(direction, 4181), abs=within), seed
        assert result.openness == pytest.approx(rays.leak(np.array([1.0, 0, 0]), 4181), abs=within), seed


def test_level_slats_hide_their_thickness_of_the_view():
    assert openness(Unit(elements=Elements(thickness=0.004)), {"tilt": 90}) == pytest.approx(1 - 0.004 / 0.05)


@pytest.mark.parametrize(("size", "shaded"), [((1, 2), 6), ((2, 1), 20)], ids=["portrait", "landscape"])
def test_a_shadow_along_a_modules_upper_edge_covers_its_first_row_of_cells(size, shaded):
    cells = Cells("module", 120, half_cut=True)
    depth = size[1] / (120 / shaded)
    unit = Unit(frame=Frame(*size, depth), elements=Elements(1, 1, *size), cells=cells, optics="ideal")
    lit = predict(unit, Sun(45, 180), BEAM, {}).lit.reshape(2, 6, 10)  # half, line, cell
    expected = np.ones((2, 6, 10))
    expected[np.s_[0, :, 0] if shaded == 6 else np.s_[:, 0, :]] = 0
    assert lit == pytest.approx(expected, abs=1e-6)


def test_low_sun_across_a_large_grid_is_shaded_by_distant_neighbours():
    unit = Unit(slope=0, frame=Frame(8, 8, None), elements=Elements(8, 8, 0.4, 0.4), cells=Cells(count=2))
    direction = np.array([0.04, 0.9, 0.41]) / np.linalg.norm([0.04, 0.9, 0.41])
    pose = {"tilt": 24, "yaw": -85}
    lit = predict(replace(unit, optics="ideal"), sun_from(unit, direction), BEAM, pose).lit
    assert lit.min() < 0.7
    assert lit == pytest.approx(Rays(unit, pose).lit(direction, 610), abs=0.01)


def test_light_is_conserved():
    checked = 0
    for seed in range(80):
        unit, pose, direction = random_case(seed, behind_wall=True)
        sun = sun_from(unit, direction)
        result = predict(unit, sun, BEAM, pose)
        if result.normal @ sun.vector > 0:
            opening = unit.frame.width * unit.frame.height
            caught = result.irradiance.sum() * unit.cell_area
            assert caught / opening + result.leaked_beam == pytest.approx(1000 * direction[0], abs=1e-5)
            checked += 1
    assert checked > 40


def test_closed_slats_that_overlap_catch_the_beam_once():
    unit = replace(BLIND, frame=Frame(1, 0.55, 0), elements=Elements(10, 1, 1, 0.06))
    result = predict(unit, Sun(30, 180), BEAM, {"tilt": 0})
    assert result.leak == 0
    assert result.irradiance.sum() * unit.cell_area == pytest.approx(0.55 * 1000 * np.cos(np.radians(30)))


def test_a_batch_gives_what_its_instants_give():
    rng = np.random.default_rng(1)
    unit = Unit(frame=Frame(0.6, 0.9, 0.05), elements=Elements(6, 4, 0.15, 0.15), optics="isotropic")
    sun = Sun(rng.uniform(-10, 70, (5, 1)), rng.uniform(80, 280, (5, 1)))
    pose = {"tilt": rng.uniform(0, 120, 4), "yaw": rng.uniform(-60, 60, 4), "lift": np.array([0, 0, 50, 100])}
    light = Light(800, 100)
    batch = predict(unit, sun, light, pose)
    assert batch.lit.shape == (5, 4, 24, 10)
    tolerance = {"power_w": 2e-4, "voltage_v": 0.02, "current_a": 0.02}
    for i, j in np.ndindex(5, 4):
        one = predict(
            unit, Sun(sun.elevation[i, 0], sun.azimuth[i, 0]), light, {n: v[j] for n, v in pose.items()}
        )
        for name, value in vars(one).items():
            assert getattr(batch, name)[i, j] == pytest.approx(value, rel=tolerance.get(name), abs=1e-7), name
    assert power(unit, sun, light, pose) == pytest.approx(batch.power_w)
    assert leaked_beam(unit, sun, light, pose) == pytest.approx(batch.leaked_beam)
    assert openness(unit, pose) == pytest.approx(batch.openness[0])


@pytest.mark.parametrize("optics", ["ideal", "isotropic", "physical"])
@pytest.mark.parametrize("recess", [None, 0.0])
def test_no_input_gives_nan(optics, recess):
    unit = Unit(
        frame=Frame(0.2, 0.2, recess), elements=Elements(2, 2, 0.1, 0.1), cells=Cells(count=2), optics=optics
    )
    elevation, azimuth, tilt, yaw, dni = np.meshgrid(
        [-90, 0, 1e-9, 45, 90],
        [0, 90, 180, 270],
        [-180, 0, 45, 90, 135],
        [0, 90],
        [-3, 0, 1e-9, 1400, np.nan],
    )
    with np.errstate(all="raise", under="ignore"):
        result = predict(unit, Sun(elevation, azimuth), Light(dni, dni / 10), {"tilt": tilt, "yaw": yaw})
    assert all(np.isfinite(value).all() for value in vars(result).values() if value is not None)
    assert result.power_w.min() == 0
    assert 0 <= result.lit.min() <= result.lit.max() <= 1


def test_an_empty_batch_gives_empty_results():
    assert predict(BLIND, Sun(np.empty(0), np.empty(0)), BEAM, {}).lit.shape == (0, 30, 10)


@pytest.mark.parametrize("sun", [Sun(30, 20), Sun(-2, 180)], ids=["behind the wall", "set"])
def test_a_sun_that_cannot_reach_the_window_lights_nothing(sun):
    result = predict(BLIND, sun, BEAM, {"tilt": 90})
    assert (result.lit.max(), result.leak, result.leaked_beam, result.power_w) == (0, 0, 0, 0)


def test_raised_slats_yield_nothing_and_block_nothing():
    unit = replace(
        BLIND, frame=Frame(1.2, 1.5, 0), axes={"tilt": AxisRange(0, 90), "lift": AxisRange(0, 100)}
    )
    result = predict(unit, Sun(30, 180), Light(800, 100), {"lift": np.array([0, 40, 100])})
    assert result.leak == pytest.approx([0, 0.4, 1])
    assert result.openness == pytest.approx([0, 0.4, 1])
    assert (result.irradiance[1, :, 0] > 0).tolist() == [True] * 18 + [False] * 12
    assert result.power_w[2] == 0


def test_a_balcony_shades_the_window_down_to_its_shadow():
    unit = replace(BLIND, frame=Frame(1.2, 1.5, 0), overhang=Overhang(depth=1.5, gap=0.25))
    lit = predict(unit, Sun(np.degrees(np.arctan(0.5)), 180), BEAM, {}).lit
    assert lit.mean(axis=1) == pytest.approx([0] * 10 + [1] * 20, abs=1e-9)


def test_buildings_on_the_horizon_hide_the_beam():
    unit = replace(BLIND, horizon=((140, 0), (140, 35), (160, 35), (160, 0)))
    result = predict(unit, Sun([30, 30, 40], [130, 150, 150]), BEAM, {"tilt": 120})
    assert (result.power_w > 0).tolist() == (result.leaked_beam > 0).tolist() == [True, False, True]


def test_blank_ends_keep_the_jambs_shadow_off_vertical_stripes():
    flush = replace(BLIND, frame=Frame(1, 0.4, 0), elements=Elements(4, 1, 1, 0.1, "edge"))
    plain, blank = (replace(flush, cells=Cells("vertical-stripes", 5, blank_ends=ends)) for ends in (0, 0.06))
    sun, pose = Sun(40, 150), {"tilt": 88.19}
    assert predict(plain, sun, BEAM, pose).lit.min() < 0.9
    assert predict(blank, sun, BEAM, pose).lit.min() > 0.9999


def test_corners_are_where_the_ray_caster_puts_them():
    for seed in range(10):
        unit, pose, _ = random_case(seed)
        unit = replace(unit, elements=replace(unit.elements, rows=1, columns=1))
        rays = Rays(unit, pose)
        closed = np.array([[0, -1, 1], [0, 1, 1], [0, 1, -1], [0, -1, -1]]) * [0, *rays.half]
        if pose["yaw"] or pose["roll"] or unit.elements.pivot != "variable":
            assert corners(unit, pose) == pytest.approx(rays.centers + closed @ rays.turn.T)
