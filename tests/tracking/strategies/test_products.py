"""Every product, with every strategy."""

from dataclasses import replace

import numpy as np
import pytest

from sunslat.physics.light import Light
from sunslat.physics.model import predict
from sunslat.physics.sky import clear_sky
from sunslat.physics.sun import Site, Sun, equatorial, sun_position
from sunslat.physics.unit import AxisRange
from sunslat.simulation.replay import Replay
from sunslat.simulation.truth import output
from sunslat.tracking.strategies import STRATEGY_NAMES
from sunslat.tracking.strategies.aiming import Scene, aim
from support.aiming import EXAMPLES, clear_scene, example, example_config, policy_for, solar_time
from support.raycast import random_case


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_has_no_warnings(name):
    assert example_config(name).warnings() == []


@pytest.mark.parametrize(
    ("hours", "optics"), [(0.1, "isotropic"), pytest.param(5, "physical", marks=pytest.mark.soak)]
)
@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_tracks_on_the_virtual_rig(name, hours, optics):
    config = example_config(name, optics=optics)
    site, unit, policy = example(name, optics=optics)
    start, times = 13.0 if hours > 1 else 15.0, np.linspace(0, hours, 61)[1:]

    def sky(time):
        return clear_sky(site, time, sun_position(site, time))

    scene = clear_scene(site, "2025-02-20", start + times)
    exact = aim(unit, policy, scene).pose
    first = {axis: float(angles[0]) for axis, angles in exact.items()}
    replay = Replay(
        config, next(iter(config.units)), sky, solar_time(site, "2025-02-20", start), positions=first
    )
    replay.run(3600 * hours)
    at_best = output(replay.rig.install, scene.time, scene.light, exact)[0].power_w.mean()
    assert replay.report()["energy_wh"] > 0.9 * hours * at_best > 0


@pytest.mark.parametrize("seed", range(8))
def test_poses_stay_within_any_axes_anywhere_on_earth(seed):
    rng = np.random.default_rng(seed)
    names = [
        [],
        ["tilt"],
        ["yaw"],
        ["roll"],
        ["tilt", "yaw"],
        ["yaw", "roll"],
        ["tilt", "yaw", "roll"],
        ["tilt", "lift"],
    ][seed]
    axes = {
        name: AxisRange(0, 100) if name == "lift" else AxisRange(*sorted(rng.uniform(-180, 180, 2)))
        for name in names
    }
    unit = replace(random_case(seed)[0], axes=axes)
    scene = clear_scene(
        Site([90, -70, 0, 45][seed % 4], rng.uniform(-180, 180)), "2025-06-21", np.arange(0, 24, 4)
    )
    for strategy in STRATEGY_NAMES:
        result = aim(unit, policy_for(unit, strategy), scene)
        assert result.pose.keys() == axes.keys()
        assert all(
            ((axis.min <= result.pose[name]) & (result.pose[name] <= axis.max)).all()
            for name, axis in axes.items()
        )
        assert all(result.reason)


def test_a_polar_tracker_turns_by_the_hour_and_tilts_by_the_declination():
    site, unit, policy = example("polar-tracker")
    scene = clear_scene(replace(site, sun_model="ashrae"), "2025-11-05", [8, 12, 15])
    (declination, hour_angle), pose = equatorial(scene.site, scene.time), aim(unit, policy, scene).pose
    assert pose["tilt"] == pytest.approx(-declination)
    assert pose["yaw"] == pytest.approx(-hour_angle)


def test_a_tracker_on_a_crooked_mast_still_faces_the_sun():
    site, unit, policy = example("azimuth-elevation-tracker", azimuth=171, slope=84, twist=7)
    scene = clear_scene(site, "2025-06-21", np.arange(7, 18))
    normal = predict(unit, scene.sun, scene.light, aim(unit, policy, scene).pose).normal
    assert normal == pytest.approx(scene.sun.vector)


def test_both_sunny_spells_of_a_north_window_are_tracked():
    site, unit, policy = example("venetian-blind", azimuth=342)
    tracking = np.array(
        [
            "shade-free" in reason
            for reason in aim(unit, policy, clear_scene(site, "2025-06-21", np.arange(0, 24, 0.25))).reason
        ]
    )
    assert np.count_nonzero(np.diff(tracking)) == 4


def test_a_blind_that_rests_raised_is_let_down_to_track():
    site, unit, policy = example("venetian-blind", rest={"tilt": 0, "lift": 100})
    assert aim(unit, policy, Scene(site, np.nan, Sun([-5, 30], 180), Light(800, 90))).pose[
        "lift"
    ].tolist() == [100, 0]
