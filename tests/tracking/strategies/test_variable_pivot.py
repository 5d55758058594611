from dataclasses import replace

import numpy as np
import pytest

from sunslat.physics.frames import corners, pivot, rotation, sun_in_frame
from sunslat.physics.light import Light
from sunslat.physics.model import predict
from sunslat.physics.sun import Sun
from sunslat.physics.unit import AxisRange, Elements, Frame
from sunslat.tracking.strategies.aiming import Scene, aim
from support.aiming import clear_scene, example
from support.raycast import ANY_AXES

SITE, UNIT, POLICY = example("three-dof-squares", optics="ideal")
LIGHT = Light(800, 0)


def pose_for(sun, unit=UNIT, present=None):
    return aim(unit, POLICY, Scene(SITE, np.nan, sun, LIGHT), present).pose


def test_the_angles_are_those_of_gaos_equations():
    sun = Sun([60, 55.4, 30, 20], [170, 152, 200, 165])
    (x, y, z), pose = sun_in_frame(UNIT, sun).T, pose_for(sun)
    theta_y, theta_z, theta_n = np.radians([pose["tilt"], -pose["yaw"], pose["roll"]])
    # His Eq. 29.
    assert np.cos(theta_y) * np.cos(theta_z) == pytest.approx(2 * x * x - 1)
    assert np.cos(theta_y) * np.sin(theta_z) == pytest.approx(2 * x * y)
    assert np.sin(theta_y) == pytest.approx(2 * x * z)
    assert np.cos(theta_n) == pytest.approx(2 * x * y * np.sin(theta_z) + (1 - 2 * y * y) * np.cos(theta_z))
    assert np.sin(theta_n) == pytest.approx(z / x * np.sin(theta_z))


@pytest.mark.parametrize("slope", [90, 0])
@pytest.mark.parametrize("outer_axis", ["yaw", "tilt"])
def test_no_cell_is_shaded_nothing_leaks_and_no_corner_enters_the_glass(slope, outer_axis):
    shape = {"frame": Frame(0.6, 0.3, 0), "elements": Elements(3, 3, 0.2, 0.1, "variable"), "axes": ANY_AXES}
    unit, rng = replace(UNIT, slope=slope, outer_axis=outer_axis, **shape), np.random.default_rng(0)
    sun = Sun(np.r_[45, rng.uniform(3, 85, 40)], np.r_[180, rng.uniform(95, 265, 40)])
    pose = pose_for(sun, unit)
    result = predict(unit, sun, LIGHT, pose)
    assert result.lit.min() > 1 - 1e-6
    assert result.leak.max() < 1e-6
    assert corners(unit, pose)[..., 0].max() < 1e-9
    toward_sun = corners(unit, {}) @ sun_in_frame(unit, sun).T
    assert (pivot(unit, rotation(unit, pose)) * sun_in_frame(unit, sun)).sum(axis=1) == pytest.approx(
        toward_sun.min(axis=0)
    )


@pytest.mark.parametrize("date", ["2017-01-10", "2017-03-20", "2017-05-01", "2017-10-20"])
def test_the_angles_run_through_a_day_without_a_jump(date):
    scene = clear_scene(SITE, date, np.arange(4, 20, 1 / 120))
    result = aim(UNIT, POLICY, scene)
    angles = np.array(list(result.pose.values()))[:, ~result.exact]
    assert angles.shape[1] > 600
    assert np.abs(np.diff(angles)).max() < 6


def test_of_two_reachable_sets_the_one_near_the_present_pose_is_kept():
    sun = Sun(40, 140)
    one = pose_for(sun)
    other = {"tilt": 180 - one["tilt"], "yaw": one["yaw"] + 180, "roll": one["roll"] + 180}
    assert pose_for(sun, present=other)["tilt"] == pytest.approx(other["tilt"])
    assert pose_for(sun, replace(UNIT, axes=UNIT.axes | {"tilt": AxisRange(0, 90)}), other)["tilt"] <= 90
