"""Fit the mechanism, the frame's angles and the string's gains to its power during probes.

Each probe gives two observations. Its *level*, the power and voltage at its best pose, is imprecise, since
cell temperature and dirt affect it. Its *changes* of power from pose to pose are precise, since those cancel.
Residuals are ln(modelled / measured), so the noise constants are relative standard deviations, unless they
give a unit.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from sunslat.physics.unit import Array, Mask, Unit, floats
from sunslat.tracking.calibration.correction import prior_sigmas
from sunslat.tracking.calibration.estimate import OUTLIER, Estimate, cauchy_loss, gauss_newton, residual_norms
from sunslat.tracking.calibration.evidence import MAX_PROBES, Probe
from sunslat.tracking.calibration.mechanism import is_angle, mechanism_priors, rounding_width
from sunslat.tracking.calibration.offsets import STEP, Offsets, as_errors, trials_about
from sunslat.tracking.calibration.profiles import (
    ASIDE,
    ProbeLight,
    Profile,
    Tables,
    holds_an_axis_flat,
    tabulate,
)

POWER_NOISE = 0.007
"""The noise of the mean power at one pose."""
LEVEL_NOISE = {True: 0.06, False: 0.3}
"""The noise of the level's power, by whether photodiodes measure the light or a clear sky is assumed."""
MODEL_ERROR = 0.1
"""The model's error, as a share of the change in power from the best pose."""
SKY_ERROR = 0.15
"""The error in following the sky during a probe, as a share of the change in the light and its effect."""
POSE_NOISE = 0.15
"""Degrees of noise in each pose, from the mechanism and from the sun's drift during a dwell."""
VOLTAGE_NOISE = 0.12
"""The noise of the voltage. It collapses only in deep shade, so it just tells the peak's sides apart."""
LEVEL_ANGLE = 1.0
"""Degrees of angle error allowed for in a level, since the cell model is rough far from the peak."""
DIFFUSE_ERROR = 0.3
"""The error in a probe's DHI, which all its poses share."""
_NO_VOLTS = 1e-6
"""Less stands for a voltage that was not measured."""
_UNMEASURED = 1e6
"""The noise that takes all weight from such a voltage."""
_FAR_FROM_PRIOR = 25.0
"""A result with a larger χ² under the prior may be a local minimum."""
_SCAN = np.arange(-24, 24.1, 1.5)
"""Degrees by which to move the newest probe, in the search for a better minimum."""
_ROWS = 2
"""Residuals in each of a probe's two observations. Unused ones are 0."""
_POSES = 4
"""The most poses in a probe."""


def power_prior(unit: Unit, anchor: Mapping[str, float]) -> Estimate:
    """The prior of the power fit. `anchor` holds any means that replace the default ones.

    After the angles and the mechanism come three logarithms. `shunt_gain` is the conductance of the cells'
    shunt over the configured one, which sets the depth of a cliff. `diffuse_gain` is the diffuse light that
    the cells get over what the photodiodes show, and `pv_gain` is measured over modelled power.
    """
    priors = {name: (0.0, sigma) for name, sigma in prior_sigmas(unit).items()} | mechanism_priors(unit)
    priors |= {"shunt_gain": (0.0, 0.5), "diffuse_gain": (0.0, 0.35), "pv_gain": (0.0, 0.15)}
    return Estimate.of({name: (anchor.get(name, mean), sigma) for name, (mean, sigma) in priors.items()})


class PowerFit:
    """The string's model for probes. It keeps each probe's profile from one fit to the next."""

    def __init__(
        self, unit: Unit, albedo: float = 0.2, *, has_diodes: bool, follows_sky: bool = True
    ) -> None:
        """Unless diodes follow the sky through a probe, any steady drift of its light is left out."""
        self.albedo, self._unit = albedo, unit
        self._level_noise, self._drifts = LEVEL_NOISE[has_diodes], not (has_diodes and follows_sky)
        self._profiles: dict[Probe, Profile] = {}

    def fit(self, prior: Estimate, start: Array, probes: Mapping[Probe, ProbeLight]) -> Estimate:
        """The posterior, by Gauss-Newton from `start`, and from a second start if that fit is poor."""
        if len(self._profiles) > len(probes) + MAX_PROBES // 4:
            self._profiles = {probe: kept for probe, kept in self._profiles.items() if probe in probes}
        model = self._model(prior.names, start, probes)
        found = model.fit(prior, start)
        inliers = model.inliers(found.mean)
        if not (inliers[-1] and inliers.mean() > 0.6 and prior.chi_squared(found.mean) < _FAR_FROM_PRIOR):
            # Power falls off on both sides of the peak, and has a flat floor, so Gauss-Newton can settle on
            # the wrong side. Scan across the newest probe, and start again from the best.
            starts = [trials[np.argmin(model.costs(prior, trials))] for trials in model.scan(prior, start)]
            fits = [found, *(model.fit(prior, each) for each in starts)]
            found = fits[int(np.argmin(model.costs(prior, floats([each.mean for each in fits]))))]
        if self._stale(found.values, probes):
            found = self._model(prior.names, found.mean, probes).fit(prior, found.mean)
        return found

    def inliers(self, belief: Estimate, probes: Mapping[Probe, ProbeLight]) -> Mask:
        """For each probe, whether both its level and its changes are within `OUTLIER` of the estimate."""
        return self._model(belief.names, belief.mean, probes).inliers(belief.mean)

    def innovation(self, belief: Estimate, probe: Probe, light: ProbeLight) -> float:
        """Standard deviations by which a probe's changes miss the prediction, given its uncertainty."""
        model = self._model(belief.names, belief.mean, {probe: light})
        trials = np.vstack([belief.mean, model.along(belief, np.r_[_SCAN / 6, _SCAN])])
        misfits = (model.residuals(trials)[0][:, 1] ** 2).sum(axis=-1)
        return float(np.sqrt((belief.distances(trials) + misfits).min()))

    def _stale(
        self, errors: Mapping[str, float], probes: Mapping[Probe, ProbeLight]
    ) -> dict[Probe, ProbeLight]:
        return {
            probe: light
            for probe, light in probes.items()
            if probe not in self._profiles or not self._profiles[probe].holds(errors, light)
        }

    def _model(self, names: Sequence[str], values: Array, probes: Mapping[Probe, ProbeLight]) -> "_Model":
        errors = dict(zip(names, values.tolist(), strict=True))
        if stale := self._stale(errors, probes):
            self._profiles |= tabulate(self._unit, errors, self.albedo, stale)
        profiles = [self._profiles[probe] for probe in probes]
        return _Model(self._unit, names, probes, profiles, self._level_noise, drifts=self._drifts)


