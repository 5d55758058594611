"""What a unit is: a grid of identical PV elements that move together on a frame. Degrees and SI units."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Index = NDArray[np.intp]

Pose = Mapping[str, ArrayLike]
"""`tilt`, `yaw` and `roll` in degrees, and `lift` in percent raised. A missing key is 0."""

AXES = ("tilt", "yaw", "roll", "lift")

Pivot = Literal["center", "edge", "variable"]
Layout = Literal["horizontal-stripes", "vertical-stripes"]
Wiring = Literal["parallel", "series"]
Optics = Literal["ideal", "isotropic", "physical"]


def floats(value: ArrayLike) -> Array:
    return np.asarray(value, dtype=np.float64)


def flatten(*values: ArrayLike) -> tuple[tuple[int, ...], Array]:
    """The shape to which the values broadcast, and each of them at that size as a row of a table."""
    shape = np.broadcast(*values).shape
    table = np.empty((len(values), *shape))
    for index, value in enumerate(values):
        table[index] = value
    return shape, table.reshape(len(values), -1)


def chunks(count: int, cost: int, budget: int = 1 << 17) -> Iterator[slice]:
    """Slices of `count` items of `cost` numbers each. Small arrays bound memory, and stay in the cache."""
    size = max(1, budget // max(cost, 1))
    return (slice(start, start + size) for start in range(0, count, size))


@dataclass(frozen=True)
class AxisRange:
    min: float
    max: float

    def clamp(self, angle: ArrayLike) -> Array:
        return np.minimum(np.maximum(floats(angle), self.min), self.max)


@dataclass(frozen=True)
class Frame:
    """The opening. Closed elements lie `recess` behind the wall; None means that there is no wall."""

    width: float = 1.2
    height: float = 1.5
    recess: float | None = 0.03


@dataclass(frozen=True)
class Elements:
    rows: int = 30
    columns: int = 1
    width: float = 1.2
    height: float = 0.05
    pivot: Pivot = "center"

    @property
    def count(self) -> int:
        return self.rows * self.columns


@dataclass(frozen=True)
class Cells:
    """An element's cells, the two-diode values of one cell at 1000 W/m² and 25 °C, and the wiring."""

    layout: Layout = "horizontal-stripes"
    count: int = 10
    wiring: Wiring = "parallel"
    bypass_volts: float | None = None
    blank_ends: float = 0.0
    """Metres without cells at each end of an element's width."""
    bypass_diodes: int = 1
    """On each element, across equal runs of cells. More than one needs the elements in series."""
    iph: float = 0.8
    i01: float = 2e-15
    i02: float = 4e-8
    n1: float = 1.0
    n2: float = 2.0
    rs: float = 0.08
    rp: float = 25.0
    isc_coefficient: float = 0.08
    """Percent per kelvin, as is `voc_coefficient`."""
    voc_coefficient: float = -0.3
    breakdown_volts: float | None = None
    """The size of the reverse voltage at which Bishop's avalanche term diverges."""
    breakdown_fraction: float = 1e-4
    breakdown_exponent: float = 3.3


@dataclass(frozen=True)
class Overhang:
    """A long plate that stands `depth` out of the wall, `gap` above the opening."""

    depth: float
    gap: float = 0.0


@dataclass(frozen=True)
class Glass:
    """The glazing in the opening, outside the elements. No panes: an open hole."""

    panes: int = 1
    transmittance: float = 0.9
    """Of all panes together, at normal incidence."""


@dataclass(frozen=True)
class Unit:
    azimuth: float = 180.0
    slope: float = 90.0
    twist: float = 0.0
    frame: Frame = Frame()
    elements: Elements = Elements()
    axes: Mapping[str, AxisRange] = field(default_factory=lambda: {"tilt": AxisRange(0.0, 170.0)})
    cells: Cells = Cells()
    optics: Optics = "physical"
    outer_axis: Literal["yaw", "tilt"] = "yaw"
    glass: Glass = Glass()
    overhang: Overhang | None = None
    horizon: tuple[tuple[float, float], ...] = ()
    """The skyline as (azimuth, elevation) points, in order of azimuth."""
    reflector_gain: float = 1.0

    @property
    def has_wall(self) -> bool:
        return self.frame.recess is not None

    @property
    def pitch(self) -> tuple[float, float]:
        """From column to column, and from row to row."""
        return self.frame.width / self.elements.columns, self.frame.height / self.elements.rows

    @property
    def cell_area(self) -> float:
        """Of one cell, in m²."""
        return (self.elements.width - 2 * self.cells.blank_ends) * self.elements.height / self.cells.count

    @property
    def pv_area(self) -> float:
        """Of all cells, in m²."""
        return self.cell_area * self.cells.count * self.elements.count
