"""`optimal`: the pose with the most power within the glare and openness limits.

Power over the poses has several peaks, most of them on the edge of a cliff or of a limit. So a coarse grid
and the other strategies' poses give the starts, and the best few are each refined by a shrinking pattern.
So under the same limits it never yields less than another strategy while the sun is on the unit. On three
wide axes the grid's step is 40°, and a narrow peak can be missed.
"""

import itertools
from dataclasses import replace
from functools import lru_cache

import numpy as np

from sunslat.physics.frames import euler
from sunslat.physics.sphere import even_directions
from sunslat.physics.unit import Array, Mask, chunks, floats
from sunslat.tracking.strategies.batch import (
    TILT,
    YAW,
    AimTask,
    Choice,
    angles_of,
    axis_of,
    flat,
    limits,
    moving,
)
from sunslat.tracking.strategies.clamped import clamped
from sunslat.tracking.strategies.merit import GLARING, merit, motor_watts
from sunslat.tracking.strategies.perpendicular import perpendicular
from sunslat.tracking.strategies.roots import root
from sunslat.tracking.strategies.shade_free import shade_free
from sunslat.tracking.strategies.stepped import stepped
from sunslat.tracking.strategies.three_position import three_position
from sunslat.tracking.strategies.view import LEAST_GLARE, most_view

BEST = "At the pose with the most power"
BEST_WITHIN_LIMITS = "At the pose with the most power within the limits on glare and openness"
GLARE_WINS = "Glare and openness cannot both be met: as open as the glare limit allows"

HOP_GAIN = 0.015
"""Another peak must give this share more power than the present one, to be worth the move."""
_SAME_PEAK = 10.0
"""Degrees from the present pose within which a pose counts as on the same peak."""

# By the number of axes: the grid's step, the starts kept in each round, and how the pattern shrinks.
_SEARCH = {
    1: (5.0, (3, 2, 1), 1 / 6),
    2: (10.0, (4, 3, 3, 2, 2, 1, 1, 1, 1), 0.55),
    3: (20.0, (10, 8, 6, 5, 4, 3, 3, 2, 2, 1, 1, 1, 1), 0.64),
}
_MOST_GRID_POINTS = 1400


# For a few samples the time goes by the number of rounds, and for many by the number of poses tried. So a
# large batch takes more rounds of a smaller pattern.
_MANY = 16
_ONE_AXIS_IN_BULK = (5.0, (3, 3, 2, 2, 1, 1, 1, 1), 1 / 2)


def optimal(task: AimTask) -> Choice:
    if not task.unit.has_cells:
        return most_view(task)
    choice = Choice.of(flat(task.unit, len(task)), BEST_WITHIN_LIMITS if task.unit.has_wall else BEST)
    if axes := moving(task.unit):
        step = _SEARCH[len(axes)][0]
        while len(grid := _grid(task, step)) > _MOST_GRID_POINTS:
            step *= 2
        for part in chunks(len(task), len(grid) ** 2, budget=1 << 20):
            choice.angles[part], found = _search(task.take(part), grid, step, axes)
            choice.reason[part][found < 0] = GLARE_WINS
            choice.reason[part][found < GLARING + 0.5] = LEAST_GLARE
    return choice


def _search(task: AimTask, grid: Array, step: float, axes: list[int]) -> tuple[Array, Array]:
    """The best angles for each sample, and their merit."""
    _, rounds, shrink = _ONE_AXIS_IN_BULK if len(axes) == 1 and len(task) > _MANY else _SEARCH[len(axes)]
    options = np.concatenate([_seeds(task, axes), np.broadcast_to(grid, (len(task), *grid.shape))], axis=1)
    wanted = _worth_trying(task, options)
    wanted[:, 0] = True
    merits = merit(task, options, wanted)
    starts = _peaks(options, merits, 1.45 * step)
    if task.present is not None:
        starts[:, 0] = merits[:, 0]

    points, found, alive = options, merits, starts
    for turn, kept in enumerate(rounds):
        order = np.argsort(-_preference(task, points, alive), axis=1, kind="stable")[:, :kept]
        points, found = np.take_along_axis(points, order[..., None], 1), np.take_along_axis(found, order, 1)
        live = np.isfinite(np.take_along_axis(alive, order, 1))
        reach = step * shrink**turn
        live &= _may_catch_up(found, reach)
        pattern = np.zeros((len(offsets := _pattern(len(axes), turn, shrink)), 3))
        pattern[:, axes] = offsets * reach
        points, found = _improve(task, points, found, live, pattern)
        alive = np.where(live, found, -np.inf)

    if task.present is not None:
        points = np.concatenate([options[:, :1], points], axis=1)
        found = np.concatenate([merits[:, :1], found], axis=1)
    best = np.arange(len(task)), _preference(task, points, found).argmax(axis=1)
    return points[best], found[best]


