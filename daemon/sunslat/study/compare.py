"""Run one unit through the same climate with several strategies and cell layouts."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sunslat.physics.frames import sun_in_frame
from sunslat.physics.horizon import above_skyline
from sunslat.physics.room.model import RoomModel
from sunslat.physics.sun import day_of_year
from sunslat.physics.unit import Index, Layout, Unit, floats
from sunslat.study.climate import Climate
from sunslat.study.cores import Progress, no_progress, on_all_cores, part_of
from sunslat.study.fixed import best_fixed
from sunslat.study.totals import summary
from sunslat.study.windows import ALONE, Windows, run_beside
from sunslat.study.year import Year, is_slow
from sunslat.tracking.policy import Policy
from sunslat.tracking.strategies import REGISTRY, strategy_of

LAYOUTS: tuple[Layout, ...] = ("horizontal-stripes", "vertical-stripes")
"""Those that any number of cells can take."""


@dataclass(frozen=True)
class Variant:
    """The result for one strategy with one cell layout."""

    year: Year
    sums: dict[str, Any]
    """The year's totals, as `totals.summary` gives them."""
    searched: bool = False
    """Whether it is the best fixed pose that a search found."""

    @property
    def strategy(self) -> str:
        return self.year.policy.strategy

    @property
    def layout(self) -> str:
        return self.year.unit.cells.layout

    @property
    def moves(self) -> bool:
        return REGISTRY[self.strategy].choose is not None and bool(self.year.unit.axes)

    @property
    def counts_electricity(self) -> bool:
        """False for an ordinary blind whose room is not described."""
        return self.year.unit.has_cells or self.year.room is not None

    @property
    def net_kwh(self) -> float:
        """The room's net electricity; without a room, minus the yield."""
        return float(self.sums["room"]["net_kwh"] if self.sums["room"] else -(self.sums["energy_kwh"] or 0))

    @property
    def keeps_view(self) -> bool:
        """Whether its mean openness comes within 5 % of `min_openness`, or nobody is there to look out."""
        view = self.sums["openness"]
        return view is None or view >= 0.95 * (self.year.policy.min_openness or 0)

    @property
    def label(self) -> str:
        """Its strategy, or the pose that the search found."""
        unit, pose = self.year.unit, self.year.policy.rest
        if not self.searched or not unit.axes:
            return self.strategy
        if "lift" in unit.axes and pose["lift"] > unit.axes["lift"].min:
            return "always raised"
        turning = [name for name in unit.axes if name != "lift"]
        angles = [f"{name} " * (len(turning) > 1) + f"{pose.get(name, 0):zg}°" for name in turning]
        return f"fixed at {', '.join(angles)}" if angles else "always down"

    @property
    def stripes(self) -> str:
        return self.layout.partition("-")[0] if self.year.unit.has_cells else "-"

    @property
    def layout_heading(self) -> str:
        """The heading of the column of `stripes`. Only a blind's cells are called so."""
        unit = self.year.unit
        return "stripes" if unit.has_wall and unit.has_cells and self.layout in LAYOUTS else "layout"

    @property
    def title(self) -> str:
        """The label, with the layout where that is a choice."""
        choice = len(usual_layouts(self.year.unit)) > 1
        return f"{self.label} with {self.layout.replace('-', ' ')}" if choice else self.label

    @property
    def comfort(self) -> str:
        """A window's glare and view, in words."""
        hours, view = round(self.sums["glare_hours"]), self.sums["openness"] or 0
        return f"{hours:,} {'hour' if hours == 1 else 'hours'} of glare and {view:.0%} of the view"


def usual_strategies(unit: Unit, configured: str, has_room: bool = False) -> list[str]:
    """The strategies to compare by default: the configured one, then the others that suit the unit."""
    for_room = [
        name for name, strategy in REGISTRY.items() if strategy.improves_on and has_room and unit.axes
    ]
    if not unit.axes.keys() - {"lift"}:
        return list(dict.fromkeys([configured, *for_room]))
    others = [name for name, strategy in REGISTRY.items() if strategy.suits(unit)]
    if not unit.has_cells:
        others = [
            name for name in others if not (REGISTRY[name].needs_cells or REGISTRY[name].maximises_power)
        ]
    # Those that step by the clock come last.
    others.sort(key=lambda name: bool(REGISTRY[name].choose and REGISTRY[name].ignores_cloud))
    return list(dict.fromkeys([configured, *others, *for_room]))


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
    *,
    others: Windows = ALONE,
    with_best_fixed: bool = False,
) -> list[Variant]:
    """A variant for each policy with the first layout, then for each with the next.

    `others` are the other windows of the unit's room, which stay as they are. `with_best_fixed` adds the
    best fixed pose for each layout at the end.
    """
    if unit.has_wall and any(strategy_of(policy).improves_on for policy in policies):
        # That strategy takes the default room where none is described, and its rivals must have the same.
        policies = [replace(policy, room=policy.room or RoomModel()) for policy in policies]
    # A cell has the same area in both layouts, so its electrical values hold for both.
    units = [replace(unit, cells=replace(unit.cells, layout=layout)) for layout in layouts]
    jobs = [(each, policy, others, climate, False) for each in units for policy in policies]
    jobs += [(each, policies[0], others, climate, True) for each in units if with_best_fixed]
    weights = [100 if is_slow(each, policy) and not search else 1 for each, policy, *_, search in jobs]
    return on_all_cores(_variant, jobs, progress, reporting=True, weights=weights)


def _variant(
    unit: Unit, policy: Policy, others: Windows, climate: Climate, search: bool, progress: Progress
) -> Variant:
    if search:
        policy = best_fixed(unit, policy, climate, others, part_of(progress, 0, 0.8))
        progress = part_of(progress, 0.8, 1)
    year, *beside = run_beside(unit, policy, others, climate, progress)
    return Variant(year, summary(year, climate, beside), search)


def best_of(variants: list[Variant], running_kwh: Callable[[Variant], float] = lambda variant: 0) -> Variant:
    """The variant to recommend: the one with the least net electricity, or else with the most view.

    For a window, only those count that keep the view, if any do, and that among these have the fewest hours
    of glare, to the nearest ten.
    """

    def rank(variant: Variant) -> tuple[int, float]:
        sums = variant.sums
        cost = (
            variant.net_kwh + running_kwh(variant) if variant.counts_electricity else -(sums["openness"] or 0)
        )
        return round((sums["glare_hours"] or 0) / 10), cost

    return min([variant for variant in variants if variant.keeps_view] or variants, key=rank)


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
