"""The global maximum of x · y(x) on many falling curves at once, by branch and bound."""

from collections.abc import Callable

import numpy as np

from sunslat.physics.unit import Array, Index

Curves = Callable[[Index, Array], tuple[Array, Array]]
"""From curve indices and x, to y and -dy/dx there."""

TOLERANCE = 1e-4
"""An interval is dropped once it cannot beat the best point by this share.

That leaves a string's voltage and current good to a few tenths of a percent.
"""


def highest_product(
    curves: Curves, end: Array, splits: tuple[int, int], smooth_below: float
) -> tuple[Array, Array]:
    """x and y at each curve's peak between 0 and `end`.

    The range is cut into `splits[0]` intervals, and each that may hold the peak into `splits[1]`, and so on.
    As y falls, an interval can hold no more than its last x times its first y. Once it is narrower than
    `smooth_below` times x, too narrow for two steps of a shaded curve, the tangent gives a far closer bound.
    """
    count = len(end)
    best, best_x, best_y = np.zeros(count), np.zeros(count), np.zeros(count)
    curve, x = np.arange(count), end[:, None] * (np.arange(splits[0] + 1) / splits[0])
    y, fall = (values.reshape(x.shape) for values in curves(curve.repeat(x.shape[1]), x.ravel()))
    cuts = np.arange(splits[1] + 1) / splits[1]
    for _ in range(60):
        product = x * y
        each, top = np.arange(len(x)), product.argmax(axis=1)
        highest = product[each, top]
        np.maximum.at(best, curve, highest)
        won = highest == best[curve]
        best_x[curve[won]], best_y[curve[won]] = x[each, top][won], y[each, top][won]

        left, right, first = x[:, :-1], x[:, 1:], y[:, :-1]
        width = np.maximum(right - left, 1e-300)
        slope = np.maximum(np.minimum(fall[:, :-1], (first - y[:, 1:]) / width), 1e-100)
        if smooth_below < 1:
            # Past a breakdown the curve levels off, and so rises above its tangent.
            share = width / np.maximum(right, 1e-300)
            slope = np.where(share > smooth_below, 1e-100, slope * (1 - 2 * share))
        at = np.minimum(np.maximum((left + first / slope) / 2, left), right)
        row, place = np.nonzero(
            at * (first - slope * (at - left)) > best[curve, None] * (1 + TOLERANCE) + 1e-24
        )
        if not row.size:
            break

        curve, x = curve[row], left[row, place, None] + width[row, place, None] * cuts
        inner_y, inner_fall = curves(curve.repeat(len(cuts) - 2), x[:, 1:-1].ravel())
        y, fall = _between(y, row, place, inner_y), _between(fall, row, place, inner_fall)
    return best_x, best_y


def _between(known: Array, row: Index, place: Index, inner: Array) -> Array:
    """Each interval's `inner` values, between the `known` values at its two ends."""
    return np.concatenate(
        [known[row, place, None], inner.reshape(len(row), -1), known[row, place + 1, None]], axis=1
    )
