"""A Gaussian estimate of named unknowns, and the robust least squares that fits one to observations."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from sunslat.physics.unit import Array, floats

OUTLIER = 3.0
"""The scale of the Cauchy loss: a residual of this many standard deviations gets half the weight."""

ResidualFunction = Callable[[Array], tuple[Array, Array]]
"""From values of the unknowns to residuals [observation, row] and their Jacobian [..., unknown].

Residuals are in standard deviations. The rows of one observation are weighted together, as one.
"""


@dataclass(frozen=True, eq=False)
class Estimate:
    """Named unknowns with their mean and covariance, both in the order of `names`."""

    names: tuple[str, ...]
    mean: Array
    covariance: Array

    @classmethod
    def of(cls, quantities: Mapping[str, tuple[float, float]]) -> "Estimate":
        """Independent unknowns, from {name: (mean, standard deviation)}."""
        mean, sigma = floats(list(quantities.values())).reshape(-1, 2).T
        return cls(tuple(quantities), mean, np.diag(sigma**2))

    @property
    def values(self) -> dict[str, float]:
        """The mean of each unknown."""
        return dict(zip(self.names, self.mean.tolist(), strict=True))

    @property
    def sigmas(self) -> dict[str, float]:
        """The standard deviation of each unknown."""
        return dict(zip(self.names, np.sqrt(np.diag(self.covariance)).tolist(), strict=True))

    def only(self, names: Iterable[str]) -> "Estimate":
        """The marginal estimate of those of `names` that it has."""
        kept = tuple(name for name in names if name in self.names)
        index = np.array([self.names.index(name) for name in kept], dtype=np.intp)
        return Estimate(kept, self.mean[index], self.covariance[np.ix_(index, index)])

    def overridden_by(self, other: "Estimate") -> "Estimate":
        """A copy that takes the shared unknowns from `other`. They become independent of the rest."""
        other = other.only(self.names)
        index = np.array([self.names.index(name) for name in other.names], dtype=np.intp)
        mean, covariance = self.mean.copy(), self.covariance.copy()
        covariance[index, :] = covariance[:, index] = 0
        mean[index], covariance[np.ix_(index, index)] = other.mean, other.covariance
        return Estimate(self.names, mean, covariance)

    def chi_squared(self, values: Array) -> float:
        """The squared Mahalanobis distance of `values` from the mean."""
        offset = values - self.mean
        return float(offset @ np.linalg.solve(self.covariance, offset))


def residual_norms(misfits: Array) -> Array:
    """The length of each observation's residuals, from [..., observation, row]."""
    return floats(np.sqrt((misfits**2).sum(axis=-1)))


def cauchy_loss(misfits: Array) -> Array:
    """The loss summed over the observations: χ² for small residuals, but only logarithmic for outliers."""
    return floats(OUTLIER**2 * np.log1p((residual_norms(misfits) / OUTLIER) ** 2).sum(axis=-1))


def gauss_newton(
    prior: Estimate, start: Array, rows: ResidualFunction, *, rounds: int, close: float
) -> Estimate:
    """The posterior estimate, by Gauss-Newton from `start` with Cauchy weights on the residuals of `rows`.

    It stops once a step is shorter than `close` standard deviations, or after `rounds` iterations. What the
    observations do not determine keeps the prior's mean and uncertainty.
    """
    precision, values = np.linalg.inv(prior.covariance), start
    information, last_step = precision, np.zeros(len(start))
    for _ in range(rounds):
        residuals, jacobian = rows(values)
        norms = residual_norms(residuals)
        # If most residuals are large, the values are wrong and not the data, so widen the scale.
        weights = 1 / (1 + (norms / max(OUTLIER, float(np.median(norms)))) ** 2)
        flat = jacobian.reshape(-1, len(values))
        weighted = flat * weights.repeat(residuals.shape[1])[:, None]
        information = precision + weighted.T @ flat
        descent = precision @ (prior.mean - values) - weighted.T @ residuals.ravel()
        step = np.linalg.solve(information, descent)
        # The linearisation is only local, so limit a step to three prior sigmas.
        step /= max(1.0, float(np.abs(step / np.sqrt(np.diag(prior.covariance))).max()) / 3)
        if step @ information @ last_step < 0:  # It reverses the last step, which overshot.
            step /= 2
        values, last_step = values + step, step
        if step @ information @ step < close**2:
            break
    return Estimate(prior.names, values, floats(np.linalg.inv(information)))
