"""What a unit's config allows, but its owner probably does not want."""

import numpy as np

from sunslat.physics.frames import body_corners
from sunslat.physics.hotspot import hot_cell_warning, may_overheat, worst_rise
from sunslat.physics.unit import Unit
from sunslat.tracking.policy import Policy
from sunslat.tracking.strategies import strategy_of
from sunslat.tracking.strategies.batch import TURNING, axis_of, moving


def unit_warnings(unit: Unit) -> list[str]:
    found = []
    if unit.frame.recess is not None and (reach := _reach_past_the_wall(unit)) > 0.0005:
        found.append(
            f"the elements swing {1000 * reach:.0f} mm past the wall's plane, where the glass would be; "
            f"a recess of {unit.frame.recess + reach:.3f} or a narrower axis keeps them behind it"
        )
    return found


def policy_warnings(unit: Unit, policy: Policy) -> list[str]:
    return shade_warnings(unit, policy) + strategy_of(policy).warnings(unit, policy)


def shade_warnings(unit: Unit, policy: Policy) -> list[str]:
    rows_shade = unit.elements.count > 1 and not strategy_of(policy).avoids_shade
    if (unit.has_wall or rows_shade) and may_overheat(unit) and (hot := hot_cell_warning(worst_rise(unit))):
        return [f"in full sun, {hot}"]
    return []


def _reach_past_the_wall(unit: Unit) -> float:
    """The most metres by which any corner, in any pose, stands out past the wall's plane."""
    axes = [axis_of(unit, index) for index in range(3)]
    points = 181 if len(moving(unit)) < 2 else 25
    lines = [np.linspace(axis.min, axis.max, points if axis.min < axis.max else 1) for axis in axes]
    return float(body_corners(unit, dict(zip(TURNING, np.ix_(*lines), strict=True)))[..., 0].max())
