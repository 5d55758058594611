"""Fit the axes' zeros, the frame's angles and the string's gains to its power during probes.

Each probe gives two observations. Its *level*, the power and voltage at the first pose, is imprecise, since
cell temperature and dirt affect it. Its *changes* of power from pose to pose are precise, since those cancel.
Residuals are ln(modelled / measured), so the noise constants are relative standard deviations, unless they
give a unit.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from sunslat.physics.light import Light
from sunslat.physics.model import predict
from sunslat.physics.sun import Sun
from sunslat.physics.unit import Array, Mask, Unit, chunks, floats
from sunslat.tracking.calibration.correction import Correction, prior_sigmas
from sunslat.tracking.calibration.estimate import OUTLIER, Estimate, cauchy_loss, gauss_newton, residual_norms
from sunslat.tracking.calibration.evidence import Measurement, Probe, suns, true_poses

POWER_NOISE = 0.005
"""The noise of the mean power at one pose."""
LEVEL_NOISE = {True: 0.05, False: 0.3}
"""The noise of the level's power, by whether photodiodes measure the light or a clear sky is assumed."""
MODEL_ERROR = 0.03
"""The model's error, as a share of the change in power from the first pose."""
SKY_ERROR = 0.05
"""The error in following the sky during a probe, as a share of the change in the light."""
POSE_NOISE = 0.1
"""Degrees of noise in each pose, from backlash and from the sun's drift during a dwell."""
VOLTAGE_NOISE = 0.12
"""The noise of the voltage. It collapses only in deep shade, so it just tells the peak's sides apart."""
LEVEL_ANGLE = 1.0
"""Degrees of angle error allowed for in a level, since the cell model is rough far from the peak."""
DIFFUSE_ERROR = 0.3
"""The error in a probe's DHI, which all its poses share."""
_FAR_FROM_PRIOR = 20.0
"""A result with a larger χ² under the prior may be a local minimum."""
_JACOBIAN_STEP = 0.1
_FRAME_STEPS = {"slope_error": -_JACOBIAN_STEP / 2, "azimuth_error": _JACOBIAN_STEP / 2}
"""Steps that move a cliff just as far as an axis' own step does, and the same way.

Unlike steps would meet its kink differently, and so seem to tell the frame's angle from the axis' zero.
"""
_LINEAR_RANGE = 0.25
"""The model is slow, so its Jacobian is reused until an unknown has moved this far (degrees, for angles)."""
_SCAN = np.arange(-20, 20.1, 2)
"""Degrees of zero error to try, in the search for a better minimum."""
_ROWS = 2
"""Residuals in each of a probe's two observations. Unused ones are 0."""

ProbeLight = tuple[Array, Array]
"""The DNI and the DHI at each pose of a probe, in W/m²."""


def power_prior(unit: Unit, anchor: Mapping[str, float]) -> Estimate:
    """The prior of the power fit. `anchor` holds any means that are not 0.

    After the angles come two logarithms. `diffuse_gain` is the diffuse light that the cells get over what the
    photodiodes show, and `pv_gain` is measured over modelled power.
    """
    sigmas = prior_sigmas(unit) | {"diffuse_gain": 0.35, "pv_gain": 0.15}
    return Estimate.of({name: (anchor.get(name, 0.0), sigma) for name, sigma in sigmas.items()})


@dataclass(frozen=True)
class _Linearisation:
    """One probe's residuals and their Jacobian, at the values `at`."""

    at: Array
    light: ProbeLight
    whitening: Array
    """[(level, changes), row, column]: turns `_log_ratios` into independent standard deviations."""
    residuals: Array
    jacobian: Array


