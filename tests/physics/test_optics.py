from dataclasses import replace

import numpy as np
import pvlib
import pytest

from sunslat.physics.glass import incidence_modifier, window_transmittance
from sunslat.physics.light import Light
from sunslat.physics.model import predict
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
SKY = Light(0, 100, albedo=0)


def test_ideal_optics_give_every_cell_all_the_diffuse_light():
    result = predict(Unit(optics="ideal"), SUN, Light(800, 100), {"tilt": 50})
    assert result.irradiance == pytest.approx(result.lit * 800 * (result.normal @ SUN.vector) + 100)
    assert result.cell_temp == 25


def test_isotropic_optics_agree_with_pvlib():
    expected = pvlib.irradiance.get_total_irradiance(35, 200, 50, 150, dni=800, ghi=650, dhi=100, albedo=0.2)
    result = predict(replace(PANEL, optics="isotropic"), SUN, Light(800, 100, 650), {})
    assert result.irradiance.item() == pytest.approx(expected["poa_global"])


@pytest.mark.parametrize("slope", [0, 33, 64, 90])
def test_a_free_panel_agrees_with_pvlibs_losses_and_temperature(slope):
    parts = pvlib.irradiance.get_total_irradiance(slope, 200, 50, 150, dni=400, ghi=600, dhi=300, albedo=0.2)
    losses = pvlib.iam.marion_diffuse("physical", slope)
    beam = parts["poa_direct"] * pvlib.iam.physical(pvlib.irradiance.aoi(slope, 200, 50, 150))
    expected = (
        beam + parts["poa_sky_diffuse"] * losses["sky"] + parts["poa_ground_diffuse"] * losses["ground"]
    )
    result = predict(replace(PANEL, slope=slope), SUN, Light(400, 300, 600, temp_air=10, wind_speed=3), {})
    assert result.irradiance.item() == pytest.approx(expected, rel=0.005)
    assert result.cell_temp == pytest.approx(pvlib.temperature.faiman(expected, 10, 3), abs=0.1)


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
    unit = replace(unit, cells=Cells(count=3))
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
    assert predict(unit, SUN, Light(0, 100, albedo=0.3), pose).irradiance == pytest.approx(
        expected, rel=0.04, abs=0.4
    )


def test_a_horizon_takes_away_sky():
    flat = replace(PANEL, slope=0)
    walled = replace(flat, horizon=((0, 45),))
    # The sky above 45° is half of a level surface's view, and a little more after the cover's losses.
    share = predict(walled, SUN, SKY, {}).irradiance / predict(flat, SUN, SKY, {}).irradiance
    assert share.item() == pytest.approx(0.53, abs=0.015)


def test_hot_cells_give_less():
    cool, hot = predict(Unit(), SUN, Light(800, 100, cell_temp=np.array([25, 65])), {"tilt": 89}).power_w
    assert 0.8 < hot / cool < 0.92


def test_a_reflector_gives_its_stated_gain():
    plain, boosted = (
        predict(replace(PANEL, reflector_gain=gain), SUN, Light(800, 100), {}) for gain in (1, 1.23)
    )
    assert boosted.power_w == pytest.approx(1.23 * plain.power_w)
