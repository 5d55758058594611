from dataclasses import replace

import numpy as np
import pytest

from sunslat.physics.light import Light
from sunslat.physics.model import leaked_beam, openness, power, predict
from sunslat.physics.sun import Site, Sun
from sunslat.physics.unit import AxisRange, Cells, Elements, Frame, Unit
from sunslat.tracking.deadband import place
from sunslat.tracking.strategies import STRATEGY_NAMES
from sunslat.tracking.strategies.aiming import Scene, aim
from support.aiming import clear_scene, policy_for

SITE = Site(55.8, 12.5)
SUNNY = Light(850, 90)
BLIND = Unit(frame=Frame(1.2, 0.4, 0.03), elements=Elements(8, 1, 1.2, 0.05), optics="isotropic")
SQUARES = replace(
    BLIND,
    frame=Frame(0.3, 0.3, 0.11),
    elements=Elements(2, 2, 0.15, 0.15),
    cells=Cells(count=3),
    axes={"tilt": AxisRange(-20, 120), "yaw": AxisRange(-80, 80)},
)
UNITS = {
    "blind": (BLIND, 0.25),
    "vertical stripes in series": (replace(BLIND, cells=Cells("vertical-stripes", 6, "series", 0.5)), 0.25),
    "squares": (SQUARES, 3),
    "three axes": (replace(SQUARES, axes=SQUARES.axes | {"roll": AxisRange(-60, 60)}), 10),
}


def scene_of(sun, light=SUNNY):
    return Scene(SITE, np.nan, sun, light)


def within_limits(unit, policy, scene, pose):
    leaked = leaked_beam(unit, scene.sun, scene.light, pose)
    return (leaked <= policy.glare_limit) & (openness(unit, pose) >= policy.min_openness)


@pytest.mark.parametrize("cases", [2, pytest.param(25, marks=pytest.mark.soak)])
@pytest.mark.parametrize("name", UNITS)
def test_is_within_half_a_percent_of_brute_force_and_beats_every_strategy(name, cases):
    (unit, step), rng, compared = UNITS[name], np.random.default_rng(2), 0
    lines = np.meshgrid(*(np.arange(axis.min, axis.max, step) for axis in unit.axes.values()))
    grid = {name: line.ravel() for name, line in zip(unit.axes, lines, strict=True)}
    for _ in range(cases):
        scene = scene_of(Sun(rng.uniform(10, 60), rng.uniform(120, 240)), Light(rng.choice([200, 850]), 120))
        policy = policy_for(
            unit, "optimal", glare_limit=rng.choice([100, 250]), min_openness=rng.choice([0, 0.2, 0.4])
        )
        others = [
            aim(unit, replace(policy, strategy=each), scene).pose
            for each in STRATEGY_NAMES
            if each != "optimal"
        ]
        poses = {name: np.r_[[pose[name] for pose in others], grid[name]] for name in grid}
        if not (allowed := within_limits(unit, policy, scene, poses)).any():
            continue
        watts = np.zeros(len(allowed))
        watts[allowed] = power(unit, scene.sun, scene.light, {name: poses[name][allowed] for name in poses})
        pose = aim(unit, policy, scene).pose
        ours = power(unit, scene.sun, scene.light, pose)
        assert within_limits(unit, policy, scene, pose)
        assert ours >= 0.995 * watts.max()
        assert ours >= 0.9998 * watts[: len(others)].max()
        compared += 1
    assert compared >= cases / 2


def test_a_batch_finds_what_its_instants_find():
    rng, policy = np.random.default_rng(3), policy_for(BLIND, "optimal", min_openness=0.4)
    sun = Sun(rng.uniform(3, 65, 24), rng.uniform(100, 260, 24))
    together = aim(BLIND, policy, scene_of(sun)).pose["tilt"]
    halves = [Sun(sun.elevation[part], sun.azimuth[part]) for part in (slice(12), slice(12, None))]
    apart = np.concatenate([aim(BLIND, policy, scene_of(half)).pose["tilt"] for half in halves])
    watts = power(BLIND, sun, SUNNY, {"tilt": np.array([together, apart])})
    assert watts[0] == pytest.approx(watts[1], rel=0.004)


