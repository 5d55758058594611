"""`shade-free` on two axes, on the roof example at Lyngby."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from sunslat.physics.light import Light
from sunslat.physics.model import leaked_beam, power
from sunslat.physics.sun import Site
from sunslat.tracking.deadband import place_by_ephemeris
from sunslat.tracking.strategies.aiming import aim
from sunslat.tracking.strategies.axis_plan import SWAP_COST, _best_sequence
from support.aiming import clear_scene, example

LYNGBY, TUCSON = Site(55.79064, 12.52505), Site(32.2297, -110.9553)
_, ROOF, POLICY = example("two-dof-roof")


def swaps(poses):
    return np.count_nonzero(np.diff(np.asarray(poses["yaw"]) != 0))


def follow(unit, policy, site, date):
    """Minute by minute while the sun is up: the scene of them all, and the poses held."""
    hours = np.arange(0, 24, 1 / 60)
    hours = hours[clear_scene(site, date, hours).sun.elevation > 0]
    held, due = [policy.rest], 0.0
    for hour in hours:
        if hour >= due:
            placed = place_by_ephemeris(unit, policy, clear_scene(site, date, hour), held[-1])
            due = hour + min(placed.keeps - 60, 300) / 3600
        held.append(placed.pose)
    poses = {axis: np.array([pose[axis] for pose in held[1:]]) for axis in unit.axes}
    return clear_scene(site, date, hours), poses, sum(a != b for a, b in itertools.pairwise(held))


@pytest.mark.parametrize("date", ["2025-01-12", "2025-03-21", "2025-05-01", "2025-06-21"])
def test_the_exact_pose_swaps_twice_a_day_at_most_in_any_light_and_loses_little(date):
    scene = clear_scene(LYNGBY, date, np.arange(0, 24, 0.1))
    scene = clear_scene(LYNGBY, date, np.arange(0, 24, 0.1)[scene.sun.elevation > 0])
    draw = np.random.default_rng(0).uniform
    broken = Light(draw(0, 900, len(scene.time)), draw(30, 400, len(scene.time)))
    assert swaps(aim(ROOF, POLICY, replace(scene, light=broken)).pose) <= 2

    bright = Light(np.minimum(1.6 * scene.light.dni, 900), scene.light.dhi)
    alone = [aim(replace(ROOF, axes={axis: ROOF.axes[axis]}), POLICY, scene).pose for axis in ROOF.axes]
    best = np.max([power(ROOF, scene.sun, bright, pose) for pose in alone], axis=0).sum()
    # In January, the better axis near noon lets in glare.
    least = 0.9 if date == "2025-01-12" else 0.99
    assert power(ROOF, scene.sun, bright, aim(ROOF, POLICY, scene).pose).sum() > least * best


def test_the_roof_follows_a_summer_day_in_120_moves_without_glare():
    scene, poses, moves = follow(ROOF, POLICY, LYNGBY, "2024-07-20")
    assert swaps(poses) == 2
    assert moves <= 120
    assert leaked_beam(ROOF, scene.sun, scene.light, poses).max() <= POLICY.glare_limit
    exact = aim(ROOF, POLICY, scene).pose
    assert (
        power(ROOF, scene.sun, scene.light, poses).sum()
        > 0.97 * power(ROOF, scene.sun, scene.light, exact).sum()
    )


def test_a_unit_that_has_just_swapped_does_not_swap_back_for_a_small_correction():
    hours = np.arange(5, 9, 1 / 60)
    poses = aim(ROOF, POLICY, clear_scene(LYNGBY, "2024-07-20", hours)).pose
    first = int(np.argmax(poses["yaw"] == 0))
    swapped = {axis: angles[first] for axis, angles in poses.items()}
    just_before = clear_scene(LYNGBY, "2024-07-20", hours[first - 10])
    assert aim(ROOF, POLICY, just_before).pose["yaw"] != 0
    assert aim(ROOF, POLICY, just_before, swapped).pose["yaw"] == 0


def test_glare_past_the_slats_ends_does_not_make_a_blind_of_vertical_stripes_creep():
    _, blind, policy = example("two-axis-blind", strategy="shade-free")
    scene, poses, moves = follow(blind, policy, TUCSON, "2018-10-18")
    exact = aim(blind, policy, scene).pose
    assert moves <= 120
    assert (
        power(blind, scene.sun, scene.light, poses).sum()
        > 0.99 * power(blind, scene.sun, scene.light, exact).sum()
    )
    held, least = (leaked_beam(blind, scene.sun, scene.light, each) for each in (poses, exact))
    assert (held <= np.maximum(least, policy.glare_limit) + 1)[poses["tilt"] < 90].all()


def test_the_best_sequence_is_that_of_a_brute_force_search():
    every = np.array(list(itertools.product([0, 1], repeat=9)))
    for gain in np.random.default_rng(0).normal(0, SWAP_COST, (30, 2, 9)):
        totals = gain[every, np.arange(9)].sum(axis=1) - SWAP_COST * np.abs(np.diff(every)).sum(axis=1)
        assert _best_sequence(gain).tolist() == every[totals.argmax()].tolist()
