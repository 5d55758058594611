from dataclasses import replace

import numpy as np
import pvlib
import pytest

from sunslat.physics.diffuse import diffuse_irradiance
from sunslat.physics.glass import incidence_modifier, window_transmittance
from sunslat.physics.light import Light
from sunslat.physics.model import predict
from sunslat.physics.perez import PerezSky
from sunslat.physics.sphere import even_directions
from sunslat.physics.sun import Sun
from sunslat.physics.unit import AxisRange, Cells, Elements, Frame, Glass, Overhang, Unit
from support.raycast import Rays, frame_of

PANEL = Unit(
    slope=35,
    azimuth=200,
    frame=Frame(1, 1, None),
    elements=Elements(1, 1, 1, 1),
    axes={},
    cells=Cells(count=1),
)
SUN = Sun(40, 150)


def test_ideal_optics_give_every_cell_all_the_diffuse_light():
    result = predict(Unit(optics="ideal"), SUN, Light(800, 100), {"tilt": 50})
    assert result.irradiance == pytest.approx(result.lit * 800 * (result.normal @ SUN.vector) + 100)
    assert result.cell_temp == 25


def test_isotropic_optics_agree_with_pvlib():
    expected = pvlib.irradiance.get_total_irradiance(35, 200, 50, 150, dni=800, ghi=650, dhi=100, albedo=0.2)
    result = predict(replace(PANEL, optics="isotropic"), SUN, Light(800, 100, 650), {})
    assert result.irradiance.item() == pytest.approx(expected["poa_global"])


def under_an_even_sky(unit, pose, sky, ground):
    angles = np.array([[pose.get(name, 0.0) for name in ("tilt", "yaw", "roll")]])
    return diffuse_irradiance(unit, angles, np.array([sky]), np.array([ground]))[0]


@pytest.mark.parametrize("slope", [0, 33, 64, 90])
def test_a_free_panels_losses_agree_with_pvlibs(slope):
    panel, cosine = replace(PANEL, slope=slope), np.cos(np.radians(slope))
    losses = pvlib.iam.marion_diffuse("physical", slope)
    diffuse = 300 * (1 + cosine) / 2 * losses["sky"] + 120 * (1 - cosine) / 2 * losses["ground"]
    assert under_an_even_sky(panel, {}, 300, 120).item() == pytest.approx(diffuse, rel=0.007)
    incidence = pvlib.irradiance.aoi(slope, 200, 50, 150)
    beam = 800 * np.cos(np.radians(incidence)) * pvlib.iam.physical(incidence)
    result = predict(panel, SUN, Light(800, 0, albedo=0, temp_air=10, wind_speed=3), {})
    assert result.irradiance.item() == pytest.approx(beam, rel=0.002)
    assert result.cell_temp == pytest.approx(pvlib.temperature.faiman(beam, 10, 3), abs=0.1)


def test_any_sky_puts_its_dhi_on_the_ground_and_is_nowhere_negative():
    rng = np.random.default_rng(0)
    dni, dhi = rng.uniform(0, 1, (2, 500)) ** 3 * [[1200], [700]]
    sun, dome = Sun(rng.uniform(-10, 90, 500), rng.uniform(0, 360, 500)).vector, even_directions(4000)[:2000]
    sky = PerezSky(dni, dhi, sun)
    radiance = sky.radiance(dome)
    on_the_ground = radiance @ dome[:, 2] / dome[:, 2].sum() + sky.patch * np.maximum(sun[:, 2], 0)
    assert on_the_ground == pytest.approx(dhi, rel=0.04)
    assert min(radiance.min(), sky.patch.min()) >= 0


def test_the_sky_has_no_steps_between_its_classes():
    light = Light(np.linspace(0, 900, 901), 120)
    steps = np.diff(predict(PANEL, SUN, light, {}).irradiance.ravel())
    assert 0 < steps.min() < steps.max() < 3


@pytest.mark.parametrize(("angle", "at"), [("slope", 85), ("slope", 90), ("twist", 1)])
def test_the_light_has_no_step_where_the_mount_changes_its_table(angle, at):
    before, after = (
        predict(Unit(**{angle: at + side}), SUN, Light(150, 250), {"tilt": 30}).power_w
        for side in (-1e-3, 1e-3)
    )
    assert after == pytest.approx(before, rel=0.012 if angle == "twist" else 0.001)


def test_a_south_blind_yields_as_much_after_noon_as_before():
    east, west = predict(Unit(), Sun(30, np.array([120, 240])), Light(100, 250), {"tilt": 60}).power_w
    assert east == pytest.approx(west, rel=0.003)


