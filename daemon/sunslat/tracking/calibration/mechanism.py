"""What lies between a motor and the true angle of its elements: a zero, a smooth curve, backlash and scatter.

A cord drum or a linkage makes the error vary along an axis. The curve is a short Chebyshev series over the
axis' range, which is 0 at the middle, so that the axis' zero is the error there.

The scatter shows only under a steep sun, and is rough. A tracker's backlash changes its power too little to
be learned.
"""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from sunslat.physics.unit import Array, Unit, floats

BENDS = (0.06, 0.035, 0.018, 0.007, 0.0035)
"""The prior standard deviation of each term of the curve, over half the axis' range. The first is gearing."""
LEAST_BACKLASH = -0.6
"""Degrees. Backlash can seem a little negative, as when a motor's driver allows for more than there is."""
PLAY = (0.5, 1.0)
"""The prior mean and standard deviation of an axis' `play`, which is ln(1 - backlash / `LEAST_BACKLASH`)."""
SHARPEST = 0.25
"""Degrees: the standard deviation by which the sun's disc alone rounds a cliff off."""
ROUNDING = (0.9, 1.0)
"""The same of `rounding`, which is ln(how far a cliff is rounded off / `SHARPEST`)."""


def probed_axes(unit: Unit) -> list[str]:
    """The axes whose angle shows in the power."""
    return [name for name, axis in unit.axes.items() if name in ("tilt", "yaw") and axis.min < axis.max]


def mechanism_priors(unit: Unit) -> dict[str, tuple[float, float]]:
    """The unknowns that a mechanism adds to its zeros, as (mean, standard deviation). 0 is flawless."""
    priors = {"rounding": ROUNDING} if unit.casts_shade else {}
    for name in probed_axes(unit):
        reach = (unit.axes[name].max - unit.axes[name].min) / 2
        priors |= {f"{name}_bend_{order}": (0.0, share * reach) for order, share in enumerate(BENDS, 1)}
        # Beside a broad peak, backlash changes the power too little to be measured, or to matter.
        priors |= {f"{name}_play": PLAY} if unit.casts_shade else {}
    return priors


def is_angle(name: str) -> bool:
    """Whether the unknown of this name is an error of the frame or the sensor, or a part of a curve."""
    return name.endswith("_error") or "_bend_" in name


def curve_error(unit: Unit, errors: Mapping[str, ArrayLike], axis: str, angle: ArrayLike) -> Array:
    """True minus reported degrees at the reported `angle`, without backlash. A missing error is 0."""
    error = floats(errors.get(f"{axis}_error", 0.0)) + np.zeros(np.shape(angle))
    if f"{axis}_bend_1" not in errors:
        return error
    limits = unit.axes[axis]
    place = (2 * limits.clamp(angle) - limits.min - limits.max) / max(limits.max - limits.min, 1.0)
    turn = np.arccos(np.clip(place, -1, 1))
    for order in range(1, len(BENDS) + 1):
        # Chebyshev's polynomial, less its value in the middle. Importing NumPy's would take a megabyte.
        term = np.cos(order * turn) - np.cos(order * np.pi / 2)
        error = error + floats(errors.get(f"{axis}_bend_{order}", 0.0)) * term
    return error


def backlash(errors: Mapping[str, ArrayLike], axis: str) -> Array:
    """The degrees that a motor turns after a reversal, before the elements follow."""
    return floats(-LEAST_BACKLASH * np.expm1(np.minimum(errors.get(f"{axis}_play", 0.0), 3.0)))


def lag(gap: ArrayLike, run: ArrayLike) -> Array:
    """Degrees by which the elements trail a motor that has gone `run` degrees since it last reversed.

    They stand still until the motor has crossed the backlash, `gap`. A `run` of 0 is an unknown direction.
    """
    return floats(np.sign(run) * (np.minimum(gap, np.abs(run)) - floats(gap) / 2))


def rounding_width(errors: Mapping[str, ArrayLike]) -> Array:
    """Degrees: the standard deviation by which a cliff is rounded off."""
    return floats(SHARPEST * np.exp(np.minimum(errors.get("rounding", 0.0), 3.0)))


def scatter(errors: Mapping[str, ArrayLike]) -> Array:
    """Degrees: the standard deviation of the angle at which each element begins to shade the next."""
    return floats(np.sqrt(np.maximum(rounding_width(errors) ** 2 - SHARPEST**2, 0)))
