"""Where a unit should point: the exact pose of each strategy, by day and by night, with its reason."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sunslat.errors import InputError
from sunslat.physics.frames import sun_in_frame
from sunslat.physics.horizon import above_skyline, under_overhang
from sunslat.physics.light import Light
from sunslat.physics.shading import GRAZING
from sunslat.physics.sun import Site, Sun
from sunslat.physics.unit import Array, Mask, Pose, Unit, chunks, flatten, floats
from sunslat.tracking.policy import STRATEGY_NAMES, Policy
from sunslat.tracking.strategies.batch import TURNING, Batch, Choice, Reasons, angles_of, flat
from sunslat.tracking.strategies.daylight import daylight_pose
from sunslat.tracking.strategies.facing import clamped, perpendicular
from sunslat.tracking.strategies.optimal import optimal
from sunslat.tracking.strategies.roots import backtrack, shade_free
from sunslat.tracking.strategies.steps import stepped, three_position

STRATEGIES = STRATEGY_NAMES

NIGHT = "Night: at rest"
FIXED = "Fixed at the rest pose"
BEHIND_WALL = "The sun is behind the wall: open for daylight"
BEHIND_HORIZON = "The sun is hidden behind the horizon: open for daylight"
UNDER_OVERHANG = "The sun is hidden by the overhang: open for daylight"

_TRACKERS: dict[str, Callable[[Batch], Choice]] = {
    "perpendicular": perpendicular,
    "clamped": clamped,
    "shade-free": shade_free,
    "backtrack": backtrack,
    "three-position": three_position,
    "stepped": stepped,
    "optimal": optimal,
}


@dataclass(frozen=True)
class Scene:
    site: Site
    time: ArrayLike
    """Unix seconds; NaN where only the sun is known."""
    sun: Sun
    light: Light


@dataclass(frozen=True)
class Aim:
    pose: dict[str, Array]
    reason: Reasons
    """Sentences for the owner. They hold no changing numbers, so they can be compared."""
    exact: Mask
    """A resting, daylight, limit or step pose, to be reached with no deadband."""
    leaking: dict[str, NDArray[np.int8]]
    """By axis, the side of a shade-free cliff on which light leaks: +1, -1, or 0 where there is no cliff."""


def aim(unit: Unit, policy: Policy, scene: Scene, present: Pose | None = None) -> Aim:
    """Everything broadcasts. `present` settles choices between poses that are about as good."""
    if policy.strategy not in STRATEGIES:
        raise InputError(f"{policy.strategy!r} is not a strategy; use one of {', '.join(STRATEGIES)}")
    shape, task = task_of(unit, policy, scene, present)
    choice = Choice.of(flat(unit, len(task)), FIXED if policy.strategy == "fixed" else NIGHT, exact=True)
    lift = np.full(len(task), policy.rest.get("lift", 0.0))
    choice.angles[:] = [policy.rest.get(name, 0.0) for name in TURNING]

    if policy.strategy != "fixed":
        tracking = floats(task.sun.elevation) > 0
        for hidden, reason in _sunless(task):
            if (idle := tracking & hidden).any():
                pose = daylight_pose(unit, policy, task.direction[idle])
                choice.angles[idle], choice.reason[idle], lift[idle] = (
                    angles_of(pose),
                    reason,
                    pose.get("lift", 0),
                )
                tracking = tracking & ~hidden
        which = np.flatnonzero(tracking)
        lift[which] = unit.axes["lift"].min if "lift" in unit.axes else 0
        for part in chunks(len(which), 4):
            some = task if len(which[part]) == len(task) else task.take(which[part])
            choice.put(which[part], _TRACKERS[policy.strategy](some))

    angles = dict(zip(TURNING, choice.angles.T + 0.0, strict=True)) | {"lift": lift}
    leaking = dict(zip(TURNING, choice.leaking.T, strict=True)) | {"lift": np.zeros(len(task), np.int8)}
    return Aim(
        pose={name: angles[name].reshape(shape) for name in unit.axes},
        reason=choice.reason.reshape(shape),
        exact=choice.exact.reshape(shape),
        leaking={name: leaking[name].reshape(shape) for name in unit.axes},
    )


def _sunless(task: Batch) -> list[tuple[Mask, str]]:
    """When a window has no sun to track. Hong's blind follows the sun whenever it is up."""
    unit = task.unit
    if not unit.has_wall or task.policy.strategy == "clamped":
        return []
    cases = [(task.direction[:, 0] <= GRAZING, BEHIND_WALL)]
    if unit.horizon:
        cases.append((~above_skyline(unit, task.sun), BEHIND_HORIZON))
    if unit.overhang:
        cases.append((under_overhang(unit, task.sun), UNDER_OVERHANG))
    return cases


def task_of(unit: Unit, policy: Policy, scene: Scene, present: Pose | None) -> tuple[tuple[int, ...], Batch]:
    weather = {name: value for name, value in vars(scene.light).items() if value is not None}
    angles = [] if present is None else [present.get(name, 0.0) for name in TURNING]
    shape, rows = flatten(scene.time, scene.sun.elevation, scene.sun.azimuth, *weather.values(), *angles)
    sun, light = Sun(rows[1], rows[2]), Light(**dict(zip(weather, rows[3:], strict=False)))
    known = None if present is None else rows[-3:].T
    return shape, Batch(unit, policy, scene.site, rows[0], sun, light, sun_in_frame(unit, sun), known)
