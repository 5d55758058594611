"""Where and whether to probe: short visits to poses beside the tracking one, to see how the power changes."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from sunslat.physics.model import predict
from sunslat.physics.sun import Sun, sun_position
from sunslat.physics.unit import floats
from sunslat.tracking.calibration.correction import Correction
from sunslat.tracking.calibration.estimate import Estimate
from sunslat.tracking.policy import Policy
from sunslat.tracking.sensing.dwell import DWELL
from sunslat.tracking.strategies import REGISTRY, strategy_of
from sunslat.tracking.strategies.aiming import Scene, aim

CLIFF_TARGET_SIGMA = 0.12
"""Degrees. Probing ends when the motor angle of a shade-free cliff is known to this standard deviation."""
POINTING_TARGET_SIGMA = 0.3
"""Degrees. Probing ends when the motor angle that faces the sun is known to this standard deviation."""
SWING = 15.0
"""Degrees that a unit which faces the sun probes to each side. It loses 4 % of its power meanwhile."""
DEPTHS = floats([1, 1.5, 2, 3, 4, 6])
"""Degrees that a probe may go onto the shading side of a cliff."""
DIP = 0.1
"""A probe takes the least depth that should lose this share of the power."""
PROBED = tuple(name for name, strategy in REGISTRY.items() if strategy.probed_as)  # A released name.


@dataclass(frozen=True)
class Need:
    """How much one axis needs a probe."""

    axis: str
    sigma: float
    """Degrees: one standard deviation of the motor angle that the strategy wants now."""
    side: int
    """The side of the cliff on which light leaks, or 0 for no cliff."""

    @property
    def dwell(self) -> float:
        """Seconds at each pose. A broad peak is hard to see, and costs little to stand beside."""
        return DWELL if self.side else 2 * DWELL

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
    if not strategy_of(policy).probed_as:
        return []
    unit, step, values = correction.unit, 0.05, errors.values
    frame = [name for name in errors.names if name.removesuffix("_error") not in unit.axes]
    applied = {name: correction.errors.get(name, 0.0) for name in values}
    seen = [
        scene.sun,
        *(correction.as_seen(scene.sun, applied | {name: applied[name] + step}) for name in frame),
    ]
    sun = Sun(np.array([each.elevation for each in seen]), np.array([each.azimuth for each in seen]))
    true = correction.true(present)
    aimed = aim(unit, _probed_policy(correction, policy), replace(scene, sun=sun), true)
    if aimed.exact.any() or any(abs(aimed.pose[axis][0] - true[axis]) > 5 + policy.deadband for axis in true):
        return []

    found, alone = [], unit.elements.count == 1 and not unit.has_wall
    for axis in (axis for axis in ("tilt", "yaw") if axis in unit.axes):
        angles, side = aimed.pose[axis], int(aimed.leaking[axis][0])
        limits = unit.axes[axis]
        if side or (alone and limits.min + SWING / 2 < angles[0] < limits.max - SWING / 2):
            slopes = dict(zip(frame, (angles[1:] - angles[0]) / step, strict=True)) | {f"{axis}_error": -1.0}
            gradient = floats([slopes.get(name, 0.0) for name in errors.names])
            # Near the zenith, yaw moves the normal very little, so it neither can nor need be known.
            inner = axis == "yaw" and not side and unit.outer_axis == "yaw"
            lever = abs(np.cos(np.radians(true.get("tilt", 0.0)))) if inner else 1.0
            found.append(Need(axis, float(lever * np.sqrt(gradient @ errors.covariance @ gradient)), side))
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
) -> list[dict[str, float]]:
    """A probe's motor poses, to dwell at in turn; none if one at a cliff would raise glare past the limit.

    `deeper` adds degrees to the depth at a cliff. With `come_back`, the last pose is the tracking one again.
    """
    unit, axis, true = correction.unit, need.axis, correction.true(present)
    times = floats(scene.time) + need.dwell * np.array([0.5, 1.5, 2.5])
    ahead = replace(scene, time=times, sun=sun_position(scene.site, times))
    ideal = aim(unit, _probed_policy(correction, policy), ahead, true).pose[axis]
    if not need.side:
        angles = ideal + np.array([SWING, -SWING, 0])
    else:
        tried = unit.axes[axis].clamp(ideal[0] - need.side * np.r_[0, DEPTHS])
        expected = predict(unit, scene.sun, scene.light, {**true, axis: tried})
        enough = expected.power_w[1:] < (1 - DIP) * expected.power_w[0]
        chosen = int(np.argmax(enough)) if enough.any() else len(DEPTHS) - 1
        leaked = expected.leaked_beam
        if leaked is not None and leaked[1:].max() > max(policy.glare_limit or 0.0, leaked[0] + 1):
            return []
        angles = ideal[:2] + need.side * np.array([-DEPTHS[chosen] - deeper, policy.margin])
    poses = [{**present, **correction.reported({axis: angle})} for angle in angles.tolist()]
    return poses if come_back else poses[:-1]
