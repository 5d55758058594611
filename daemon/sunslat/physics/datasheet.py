"""A cell's diode values, from a preset or from what a datasheet states."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal

import numpy as np

from sunslat.physics.cells import THERMAL_VOLTS
from sunslat.physics.strings import max_power
from sunslat.physics.unit import Array, Cells, floats

Preset = Literal["thin-film", "silicon"]

PRESETS: dict[Preset, tuple[float, Cells]] = {
    "thin-film": (0.006, Cells()),
    # PVMismatch's default cell, a back-contact one of 125 mm.
    "silicon": (
        0.015333,
        Cells(
            iph=6.308,
            i01=2.286e-11,
            i02=1.117e-6,
            rs=0.004267,
            rp=10.01,
            isc_coefficient=0.035,
            voc_coefficient=-0.27,
        ),
    ),
}
"""The area in m² of each preset's cell, and its values."""


def resized(cells: Cells, factor: float) -> Cells:
    """The same material, cut to `factor` times the area."""
    currents = {name: getattr(cells, name) * factor for name in ("iph", "i01", "i02")}
    return replace(cells, rs=cells.rs / factor, rp=cells.rp / factor, **currents)


@dataclass(frozen=True)
class Datasheet:
    """One cell at 1000 W/m² and 25 °C. The coefficients are in percent per kelvin."""

    isc: float
    voc: float
    imp: float
    vmp: float
    isc_coefficient: float = 0.05
    voc_coefficient: float = -0.3
    pmp_coefficient: float | None = None


@lru_cache(maxsize=256)
def fit(sheet: Datasheet) -> Cells:
    """Fit a single-diode cell through the three points, with its peak at (vmp, imp). Raises ValueError.

    The points leave the ideality free. It is chosen to give the power's temperature coefficient, where that
    is stated; else to be nearest to Voc = 23 nkT/q, which is about right for silicon and for thin films.
    """
    ideality = sheet.voc / THERMAL_VOLTS / np.arange(10.0, 80.0)
    rs = _series_resistance(sheet, ideality)
    diode, shunt, excess = _through_the_points(sheet, ideality, rs)
    valid = np.flatnonzero((diode > 0) & (shunt > 0) & (np.abs(excess) < 1e-6 * sheet.imp))
    if not valid.size:
        raise ValueError("no diode curve has these points")

    def cell(index: int) -> Cells:
        volts = ideality[index] * THERMAL_VOLTS
        return Cells(
            iph=float(diode[index] * -np.expm1(-sheet.voc / volts) + shunt[index] * sheet.voc),
            i01=float(diode[index] * np.exp(-sheet.voc / volts)),
            i02=0.0,
            n1=float(ideality[index]),
            rs=float(rs[index]),
            rp=float(1 / shunt[index]),
            isc_coefficient=sheet.isc_coefficient,
            voc_coefficient=sheet.voc_coefficient,
        )

    nearest = valid[np.argsort(np.abs(sheet.voc / THERMAL_VOLTS / ideality[valid] - 23))]
    if (stated := sheet.pmp_coefficient) is None:
        return cell(nearest[0])
    return min(map(cell, nearest[:12]), key=lambda cells: abs(_power_coefficient(cells) - stated))


def _power_coefficient(cells: Cells) -> float:
    rated, hot = max_power(cells, np.full((2, 1, 1), 1000.0), [25, 55]).power_w
    return float(100 * (hot / rated - 1) / 30)


def _series_resistance(sheet: Datasheet, ideality: Array) -> Array:
    """The series resistance at which dP/dV is 0 at the stated maximum, by bisection."""
    low, high = (
        np.zeros_like(ideality),
        np.full_like(ideality, min(sheet.voc - sheet.vmp, sheet.vmp) / sheet.imp),
    )
    for _ in range(50):
        middle = (low + high) / 2
        too_steep = _through_the_points(sheet, ideality, middle)[2] > 0
        low, high = np.where(too_steep, low, middle), np.where(too_steep, middle, high)
    return floats(low)


def _through_the_points(sheet: Datasheet, ideality: Array, rs: Array) -> tuple[Array, Array, Array]:
    """The diode's current at Voc, the shunt's conductance, and how much too steep the curve is at Vmp."""
    volts = ideality * THERMAL_VOLTS
    # How far the junction is below Voc, at short circuit and at the maximum.
    short, peak = sheet.voc - sheet.isc * rs, sheet.voc - sheet.vmp - sheet.imp * rs
    at_short, at_peak = -np.expm1(-short / volts), -np.expm1(-peak / volts)
    determinant = at_short * peak - at_peak * short
    diode = (sheet.isc * peak - sheet.imp * short) / determinant
    shunt = (at_short * sheet.imp - at_peak * sheet.isc) / determinant
    conductance = diode * (1 - at_peak) / volts + shunt
    return diode, shunt, conductance * (sheet.vmp - sheet.imp * rs) - sheet.imp
