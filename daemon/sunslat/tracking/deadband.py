"""Whether a move is worth making: from a strategy's exact pose to one that a motor can hold for a while.

The shade-free angle is a cliff. Short of it a stripe goes dark and the string's power collapses; past it,
light leaks and power falls gently. So the band of poses that need no move lies on the leaking side, as far as
the glare limit allows, and each move steps to the end of the band that the sun will leave last.

- `place_by_ephemeris` scales the deadband to the sun's angle, and calls `place`.
- `place` works the band out for each axis, or leaves it to `hold_or_move` where no formula gives the cliff.
- `hold`, a module of its own, takes over for a coarse motor and for a blind without cells.
- `middle_of_band` and `is_within_deadband` are for tracking by photodiodes, where the sun's path is unknown.
"""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from sunslat.physics.frames import sun_in_frame
from sunslat.physics.model import leaked_beam, power
from sunslat.physics.sun import sun_position
from sunslat.physics.unit import Array, Unit, floats
from sunslat.tracking.policy import Policy
from sunslat.tracking.strategies import strategy_of
from sunslat.tracking.strategies.aiming import Aim, Scene, aim, task_of
from sunslat.tracking.strategies.batch import TILT, TURNING, YAW, AimTask, angles_of, flat, limits, moving
from sunslat.tracking.strategies.merit import GLARING, merit, motor_watts
from sunslat.tracking.strategies.roots import shading_axes

LEAD = 20.0
"""Seconds for which the present pose must still be in the band, or else the unit moves now."""
WIDEN_BELOW = 0.45
"""The cosine of the sun on a window below which the deadband widens."""
MAX_SCALE = 2.5
NARROW_ABOVE = 0.7
"""The tangent of the profile angle above which a shade-free deadband narrows."""
MIN_SCALE = 0.5
NARROWEST_BAND = 0.5
"""Degrees. Where glare leaves less room than this, the band reaches onto the shading side."""
PEAK_AT = 0.8
"""Standard deviations of scatter past the mean cliff at which power peaks.

Shade costs about five times what a gap does, so that is where a fifth of the elements still shade the next.
"""
INSET = 0.1
"""A move ends this share of the band inside it, so that noisy light cannot call for the next at once."""
LOOK_AHEAD = 60.0
"""Seconds over which the aim's drift is measured."""
JUMP = 10.0
"""Degrees. An aim that changes by more within the look-ahead has switched, and is not drifting."""
LONGEST_HOLD = 900.0
"""The most seconds that `hold_or_move` plans a pose for, however slow the sun."""
TOLERATED_LOSS = 0.02
"""The share of power that a pose within the deadband may lose before it is left."""
NEGLIGIBLE_LOSS = 0.002
"""The share of power that a pose beyond the deadband may lose before it is left."""
_HOLD_SHARES = np.array([1, 1 / 3])
"""A long hold and a short one, as shares of the time in which the aim crosses the deadband."""


@dataclass(frozen=True)
class Placement:
    pose: Mapping[str, float]
    reason: str
    urgent: bool = False
    """The present pose lets in glare that this one cuts."""
    keeps: float = 0.0
    """Seconds for which this pose should do, in this light. Infinite where the aim does not drift."""
    exact: bool = False
    """As in `Aim`: the pose does not follow the sun."""


def place_by_ephemeris(unit: Unit, policy: Policy, scene: Scene, present: Mapping[str, float]) -> Placement:
    """Where tracking by the ephemeris puts a unit in the sun."""
    direction, axes = sun_in_frame(unit, scene.sun), moving(unit)
    if unit.has_wall and direction[0] > 0:
        # A grazing sun's profile angle changes fast, while it brings little power and little glare.
        scale = max(WIDEN_BELOW / float(direction[0]), 1)
        if strategy_of(policy).narrows_deadband and axes in ([TILT], [YAW]):
            scale *= max(min(_cheapness(direction, axes[0]), 1), MIN_SCALE)
        elif strategy_of(policy).narrows_deadband and axes == shading_axes(unit) == [TILT, YAW]:
            # Such a unit follows a sun that is far to its side, whose profile angle races through zero.
            turned = np.abs(angles_of(present) - flat(unit, 1)[0])
            scale = max(scale, _cheapness(direction, TILT if turned[TILT] >= turned[YAW] else YAW))
        policy = replace(policy, deadband=policy.deadband * min(scale, MAX_SCALE))
    return place(unit, policy, scene, present, LEAD)


def _cheapness(direction: Array, index: int) -> float:
    """A factor on the deadband. Past the shade-free angle, a degree costs as the profile angle's tangent."""
    return NARROW_ABOVE / max(abs(float(direction[2 if index == TILT else 1] / direction[0])), 1e-9)


def middle_of_band(policy: Policy, aimed: Aim) -> dict[str, float]:
    """Where a move should end when it is not known which way the sun will go."""
    return {axis: float(at + aimed.leaking[axis] * policy.deadband / 2) for axis, at in aimed.pose.items()}


