"""Fit the sun sensor's orientation and the photodiodes' calibration to their readings in clear sun.

Each sample has its own unknown DNI and DHI. The readings are linear in both, so they are solved for and drop
out.

What the model then misses is mostly not noise. It is a hill, a bright wall or a flaw in a diode's cosine
response, and it comes back whenever the sun does. So the fit is a generalised least squares: samples with
nearly the same sun share their error, whose size is taken from the misfit.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from sunslat.physics.frames import frame_axes, rotation
from sunslat.physics.glass import is_glazed
from sunslat.physics.unit import Array, Unit, chunks, floats, quantile
from sunslat.tracking.calibration.correction import FRAME_ERRORS, prior_sigmas
from sunslat.tracking.calibration.estimate import OUTLIER, Estimate, cauchy_loss, gauss_newton, residual_norms
from sunslat.tracking.calibration.evidence import Measurement, suns, true_poses
from sunslat.tracking.sensing.diodes import OUTSIDE_BELOW, Calibration, response, transmittance
from sunslat_hardware.protocols import SunSensor

GOOD_FIT = 1.2
"""A fit is good if nine samples in ten have a residual of fewer standard deviations than this."""
SHARED_WITHIN = 10.0
"""Degrees between two suns, over which the correlation of their samples' errors falls by a factor of e."""
UNSHARED = 0.2
"""The share of a sample's variance that is its own: noise, and the clouds of the moment."""
POINTING = 1.0
"""Degrees: the standard deviation of each diode's own pointing within the sensor, each way.

The readings hardly tell that from a turn of the whole sensor, so it is not fitted. It widens the covariance.
"""
_JACOBIAN_STEP = 1e-3
"""The step of the finite differences, in each unknown's own unit."""
_SURROUNDINGS = {
    "albedo": (0.2, 0.25),
    "wall_albedo": (0.25, 0.1),
    "horizon": (0.4, 0.3),
    "circumsolar": (0.25, 0.1),
    "sheen": (0.0, 0.15),
}
"""The means and standard deviations of these fields of `Calibration`. The ground may be grass or snow."""


def diode_prior(unit: Unit, sensor: SunSensor, anchor: Mapping[str, float]) -> Estimate:
    """The prior of the diode fit. `anchor` holds any means that replace the default ones.

    The axes' zeros are unknowns only if the sensor is on the element, and `glass` only if the unit has any.
    Gains are logarithms, `clear_diffuse` is DHI over DNI under a clear sky, and `glazing` is the configured
    transmittance. The rest are the fields of `Calibration`.
    """
    errors = prior_sigmas(unit) if sensor.mount == "element" else FRAME_ERRORS
    priors = {name: (0.0, sigma) for name, sigma in errors.items()}
    for index in range(len(sensor.normals)):
        priors |= {f"gain_{index}": (0.0, 0.05), f"b0_{index}": (0.07, 0.03)}
    priors |= _SURROUNDINGS | {"clear_diffuse": (0.11, 0.03)}
    priors = {name: (anchor.get(name, mean), sigma) for name, (mean, sigma) in priors.items()}
    if is_glazed(unit):
        priors |= {"glass": (anchor.get("glass", 0.0), 0.7), "glazing": (unit.glass.transmittance, 0.01)}
    return Estimate.of(priors)


