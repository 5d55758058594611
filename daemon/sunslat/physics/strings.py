"""Elements in series or in parallel: the string's curve, and its global maximum of power."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sunslat.physics.cells import THERMAL_VOLTS, Runs
from sunslat.physics.halves import group_voltage
from sunslat.physics.peak import highest_product
from sunslat.physics.unit import Array, Cells, Index, chunks, floats

ALIKE = 0.005
"""Successive elements whose light differs by less than this share are solved as one.

The error in the power is about its square.
"""
_DARK = 1e-6
"""A string whose brightest cell has no more W/m² than this gives nothing."""
_KNOTS = 24
"""Points computed on each parallel row's curve, to bracket Newton's method."""


@dataclass(frozen=True)
class PowerPoint:
    power_w: Array
    voltage_v: Array
    current_a: Array


def max_power(cells: Cells, irradiance: ArrayLike, cell_temp: ArrayLike = 25.0) -> PowerPoint:
    """The global maximum-power point, for W/m² [..., element, cell] and a temperature [...] in °C."""
    irradiance = floats(irradiance)
    shape = irradiance.shape[:-2]
    light = irradiance.reshape(-1, *irradiance.shape[-2:])
    celsius = (floats(cell_temp) + np.zeros(shape)).reshape(-1)
    volts, amperes = np.zeros(len(light)), np.zeros(len(light))
    bright = np.flatnonzero(light.max(axis=(1, 2)) > _DARK)
    for part in chunks(len(bright), light.shape[1] * max(light.shape[2], 8)):
        which = bright[part]
        volts[which], amperes[which] = _string(cells, light[which], celsius[which]).peak()
    return PowerPoint((volts * amperes).reshape(shape), volts.reshape(shape), amperes.reshape(shape))


def iv_curve(
    cells: Cells, irradiance: ArrayLike, cell_temp: float = 25.0, points: int = 200
) -> tuple[Array, Array]:
    """Volts and amperes from short circuit to open circuit, for one irradiance [element, cell]."""
    light = floats(irradiance)[None]
    if light.max() <= _DARK:
        return np.zeros(points), np.zeros(points)
    string = _string(cells, light, np.array([float(cell_temp)]))
    x = np.linspace(0, string.end[0] * 1.001, 16 * points)
    y = string.curves(np.zeros(len(x), dtype=np.intp), x)[0]
    volts, amperes = (y[::-1], x[::-1]) if isinstance(string, _Series) else (x, y)
    even = np.linspace(0, np.interp(0, -amperes, volts), points)
    return even * string.stretch[0], floats(np.interp(even, volts, amperes) * string.stretch[0])


def by_bypass_diode(cells: Cells, light: Array) -> Array:
    """Reshape [..., element, cell] to [..., the cells that one diode bypasses, cell].

    With half-cut cells, each such group is a run from the first half, followed by one from the second.
    """
    halves = light.reshape(*light.shape[:-1], cells.halves, cells.bypass_diodes, -1)
    return halves.swapaxes(-2, -3).reshape(*light.shape[:-2], light.shape[-2] * cells.bypass_diodes, -1)


def in_parallel(cells: Cells, elements: int) -> bool:
    return cells.wiring == "parallel" and elements > 1


class _Strings:
    """A batch of strings, in the `Junction` table's volts and amperes.

    Each string is a few rows of cells in series. A row stands for `weight` elements, or bypassed runs of
    cells, whose light is alike. With two `halves`, a row is two runs in parallel.
    """

    def __init__(self, cells: Cells, light: Array, celsius: Array, halves: int = 1) -> None:
        light = np.maximum(light, 0)
        self.cells, self.elements, self.in_series = cells, light.shape[1], light.shape[2] // halves
        self.string_of_row, self.weight, rows = _distinct_rows(light, light.max(axis=(1, 2)))
        self.counts = np.bincount(self.string_of_row)
        self.starts = self.counts.cumsum() - self.counts
        self.runs = Runs(cells, rows.reshape(-1, self.in_series), celsius[self.string_of_row].repeat(halves))
        self.stretch = self.runs.stretch[halves * self.starts]
        self.max_photocurrent = np.maximum.reduceat(self.runs.brightest, halves * self.starts)
        self._is_small = rows.size <= 200

    def rows_of(self, string: Index) -> tuple[Index, Index, Index]:
        """All rows of these strings; for each, its place in `string`; and where each string's rows begin."""
        counts = self.counts[string]
        begins = counts.cumsum() - counts
        asked = np.arange(len(string)).repeat(counts)
        return np.arange(len(asked)) + (self.starts[string] - begins)[asked], asked, begins

    def splits(self, for_large_batch: tuple[int, int]) -> tuple[int, int]:
        """`highest_product`'s `splits`. A small batch's cost is in the rounds, so it cuts finely."""
        return (64, 16) if self._is_small else for_large_batch

    def smooth_below(self, steps: float) -> float:
        """`highest_product`'s `smooth_below`, for a curve that can have this many steps."""
        return min(max(0.5 / steps, 1 / 1000), 1 / 16) if steps else 1.0

    def breakdown_steps(self, in_series: int) -> float:
        """About how many steps reverse breakdown can put in the curve of this many cells in series."""
        return (
            in_series * self.cells.n1 * 0.6 / self.cells.breakdown_volts
            if self.cells.breakdown_volts
            else 0.0
        )


