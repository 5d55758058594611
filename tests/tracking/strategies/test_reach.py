"""Poses for a coarse motor, against trying every position that it has."""

from dataclasses import replace

import numpy as np
import pytest

from sunslat.physics.model import predict
from sunslat.physics.sun import Site
from sunslat.physics.unit import AxisRange, Unit
from sunslat.study.climate import from_weather
from sunslat.tracking.policy import AxisSteps, Policy
from sunslat.tracking.strategies.aiming import aim
from sunslat.tracking.strategies.reach import nearest, reachable
from sunslat.weather.read import read_weather
from support.aiming import clear_scene
from support.tools import data_file

LONDON = Site(51.505, 0.055, "Europe/London")
AXIS = AxisRange(0, 170)
TENS = Policy(steps={"tilt": AxisSteps(step=10)})
HOURS = np.arange(8.25, 16, 0.5)


def yields(scene, tilt):
    found = predict(Unit(), scene.sun, scene.light, {"tilt": tilt})
    return found.power_w, found.leaked_beam > TENS.glare_limit


@pytest.mark.parametrize(
    ("steps", "angle", "present", "sides"),
    [
        (AxisSteps(step=10), 43, None, (40, 50)),
        (AxisSteps(step=10), 40, None, (40, 40)),
        (AxisSteps(origin=170, step=25), 3, None, (20, 20)),
        (AxisSteps(step=10), 43, 42, (42, 50)),
        (AxisSteps(step=1, min_step=10), 43, 40, (40, 50)),
        (AxisSteps(step=1, min_step=10), 55.5, 40, (55, 56)),
        (AxisSteps(step=1, min_step=10), 4, 40, (0, 10)),
        (AxisSteps(step=1, min_step=10), 168, 165, (165, 165)),
        (AxisSteps(min_step=10), 35, 40, (30, 40)),
    ],
)
def test_the_positions_to_either_side_of_an_angle(steps, angle, present, sides):
    assert reachable(steps, AXIS, angle, present) == pytest.approx(sides)


def test_steps_behind_a_linkage_are_the_motors_and_not_the_slats():
    geared = AxisRange(0, 170, points=((0, 0), (340, 170)))
    assert nearest(AxisSteps(step=10), geared, [41, 44]).tolist() == [40, 45]


@pytest.mark.parametrize("date", ["2025-01-12", "2025-04-20", "2025-06-21"])
def test_of_the_two_steps_round_the_shade_free_angle_it_takes_the_stronger_that_does_not_glare(date):
    scene = clear_scene(LONDON, date, HOURS)
    exact, planned = (aim(Unit(), policy, scene).pose["tilt"] for policy in (Policy(), TENS))
    watts, glares = yields(scene, np.array([np.floor(exact / 10), np.ceil(exact / 10)]) * 10)

    assert not (planned % 10).any()
    assert not yields(scene, planned)[1].any()
    assert yields(scene, planned)[0] == pytest.approx(np.where(glares, 0, watts).max(axis=0))


def test_optimal_takes_the_best_of_all_steps():
    scene, policy = clear_scene(LONDON, "2025-05-20", HOURS[::3]), replace(TENS, strategy="optimal")
    every = predict(Unit(), scene.sun, scene.light, {"tilt": np.arange(0, 171, 10)[:, None]})
    allowed = (every.leaked_beam <= policy.glare_limit) & (every.openness >= policy.min_openness)
    planned = aim(Unit(), policy, scene).pose["tilt"]
    assert yields(scene, planned)[0] == pytest.approx(np.where(allowed, every.power_w, 0).max(axis=0))


def test_in_london_steps_of_ten_degrees_lose_less_than_rounding_and_never_glare():
    climate = from_weather("London", LONDON, read_weather(data_file("epw/london.epw"), LONDON))
    scene = climate.at(np.flatnonzero(climate.scene.sun.elevation > 0)[::5])
    watts, glares = yields(scene, aim(Unit(), TENS, scene).pose["tilt"])
    rounded, _ = yields(scene, aim(Unit(), Policy(), scene).pose["tilt"].round(-1))
    assert watts.sum() > rounded.sum()
    assert not glares.any()
