from dataclasses import replace

import numpy as np
import pytest

from sunslat.physics.light import Light
from sunslat.physics.model import predict
from sunslat.physics.sun import Sun
from sunslat.physics.unit import AxisRange, Cells, Elements, Frame, Overhang, Unit
from sunslat.simulation.blind import trace
from sunslat.simulation.slats import SlatTrace
from support.raycast import Rays, lattice

LOUVERS = Unit(
    elements=Elements(1, 12, 0.1, 1.5, "variable"),
    cells=Cells("vertical-stripes", blank_ends=0.005),
    axes={"yaw": AxisRange(-90, 90)},
    overhang=Overhang(0.4, 0.1),
    optics="isotropic",
)
STANDING_OUT = Unit(
    frame=Frame(recess=0), elements=Elements(width=1.1, height=0.055), overhang=Overhang(0.4), optics="ideal"
)


@pytest.mark.parametrize(("unit", "axis"), [(Unit(), "tilt"), (STANDING_OUT, "tilt"), (LOUVERS, "yaw")])
def test_even_slats_give_what_the_model_predicts(unit, axis):
    draw = np.random.default_rng(1).uniform
    sun, light = Sun(draw(-5, 70, 200), draw(70, 290, 200)), Light(800, 100)
    pose = {axis: draw(60, 170, 200) - draw(0, 150, 200) * (unit.optics != "physical")}
    pose["lift"] = draw(-100, 40, 200)
    found, model = trace(unit, axis, np.zeros(1), sun, light, pose), predict(unit, sun, light, pose)
    assert found.power_w == pytest.approx(model.power_w, rel=0.002, abs=0.02)
    assert found.leaked_beam == pytest.approx(model.leaked_beam, abs=0.5)


def cast(unit, axis, angles, direction):
    """The lit shares and the leak, by rays against one box for each slat."""
    slats = [Rays(unit, {axis: angle}) for angle in angles]
    points = np.array([slat.on_cells(987)[index] for index, slat in enumerate(slats)])
    s, t = lattice(4181)
    opening = np.column_stack([0 * s, (s - 0.5) * unit.frame.width, (t - 0.5) * unit.frame.height])
    dark, stopped = (slats[0].hits_building(each, direction) for each in (points, opening))
    for index, slat in enumerate(slats):
        slat.centers = slat.centers[index : index + 1]
        dark |= slat.hits_element(points, direction)
        dark[index] |= direction @ slat.turn[:, 0] <= 0
        stopped |= slat.hits_element(opening, direction, -np.inf)
    return 1 - dark.mean(axis=-1), 1 - stopped.mean()


@pytest.mark.parametrize("seed", range(30))
def test_thick_uneven_slats_are_shaded_as_rays_find(seed):
    rng = np.random.default_rng(seed)
    axis, length = str(rng.choice(["tilt", "tilt", "yaw"])), rng.choice([1.0, 0.9])
    pivot = str(rng.choice(["center", "edge", "variable"]))
    elements = Elements(5, 1, length, 0.05, pivot, thickness=0.003)
    unit = Unit(frame=Frame(1, 0.25, rng.choice([0, 0.03, 0.1])), elements=elements, cells=Cells(count=4))
    if axis == "yaw":
        elements = replace(elements, rows=1, columns=5, width=0.05, height=length)
        unit = Unit(
            frame=Frame(0.25, 1, unit.frame.recess), elements=elements, cells=Cells("vertical-stripes", 4)
        )
    angles = rng.uniform(-30, 150) + rng.normal(0, 3, 5)
    direction = np.array([1, rng.uniform(-1.5, 1.5), rng.uniform(-0.3, 2)])
    direction /= np.linalg.norm(direction)

    traced = SlatTrace(unit, axis, direction[None], angles[None], np.ones((1, 5)))
    lit, leak = cast(unit, axis, angles, direction)
    assert traced.lit()[0] == pytest.approx(lit, abs=0.01)
    assert traced.leak()[0] == pytest.approx(leak, abs=0.005)
