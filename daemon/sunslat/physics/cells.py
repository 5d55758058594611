"""The two-diode cell (Gao's Eq. 22), with Bishop's reverse breakdown and a shunt that follows the light.

A junction's voltage is one rising function of the current that its diodes and shunt must take, which is the
photocurrent less the cell's current. So one table of it serves every cell, in any light.

It serves every temperature too. With saturation currents that go as T · exp(-E / nkT), the curve at T is the
curve at 25 °C, shifted, and stretched by T / 298.15 K. E is set so that Voc has its stated coefficient.
The breakdown voltage moves with the curve, by about 0.02 V a kelvin, which no measurement has checked.

And it serves every shunt. Scale the table's currents by s, and shift its volts by nkT/q · ln s: the diode of
ideality n is as it was, and the shunt conducts s times as well. Of two diodes, that is the one of lower n.
The other, which stands for recombination, is a loss that follows the light too, as s^(1 - n1/n2).
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from sunslat.physics.unit import Array, Cells, Index, chunks, floats

RATED_KELVIN = 298.15
THERMAL_VOLTS = 1.380649e-23 * RATED_KELVIN / 1.602176634e-19

DARK_LEVEL = 10.0
"""W/m² added to a cell's light in the law of its shunt, as a real cell still leaks in the dark.

It is an assumption, since the measurements end at 100 W/m². A shaded cell still passes less in reverse than
with a constant shunt, which steepens the shade-free cliff.
"""

# The top bits of a float32 are its sign, exponent and six more: a ready index into a logarithmic table.
_DROPPED_BITS = np.uint32(17)

Singles = NDArray[np.float32]


def junction_current(cells: Cells, volts: Array) -> Array:
    """Amperes through the diodes and the shunt, at 25 °C."""
    shunt = volts / cells.rp
    if cells.breakdown_volts is not None:
        nearness = np.maximum(1 + volts / cells.breakdown_volts, 1e-12)
        shunt = shunt * (1 + cells.breakdown_fraction * nearness**-cells.breakdown_exponent)
    first, second = (np.expm1(np.minimum(volts / (n * THERMAL_VOLTS), 500)) for n in (cells.n1, cells.n2))
    return floats(cells.i01 * first + cells.i02 * second + shunt)


@dataclass(frozen=True)
class Junction:
    """The inverse of `junction_current`, as a piecewise linear table.

    Single precision is ample, and twice as fast.
    """

    intercept: Singles
    ohms: Singles

    def at(self, amperes: Singles) -> tuple[Singles, Singles]:
        """The junction's volts at these currents, and its differential resistance in ohms."""
        piece = (amperes.view(np.uint32) >> _DROPPED_BITS).astype(np.intp)
        ohms = self.ohms.take(piece, mode="clip")
        volts = ohms * amperes
        volts += self.intercept.take(piece, mode="clip")
        return volts, ohms


@lru_cache(maxsize=32)
def junction(cells: Cells) -> Junction:
    """The table of these cells' junction at 1000 W/m² and 25 °C, for forward and reverse currents."""
    # Cells that differ in nothing but other fields, such as their count, share one table.
    diodes = ("iph", "i01", "i02", "n1", "n2")
    shunt = ("rp", "breakdown_volts", "breakdown_fraction", "breakdown_exponent")
    return _tabulate(Cells(**{name: getattr(cells, name) for name in diodes + shunt}))


@lru_cache(maxsize=32)
def _tabulate(cells: Cells) -> Junction:
    edges = np.minimum(np.arange(0, 2**31 + 1, 1 << int(_DROPPED_BITS)), 0x7F000000)
    amperes = floats(edges.astype(np.uint32).view(np.float32))
    diodes = ((cells.i01, cells.n1), (cells.i02, cells.n2))
    highest = min(n * THERMAL_VOLTS * np.log1p(1e4 * cells.iph / i0) for i0, n in diodes if i0 > 0)
    forward = np.linspace(0, highest, 20_000)
    if cells.breakdown_volts is None:
        reverse = np.r_[0, np.geomspace(1e-3, 1e18, 2000)]
    else:
        reverse = cells.breakdown_volts * -np.expm1(-np.linspace(0, 16, 20_000))

    intercepts, slopes = [], []
    for sign, known in ((1, forward), (-1, reverse)):
        volts = np.interp(amperes, sign * junction_current(cells, sign * known), known)
        ohms = np.maximum(np.diff(volts) / np.maximum(np.diff(amperes), 1e-300), 1e-30)
        intercepts.append(sign * (volts[:-1] - ohms * amperes[:-1]))
        slopes.append(ohms)
    return Junction(np.concatenate(intercepts, dtype=np.float32), np.concatenate(slopes, dtype=np.float32))


@lru_cache(maxsize=256)
def _activation_volts(cells: Cells) -> float:
    """E over the electron's charge, from differentiating Voc by the temperature."""
    voc, ohms = (float(value[0]) for value in junction(cells).at(np.array([cells.iph], np.float32)))
    by_current = ohms * cells.iph * (cells.isc_coefficient / 100 * RATED_KELVIN - 1)
    return (voc * (1 - cells.voc_coefficient / 100 * RATED_KELVIN) + by_current) / max(
        1 - ohms / cells.rp, 0.5
    )


