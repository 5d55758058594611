"""Run the two fits as measurements arrive, and decide what to apply and what to forget."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from sunslat.physics.frames import sun_in_frame
from sunslat.physics.sky import hottel
from sunslat.physics.sun import Sun
from sunslat.physics.unit import Mask, Unit, floats, quantile
from sunslat.tracking.calibration.align import spread
from sunslat.tracking.calibration.correction import FRAME_ERRORS, ZERO_ERROR, Correction, prior_sigmas
from sunslat.tracking.calibration.diode_fit import DiodeFit, diode_prior
from sunslat.tracking.calibration.estimate import Estimate
from sunslat.tracking.calibration.evidence import (
    RECENT,
    Evidence,
    FitResult,
    Measurement,
    Probe,
    probed_axis,
    suns,
)
from sunslat.tracking.calibration.mechanism import is_angle, mechanism_priors
from sunslat.tracking.calibration.power_fit import PowerFit, power_prior
from sunslat.tracking.calibration.profiles import ProbeLight
from sunslat_hardware.protocols import SunSensor

APPLY_CHI_SQUARED = 16.0
"""The estimated angles are applied once the prior's centre is further from them than this χ².

Each unknown of the mechanism adds a half, since probes determine only some of those.
"""
SAMPLE_OUTLIER = 3.0
"""A new sample is an outlier if its residual is more standard deviations than this."""
SUSPEND_AFTER = 3
"""A run of this many outliers suspends refitting. A run of `RECENT` is taken for a lasting change."""
PROBE_OUTLIER = 5.0
"""A new probe contradicts the estimate if its innovation is more standard deviations than this."""
ENOUGH_PROBES = 4
"""The string's gain counts as known after this many probes. With more, a new one can be an outlier."""
MIN_INLIER_SHARE = 0.75
"""The estimate agrees with the probes if at least this share of them are inliers."""
GRAZING_COSINE = 0.3
"""Below this cosine of incidence, a photodiode cannot tell the beam from the sky."""
LEAST_DIFFUSE = 0.08
"""The least DHI over DNI during a probe."""
LEAST_SLIP = 1.5
"""Degrees. Probes that contradict the estimate show a slip only if they move an axis' best angle this far."""
SAME_ANGLE = 15.0
"""Degrees along an axis within which a curve changes too little to pass for a slip."""
ESTABLISHED = 45.0
"""Degrees between the suns of the earlier probes, about three hours, from which on a slip is reported."""
ASKEW = 1.5
"""Degrees: the prior standard deviation of each angle between the sun sensor and what carries it."""
PEAK_BIAS = 1.0
"""Degrees by which the peak of power may miss the model's, as with thick slats or bright ground.

Probes cannot tell that from an axis' zero, so it adds to the zero's uncertainty, though not to tracking's.
"""
MIN_PV_GAIN = 0.85
"""The floor of `pv_gain`, so that a string that is weak from the start does not pass for healthy."""


