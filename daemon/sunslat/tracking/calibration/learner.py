"""What is known of an installation: the evidence, the fits to it, and when to give it up."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from sunslat.physics.sky import hottel
from sunslat.physics.unit import Mask, Unit, floats
from sunslat.tracking.calibration.belief import Belief
from sunslat.tracking.calibration.correction import FRAME_ERRORS, Correction, usual_errors
from sunslat.tracking.calibration.diode_fit import DiodeFit, diode_prior
from sunslat.tracking.calibration.evidence import MAX_PROBES, RECENT, Conclusion, Evidence, Look, Probe, suns
from sunslat.tracking.calibration.power_fit import PowerFit, ProbeLight, power_prior
from sunslat_hardware.protocols import SunSensor

SIGNIFICANT = 16.0
"""The χ² that the config must miss the evidence by before a correction is applied."""
SURPRISING = 3.0
"""Standard deviations of a sample's misfit."""
SUSPICIOUS = 3
"""Surprising samples in a row that suspend learning. Two hours of them are taken for a lasting change."""
CONTRADICTING = 5.0
"""Standard deviations of a probe's misfit."""
ENOUGH_PROBES = 4
"""Before the string's own output is taken as known."""
MOSTLY = 0.75
LEAST_GAIN = 0.85
"""A string that gives less from the start is not taken for healthy."""


