"""Named quantities with their joint uncertainty, and the robust least squares that updates them."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from sunslat.physics.unit import Array, floats

OUTLIER = 3.0
"""Standard deviations at which an observation has half its weight."""

Rows = Callable[[Array], tuple[Array, Array]]
"""For given values: misfits [observation, row] in standard deviations, and their slopes [..., quantity]."""


@dataclass(frozen=True, eq=False)
class Belief:
    names: tuple[str, ...]
    mean: Array
    covariance: Array

    @classmethod
    def of(cls, quantities: Mapping[str, tuple[float, float]]) -> "Belief":
        """From each independent quantity's mean and standard deviation."""
        mean, spread = floats(list(quantities.values())).reshape(-1, 2).T
        return cls(tuple(quantities), mean, np.diag(spread**2))

    @property
    def values(self) -> dict[str, float]:
        return dict(zip(self.names, self.mean.tolist(), strict=True))

    @property
    def spreads(self) -> dict[str, float]:
        return dict(zip(self.names, np.sqrt(np.diag(self.covariance)).tolist(), strict=True))

    def only(self, names: Iterable[str]) -> "Belief":
        kept = tuple(name for name in names if name in self.names)
        index = np.array([self.names.index(name) for name in kept], dtype=np.intp)
        return Belief(kept, self.mean[index], self.covariance[np.ix_(index, index)])

    def adopting(self, other: "Belief") -> "Belief":
        """With `other`'s word on the quantities that both have, which become independent of the rest."""
        other = other.only(self.names)
        index = np.array([self.names.index(name) for name in other.names], dtype=np.intp)
        mean, covariance = self.mean.copy(), self.covariance.copy()
        covariance[index, :] = covariance[:, index] = 0
        mean[index], covariance[np.ix_(index, index)] = other.mean, other.covariance
        return Belief(self.names, mean, covariance)

    def distance(self, values: Array) -> float:
        """χ² of `values`."""
        gap = values - self.mean
        return float(gap @ np.linalg.solve(self.covariance, gap))


def sizes(misfits: Array) -> Array:
    """Each observation's whole misfit."""
    return floats(np.sqrt((misfits**2).sum(axis=-1)))


def penalty(misfits: Array) -> Array:
    """Cauchy's loss, summed over the observations. It is χ² for small misfits, and barely grows for wild
    ones.
    """
    return floats(OUTLIER**2 * np.log1p((sizes(misfits) / OUTLIER) ** 2).sum(axis=-1))


def update(prior: Belief, start: Array, rows: Rows, *, rounds: int, close: float) -> Belief:
    """Gauss-Newton from `start`, until a step is within `close` standard deviations or `rounds` are over.

    What the observations cannot tell apart stays at the prior, and keeps the prior's uncertainty.
    """
    precision, values = np.linalg.inv(prior.covariance), start
    information, last = precision, np.zeros(len(start))
    for _ in range(rounds):
        misfits, slopes = rows(values)
        size = sizes(misfits)
        # While most observations are far off, it is the values that are wrong, and none is an outlier.
        weights = 1 / (1 + (size / max(OUTLIER, float(np.median(size)))) ** 2)
        flat = slopes.reshape(-1, len(values))
        weighted = flat * weights.repeat(misfits.shape[1])[:, None]
        information = precision + weighted.T @ flat
        step = np.linalg.solve(information, precision @ (prior.mean - values) - weighted.T @ misfits.ravel())
        # No linear model holds over more than the prior's width, and a step that undoes the last has
        # overshot.
        step /= max(1.0, float(np.abs(step / np.sqrt(np.diag(prior.covariance))).max()) / 3)
        if step @ information @ last < 0:
            step /= 2
        values, last = values + step, step
        if step @ information @ step < close**2:
            break
    return Belief(prior.names, values, floats(np.linalg.inv(information)))
