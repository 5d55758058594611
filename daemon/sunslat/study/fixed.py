"""The best pose for a unit that has no motor: what a moving one has to beat."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cache
from itertools import count, product

import numpy as np

from sunslat.physics.frames import sun_in_frame
from sunslat.physics.model import leaked_beam, openness
from sunslat.physics.unit import Unit, floats
from sunslat.study.climate import Climate
from sunslat.study.cores import Progress, no_progress
from sunslat.study.totals import totals, totals_of
from sunslat.study.windows import ALONE, Windows, run_beside
from sunslat.tracking.policy import Policy

GLARE_HOURS_A_YEAR = 5.0
"""So few hours above the glare limit still count as keeping it."""
_STEPS = (8, 4, 2, 1)
"""Degrees by which the best pose of a coarse grid is then moved, for as long as that improves it."""
_ROWS = 1500
"""Of the climate, that are enough to rank poses by their yield."""
_USUAL_TRIALS = 30

_Angles = tuple[float, ...]


def allowed_glare_hours(climate: Climate) -> float:
    return GLARE_HOURS_A_YEAR * climate.days / 365


def best_fixed(
    unit: Unit, policy: Policy, climate: Climate, others: Windows = ALONE, progress: Progress = no_progress
) -> Policy:
    """The `fixed` policy that does best, to the degree.

    As for `optimal`, glare counts first, then the view, then the electricity. So where no pose keeps both
    limits, this is the most open one that keeps glare out. A lift is either down or up.
    """
    names = [name for name in ("tilt", "yaw") if name in unit.axes]
    down = {"lift": unit.axes["lift"].min} if "lift" in unit.axes else {}

    def at(angles: _Angles) -> Policy:
        pose = policy.rest | down | dict(zip((*names, "lift"), angles, strict=False))
        # Set by hand, it is not bound to a motor's steps.
        return replace(policy, strategy="fixed", rest=pose, steps=Policy().steps)

    shortfall, cost = _shortfall(unit, policy, climate), _cost(unit, climate, others)
    tried = count(1)

    def counted(angles: _Angles) -> Policy:
        # How many trials it will take is not known, so the share only nears 1.
        progress(1 - 1 / (1 + next(tried) / _USUAL_TRIALS))
        return at(angles)

    shortfall_at = cache(lambda each: shortfall(counted(each)))
    cost_at = cache(lambda each: cost(counted(each)))

    def best_among(options: Iterable[_Angles]) -> _Angles:
        options = list(options)
        least = min(map(shortfall_at, options))
        tied = list(dict.fromkeys(each for each in options if shortfall_at(each) == least))
        return tied[0] if len(tied) == 1 else min(tied, key=cost_at)

    axes = [unit.axes[name] for name in names]
    grids = [
        axis.clamp(np.linspace(axis.min, axis.max, 13 if len(axes) == 1 else 7).round()) for axis in axes
    ]
    best = best_among(product(*(grid.tolist() for grid in grids)))
    for step in _STEPS:
        while True:
            near = [axis.clamp([x, x - step, x + step]).tolist() for axis, x in zip(axes, best, strict=True)]
            if (better := best_among(product(*near))) == best:
                break
            best = better
    return at(best_among([best, (*best, unit.axes["lift"].max)]) if down else best)


def _shortfall(unit: Unit, policy: Policy, climate: Climate) -> Callable[[Policy], tuple[float, float]]:
    """A function for a fixed policy's hours of glare beyond those allowed, and the view that it lacks."""
    if not unit.has_wall:
        return lambda fixed: (0.0, 0.0)
    limit = np.inf if policy.glare_limit is None else policy.glare_limit
    sun, light = climate.scene.sun, climate.scene.light
    bright = (sun_in_frame(unit, sun)[:, 0] * floats(light.dni) > limit) & (floats(sun.elevation) > 0)
    if policy.room:
        schedule, zone = policy.room.occupied, climate.scene.site.timezone
        bright[bright] = [schedule.covers(time, zone) for time in climate.time[bright].tolist()]
    scene, hours = climate.at(np.flatnonzero(bright)), climate.seconds[bright] / 3600

    def shortfall(fixed: Policy) -> tuple[float, float]:
        leaked, view = leaked_beam(unit, scene.sun, scene.light, fixed.rest), openness(unit, fixed.rest)
        assert leaked is not None and view is not None
        glare = float(hours[leaked > limit].sum()) - allowed_glare_hours(climate)
        return max(glare, 0.0), max((policy.min_openness or 0) - float(view), 0.0)

    return shortfall


def _cost(unit: Unit, climate: Climate, others: Windows) -> Callable[[Policy], float]:
    """A function for what a fixed policy should have least of."""
    sample = climate.thinned(_ROWS)

    def cost(fixed: Policy) -> float:
        if fixed.room and unit.has_wall:
            # The room's warmth carries over from row to row, so no row can be left out.
            year, *beside = run_beside(unit, fixed, others, climate)
            room = totals(year, climate, beside).room
            assert room
            return room.net_kwh
        sums = totals_of(unit, fixed, sample)
        return -(sums.energy_kwh if unit.has_cells else sums.openness or 0.0)

    return cost
