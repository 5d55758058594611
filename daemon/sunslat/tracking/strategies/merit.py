"""How good a pose is: first whether it keeps out glare, then whether it keeps the view, then its power."""

import numpy as np

from sunslat.physics.model import openness, power_unless_glaring
from sunslat.physics.unit import Array, Mask, floats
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
    unit, policy = task.unit, task.policy
    result = np.full(options.shape[:2], -np.inf)
    sample, option = np.nonzero(np.ones(result.shape) if wanted is None else wanted)
    each, pose = task.take(sample), pose_of(unit, options[sample, option])
    view = openness(unit, pose) if policy.min_openness else None
    lack = np.zeros(len(sample)) if view is None else np.maximum((policy.min_openness or 0) - view, 0)
    limit = np.inf if policy.glare_limit is None else policy.glare_limit
    watts, leaked = power_unless_glaring(unit, each.sun, each.light, pose, np.where(lack > 0, -1, limit))
    glare = np.maximum(leaked - limit, 0)
    result[sample, option] = np.where(glare > 0, GLARING - glare / 1000 - lack / 1e6, watts - lack)
    return result


def motor_watts(task: AimTask, options: Array) -> Array:
    """[sample, option]: the power that a move from the present pose must gain, to pay for itself."""
    if task.present is None:
        return np.zeros(options.shape[:2])
    return floats(np.abs(options - task.present[:, None]).sum(axis=-1) * task.policy.move_cost / PAYBACK_TIME)
