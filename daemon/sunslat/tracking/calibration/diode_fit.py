"""Fit the frame's orientation and the photodiodes' calibration to their readings in clear sun.

Each sample has its own unknown DNI and DHI. The readings are linear in both, so they are solved for and drop
out.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from sunslat.physics.frames import rotation, true_frame
from sunslat.physics.unit import Array, Unit, floats
from sunslat.tracking.calibration.correction import FRAME_ERRORS, prior_sigmas
from sunslat.tracking.calibration.estimate import Estimate, cauchy_loss, gauss_newton, residual_norms
from sunslat.tracking.calibration.evidence import Measurement, suns, true_poses
from sunslat.tracking.sensing.diodes import calibration, response
from sunslat_hardware.protocols import SunSensor

GOOD_FIT = 1.2
"""A fit is good if nine samples in ten have a residual of fewer standard deviations than this."""
_JACOBIAN_STEP = 1e-3
"""The step of the finite differences, in prior standard deviations."""


def diode_prior(unit: Unit, sensor: SunSensor, anchor: Mapping[str, float]) -> Estimate:
    """The prior of the diode fit. `anchor` holds any means that replace the default ones.

    The axes' zeros are unknowns only if the sensor is on the element. Gains are logarithms, `clear_diffuse`
    is DHI over DNI under a clear sky, and the rest are the fields of `Calibration`.
    """
    errors = prior_sigmas(unit) if sensor.mount == "element" else FRAME_ERRORS
    priors = {name: (0.0, sigma) for name, sigma in errors.items()}
    for index in range(len(sensor.normals)):
        priors |= {f"gain_{index}": (0.0, 0.05), f"b0_{index}": (0.07, 0.03)}
    priors |= {
        "albedo": (0.2, 0.08),
        "wall_albedo": (0.25, 0.1),
        "horizon": (0.4, 0.3),
        "clear_diffuse": (0.11, 0.03),
    }
    return Estimate.of({name: (anchor.get(name, mean), sigma) for name, (mean, sigma) in priors.items()})


class DiodeFit:
    """The diodes' model for a fixed set of measurements. `values` are the unknowns of `diode_prior`."""

    def __init__(self, unit: Unit, sensor: SunSensor, looks: Sequence[Measurement]) -> None:
        self._unit, self._sensor, self._looks = unit, sensor, looks
        self._world, self._normals = suns(looks).vector, floats(sensor.normals)
        self._readings = floats([each.diodes for each in looks])

    def light(self, values: Mapping[str, float]) -> tuple[Array, Array]:
        """Each measurement's DNI and DHI, of at least 1 W/m²."""
        dni, dhi = self._solve(values, self._noise(values))[1].T
        return np.maximum(dni, 1.0), np.maximum(dhi, 1.0)

    def residuals(self, values: Mapping[str, float]) -> Array:
        """The norm of each measurement's residuals, in standard deviations."""
        return residual_norms(self._solve(values, self._noise(values))[0])

    def cost(self, prior: Estimate, fitted: Estimate, noise_at: Mapping[str, float]) -> float:
        """The loss of `fitted` plus its χ² under `prior`. Costs compare only at the same `noise_at`."""
        residuals = self._solve(fitted.values, self._noise(noise_at))[0]
        return float(cauchy_loss(residuals)) + prior.chi_squared(fitted.mean)

    def best_fit(self, prior: Estimate, start: Mapping[str, float]) -> Estimate:
        """`fit`, with a second attempt if the residuals stay large.

        Which diodes the beam reaches depends on the angles, so a fit can end in a local minimum. The second
        attempt starts from the prior, and fits the angles alone before it fits everything.
        """
        found = self.fit(prior, start)
        if np.quantile(self.residuals(found.values), 0.9) < GOOD_FIT:
            return found
        angles = self.fit(prior.only(name for name in prior.names if name.endswith("_error")), prior.values)
        fresh = self.fit(prior, prior.values | angles.values)
        return min(found, fresh, key=lambda each: self.cost(prior, each, fresh.values))

    def fit(self, prior: Estimate, start: Mapping[str, float]) -> Estimate:
        """One Gauss-Newton fit. What `prior` does not name is held at its value in `start`."""
        steps = _JACOBIAN_STEP * np.sqrt(np.diag(prior.covariance))

        def linearise(vector: Array) -> tuple[Array, Array]:
            values = {**start, **dict(zip(prior.names, vector.tolist(), strict=True))}
            noise = self._noise(values)
            residuals = self._solve(values, noise)[0]
            moved = [
                self._solve(values | {name: values[name] + step}, noise)[0]
                for name, step in zip(prior.names, steps, strict=True)
            ]
            return residuals, (np.stack(moved, axis=-1) - residuals[..., None]) / steps

        initial = floats([start[name] for name in prior.names])
        return gauss_newton(prior, initial, linearise, rounds=12, close=0.5)

    def _noise(self, values: Mapping[str, float]) -> Array:
        """Standard deviations in W/m² [measurement, row]: of each diode, then of DHI about a clear sky's.

        Most of a diode's noise comes from the sky, which is never as even as the model's.
        """
        loose = np.column_stack([3 + 0.02 * self._readings, np.full(len(self._readings), 150.0)])
        dni, dhi = self._solve(values, loose)[1].T
        clouds = np.maximum(dhi - 0.15 * dni, 0)
        sky = 0.08 * (0.1 * np.maximum(dni, 300) + clouds)
        return np.column_stack(
            [np.sqrt(1 + (0.005 * self._readings) ** 2 + sky[:, None] ** 2), 50 + 2 * clouds]
        )

    def _solve(self, values: Mapping[str, float], noise: Array) -> tuple[Array, Array]:
        """The residuals [measurement, row] at the best-fitting light, and that light [..., (DNI, DHI)]."""
        frame, normals = true_frame(self._unit, values), self._normals
        if self._sensor.mount == "element":
            normals = normals @ rotation(self._unit, true_poses(self._looks, values)).swapaxes(-1, -2)
        found = calibration(values, len(self._normals))
        beam, diffuse = response(normals, self._world @ frame, frame[2], self._unit.has_wall, found)
        # The last two rows are weak priors: DHI ≈ clear_diffuse · DNI, and DNI = 800 ± 2000 W/m².
        design = np.empty((len(beam), beam.shape[1] + 2, 2))
        design[:, :-2, 0], design[:, :-2, 1] = beam, diffuse
        design[:, -2:] = [[-values["clear_diffuse"], 1], [1 / 2000, 0]]
        design[:, :-1] /= noise[..., None]
        measured = np.zeros(design.shape[:2])
        measured[:, :-2], measured[:, -1] = self._readings / noise[:, :-1], 800 / 2000
        transposed = design.swapaxes(1, 2)
        light = np.linalg.solve(transposed @ design, transposed @ measured[..., None])
        return floats((design @ light)[..., 0] - measured), floats(light[..., 0])
