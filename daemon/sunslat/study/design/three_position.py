"""Find the best slope, stop and switching angle for Huang's tracker, and the loss from a turned mount."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from sunslat.physics.unit import Unit
from sunslat.study.climate import Climate
from sunslat.study.cores import Progress, no_progress, on_all_cores
from sunslat.study.totals import totals_of
from sunslat.tracking.policy import Policy, ThreePosition

Goal = Literal["energy_kwh", "irradiation_kwh_m2"]
"""The field of `YearTotals` to maximise."""
Angles = tuple[int, int, int]
"""Slope, stop and switching angle, in degrees. With a stop of 0 the tracker stands still."""

_STEPS = (8, 4, 2, 1)
"""The search's step sizes in degrees, from coarse to fine."""
_MOVES = ((1, 0, 0), (0, 1, 0), (0, 0, 1), (0, 2, 1))
"""The directions that it tries. The best switch is near half the stop, so the last follows that ridge."""


@dataclass(frozen=True)
class Best:
    """The best angles in degrees, and the yields of the tracker and of fixed mounts, in the goal's unit."""

    slope: int
    stop: int
    switch: int
    tracking: float
    fixed_at_same_slope: float
    best_fixed_slope: int
    best_fixed: float


def suits(unit: Unit) -> bool:
    return not unit.has_wall and set(unit.axes) == {"yaw"} and _widest_stop(unit) >= 2


def _widest_stop(unit: Unit) -> int:
    return int(min(-unit.axes["yaw"].min, unit.axes["yaw"].max, 90))


def yield_of(unit: Unit, angles: Angles, climate: Climate, goal: Goal) -> float:
    """The goal's total over the climate, with the tracker built to these angles."""
    slope, stop, switch = angles
    policy = Policy(
        "three-position" if stop else "fixed", rest={"yaw": 0}, three_position=ThreePosition(stop, switch)
    )
    return float(getattr(totals_of(replace(unit, slope=slope), policy, climate), goal))


def best_angles(
    unit: Unit, climate: Climate, goal: Goal = "energy_kwh", progress: Progress = no_progress
) -> Best:
    """Find the best angles to the degree, and the best slope for a fixed mount.

    A pattern search is enough, since a year's yield has one broad peak in these angles.
    """
    sample, known = climate.thinned(), dict[Angles, float]()
    widest = _widest_stop(unit)

    def climb(here: Angles, moves: Sequence[Angles], done: Callable[[float], float]) -> Angles:
        least = min(here[1], 1)  # A config takes no stop or switch of 0, and no switch of 90.
        for index, step in enumerate(_STEPS):
            while True:
                around = [
                    (here[0] + by * a, here[1] + by * b, here[2] + by * c)
                    for a, b, c in moves
                    for by in (step, -step)
                ]
                options = [here, *(a for a in around if 0 <= a[0] <= 90 and least <= a[2] <= a[1] <= widest)]
                options = [angles for angles in options if angles[2] < 90]
                new = [angles for angles in options if angles not in known]
                known.update(
                    zip(new, on_all_cores(yield_of, [(unit, a, sample, goal) for a in new]), strict=True)
                )
                if (best := max(options, key=known.__getitem__)) == here:
                    break
                here = best
            progress(done((index + 1) / len(_STEPS)))
        return here

    start = round(0.8 * abs(climate.scene.site.latitude))
    fixed = climb((start, 0, 0), _MOVES[:1], lambda share: 0.2 * share)
    best = climb((fixed[0], min(50, widest), min(50, widest) // 2), _MOVES, lambda share: 0.2 + 0.8 * share)
    jobs = [(unit, angles, climate, goal) for angles in (best, (best[0], 0, 0), fixed)]
    tracking, standing, best_fixed = on_all_cores(yield_of, jobs)
    return Best(
        *best,
        tracking=tracking,
        fixed_at_same_slope=standing,
        best_fixed_slope=fixed[0],
        best_fixed=best_fixed,
    )


def misalignment(
    unit: Unit, angles: Angles, climate: Climate, errors: Sequence[float], goal: Goal = "energy_kwh"
) -> list[float]:
    """The share of the yield that is lost with each azimuth error in degrees: the mean of east and west."""
    turns, sample = [0, *errors, *(-error for error in errors)], climate.thinned()
    jobs = [(replace(unit, azimuth=(unit.azimuth + turn) % 360), angles, sample, goal) for turn in turns]
    found = dict(zip(turns, on_all_cores(yield_of, jobs), strict=True))
    return [1 - (found[error] + found[-error]) / 2 / found[0] for error in errors]
