"""The two halves of a half-cut module: runs of cells in parallel, which share a current.

Each bypass diode lies across two runs, one from each half. So shade along one short edge costs half the
power, and not all of it.
"""

import numpy as np

from sunslat.physics.cells import THERMAL_VOLTS, Runs
from sunslat.physics.unit import Array, Index

_CLOSE_VOLTS = 0.03 * THERMAL_VOLTS
"""Once the halves' voltages differ by this for each cell, one linear step finds their common one."""


def group_voltage(runs: Runs, group: Index, amperes: Array) -> tuple[Array, Array]:
    """The volts and ohms of the cells across one bypass diode: one of the `runs`, or two if half-cut."""
    return _pair_voltage(runs, group, amperes) if runs.cells.half_cut else runs.voltage(group, amperes)


def _pair_voltage(runs: Runs, pair: Index, amperes: Array) -> tuple[Array, Array]:
    """The volts and ohms of runs 2 · pair and 2 · pair + 1 in parallel, at `amperes` through the two.

    Newton's method finds the first run's share. At a knee of either curve it gives way to bisection.
    """
    dimmest, brightest = runs.dimmest.reshape(-1, 2)[pair], runs.brightest.reshape(-1, 2).max(axis=1)[pair]
    # One half can drive the other backwards, but with no more than its own photocurrent.
    least, most = -brightest, amperes + brightest
    first = (amperes + dimmest[:, 0] - dimmest[:, 1]) / 2
    # Once both halves are below this, the bypass diode conducts, and their own voltage does not matter.
    bypassed = -np.inf if runs.cells.bypass_volts is None else -runs.cells.bypass_volts / runs.stretch.min()
    volts, ohms, left = np.empty(len(pair)), np.empty(len(pair)), np.arange(len(pair))
    for attempt in range(60):
        both = runs.voltage(np.r_[2 * pair, 2 * pair + 1], np.r_[first, amperes - first])
        (volts_1, volts_2), (ohms_1, ohms_2) = (values.reshape(2, -1) for values in both)
        total = ohms_1 + ohms_2
        volts[left], ohms[left] = (volts_1 * ohms_2 + volts_2 * ohms_1) / total, ohms_1 * ohms_2 / total
        excess = volts_1 - volts_2
        least, most = np.where(excess > 0, first, least), np.where(excess > 0, most, first)
        unsettled = (np.abs(excess) > _CLOSE_VOLTS * runs.count) & (np.maximum(volts_1, volts_2) > bypassed)
        far = np.flatnonzero(unsettled & (most - least > 1e-6 * brightest))
        if not far.size:
            break
        step = first + excess / total
        # Newton's steps can also swing from one side of a knee to the other for ever.
        trusted = (step > least) & (step < most) & (attempt < 6 or attempt % 2 == 0)
        first = np.where(trusted, step, (least + most) / 2)
        left, pair, amperes, brightest = left[far], pair[far], amperes[far], brightest[far]
        first, least, most = first[far], least[far], most[far]
    return volts, ohms