class DiodeFit:
    """The diodes' model for a fixed set of measurements. `values` are the unknowns of `diode_prior`."""

    def __init__(self, unit: Unit, sensor: SunSensor, looks: Sequence[Measurement]) -> None:
        self._unit, self._sensor, self._looks = unit, sensor, looks
        self._world, self._normals = suns(looks).vector, floats(sensor.normals)
        self._readings = floats([each.diodes for each in looks])

    def light(self, values: Mapping[str, float]) -> tuple[Array, Array]:
        """Each measurement's DNI and DHI, of at least 1 W/m²."""
        dni, dhi = self._solve_at(values, values)[1].T / transmittance(values)
        return np.maximum(dni, 1.0), np.maximum(dhi, 1.0)

    def residuals(self, values: Mapping[str, float]) -> Array:
        """The norm of each measurement's residuals, in standard deviations."""
        return residual_norms(self._solve_at(values, values)[0])

    def cost(self, prior: Estimate, fitted: Estimate, noise_at: Mapping[str, float]) -> float:
        """The loss of `fitted` plus its χ² under `prior`. Costs compare only at the same `noise_at`."""
        residuals = self._solve_at(fitted.values, noise_at)[0]
        return float(cauchy_loss(residuals)) + prior.chi_squared(fitted.mean)

    def best_fit(self, prior: Estimate, start: Mapping[str, float]) -> Estimate:
        """`fit`, with a second attempt if the residuals stay large, and with the sensor on one side of glass.

        Which diodes the beam reaches depends on the angles, so a fit can end in a local minimum. The second
        attempt starts from the prior, and fits the angles alone before it fits everything.
        """
        found = self.fit(prior, start)
        if quantile(self.residuals(found.values), 0.9) >= GOOD_FIT:
            angles = self.fit(prior.only(name for name in prior.names if "_error" in name), prior.values)
            fresh = self.fit(prior, prior.values | angles.values)
            found = min(found, fresh, key=lambda each: self.cost(prior, each, fresh.values))
        if found.values.get("glass", 1.0) >= OUTSIDE_BELOW:
            return found
        # There is no such thing as a little glass. The covariance is kept, since more sun may yet show some.
        glass = found.names.index("glass")
        along = found.covariance[glass] / found.covariance[glass, glass]
        return replace(found, mean=found.mean - along * found.mean[glass])

    def fit(self, prior: Estimate, start: Mapping[str, float]) -> Estimate:
        """One Gauss-Newton fit. What `prior` does not name is held at its value in `start`."""
        pointing = [f"{way}_{index}" for index in range(len(self._normals)) for way in ("aside", "aloft")]
        count, latest = len(prior.names), np.empty(0)

        def linearise(vector: Array) -> tuple[Array, Array]:
            nonlocal latest
            values = {**start, **dict(zip(prior.names, vector.tolist(), strict=True))}
            residuals, latest = self._whitened(*self._linearised(values, [*prior.names, *pointing]))
            return residuals, latest[..., :count]

        initial = floats([start.get(name, mean) for name, mean in prior.values.items()])
        found = gauss_newton(prior, initial, linearise, rounds=12, close=0.5)
        jacobian = latest.reshape(-1, latest.shape[-1])
        by_pointing = POINTING * found.covariance @ (jacobian[:, :count].T @ jacobian[:, count:])
        return replace(found, covariance=found.covariance + by_pointing @ by_pointing.T)

    def _linearised(self, values: Mapping[str, float], names: Sequence[str]) -> tuple[Array, Array]:
        """The residuals [measurement, row], and their Jacobian by `names`."""
        # An unknown of one diode leaves the others' readings alone, so one trial serves those of all diodes.
        trials: dict[str, dict[str, float]] = {}
        trial_of, rows = [], np.ones((len(self._normals) + 2, len(names)))
        for column, name in enumerate(names):
            kind, _, diode = name.rpartition("_")
            if diode.isdigit():
                rows[:, column] = np.arange(len(rows)) == int(diode)
            else:
                kind = name
            trials.setdefault(kind, dict(values))[name] = values.get(name, 0.0) + _JACOBIAN_STEP
            trial_of.append(list(trials).index(kind))
        design = self._design([values, *trials.values()])
        noise = self._noise(design[0], values)
        residuals, light = self._solve(design[0], noise)
        modelled = (design[..., 0] * light[:, :1] + design[..., 1] * light[:, 1:]) / noise
        jacobian = np.moveaxis((modelled[1:] - modelled[0])[trial_of], 0, -1) * (rows / _JACOBIAN_STEP)
        # The light is solved anew for any values, so it takes up what it can of each derivative.
        scaled = design[0] / noise[..., None]
        return residuals, jacobian - scaled @ _least_squares(scaled, jacobian)

    @cached_property
    def _correlation(self) -> Array:
        apart = np.degrees(np.arccos(np.clip(self._world @ self._world.T, -1, 1)))
        return floats((1 - UNSHARED) * np.exp(-apart / SHARED_WITHIN) + UNSHARED * np.eye(len(apart)))

    def _whitened(self, residuals: Array, jacobian: Array) -> tuple[Array, Array]:
        """Both, mixed across the measurements so that their errors are independent and of size 1."""
        norms = residual_norms(residuals)
        # An outlier has an error of its own, which its neighbours must not be taken to share.
        excess = (norms / max(OUTLIER, quantile(norms, 0.5))) ** 2
        # These add up to the number of independent samples. Each loses two of its readings to its light, and
        # all together three to the angles. The nominal noise counts for two more, in case few are left.
        counts = 1 / self._correlation.sum(axis=1) / (1 + excess)
        freedom = max(float(counts.sum()) * (len(self._normals) - 2) - 3, 0.0)
        variance = (counts @ (residuals[:, :-2] ** 2).sum(axis=1) + 2) / (freedom + 2)
        mix = np.linalg.inv(np.linalg.cholesky(variance * (self._correlation + np.diag(excess))))
        return mix @ residuals, (mix @ jacobian.reshape(len(mix), -1)).reshape(jacobian.shape)

    def _solve_at(self, values: Mapping[str, float], noise_at: Mapping[str, float]) -> tuple[Array, Array]:
        design = self._design([values] if values is noise_at else [values, noise_at])
        return self._solve(design[0], self._noise(design[-1], noise_at))

    def _noise(self, design: Array, values: Mapping[str, float]) -> Array:
        """Standard deviations in W/m² [measurement, row], for the rows of `_design`.

        Most of a diode's noise comes from the sky and the ground, which are never as even as the model's.
        """
        ones = np.ones(len(self._readings))
        loose = np.column_stack([3 + 0.02 * self._readings, 150 * ones, 2000 * ones])
        dni, dhi = self._solve(design, loose)[1].T
        clouds = np.maximum(dhi - 0.15 * dni, 0)
        sky = 0.08 * (0.1 * np.maximum(dni, 300) + clouds)
        # A tenth of what an upright diode gets from the ground.
        ground = 0.1 * values["albedo"] * (dni * self._world[:, 2] + dhi) / 2
        diodes = np.sqrt(1 + (0.005 * self._readings) ** 2 + (sky**2 + ground**2)[:, None])
        return np.column_stack([diodes, 50 + 2 * clouds, 2000 * ones])

    def _solve(self, design: Array, noise: Array) -> tuple[Array, Array]:
        """The residuals [measurement, row] at the best-fitting light, and that light [..., (DNI, DHI)]."""
        measured = np.zeros(noise.shape)
        measured[:, :-2], measured[:, -1] = self._readings, 800
        design, measured = design / noise[..., None], (measured / noise)[..., None]
        light = _least_squares(design, measured)
        return floats((design @ light - measured)[..., 0]), light[..., 0]

    def _design(self, trials: Sequence[Mapping[str, float]]) -> Array:
        """The factors on DNI and DHI [trial, measurement, row, 2], as they are after `transmittance`.

        There is a row for each diode. The last two are weak priors: DHI ≈ clear_diffuse · DNI, and DNI ≈ 800.
        """
        count, poses = len(self._normals), len(self._looks) if self._sensor.mount == "element" else 1
        design = np.zeros((len(trials), len(self._looks), count + 2, 2))
        for part in chunks(len(trials), 300 * count * poses):
            design[part, :, :-2, 0], design[part, :, :-2, 1] = self._responses(trials[part])
        design[..., -2, 0] = [[-each["clear_diffuse"]] for each in trials]
        design[..., -2, 1] = design[..., -1, 0] = 1
        return design

    def _responses(self, trials: Sequence[Mapping[str, float]]) -> tuple[Array, Array]:
        def tried(*names: str) -> Array:
            """[trial, 1, name]. What a trial lacks is 0."""
            return floats([[[each.get(name, 0.0) for name in names]] for each in trials])

        unit, diodes = self._unit, range(len(self._normals))
        gains, b0, aside, aloft = (
            tried(*(f"{kind}_{index}" for index in diodes)) for kind in ("gain", "b0", "aside", "aloft")
        )
        frame = frame_axes(*(tried(*FRAME_ERRORS)[:, 0] + [unit.azimuth, unit.slope, unit.twist]).T)
        sideways, upward = self._tangents
        normals = self._normals + aside[..., None] * sideways + aloft[..., None] * upward
        if self._sensor.mount == "element":
            poses = {axis: at + tried(f"{axis}_error")[:, 0] for axis, at in self._poses.items()}
            normals = normals @ rotation(unit, poses).swapaxes(-1, -2)
        found = Calibration(np.exp(gains), b0, **{name: tried(name) for name in (*_SURROUNDINGS, "glass")})
        return response(normals, self._world @ frame, frame[:, 2:], unit.has_wall, found)

    @cached_property
    def _poses(self) -> dict[str, Array]:
        return true_poses(self._looks, {})

    @cached_property
    def _tangents(self) -> Array:
        """[2, diode, 3]: what a degree of turn adds to each normal, in two directions at right angles."""
        return floats(np.radians(np.linalg.svd(self._normals[:, None])[2][:, 1:].swapaxes(0, 1)))


def _least_squares(design: Array, targets: Array) -> Array:
    transposed = design.swapaxes(1, 2)
    return floats(np.linalg.inv(transposed @ design) @ (transposed @ targets))
