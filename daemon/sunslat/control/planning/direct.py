"""Tracking by the sensors alone. It needs no clock and no place."""

import math
from dataclasses import replace

import numpy as np

from sunslat.control.advice import Senses
from sunslat.control.decide import Target, Wish
from sunslat.control.planning.cliff import REPEAT_AFTER, CliffSearch, has_cliff
from sunslat.control.planning.climb import Climb
from sunslat.control.planning.sun_guesses import SunGuesses
from sunslat.physics.frames import mount, rotation
from sunslat.physics.light import Light
from sunslat.physics.sun import Site, Sun
from sunslat.physics.unit import Array, Unit, floats
from sunslat.tracking.calibration.correction import Correction, sun_toward
from sunslat.tracking.deadband import is_within_deadband, middle_of_band
from sunslat.tracking.policy import Policy
from sunslat.tracking.sensing.cloud import LASTING, CloudWatch
from sunslat.tracking.sensing.diodes import Calibration, LightEstimate, response
from sunslat.tracking.sensing.dwell import DwellMean
from sunslat.tracking.sensing.locate import BRIGHT, CLEAR_DIFFUSE, UNEVEN, locate, unevenness
from sunslat.tracking.sensing.performance import rated_amperes
from sunslat.tracking.strategies import strategy_of
from sunslat.tracking.strategies.aiming import Scene, aim
from sunslat.tracking.strategies.daylight import daylight_pose
from sunslat_hardware.protocols import SunSensor

DARK = 4.0
"""Night begins below this many W/m² on the brightest diode, and ends at three times as much."""
BRIGHT_AT_WINDOW = 300.0
UNEVEN_AT_WINDOW = 30.0
"""At a window, so many W/m² count as sun too: on one diode, or unexplained by an overcast sky.

A low sun straight ahead lights the diodes almost as that sky does, and it glares the most.
"""
REVERSE_AFTER = 1800.0
"""Seconds before a step may be reversed. A step leaves the sun at the edge of the plate's other shadow."""
HIDE_CELLS_FOR = 8 * 3600.0
"""Seconds after dusk in which a unit whose only sensor is its cells may keep a pose that hides them."""
AGREED = 6.0
"""Degrees. Until the guesses at the sun agree so well, a clear sky's one reading places it better."""
CLOUDY_FOR = 3600.0
"""Seconds after unsteady light in which the sky is not taken to be clear."""
FORGET_AFTER = 3 * 3600.0
"""Seconds without sun after which the guesses at the sun start afresh."""


class Nightfall:
    """Tells day from night by the light alone. Night needs a lasting spell at or below the level `dark`."""

    def __init__(self, dark: float) -> None:
        self.night, self._dark, self.light_at = True, dark, -math.inf

    def update(self, now: float, level: float) -> None:
        if level > self._dark * (3 if self.night else 1):
            self.night, self.light_at = False, now
        elif now - self.light_at > LASTING:
            self.night = True


def _at_rest(senses: Senses) -> Wish:
    if senses.night:
        return Wish(senses.night, "Dark: the night pose", dark=True)
    return Wish(senses.policy.rest, "Dark: at rest", dark=True)


def _without_sun(unit: Unit, senses: Senses, *, lasting: bool) -> Wish:
    if not (lasting and unit.has_wall):
        return Wish(senses.commanded or None, "No sun seen: waiting for it")
    pose = daylight_pose(unit, senses.policy, np.zeros(3))
    return Wish({axis: float(floats(at)) for axis, at in pose.items()}, "No sun seen: open for daylight")


def _lowered(unit: Unit, pose: Target) -> Target:
    """The pose with any lift let all the way down."""
    return {**pose, "lift": unit.axes["lift"].min} if "lift" in unit.axes else pose