def test_an_unknown_sun_spoils_only_its_own_sample():
    watts = predict(Unit(), Sun(np.array([np.nan, 30]), 180), Light(500, 100), {"tilt": 40}).power_w
    assert watts[0] == 0 < watts[1]


def test_the_bright_patch_is_shaded_as_the_beam_is_and_is_no_glare():
    sun, hazy = Sun(30, 180), Light(400, 250, albedo=0)
    physical, ideal = (
        predict(Unit(optics=optics), sun, hazy, {"tilt": 100}) for optics in ("physical", "ideal")
    )
    assert physical.leaked_beam == ideal.leaked_beam > 0
    just_seen, just_hidden = (
        predict(replace(PANEL, horizon=((0, height),)), sun, hazy, {}) for height in (29.99, 30.01)
    )
    beam = predict(PANEL, sun, Light(400, 0, albedo=0), {}).irradiance.item()
    assert 1.02 * beam < (just_seen.irradiance - just_hidden.irradiance).item() < 1.2 * beam


def test_the_window_passes_its_stated_share_head_on_and_less_at_a_slant():
    passed = window_transmittance(Unit(glass=Glass(2, 0.7)), np.cos(np.radians([0, 60, 80, 90])))
    assert passed[[0, -1]] == pytest.approx([0.7, 0])
    assert (np.diff(passed) < 0).all()


@pytest.mark.parametrize(
    ("unit", "pose"),
    [
        (Unit(frame=Frame(1, 0.25, 0.03), elements=Elements(5, 1, 1, 0.05)), {"tilt": 61}),
        (Unit(slope=93, frame=Frame(1, 0.25, 0.1), elements=Elements(5, 1, 1, 0.05, "edge")), {"tilt": 24}),
        (
            Unit(frame=Frame(1, 0.4, 0.05), elements=Elements(4, 1, 1, 0.1), overhang=Overhang(0.5)),
            {"tilt": 40},
        ),
        (
            Unit(
                frame=Frame(0.4, 1, 0.06), elements=Elements(1, 4, 0.1, 1), axes={"yaw": AxisRange(-90, 90)}
            ),
            {"yaw": 52},
        ),
        (
            Unit(
                frame=Frame(0.3, 0.3, 0.11),
                elements=Elements(2, 2, 0.15, 0.15),
                axes=dict.fromkeys(("tilt", "yaw"), AxisRange(-90, 90)),
            ),
            {"tilt": 34, "yaw": -26},
        ),
    ],
)
def test_diffuse_light_agrees_with_random_rays(unit, pose):
    unit = replace(unit, cells=Cells(count=3), elements=replace(unit.elements, reflectance=0))
    rays = Rays(unit, pose)
    points = rays.on_cells(17711)
    local = np.random.default_rng(0).normal(size=points.shape[2:])
    # A point on the sphere that touches the cell gives a direction with the cosine's weight.
    local = local / np.linalg.norm(local, axis=-1, keepdims=True) + [1, 0, 0]
    local /= np.linalg.norm(local, axis=-1, keepdims=True)
    directions = local @ rays.turn.T
    radiance = np.where(directions @ frame_of(unit)[2] > 0, 100, 30)
    passed = radiance * incidence_modifier(local[:, 0]) * window_transmittance(unit, directions[:, 0])
    expected = (rays.reaches(points, directions) * passed).mean(axis=-1)
    assert under_an_even_sky(unit, pose, 100, 30) == pytest.approx(expected, rel=0.04, abs=0.7)


def test_a_horizon_takes_away_sky():
    flat = replace(PANEL, slope=0)
    walled = replace(flat, horizon=((0, 45),))
    # The sky above 45° is half of a level surface's view, and a little more after the cover's losses.
    share = under_an_even_sky(walled, {}, 100, 0) / under_an_even_sky(flat, {}, 100, 0)
    assert share.item() == pytest.approx(0.53, abs=0.015)


def test_hot_cells_give_less():
    cool, hot = predict(Unit(), SUN, Light(800, 100, cell_temp=np.array([25, 65])), {"tilt": 89}).power_w
    assert 0.8 < hot / cool < 0.92


def test_a_reflector_gives_its_stated_gain():
    plain, boosted = (
        predict(replace(PANEL, reflector_gain=gain), SUN, Light(800, 100), {}) for gain in (1, 1.23)
    )
    assert boosted.power_w == pytest.approx(1.23 * plain.power_w)
