"""Tracking by the ephemeris, on the unit as it is known to be."""

import math
from dataclasses import replace

import numpy as np

from sunslat.control.advice import Senses
from sunslat.control.decide import Target, Wish
from sunslat.control.instant import Instant
from sunslat.physics.frames import sun_in_frame
from sunslat.physics.light import Light
from sunslat.physics.sky import clear_sky
from sunslat.physics.sun import Site, Sun
from sunslat.physics.unit import Unit, floats
from sunslat.tracking.calibration.correction import Correction
from sunslat.tracking.calibration.mechanism import probed_axes
from sunslat.tracking.calibration.offsets import aim_sigma
from sunslat.tracking.deadband import JUMP, LEAD, Placement, place_by_ephemeris
from sunslat.tracking.hold import open_poses, stay_or_move, under_brightest_sun
from sunslat.tracking.policy import Policy
from sunslat.tracking.sensing.cloud import CloudWatch
from sunslat.tracking.sensing.diodes import LightEstimate
from sunslat.tracking.strategies import strategy_of
from sunslat.tracking.strategies.aiming import Scene, aim
from sunslat.tracking.strategies.daylight import daylight_pose
from sunslat.tracking.strategies.reach import nearest, options_near

MOST_SIGMA = 2.0
"""The most degrees of uncertainty that the margin allows for. Probes soon mend any more than that."""
REPLAN_AFTER = 300.0
"""The most seconds between plans, while nothing changes. The least is the deadband's `LEAD`."""


