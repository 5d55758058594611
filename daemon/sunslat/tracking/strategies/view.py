"""The pose for a blind without cells: as open as the glare limit allows."""

import itertools
from dataclasses import replace

import numpy as np

from sunslat.physics.unit import Array, Unit, chunks, floats
from sunslat.tracking.strategies.batch import TURNING, AimTask, Choice, angles_of, limits, moving
from sunslat.tracking.strategies.daylight import daylight_pose
from sunslat.tracking.strategies.merit import merit, merit_of_poses
from sunslat.tracking.strategies.roots import root, shading_axes

MOST_VIEW = "As open as the glare limit allows"
LEAST_GLARE = "No pose meets the glare limit: at the one that leaks least"

_GRID_STEP = {1: 10.0, 2: 20.0, 3: 45.0}
"""Degrees between the poses that are tried first, by the number of axes."""
_SHARES = np.arange(6) / 6


def most_view(task: AimTask) -> Choice:
    """The daylight pose, unless it glares; then the most open pose that does not."""
    task = replace(task, policy=replace(task.policy, min_openness=None))
    wanted = np.zeros((len(task), 3)) + angles_of(daylight_pose(task.unit, task.policy, task.direction))
    choice = Choice.of(np.clip(wanted, *limits(task.unit)), MOST_VIEW)
    glaring = np.flatnonzero(merit(task, choice.angles[:, None])[:, 0] < 0)
    for part in chunks(len(glaring), 128):
        which = glaring[part]
        choice.angles[which], found = _search(task.take(which), choice.angles[which])
        choice.reason[which[found < 0]] = LEAST_GLARE
    return choice


def _search(task: AimTask, wanted: Array) -> tuple[Array, Array]:
    """The best of a coarse grid, then opened toward the `wanted` angles up to the limit; and its merit."""
    step, rows = _GRID_STEP.get(len(moving(task.unit)), 90.0), np.arange(len(task))
    lines = [
        np.unique(np.r_[np.arange(low, high, step), high])
        for low, high in zip(*limits(task.unit), strict=True)
    ]
    grid = floats(list(itertools.product(*lines)))
    # Between slats that only just overlap, few angles stop the sun, and the grid may miss them.
    roots = [root(task, index, +1).angles[:, None] for index in shading_axes(task.unit)]
    options = np.concatenate([*roots, np.broadcast_to(grid, (len(task), *grid.shape))], axis=1)
    for reach in (step, step / len(_SHARES), 0):
        merits = merit(task, options)
        distance = np.abs(options - wanted[:, None]).sum(axis=-1)
        best = (merits - 1e-9 * distance).argmax(axis=1)
        angles = options[rows, best]
        toward = np.clip(wanted - angles, -reach, reach)
        options = angles[:, None] + _SHARES[:, None] * toward[:, None]
    return angles, merits[rows, best]


def only_lifts(unit: Unit) -> bool:
    """Whether it is a roller blind: without cells, and with no way to stop the sun but to come down."""
    return not unit.has_cells and "lift" in unit.axes and not moving(unit)


def highest_lift(task: AimTask) -> Array:
    """For a unit that `only_lifts`: the most percent by which it may be raised within the glare limit."""
    unit = task.unit
    task = replace(task, policy=replace(task.policy, min_openness=None))
    axis, rows = unit.axes["lift"], unit.elements.rows
    highest = task.policy.daylight.get("lift", axis.max)
    lifts = np.unique(np.clip(np.linspace(0, 100, min(rows, 50) + 1), axis.min, highest))
    fixed = {name: unit.axes[name].min for name in TURNING if name in unit.axes}
    merits = merit_of_poses(task, {**fixed, "lift": np.broadcast_to(lifts, (len(task), len(lifts)))})
    return floats(lifts[merits.argmax(axis=1)])