def is_within_deadband(policy: Policy, present: Mapping[str, float], target: Mapping[str, float]) -> bool:
    return all(abs(present.get(axis, math.inf) - at) <= policy.deadband for axis, at in target.items())


def place(unit: Unit, policy: Policy, scene: Scene, present: Mapping[str, float], lead: float) -> Placement:
    """The pose to hold at one instant: `present` itself while that will do for `lead` more seconds."""
    known = present if present.keys() >= unit.axes.keys() else None
    if policy.steps:
        policy = replace(policy, steps={})  # The band lies round the exact pose; `hold` finds the step.
    times = floats(scene.time) + np.array([0.0, LOOK_AHEAD])
    now_and_soon = aim(unit, policy, replace(scene, time=times, sun=sun_position(scene.site, times)), known)
    ideal = {name: float(now_and_soon.pose[name][0]) for name in unit.axes}
    reason = str(now_and_soon.reason[0])
    drift = {name: float(now_and_soon.pose[name][1]) - ideal[name] for name in unit.axes}
    switches = bool(now_and_soon.exact.any()) or any(abs(change) > JUMP for change in drift.values())
    rate = {name: 0.0 if switches else change / LOOK_AHEAD for name, change in drift.items()}

    if now_and_soon.exact[0]:
        holds = known is not None and all(abs(known[name] - ideal[name]) < 1e-6 for name in ideal)
        pose, keeps = present if holds else ideal, math.inf
    elif strategy_of(policy).searches_for_hold(unit):
        pose, keeps = hold_or_move(unit, policy, scene, ideal, rate, known, lead)
    else:
        bands = {
            name: _band(unit, policy, scene, ideal, name, int(now_and_soon.leaking[name][0]))
            for name in ideal
        }
        pose = {
            name: float(unit.axes[name].clamp(ideal[name] + _offset_to_move_to(bands[name], rate[name])))
            for name in ideal
        }
        if known is not None and (known == pose or _seconds_in_band(known, ideal, bands, rate) >= lead):
            pose = known
        keeps = max(_seconds_in_band(pose, ideal, bands, rate), 0.0)
    if now_and_soon.reason[0] != now_and_soon.reason[1] or (switches and any(drift.values())):
        keeps = min(keeps, lead)
    urgent = known is not None and pose is not known and _cuts_glare(unit, policy, scene, known, pose)
    return Placement(pose, reason, urgent, keeps, exact=bool(now_and_soon.exact[0]))


def _band(
    unit: Unit, policy: Policy, scene: Scene, ideal: Mapping[str, float], name: str, side: int
) -> tuple[float, float]:
    """The offsets from the exact angle between which one axis may stay. Light leaks on `side`, unless 0."""
    axis = unit.axes[name]
    if ideal[name] in (axis.min, axis.max):
        return -1e-6, 1e-6
    if not side:
        # The outer axis turns a lone element's normal by the cosine of the inner one's angle.
        inner = ideal.get("tilt" if name == "yaw" else "yaw", 0.0)
        lever = abs(math.cos(math.radians(inner))) if name == unit.outer_axis and not unit.casts_shade else 1
        reach = policy.deadband / max(lever, 1 / MAX_SCALE)
        return -reach, reach
    # Where elements scatter, the band is centred on the peak of power.
    clear = max(policy.margin, PEAK_AT * policy.scatter - policy.deadband / 2)
    room = clear + policy.deadband + policy.margin
    offsets = np.linspace(0, room, 5)
    if policy.glare_limit is not None and unit.has_wall:
        # The elements that are too far open leak, and those that are too far closed do not make up for it.
        gaps = (offsets + np.hypot(offsets, 0.8 * policy.scatter)) / 2
        leaked = leaked_beam(unit, scene.sun, scene.light, {**ideal, name: ideal[name] + side * gaps})
        if leaked is not None and leaked.max() > policy.glare_limit:
            # What leaks at the exact angle comes past the slats' ends; closing further does not stop it.
            room = float(np.interp(policy.glare_limit, np.maximum.accumulate(leaked), offsets))
    far = room - policy.margin
    narrowest = NARROWEST_BAND + policy.scatter / 2
    if unit.has_wall and far - clear < policy.deadband:
        # Under a grazing sun the cliff races and shade costs little, so the band keeps its width.
        cosine = sun_in_frame(unit, scene.sun)[0]
        narrowest += policy.deadband * float(np.interp(cosine, (0.3, WIDEN_BELOW), (1, 0)))
    near = min(clear, far - min(narrowest, policy.deadband))
    if near < policy.margin and far - policy.deadband < near:
        # Some cells, such as stripes across a slat, lose little to a shadow. They can have the whole band.
        tried = {**ideal, name: ideal[name] + side * np.array([0, far - policy.deadband])}
        unshaded, shaded = power(unit, scene.sun, scene.light, tried)
        near = far - policy.deadband if shaded >= (1 - TOLERATED_LOSS) * unshaded else near
    return (near, far) if side > 0 else (-far, -near)