class EphemerisPlanner:
    """Keeps a plan until it expires or the situation changes, and waits out or opens for cloud."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self._wish = Wish(None, "Starting")
        self._has_planned = False
        self._planned_for_overcast = False
        self._planned_at, self._valid_for = -math.inf, 0.0
        self._planned_for: object = None
        self._planned_dni = 0.0
        self._sky_pose: Target | None = None
        """Where a unit without a wall faces the sky. It is chosen once for each spell of lasting cloud."""

    def scene(
        self, time: float, sun: Sun, policy: Policy, cloud: CloudWatch, light: LightEstimate | None
    ) -> Scene:
        """The scene with the light to plan for: in a passing cloud, that of the sun which will come back."""
        clear = clear_sky(self._site, time, sun)
        # Only a search for power gains by a beam weaker than a clear sky's; others would only risk glare.
        floor = 0.0 if light and strategy_of(policy).maximises_power else float(floats(clear.dni))
        return Scene(
            self._site, time, sun, Light(max(floor, 1.05 * cloud.peak), light.dhi if light else clear.dhi)
        )

    def wish(
        self,
        now: Instant,
        sun: Sun,
        senses: Senses,
        correction: Correction,
        cloud: CloudWatch,
        light: LightEstimate | None,
        *,
        hurry: bool,
        measured: bool = False,
    ) -> Wish:
        """The pose to take now. `hurry` plans anew and moves at once, for the way back from a probe.

        `measured` says that the `light` is from photodiodes that can tell beam from sky.
        """
        if hurry:
            self._planned_for, self._wish = None, Wish(None, "Probed")
        by_day = bool(np.greater(sun.elevation, 0))
        situation = (senses.policy, senses.mode, correction, by_day, cloud.lasting, cloud.passing)
        waiting = senses.mode != "auto" or senses.commanded == self._wish.target
        fresh = 0 <= now.wall - self._planned_at < (self._valid_for if waiting else LEAD)
        if situation != self._planned_for or not fresh or (by_day and cloud.peak > 1.05 * self._planned_dni):
            scene = self.scene(now.wall, sun, senses.policy, cloud, light)
            self._planned_for, self._planned_at = situation, now.wall
            self._planned_dni = float(floats(scene.light.dni))
            self._wish, keeps = self._plan(scene, senses, correction, cloud, by_day, measured=measured)
            self._wish = within_steps(self._wish, correction.configured, senses)
            self._wish = replace(self._wish, urgent=True) if hurry else self._wish
            self._valid_for = min(max(keeps - LEAD / 2, LEAD), REPLAN_AFTER)
        # The unit may have been moved since the plan was made.
        return within_steps(self._wish, correction.configured, senses)

    def _plan(
        self,
        scene: Scene,
        senses: Senses,
        correction: Correction,
        cloud: CloudWatch,
        by_day: bool,
        *,
        measured: bool,
    ) -> tuple[Wish, float]:
        """The wish, and the seconds for which it should hold."""
        unit = correction.unit
        direction = sun_in_frame(unit, scene.sun)
        in_front = direction[0] > 0 or not unit.has_wall
        heeds_cloud = by_day and in_front and not strategy_of(senses.policy).ignores_cloud
        was_overcast, self._planned_for_overcast = self._planned_for_overcast, heeds_cloud and cloud.lasting
        if heeds_cloud and cloud.passing and not cloud.lasting and self._may_stay(senses):
            self._sky_pose = None
            return Wish(senses.commanded, "A cloud is passing: waiting for the sun"), math.inf
        self._has_planned = True
        if heeds_cloud and cloud.lasting:
            policy, present = correction.policy(senses.policy), correction.true(senses.commanded, senses.runs)
            if unit.has_wall:
                pose = {
                    axis: float(floats(at)) for axis, at in daylight_pose(unit, policy, direction).items()
                }
                return Wish(correction.reported(pose), "Lasting cloud: open for daylight"), math.inf
            self._sky_pose = self._sky_pose or correction.reported(
                self._facing_up(scene, correction, policy, present)
            )
            return Wish(self._sky_pose, "Lasting cloud: facing the sky"), math.inf
        self._sky_pose = None
        placed = place_motors(
            correction, senses.policy, scene, senses.commanded, senses.runs, measured=measured
        )
        return Wish(placed.pose, placed.reason, placed.urgent or was_overcast), placed.keeps

    def _may_stay(self, senses: Senses) -> bool:
        """Whether the unit is where tracking last put it, in this run or the one before."""
        if senses.resumed and not self._has_planned:
            return senses.pose is not None
        return senses.mode == "auto" and senses.commanded == self._wish.target

    def _facing_up(self, scene: Scene, correction: Correction, policy: Policy, present: Target) -> Target:
        overhead = replace(scene, sun=Sun(89.9, scene.sun.azimuth))
        aimed = aim(correction.unit, replace(policy, strategy="perpendicular"), overhead, present or None)
        return {axis: float(angle) for axis, angle in aimed.pose.items()}


def within_steps(wish: Wish, unit: Unit, senses: Senses) -> Wish:
    """The wish at the nearest pose that the motors can reach, which may be the one that they have."""
    if not senses.policy.steps or not wish.target or wish.target == senses.commanded:
        return wish
    return replace(wish, target=nearest_pose(unit, senses.policy, wish.target, senses.commanded))


def nearest_pose(unit: Unit, policy: Policy, target: Target, commanded: Target) -> Target:
    """The pose nearest to `target` that the motors can reach from `commanded`."""
    return dict(target) | {
        axis: float(nearest(steps, unit.axes[axis], target[axis], commanded.get(axis)))
        for axis, steps in policy.steps.items()
        if axis in target
    }


def place_motors(
    correction: Correction,
    policy: Policy,
    scene: Scene,
    commanded: Target,
    runs: Target,
    *,
    measured: bool = False,
) -> Placement:
    """Where tracking puts the motors, in their own angles: `commanded`, while that will do.

    `measured` says that a sensor vouches for the scene's beam being no stronger.
    """
    unit, strategy = correction.configured, strategy_of(policy)
    for_view = not unit.has_cells
    placed = _place_freely(correction, policy, scene, commanded, runs)
    if placed.exact or not (for_view or policy.steps):
        return replace(placed, pose=nearest_pose(unit, policy, placed.pose, commanded))
    if placed.pose == commanded and not for_view:
        return placed

    for_power = unit.has_cells and strategy.maximises_power
    true_policy = correction.policy(policy, _cliff_sigma(correction, scene.sun, commanded))
    if not for_power:
        true_policy = replace(true_policy, min_openness=None)
        scene = scene if measured and not for_view else under_brightest_sun(scene)
    wanted = [placed.pose]
    if for_view:
        wanted = [correction.reported(pose) for pose in open_poses(correction.unit, true_policy, scene)]
    poses = {axis: [pose[axis] for pose in wanted] for axis in unit.axes}
    near = options_near(policy.steps, unit.axes, poses, commanded, anywhere=for_power)
    options: list[Target] = [
        dict(zip(near, pose, strict=True))
        for pose in zip(*(at.ravel().tolist() for at in near.values()), strict=True)
    ]
    if (for_view or for_power) and commanded.keys() >= unit.axes.keys():
        options.append(commanded)

    def true(pose: Target) -> Target:
        moves = {axis: pose[axis] - at for axis, at in commanded.items() if pose[axis] != at}
        return correction.true(pose, {**runs, **moves})

    pose, keeps, urgent = stay_or_move(correction.unit, true_policy, scene, options, commanded, true)
    return Placement(pose, placed.reason, urgent, keeps)


def _place_freely(
    correction: Correction, policy: Policy, scene: Scene, commanded: Target, runs: Target
) -> Placement:
    """`place_by_ephemeris` on the true unit, for motors that can go anywhere."""
    present = correction.true(commanded, runs)

    def placed_for(pose: Target) -> Placement:
        sigma = _cliff_sigma(correction, scene.sun, pose)
        return place_by_ephemeris(correction.unit, correction.policy(policy, sigma), scene, present)

    placed = placed_for(commanded)
    # The curve may be known better or worse where a long move ends than where it begins.
    is_long = any(abs(placed.pose[axis] - angle) > JUMP for axis, angle in present.items())
    if is_long and correction.estimate and not placed.exact:
        placed = placed_for(correction.reported(placed.pose))
    # A pose that does not follow the sun is a motor angle from the config, or a limit.
    target = correction.reported(placed.pose, None if placed.exact else present)
    target |= {axis: commanded[axis] for axis in present if placed.pose[axis] == present[axis]}
    return replace(placed, pose=target)


def _cliff_sigma(correction: Correction, sun: Sun, pose: Target) -> float:
    """Degrees to which the motor angle of a cliff is known near this pose; 0 if no probe has measured one."""
    unit = correction.configured
    if not (correction.estimate and unit.casts_shade and pose.keys() >= unit.axes.keys()):
        return 0.0
    if floats(sun.elevation) <= 0 or not probed_axes(unit):
        return 0.0
    axis = max(probed_axes(unit), key=lambda axis: abs(pose[axis]))
    sigma = min(
        aim_sigma(unit, correction.estimate, sun, pose, axis, 1 if pose[axis] >= 0 else -1), MOST_SIGMA
    )
    # No probe is made under a grazing sun, and it brings glare but hardly any power, so be twice as careful.
    cosine = float(sun_in_frame(correction.unit, sun)[0]) if unit.has_wall else 1.0
    return sigma * float(np.interp(cosine, (0.25, 0.4), (2, 1)))
