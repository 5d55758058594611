"""The two angles at which elements neither shade each other nor leak: ψ ± sign(ψ) · acos((p / c) · cos ψ)."""

from dataclasses import replace

import numpy as np

from sunslat.physics.model import power
from sunslat.physics.unit import Array, Unit, floats
from sunslat.tracking.strategies.batch import (
    TILT,
    YAW,
    Batch,
    Choice,
    axis_of,
    flat,
    moving,
    pose_of,
    profile_angle,
)
from sunslat.tracking.strategies.facing import perpendicular
from sunslat.tracking.strategies.variable_pivot import variable_pivot

SHADE_FREE = "Tracking the shade-free angle"
NO_ROOT = "No angle blocks the sun, as the gaps are too wide for it: at the pose that leaks least"
NO_SHADE = "Facing the sun, as the rows cast no shade on each other"
OUT_OF_RANGE = "The shade-free angle is outside the axis' range: at the nearest limit"

SWITCH_GAIN = 1.05
"""Going over from one axis to the other is a long move, made only for this much more power."""


def shade_free(task: Batch) -> Choice:
    """The + root; with two axes, that of the axis which gives more power; with three, VP-3-DOF."""
    axes = _shading_axes(task.unit)
    if not axes:
        return perpendicular(task)
    if len(moving(task.unit)) == 3:
        return variable_pivot(task)
    first, *others = (root(task, index, +1) for index in axes)
    for second in others:
        first.adopt(_second_is_better(task, first, second), second)
    return first


def backtrack(task: Batch) -> Choice:
    """The - root, of the axis across which the rows stand closest; otherwise facing the sun."""
    axes = _shading_axes(task.unit)
    choice = perpendicular(task)
    if not axes:
        return choice
    index = min(axes, key=lambda index: _spacing(task.unit, index))
    away = root(task, index, -1)
    away.reason[away.reason == SHADE_FREE] = "Backtracking, so that the rows do not shade each other"
    away.reason[away.reason == OUT_OF_RANGE] = (
        "The backtracking angle is outside the axis' range: at the nearest limit"
    )
    if len(moving(task.unit)) == 1:
        return away
    choice.adopt(away.leaking.any(axis=1) | away.exact, away)
    return choice


def _lines(unit: Unit, index: int) -> int:
    return unit.elements.rows if index == TILT else unit.elements.columns


def _spacing(unit: Unit, index: int) -> float:
    """Pitch over chord."""
    return unit.pitch[1] / unit.elements.height if index == TILT else unit.pitch[0] / unit.elements.width


def _shading_axes(unit: Unit) -> list[int]:
    """The axes whose turning casts shade on a neighbour; failing those, that open a gap to the wall."""
    axes = [index for index in moving(unit) if index in (TILT, YAW)]
    return [index for index in axes if _lines(unit, index) > 1] or (axes if unit.has_wall else [])


def root(task: Batch, index: int, which: int) -> Choice:
    """The + or the - root on one axis, with the others flat."""
    unit = task.unit
    held = flat(unit, len(task))
    psi = profile_angle(task.direction, index)
    side = np.where(psi < -1e-9, -1, 1)
    cosine = _spacing(unit, index) * np.abs(np.cos(np.radians(psi)))
    angle = psi + which * side * np.degrees(np.arccos(np.minimum(cosine, 1)))
    held[:, index] = axis_of(unit, index).clamp(angle)

    choice = Choice.of(held, SHADE_FREE)
    choice.exact = np.abs(held[:, index] - angle) > 1e-9
    rootless = cosine > 1 + 1e-12
    choice.reason[choice.exact] = OUT_OF_RANGE
    choice.reason[rootless] = NO_ROOT if unit.has_wall else NO_SHADE
    choice.leaking[:, index] = which * side * ~(rootless | choice.exact)
    return choice


def _second_is_better(task: Batch, first: Choice, second: Choice) -> np.ndarray:
    # The choice is about the beam, so a passing cloud must not reverse it.
    light = replace(task.light, dni=np.maximum(floats(task.light.dni), 400))
    both = np.array([first.angles, second.angles])
    watts: Array = power(task.unit, task.sun, light, pose_of(task.unit, both))
    if task.present is not None:
        away = np.abs(both - task.present).sum(axis=-1)
        watts = watts * np.where(away == away.min(axis=0), SWITCH_GAIN, 1)
    # An axis that is stopped short of its root is no shade-free pose, however much it yields.
    return np.where(first.exact == second.exact, watts[1] > watts[0], first.exact)
