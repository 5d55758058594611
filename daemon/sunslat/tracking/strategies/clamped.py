"""`clamped`: follow the sun's two angles, as Hong's blind does."""

from sunslat.physics.frames import facing_angles
from sunslat.tracking.strategies.batch import TILT, YAW, AimTask, Choice, axis_of, flat
from sunslat.tracking.strategies.perpendicular import within_limits


def clamped(task: AimTask) -> Choice:
    """Hong's Eqs. 7-8: each of the sun's two angles, clamped by itself."""
    angles = flat(task.unit, len(task))
    for index, angle in zip((TILT, YAW), facing_angles(task.direction, task.unit.outer_axis), strict=True):
        angles[:, index] = axis_of(task.unit, index).clamp(angle)
    return within_limits(
        task, angles, "Following the sun's two angles", "Following the sun's two angles up to an axis limit"
    )
