"""Fit Tatu's step program to a site's own weather, and find how much of the beam it catches."""

from dataclasses import dataclass, replace

import numpy as np

from sunslat.physics.frames import mount, rotation
from sunslat.physics.sun import day_of_year
from sunslat.physics.unit import Array, Unit, floats
from sunslat.study.climate import JOULES_PER_KWH, Climate
from sunslat.study.cores import Progress, no_progress, on_all_cores
from sunslat.study.year import run_year
from sunslat.tracking.policy import Policy, Stepped
from sunslat.tracking.strategies.batch import TILT, YAW, moving
from sunslat.tracking.strategies.stepped import REACHED, SEASONS, season_of, shortfall, step_program

LIMITS = (0, 15, 30, 45, 60, 75, 90)
"""The limits on the daily angle, in degrees, that `by_limit` tries."""
_DAILY = np.arange(-900, 901) / 10
_SLOPES = np.arange(-30.0, 91)
_OFFSETS = np.arange(-24.0, 13, 3)
"""Degrees from Tatu's clear-sky slope that the coarse search tries.

Diffuse light flattens the best slope, so they reach farther below it than above.
"""


@dataclass(frozen=True)
class Outcome:
    """What a step program yields, with one value for each season."""

    energy_kwh: Array
    caught: Array
    """Beam on an unshaded element, in kWh/m²."""
    available: Array
    """Beam on an element that always faces the sun, in kWh/m²."""

    @property
    def efficiency(self) -> float:
        """Tatu's tracking efficiency, for all seasons together."""
        return float(self.caught.sum() / self.available.sum()) if self.available.any() else np.nan


def suits(unit: Unit) -> bool:
    return not unit.has_wall and YAW in moving(unit)


def outcome(unit: Unit, policy: Policy, program: Stepped, climate: Climate) -> Outcome:
    """Run the unit through the climate on this step program."""
    year, scene = run_year(unit, replace(policy, strategy="stepped", stepped=program), climate), climate.scene
    toward, season = scene.sun.vector, season_of(day_of_year(scene.site, climate.time))
    beam = floats(scene.light.dni) * (toward[:, 2] > 0)
    facing = np.maximum((rotation(unit, year.pose)[..., 0] @ mount(unit).T * toward).sum(axis=1), 0)
    sums = (
        np.bincount(season, w * climate.seconds, len(SEASONS)) / JOULES_PER_KWH
        for w in (year.power_w, beam * facing, beam)
    )
    return Outcome(*map(floats, sums))


def best_program(unit: Unit, policy: Policy, climate: Climate, progress: Progress = no_progress) -> Stepped:
    """The policy's program in full and within the axes, with the slopes that yield most in this climate."""
    blank, latitude = replace(policy.stepped, slopes=(), angles=()), climate.scene.site.latitude
    slopes, stops = step_program(latitude, blank)
    count = 1 if blank.tilt == "yearly" else len(SEASONS)
    slopes, stops = slopes[:count], stops[:count].round(1)

    def within_axes(slopes: Array) -> Stepped:
        angles = [
            _nearest_reached(each, _DAILY, shortfall(unit, policy, latitude, np.array([slope]), _DAILY))
            for slope, each in zip(slopes, stops, strict=True)
        ]
        return replace(
            blank,
            limit=_widest(unit, blank.limit),
            slopes=tuple(slopes.tolist()) if TILT in moving(unit) else (),
            angles=tuple(tuple(each.tolist()) for each in angles),
        )

    if TILT not in moving(unit):
        return within_axes(slopes)
    sample, at_noon = climate.thinned(), shortfall(unit, policy, latitude, _SLOPES, np.zeros(1))
    # A coarse search, then one to the degree round its result.
    for done, offsets in ((0.8, _OFFSETS), (1.0, np.arange(-2.0, 3))):
        # The nearest comes first, so that a season without weather keeps the clear sky's slope.
        trials = _nearest_reached(slopes + offsets[np.argsort(np.abs(offsets))][:, None], _SLOPES, at_noon)
        jobs = [(unit, policy, within_axes(each), sample) for each in trials]
        energy = np.array([each.energy_kwh for each in on_all_cores(outcome, jobs)])
        slopes = trials[energy.reshape(len(trials), count, -1).sum(axis=2).argmax(axis=0), np.arange(count)]
        progress(done)
    return within_axes(slopes)


def _nearest_reached(wanted: Array, grid: Array, short: Array) -> Array:
    """For each wanted angle, the nearest on the grid that the axes reach, or fall least short of."""
    reached = grid[short <= short.min() + REACHED / 50]
    return floats(reached[np.abs(wanted[..., None] - reached).argmin(axis=-1)])


def _widest(unit: Unit, limit: float) -> float:
    """The daily angle, up to `limit`, that yaw allows. A yaw that carries the tilt is no daily axis."""
    if TILT in moving(unit) and unit.outer_axis == "yaw":
        return limit
    return min(limit, max(-unit.axes["yaw"].min, unit.axes["yaw"].max))


def by_limit(unit: Unit, policy: Policy, program: Stepped, climate: Climate) -> dict[int, float]:
    """The tracking efficiency with the daily angle kept within each of LIMITS that the axes allow."""
    sample, limits = climate.thinned(), list(dict.fromkeys(int(_widest(unit, limit)) for limit in LIMITS))
    jobs = [(unit, policy, replace(program, limit=limit, angles=()), sample) for limit in limits]
    return {limit: each.efficiency for limit, each in zip(limits, on_all_cores(outcome, jobs), strict=True)}