class ByDiodes:
    """Two or four photodiodes give the sun's direction, and the strategy does the rest.

    That is too rough for a cliff, which a `CliffSearch` finds if there is a PV sensor too.
    """

    def __init__(self, site: Site, sensor: SunSensor) -> None:
        self._site, self._sensor = site, sensor
        self._nightfall, self._cloud = Nightfall(DARK), CloudWatch()
        self._overcast_key: object = None
        self._overcast: list[float] = []
        """What each diode reads under an overcast sky, for each W/m² of diffuse light."""
        self._wish: Wish | None = None
        self._search: CliffSearch | None = None
        self._suns: SunGuesses | None = None
        self._unsteady_at = self._beam_at = -math.inf
        self._planned_for: Policy | None = None
        self.light: LightEstimate | None = None

    def wish(
        self,
        now: float,
        senses: Senses,
        mean: DwellMean | None,
        correction: Correction,
        calibration: Calibration,
    ) -> Wish:
        unit, present = correction.unit, correction.true(senses.commanded)
        on_element = self._sensor.mount == "element"
        if self._search and senses.pose and not senses.moving:
            self._search.follow(senses.pose)
        if senses.light is None or (on_element and senses.moving):
            return self._wish or Wish(senses.commanded or None, "Waiting for the photodiodes")
        if (key := (correction, on_element and present)) != self._overcast_key:
            self._overcast_key, overcast = key, replace(calibration, horizon=-0.7)
            normals, _ = self._normals(unit, present)
            _, diffuse = response(normals, np.zeros((1, 3)), mount(unit)[2], unit.has_wall, overcast)
            self._overcast = diffuse[0].tolist()
        readings = senses.light.irradiance
        uneven, dhi = unevenness(readings, self._overcast)
        sunny = max(readings) > BRIGHT or (uneven > UNEVEN and max(readings) > 60)
        if not sunny and unit.has_wall and has_cliff(unit, senses.policy):
            sunny = max(readings) > BRIGHT_AT_WINDOW or uneven * max(readings) > UNEVEN_AT_WINDOW
        if mean and not mean.steady:
            self._unsteady_at = now
        self._nightfall.update(now, max(readings))
        if senses.resumed:
            self._cloud.resume(now)
        self._cloud.update(now, LightEstimate(2 * max(readings), 0, 0) if sunny else LightEstimate(0, dhi, 0))

        if self._nightfall.night or self._cloud.passing:
            self._wish, self.light = None, LightEstimate(0.0, max(dhi, 0.0), 0.0)
            if self._nightfall.night:
                return _at_rest(senses)
            return _without_sun(unit, senses, lasting=self._cloud.lasting)
        if sunny and (search := self._search_for(now, senses, correction)):
            self._seek_cliff(search, now, senses, mean, calibration)
        elif sunny and (self._wish is None or (mean and mean.steady and mean.diodes)):
            averaged = mean.diodes if self._wish and mean else readings
            self._wish = replace(
                self._follow(now, averaged, senses, correction, calibration), urgent=self._wish is None
            )
        return self._wish or Wish(senses.commanded or None, "No sun seen: waiting for it")

    def _search_for(self, now: float, senses: Senses, correction: Correction) -> CliffSearch | None:
        """The search, if the strategy needs one. It carries on by the diodes if the PV sensor fails."""
        if self._search and now - self._search.guesses.time > FORGET_AFTER:
            self._search = None
        if not has_cliff(correction.unit, senses.policy):
            return None
        if self._search is None and senses.pv and senses.pose:
            self._search, self._wish = CliffSearch(self._site, correction, senses.pose), None
        return self._search

    def _seek_cliff(
        self,
        search: CliffSearch,
        now: float,
        senses: Senses,
        mean: DwellMean | None,
        calibration: Calibration,
    ) -> None:
        assert senses.light
        sun_is_new, correction = self._wish is None, search.correction
        if not (sun_is_new or (mean and mean.diodes and search.is_news(mean, senses.policy))):
            return
        normals, _ = self._normals(correction.unit, correction.true(senses.pose or senses.commanded))
        if mean and not sun_is_new:
            search.observe(mean.time, mean.diodes, normals, calibration, mean)
        else:
            # A charger takes a while to find the peak of a sun that has just come out.
            search.observe(now, senses.light.irradiance, normals, calibration, None)
        if search.has_beam:
            wish, was_away = search.wish(senses), not (self.light and self.light.dni)
            self._wish, self._beam_at = replace(wish, urgent=wish.urgent or sun_is_new or was_away), now
        else:
            self._wish = _without_sun(correction.unit, senses, lasting=now - self._beam_at > LASTING)
        self.light = LightEstimate(search.guesses.dni * search.has_beam, search.guesses.dhi, 0.0)

    def _normals(self, unit: Unit, pose: Target) -> tuple[Array, Array]:
        """In the frame: the diodes' normals, and the normal of the frame or element that carries them."""
        turn = rotation(unit, pose if self._sensor.mount == "element" else {})
        return floats(self._sensor.normals) @ turn.T, turn[:, 0]

    def _follow(
        self,
        now: float,
        readings: tuple[float, ...],
        senses: Senses,
        correction: Correction,
        calibration: Calibration,
    ) -> Wish:
        unit, policy, present = (
            correction.unit,
            correction.policy(senses.policy),
            correction.true(senses.commanded),
        )
        normals, ahead = self._normals(unit, present)
        if self._sensor.mount == "frame" and len(readings) > 2 and not unit.has_wall:
            # In the open, the sun spends hours where few diodes see it, and cloud would throw the unit about.
            if self._suns is None or now - self._suns.time > FORGET_AFTER:
                self._suns = SunGuesses(self._site, unit)
            if self._wish and now - self._suns.time < REPEAT_AFTER and senses.policy == self._planned_for:
                return self._wish
            self._planned_for = senses.policy
            self._suns.observe(now, readings, normals, calibration)
        suns = self._suns
        if suns and (suns.spread < AGREED or now - self._unsteady_at < CLOUDY_FOR):
            direction, dni = suns.to_sun, suns.dni
        else:
            direction, dni = locate(readings, normals, ahead, mount(unit)[2], unit.has_wall, calibration)
        self.light = LightEstimate(dni, CLEAR_DIFFUSE * dni, 0.0)
        if substitute := strategy_of(policy).without_clock:
            policy = replace(policy, strategy=substitute)
        scene = Scene(
            self._site, math.nan, sun_toward(mount(unit) @ direction), Light(dni, CLEAR_DIFFUSE * dni)
        )
        aimed = aim(unit, policy, scene, present or None)
        target = correction.reported(middle_of_band(policy, aimed))
        near = is_within_deadband(policy, senses.commanded, target)
        return Wish(senses.commanded if near else target, f"{aimed.reason}, by the photodiodes")


