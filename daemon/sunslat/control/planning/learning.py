"""What to do with each minute's readings: keep a sample, compare the power, or probe."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from sunslat.control.advice import Senses
from sunslat.control.decide import Target, Wish
from sunslat.physics.frames import sun_in_frame
from sunslat.physics.horizon import above_skyline, under_overhang
from sunslat.physics.light import Light
from sunslat.physics.unit import Unit
from sunslat.tracking.calibration.evidence import Measurement, Probe
from sunslat.tracking.calibration.learner import Learner
from sunslat.tracking.calibration.offsets import Offsets
from sunslat.tracking.calibration.probing import ROUTES, Need, legs, needs
from sunslat.tracking.sensing.diodes import LightEstimate
from sunslat.tracking.sensing.dwell import DWELL, DwellMean
from sunslat.tracking.sensing.meter_lag import STEP, MeterLag
from sunslat.tracking.sensing.metered import MeteredString, dwell_for
from sunslat.tracking.sensing.performance import SHORTFALL, Comparison, PerformanceWatch, compare
from sunslat.tracking.strategies.aiming import Scene
from sunslat_hardware.protocols import PvReading

SAMPLE_EVERY = 290.0
"""Seconds between the photodiode samples that are kept for the fit."""
COMPARE_EVERY = 890.0
"""Seconds between comparisons of measured and expected power. A probe can only follow a comparison."""
_DAYLIGHT = 12 * 3600.0
"""The seconds over which a day's probes are counted."""
PROBES_A_DAY = 16
RELAX_AFTER = 18
"""After this many probes, accept 1.7 times the target sigma, and more with each: it could take weeks."""
CHECKS_A_DAY = 2
"""The most probes a day after convergence. Only a lasting shortfall of power calls for them."""
LARGE_UPDATE = 1.0
"""Degrees. A probe that moves a cliff by more, or a broad peak by three times that, is confirmed at once."""
CONFIRM_AFTER = 120.0
"""Seconds until that next probe, beside a cliff."""
REFRESH_AFTER = 7 * 86400.0
"""Seconds without a probe after which one is made anyway, since cords stretch and gears wear."""
SHORT = 0.88
"""Below this share of the expected current, a probe must also look for shade and for a curtailed load."""
LEVEL = 0.01
"""A power that changes by less than this share between two comparisons may be held at a cap."""
URGENT = 5.0
"""At this multiple of its target sigma, an angle is probed as often as it can be."""
WELL_AIMED = 0.7
"""Degrees of sigma below which a shortfall of power is not blamed on the angles."""
BACK_OFF = 7200.0
"""Seconds without probes after one has met a curtailed load."""
SETTLES_IN = 6 * 3600.0
"""Seconds after a large update in which a contradiction is more likely the estimate's fault than a slip."""
SLIP_SHOWN_FOR = 86400.0
"""Seconds for which the alert `axis_slip` stays up."""


@dataclass
class _Probe:
    began: float
    need: Need
    legs: list[dict[str, float]]
    """The poses that are still to be visited."""
    measurements: list[Measurement]
    voltage_is_high: bool
    """Whether power was short and the voltage above the peak's, as under a load that wants less."""
    may_be_capped: bool = False
    """Whether power was short or level, and nothing but the probe itself can show such a load."""
    tests_lag: bool = False
    """It is a meter's step test, and teaches no angle."""


