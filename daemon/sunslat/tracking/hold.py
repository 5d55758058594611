"""Whether to stay or to move, for a coarse motor and for a blind without cells.

Neither has a band round a cliff of power to stay in. So a few poses are scored against the sun of the coming
minutes. The unit stays until it is about to glare, or another pose is clearly and lastingly better.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from sunslat.physics.sky import brightest_beam
from sunslat.physics.sun import sun_position
from sunslat.physics.unit import Array, Unit, floats
from sunslat.tracking.deadband import as_good
from sunslat.tracking.policy import Policy
from sunslat.tracking.strategies.aiming import Scene, aim, task_of
from sunslat.tracking.strategies.merit import GLARING, merit_of_poses

Position = Mapping[str, float]

STEP_TIMES = (0.0, 40.0, 120.0, 300.0)
"""Seconds ahead at which a pose is scored. The second leaves time for the next plan and for a slow motor."""
VIEW_TIMES = (*STEP_TIMES, 900.0, 1800.0)
"""The same without cells. People notice each move, so a pose should do for half an hour."""
POWER_GAIN = 0.01
"""The share of power that is worth a step."""
VIEW_GAIN = 0.15
"""The share of the window that is worth opening for."""
LAST_VIEW_GAIN = 0.02
"""The same where the blind will then be as open as it gets."""
_CLOSER = (0.0, 1.0, -1.0, 2.5, -2.5, 5.0, -5.0, 10.0, -10.0)
"""Degrees, or percent of lift, from the most open pose at which others are tried."""


def under_brightest_sun(scene: Scene) -> Scene:
    """The scene with at least the beam of very clean air. These poses go right up to the glare limit."""
    beam = brightest_beam(scene.site, scene.time, scene.sun)
    return replace(scene, light=replace(scene.light, dni=np.maximum(scene.light.dni, beam)))


def open_poses(unit: Unit, policy: Policy, scene: Scene) -> list[Position]:
    """Poses to try on a blind without cells: round the most open one now, and that at the end of a hold."""
    aimed = aim(unit, policy, _ahead(scene, (0.0, VIEW_TIMES[-1]))).pose
    steered = [name for name, axis in unit.axes.items() if name != "lift" and axis.min < axis.max] or ["lift"]
    # A lift that stays down while the slats turn may rise once the sun has gone.
    fixed = {name: float(at[0]) for name, at in aimed.items()}
    ends = [fixed | {name: float(aimed[name][end]) for name in steered if name in aimed} for end in (0, 1)]
    return [
        pose | {name: float(unit.axes[name].clamp(pose[name] + offset))}
        for offset in _CLOSER
        for pose in ends
        for name in steered
        if name in pose
    ] or [fixed]


def stay_or_move(
    unit: Unit,
    policy: Policy,
    scene: Scene,
    options: Sequence[Position],
    present: Position,
    true: Callable[[Position], Position],
) -> tuple[Position, float, bool]:
    """One of the `options`; the seconds for which it should do; and whether glare makes the move urgent.

    Staying is an option only if `present` is among them. `true` gives the unit's pose for a motor's.
    """
    times = STEP_TIMES if unit.has_cells else VIEW_TIMES
    unique = list({tuple(pose[name] for name in unit.axes): pose for pose in options}.values())
    is_known = present.keys() >= unit.axes.keys()
    poses = [true(pose) for pose in [*unique, *[present] * is_known]]
    aside = np.full(len(poses), policy.margin + policy.scatter / 2)
    # Without cells, a move ends a deadband short of glare, or a slow sun would call for many small ones.
    aside[: len(unique)] += 0 if unit.has_cells else policy.deadband
    merits = _merits(unit, policy, _ahead(scene, times), poses, aside)
    soon, worst = merits[:2].min(axis=0), merits.min(axis=0)
    held = np.where(worst < 0, worst, merits.mean(axis=0))
    # Of poses that are as good the first wins, and a limit that is broken now counts for most.
    best = int(np.where(soon < 0, soon - 100, held)[: len(unique)].round(9).argmax())
    if not is_known:
        return unique[best], times[1], False

    rival, here = merits[:, best], merits[:, -1]
    if unit.has_cells:
        gain = POWER_GAIN * np.maximum(here, 0)
    else:
        gain = floats(LAST_VIEW_GAIN if _is_fully_open(unit, policy, true(unique[best])) else VIEW_GAIN)
    breaks_limit = [
        not as_good(min(one, 0), min(other, 0), 0) for one, other in zip(here, rival, strict=True)
    ]
    outdone = (here >= 0) & (rival > here + gain) & (held[best] > held[-1])
    if present in unique and not (any(breaks_limit[:2]) or outdone[:2].all()):
        # The best rival of a later time may be another, so any doubt then calls for a new plan.
        doubts = (merits.max(axis=1) > here + gain) | breaks_limit
        lasts = next((index for index in range(2, len(times)) if doubts[index]), len(times))
        return present, times[lasts - 1], False
    return unique[best], times[1], bool(soon[-1] < GLARING and soon[best] > soon[-1])


def _is_fully_open(unit: Unit, policy: Policy, pose: Position) -> bool:
    """Whether the pose is within a degree of the daylight one, either way round."""
    steered = [name for name in pose if name != "lift"] or ["lift"]
    return all(abs(abs(pose[name]) - abs(policy.daylight.get(name, 0.0))) <= 1 for name in steered)


def _merits(unit: Unit, policy: Policy, scene: Scene, poses: list[Position], aside: Array) -> Array:
    """[time, pose]: the worse merit of the two that lie `aside` degrees to either side."""
    _, task = task_of(unit, policy, scene, None)
    angles = {name: floats([pose[name] for pose in poses]) for name in unit.axes}
    both = {
        name: np.tile(unit.axes[name].clamp(np.r_[at - aside, at + aside]), (len(task), 1))
        for name, at in angles.items()
    }
    return floats(merit_of_poses(task, both).reshape(len(task), 2, -1).min(axis=1))


def _ahead(scene: Scene, seconds: Sequence[float]) -> Scene:
    times = floats(scene.time) + floats(seconds)
    return replace(scene, time=times, sun=sun_position(scene.site, times))
