"""`shade-free`: open until no element shades the next, and just keep the sun out."""

from dataclasses import replace

import numpy as np

from sunslat.physics.model import power
from sunslat.physics.unit import Array, Unit, floats
from sunslat.tracking.policy import Policy
from sunslat.tracking.strategies.batch import (
    AimTask,
    Choice,
    moving,
    pose_of,
)
from sunslat.tracking.strategies.perpendicular import perpendicular
from sunslat.tracking.strategies.roots import root, shading_axes
from sunslat.tracking.strategies.variable_pivot import variable_pivot

SWITCH_GAIN = 1.05
"""Going over from one axis to the other is a long move, made only for this much more power."""


def shade_free(task: AimTask) -> Choice:
    """The shade-free angle (see `roots`). Of two axes, the better one; for three, `variable_pivot`."""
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
    """For each sample, whether the second axis' root is the better pose."""
    # The choice is about the beam, so a passing cloud must not reverse it.
    light = replace(task.light, dni=np.maximum(floats(task.light.dni), 400))
    both = np.array([first.angles, second.angles])
    watts: Array = power(task.unit, task.sun, light, pose_of(task.unit, both))
    if task.present is not None:
        away = np.abs(both - task.present).sum(axis=-1)
        watts = watts * np.where(away == away.min(axis=0), SWITCH_GAIN, 1)
    # An axis that is stopped short of its root is no shade-free pose, however much it yields.
    return np.where(first.exact == second.exact, watts[1] > watts[0], first.exact)


def has_three_axes(unit: Unit) -> bool:
    return len(moving(unit)) == 3


def pivot_warnings(unit: Unit, policy: Policy) -> list[str]:
    if has_three_axes(unit) and unit.has_wall and (unit.elements.pivot != "variable" or unit.frame.recess):
        return ['on three axes, only pivot = "variable" with recess = 0 keeps all shade off the cells']
    if has_three_axes(unit) and unit.elements.thickness:
        return [
            'on three axes, "shade-free" ignores thickness, so the edges cast shade; "optimal" allows for it'
        ]
    return []
