"""A blind without cells, against trying every pose."""

import numpy as np
import pytest

from sunslat.physics.model import predict
from sunslat.tracking.strategies.aiming import aim
from support.aiming import clear_scene
from support.configs import SITE, config_of

LOUVERS = "elements = { rows = 1, columns = 12 }\naxes.yaw = { min = -90, max = 90 }"
ROLLER = "axes.lift = { min = 0, max = 100 }"


@pytest.mark.parametrize("date", ["2025-01-12", "2025-05-20"])
@pytest.mark.parametrize(
    "keys", ["", 'strategy = "optimal"', "axes.tilt = { min = 0, max = 60 }", LOUVERS, ROLLER]
)
def test_no_pose_within_the_glare_limit_is_more_open(keys, date):
    config = config_of(f"{SITE}[units.office]\ncells = false\n{keys}")
    unit, policy = config.units["office"].build_unit(), config.units["office"].build_policy()
    scene = clear_scene(config.site.build(), date, np.arange(9.5, 15))
    ((name, axis),) = unit.axes.items()
    every = predict(unit, scene.sun, scene.light, {name: np.linspace(axis.min, axis.max, 91)[:, None]})
    most = np.where(every.leaked_beam <= policy.glare_limit, every.openness, 0).max(axis=0)

    found = predict(unit, scene.sun, scene.light, aim(unit, policy, scene).pose)
    assert found.leaked_beam.max() <= policy.glare_limit
    assert (found.openness > most - 0.01).all()