class PowerFit:
    """The string's model for probes. It caches each probe's linearisation from one fit to the next."""

    def __init__(self, unit: Unit, albedo: float = 0.2, *, has_diodes: bool) -> None:
        self.albedo, self._unit, self._has_diodes = albedo, unit, has_diodes
        self._names = tuple(prior_sigmas(unit))
        self._linearised: dict[Probe, _Linearisation] = {}

    def fit(self, prior: Estimate, start: Array, probes: Mapping[Probe, ProbeLight]) -> Estimate:
        """The posterior, by Gauss-Newton from `start`, and from a second start if that fit is poor."""
        self._linearised = {probe: cached for probe, cached in self._linearised.items() if probe in probes}
        residuals = partial(self._residuals, probes=probes)
        found = gauss_newton(prior, start, residuals, rounds=4, close=0.7)
        inliers = self.inliers(found, probes)
        if inliers[-1] and inliers.mean() > 0.6 and prior.chi_squared(found.mean) < _FAR_FROM_PRIOR:
            return found
        # Power falls off on both sides of the peak, and has a flat floor, so Gauss-Newton can settle on the
        # wrong side. Scan the zero of the axis that the newest probe moved, and start again from the best.
        newest = list(probes)[-1]
        axis = max(newest[0].pose, key=lambda axis: abs(newest[1].pose[axis] - newest[0].pose[axis]))
        line = np.zeros(len(start))
        line[self._names.index(f"{axis}_error")] = 1
        trials = prior.mean + _SCAN[:, None] * line
        latest = dict(list(probes.items())[-8:])
        best = trials[int(np.argmin(self._costs(prior, trials, latest)))]
        other = gauss_newton(prior, best, residuals, rounds=5, close=0.7)
        costs = self._costs(prior, np.array([found.mean, other.mean]), probes)
        return found if costs[0] < costs[1] else other

    def inliers(self, belief: Estimate, probes: Mapping[Probe, ProbeLight]) -> Mask:
        """For each probe, whether both its level and its changes are within `OUTLIER` of the estimate."""
        norms = residual_norms(self._residuals(belief.mean, probes)[0])
        return np.asarray(norms.reshape(-1, 2).max(axis=1) < OUTLIER)

    def innovation(self, belief: Estimate, probe: Probe, light: ProbeLight) -> float:
        """Standard deviations by which a probe's changes miss the prediction, given its uncertainty."""
        residuals, jacobian = (part[1] for part in self._residuals(belief.mean, {probe: light}))
        covariance = np.eye(_ROWS) + jacobian @ belief.covariance @ jacobian.T
        return float(np.sqrt(residuals @ np.linalg.solve(covariance, residuals)))

    def _residuals(self, values: Array, probes: Mapping[Probe, ProbeLight]) -> tuple[Array, Array]:
        """A `ResidualFunction`, with each probe's level and then its changes as the observations."""
        if stale := {probe: light for probe, light in probes.items() if self._is_stale(probe, light, values)}:
            # The last unknown, pv_gain, needs no trial: its derivative is 1 for power and 0 for voltage.
            steps = floats(
                [*(_FRAME_STEPS.get(name, _JACOBIAN_STEP) for name in self._names), _JACOBIAN_STEP]
            )
            trials = values + np.vstack([np.zeros(len(values)), np.diag(np.r_[steps, 0])[:-1]])
            for (probe, light), ratios in zip(stale.items(), self._log_ratios(trials, stale), strict=True):
                differences = (ratios[1:] - ratios[0]) / steps[:, None]
                jacobian = np.vstack([differences, np.r_[np.ones(len(probe)), 0]]).T
                whitening = self._whitening(probe, light, jacobian)
                self._linearised[probe] = _Linearisation(
                    values, light, whitening, whitening @ ratios[0], whitening @ jacobian
                )
        cached = [self._linearised[probe] for probe in probes]
        residuals = np.concatenate([each.residuals + each.jacobian @ (values - each.at) for each in cached])
        return residuals, np.concatenate([each.jacobian for each in cached])

    def _is_stale(self, probe: Probe, light: ProbeLight, values: Array) -> bool:
        cached = self._linearised.get(probe)
        # A wide swing is across a broad peak, where the model stays linear for much further.
        swing = max(abs(probe[1].pose[axis] - angle) for axis, angle in probe[0].pose.items())
        if cached is None or np.abs(values - cached.at)[:-1].max() > _LINEAR_RANGE * (5 if swing > 12 else 1):
            return True
        return bool(np.abs(np.subtract(light, cached.light)).max() > 0.02 * light[0].max())

    def _whitening(self, probe: Probe, light: ProbeLight, jacobian: Array) -> Array:
        count = len(probe)
        changes = np.log([each.power_w / probe[0].power_w for each in probe])
        by_angle, by_diffuse = np.abs(jacobian[:-1, :-2]).max(axis=1), DIFFUSE_ERROR * jacobian[:-1, -2]
        by_sky = SKY_ERROR * sum(np.abs(part - part.mean()) for part in light) / light[0]
        variances = POWER_NOISE**2 + (POSE_NOISE * by_angle) ** 2 + by_sky**2 + (MODEL_ERROR * changes) ** 2
        covariance = np.diag(variances) + np.outer(by_diffuse, by_diffuse)
        whitening = np.zeros((2, _ROWS, count + 1))
        level_variance = LEVEL_NOISE[self._has_diodes] ** 2 + (LEVEL_ANGLE * by_angle[0]) ** 2
        whitening[0, 0, 0] = 1 / np.sqrt(level_variance + covariance[0, 0])
        whitening[0, 1, -1] = 1 / np.hypot(VOLTAGE_NOISE, 2 * LEVEL_ANGLE * np.abs(jacobian[-1, :-2]).max())
        # Project out what all poses share and, without photodiodes, a steady drift of the sky too.
        shared = np.vander(np.arange(count), 1 if self._has_diodes else 2)
        contrasts = np.linalg.svd(shared)[0][:, shared.shape[1] :].T[:_ROWS]
        whitening[1, : len(contrasts), :count] = np.linalg.solve(
            np.linalg.cholesky(contrasts @ covariance @ contrasts.T), contrasts
        )
        return whitening

    def _costs(self, prior: Estimate, trials: Array, probes: Mapping[Probe, ProbeLight]) -> Array:
        """For each row of `trials`, its χ² under the prior plus the loss of the full, nonlinear model."""
        costs = floats([prior.chi_squared(trial) for trial in trials])
        for probe, ratios in zip(probes, self._log_ratios(trials, probes), strict=True):
            costs += cauchy_loss(np.einsum("orl,tl->tor", self._linearised[probe].whitening, ratios))
        return costs

    def _log_ratios(self, trials: Array, probes: Mapping[Probe, ProbeLight]) -> list[Array]:
        """For each probe, ln(modelled / measured) [trial, column].

        The columns are the power at each pose, and then the voltage at the first.
        """
        measurements: Sequence[Measurement] = [each for probe in probes for each in probe]
        errors = [dict(zip(self._names, trial, strict=False)) for trial in trials.tolist()]
        # All trials share one unit, so that they make one batch: each moves the sun instead of the frame.
        reference, sun = Correction(self._unit, errors[len(errors) // 2]), suns(measurements)
        seen = [reference.as_seen(sun, each) for each in errors]
        poses = [true_poses(measurements, each) for each in errors]
        dni, dhi = np.concatenate(list(probes.values()), axis=1)
        shape = (len(trials), len(measurements))
        columns: list[Any] = [
            [each.elevation for each in seen],
            [each.azimuth for each in seen],
            dni,
            dhi * np.exp(trials[:, -2:-1]),
        ]
        columns += [[each[axis] for each in poses] for axis in self._unit.axes]
        table = np.array([np.broadcast_to(floats(column), shape).ravel() for column in columns])
        modelled = np.empty((2, table.shape[1]))
        for part in chunks(table.shape[1], self._unit.elements.count * self._unit.cells.count):
            elevation, azimuth, beam, diffuse, *angles = table[:, part]
            pose = dict(zip(self._unit.axes, angles, strict=True))
            found = predict(
                reference.unit, Sun(elevation, azimuth), Light(beam, diffuse, albedo=self.albedo), pose
            )
            modelled[:, part] = found.power_w, found.voltage_v
        measured = floats([(each.power_w, each.voltage_v) for each in measurements]).T[:, None, :]
        watts, volts = np.log(np.maximum(modelled.reshape(2, *shape) / measured, 1e-3))
        ends = np.cumsum([len(probe) for probe in probes]).tolist()
        return [
            np.column_stack([watts[:, first:end] + trials[:, -1:], volts[:, first]])
            for first, end in zip([0, *ends], ends, strict=False)
        ]
