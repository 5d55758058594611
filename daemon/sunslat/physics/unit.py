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
Layout = Literal["horizontal-stripes", "vertical-stripes", "module"]
Wiring = Literal["parallel", "series"]
Optics = Literal["ideal", "isotropic", "physical"]


def floats(value: ArrayLike) -> Array:
    return np.asarray(value, dtype=np.float64)


def quantile(values: ArrayLike, share: float) -> float:
    """As `np.quantile`, whose import of masked arrays would cost the daemon a megabyte."""
    rising = np.sort(floats(values), axis=None)
    return float(np.interp(share * (len(rising) - 1), np.arange(len(rising)), rising))


def flatten(*values: ArrayLike) -> tuple[tuple[int, ...], Array]:
    """The shape to which the values broadcast, and a table [value, sample] of them, flattened."""
    shape = np.broadcast(*values).shape
    table = np.empty((len(values), *shape))
    for index, value in enumerate(values):
        table[index] = value
    return shape, table.reshape(len(values), -1)


def chunks(count: int, cost: int, budget: int = 1 << 17) -> Iterator[slice]:
    """Slices over `count` items of `cost` numbers each, with about `budget` numbers in a slice.

    Working slice by slice bounds the memory, and keeps the arrays in the CPU's cache.
    """
    size = max(1, budget // max(cost, 1))
    return (slice(start, start + size) for start in range(0, count, size))


@dataclass(frozen=True)
class AxisRange:
    """The limits of one axis: degrees, or percent for a lift."""

    min: float
    max: float
    points: tuple[tuple[float, float], ...] = ()
    """A measured drum or linkage: (motor's angle, true angle), both rising. The limits are true angles."""

    def clamp(self, angle: ArrayLike) -> Array:
        return np.minimum(np.maximum(floats(angle), self.min), self.max)


@dataclass(frozen=True)
class Frame:
    """The opening that the elements fill.

    Parameters
    ----------
    width, height : float
        Metres. Without a wall, each is the elements' pitch times their number.
    recess : float or None
        Metres by which the closed elements lie behind the wall. None means that there is no wall.
    """

    width: float = 1.2
    height: float = 1.5
    recess: float | None = 0.03


@dataclass(frozen=True)
class Elements:
    """The grid of identical, flat PV elements, such as a blind's slats. Each is centred in its slot.

    Parameters
    ----------
    rows, columns : int
    width, height : float
        Of one element, in metres. Elements that are larger than their slots overlap when closed.
    pivot : {"center", "edge", "variable"}
        The point that an element turns about. "edge" is the middle of its lower edge. "variable" is the
        corner that lets the other three swing into the room.
    thickness : float
        Metres by which an element's body lies behind its cells. Its edges cast shadows and stop the beam.
    reflectance : float
        The share of the light that an element's matt back reflects, under "physical" optics.
    """

    rows: int = 30
    columns: int = 1
    width: float = 1.2
    height: float = 0.05
    pivot: Pivot = "center"
    thickness: float = 0.0
    reflectance: float = 0.5

    @property
    def count(self) -> int:
        return self.rows * self.columns


class _Default(float):
    """Marks a value that the caller did not give."""


@dataclass(frozen=True)
class Cells:
    """The cells on each element, their two-diode model, and the wiring.

    The electrical values are those of one cell at 1000 W/m² and 25 °C. The defaults describe 60 cm² of
    amorphous silicon, and do not follow the elements' size as a config's do: see `datasheet.resized`.

    Parameters
    ----------
    layout : {"horizontal-stripes", "vertical-stripes", "module"}
        Horizontal stripes divide an element's height, top first. Vertical ones divide its width, left first.
        A module has `across` lines of cells, each along the element's longer side.
    count : int
        Cells on one element. They are in series, unless `half_cut`. 0 is an ordinary blind, with none.
    wiring : {"parallel", "series"}
        How the elements are connected. There are no blocking diodes.
    bypass_volts : float or None
        The forward voltage of the bypass diodes, or None for no diodes.
    blank_ends : float
        Metres without cells at each end of an element's width.
    bypass_diodes : int
        Diodes on each element, across equal runs of cells. More than one needs the elements in series.
    iph, i01, i02 : float
        The photocurrent and the two diodes' saturation currents, in amperes.
    n1, n2 : float
        The two diodes' ideality factors.
    rs, rp : float
        The series and the shunt resistance, in ohms.
    isc_coefficient, voc_coefficient : float
        Temperature coefficients of the short-circuit current and open-circuit voltage, in percent per kelvin.
    breakdown_volts : float or None
        The reverse voltage, as a positive number, at which Bishop's avalanche term diverges. None omits it.
    breakdown_fraction, breakdown_exponent : float
        The factor and the exponent of that term.
    shunt_exponent : float
        The shunt's conductance goes as the cell's own irradiance to this power, from 0 to 1, and a second
        diode's current follows it in part: docs/physics.md has the laws. Left out, it is 0 if `rp` is given,
        so that `rp` stays constant, and else that of the default cell. `dataclasses.replace` keeps it.
    rs_coefficient : float
        The temperature coefficient of `rs`, in percent per kelvin. Left out, it is 0 if `rs` is given, and
        else that of the default cell.
    half_cut : bool
        Whether the first and the second half of the cells are in parallel. Each bypass diode then lies across
        one run of cells from each half.
    across : int
        Cells across the shorter side of a "module".
    """

    layout: Layout = "horizontal-stripes"
    count: int = 10
    wiring: Wiring = "parallel"
    bypass_volts: float | None = None
    blank_ends: float = 0.0
    bypass_diodes: int = 1
    iph: float = 0.8
    i01: float = 2e-15
    i02: float = 4e-8
    n1: float = 1.0
    n2: float = 2.0
    rs: float = _Default(0.08)
    rp: float = _Default(25.0)
    isc_coefficient: float = 0.08
    voc_coefficient: float = -0.3
    breakdown_volts: float | None = None
    breakdown_fraction: float = 1e-4
    breakdown_exponent: float = 3.3
    shunt_exponent: float = _Default(0.0)
    rs_coefficient: float = _Default(0.0)
    half_cut: bool = False
    across: int = 6

    def __post_init__(self) -> None:
        # The default cell's resistances vary as those of measured amorphous modules do.
        for resistance, slope, measured in (("rp", "shunt_exponent", 0.2), ("rs", "rs_coefficient", -1.2)):
            if all(isinstance(getattr(self, name), _Default) for name in (resistance, slope)):
                object.__setattr__(self, slope, measured)
            for name in (resistance, slope):
                object.__setattr__(self, name, float(getattr(self, name)))

    @property
    def halves(self) -> int:
        """The paths in parallel on one element."""
        return 2 if self.half_cut else 1


@dataclass(frozen=True)
class Overhang:
    """A long balcony or eave that stands `depth` metres out of the wall, `gap` metres above the opening."""

    depth: float
    gap: float = 0.0


@dataclass(frozen=True)
class Glass:
    """The glazing in the opening, outside the elements. With no `panes`, the elements are in the open air.

    `transmittance` is that of all panes together, at normal incidence.
    """

    panes: int = 1
    transmittance: float = 0.9


@dataclass(frozen=True)
class Unit:
    """A blind or a tracker: a grid of identical PV elements that move together on a frame.

    `Unit()` is a venetian blind of 30 slats behind a south window of 1.2 by 1.5 m. A unit is immutable, so
    vary one with `dataclasses.replace`. Its values are not checked, as those of a config are. The classes of
    its parts are in `sunslat.physics.unit`.

    Parameters
    ----------
    azimuth : float
        The compass direction of the frame's outward normal, in degrees: 0 is north, 90 east and 180 south.
    slope : float
        The frame's angle from the horizontal, in degrees: 0 is a roof and 90 a wall.
    twist : float
        Degrees by which the frame is turned about its normal, anticlockwise as seen from outside.
    frame : Frame
        The size of the opening, and whether it is in a wall.
    elements : Elements
        Their number, size and pivot.
    axes : mapping of str to AxisRange
        The limits of each axis that the unit has, of "tilt", "yaw", "roll" and "lift".
    cells : Cells
        The cells on an element, and the wiring.
    optics : {"physical", "isotropic", "ideal"}
        "physical" has each cell's own view of Perez's sky, of the ground and of its neighbours' backs, losses
        in glass, and Faiman's cell temperature.
        "isotropic" gives all cells an open plane's diffuse light, and "ideal" the whole DHI. Those two have
        no losses in glass, and cells at 25 °C. All three shade the beam alike.
    outer_axis : {"yaw", "tilt"}
        Which of these two axes carries the other.
    glass : Glass
        The glazing in front of the elements. It counts only where there is a wall.
    overhang : Overhang or None
        A balcony or eave above the opening. It needs a wall.
    horizon : tuple of (float, float)
        The skyline as (azimuth, elevation) points in degrees, in order of azimuth. Empty means level.
    reflector_gain : float
        A factor on the irradiance and the power, for a unit with a reflector.

    Notes
    -----
    A pose maps axis names to positions. With all at 0, the elements lie flat in the frame: a closed blind.

    tilt
        Degrees. Raises the elements' normal up the frame's slope: at 90, a slat's cells face up.
    yaw
        Degrees. Turns the normal to the left as seen from outside, which is west on a south wall.
    roll
        Degrees. Turns each element about its normal, clockwise as seen from the front.
    lift
        The percentage of rows that are raised, from the bottom. They yield nothing and block nothing.
    """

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
    reflector_gain: float = 1.0

    @property
    def has_wall(self) -> bool:
        """Whether the frame is an opening in a wall, with a room behind it."""
        return self.frame.recess is not None

    @property
    def has_cells(self) -> bool:
        """False for an ordinary blind, which yields nothing and only keeps the sun out."""
        return self.cells.count > 0

    @property
    def casts_shade(self) -> bool:
        """Whether a wall or another element can shade part of an element."""
        return self.has_wall or self.elements.count > 1

    @property
    def pitch(self) -> tuple[float, float]:
        """Metres from column to column, and from row to row."""
        return self.frame.width / self.elements.columns, self.frame.height / self.elements.rows

    @property
    def cell_area(self) -> float:
        """The area of one cell, in m²."""
        if not self.has_cells:
            return 0.0
        return (self.elements.width - 2 * self.cells.blank_ends) * self.elements.height / self.cells.count

    @property
    def pv_area(self) -> float:
        """The area of all cells, in m²."""
        return self.cell_area * self.cells.count * self.elements.count
