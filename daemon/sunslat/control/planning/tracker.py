"""From one round of readings to where tracking would put the unit, by the best method that still works."""

import logging
import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from sunslat.control.advice import Advice, Senses
from sunslat.control.commands import CommandId, Refusal
from sunslat.control.decide import Target, Wish
from sunslat.control.instant import Instant
from sunslat.control.planning.cliff import has_cliff
from sunslat.control.planning.ephemeris import EphemerisPlanner
from sunslat.control.planning.learning import Learning
from sunslat.control.planning.outlook import Outlook
from sunslat.control.planning.recovery import BY_THE_SUN, TimeRecovery
from sunslat.control.planning.sensors import BySensors
from sunslat.control.planning.sunny import SunnyInput
from sunslat.control.planning.surroundings import Surroundings
from sunslat.physics.light import Light
from sunslat.physics.sun import Site, Sun
from sunslat.physics.unit import Unit
from sunslat.tracking.calibration.align import aligned, with_sighting
from sunslat.tracking.calibration.correction import Correction
from sunslat.tracking.calibration.evidence import Evidence, Measurement
from sunslat.tracking.calibration.learner import Learner
from sunslat.tracking.calibration.memory import pack, unpack
from sunslat.tracking.sensing.cloud import CloudWatch
from sunslat.tracking.sensing.diodes import LightEstimate
from sunslat.tracking.sensing.dwell import Dwell, DwellMean, MeteredDwell
from sunslat.tracking.sensing.meter import LightMeter, SunPath
from sunslat.tracking.sensing.metered import MeteredString
from sunslat.tracking.sensing.performance import rated_amperes
from sunslat.tracking.sensing.sensor_watch import SensorWatch
from sunslat.tracking.sensing.shade import Glance
from sunslat.tracking.sensing.sky_input import SkyInput
from sunslat.tracking.sensing.skyline import Points
from sunslat.tracking.strategies import strategy_of
from sunslat_hardware.protocols import SunSensor

log = logging.getLogger(__name__)

MODEL_ERROR = 0.25
"""Degrees, added in quadrature to each published sigma: the fits cannot see errors in their own models."""
DAYLIGHT = 100.0
SUN_UP = 8.0
"""W/m² on a photodiode, or without them degrees of the sun, at which an inverter should be awake."""
DUSK = 3.0
"""Degrees of the sun below which it may switch off at any moment."""
CLOCK_ALERT = "the clock is not synchronised, so the sun cannot be placed by it"


