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
from sunslat.tracking.deadband import Placement, place
from sunslat.tracking.policy import Policy
from sunslat.tracking.sensing.cloud import CloudWatch
from sunslat.tracking.sensing.diodes import Split
from sunslat.tracking.strategies import Scene, aim
from sunslat.tracking.strategies.batch import TILT, YAW, moving
from sunslat.tracking.strategies.daylight import daylight_pose

LEAD = 20.0
LONGEST = 300.0
"""The least and the most seconds between plans, while nothing changes."""
FULL_BEAM = 0.45
"""The cosine of the sun on a window below which the deadband widens, up to `WIDEST` times."""
WIDEST = 2.5
GENTLE = 0.7
"""The tangent of the profile angle above which a shade-free deadband narrows, down to `NARROWEST` times."""
NARROWEST = 0.5
_BY_THE_CLOCK = ("fixed", "three-position", "stepped")


def placement(unit: Unit, policy: Policy, scene: Scene, present: Target) -> Placement:
    """Where tracking puts a unit in the sun."""
    direction, axes = sun_in_frame(unit, scene.sun), moving(unit)
    if unit.has_wall and direction[0] > 0:
        # A grazing sun's profile angle races, while it brings little power and little glare.
        scale = max(FULL_BEAM / float(direction[0]), 1)
        if policy.strategy == "shade-free" and axes in ([TILT], [YAW]):
            # Past the shade-free angle, each degree costs power as the tangent of the profile angle.
            steepness = abs(float(direction[2 if axes == [TILT] else 1] / direction[0]))
            scale *= max(GENTLE / max(steepness, GENTLE), NARROWEST)
        policy = replace(policy, deadband=policy.deadband * min(scale, WIDEST))
    return place(unit, policy, scene, present, LEAD)


class EphemerisPlanner:
    def __init__(self, site: Site) -> None:
        self._site = site
        self._wish = Wish(None, "Starting")
        self._has_planned = False
        self._planned_at, self._keeps = -math.inf, 0.0
        self._case: object = None
        self._beam = 0.0
        self._level: Target | None = None

    def scene(self, time: float, sun: Sun, policy: Policy, cloud: CloudWatch, light: Split | None) -> Scene:
        """With the light to plan for: in a passing cloud, that of the sun which will come back."""
        clear = clear_sky(self._site, time, sun)
        # Only `optimal` gains by a beam weaker than a clear sky's; the others would only risk glare.
        floor = 0.0 if light and policy.strategy == "optimal" else float(floats(clear.dni))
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
        light: Split | None,
        *,
        hurry: bool,
    ) -> Wish:
        """`hurry` is for the way back from a probe."""
        if hurry:
            self._case, self._wish = None, Wish(None, "Probed")
        by_day = bool(np.greater(sun.elevation, 0))
        case = (senses.policy, senses.mode, correction, by_day, cloud.lasting, cloud.passing)
        waiting = senses.mode != "auto" or senses.commanded == self._wish.target
        fresh = 0 <= now.wall - self._planned_at < (self._keeps if waiting else LEAD)
        if case != self._case or not fresh or (by_day and cloud.peak > 1.05 * self._beam):
            scene = self.scene(now.wall, sun, senses.policy, cloud, light)
            self._case, self._planned_at, self._beam = case, now.wall, float(floats(scene.light.dni))
            self._wish, keeps = self._plan(scene, senses, correction, cloud, by_day)
            self._wish = replace(self._wish, urgent=True) if hurry else self._wish
            self._keeps = min(max(keeps - LEAD / 2, LEAD), LONGEST)
        return self._wish

    def _plan(
        self, scene: Scene, senses: Senses, correction: Correction, cloud: CloudWatch, by_day: bool
    ) -> tuple[Wish, float]:
        unit, policy, present = (
            correction.unit,
            correction.policy(senses.policy),
            correction.true(senses.commanded),
        )
        direction = sun_in_frame(unit, scene.sun)
        in_front = direction[0] > 0 or not unit.has_wall
        heeds_cloud = by_day and in_front and policy.strategy not in _BY_THE_CLOCK
        if heeds_cloud and cloud.passing and not cloud.lasting and self._may_stay(senses):
            self._level = None
            return Wish(senses.commanded, "A cloud is passing: waiting for the sun"), math.inf
        self._has_planned = True
        if heeds_cloud and cloud.lasting:
            if unit.has_wall:
                pose = {
                    axis: float(floats(at)) for axis, at in daylight_pose(unit, policy, direction).items()
                }
                return Wish(correction.reported(pose), "Lasting cloud: open for daylight"), math.inf
            self._level = self._level or correction.reported(
                self._facing_up(scene, correction, policy, present)
            )
            return Wish(self._level, "Lasting cloud: facing the sky"), math.inf
        self._level = None
        placed = placement(unit, policy, scene, present)
        target = senses.commanded if placed.pose == present else correction.reported(placed.pose)
        woken = self._wish.reason.startswith("Lasting cloud")
        return Wish(target, placed.reason, placed.urgent or woken), placed.keeps

    def _may_stay(self, senses: Senses) -> bool:
        """Whether the unit is where tracking last put it, in this run or the one before."""
        if senses.resumed and not self._has_planned:
            return senses.pose is not None
        return senses.mode == "auto" and senses.commanded == self._wish.target

    def _facing_up(self, scene: Scene, correction: Correction, policy: Policy, present: Target) -> Target:
        overhead = replace(scene, sun=Sun(89.9, scene.sun.azimuth))
        aimed = aim(correction.unit, replace(policy, strategy="perpendicular"), overhead, present or None)
        return {axis: float(angle) for axis, angle in aimed.pose.items()}
