"""What a unit's config allows, but its owner probably does not want."""

import numpy as np

from sunslat.physics.frames import corners
from sunslat.physics.hotspot import hot_cell_warning, worst_rise
from sunslat.physics.unit import Unit
from sunslat.tracking.policy import Policy
from sunslat.tracking.strategies.batch import TURNING, axis_of, moving
from sunslat.tracking.strategies.steps import stop_axis


def unit_warnings(unit: Unit) -> list[str]:
    found = []
    if unit.frame.recess is not None and (reach := _reach_past_the_wall(unit)) > 0.0005:
        found.append(
            f"the elements swing {1000 * reach:.0f} mm past the wall's plane, where the glass would be; "
            f"a recess of {unit.frame.recess + reach:.3f} or a narrower axis keeps them behind it"
        )
    return found


def policy_warnings(unit: Unit, policy: Policy) -> list[str]:
    found = []
    rows_shade = unit.elements.count > 1 and policy.strategy not in ("backtrack", "shade-free")
    if (unit.has_wall or rows_shade) and (hot := hot_cell_warning(worst_rise(unit))):
        found.append(f"in full sun, {hot}")
    if policy.strategy == "shade-free" and len(moving(unit)) == 3 and unit.has_wall:
        if unit.elements.pivot != "variable" or unit.frame.recess:
            found.append(
                'on three axes, only pivot = "variable" with recess = 0 keeps all shade off the cells'
            )
    elif policy.strategy == "three-position":
        name, stop = stop_axis(unit), policy.three_position.stop
        axis = axis_of(unit, TURNING.index(name))
        if axis.min > -stop or axis.max < stop:
            found.append(
                f"three-position stops at ±{stop:g}, but {name} runs only from {axis.min:g} to {axis.max:g}"
            )
    return found


def _reach_past_the_wall(unit: Unit) -> float:
    axes = [axis_of(unit, index) for index in range(3)]
    points = 181 if len(moving(unit)) < 2 else 25
    lines = [np.linspace(axis.min, axis.max, points if axis.min < axis.max else 1) for axis in axes]
    return float(corners(unit, dict(zip(TURNING, np.ix_(*lines), strict=True)))[..., 0].max())