def _offset_to_move_to(band: tuple[float, float], rate: float) -> float:
    """Near the end of the band that the aim drifts toward; the middle, if it does not drift."""
    low, high = band
    if high - low < 1e-5 or not rate:
        return (low + high) / 2
    return high - INSET * (high - low) if rate > 0 else low + INSET * (high - low)


def _seconds_in_band(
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


def hold_or_move(
    unit: Unit,
    policy: Policy,
    scene: Scene,
    ideal: Mapping[str, float],
    rate: Mapping[str, float],
    present: Mapping[str, float] | None,
    lead: float,
) -> tuple[Mapping[str, float], float]:
    """The pose, which is `present` itself while that will do; and for how many seconds it should do.

    Poses round the aim's path are tried against the sun of the coming minutes. The unit moves to the one that
    will yield most within the limits, and stays until it loses too much or breaks one. `ideal` is the exact
    pose, and `rate` its drift in degrees a second.
    """
    maximises_power = strategy_of(policy).maximises_power
    if not maximises_power:
        policy = replace(policy, min_openness=None)
    aimed, speed = angles_of(ideal), angles_of(rate)
    fastest = max(float(np.abs(speed).max()), 1e-9)
    # The margin is the time that the sun takes to move the aim that far, before the hold and after it.
    margin_seconds = min(policy.margin / fastest, LONGEST_HOLD * policy.margin / max(policy.deadband, 0.1))
    holds = np.maximum(min(policy.deadband / fastest, LONGEST_HOLD) * _HOLD_SHARES, lead)
    times = floats(scene.time) + np.r_[-margin_seconds, lead + margin_seconds, holds + margin_seconds]
    _, task = task_of(unit, policy, replace(scene, time=times, sun=sun_position(scene.site, times)), present)

    options = _options(unit, policy, aimed, speed * holds[:, None])
    if present is not None:
        options = np.concatenate([options, angles_of(present)[None]])
    options = np.broadcast_to(options, (len(times), *options.shape))
    start, soon, *ends = _merit_with_scatter(task, options)

    # A short hold must make up for its extra moves.
    long, short = (_merit_of_hold(start, end) for end in ends)
    trial = slice(0, None if present is None else -1)
    lasts = as_good(long[trial].max(), short[trial].max(), TOLERATED_LOSS)
    best, keeps = int((long if lasts else short)[trial].argmax()), float(holds[0 if lasts else 1])

    if present is not None and present.get("lift") == ideal.get("lift"):
        near = np.abs(options[0, -1] - aimed).max() <= policy.deadband + policy.margin + policy.scatter
        loss, cost = TOLERATED_LOSS if near else NEGLIGIBLE_LOSS, motor_watts(task, options)[0, best]
        # An aim that is no peak of power is followed even where staying would yield more.
        follows = near or maximises_power
        rival = soon[best] - cost if soon[best] > cost else min(soon[best], 0.0)
        if follows and as_good(soon[-1], rival, loss) and as_good(min(start[-1], 0), min(start[best], 0), 0):
            still = [as_good(end[-1], end.max(), loss) for end in ends]
            return present, float(
                holds[0] if all(still) else holds[1] if still[1] else max(lead, holds[1] / 3)
            )
    chosen = dict(zip(TURNING, options[0, best].tolist(), strict=True))
    return {name: chosen.get(name, angle) for name, angle in ideal.items()}, keeps


def _options(unit: Unit, policy: Policy, aimed: Array, drifts: Array) -> Array:
    """Poses round the middle of each hold's path."""
    axes = moving(unit)
    reach = policy.deadband / 2 + policy.margin + policy.scatter
    steps = np.linspace(-1.25, 1.25, 11) if len(axes) == 1 else np.array([-1.0, 0, 1])
    offsets = np.zeros((len(steps) ** len(axes), 3))
    offsets[:, axes] = reach * floats(list(itertools.product(steps, repeat=len(axes))))
    around = [
        aimed + drift / 2 + offsets * share**0.5 for drift, share in zip(drifts, _HOLD_SHARES, strict=True)
    ]
    return floats(np.clip(np.concatenate([aimed[None], *around]), *limits(unit)))


def _merit_with_scatter(task: AimTask, options: Array) -> Array:
    """As if half of the elements stood one standard deviation to either side."""
    if not task.policy.scatter:
        return merit(task, options)
    aside = task.policy.scatter * np.isin(range(3), shading_axes(task.unit))
    return _merit_of_hold(merit(task, options - aside), merit(task, options + aside))


def _merit_of_hold(start: Array, end: Array) -> Array:
    """The mean power of two states, such as a hold's ends; or the worse merit, where one breaks a limit."""
    worst = np.minimum(start, end)
    return floats(np.where(worst < 0, worst, (start + end) / 2))


def as_good(one: float, other: float, loss: float) -> bool:
    """Whether one merit is near enough to another: in watts, in openness, or in leaked beam."""
    if other >= 0:
        return one >= other * (1 - loss)
    return one >= other - (0.02 if other > GLARING + 0.5 else 0.003)