class Learner:
    """It has no clock and moves nothing: it is handed looks, and holds what follows from them."""

    def __init__(self, unit: Unit, sensor: SunSensor | None, evidence: Evidence) -> None:
        self.evidence, self._unit, self._sensor = evidence, unit, sensor
        self._power_fit = PowerFit(unit, has_diodes=sensor is not None)
        self._unfitted = self._surprises = 0
        self._restored = False
        self.doubted: Probe | None = None
        """A probe that contradicts what is known, held back until the next one confirms it."""
        self._start_over()

    @property
    def errors(self) -> Belief:
        return self._belief.only(usual_errors(self._unit))

    @property
    def pv_gain(self) -> float | None:
        known = len(self.evidence.probes) >= ENOUGH_PROBES and self._sensor is not None
        return max(math.exp(self._belief.values["pv_gain"]), LEAST_GAIN) if known else None

    @property
    def diffuse_gain(self) -> float:
        return math.exp(self._belief.values["diffuse_gain"])

    @property
    def unsettled(self) -> bool:
        """Whether the photodiodes have just begun to disagree with what is known."""
        return self._surprises >= SUSPICIOUS

    def add_sample(self, look: Look) -> None:
        assert self._sensor
        self._resume()
        self.evidence = self.evidence.with_sample(look)
        count = len(self.evidence.samples)
        if count > 2 * RECENT:
            surprise = DiodeFit(self._unit, self._sensor, [look]).surprise(self.optics)[0]
            self._surprises = self._surprises + 1 if surprise > SURPRISING else max(self._surprises - 2, 0)
        self._unfitted += 1
        if self._surprises in (SUSPICIOUS, RECENT) and self._all_fit_together():
            self._surprises = 0
            self._refit()
        elif self._surprises >= RECENT:
            self._explain_change()
        elif self._unfitted >= max(4, count // 3) and not self.unsettled:
            self._refit()

    def catch_up(self) -> None:
        """Fit the samples that came since the last fit."""
        if self._unfitted and not self.unsettled:
            self._refit()

    def add_probe(self, probe: Probe) -> bool:
        """True if it shows that an axis has slipped, in which case the zeros are learned afresh."""
        self._resume()
        known, doubted, self.doubted = self.evidence.probes, self.doubted, None
        if self._unfitted > len(self.evidence.samples) // 4:
            self._refit()
        settled = len(known) > ENOUGH_PROBES and self._explained(known).mean() >= MOSTLY
        if not (settled and self._contradicts(probe)):
            self._take(*known, probe)
        elif doubted is None:
            self.doubted = probe
        else:
            anchor = self._anchor_here()
            self._take(*known, doubted, probe)
            explained = self._explained(self.evidence.probes)
            if not explained[-2:].all() or explained[:-2].mean() < MOSTLY:
                self.evidence = replace(self.evidence, anchor=anchor)
                self._take(doubted, probe)
                return True
        return False

    def _take(self, *probes: Probe) -> None:
        self.evidence = replace(self.evidence, probes=probes[-MAX_PROBES:])
        self._fit_power()

    def _explained(self, probes: tuple[Probe, ...]) -> Mask:
        return self._power_fit.explained(self._belief, self._lights(probes))

    def _contradicts(self, probe: Probe) -> bool:
        return self._power_fit.surprise(self._belief, probe, self._lights([probe])[probe]) > CONTRADICTING

    def _start_over(self) -> None:
        anchor = self.evidence.anchor
        self._belief = power_prior(self._unit, anchor)
        self._diodes = diode_prior(self._unit, self._sensor, anchor) if self._sensor else Belief.of({})
        self.optics: Mapping[str, float] = self._diodes.values
        """The photodiodes' calibration, with the orientation that goes with it."""
        self.correction = Correction(self._unit, self.errors.values)
        """What tracking applies."""
        self._applying, known = False, self.evidence.conclusion
        if known and known.belief.names == self._belief.names and known.optics.keys() == self.optics.keys():
            self._belief, self.optics, self._applying = known.belief, known.optics, known.applied
            self.correction = Correction(self._unit, self.errors.values) if known.applied else self.correction
            self._restored = True
        else:
            self._refit()

    def _resume(self) -> None:
        """The photodiodes' covariance is not stored, and is first needed when there is more to learn."""
        if self._restored:
            self._restored = False
            self._fit_diodes()

    def _refit(self) -> None:
        self._fit_diodes()
        self._fit_power()

    def _fit_diodes(self) -> None:
        if self._sensor and self.evidence.samples:
            prior = diode_prior(self._unit, self._sensor, self.evidence.anchor)
            self._diodes = DiodeFit(self._unit, self._sensor, self.evidence.samples).best_fit(
                prior, self.optics
            )
            self.optics, self._unfitted = self._diodes.values, 0
            self._power_fit.albedo = min(max(self.optics["albedo"], 0.0), 1.0)

    def _fit_power(self) -> None:
        anchored = power_prior(self._unit, self.evidence.anchor)
        prior = anchored.adopting(self._diodes)
        if self.evidence.probes:
            self._belief = self._power_fit.fit(prior, self._belief.mean, self._lights(self.evidence.probes))
        else:
            self._belief = prior
        errors = self.errors
        # Until the evidence speaks against the config, its noise should not move a unit that is right.
        self._applying = self._applying or errors.distance(anchored.only(errors.names).mean) > SIGNIFICANT
        self.correction = Correction(self._unit, errors.values if self._applying else anchored.values)
        self.evidence = replace(
            self.evidence, conclusion=Conclusion(self._belief, self.optics, self._applying)
        )

    def _lights(self, probes: tuple[Probe, ...] | list[Probe]) -> dict[Probe, ProbeLight]:
        looks = [look for probe in probes for look in probe]
        if self._sensor:
            light = DiodeFit(self._unit, self._sensor, looks).light(self.optics)
        else:
            clear = hottel(80, suns(looks).elevation)
            light = 1.15 * floats(clear.dni), floats(clear.dhi)
        ends = np.cumsum([len(probe) for probe in probes])[:-1]
        return dict(zip(probes, zip(*(np.split(part, ends) for part in light), strict=True), strict=True))

    def _anchor_here(self) -> dict[str, float]:
        return {**self.optics, **self.errors.values}

    def _all_fit_together(self) -> bool:
        """Then nothing has changed: the sun has only reached a part of the sky where the fit was poor."""
        assert self._sensor
        fit = DiodeFit(self._unit, self._sensor, self.evidence.samples)
        found = fit.best_fit(diode_prior(self._unit, self._sensor, self.evidence.anchor), self.optics).values
        misfits = fit.surprise(found)
        return bool(max(np.quantile(misfits, 0.9), np.median(misfits[-self._surprises :])) < SURPRISING / 2)

    def _explain_change(self) -> None:
        """The photodiodes have disagreed for hours: one is dirty, or the mount was bumped, or it is a
        reflection.
        """
        assert self._sensor
        recent, known = self.evidence.samples[-RECENT:], self._diodes
        fit = DiodeFit(self._unit, self._sensor, recent)
        gains = [f"gain_{index}" for index in range(len(self._sensor.normals))]
        turned = {name: spread for name, spread in usual_errors(self._unit).items() if name in known.names}
        trials = []
        for freed in [{gain: 0.3} for gain in gains] + [turned]:
            prior = known.adopting(Belief.of({name: (self.optics[name], freed[name]) for name in freed}))
            found = fit.fit(prior, self.optics)
            trials.append((fit.cost(prior, found, self.optics), found.values))
        best = min(range(len(trials)), key=lambda index: trials[index][0])
        values = trials[best][1]
        self._surprises = RECENT // 2
        if np.median(fit.surprise(values)) > SURPRISING / 2:
            return
        self._surprises = 0
        if best < len(gains):
            gain = gains[best]
            anchor = {**self.evidence.anchor, gain: values[gain]}
            rescaled = self.evidence.rescaled(best, math.exp(values[gain] - self.optics[gain]), keep=RECENT)
            self.evidence, self.optics = replace(rescaled, anchor=anchor), values
            self._refit()
        else:
            anchor = self._anchor_here() | values
            for name in FRAME_ERRORS:
                anchor[name] = self._belief.values[name] + values[name] - self.optics[name]
            self.evidence, self.doubted = Evidence(anchor, recent), None
            self._start_over()
