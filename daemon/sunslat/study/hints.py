"""Whether another strategy suits a unit's cells much better, from a quick sample of a clear year."""

from collections.abc import Iterator
from dataclasses import replace

from sunslat.config.root import Config
from sunslat.physics.unit import Unit
from sunslat.study.climate import Climate, clear_year
from sunslat.study.compare import usual_strategies
from sunslat.study.totals import totals_of
from sunslat.tracking.policy import Policy
from sunslat.tracking.strategies import REGISTRY
from sunslat.tracking.strategies.batch import moving

MUCH_BETTER = 1.1
"""The ratio of energies that is worth a hint. The sample gives it to about 0.02."""
MOST_CELLS = {1: 3000, 2: 300}
"""By the number of axes that turn. For any other unit, the view factors would take too long."""
_ROWS = 120
"""Hours of the year in the sample, half of them at night."""


def strategy_hints(config: Config) -> Iterator[tuple[str, str]]:
    """The name of each unit that has a hint, and the hint."""
    climate = clear_year(config.site.build(), "hottel", 60).thinned(_ROWS)
    known: dict[str, str | None] = {}
    for name, table in config.units.items():
        case = table.build_unit(), table.build_policy()
        if (key := repr(case)) not in known:
            known[key] = strategy_hint(*case, climate)
        if hint := known[key]:
            yield name, hint


def strategy_hint(unit: Unit, policy: Policy, climate: Climate) -> str | None:
    """What to tell the owner, if another strategy yields much more and lets in no more glare.

    `fixed` and `optimal` take no part: a closed blind yields most, so they are a choice about the view.
    """
    if not unit.has_cells or REGISTRY[policy.strategy].improves_on:
        return None
    # A sample has no continuous time in which to follow a room's warmth.
    policy = replace(policy, room=None)
    names = usual_strategies(unit, policy.strategy)
    names = [name for name in names if REGISTRY[name].choose and not REGISTRY[name].maximises_power]
    if len(names) < 2 or names[0] != policy.strategy or not unit.casts_shade:
        return None
    if unit.elements.count * unit.cells.count > MOST_CELLS.get(len(moving(unit)), 0):
        return None
    sums = {name: totals_of(unit, replace(policy, strategy=name), climate) for name in names}
    own = sums[policy.strategy]
    no_worse = [name for name in names if (sums[name].glare_hours or 0) <= (own.glare_hours or 0)]
    best = max(no_worse, key=lambda name: sums[name].energy_kwh)
    if not sums[best].energy_kwh > MUCH_BETTER * own.energy_kwh > 0:
        return None
    gain, view = sums[best].energy_kwh / own.energy_kwh - 1, sums[best].openness
    views = "" if view is None else f", with the view {view:.0%} open in place of {own.openness:.0%}"
    return (
        f'with these cells, strategy = "{best}" would yield about {gain:.0%} more than '
        f'"{policy.strategy}" under a clear sky{views}; `sunslat compare` tries them on your weather'
    )