class Tracker:
    """Plans by `method`, or by a simpler one while a sensor or the clock fails, and learns the unit's mount.

    `sight`, `pending_memory` and `skyline` are for any thread; the rest belongs to that of `advise`.
    """

    def __init__(
        self,
        site: Site,
        unit: Unit,
        method: str,
        sensor: SunSensor | None,
        *,
        has_pv: bool,
        forecasts: bool = True,
        sunny: SkyInput | None = None,
        metered: bool = False,
    ) -> None:
        self.forecasts = forecasts
        """Whether to work out the expected power, leak and openness, which only reports need."""
        self._site, self._unit, self._sensor, self._has_pv = site, unit, sensor, has_pv
        self._method = method if sensor or has_pv else "indirect"
        self._suns, self._cloud, self._dwell = SunPath(site), CloudWatch(), Dwell()
        self._metered = MeteredString(unit) if metered else None
        self._metered_dwell = MeteredDwell(self._metered) if self._metered else None
        self._planner, self._outlook = EphemerisPlanner(site), Outlook()
        self._watch = SensorWatch(
            len(sensor.normals) if sensor else 0, rated_amperes(unit) if has_pv else None
        )
        # A shading plate says which way the sun is, but not how far, nor how bright.
        self._diodes = sensor if sensor and sensor.plate_angle is None else None
        self._meter = LightMeter(unit, self._diodes, self._suns) if self._diodes else None
        self._sky = SunnyInput(site, unit, sunny) if sunny else None
        self._recovery = TimeRecovery(site, unit, self._diodes if self._method == "hybrid" else None)
        self._surroundings = Surroundings()
        self.probing = False
        self._sightings: tuple[Measurement, ...] = ()
        self._memory: Mapping[str, Any] | None = None
        self._start_from(Evidence())

    def reset(self) -> None:
        """Forget what was learned, and any alignment."""
        self._surroundings = Surroundings()
        self._start_from(Evidence())
        self._pack_memory()

    def restore(self, memory: Mapping[str, Any]) -> None:
        """Take back what `Advice.memory` held. If it cannot be used, learning starts afresh."""
        try:
            self._start_from(unpack(memory, self._site, self._unit, self._diode_count))
            self._recovery.restore(memory)
            self._surroundings.restore(memory if self._diodes and self._method == "hybrid" else {})
            self._memory = memory
        except ValueError as cause:
            log.warning("what was learned of a unit's mount is set aside: %s", cause)

    def sight(self, now: Instant, pose: Target | None, id: CommandId = None) -> None:
        """Note a sighting: the user says that the unit faces the sun at this pose. Raises Refusal."""
        try:
            if pose is None:
                raise ValueError("the unit is moving, or its position is unknown; wait until it stands")
            if not now.trusted:
                raise ValueError(CLOCK_ALERT)
            self._sightings = with_sighting(self._sightings, self._site, self._unit, now.wall, pose)
        except ValueError as cause:
            raise Refusal(str(cause), id) from None

    @property
    def pending_memory(self) -> Mapping[str, Any] | None:
        """What `Advice.memory` will be, while a sighting waits for the next `advise`."""
        if self._sightings is self.evidence.sightings:
            return None
        return self._packed(self._with_sightings())

    @property
    def skyline(self) -> Points:
        """The learned skyline, without the configured one."""
        return self._surroundings.points

    def advise(self, now: Instant, senses: Senses) -> Advice:
        """Take in one round of readings, and say where the unit should point."""
        if self._sightings is not self.evidence.sightings:
            self._start_from(self._with_sightings())
            self._pack_memory()
        timed = self._recovery.time(now)
        sun_angles = self._suns.at(timed.wall) if timed else None
        elevation = sun_angles[0] if sun_angles and now.trusted else None
        senses = self._without_faulty_readings(self._watched(now.elapsed, senses, elevation))
        mean = self._add_to_dwell(now.elapsed, senses)

        sun = Sun(*sun_angles) if sun_angles else None
        method = self._usable_method(senses, has_time=timed is not None)
        light = self._measure(timed, sun, senses) if timed and sun else None
        if mean and not now.trusted:
            self._recovery.absorb(now, mean, self._learning.learner)
        elif sun and mean:
            self._learn(now, sun, mean, senses, method)
        if timed and sun and method != "direct":
            at_cliff = None if now.trusted or method != "hybrid" else self._seek_cliff(now, senses, mean, sun)
            wish = at_cliff or self._follow_ephemeris(timed, sun, senses, light, method)
        elif method == "direct":
            wish = self._follow_sensors(now, senses, mean, sun)
        else:
            wish = Wish(senses.policy.rest, "No clock to trust and no sensor to go by: at rest")
        return self._report(now, senses, Advice(wish, method, sun), light)

    @property
    def evidence(self) -> Evidence:
        return self._learning.learner.evidence

    @property
    def measures_beam(self) -> bool:
        """Whether enough photodiodes work to tell the beam from the sky's light."""
        return self._diode_count > 2 and not self._watch.sun_fault

    @property
    def _diode_count(self) -> int:
        return len(self._diodes.normals) if self._diodes else 0

    @property
    def _goes_by_input(self) -> bool:
        """Whether the light and the cloud are by the `sunny` input, which is too rough to learn from."""
        return self._sky is not None and (self._meter is None or bool(self._watch.sun_fault))

    def _with_sightings(self) -> Evidence:
        """The evidence with the new sightings. Once they give an alignment, it replaces what was learned."""
        sightings = self._sightings
        if alignment := aligned(self._unit, sightings):
            return Evidence(alignment.values, sightings=sightings)
        return replace(self.evidence, sightings=sightings)

    def _start_from(self, evidence: Evidence) -> None:
        self._alignment = aligned(self._unit, evidence.sightings)
        if self._method != "hybrid":
            evidence = Evidence(
                self._alignment.values if self._alignment else {}, sightings=evidence.sightings
            )
        self._learning = Learning(self._unit, Learner(self._unit, self._diodes, evidence), self._metered)
        self._by_sensors = BySensors(self._site, self._unit, self._sensor)
        self._recovery.forget()
        self._sightings, self._fitted = evidence.sightings, self._learning.learner.correction
        self._update_learned()

    def _packed(self, evidence: Evidence) -> dict[str, Any]:
        packed = pack(evidence, self._site, self._unit, self._diode_count)
        return packed | self._recovery.pack() | self._surroundings.pack()

    def _pack_memory(self) -> None:
        self._memory = self._packed(self.evidence)
        self._update_learned()

    def _update_learned(self) -> None:
        learner = self._learning.learner
        learned = self._method == "hybrid" and (learner.evidence.samples or not self._alignment)
        errors = learner.errors if learned or learner.evidence.probes else self._alignment
        self._learned, self._uncertainty = (errors.values, errors.sigmas) if errors else ({}, {})
        self._uncertainty = {name: math.hypot(each, MODEL_ERROR) for name, each in self._uncertainty.items()}

    def _watched(self, now: float, senses: Senses, elevation: float | None) -> Senses:
        """Check the sensors. A meter that could be steered by then stands in for `pv`."""
        string, meter = self._metered, senses.meter
        if string is None or senses.pv:
            self._watch.update(now, senses.light, senses.pv, elevation)
            return senses
        if meter is None:
            self._watch.update_metered(now, senses.light, None, elevation, "no reading")
            return senses
        meter = self._learning.meter_lag.applied_to(meter)
        lift, pose = self._unit.axes.get("lift"), senses.pose or senses.commanded
        raised = lift is not None and pose.get("lift", lift.min) > (lift.min + lift.max) / 2
        dark = raised or (elevation is not None and elevation < DUSK)
        daylight = max(senses.light.irradiance) > DAYLIGHT if senses.light else (elevation or 0) > SUN_UP
        string.update(now, meter, daylight=daylight, dark=dark)
        self._watch.update_metered(now, senses.light, string.as_light(meter), elevation, string.fault)
        pv = string.as_pv(meter) if string.can_steer(meter) and not meter.limited else None
        return replace(senses, meter=meter, pv=pv)

    def _add_to_dwell(self, now: float, senses: Senses) -> DwellMean | None:
        diodes, length = senses.light.irradiance if senses.light else (), self._learning.dwell
        standing = None if senses.moving else senses.pose
        # In a replay, the virtual rig's own sensor takes the meter's place.
        if self._metered_dwell and (senses.meter or not senses.pv):
            return self._metered_dwell.add(now, standing, diodes, senses.meter, length)
        return self._dwell.add(now, standing, diodes, senses.pv, length)

    def _without_faulty_readings(self, senses: Senses) -> Senses:
        """Without the readings of a sensor that is saturated or found faulty."""
        if senses.light and (self._watch.sun_fault or any(senses.light.saturated)):
            senses = replace(senses, light=None)
        return replace(senses, pv=None) if senses.pv and self._watch.pv_fault else senses

    def _usable_method(self, senses: Senses, *, has_time: bool) -> str:
        """The tracking method that can be used now, or "rest" if none can."""
        sun_sensor_works = self._sensor is not None and not self._watch.sun_fault
        pv_sensor_works = self._has_pv and not self._watch.pv_fault
        if self._metered and senses.meter and not self._metered.can_steer(senses.meter):
            pv_sensor_works = False
        policy = senses.policy
        if not has_time:
            return "direct" if sun_sensor_works or pv_sensor_works else "rest"
        by_plate = self._sensor and self._sensor.plate_angle and strategy_of(policy).steps_by_plate(policy)
        if self._method == "direct" or by_plate:
            return "direct" if (sun_sensor_works if self._sensor else pv_sensor_works) else "indirect"
        return "indirect" if self._watch.sun_fault or self._watch.pv_fault else self._method

    def _measure(self, now: Instant, sun: Sun, senses: Senses) -> LightEstimate | None:
        if self._meter and senses.light:
            light = self._estimate_light(now.wall, senses.light.irradiance, senses.pose or senses.commanded)
            if senses.resumed:
                self._cloud.resume(now.elapsed)
            self._cloud.update(now.elapsed, light)
            return light
        if self._sky and self._goes_by_input:
            return self._sky.light(now, sun, senses, self._cloud)
        if self._watch.sun_fault:
            self._cloud.assume_sun(now.elapsed)
        return None

    def _estimate_light(self, time: float, readings: tuple[float, ...], pose: Target) -> LightEstimate:
        assert self._meter
        learner = self._learning.learner
        return self._meter.read(time, readings, learner.optics, learner.correction.true(pose))

    def _learn(self, now: Instant, sun: Sun, mean: DwellMean, senses: Senses, method: str) -> None:
        time = now.wall + mean.time - now.elapsed
        diodes = mean.diodes if self._meter else ()
        if self._meter and not diodes and not self._watch.sun_fault:
            return
        volts = mean.pv.voltage_v if mean.pv and mean.has_voltage else 0.0
        measurement = Measurement(*self._suns.at(time), mean.pose, diodes, mean.power_w, volts)
        light = self._estimate_light(time, diodes, mean.pose) if diodes else None
        cloud = CloudWatch() if self._goes_by_input else self._cloud
        self._learning.absorb(
            mean,
            measurement,
            light,
            lambda: self._planner.scene(now.wall, sun, senses.policy, cloud, light),
            senses,
            learns=method == "hybrid",
        )
        correction, redrawn = self._learning.learner.correction, False
        if light and self._method == "hybrid":
            glance = Glance(mean.time, measurement.elevation, measurement.azimuth, light, diodes)
            redrawn = self._surroundings.absorb(glance, correction.unit)
        if redrawn or self._fitted is not correction:
            self._fitted = correction
            self._pack_memory()

    def _follow_ephemeris(
        self, now: Instant, sun: Sun, senses: Senses, light: LightEstimate | None, method: str
    ) -> Wish:
        if probe := self._learning.wish(now.elapsed, senses, learns=method == "hybrid" and now.trusted):
            self.probing = True
            return probe
        hurry, self.probing = self.probing, False
        hidden = self._behind_skyline(sun)
        # Behind a building, the missing sun is no cloud to wait out.
        cloud = CloudWatch() if hidden else self._cloud
        correction = hidden or self._learning.learner.correction
        measured = light is not None and self.measures_beam
        return self._planner.wish(now, sun, senses, correction, cloud, light, hurry=hurry, measured=measured)

    def _behind_skyline(self, sun: Sun | None) -> Correction | None:
        """The correction with the learned skyline, while that explains why the photodiodes find no sun."""
        if sun is None or not self._cloud.passing or self._goes_by_input:
            return None
        return self._surroundings.behind(self._learning.learner.correction, sun)

    def _seek_cliff(self, now: Instant, senses: Senses, mean: DwellMean | None, sun: Sun) -> Wish | None:
        """The sensors' wish, unless the sun is gone. A recovered sun is too rough for a cliff."""
        if not (self._has_pv and has_cliff(self._unit, senses.policy)):
            return None
        wish = self._follow_sensors(now, senses, mean, sun)
        sunless = self._cloud.lasting or self._behind_skyline(sun)
        return None if sunless and not self._by_sensors.sees_beam else wish

    def _follow_sensors(self, now: Instant, senses: Senses, mean: DwellMean | None, sun: Sun | None) -> Wish:
        learner, works = self._learning.learner, not self._watch.sun_fault
        return self._by_sensors.wish(now.elapsed, senses, mean, sun, learner, sun_sensor_works=works)

    def _report(self, now: Instant, senses: Senses, advice: Advice, light: LightEstimate | None) -> Advice:
        correction = self._learning.learner.correction
        alerts = self._learning.alerts(now.elapsed)
        faults = {"sun_sensor": self._watch.sun_fault, "pv_sensor": self._watch.pv_fault}
        alerts |= {kind: cause for kind, cause in faults.items() if cause}
        if self._sky and self._goes_by_input:
            alerts |= self._sky.alerts
        if not now.trusted and self._method != "direct":
            alerts["clock"] = BY_THE_SUN if advice.sun else CLOCK_ALERT
        measured = Light(light.dni, light.dhi, cell_temp=senses.cell_temp) if light else None
        watts = leak = view = None
        if self.forecasts and senses.pose is not None:
            pose, gain = correction.true(senses.pose, senses.runs), self._learning.learner.diffuse_gain
            on_cells = None
            # People judge the string by the expected power, and an input is too rough for that.
            if light and not self._goes_by_input:
                on_cells = Light(light.dni, gain * light.dhi, cell_temp=senses.cell_temp)
            unit = (self._behind_skyline(advice.sun) or correction).unit
            watts, leak, view = self._outlook.at(now.elapsed, unit, advice.sun, on_cells, pose)
            alerts |= {"hot_cell": self._outlook.hot_cell} if self._outlook.hot_cell else {}
        return Advice(
            wish=advice.wish,
            tracking=advice.tracking,
            sun=advice.sun,
            light=measured,
            expected_power_w=None if watts is None else watts * (self._learning.learner.pv_gain or 1.0),
            leak=leak,
            openness=view,
            unit=correction.frame_only,
            learned=self._learned,
            uncertainty=self._uncertainty,
            alerts=alerts,
            memory=self._memory,
            correction=correction,
            sightings=len(self.evidence.sightings),
        )
