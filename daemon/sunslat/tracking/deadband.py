"""Deadband and margin: from a strategy's exact pose to one that a motor can hold for a while.

The shade-free angle is a cliff. Short of it a stripe goes dark and the string's power collapses; past it,
light leaks and power falls gently. So the band of poses that need no move lies on the leaking side, as far as
the glare limit allows, and each move steps to the end of the band that the sun will leave last.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from sunslat.physics.model import leaked_beam
from sunslat.physics.sun import sun_position
from sunslat.physics.unit import Unit, floats
from sunslat.tracking.holding import hold_or_move
from sunslat.tracking.policy import Policy
from sunslat.tracking.strategies import Scene, aim
from sunslat.tracking.strategies.batch import moving

NARROWEST = 0.5
"""Degrees. Where glare leaves less room than this, the band reaches onto the shading side."""
INSET = 0.1
"""A move ends this share of the band inside it, so that noisy light cannot call for the next at once."""
LOOK_AHEAD = 60.0
"""Seconds over which the aim's drift is measured."""
JUMP = 10.0
"""Degrees. An aim that changes by more within the look-ahead has switched, and is not drifting."""


@dataclass(frozen=True)
class Placement:
    pose: Mapping[str, float]
    reason: str
    urgent: bool = False
    """The present pose lets in glare that this one cuts."""
    keeps: float = 0.0
    """Seconds for which this pose should do, in this light. Infinite where the aim does not drift."""


def place(unit: Unit, policy: Policy, scene: Scene, present: Mapping[str, float], lead: float) -> Placement:
    """The pose to hold at one instant: `present` itself while that will do for `lead` more seconds."""
    known = present if present.keys() >= unit.axes.keys() else None
    times = floats(scene.time) + np.array([0.0, LOOK_AHEAD])
    both = aim(unit, policy, replace(scene, time=times, sun=sun_position(scene.site, times)), known)
    ideal, reason = {name: float(both.pose[name][0]) for name in unit.axes}, str(both.reason[0])
    drift = {name: float(both.pose[name][1]) - ideal[name] for name in unit.axes}
    switches = bool(both.exact.any()) or any(abs(change) > JUMP for change in drift.values())
    rate = {name: 0.0 if switches else change / LOOK_AHEAD for name, change in drift.items()}

    searched = policy.strategy == "optimal" or (policy.strategy == "shade-free" and len(moving(unit)) == 3)
    if both.exact[0]:
        holds = known is not None and all(abs(known[name] - ideal[name]) < 1e-6 for name in ideal)
        pose, keeps = present if holds else ideal, math.inf
    elif searched:
        pose, keeps = hold_or_move(unit, policy, scene, ideal, rate, known, lead)
    else:
        bands = {name: _band(unit, policy, scene, ideal, name, int(both.leaking[name][0])) for name in ideal}
        pose = {
            name: float(unit.axes[name].clamp(ideal[name] + _step(bands[name], rate[name]))) for name in ideal
        }
        if known is not None and (known == pose or _keeps(known, ideal, bands, rate) >= lead):
            pose = known
        keeps = max(_keeps(pose, ideal, bands, rate), 0.0)
    if both.reason[0] != both.reason[1] or (switches and any(drift.values())):
        keeps = min(keeps, lead)
    urgent = known is not None and pose is not known and _cuts_glare(unit, policy, scene, known, pose)
    return Placement(pose, reason, urgent, keeps)


def _band(
    unit: Unit, policy: Policy, scene: Scene, ideal: Mapping[str, float], name: str, side: int
) -> tuple[float, float]:
    """The offsets from the exact angle between which one axis may stay."""
    axis = unit.axes[name]
    if ideal[name] in (axis.min, axis.max):
        return -1e-6, 1e-6
    if not side:
        return -policy.deadband, policy.deadband
    room = policy.deadband + 2 * policy.margin
    offsets = np.linspace(0, room, 5)
    if policy.glare_limit is not None and unit.has_wall:
        leaked = leaked_beam(unit, scene.sun, scene.light, {**ideal, name: ideal[name] + side * offsets})
        if leaked is not None and leaked.max() > policy.glare_limit:
            # What leaks at the exact angle comes past the slats' ends; closing further does not stop it.
            room = float(np.interp(policy.glare_limit, np.maximum.accumulate(leaked), offsets))
    far = room - policy.margin
    near = min(policy.margin, far - min(NARROWEST, policy.deadband))
    return (near, far) if side > 0 else (-far, -near)


def _step(band: tuple[float, float], rate: float) -> float:
    low, high = band
    if high - low < 1e-5 or not rate:
        return (low + high) / 2
    return high - INSET * (high - low) if rate > 0 else low + INSET * (high - low)


def _keeps(
    pose: Mapping[str, float],
    ideal: Mapping[str, float],
    bands: Mapping[str, tuple[float, float]],
    rate: Mapping[str, float],
) -> float:
    """Seconds until the first axis drifts out of its band; negative where one is out already."""
    seconds = math.inf
    for name, (low, high) in bands.items():
        offset = pose[name] - ideal[name]
        if not low - 1e-9 <= offset <= high + 1e-9:
            return -1.0
        if abs(rate[name]) > 1e-9:
            seconds = min(seconds, (offset - (low if rate[name] > 0 else high)) / rate[name])
    return seconds


def _cuts_glare(
    unit: Unit, policy: Policy, scene: Scene, present: Mapping[str, float], pose: Mapping[str, float]
) -> bool:
    if policy.glare_limit is None:
        return False
    leaked = leaked_beam(unit, scene.sun, scene.light, {name: [present[name], pose[name]] for name in pose})
    return leaked is not None and bool(leaked[0] > policy.glare_limit and leaked[1] < 0.9 * leaked[0])