def _may_catch_up(found: Array, reach: float) -> Mask:
    """Whether a start could still win, with its peak no more than `reach` degrees away."""
    best = found.max(axis=1, keepdims=True)
    # A degree is worth at most about 15 % of the power, 0.03 of openness or 30 W/m² of leaked beam.
    outside = np.where(found < GLARING + 0.5, GLARING - found, -found)
    return np.asarray(
        np.where(found < 0, (best < 0) | (outside < 0.03 * reach), found >= best * (0.97 - 0.15 * reach))
    )


def _improve(task: AimTask, points: Array, found: Array, live: Mask, pattern: Array) -> tuple[Array, Array]:
    """Each point, moved to the best of itself and the pattern round it."""
    count, kept = found.shape
    trials = np.clip(points[:, :, None] + pattern, *limits(task.unit))
    wanted = live[:, :, None] & (trials != points[:, :, None]).any(axis=-1)
    merits = merit(task, trials.reshape(count, -1, 3), wanted.reshape(count, -1)).reshape(count, kept, -1)
    best = np.take_along_axis(trials, merits.argmax(axis=2)[..., None, None], axis=2)[:, :, 0]
    better = merits.max(axis=2) > found
    return np.where(better[..., None], best, points), np.maximum(merits.max(axis=2), found)


def _preference(task: AimTask, points: Array, merits: Array) -> Array:
    """Merit, less what it costs to get there. No cost outweighs a limit."""
    if task.present is None:
        return merits
    hop = np.abs(points - task.present[:, None]).max(axis=-1) > _SAME_PEAK
    cost = motor_watts(task, points)
    net = np.maximum(merits, 0) / (1 + HOP_GAIN * hop) - cost + cost.max(axis=1, keepdims=True)
    return floats(np.where(merits >= 0, net, merits - 0.01 * hop * (merits > GLARING + 0.5)))


def _seeds(task: AimTask, axes: list[int]) -> Array:
    """Starts besides the grid. The first, which wins a tie, is the present pose or else the daylight pose."""
    unit, policy = task.unit, task.policy
    poses = [angles_of(policy.daylight), angles_of(policy.rest)]
    poses += [strategy(task).angles for strategy in (perpendicular, clamped, three_position, stepped)]
    poses += [root(task, index, sign).angles for index in axes if index in (TILT, YAW) for sign in (1, -1)]
    if len(axes) == 3:
        poses.append(shade_free(replace(task, present=None)).angles)
    if task.present is not None:
        poses.insert(0, task.present)
    return floats(np.clip(np.stack(np.broadcast_arrays(*poses), axis=1), *limits(unit)))


def _grid(task: AimTask, step: float) -> Array:
    lines = []
    for index in range(3):
        axis = axis_of(task.unit, index)
        lines.append(np.unique(axis.clamp(step * np.arange(np.floor(axis.min / step), axis.max / step + 1))))
    return floats(list(itertools.product(*lines)))


def _worth_trying(task: AimTask, options: Array) -> Mask:
    """Each pose once; and of a large grid, only those that turn their cells to the sun or outward."""
    repeated = np.tril((options[:, :, None] == options[:, None, :16]).all(axis=-1), -1).any(axis=-1)
    if len(moving(task.unit)) == 1:
        return np.asarray(~repeated)
    normals = euler(options[..., 0], options[..., 1], options[..., 2], task.unit.outer_axis)[..., 0]
    return np.asarray(
        ~repeated & (((normals * task.direction[:, None]).sum(axis=-1) > 0) | (normals[..., 0] > -0.2))
    )


def _peaks(options: Array, merits: Array, radius: float) -> Array:
    """The merits, less those of poses that have a better one nearby."""
    near = np.ones((*merits.shape, merits.shape[1]), dtype=np.bool_)
    for angles in np.moveaxis(options.astype(np.float32), -1, 0):
        near &= np.abs(angles[:, :, None] - angles[:, None, :]) < radius
    rank = np.argsort(np.argsort(-merits, axis=1, kind="stable"), axis=1)
    return floats(np.where((near & (rank[:, None, :] < rank[:, :, None])).any(axis=-1), -np.inf, merits))


@lru_cache(maxsize=64)
def _pattern(axes: int, turn: int, shrink: float) -> Array:
    """Offsets of at most 1. With several axes it turns from round to round, to climb along any ridge."""
    if axes == 1:
        parts = round(1 / shrink)
        return floats(np.r_[1 - parts : 0, 1:parts][:, None] / parts)
    if axes == 2:
        angle = 2 * np.pi * (np.arange(8) + 0.382 * turn) / 8
        slanted = np.stack([np.cos(angle), np.sin(angle)], axis=1)
    else:
        slanted = even_directions(14) @ euler(37.0 * turn, 61.0 * turn, 23.0 * turn)
    return floats(np.concatenate([0.7 * slanted, 0.35 * np.eye(axes), -0.35 * np.eye(axes)]))
