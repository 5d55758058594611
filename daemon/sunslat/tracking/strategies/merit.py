"""How good a pose is: first whether it keeps out glare, then whether it keeps the view, then its power.

Without cells, its openness counts in place of power.
"""

import numpy as np

from sunslat.physics.model import openness, power_unless_glaring
from sunslat.physics.unit import Array, Mask, Pose, floats
from sunslat.tracking.strategies.batch import AimTask, pose_of

GLARING = -2.0
"""A merit below this lets in too much beam. One between this and 0 only lacks openness."""
PAYBACK_TIME = 600.0
"""Seconds within which a move must earn what the motor spends on it."""


def merit(task: AimTask, options: Array, wanted: Mask | None = None) -> Array:
    """Score the angles `options` [sample, option, 3]; higher is better, and what is not `wanted` gets -inf.

    A pose within both limits scores its watts. One that lacks openness scores between -1 and 0, and one that
    glares scores below `GLARING`.
    """
    result = np.full(options.shape[:2], -np.inf)
    sample, option = np.nonzero(np.ones(result.shape) if wanted is None else wanted)
    result[sample, option] = _score(task.take(sample), pose_of(task.unit, options[sample, option]))
    return result


def merit_of_poses(task: AimTask, poses: Pose) -> Array:
    """`merit` for poses that have [sample, option] by axis, and may differ in their lift."""
    values = np.broadcast_arrays(*map(floats, poses.values()))
    each = task.take(np.arange(len(task)).repeat(values[0].shape[1]))
    return _score(each, dict(zip(poses, map(np.ravel, values), strict=True))).reshape(len(task), -1)


def _score(each: AimTask, pose: Pose) -> Array:
    unit, policy = each.unit, each.policy
    view = openness(unit, pose) if policy.min_openness or not unit.has_cells else None
    lack = np.zeros(len(each)) if view is None else np.maximum((policy.min_openness or 0) - view, 0)
    limit = np.inf if policy.glare_limit is None else policy.glare_limit
    watts, leaked = power_unless_glaring(unit, each.sun, each.light, pose, np.where(lack > 0, -1, limit))
    glare = np.maximum(leaked - limit, 0)
    worth = watts if unit.has_cells or view is None else view * (lack == 0)
    return floats(np.where(glare > 0, GLARING - glare / 1000 - lack / 1e6, worth - lack))


def motor_watts(task: AimTask, options: Array) -> Array:
    """[sample, option]: the power that a move from the present pose must gain, to pay for itself."""
    if task.present is None:
        return np.zeros(options.shape[:2])
    return floats(np.abs(options - task.present[:, None]).sum(axis=-1) * task.policy.move_cost / PAYBACK_TIME)