class Learning:
    """Feeds the learner and schedules its probes. With `learns` off, it only watches the string's health."""

    def __init__(self, unit: Unit, learner: Learner, metered: MeteredString | None = None) -> None:
        self.learner, self._metered, self.meter_lag = learner, metered, MeterLag()
        self._watch = PerformanceWatch(unit)
        self._probe: _Probe | None = None
        self._probed_axis, self._sigma, self._curtailed_at = "", math.inf, -math.inf
        self._sampled_at = self._compared_at = self._slipped_at = self._corrected_at = -math.inf
        self._needs_confirming, self._learned_at = False, math.inf
        self._compared_watts = 0.0
        self._probed_at: list[float] = []
        self._checked_at: list[float] = []

    @property
    def dwell(self) -> float:
        """Seconds to average the readings over."""
        return self._probe.need.dwell if self._probe else DWELL

    def alerts(self, now: float) -> dict[str, str]:
        if now - self._slipped_at > SLIP_SHOWN_FOR:
            return dict(self._watch.alerts)
        text = "the power peaks at another angle than it did, which is being learned; check the coupling"
        return {**self._watch.alerts, "axis_slip": text}

    def wish(self, now: float, senses: Senses, *, learns: bool) -> Wish | None:
        """The pose of a probe under way."""
        if self._probe and (
            not learns or senses.mode != "auto" or now - self._probe.began > 6 * self._probe.need.dwell
        ):
            self._probe = None
        if self._probe is None:
            return None
        return Wish(self._probe.legs[0], "Probing, to learn the true angles", urgent=True)

    def absorb(
        self,
        mean: DwellMean,
        look: Measurement,
        light: LightEstimate | None,
        scene: Callable[[], Scene],
        senses: Senses,
        *,
        learns: bool,
    ) -> None:
        """Take in one average of the readings. `light` is what the photodiodes make of it, if they work."""
        now, unit = mean.time, self.learner.correction.unit
        look, clear = replace(look, runs=senses.runs), self._is_clear(unit, look, light)
        if self._probe:
            self._go_on_probing(self._probe, mean, look, clear)
            return
        if learns and clear and light and now - self._sampled_at >= SAMPLE_EVERY:
            self._sampled_at = now
            self.learner.add_sample(look)
        elif learns and now - self._sampled_at > 3600:
            self.learner.catch_up()
        pv = mean.pv or self._open_by_meter(mean, sunny=clear and light is not None)
        if pv is None or look.elevation < 5:
            return

        idle = self._watch.is_idle(pv)
        # At grazing incidence, the model of the glass counts for more than the cells do.
        strong = clear and mean.steady and (not unit.has_wall or sun_in_frame(unit, look.sun)[0] > 0.3)
        if now - self._compared_at < (SAMPLE_EVERY if idle else COMPARE_EVERY) or not (idle or strong):
            return
        self._compared_at, sky = now, scene()
        dni, dhi = (
            (light.dni, self.learner.diffuse_gain * light.dhi) if light else (sky.light.dni, sky.light.dhi)
        )
        if idle:
            # Without photodiodes, assume a dull day.
            dni, dhi = 0.0, dhi if light else 100 * math.sin(math.radians(look.elevation))
        pose = self.learner.correction.true(mean.pose, senses.runs)
        on_cells = Light(dni, dhi, cell_temp=senses.cell_temp)
        found = compare(unit, look.sun, on_cells, pose, pv, has_voltage=mean.has_voltage or not mean.pv)
        if found and idle:
            self._watch.note_idle(found)
        elif found and not self.learner.change_suspected:
            if light or found.power > 0.25:
                aimed = not learns or (self._sigma < WELL_AIMED and not self.learner.held_probe)
                aimed = aimed and not mean.hides_curtailment
                self._watch.note_clear(
                    found, self.learner.pv_gain, measured_light=light is not None, aimed=aimed
                )
            if learns and senses.mode == "auto" and self._may_probe(found, light, look):
                self._consider_probe(mean, look, sky, senses, found)
        self._compared_watts = mean.power_w

    def _open_by_meter(self, mean: DwellMean, *, sunny: bool) -> PvReading | None:
        """An open string's reading, if the meter shows one. That much needs no precision."""
        if mean.meter and self._metered and self._metered.is_dead(mean.meter, sunny=sunny):
            return PvReading(0.0, 0.0)
        if mean.meter and (mean.meter.power_w or mean.meter.voltage_v):
            self._watch.note_connected()
        return None

    def _is_clear(self, unit: Unit, measurement: Measurement, light: LightEstimate | None) -> bool:
        """Whether a sun that is high and strong enough to learn from shines on the unit."""
        if measurement.elevation < 8 or (light and not (light.dni > 300 and light.dhi < 0.5 * light.dni)):
            return False
        if unit.has_wall and sun_in_frame(unit, measurement.sun)[0] < 0.15:
            return False
        return not (unit.horizon and not above_skyline(unit, measurement.sun)) and not (
            unit.overhang and under_overhang(unit, measurement.sun)
        )

    def _may_probe(self, found: Comparison, light: LightEstimate | None, look: Measurement) -> bool:
        # Without photodiodes, only the power itself can say that the sun is out. With them, a probe relies on
        # their following the beam.
        sunny = not self.learner.is_blind_to(look.sun) if light else found.power > 0.35
        return sunny and not found.curtailed

    def _consider_probe(
        self,
        mean: DwellMean,
        measurement: Measurement,
        scene: Scene,
        senses: Senses,
        power: Comparison,
    ) -> None:
        now, learner = mean.time, self.learner
        is_short = power.current * (1 + power.error) < SHORT * (learner.pv_gain or 1.0)
        found = needs(learner.correction, learner.estimate, senses.policy, scene, senses.commanded)
        self._probed_at = [then for then in self._probed_at if now - then < _DAYLIGHT]
        self._checked_at = [then for then in self._checked_at if now - then < _DAYLIGHT]
        self._sigma = max((each.sigma for each in found), default=0.0)
        self._learned_at = min(self._learned_at, now)
        if not found or len(self._probed_at) >= PROBES_A_DAY or now - self._curtailed_at < BACK_OFF:
            return
        need, count = max(found, key=lambda each: each.urgency), len(learner.evidence.probes)
        if learner.held_probe:
            need = next((each for each in found if each.axis == self._probed_axis), need)
        elif not self._has_more_to_learn(now, need):
            if not self._watch.has_shortfall or len(self._checked_at) >= CHECKS_A_DAY:
                return
            need = found[len(self._checked_at) % len(found)]
            self._checked_at.append(now)
        need = replace(need, least_dwell=dwell_for(mean.meter)) if mean.meter else need
        route = ROUTES[count % len(ROUTES) if count < RELAX_AFTER else -1]
        is_low = power.power < SHORTFALL * (learner.pv_gain or 1.0)
        is_level = math.isclose(mean.power_w, self._compared_watts, rel_tol=LEVEL)
        capped = mean.hides_curtailment and (is_low or is_level)
        if is_short or capped:
            # Only a pose past the peak can tell a weak or capped string from one that stands in shade.
            route = ROUTES[0]
        poses = legs(
            learner.correction,
            senses.policy,
            scene,
            senses.commanded,
            need,
            deeper=min(need.sigma, 3.0) if count or not measurement.diodes else 0.0,
            come_back=not self._follows_sky(measurement),
            depths=route,
        )
        if poses and mean.meter and not self.meter_lag.is_confirmed:
            if self.meter_lag.may_test(now):
                there_and_back = [self._step_from(senses.commanded, need), dict(senses.commanded)]
                self._probe = _Probe(now, need, there_and_back, [measurement], False, tests_lag=True)
        elif poses:
            self._probed_axis = need.axis
            self._probed_at.append(now)
            self._probe = _Probe(now, need, poses, [measurement], is_short and power.voltage > 1.02, capped)

    def _step_from(self, pose: Target, need: Need) -> dict[str, float]:
        """A pose with clearly less power, and no more glare."""
        axis, at = self.learner.correction.configured.axes[need.axis], pose[need.axis]
        step = math.copysign(STEP, -need.side or axis.min + axis.max - 2 * at)
        return {**pose, need.axis: min(max(at + step, axis.min), axis.max)}

    def _has_more_to_learn(self, now: float, need: Need) -> bool:
        if self._needs_confirming or now - self._learned_at > REFRESH_AFTER:
            return True
        if need.urgency > URGENT:
            return True
        # Once the largest errors are corrected, probes tell most if they are spread over the day.
        done = len(self.learner.evidence.probes) / RELAX_AFTER
        spacing = 3000 if need.side else 7000 if done >= 1 else 1700
        spaced = not self._probed_at or now - self._probed_at[-1] > spacing
        return spaced and need.urgency > (1 + 0.7 * done if done >= 1 else 1)

    def _go_on_probing(self, probe: _Probe, mean: DwellMean, measurement: Measurement, clear: bool) -> None:
        if clear and mean.steady and mean.pv and measurement.power_w > 0 and _is_at(mean.pose, probe.legs[0]):
            del probe.legs[0]
            probe.measurements.append(measurement)
            if probe.legs:
                return
        elif self._follows_sky(measurement) and not probe.need.side:
            # Beside a broad peak it costs little to wait for the sun, and photodiodes will tell its strength.
            return
        self._probe = None
        if probe.tests_lag:
            # Only photodiodes can tell a cloud from a step that shows late.
            if not (probe.legs and measurement.diodes):
                self.meter_lag.judge(mean.time, [each.power_w for each in probe.measurements])
            self._hurry(mean.time, self.meter_lag.is_confirmed)
            return
        # Without photodiodes on the frame, only the way back shows how the sky has changed meanwhile.
        if len(probe.measurements) < 2 or (probe.legs and not self._follows_sky(measurement)):
            self._hurry(mean.time, probe.need.urgency > URGENT)
            return
        watts = [each.power_w for each in probe.measurements]
        # Shade raises the voltage too, but only under a limited load is the power the same at each pose.
        curtailed = probe.voltage_is_high and max(watts) < 1.03 * min(watts)
        # A cap cuts off the peak, unless another pose gives more than the tracking one.
        curtailed = curtailed or (probe.may_be_capped and max(watts) < 1.03 * watts[0])
        sky_changed = not self._follows_sky(measurement) and abs(math.log(watts[-1] / watts[0])) > 0.1
        if curtailed:
            self._curtailed_at = mean.time
        elif not sky_changed:
            self._learn_from(tuple(probe.measurements), probe.need, mean.time)

    def _learn_from(self, probe: Probe, need: Need, now: float) -> None:
        learner, self._learned_at = self.learner, now
        offsets, before = Offsets(learner.correction.configured, probe[:1]), learner.estimate
        if learner.add_probe(probe) and now - self._corrected_at > SETTLES_IN:
            self._slipped_at = now
        old, new = (offsets.of(each.values, need.axis, need.side)[0] for each in (before, learner.estimate))
        self._needs_confirming = bool(abs(new - old) > LARGE_UPDATE * (1 if need.side else 3))
        self._corrected_at = now if self._needs_confirming else self._corrected_at
        self._hurry(now, self._needs_confirming and need.side != 0)

    def _follows_sky(self, measurement: Measurement) -> bool:
        return self.learner.follows_sky and bool(measurement.diodes)

    def _hurry(self, now: float, wanted: bool) -> None:
        if wanted:
            self._compared_at = now - COMPARE_EVERY + CONFIRM_AFTER


def _is_at(pose: Target, target: Target) -> bool:
    return all(abs(pose[axis] - angle) < 1 for axis, angle in target.items())
