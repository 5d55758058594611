"""`shade-free`: open until no element shades the next, and just keep the sun out."""

from dataclasses import replace

import numpy as np

from sunslat.physics.model import power
from sunslat.physics.unit import Array, Unit, floats
from sunslat.tracking.policy import Policy
from sunslat.tracking.strategies.axis_plan import yaws_at
from sunslat.tracking.strategies.batch import (
    AimTask,
    Choice,
    moving,
    pose_of,
)
from sunslat.tracking.strategies.perpendicular import perpendicular
from sunslat.tracking.strategies.roots import root, shading_axes
from sunslat.tracking.strategies.variable_pivot import variable_pivot
from sunslat.tracking.strategies.view import most_view

SWITCH_GAIN = 1.05
"""Without the time there is no plan, and the unit goes over to the other axis for this much more power."""
SWAPPED_EARLY = 1800.0
"""A unit does not swap back to an axis that the plan leaves within this many seconds."""


def shade_free(task: AimTask) -> Choice:
    """The shade-free angle (see `roots`). Of two axes, that of `axis_plan`; for three, `variable_pivot`."""
    if not task.unit.has_cells:
        return most_view(task)
    axes = shading_axes(task.unit)
    if not axes:
        return perpendicular(task)
    if has_three_axes(task.unit):
        return variable_pivot(task)
    first, *others = (root(task, index, +1) for index in axes)
    for second in others:
        first.adopt(_second_is_better(task, first, second), second)
    return first


def _second_is_better(task: AimTask, first: Choice, second: Choice) -> np.ndarray:
    """For each sample, whether yaw's root is the better pose than tilt's."""
    both = np.array([first.angles, second.angles])
    is_on_second = None
    if task.present is not None:
        is_on_second = np.abs(both - task.present).sum(axis=-1).argmin(axis=0) == 1
    if np.isfinite(task.time).all():
        better, soon = yaws_at(task.unit, task.site, task.time, np.array([0.0, SWAPPED_EARLY]))
        if is_on_second is not None:
            better = np.where(is_on_second == soon, soon, better)
    else:
        # The choice is about the beam, so a passing cloud must not reverse it.
        light = replace(task.light, dni=np.maximum(floats(task.light.dni), 400))
        watts: Array = power(task.unit, task.sun, light, pose_of(task.unit, both))
        gain = 1 if is_on_second is None else np.where(is_on_second, SWITCH_GAIN, 1 / SWITCH_GAIN)
        better = gain * watts[1] > watts[0]
    # An axis that is stopped short of its root is no shade-free pose, however much it yields.
    return np.where(first.exact == second.exact, better, first.exact)


def has_three_axes(unit: Unit) -> bool:
    return len(moving(unit)) == 3


def pivot_warnings(unit: Unit, policy: Policy) -> list[str]:
    if not unit.has_cells:
        return []
    if has_three_axes(unit) and unit.has_wall and (unit.elements.pivot != "variable" or unit.frame.recess):
        return ['on three axes, only pivot = "variable" with recess = 0 keeps all shade off the cells']
    if has_three_axes(unit) and unit.elements.thickness:
        return [
            'on three axes, "shade-free" ignores thickness, so the edges cast shade; "optimal" allows for it'
        ]
    return []