class _Model:
    """The residuals of some probes, for any values of the unknowns `names`.

    Arrays are [trial, probe, pose]. A short probe is padded with its last pose, which then has no weight.
    """

    def __init__(
        self,
        unit: Unit,
        names: Sequence[str],
        probes: Mapping[Probe, ProbeLight],
        profiles: Sequence[Profile],
        level_noise: float,
        *,
        drifts: bool,
    ) -> None:
        self._names = names
        has_voltage = [min(each.voltage_v for each in probe) > _NO_VOLTS for probe in probes]
        noises = [(level_noise, VOLTAGE_NOISE if known else _UNMEASURED) for known in has_voltage]
        self._level_variances = np.hypot(noises, [[each.error] for each in profiles]) ** 2
        padded = [np.minimum(np.arange(_POSES), len(probe) - 1) for probe in probes]

        def pad(rows: Sequence[object]) -> Array:
            return floats([np.asarray(row)[..., poses] for row, poses in zip(rows, padded, strict=True)])

        measurements = [probe[pose] for probe, poses in zip(probes, padded, strict=True) for pose in poses]
        self._offsets = Offsets(unit, measurements)
        self._profiles = Tables([each.offsets for each in profiles], [each.table for each in profiles])
        self._by_other_axis = None
        if holds_an_axis_flat(unit):
            self._by_other_axis = Tables([ASIDE] * len(profiles), [each.aside[None] for each in profiles])
        self._axes = np.repeat([each.axis for each in profiles], _POSES)
        self._sides = floats([each.side for each in profiles]).repeat(_POSES)
        self._measured = np.log(np.maximum([(each.power_w, each.voltage_v) for each in measurements], 1e-9))
        self._measured = self._measured.reshape(-1, _POSES, 2)
        self._best = np.arange(len(probes)), self._measured[..., 0].argmax(axis=1)
        light = pad(list(probes.values()))
        scales = pad([each.scales for each in profiles])
        self._scales = (light / pad([each.light for each in profiles]) * scales[:, None]).swapaxes(1, 2)
        changes = self._measured[..., 0] - self._measured[..., 0].max(axis=1, keepdims=True)
        by_sky = SKY_ERROR * (
            np.abs(light - light[..., :1]).sum(axis=1) / light[:, 0] + np.abs(np.log(scales))
        )
        self._variances = POWER_NOISE**2 + by_sky**2 + (MODEL_ERROR * changes) ** 2
        self._contrasts = floats([_contrasts(len(probe), drifts=drifts) for probe in probes])

    def fit(self, prior: Estimate, start: Array) -> Estimate:
        return gauss_newton(
            prior, start, self.linearise, rounds=10, close=0.2, costs=partial(self.costs, prior)
        )

    def linearise(self, values: Array) -> tuple[Array, Array]:
        """A `ResidualFunction`, with each probe's level and then its changes as the observations."""
        residuals = self.residuals(trials_about(values), noise_of_first=True)[0]
        return residuals[0], np.moveaxis(residuals[1:] - residuals[0], 0, -1) / STEP

    def inliers(self, values: Array) -> Mask:
        return np.asarray(
            residual_norms(self.residuals(values[None])[0]).reshape(-1, 2).max(axis=1) < OUTLIER
        )

    def costs(self, prior: Estimate, trials: Array) -> Array:
        """For each row of `trials`, -2 ln(posterior), but for a constant."""
        residuals, log_variances = self.residuals(trials)
        return prior.distances(trials) + cauchy_loss(residuals) + log_variances

    def scan(self, prior: Estimate, start: Array) -> list[Array]:
        """Trials that move all probes, from the prior and from `start`, and that move the newest alone."""
        jacobian = self.linearise(start)[1][:-2].reshape(-1, len(start))
        before = np.linalg.inv(np.linalg.inv(prior.covariance) + jacobian.T @ jacobian)
        # A fit on the wrong side has made up for it with what is no angle, so those go back to the prior.
        angles = np.where([is_angle(name) for name in prior.names], start, prior.mean)
        lines = prior, replace(prior, mean=angles), Estimate(prior.names, start, before)
        return [self.along(line, _SCAN) for line in lines]

    def along(self, estimate: Estimate, degrees: Array) -> Array:
        """The estimate's likeliest values that change the newest probe's offset by each of `degrees`."""
        offsets = self._offsets_of(as_errors(self._names, trials_about(estimate.mean)))[:, -1, 1]
        gradient = (offsets[1:] - offsets[0]) / STEP
        direction = estimate.covariance @ gradient
        return floats(estimate.mean + degrees[:, None] * direction / (gradient @ direction))

    def residuals(self, trials: Array, *, noise_of_first: bool = False) -> tuple[Array, Array]:
        """Standard deviations [trial, observation, row], and each trial's sum of ln(variance).

        The noise depends on where the poses lie on their profiles. For derivatives it must be held still.
        """
        errors = as_errors(self._names, trials)
        offsets = self._offsets_of(errors)
        modelled, diffuse = self._predict(offsets, errors)
        ratios = modelled - self._measured
        ratios[..., 0] += errors["pv_gain"][..., None] + self._loss_by_other_axis(errors)

        some = slice(0, 1 if noise_of_first else None)
        beside = self._predict(offsets[some] + 0.25, as_errors(self._names, trials[some]))[0]
        slopes, by_diffuse = np.abs(beside - modelled[some]) / 0.25, DIFFUSE_ERROR * diffuse[some]
        level = self._level_variances + (LEVEL_ANGLE * slopes[:, *self._best]) ** 2
        level[..., 0] += by_diffuse[:, *self._best] ** 2
        variances = self._variances + (POSE_NOISE * slopes[..., 0]) ** 2
        covariance = variances[..., None] * np.eye(_POSES) + by_diffuse[..., None] * by_diffuse[..., None, :]
        unused = np.eye(_ROWS) * ~self._contrasts.any(axis=-1, keepdims=True)
        root = np.linalg.cholesky(self._contrasts @ covariance @ self._contrasts.swapaxes(1, 2) + unused)
        changes = (np.linalg.inv(root) @ self._contrasts @ ratios[..., :1])[..., 0]
        residuals = np.stack([ratios[:, *self._best] / np.sqrt(level), changes], axis=2)
        log_variances = np.log(level) + 2 * np.log(np.diagonal(root, axis1=-2, axis2=-1))
        return residuals.reshape(len(trials), -1, _ROWS), floats(log_variances.sum(axis=(1, 2)))

    def _loss_by_other_axis(self, errors: Mapping[str, Array]) -> Array | float:
        """The change in ln(watts) because the axis that should be held flat is not."""
        if self._by_other_axis is None:
            return 0.0
        pose = self._offsets.true_pose(errors)
        turned = np.where(self._axes == "tilt", pose["yaw"], pose["tilt"]).reshape(
            len(pose["yaw"]), -1, _POSES
        )
        return self._by_other_axis.at(turned, rounding_width(errors))[..., 0]

    def _offsets_of(self, errors: Mapping[str, Array]) -> Array:
        offsets = self._offsets.of(errors, self._axes, self._sides) * np.where(self._sides < 0, -1, 1)
        return floats(offsets.reshape(len(offsets), -1, _POSES))

    def _predict(self, offsets: Array, errors: Mapping[str, Array]) -> tuple[Array, Array]:
        """ln(watts) and ln(volts) [..., 2], and the share of the watts that follows the DHI."""
        found = self._profiles.at(offsets, rounding_width(errors))
        beam, diffuse, volts, shunt_watts, shunt_volts = np.moveaxis(found, -1, 0)
        leakier = np.expm1(errors["shunt_gain"])[..., None]
        diffuse = diffuse * self._scales[..., 1] * np.exp(errors["diffuse_gain"])[..., None]
        watts = np.maximum(beam + leakier * shunt_watts, 0) * self._scales[..., 0] + diffuse
        both = np.stack([watts, volts + leakier * shunt_volts], axis=-1)
        both = np.maximum(both, 0.01 * np.exp(self._measured))
        return np.log(both), floats(diffuse / both[..., 0])


@lru_cache
def _contrasts(count: int, *, drifts: bool) -> Array:
    """[row, pose]: sums that leave out what all of `count` poses share, and any steady drift of the sky."""
    shared = np.vander(np.arange(count), 2 if drifts else 1)
    rows = np.linalg.svd(shared)[0][:, shared.shape[1] :].T[:_ROWS]
    return floats(np.pad(rows, ((0, _ROWS - len(rows)), (0, _POSES - count))))