class _Series(_Strings):
    """One current flows through all rows, so the curve is volts by amperes."""

    @property
    def end(self) -> Array:
        return floats(self.max_photocurrent * self.cells.halves)

    def curves(self, string: Index, amperes: Array) -> tuple[Array, Array]:
        row, asked, begins = self.rows_of(string)
        volts, ohms = group_voltage(self.runs, row, amperes[asked])
        if self.cells.bypass_volts is not None:
            floor = -self.cells.bypass_volts / self.stretch[string][asked]
            volts, ohms = np.maximum(volts, floor), ohms * (volts > floor)
        weight = self.weight[row]
        return np.add.reduceat(volts * weight, begins), np.add.reduceat(ohms * weight, begins)

    def peak(self) -> tuple[Array, Array]:
        bypassed = self.elements if self.cells.bypass_volts is not None else 0
        steps = max(bypassed, self.breakdown_steps(self.elements * self.in_series))
        amperes, volts = highest_product(self.curves, self.end, self.splits((6, 2)), self.smooth_below(steps))
        return volts * self.stretch, amperes * self.stretch


class _Parallel(_Strings):
    """One voltage lies across all rows, so the curve is amperes by volts. Bypass diodes never conduct."""

    def __init__(self, cells: Cells, light: Array, celsius: Array) -> None:
        super().__init__(cells, light, celsius)
        # Knots on each row's curve start the search for its current. They crowd at its dimmest cell's knee.
        dimmest, max_photocurrent = self.runs.dimmest, self.max_photocurrent[self.string_of_row]
        scale = np.maximum(
            np.minimum(THERMAL_VOLTS * cells.n1 / cells.rp * 8, max_photocurrent), max_photocurrent / 500
        )
        low = np.arcsinh((dimmest - self.runs.brightest) / scale - 0.01)
        span = np.arcsinh(1.01 * max_photocurrent / scale) - low
        places = low[:, None] + span[:, None] * (np.arange(_KNOTS) / (_KNOTS - 1))
        self.knot_amperes = (dimmest[:, None] - scale[:, None] * np.sinh(places)).ravel()
        row = np.arange(len(dimmest)).repeat(_KNOTS)
        self.knot_volts = self.runs.voltage(row, self.knot_amperes)[0]
        past_open_circuit = (
            np.where(self.knot_amperes <= 0, self.knot_volts, np.inf).reshape(-1, _KNOTS).min(axis=1)
        )
        self.end = np.maximum(np.maximum.reduceat(past_open_circuit, self.starts), 1e-12)
        self.keys = self._key(row, self.knot_volts)

    def _key(self, row: Index, volts: Array) -> Array:
        """A sort key that rises through all rows' knots, so that one search serves them all."""
        return floats(4 * row + np.minimum(np.maximum(volts / self.end[self.string_of_row[row]], -1), 2))

    def current(self, row: Index, target: Array) -> tuple[Array, Array]:
        """Amperes and resistance of rows at given voltages: Newton's method, kept between two knots."""
        knot = np.searchsorted(self.keys, self._key(row, target)) - row * _KNOTS
        knot = np.minimum(np.maximum(knot, 1), _KNOTS - 1) + row * _KNOTS
        most, least, below = self.knot_amperes[knot - 1], self.knot_amperes[knot], self.knot_volts[knot - 1]
        guess = most + (least - most) * (target - below) / np.maximum(self.knot_volts[knot] - below, 1e-300)
        amperes, ohms, left = np.empty(len(row)), np.empty(len(row)), np.arange(len(row))
        close = np.minimum(0.1 * THERMAL_VOLTS * self.cells.n1, 0.002 * self.end[self.string_of_row[row]])
        for _ in range(50):
            volts, ohms[left] = self.runs.voltage(row, guess)
            excess = volts - target
            amperes[left] = step = guess + excess / ohms[left]
            far = ((np.abs(excess) > close[left]) & (most - least > 1e-6 * np.abs(most))).nonzero()[0]
            if not far.size:
                break
            least, most = np.where(excess > 0, guess, least), np.where(excess > 0, most, guess)
            guess = np.where((step > least) & (step < most), step, (least + most) / 2)
            left, row, target = left[far], row[far], target[far]
            guess, least, most = guess[far], least[far], most[far]
        return amperes, ohms

    def curves(self, string: Index, volts: Array) -> tuple[Array, Array]:
        row, asked, begins = self.rows_of(string)
        amperes, ohms = self.current(row, volts[asked])
        weight = self.weight[row]
        return np.add.reduceat(amperes * weight, begins), np.add.reduceat(weight / ohms, begins)

    def peak(self) -> tuple[Array, Array]:
        smooth = self.smooth_below(self.breakdown_steps(self.in_series))
        volts, amperes = highest_product(self.curves, self.end, self.splits((10, 6)), smooth)
        return volts * self.stretch, amperes * self.stretch


