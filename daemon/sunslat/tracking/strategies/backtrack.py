"""`backtrack`: face the sun, but turn back toward flat where rows would shade each other."""

from sunslat.tracking.strategies.batch import (
    AimTask,
    Choice,
    moving,
)
from sunslat.tracking.strategies.perpendicular import perpendicular
from sunslat.tracking.strategies.roots import root, shading_axes, spacing

BACKTRACKING = "Backtracking, so that the rows do not shade each other"
OUT_OF_RANGE = "The backtracking angle is outside the axis' range: at the nearest limit"


def backtrack(task: AimTask) -> Choice:
    """The backtracking angle (see `roots`) on the axis whose rows stand closest, or else facing the sun."""
    axes = shading_axes(task.unit)
    choice = perpendicular(task)
    if not axes:
        return choice
    index = min(axes, key=lambda index: spacing(task.unit, index))
    away = root(task, index, -1, reached=BACKTRACKING, out_of_range=OUT_OF_RANGE)
    if len(moving(task.unit)) == 1:
        return away
    choice.adopt(away.leaking.any(axis=1) | away.exact, away)
    return choice
