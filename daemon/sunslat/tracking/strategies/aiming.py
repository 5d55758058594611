"""Where a unit should point: its strategy's exact pose, by day and by night, with the reason."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sunslat.physics.frames import sun_in_frame
from sunslat.physics.horizon import above_skyline, under_overhang
from sunslat.physics.light import Light
from sunslat.physics.shading import GRAZING
from sunslat.physics.sun import Site, Sun
from sunslat.physics.unit import Array, Mask, Pose, Unit, chunks, flatten, floats
from sunslat.tracking.policy import Policy
from sunslat.tracking.strategies import Strategy, strategy_of
from sunslat.tracking.strategies.batch import TURNING, AimTask, Choice, Reasons, angles_of, flat
from sunslat.tracking.strategies.daylight import daylight_pose
from sunslat.tracking.strategies.reach import within_reach
from sunslat.tracking.strategies.view import highest_lift, only_lifts

NIGHT = "Night: at rest"
FIXED = "Fixed at the rest pose"
BEHIND_WALL = "The sun is behind the wall: open for daylight"
BEHIND_HORIZON = "The sun is hidden behind the horizon: open for daylight"
UNDER_OVERHANG = "The sun is hidden by the overhang: open for daylight"


@dataclass(frozen=True)
class Scene:
    """The sun and the light at a site, for one instant or for an array of them.

    Parameters
    ----------
    site : Site
    time : array_like
        Unix seconds; NaN where only the sun is known.
    sun : Sun
    light : Light
        What the strategy plans for. Glare and `optimal`'s choice depend on it.
    """

    site: Site
    time: ArrayLike
    sun: Sun
    light: Light


@dataclass(frozen=True)
class Aim:
    pose: dict[str, Array]
    """By axis: degrees, or percent for a lift."""
    reason: Reasons
    """Sentences for the owner. They hold no changing numbers, so they can be compared."""
    exact: Mask
    """True for a resting, daylight, limit or step pose, to be reached with no deadband."""
    leaking: dict[str, NDArray[np.int8]]
    """By axis, the side of a shade-free cliff on which light leaks: +1, -1, or 0 where there is no cliff."""


def aim(unit: Unit, policy: Policy, scene: Scene, present: Pose | None = None) -> Aim:
    """The exact pose that the policy's strategy wants in this scene, before any deadband.

    The scene's values may be numbers or arrays, and the result has the shape to which they broadcast.
    `present` is the pose that the unit has; it settles choices between poses that are about as good.
    The result has the `pose` by axis, within the axes' limits and on the policy's `steps`, and the `reason`
    as a sentence. Raises InputError for an unknown strategy.
    """
    strategy = strategy_of(policy)
    shape, task = task_of(unit, policy, scene, present)
    choice = Choice.of(flat(unit, len(task)), NIGHT if strategy.choose else FIXED, exact=True)
    lift = np.full(len(task), policy.rest.get("lift", 0.0))
    choice.angles[:] = [policy.rest.get(name, 0.0) for name in TURNING]

    if strategy.choose:
        tracking = floats(task.sun.elevation) > 0
        for hidden, reason in _sunless(task, strategy):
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
            choice.put(which[part], strategy.choose(some))
            if only_lifts(unit):
                lift[which[part]] = highest_lift(some)

    angles = dict(zip(TURNING, choice.angles.T + 0.0, strict=True)) | {"lift": lift}
    leaking = dict(zip(TURNING, choice.leaking.T, strict=True)) | {"lift": np.zeros(len(task), np.int8)}
    found = {name: axis.clamp(angles[name]) for name, axis in unit.axes.items()}
    if policy.steps:
        known = {name: np.broadcast_to(at, shape).ravel() for name, at in (present or {}).items()}
        found = within_reach(task, found, known, ~choice.exact, for_power=strategy.maximises_power)
    if strategy.improves_on and unit.has_wall and unit.axes:
        # Imported here, so that a daemon whose units have no room does not load its physics.
        from sunslat.tracking.strategies.whole_room.instant import improve

        choice.exact |= improve(task, found, choice.reason)
    return Aim(
        pose={name: at.reshape(shape) for name, at in found.items()},
        reason=choice.reason.reshape(shape),
        exact=choice.exact.reshape(shape),
        leaking={name: leaking[name].reshape(shape) for name in unit.axes},
    )


def _sunless(task: AimTask, strategy: Strategy) -> list[tuple[Mask, str]]:
    """Each way in which a window can have no sun to track: the samples, and the reason."""
    unit = task.unit
    if not unit.has_wall or strategy.follows_hidden_sun:
        return []
    cases = [(task.direction[:, 0] <= GRAZING, BEHIND_WALL)]
    if unit.horizon:
        cases.append((~above_skyline(unit, task.sun), BEHIND_HORIZON))
    if unit.overhang:
        cases.append((under_overhang(unit, task.sun), UNDER_OVERHANG))
    return cases


def task_of(
    unit: Unit, policy: Policy, scene: Scene, present: Pose | None
) -> tuple[tuple[int, ...], AimTask]:
    """The shape to which the scene broadcasts, and the scene as one flat batch."""
    weather = {name: value for name, value in vars(scene.light).items() if value is not None}
    angles = [] if present is None else [present.get(name, 0.0) for name in TURNING]
    shape, rows = flatten(scene.time, scene.sun.elevation, scene.sun.azimuth, *weather.values(), *angles)
    sun, light = Sun(rows[1], rows[2]), Light(**dict(zip(weather, rows[3:], strict=False)))
    known = None if present is None else rows[-3:].T
    return shape, AimTask(unit, policy, scene.site, rows[0], sun, light, sun_in_frame(unit, sun), known)
