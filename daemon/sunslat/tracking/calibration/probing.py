"""Where and whether to probe: short visits to poses beside the tracking one, to see how the power changes."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal

import numpy as np

from sunslat.physics.frames import sun_in_frame
from sunslat.physics.model import predict
from sunslat.physics.sun import sun_position
from sunslat.physics.unit import floats
from sunslat.tracking.calibration.correction import Correction
from sunslat.tracking.calibration.estimate import Estimate
from sunslat.tracking.calibration.mechanism import probed_axes
from sunslat.tracking.calibration.offsets import aim_sigma
from sunslat.tracking.policy import Policy
from sunslat.tracking.sensing.dwell import DWELL
from sunslat.tracking.strategies import REGISTRY, strategy_of
from sunslat.tracking.strategies.aiming import Scene, aim
from sunslat.tracking.strategies.batch import TURNING, profile_angle

CLIFF_TARGET_SIGMA = 0.18
"""Degrees. Probing ends when the motor angle of a shade-free cliff is known to this standard deviation."""
POINTING_TARGET_SIGMA = 0.5
"""Degrees. Probing ends when the motor angle that faces the sun is known to this standard deviation."""
SWING = 15.0
"""Degrees that a unit which faces the sun probes to each side. It loses 4 % of its power meanwhile."""
DEPTHS = floats([1, 1.5, 2, 3, 4, 6])
"""Degrees that a probe may go onto the shading side of a cliff."""
DIP = 0.1
"""A probe takes the least depth that should lose this share of the power."""
PROBED = tuple(name for name, strategy in REGISTRY.items() if strategy.probed_as)  # A released name.
STEEP = 0.7
"""The tangent of the profile angle below which an error at a cliff counts for less, down to a quarter."""

SLANTING = 0.45
"""The cosine of the sun on a window below which it counts for less too."""
PAST_PEAK = 2.5
"""Degrees that a probe may go beyond the tracking pose on the leaking side, as far as glare allows."""
GLARE_SHARE = 0.8
"""The share of the glare limit that such a pose is planned to reach."""

Depth = Literal["open", "edge", "deep"]
"""A pose at a cliff: past the peak, just far enough into shade to lose `DIP` of the power, or twice that."""
ROUTES: tuple[tuple[Depth, ...], ...] = (("edge", "open"), ("deep", "edge"), ("edge",))
"""The first probes take these in turn. Two depths show the scatter, and their order the backlash."""


@dataclass(frozen=True)
class Need:
    """How much one axis needs a probe."""

    axis: str
    sigma: float
    """Degrees: one standard deviation of the motor angle that the strategy wants now.

    It is scaled down where an error costs little.
    """
    side: int
    """The side of the cliff on which light leaks, or 0 for no cliff."""
    least_dwell: float = 0.0
    """Seconds that a slow meter needs at each pose."""

    @property
    def dwell(self) -> float:
        """Seconds at each pose. A broad peak is hard to see, and costs little to stand beside."""
        return max(DWELL if self.side else 2 * DWELL, self.least_dwell)

    @property
    def urgency(self) -> float:
        """Sigma over its target: above 1 while there is more to learn."""
        return self.sigma / (CLIFF_TARGET_SIGMA if self.side else POINTING_TARGET_SIGMA)


def _probed_policy(correction: Correction, policy: Policy) -> Policy:
    return replace(correction.policy(policy), strategy=strategy_of(policy).probed_as or policy.strategy)


def needs(
    correction: Correction, errors: Estimate, policy: Policy, scene: Scene, present: Mapping[str, float]
) -> list[Need]:
    """The need of each axis that can be probed from the `present` pose."""
    if not strategy_of(policy).probed_as or policy.is_coarse:
        return []
    unit, true, policy = correction.unit, correction.true(present), _probed_policy(correction, policy)
    aimed, near = aim(unit, policy, scene, true), 5 + policy.deadband + policy.scatter
    if aimed.exact or any(abs(aimed.pose[axis] - true[axis]) > near for axis in true):
        return []

    found, direction = [], sun_in_frame(unit, scene.sun)
    for axis in probed_axes(unit):
        side, limits = int(aimed.leaking[axis]), unit.axes[axis]
        if side:
            # Beside a cliff, a degree costs power and lets in glare as the tangent of the profile angle.
            steepness = abs(np.tan(np.radians(profile_angle(direction[None], TURNING.index(axis))[0])))
            weight = min(max(steepness / STEEP, 0.25), 1.0)
            # A slanting sun brings little power, and the margin keeps its glare out.
            weight *= min(direction[0] / SLANTING, 1.0) ** 2 if unit.has_wall else 1.0
        elif not unit.casts_shade and limits.min + SWING / 2 < aimed.pose[axis] < limits.max - SWING / 2:
            # Near the zenith, yaw moves the normal very little, so it neither can nor need be known.
            turns_level = axis == "yaw" and unit.outer_axis == "yaw"
            weight = abs(np.cos(np.radians(true.get("tilt", 0.0)))) if turns_level else 1.0
        else:
            continue
        found.append(
            Need(
                axis,
                float(weight * aim_sigma(correction.configured, errors, scene.sun, present, axis, side)),
                side,
            )
        )
    return found


def legs(
    correction: Correction,
    policy: Policy,
    scene: Scene,
    present: Mapping[str, float],
    need: Need,
    *,
    deeper: float,
    come_back: bool,
    depths: Sequence[Depth] = ("edge",),
) -> list[dict[str, float]]:
    """A probe's motor poses, to dwell at in turn; none if one at a cliff would raise glare past the limit.

    At a cliff it visits the `depths`, each `deeper` by that many degrees. With `come_back`, the last pose
    is the tracking one again.
    """
    unit, axis, true = correction.unit, need.axis, correction.true(present)
    policy = _probed_policy(correction, policy)
    times = floats(scene.time) + need.dwell * np.array([0.5, 1.5, 2.5])
    ahead = replace(scene, time=times, sun=sun_position(scene.site, times))
    ideal = aim(unit, policy, ahead, true).pose[axis]
    if not need.side:
        angles = ideal + np.array([SWING, -SWING, 0])
    else:
        beyond = np.linspace(0, correction.scatter + PAST_PEAK + deeper, 5)
        tried = unit.axes[axis].clamp(ideal[0] + need.side * np.r_[-DEPTHS, beyond])
        expected = predict(unit, scene.sun, scene.light, {**true, axis: tried})
        shaded, cliff = slice(len(DEPTHS)), len(DEPTHS)
        enough = expected.power_w[shaded] < (1 - DIP) * expected.power_w[cliff]
        depth, farthest = DEPTHS[np.argmax(enough) if enough.any() else -1], beyond[-1]
        if (leaked := expected.leaked_beam) is not None:
            if leaked[shaded].max() > max(policy.glare_limit or 0.0, leaked[cliff] + 1):
                return []
            limit = math.inf if policy.glare_limit is None else policy.glare_limit
            farthest = np.interp(GLARE_SHARE * limit, np.maximum.accumulate(leaked[cliff:]), beyond)
        # Scattered elements begin to shade each other before the mean cliff, and go on for longer.
        spread, now = 0.7 * correction.scatter, need.side * (true[axis] - ideal[0])
        edge = min(spread, now - spread) - depth - deeper
        offsets = {"open": farthest, "edge": edge, "deep": edge - depth - 2 * spread}
        route = [*(offsets[each] for each in depths), max(policy.margin, policy.scatter)]
        angles = ideal[: len(route)] + need.side * floats(route)
    poses = [
        {**present, **correction.reported({axis: angle}, {axis: start})}
        for start, angle in pairwise([true[axis], *angles.tolist()])
    ]
    return poses if come_back else poses[:-1]