def _string(cells: Cells, light: Array, celsius: Array) -> _Series | _Parallel:
    if in_parallel(cells, light.shape[1]):
        # Each half of an element is then a row of its own. Like halves follow each other, to be merged.
        halves = light.reshape(*light.shape[:2], cells.halves, -1).swapaxes(1, 2)
        return _Parallel(cells, halves.reshape(len(light), -1, halves.shape[3]), celsius)
    return _Series(cells, by_bypass_diode(cells, light), celsius, cells.halves)


def _distinct_rows(light: Array, brightest: Array) -> tuple[Index, Array, Array]:
    """Merge runs of alike elements. Returns each run's string, its length, and its mean light [run, cell]."""
    strings, elements, cells = light.shape
    change = (light[:, 1:] - light[:, :-1]) / (light[:, 1:] + 1e-6 * brightest[:, None, None])
    drift = np.zeros((strings, elements))
    # The root of the summed squares is far quicker than the largest change, and no smaller.
    drift[:, 1:] = np.floor(np.sqrt((change * change) @ np.ones(cells)).cumsum(axis=1) / ALIKE)
    begins = np.ones(strings * elements + 1, dtype=np.bool_)
    begins[:-1].reshape(strings, elements)[:, 1:] = drift[:, 1:] > drift[:, :-1]
    bounds = begins.nonzero()[0]
    first, weight = bounds[:-1], floats(bounds[1:] - bounds[:-1])
    return first // elements, weight, np.add.reduceat(light.reshape(-1, cells), first) / weight[:, None]
