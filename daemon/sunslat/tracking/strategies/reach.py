"""The positions that a coarse motor can reach, and the best of them.

Rounding will not do. One step short of the shade-free angle a stripe goes dark, and one step past it may
glare. So the reachable positions on either side of the exact pose are scored, as `optimal` scores its own.
"""

import itertools
import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from sunslat.physics.unit import Array, AxisRange, Mask, Pose, chunks, floats
from sunslat.tracking.policy import AxisSteps
from sunslat.tracking.strategies.batch import AimTask
from sunslat.tracking.strategies.merit import merit_of_poses

SAME = 1e-6
"""Degrees within which two positions are one."""
COARSE = 4.0
"""Degrees of step from which another peak of power may have a better position than the highest peak has."""


def reachable(
    steps: AxisSteps, axis: AxisRange, angle: ArrayLike, present: ArrayLike | None = None
) -> tuple[Array, Array]:
    """The nearest reachable position at or below each `angle`, and the nearest at or above it.

    Where one side has none, both are the other side's. `present` is always reachable, by staying. No other
    position is nearer than `min_step` to an end of the axis, so that the blind can always be shut.

    From an unknown position, the least move counts as a grid: under a moving sun the two cost about the same.
    """
    if present is None and steps.min_step > steps.step:
        pitch = steps.step * math.ceil(steps.min_step / steps.step - SAME) if steps.step else steps.min_step
        steps = AxisSteps(steps.origin, pitch)
    return _either_side(steps, axis, angle, present, clear_of_ends=True)


def nearest(steps: AxisSteps, axis: AxisRange, angle: ArrayLike, present: ArrayLike | None = None) -> Array:
    """The reachable position that is nearest to each `angle`, for a pose that does not follow the sun."""
    below, above = _either_side(steps, axis, angle, present, clear_of_ends=False)
    return floats(np.where(above - floats(angle) < floats(angle) - below, above, below))


def _either_side(
    steps: AxisSteps, axis: AxisRange, angle: ArrayLike, present: ArrayLike | None, *, clear_of_ends: bool
) -> tuple[Array, Array]:
    def down(at: ArrayLike) -> Array:
        if not steps.step:
            return floats(at)
        return floats(steps.origin + steps.step * np.floor((floats(at) - steps.origin + SAME) / steps.step))

    def up(at: ArrayLike) -> Array:
        return down(floats(at) + max(steps.step - 2 * SAME, 0))

    wanted, low, high = (_convert(axis, at, to_motor=True) for at in (axis.clamp(angle), axis.min, axis.max))
    low, high, least = up(low), down(high), max(steps.min_step, 3 * SAME)
    at = None if present is None else _convert(axis, present, to_motor=True)
    gaps = [] if at is None else [(at - least, at + least)]
    if clear_of_ends and steps.min_step:
        gaps += [(low, low + least), (high - least, high)]
    below, above = down(wanted), up(wanted)
    # Leaving one gap may lead into another.
    for start, end in gaps * len(gaps):
        below = np.where((start + SAME < below) & (below < end - SAME), down(start), below)
        above = np.where((start + SAME < above) & (above < end - SAME), up(end), above)
    below = np.where(below < low - SAME, -np.inf, axis.clamp(_convert(axis, below).round(9) + 0.0))
    above = np.where(above > high + SAME, np.inf, axis.clamp(_convert(axis, above).round(9) + 0.0))
    if present is not None:
        below = np.where(floats(present) <= floats(angle) + SAME, np.maximum(below, present), below)
        above = np.where(floats(present) >= floats(angle) - SAME, np.minimum(above, present), above)
    below = np.where(np.isfinite(below), below, above)
    # An axis that is narrower than one step may hold no position at all.
    below = np.where(np.isfinite(below), below, axis.clamp(angle))
    return floats(below), floats(np.where(np.isfinite(above), above, below))


def _convert(axis: AxisRange, angle: ArrayLike, *, to_motor: bool = False) -> Array:
    """From the motor's angle to the true one, or back. Beyond the axis' points, the end pieces go on."""
    if not axis.points:
        return floats(angle)
    given, wanted = floats(axis.points).T[:: -1 if to_motor else 1]
    piece = np.clip(np.searchsorted(given, floats(angle)) - 1, 0, len(given) - 2)
    slope = np.diff(wanted) / np.diff(given)
    return floats(wanted[piece] + slope[piece] * (floats(angle) - given[piece]))


def options_near(
    steps: Mapping[str, AxisSteps],
    axes: Mapping[str, AxisRange],
    pose: Pose,
    present: Pose | None,
    *,
    anywhere: bool = False,
) -> dict[str, Array]:
    """By axis, [..., option]: every reachable pose next to `pose`.

    With `anywhere`, a lone coarse axis offers all of its positions.
    """
    coarse = [name for name, each in steps.items() if name != "lift" and each.least_move >= COARSE]
    lines = []
    for name, axis in axes.items():
        wanted = [floats(pose[name])]
        if anywhere and coarse == [name]:
            wanted += list(np.arange(axis.min, axis.max, steps[name].least_move)[1::2] + 10 * SAME)
        if name in steps:
            at = present.get(name) if present else None
            wanted = [side for angle in wanted for side in reachable(steps[name], axis, angle, at)]
        lines.append(np.broadcast_arrays(pose[name], *wanted)[1:])
    columns = zip(*itertools.product(*lines), strict=True)
    return {name: np.stack(column, axis=-1) for name, column in zip(axes, columns, strict=True)}


def within_reach(
    task: AimTask, pose: Mapping[str, Array], present: Pose | None, follows_sun: Mask, *, for_power: bool
) -> dict[str, Array]:
    """For each sample's exact `pose`, the one to take with the policy's steps.

    Where it `follows_sun`, that is the best by glare and power, and elsewhere the nearest. `present` has one
    value for each sample. `for_power` is for a strategy that seeks power anywhere within `min_openness`.
    """
    steps, axes = task.policy.steps, task.unit.axes
    found = {
        name: nearest(steps[name], axes[name], at, present.get(name) if present else None)
        if name in steps
        else at.copy()
        for name, at in pose.items()
    }
    if not for_power:
        task = replace(task, policy=replace(task.policy, min_openness=None))
    following = np.flatnonzero(follows_sun)
    for part in chunks(len(following), 64):
        which = following[part]
        exact = {name: at[which] for name, at in pose.items()}
        known = {name: floats(at)[which] for name, at in (present or {}).items()}
        options = options_near(steps, axes, exact, known, anywhere=for_power)
        # Of poses that are as good, as in the dark, the nearest wins.
        distance = sum(np.abs(options[name] - exact[name][:, None]) for name in axes)
        best = (merit_of_poses(task.take(which), options) - 1e-9 * distance).argmax(axis=1)
        for name in axes:
            found[name][which] = options[name][np.arange(len(which)), best]
    return found
