"""Try Gao's remedies for the wall's shadow on a blind's ends: blank ends, longer and shallower slats."""

from dataclasses import dataclass, replace

import numpy as np

from sunslat.physics.datasheet import resized
from sunslat.physics.frames import sun_in_frame
from sunslat.physics.unit import Unit, floats
from sunslat.study.climate import Climate
from sunslat.study.cores import Progress, no_progress, on_all_cores
from sunslat.study.totals import YearTotals, totals_of
from sunslat.tracking.policy import Policy
from sunslat.tracking.strategies import usual_policy

_DEPTHS = (0, 0.25, 0.5, 1, 1.5, 2, 3)
"""Blank ends and extensions to try, in slat depths."""
RATIOS = (2, 4, 8, 16, 32, 64)
"""Ratios of a slat's width to its depth to try."""


@dataclass(frozen=True)
class Trial:
    """The result for one altered build of the blind."""

    value: float
    """What was varied: metres of blank end or of extension, or width over depth."""
    pv_area: float
    totals: YearTotals


def suits(unit: Unit) -> bool:
    return unit.has_wall and unit.has_cells and unit.elements.columns == 1 and "tilt" in unit.axes


def shadow_lengths(unit: Unit, climate: Climate) -> dict[str, float]:
    """How far the wall's shadow reaches along a slat at the shade-free angle, in metres: Gao's Eq. 35.

    Returns the longest shadow, and the lengths that it stays within for 90 % and 99 % of the beam's energy.
    The longest comes with a grazing sun that carries next to nothing, so building for it wastes cells.
    """
    x, y, z = sun_in_frame(unit, climate.scene.sun).T
    beam = np.maximum(x, 0) * floats(climate.scene.light.dni) * climate.seconds
    lit = (beam > 0) & (floats(climate.scene.sun.elevation) > 0)
    if not lit.any():
        return {"longest": 0.0, "for_90_percent": 0.0, "for_99_percent": 0.0}
    lengths = np.abs(y[lit] / x[lit] * np.sin(2 * np.arctan2(z[lit], x[lit]))) * unit.elements.height
    lengths = np.minimum(lengths, unit.elements.width)
    most, nearly_all = np.quantile(lengths, [0.9, 0.99], weights=beam[lit], method="inverted_cdf")
    return {
        "longest": float(lengths.max()),
        "for_90_percent": float(most),
        "for_99_percent": float(nearly_all),
    }


def with_blank_ends(unit: Unit, metres: float) -> Unit:
    """The blind with vertical stripes, and no cells on this much of each end of a slat."""
    cells = replace(unit.cells, layout="vertical-stripes", blank_ends=metres)
    return _with_resized_cells(replace(unit, cells=cells), unit)


def with_extension(unit: Unit, metres: float) -> Unit:
    """The blind with horizontal stripes, on slats that reach this far past each side: Eq. 36."""
    elements = replace(unit.elements, width=unit.frame.width + 2 * metres)
    cells = replace(unit.cells, layout="horizontal-stripes", blank_ends=0.0)
    return _with_resized_cells(replace(unit, elements=elements, cells=cells), unit)


def with_rows(unit: Unit, rows: int) -> Unit:
    """The same window with more or fewer slats, whose section and recess are scaled with the pitch."""
    scale = unit.elements.rows / rows
    elements = replace(
        unit.elements,
        rows=rows,
        height=unit.elements.height * scale,
        thickness=unit.elements.thickness * scale,
    )
    frame = replace(unit.frame, recess=(unit.frame.recess or 0.0) * scale)
    return _with_resized_cells(replace(unit, elements=elements, frame=frame), unit)


def sweeps(
    unit: Unit, policy: Policy, climate: Climate, progress: Progress = no_progress
) -> dict[str, list[Trial]]:
    """The trials of each remedy, under `blank_ends`, `extension` and `width_over_depth`."""
    width, depth = unit.elements.width, unit.elements.height
    lengths = [round(share * depth, 4) for share in _DEPTHS]
    builds = [("blank_ends", each, with_blank_ends(unit, each)) for each in lengths if each < width / 3]
    builds += [("extension", each, with_extension(unit, each)) for each in lengths]
    counts = {unit.elements.rows, *(max(round(unit.elements.rows * r * depth / width), 1) for r in RATIOS)}
    recut = [with_rows(unit, rows) for rows in sorted(counts) if rows <= max(400, unit.elements.rows)]
    builds += [("width_over_depth", width / each.elements.height, each) for each in recut]

    # The cells' yield is the question, and a sample has no continuous time in which to follow a room.
    sample, policy = climate.thinned(10_000), replace(usual_policy(policy), room=None)
    found = on_all_cores(totals_of, [(built, policy, sample) for _, _, built in builds], progress)
    trials: dict[str, list[Trial]] = {}
    for (kind, value, built), sums in zip(builds, found, strict=True):
        trials.setdefault(kind, []).append(Trial(value, built.pv_area, sums))
    return trials


def _with_resized_cells(unit: Unit, original: Unit) -> Unit:
    """The unit with the original's electrical values scaled to its own cells' area."""
    return replace(unit, cells=resized(unit.cells, unit.cell_area / original.cell_area))
