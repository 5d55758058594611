"""A cell's diode values, from a preset or from what a datasheet states."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import islice
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sunslat.physics.cells import THERMAL_VOLTS
from sunslat.physics.strings import max_power
from sunslat.physics.unit import Array, Cells, floats

Preset = Literal["thin-film", "silicon"]
Technology = Literal["silicon", "cdte", "cigs", "amorphous"]


class Usual(NamedTuple):
    """What a datasheet's three points leave open."""

    voc_ratio: float
    """The cell's Voc over its diode's nkT/q."""
    shunt_exponent: float
    rs_coefficient: float


USUAL: dict[Technology | None, Usual] = {
    None: Usual(18, 0.45, -0.3),
    "silicon": Usual(18, 1.0, 0.0),
    "cdte": Usual(21, 0.5, -0.6),
    "cigs": Usual(17, 0.35, -0.2),
    "amorphous": Usual(15, 0.6, -1.6),
}
"""By technology, and for an unknown one. validation/modules.py fits them to measured modules."""
_MOST_TRIALS = 20
"""The idealities that a fit tries."""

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
            shunt_exponent=1.0,
            rs_coefficient=-0.3,
        ),
    ),
}
"""The area in m² of each preset's cell, and its values. Its losses vary as measured ones of its kind do."""


def resized(cells: Cells, factor: float) -> Cells:
    """The same material, cut to `factor` times the area."""
    currents = {name: getattr(cells, name) * factor for name in ("iph", "i01", "i02")}
    return replace(cells, rs=cells.rs / factor, rp=cells.rp / factor, **currents)


@dataclass(frozen=True)
class Datasheet:
    """One cell at 1000 W/m² and 25 °C. The coefficients are in percent per kelvin.

    `efficiency_200` is the efficiency at 200 W/m², in percent of that at 1000.
    """

    isc: float
    voc: float
    imp: float
    vmp: float
    isc_coefficient: float = 0.05
    voc_coefficient: float = -0.3
    pmp_coefficient: float | None = None
    technology: Technology | None = None
    efficiency_200: float | None = None


@lru_cache(maxsize=256)
def fit(sheet: Datasheet, usual: Usual | None = None) -> Cells:
    """Fit a single-diode cell through the three points, with its peak at (vmp, imp). Raises ValueError.

    `efficiency_200` sets how the shunt follows the light, and `pmp_coefficient` how the series resistance
    follows the temperature. Where they are not stated, both are as is `usual`, by default for the technology.
    The ideality is the one nearest to the usual at which what is stated can be met.
    """
    closest, fewest = Cells(), np.inf
    for cells in islice(_single_diodes(sheet, usual or USUAL[sheet.technology]), _MOST_TRIALS):
        if sheet.efficiency_200 is not None:
            cells = _meet(cells, "shunt_exponent", (0, 1), efficiency_200, sheet.efficiency_200)
        if sheet.pmp_coefficient is not None:
            cells = with_pmp_coefficient(cells, sheet.pmp_coefficient)
        if not (missed := len(unmet(sheet, cells))):
            return cells
        if missed < fewest:
            closest, fewest = cells, missed
    return closest


def with_pmp_coefficient(cells: Cells, stated: float) -> Cells:
    """The cells with the `rs_coefficient`, within ±3 % a kelvin, that comes nearest to the stated figure."""
    return _meet(cells, "rs_coefficient", (-3, 3), pmp_coefficient, stated)


def unmet(sheet: Datasheet, cells: Cells) -> dict[str, float]:
    """Those of `efficiency_200` and `pmp_coefficient` that are stated and missed, with the cells' values."""
    figures = {"efficiency_200": (efficiency_200, 0.3), "pmp_coefficient": (pmp_coefficient, 0.005)}
    return {
        name: found
        for name, (figure, tolerance) in figures.items()
        if (stated := getattr(sheet, name)) is not None and abs((found := figure(cells)) - stated) > tolerance
    }


def efficiency_200(cells: Cells) -> float:
    """The efficiency at 200 W/m², in percent of that at 1000."""
    rated, dim = cell_power(cells, [1000, 200])
    return float(500 * dim / rated)


def pmp_coefficient(cells: Cells) -> float:
    """The power's temperature coefficient from 25 to 55 °C, in percent per kelvin."""
    rated, hot = cell_power(cells, [1000, 1000], [25, 55])
    return float(100 * (hot / rated - 1) / 30)


def cell_power(cells: Cells, irradiance: ArrayLike, cell_temp: ArrayLike = 25.0) -> Array:
    """Watts of one cell. It stands for them all in even light, where no bypass diode conducts."""
    one = replace(cells, count=1, bypass_volts=None, bypass_diodes=1, half_cut=False)
    return max_power(one, floats(irradiance)[..., None, None], cell_temp).power_w


@lru_cache(maxsize=256)
def rated_cell_power(cells: Cells) -> float:
    """Watts of one cell at 1000 W/m² and 25 °C."""
    return float(cell_power(cells, 1000))


def _single_diodes(sheet: Datasheet, usual: Usual) -> Iterator[Cells]:
    """The cells that have the datasheet's three points, from the one with Voc nearest the usual."""
    ratios = np.arange(10.0, 80.0)
    ideality = sheet.voc / THERMAL_VOLTS / ratios
    rs = _series_resistance(sheet, ideality)
    diode, shunt, excess = _through_the_points(sheet, ideality, rs)
    valid = np.flatnonzero((diode > 0) & (shunt > 0) & (np.abs(excess) < 1e-6 * sheet.imp))
    if not valid.size:
        raise ValueError("no diode curve has these points")
    for index in valid[np.argsort(np.abs(ratios[valid] - usual.voc_ratio), kind="stable")]:
        yield Cells(
            iph=float(diode[index] * -np.expm1(-ratios[index]) + shunt[index] * sheet.voc),
            i01=float(diode[index] * np.exp(-ratios[index])),
            i02=0.0,
            n1=float(ideality[index]),
            rs=float(rs[index]),
            rp=float(1 / shunt[index]),
            isc_coefficient=sheet.isc_coefficient,
            voc_coefficient=sheet.voc_coefficient,
            shunt_exponent=usual.shunt_exponent,
            rs_coefficient=usual.rs_coefficient,
        )


def _meet(
    cells: Cells, name: str, limits: tuple[float, float], figure: Callable[[Cells], float], stated: float
) -> Cells:
    """Set the field `name`, within its limits, so that `figure` comes nearest to `stated`, by bisection."""

    def having(value: float) -> Cells:
        values: dict[str, Any] = {name: float(value)}
        return replace(cells, **values)

    def excess(value: float) -> float:
        return figure(having(value)) - stated

    (least, under), (most, over) = sorted((excess(limit), limit) for limit in limits)
    if not least < 0 < most:
        return having(under if least >= 0 else over)
    for _ in range(10):
        middle = (under + over) / 2
        under, over = (under, middle) if excess(middle) > 0 else (middle, over)
    return having((under + over) / 2)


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
