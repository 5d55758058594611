"""`perpendicular`: face the sun as squarely as the axes allow."""

import numpy as np

from sunslat.physics.frames import wrap
from sunslat.physics.unit import Array, AxisRange, Unit, floats
from sunslat.tracking.strategies.batch import TILT, YAW, AimTask, Choice, axis_of, flat, limits, moving


def perpendicular(task: AimTask) -> Choice:
    """The pose of least incidence within the axes."""
    facing = "Facing the sun" if moving(task.unit) else "Fixed: the unit has no axis to turn"
    angles = angles_toward(task.unit, task.direction, task.present)
    return within_limits(task, angles, facing, "Facing the sun as nearly as the axis limits allow")


def angles_toward(unit: Unit, direction: Array, present: Array | None = None) -> Array:
    """The angles within the axes that come nearest to facing each direction, which is in the frame."""
    outer, inner = (YAW, TILT) if unit.outer_axis == "yaw" else (TILT, YAW)
    x, toward = direction[:, 0], {TILT: direction[:, 2], YAW: -direction[:, 1]}
    # Whatever the inner angle, the best outer one points at the sun or, bent over backwards, away from it.
    bearing = np.degrees(np.arctan2(toward[outer], x))
    outers = nearest(axis_of(unit, outer), bearing + np.array([[0.0], [180.0]]))
    ahead = x * np.cos(np.radians(outers)) + toward[outer] * np.sin(np.radians(outers))
    inners = nearest(axis_of(unit, inner), np.degrees(np.arctan2(toward[inner], ahead)))
    cosine = ahead * np.cos(np.radians(inners)) + toward[inner] * np.sin(np.radians(inners))

    options = np.array([flat(unit, len(direction))] * 2)
    options[..., outer], options[..., inner] = outers, inners
    if present is not None:
        # Bending over is a long way to go for a hair more light.
        cosine = cosine - 1e-4 * np.abs(options - present).sum(axis=-1)
    return floats(np.where((cosine[1] > cosine[0] + 1e-9)[:, None], options[1], options[0]))


def nearest(axis: AxisRange, angle: Array) -> Array:
    """The angle within the axis that is nearest round the circle."""
    return axis.clamp(wrap(angle, (axis.min + axis.max) / 2))


def within_limits(task: AimTask, angles: Array, free: str, stopped: str) -> Choice:
    """With the reason `stopped` where tilt or yaw is at a limit, and `free` elsewhere."""
    low, high = limits(task.unit)
    at_limit = ((angles <= low) | (angles >= high))[
        :, [index for index in moving(task.unit) if index in (TILT, YAW)]
    ]
    choice = Choice.of(floats(angles), free)
    choice.reason[at_limit.any(axis=1)] = stopped
    choice.exact = np.asarray(at_limit.all(axis=1))
    return choice
