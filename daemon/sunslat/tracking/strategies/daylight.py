"""The pose for a window that gets no sun."""

import itertools
from functools import lru_cache
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from sunslat.physics.model import openness
from sunslat.physics.unit import Array, AxisRange, Elements, Frame, Unit, floats
from sunslat.tracking.policy import Policy
from sunslat.tracking.strategies.batch import TILT, TURNING, YAW, axis_of, flat, pose_of


def most_open(unit: Unit) -> dict[str, float]:
    """The pose edge on to the window, as nearly as the axes allow; of equals, the one that turns least."""
    return dict(_most_open(unit.frame, unit.elements, tuple(unit.axes.items()), unit.outer_axis))


@lru_cache(maxsize=256)
def _most_open(
    frame: Frame,
    elements: Elements,
    axes: tuple[tuple[str, AxisRange], ...],
    outer_axis: Literal["yaw", "tilt"],
) -> dict[str, float]:
    unit = Unit(frame=frame, elements=elements, axes=dict(axes), outer_axis=outer_axis)
    tilts, yaws = (axis_of(unit, index).clamp([0, 90, -90]) for index in (TILT, YAW))
    if unit.elements.columns > unit.elements.rows:
        pairs = list(itertools.product(tilts, yaws))
    else:
        pairs = [(tilt, yaw) for yaw, tilt in itertools.product(yaws, tilts)]
    options = flat(unit, len(pairs))
    options[:, :2] = pairs
    view = openness(unit, pose_of(unit, options))
    best = 0 if view is None else int(np.argmax(view > view.max() - 0.02))
    pose = pose_of(unit, options[best])
    return {name: float(floats(pose[name])) for name in unit.axes}


def daylight_pose(unit: Unit, policy: Policy, direction: Array) -> dict[str, ArrayLike]:
    """The policy's daylight pose, for a sun in this direction in the frame.

    Elements that are as open either way round wait on the sun's side, and so need not swing when it returns.
    """
    pose: dict[str, ArrayLike] = {name: policy.daylight.get(name, 0.0) for name in unit.axes}
    for index, toward in ((TILT, direction[..., 2]), (YAW, -direction[..., 1])):
        axis, angle = axis_of(unit, index), policy.daylight.get(TURNING[index], 0.0)
        if policy.daylight_either_way and angle and axis.min <= -angle <= axis.max:
            pose[TURNING[index]] = np.where(toward < 0, -abs(angle), abs(angle))
    return pose
