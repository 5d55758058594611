"""A Gaussian estimate of named unknowns, and the robust least squares that fits one to observations."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from sunslat.physics.unit import Array, floats, quantile

OUTLIER = 3.0
"""The scale of the Cauchy loss: a residual of this many standard deviations gets half the weight."""

_SHORTENINGS = floats([1, 0.6, 0.3, 0.1, 0])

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

    def joined(self, other: "Estimate") -> "Estimate":
        """This estimate and an independent one of other unknowns, as one."""
        size = len(self.names)
        covariance = np.pad(self.covariance, (0, len(other.names)))
        covariance[size:, size:] = other.covariance
        return Estimate(self.names + other.names, np.r_[self.mean, other.mean], covariance)

    def sums(self, terms: Mapping[str, Iterable[str]]) -> "Estimate":
        """The estimate of new unknowns, each the sum of its `terms`."""
        matrix = self._selecting(terms)
        return Estimate(tuple(terms), matrix @ self.mean, matrix @ self.covariance @ matrix.T)

    def given(self, terms: Mapping[str, Iterable[str]], found: "Estimate") -> "Estimate":
        """A copy that agrees with `found`, which is what has since been learned of these `sums`."""
        before, after = self.sums(terms), found.only(terms)
        gain = np.linalg.solve(before.covariance, self._selecting(terms) @ self.covariance).T
        covariance = self.covariance - gain @ (before.covariance - after.covariance) @ gain.T
        return Estimate(self.names, self.mean + gain @ (after.mean - before.mean), floats(covariance))

    def sparing(self, prior: "Estimate") -> "Estimate":
        """A copy whose mean allows, at even odds, that the unknowns of `prior` are exactly at its centre.

        The data favour that by the factor by which they have raised the density there (Savage and Dickey).
        The covariance is kept, since new data may yet show otherwise.
        """
        found, terms = self.only(prior.names), {name: (name,) for name in prior.names}
        narrowing = np.linalg.slogdet(prior.covariance)[1] - np.linalg.slogdet(found.covariance)[1]
        chance = (1 + np.tanh((narrowing - found.chi_squared(prior.mean)) / 4)) / 2
        return replace(self, mean=self.mean + chance * (self.given(terms, prior).mean - self.mean))

    def _selecting(self, terms: Mapping[str, Iterable[str]]) -> Array:
        rows = [[name in each for name in self.names] for each in terms.values()]
        return floats(rows).reshape(len(terms), len(self.names))

    def chi_squared(self, values: Array) -> float:
        """The squared Mahalanobis distance of `values` from the mean."""
        return float(self.distances(values[None])[0])

    def distances(self, trials: Array) -> Array:
        """`chi_squared` of each row."""
        offsets = (trials - self.mean).T
        return floats((offsets * np.linalg.solve(self.covariance, offsets)).sum(axis=0))


def residual_norms(misfits: Array) -> Array:
    """The length of each observation's residuals, from [..., observation, row]."""
    return floats(np.sqrt((misfits**2).sum(axis=-1)))


def cauchy_loss(misfits: Array) -> Array:
    """The loss summed over the observations: χ² for small residuals, but only logarithmic for outliers."""
    return floats(OUTLIER**2 * np.log1p((residual_norms(misfits) / OUTLIER) ** 2).sum(axis=-1))


def gauss_newton(
    prior: Estimate,
    start: Array,
    rows: ResidualFunction,
    *,
    rounds: int,
    close: float,
    costs: Callable[[Array], Array] | None = None,
) -> Estimate:
    """The posterior estimate, by Gauss-Newton from `start` with Cauchy weights on the residuals of `rows`.

    It stops once a step is shorter than `close` standard deviations, or after `rounds` iterations. What the
    observations do not determine keeps the prior's mean and uncertainty. With `costs`, a function of values
    [trial, unknown], each step is shortened to where it does most good.
    """
    precision, values = np.linalg.inv(prior.covariance), start
    information, last_step = precision, np.zeros(len(start))
    for _ in range(rounds):
        residuals, jacobian = rows(values)
        norms = residual_norms(residuals)
        # If most residuals are large, the values are wrong and not the data, so widen the scale.
        weights = 1 / (1 + (norms / max(OUTLIER, quantile(norms, 0.5))) ** 2)
        flat = jacobian.reshape(-1, len(values))
        weighted = flat * weights.repeat(residuals.shape[1])[:, None]
        information = precision + weighted.T @ flat
        descent = precision @ (prior.mean - values) - weighted.T @ residuals.ravel()
        step = np.linalg.solve(information, descent)
        # The linearisation is only local, so limit a step to three prior sigmas.
        step /= max(1.0, float(np.abs(step / np.sqrt(np.diag(prior.covariance))).max()) / 3)
        if costs:
            step *= _SHORTENINGS[np.argmin(costs(values + _SHORTENINGS[:, None] * step))]
        elif step @ information @ last_step < 0:  # It reverses the last step, which overshot.
            step /= 2
        values, last_step = values + step, step
        if step @ information @ step < close**2:
            break
    return Estimate(prior.names, values, floats(np.linalg.inv(information)))