class Learner:
    """One unit's estimator. It has no clock and moves nothing: callers hand it samples and probes."""

    def __init__(self, unit: Unit, sensor: SunSensor | None, evidence: Evidence) -> None:
        self.evidence, self._unit, self._sensor = evidence, unit, sensor
        self.follows_sky = sensor is not None and sensor.mount == "frame"
        """Whether the diodes show how the light changes during a probe. On an element they turn with it."""
        self._power_fit = PowerFit(unit, has_diodes=sensor is not None, follows_sky=self.follows_sky)
        angles = diode_prior(unit, sensor, {}).only(prior_sigmas(unit)).names if sensor else ()
        self._sensed = {name: (name, f"sensor_{name}") for name in angles}
        """Each angle of the diode fit is the sensor's: the unit's own, plus the sensor's misalignment."""
        self._unfitted = 0
        """Samples added since the last diode fit."""
        self._outliers = 0
        """Rises by one for each sample that is an outlier, and falls by two for each other."""
        self._restored = False
        self.held_probe: Probe | None = None
        """A probe that contradicts the estimate, held back until the next one confirms or refutes it."""
        self._load_evidence()

    @property
    def errors(self) -> Estimate:
        """The estimated angles, whether or not `correction` applies them yet."""
        found = self._estimate.only(prior_sigmas(self._unit))
        bias = [PEAK_BIAS * (name not in FRAME_ERRORS and bool(self.evidence.probes)) for name in found.names]
        return replace(found, covariance=found.covariance + np.diag(np.square(bias)))

    @property
    def estimate(self) -> Estimate:
        """All the unknowns of the power fit."""
        return self._estimate

    @property
    def pv_gain(self) -> float | None:
        """Measured over modelled power of the healthy string; None without photodiodes or enough probes."""
        known = len(self.evidence.probes) >= ENOUGH_PROBES and self._sensor is not None
        return max(math.exp(self._estimate.values["pv_gain"]), MIN_PV_GAIN) if known else None

    @property
    def diffuse_gain(self) -> float:
        """The diffuse light that the cells get, over what the photodiodes show."""
        return math.exp(self._estimate.values["diffuse_gain"])

    @property
    def change_suspected(self) -> bool:
        """Whether the latest samples disagree with the estimate, for a cause that is not yet known."""
        return self._outliers >= SUSPEND_AFTER

    def is_blind_to(self, sun: Sun) -> bool:
        """Whether there are photodiodes on the frame, and the sun at best grazes them."""
        if self._sensor is None or self._sensor.mount != "frame":
            return False
        return bool(
            (floats(self._sensor.normals) @ sun_in_frame(self.correction.unit, sun)).max() < GRAZING_COSINE
        )

    def add_sample(self, look: Measurement) -> None:
        """Keep a measurement of the photodiodes in clear sun, and refit when enough are new."""
        assert self._sensor
        self._finish_restoring()
        self.evidence = self.evidence.with_sample(look)
        count = len(self.evidence.samples)
        if count > 2 * RECENT:
            residual = DiodeFit(self._unit, self._sensor, [look]).residuals(self.optics)[0]
            self._outliers = self._outliers + 1 if residual > SAMPLE_OUTLIER else max(self._outliers - 2, 0)
        self._unfitted += 1
        if self._outliers in (SUSPEND_AFTER, RECENT) and self._all_fit_together():
            self._outliers = 0
            self._refit()
        elif self._outliers >= RECENT:
            self._explain_change()
        elif self._unfitted >= max(4, count // 3) and not self.change_suspected:
            self._refit()

    def catch_up(self) -> None:
        """Fit any samples that came since the last fit, unless refitting is suspended."""
        if self._unfitted and not self.change_suspected:
            self._refit()

    def add_probe(self, probe: Probe) -> bool:
        """Fit a new probe. Returns True if an axis has slipped. The earlier probes are then dropped."""
        self._finish_restoring()
        known, held, self.held_probe = self.evidence.probes, self.held_probe, None
        if self._unfitted > len(self.evidence.samples) // 4:
            self._refit()
        settled = len(known) > ENOUGH_PROBES and self._inliers(known).mean() >= MIN_INLIER_SHARE
        if not (settled and self._contradicts(probe)):
            self._fit_to_probes(*known, probe)
        elif held is None:
            self.held_probe = probe
        else:
            prior_means, slipped = self._current_values(), self._is_a_slip(held, probe)
            self._fit_to_probes(*known, held, probe)
            inliers = self._inliers(self.evidence.probes)
            if slipped and not (inliers[-2:].all() and inliers[:-2].mean() >= MIN_INLIER_SHARE):
                self.evidence = replace(self.evidence, prior_means=prior_means)
                self._fit_to_probes(held, probe)
                # Probes from one stretch of sun can fit a wrong estimate, and to drop those is no slip.
                return spread([each[0] for each in known]) > ESTABLISHED
        return False

    def _fit_to_probes(self, *probes: Probe) -> None:
        self.evidence = self.evidence.with_probes(*probes)
        self._fit_power()

    def _inliers(self, probes: tuple[Probe, ...]) -> Mask:
        return self._power_fit.inliers(self._estimate, self._lights(probes))

    def _contradicts(self, probe: Probe) -> bool:
        """Whether it misses the estimate at an angle that was probed before. At any other, it is news."""
        axis = probed_axis(probe)
        if all(abs(each[0].pose[axis] - probe[0].pose[axis]) > SAME_ANGLE for each in self.evidence.probes):
            return False
        return self._power_fit.innovation(self._estimate, probe, self._lights([probe])[probe]) > PROBE_OUTLIER

    def _is_a_slip(self, *probes: Probe) -> bool:
        """Whether a new zero of the probed axis, and nothing else, explains these probes."""
        zero, lights = f"{probed_axis(probes[-1])}_error", self._lights(probes)
        slip = np.diag([ZERO_ERROR**2 * (name == zero) for name in self._estimate.names])
        prior = replace(self._estimate, covariance=self._estimate.covariance + slip)
        found = self._power_fit.fit(prior, prior.mean, lights)
        moved = abs(found.values[zero] - prior.values[zero])
        return moved > LEAST_SLIP and bool(self._power_fit.inliers(found, lights).all())

    def _prior(self) -> Estimate:
        """The prior of the power fit, before the diodes have shown anything."""
        means = self.evidence.prior_means
        askew = {name: (means.get(name, 0.0), ASKEW) for _, name in self._sensed.values()}
        return power_prior(self._unit, means).joined(Estimate.of(askew))

    def _diode_prior(self) -> Estimate:
        assert self._sensor
        prior = diode_prior(self._unit, self._sensor, self.evidence.prior_means)
        return prior.overridden_by(self._prior().sums(self._sensed))

    def _load_evidence(self) -> None:
        """Take up the stored fit if it has the same diodes and axes, or else fit the evidence from the prior.

        Unknowns that the stored fit lacks begin at their priors.
        """
        self._estimate = self._prior()
        self._diode_estimate = self._diode_prior() if self._sensor else Estimate.of({})
        self.optics: Mapping[str, float] = self._diode_estimate.values
        """The values of the diode fit: the photodiodes' calibration, and the sensor's own angles."""
        self._applying, stored = False, self.evidence.last_fit
        if stored and self._sensed.keys() == stored.optics.keys() & prior_sigmas(self._unit).keys():
            self._estimate, self._applying = self._estimate.overridden_by(stored.estimate), stored.applied
            # The glazing is the config's, which may have changed.
            known = {name: value for name, value in stored.optics.items() if name != "glazing"}
            self.optics = {name: known.get(name, value) for name, value in self.optics.items()}
            self._restored = True
            self._correct()
        else:
            self._refit()

    def _unlearned(self) -> dict[str, float]:
        """The errors that apply until the data contradict them: none, unless after an alignment or a bump."""
        names = [*prior_sigmas(self._unit), *mechanism_priors(self._unit)]
        return {name: self.evidence.prior_means.get(name, 0.0) for name in names}

    def _correct(self) -> None:
        measured = self._estimate if self._applying and self.evidence.probes else None
        errors = self._unlearned() | (self.errors.values if self._applying else {})
        if measured:
            errors |= measured.values
            # Some backlash and scatter are expected, but they are allowed for only as far as they were seen.
            for name, (_, sigma) in mechanism_priors(self._unit).items():
                errors[name] *= 1.0 if is_angle(name) else min(2 - 2 * measured.sigmas[name] / sigma, 1)
        self.correction = Correction(self._unit, errors, measured)
        """What tracking applies."""

    def _finish_restoring(self) -> None:
        """Redo both fits when there is first more to learn.

        The diode fit's covariance is not stored. The string's gains are, but they hold only for the model
        that they were fitted with, and the config or the version may have changed.
        """
        if self._restored:
            self._restored = False
            self._refit()

    def _refit(self) -> None:
        self._fit_diodes()
        self._fit_power()

    def _fit_diodes(self) -> None:
        if self._sensor and self.evidence.samples:
            fit = DiodeFit(self._unit, self._sensor, self.evidence.samples)
            self._diode_estimate = fit.best_fit(self._diode_prior(), self.optics)
            self.optics, self._unfitted = self._diode_estimate.values, 0
            self._power_fit.albedo = min(max(self.optics["albedo"], 0.0), 1.0)

    def _fit_power(self) -> None:
        initial = self._prior()
        sensed = self._sensor and self.evidence.samples
        prior = initial.given(self._sensed, self._diode_estimate) if sensed else initial
        if self.evidence.probes:
            lights = self._lights(self.evidence.probes)
            self._estimate = self._power_fit.fit(prior, self._estimate.mean, lights)
        else:
            self._estimate = prior
        # A unit that is built straight should not get a curve, or a crooked sensor, from noise.
        for flaw in ("_bend_", "sensor_"):
            names = [name for name in initial.names if flaw in name]
            self._estimate = self._estimate.sparing(initial.only(names))
        # Noise must not move a unit that is mounted as configured, so wait for a clear contradiction.
        if not self._applying:
            unlearned = self._unlearned()
            distance = self._estimate.only(unlearned).chi_squared(floats([*unlearned.values()]))
            self._applying = distance > APPLY_CHI_SQUARED + len(mechanism_priors(self._unit)) / 2
        self._correct()
        result = FitResult(self._estimate, self.optics, applied=self._applying)
        self.evidence = replace(self.evidence, last_fit=result)

    def _lights(self, probes: tuple[Probe, ...] | list[Probe]) -> dict[Probe, ProbeLight]:
        """The light during each probe: by the photodiodes, or else a typical clear sky."""
        measurements = [each for probe in probes for each in probe]
        if self._sensor:
            if not self.follows_sky:
                measurements = [probe[0] for probe in probes for _ in probe]
            dni, dhi = DiodeFit(self._unit, self._sensor, measurements).light(self.optics)
            # Under a strong beam the diodes hardly tell the DHI, and no sky has much less than this.
            light = dni, np.maximum(dhi, LEAST_DIFFUSE * dni)
        else:
            clear = hottel(80, suns(measurements).elevation)
            light = 1.15 * floats(clear.dni), floats(clear.dhi)
        ends = np.cumsum([len(probe) for probe in probes])[:-1]
        return dict(zip(probes, zip(*(np.split(part, ends) for part in light), strict=True), strict=True))

    def _current_values(self) -> dict[str, float]:
        """The prior means from which to start again. What is no angle is learned afresh."""
        values = self._estimate.values
        return {**self.optics, **{name: values[name] for name in values if is_angle(name)}}

    def _all_fit_together(self) -> bool:
        """Whether one fit explains the old samples and the outliers too.

        If so, nothing has changed: the sun has only reached a part of the sky where the fit was poor.
        """
        assert self._sensor
        fit = DiodeFit(self._unit, self._sensor, self.evidence.samples)
        residuals = fit.residuals(fit.best_fit(self._diode_prior(), self.optics).values)
        overall, latest = quantile(residuals, 0.9), quantile(residuals[-self._outliers :], 0.5)
        return bool(max(overall, latest) < SAMPLE_OUTLIER / 2)

    def _explain_change(self) -> None:
        """Find out why the samples have been outliers for hours, and adapt to it.

        The recent samples are fitted with each diode's gain set free (dirt), and with the angles set free (a
        bump). The best of these is adopted if it explains them. If not, as with a reflection, nothing
        changes.
        """
        assert self._sensor
        recent, known = self.evidence.samples[-RECENT:], self._diode_estimate
        fit = DiodeFit(self._unit, self._sensor, recent)
        gains = [f"gain_{index}" for index in range(len(self._sensor.normals))]
        angles = {name: sigma for name, sigma in prior_sigmas(self._unit).items() if name in self._sensed}
        trials = []
        for freed in [{gain: 0.3} for gain in gains] + [angles]:
            prior = known.overridden_by(
                Estimate.of({name: (self.optics[name], freed[name]) for name in freed})
            )
            found = fit.fit(prior, self.optics)
            trials.append((fit.cost(prior, found, self.optics), found.values))
        best = min(range(len(trials)), key=lambda index: trials[index][0])
        values = trials[best][1]
        self._outliers = RECENT // 2  # If nothing explains them, try again after another hour of outliers.
        if quantile(fit.residuals(values), 0.5) > SAMPLE_OUTLIER / 2:
            return
        self._outliers = 0
        if best < len(gains):
            gain = gains[best]
            prior_means = {**self.evidence.prior_means, gain: values[gain]}
            rescaled = self.evidence.rescaled(best, math.exp(values[gain] - self.optics[gain]), keep=RECENT)
            self.evidence, self.optics = replace(rescaled, prior_means=prior_means), values
            self._refit()
        else:
            prior_means = self._current_values() | values
            for name in angles:
                prior_means[name] = self._estimate.values[name] + values[name] - self.optics[name]
            self.evidence, self.held_probe = Evidence(prior_means, samples=recent), None
            self._load_evidence()