def test_where_both_limits_cannot_be_met_glare_wins():
    scene = scene_of(Sun(10, 180))
    result = aim(BLIND, policy_for(BLIND, "optimal", min_openness=0.8), scene)
    assert 55 < leaked_beam(BLIND, scene.sun, SUNNY, result.pose) <= 60
    assert "cannot both be met" in str(result.reason)


def test_where_nothing_meets_the_glare_limit_it_leaks_least():
    unit, scene = replace(BLIND, elements=Elements(8, 1, 1.2, 0.03)), scene_of(Sun(15, 180))
    result = aim(unit, policy_for(unit, "optimal"), scene)
    least = leaked_beam(unit, scene.sun, SUNNY, {"tilt": np.arange(171)}).min()
    assert leaked_beam(unit, scene.sun, SUNNY, result.pose) <= least + 0.1
    assert "leaks least" in str(result.reason)


def test_only_the_openness_limit_opens_a_blind_in_low_sun():
    scene = scene_of(Sun(5, 180))
    free, bound = (
        policy_for(BLIND, "optimal", glare_limit=None, min_openness=least) for least in (None, 0.3)
    )
    assert aim(BLIND, free, scene).pose["tilt"] < 15
    assert openness(BLIND, aim(BLIND, bound, scene).pose) == pytest.approx(0.3, abs=0.002)


def test_it_stays_where_the_motor_would_spend_more_than_it_gains():
    scene, policy = scene_of(Sun(40, 180)), policy_for(BLIND, "optimal", glare_limit=None)
    best = float(aim(BLIND, policy, scene).pose["tilt"])
    cheap, dear = (
        aim(BLIND, replace(policy, move_cost=cost), scene, {"tilt": best + 6}) for cost in (0.1, 1e4)
    )
    assert (cheap.pose["tilt"], dear.pose["tilt"]) == pytest.approx((best, best + 6), abs=0.1)


def test_no_cost_keeps_it_in_a_pose_that_glares():
    scene, policy = scene_of(Sun(20, 180)), policy_for(BLIND, "optimal", move_cost=1e6)
    assert within_limits(BLIND, policy, scene, aim(BLIND, policy, scene, {"tilt": 100}).pose)


def test_it_does_not_hop_between_peaks_that_are_about_equal():
    unit = replace(
        BLIND, frame=Frame(1.2, 0.4, 0), elements=Elements(8, 1, 1.2, 0.05, "edge"), optics="ideal"
    )
    policy = policy_for(unit, "optimal", min_openness=0.0, move_cost=0.0)
    # Closed, and at the shade-free angle, the slats catch all the beam; the sun's side decides by a hair.
    scene = scene_of(Sun(30, [179, 180, 181]))
    assert aim(unit, policy, scene, {"tilt": 60}).pose["tilt"] == pytest.approx([60] * 3, abs=1)
    assert aim(unit, policy, scene, {"tilt": 0}).pose["tilt"] == pytest.approx([0] * 3, abs=1)


@pytest.mark.parametrize("glare_limit", [20, pytest.param(60, marks=pytest.mark.soak)])
def test_held_poses_keep_the_limits_and_most_of_the_power_with_few_moves(glare_limit):
    unit = replace(BLIND, frame=Frame(1.2, 0.4, 0), elements=Elements(8, 1, 1.2, 0.05, "edge"))
    policy, hours = (
        policy_for(unit, "optimal", glare_limit=glare_limit, min_openness=0.6),
        np.arange(13.5, 14, 1 / 60),
    )
    pose, due, tilts = {"tilt": 0.0}, 0, []
    for hour in hours:
        if hour >= due:
            placed = place(unit, policy, clear_scene(SITE, "2025-07-20", hour), pose, 60)
            pose, due = placed.pose, hour + (placed.keeps - 60) / 3600
        tilts.append(pose["tilt"])
    scene = clear_scene(SITE, "2025-07-20", hours)
    held, best = (
        predict(unit, scene.sun, scene.light, pose)
        for pose in ({"tilt": tilts}, aim(unit, policy, scene).pose)
    )
    assert within_limits(unit, policy, scene, {"tilt": tilts}).all()
    assert held.power_w.sum() > 0.975 * best.power_w.sum()
    assert len(set(tilts)) <= 7