class ByPlate:
    """Huang's sensor: when the plate's shadow falls on one diode, step toward the other, in yaw."""

    def __init__(self, unit: Unit, plate_angle: float) -> None:
        self._unit, self._plate_angle, self._nightfall = unit, plate_angle, Nightfall(DARK)
        self._target: Target | None = None
        self._stepped_at, self._way = -math.inf, 0

    def wish(self, now: float, senses: Senses, mean: DwellMean | None) -> Wish:
        if senses.light:
            self._nightfall.update(now, max(senses.light.irradiance))
        if self._nightfall.night or "yaw" not in self._unit.axes:
            self._target = None
            return (
                _at_rest(senses)
                if self._nightfall.night
                else Wish(senses.policy.rest, "No yaw to step: at rest")
            )
        if self._target is None or senses.mode != "auto":
            self._target = _lowered(self._unit, {**senses.policy.rest, **senses.commanded})
        if mean and mean.diodes and max(mean.diodes) > 100 and min(mean.diodes) < 0.6 * max(mean.diodes):
            # The first diode is on the +y side, and a positive yaw turns away from that.
            way = -1 if mean.diodes[0] > mean.diodes[1] else 1
            if way == self._way or now - self._stepped_at > REVERSE_AFTER:
                self._stepped_at, self._way = now, way
                self._target = {**self._target, "yaw": self._step(senses.policy, self._target["yaw"], way)}
        return Wish(self._target, "Stepping after the sun, by the shading plate")

    def _step(self, policy: Policy, angle: float, way: int) -> float:
        if next_stop := strategy_of(policy).next_stop:
            return next_stop(self._unit, policy, angle, way)
        return float(self._unit.axes["yaw"].clamp(angle + way * self._plate_angle))


class ByPower:
    """Without photodiodes, climb the power curve."""

    def __init__(self, unit: Unit) -> None:
        self._unit, self._rated, self._climb = unit, rated_amperes(unit), Climb(unit)
        self._nightfall = Nightfall(0.001)
        self._target: Target | None = None

    def wish(self, now: float, senses: Senses, mean: DwellMean | None, sun: Sun | None = None) -> Wish:
        if self._target is None and senses.resumed and senses.commanded == _at_rest(senses).target:
            self._nightfall.light_at = now  # Restarted at night, for all that it can tell.
        was_day = not self._nightfall.night
        if senses.pv:
            self._nightfall.update(now, senses.pv.current_a / self._rated)
        if was_day and self._nightfall.night and senses.mode != "auto":
            # A stow or an override may have made it dark, and not the dusk.
            self._nightfall.light_at = -math.inf
        if self._nightfall.night or senses.mode != "auto" or self._target is None:
            self._target = _lowered(self._unit, {**senses.policy.rest, **senses.commanded})
            self._climb.interrupt()
        if self._nightfall.night:
            return self._in_the_dark(now, senses, sun)
        if mean and mean.pv and senses.commanded == self._target:
            # In diffuse light there is no peak that is worth the moves.
            strong = mean.pv.current_a > 0.15 * self._rated
            self._target = self._climb.next_pose(replace(mean, steady=mean.steady and strong), self._target)
        return Wish(self._target, "Climbing toward the most power")

    def _in_the_dark(self, now: float, senses: Senses, sun: Sun | None) -> Wish:
        """The night pose, unless it may be day: cells that are raised or face the room miss the dawn."""
        wish = _at_rest(senses)
        pose = wish.target or {}
        hidden = pose != _lowered(self._unit, pose) or rotation(self._unit, pose)[0, 0] < -0.01
        may_be_day = np.greater(sun.elevation, 0) if sun else now - self._nightfall.light_at > HIDE_CELLS_FOR
        if hidden and may_be_day:
            return Wish(_lowered(self._unit, senses.policy.rest), "No power: waiting for light", dark=True)
        return wish
