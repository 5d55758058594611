"""The pose in which wind does a unit least harm."""

from dataclasses import replace

import numpy as np

from sunslat.control.decide import Target
from sunslat.control.order import STACKED, can_stack
from sunslat.physics.frames import facing_angles, mount, rotation
from sunslat.physics.unit import AxisRange, Unit
from sunslat.tracking.strategies.daylight import most_open


def safe_pose(unit: Unit, rest: Target, given: Target) -> dict[str, float]:
    """The stow pose, with the angles that are `given` and safe ones for the other axes.

    A lift is raised, and a unit without a wall lies as flat as it can. In a wall, slats that are to be
    stacked are opened, and others stay at `rest`.
    """
    # Not the lift: a raised blind is as open at one angle as at any other.
    angles = {name: AxisRange(at, at) for name, at in given.items() if name != "lift"}
    held = replace(unit, axes={**unit.axes, **angles})
    pose = dict(rest)
    if not unit.has_wall:
        pose |= _flattest(held)
    elif can_stack(unit) and given.get("lift", 100.0) > STACKED:
        pose |= {name: at for name, at in most_open(held).items() if name in ("tilt", "yaw")}
    if lift := unit.axes.get("lift"):
        pose["lift"] = lift.max
    return pose | dict(given)


def _flattest(unit: Unit) -> dict[str, float]:
    """Of equally flat poses, the one that faces up and turns least.

    Each angle is best at an end of its range, or where the normal comes nearest to the vertical.
    """
    up, outer = mount(unit)[2].round(12), unit.outer_axis
    inner = "tilt" if outer == "yaw" else "yaw"

    def candidates(name: str, best: float) -> list[float]:
        axis = unit.axes.get(name, AxisRange(0.0, 0.0))
        angles = (0.0, axis.min, axis.max, best, best - 180, best + 180)
        return [float(axis.clamp(round(angle, 9))) for angle in angles]

    def best_inner(angle: float) -> float:
        # The normal at 0° and at 90° of the inner axis span the plane in which that axis turns it.
        at_0, at_90 = (rotation(unit, {outer: angle, inner: each})[:, 0] @ up for each in (0.0, 90.0))
        return float(np.degrees(np.arctan2(at_90, at_0)))

    def merit(pose: dict[str, float]) -> tuple[float, float, float]:
        height = round(float(rotation(unit, pose)[:, 0] @ up), 9)
        return abs(height), height, -sum(map(abs, pose.values()))

    facing = dict(zip(("tilt", "yaw"), facing_angles(up, outer), strict=True))
    poses = [
        {outer: angle, inner: other}
        for angle in candidates(outer, float(facing[outer]))
        for other in candidates(inner, best_inner(angle))
    ]
    return {name: angle + 0.0 for name, angle in max(poses, key=merit).items() if name in unit.axes}