@dataclass(frozen=True)
class TemperatureScaling:
    """How cells at given temperatures map onto the `Junction` table, which is for 25 °C."""

    stretch: Array
    """T / 298.15 K. True volts and amperes are this times the table's."""
    per_irradiance: Array
    """The photocurrent for 1 W/m², in the table's amperes."""
    dark: Array
    """The current of the table's junction while the true one is at 0 V."""
    shift: Array
    """Added to the table's voltage."""


def temperature_scaling(cells: Cells, celsius: Array) -> TemperatureScaling:
    celsius = np.minimum(np.maximum(celsius, -100), 200)
    stretch = (celsius + 273.15) / RATED_KELVIN
    shift = _activation_volts(cells) * (1 / stretch - 1)
    if cells.breakdown_volts is not None:
        shift = np.minimum(shift, 0.9 * cells.breakdown_volts)
    gain = np.maximum(1 + cells.isc_coefficient / 100 * (celsius - 25), 0)
    return TemperatureScaling(
        stretch, cells.iph / 1000 * gain / stretch, junction_current(cells, -shift), shift
    )


@dataclass(frozen=True)
class LightScaling:
    """How cells in given light map onto the `Junction` table, which is for 1000 W/m²."""

    breaks_down: bool
    """If so, `shift` must not apply in reverse, where it would move the breakdown."""
    shunt: Singles
    """[run, cell]: the shunt's conductance over the table's, which scales the table's amperes."""
    shift: Singles
    """Added to the table's voltage."""
    dark: Singles
    """What `shift` adds to `TemperatureScaling.dark`."""

    def at(self, table: Junction, which: Index, surplus: Singles) -> tuple[Singles, Singles]:
        """`Junction.at` for the cells of the runs `which`."""
        shunt, shift, dark = (field.take(which, axis=0) for field in (self.shunt, self.shift, self.dark))
        if self.breaks_down:
            forward = (surplus > 0).astype(np.float32)
            shift *= forward
            dark *= forward
        dark += surplus / shunt
        volts, ohms = table.at(dark)
        volts += shift
        ohms /= shunt
        return volts, ohms


def series_voltage(
    cells: Cells, sources: Singles, which: Index, amperes: Array, scaling: LightScaling | None = None
) -> tuple[Array, Array]:
    """The volts and ohms of runs of cells in series, each run carrying its `amperes`, with `rs` as at 25 °C.

    `sources` [run, cell] is each cell's photocurrent plus its dark current, and `which` picks the runs.
    """
    table, count = junction(cells), sources.shape[1]
    volts, ohms = np.empty(len(which)), np.empty(len(which))
    ones, drawn = np.ones(count, np.float32), amperes.astype(np.float32)
    for part in chunks(len(which), count, budget=1 << 14):
        surplus = sources.take(which[part], axis=0)
        surplus -= drawn[part].repeat(count).reshape(-1, count)
        each, slope = scaling.at(table, which[part], surplus) if scaling else table.at(surplus)
        volts[part], ohms[part] = each @ ones, slope @ ones
    return volts - count * cells.rs * amperes, ohms + count * cells.rs


class Runs:
    """Runs of cells in series, for W/m² [run, cell] and °C [run], in the table's volts and amperes."""

    def __init__(self, cells: Cells, light: Array, celsius: Array) -> None:
        by_heat, count = temperature_scaling(cells, celsius), light.shape[1]
        self.cells, self.count, self.stretch = cells, count, by_heat.stretch
        photocurrent = light * by_heat.per_irradiance[:, None]
        self.dimmest, self.brightest = photocurrent.min(axis=1), photocurrent.max(axis=1)
        """The least and the most photocurrent in each run."""
        self._shift = count * by_heat.shift
        kelvin = RATED_KELVIN * (by_heat.stretch - 1)
        self._extra_ohms = count * cells.rs * np.expm1(cells.rs_coefficient / 100 * kelvin)
        dark, self._by_light = by_heat.dark[:, None], None
        if cells.shunt_exponent:
            logarithm = cells.shunt_exponent * np.log((light + DARK_LEVEL) / (1000 + DARK_LEVEL))
            ideality = min(n for i0, n in ((cells.i01, cells.n1), (cells.i02, cells.n2)) if i0 > 0)
            shunt, shift = np.exp(logarithm), ideality * THERMAL_VOLTS * logarithm
            added = junction_current(cells, -by_heat.shift[:, None] - shift) - dark
            fields = (field.astype(np.float32) for field in (shunt, shift, added))
            self._by_light = LightScaling(bool(cells.breakdown_volts), *fields)
            dark = dark * shunt
        self._sources = (photocurrent + dark).astype(np.float32)

    def voltage(self, which: Index, amperes: Array) -> tuple[Array, Array]:
        """The volts and ohms of the runs `which`, each at its `amperes`."""
        volts, ohms = series_voltage(self.cells, self._sources, which, amperes, self._by_light)
        extra = self._extra_ohms[which]
        return volts + self._shift[which] - extra * amperes, ohms + extra
