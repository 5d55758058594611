"""Run one unit through the same climate with several strategies and cell layouts."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sunslat.physics.frames import sun_in_frame
from sunslat.physics.horizon import above_skyline
from sunslat.physics.sun import day_of_year
from sunslat.physics.unit import Index, Layout, Unit, floats
from sunslat.study.climate import Climate
from sunslat.study.cores import Progress, no_progress, on_all_cores
from sunslat.study.totals import summary
from sunslat.study.year import Year, run_year
from sunslat.tracking.policy import Policy
from sunslat.tracking.strategies import REGISTRY

LAYOUTS: tuple[Layout, ...] = ("horizontal-stripes", "vertical-stripes")
"""Those that any number of cells can take."""


@dataclass(frozen=True)
class Variant:
    """The result for one strategy with one cell layout."""

    year: Year
    sums: dict[str, Any]
    """The year's totals, as `totals.summary` gives them."""

    @property
    def strategy(self) -> str:
        return self.year.policy.strategy

    @property
    def layout(self) -> str:
        return self.year.unit.cells.layout


def usual_strategies(unit: Unit, configured: str) -> list[str]:
    """The strategies to compare by default: the configured one, then the others that suit the unit."""
    if not unit.axes.keys() - {"lift"}:
        return [configured]
    others = [name for name, strategy in REGISTRY.items() if strategy.suits(unit)]
    others = [name for name in others if unit.has_cells or not REGISTRY[name].needs_cells]
    # Those that step by the clock come last.
    others.sort(key=lambda name: bool(REGISTRY[name].choose and REGISTRY[name].ignores_cloud))
    return list(dict.fromkeys([configured, *others]))


def usual_layouts(unit: Unit) -> list[Layout]:
    """The layouts to compare by default: the configured one, then the other stripes if shade matters."""
    striped = unit.cells.count > 1 and unit.cells.layout in LAYOUTS
    matters = striped and unit.casts_shade
    return list(dict.fromkeys([unit.cells.layout, *(LAYOUTS if matters else ())]))


def compare(
    unit: Unit,
    policies: Sequence[Policy],
    layouts: Sequence[Layout],
    climate: Climate,
    progress: Progress = no_progress,
) -> list[Variant]:
    """A variant for each policy with the first layout, then for each with the next."""
    # A cell has the same area in both layouts, so its electrical values hold for both.
    units = [replace(unit, cells=replace(unit.cells, layout=layout)) for layout in layouts]
    jobs = [(each, policy, climate) for each in units for policy in policies]
    return [Variant(year, summary(year, climate)) for year in on_all_cores(run_year, jobs, progress)]


def example_day(unit: Unit, climate: Climate) -> tuple[Index, int]:
    """Choose the day and the moment that the report's figures show.

    Returns the daylight rows of the sunny day nearest an equinox, and one row early in that day, when the sun
    is off to the side and casts shadows on the cells.
    """
    scene = climate.scene
    facing = np.maximum(sun_in_frame(unit, scene.sun)[:, 0], 0) * above_skyline(unit, scene.sun)
    beam = facing * floats(scene.light.dni) * climate.seconds
    _, first, day = np.unique(np.floor(climate.solar_days), return_index=True, return_inverse=True)
    daily = np.bincount(day, beam)
    number = day_of_year(scene.site, climate.time[first])
    from_equinox = np.minimum(np.abs(number - 80), np.abs(number - 266))
    sunny = daily >= min(np.quantile(daily, 0.8), 0.6 * daily.max())
    rows = np.flatnonzero(day == np.argmin(np.where(sunny, from_equinox, np.inf)))
    # The share of the day's beam that has arrived by then. In the open, only a low sun casts shadows.
    early = 0.2 if unit.has_wall else 0.03
    moment = int(rows[np.searchsorted(beam[rows].cumsum(), early * beam[rows].sum())])
    return rows[(floats(scene.sun.elevation)[rows] > 0) | (rows == moment)], moment
