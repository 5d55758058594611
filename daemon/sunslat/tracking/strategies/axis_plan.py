"""Which of two axes follows its shade-free angle, hour by hour.

Both catch the same beam, so their power differs little, and which is ahead changes with every cloud. But one
may have to race where the other stands still, and a swap is a long move. So the whole day is planned at once,
for a clear sky and with the default `glare_limit` and `deadband`. Thus `plan`, `simulate` and the running
unit agree.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from sunslat.physics.frames import sun_in_frame
from sunslat.physics.light import Light
from sunslat.physics.model import leaked_beam, power
from sunslat.physics.shading import GRAZING
from sunslat.physics.sky import hottel, linke
from sunslat.physics.sun import Site, equatorial, from_equatorial
from sunslat.physics.unit import Array, AxisRange, Index, Mask, Unit, floats
from sunslat.tracking.policy import DEFAULT_GLARE_LIMIT, Policy
from sunslat.tracking.strategies.batch import TILT, YAW, AimTask, Choice, pose_of
from sunslat.tracking.strategies.roots import root

STEP = 2.5
"""Degrees of hour angle for which an axis is chosen: ten minutes."""
SWAP_COST = 0.002
"""The share of the day's energy that a swap must earn."""
FOLLOWING_COST = 0.01 / 150
"""The share that a degree of following must earn: 1 % for a hundred steps of the default deadband."""
UNFIT_COST = 0.1
"""The share that a step of glare is taken to cost. One with the root out of reach costs twice that."""
CLEAN_AIR = 2.0
"""The Linke turbidity of the planned beam. The brightest days bring the most energy, and the glare."""

_HOUR_ANGLES = np.arange(-180 + STEP / 2, 180, STEP)
_MEAN_DISTANCE_DAY = 91


def yaws_at(unit: Unit, site: Site, time: Array, ahead: Array) -> Mask:
    """[ahead, sample]: whether the plan has yaw follow the sun, this many seconds after each Unix time."""
    hour_angle = equatorial(site, time)[1]
    # That of solar noon, so that one plan lasts the day.
    declinations = np.round(equatorial(site, time - 240 * hour_angle)[0])
    steps = np.minimum((hour_angle + 180 + ahead[:, None] / 240) // STEP, len(_HOUR_ANGLES) - 1).astype(int)
    rough, yaws = _Rough(unit), np.zeros(steps.shape, dtype=bool)
    for declination in np.unique(declinations).tolist():
        that_day = declinations == declination
        yaws[:, that_day] = _plan(rough, site, declination)[steps[:, that_day]]
    return yaws


class _Rough:
    """A unit to whole degrees, as a key: a small correction of its mount needs no new plan."""

    def __init__(self, unit: Unit) -> None:
        axes = {name: AxisRange(round(axis.min), round(axis.max)) for name, axis in unit.axes.items()}
        self.unit = replace(
            unit, azimuth=round(unit.azimuth), slope=round(unit.slope), twist=round(unit.twist), axes=axes
        )
        self._key = repr(self.unit)

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Rough) and self._key == other._key


@lru_cache(maxsize=256)
def _plan(rough: _Rough, site: Site, declination: float) -> Mask:
    """For each step of the day, whether yaw follows the sun."""
    unit, sun = rough.unit, from_equatorial(site.latitude, declination, _HOUR_ANGLES)
    in_front = (sun_in_frame(unit, sun)[:, 0] > GRAZING) | (not unit.has_wall)
    lit = _HOUR_ANGLES[(floats(sun.elevation) > 0) & in_front]
    if len(lit) < 2:
        return np.zeros(len(_HOUR_ANGLES), dtype=bool)
    sun = from_equatorial(site.latitude, declination, lit)
    beam = linke(_MEAN_DISTANCE_DAY, sun.elevation, CLEAN_AIR).dni
    light = Light(beam, hottel(_MEAN_DISTANCE_DAY, sun.elevation, site.elevation).dhi)
    task = AimTask(unit, Policy(), site, np.full(len(lit), np.nan), sun, light, sun_in_frame(unit, sun), None)
    roots = [root(task, index, +1) for index in (TILT, YAW)]
    watts = power(unit, sun, light, pose_of(unit, np.array([each.angles for each in roots])))
    gain = watts / max(watts.max(axis=0).sum(), 1e-9) - np.array([_cost(task, each) for each in roots])
    nearest: Index = np.abs(_HOUR_ANGLES[:, None] - lit).argmin(axis=1)
    return _best_sequence(gain)[nearest]


def _cost(task: AimTask, choice: Choice) -> Array:
    """For each step, the share of the day's energy that it takes to be worth following this root."""
    travel = np.abs(np.gradient(choice.angles, axis=0)).sum(axis=-1)
    # Sun passes the elements' ends, more on one axis than on the other. A running unit is past the root.
    held = pose_of(task.unit, choice.angles + choice.leaking * task.policy.deadband)
    leaked = leaked_beam(task.unit, task.sun, task.light, held)
    glares = np.zeros(len(task)) if leaked is None else leaked > DEFAULT_GLARE_LIMIT
    near_glare = np.convolve(glares, np.ones(3))[1:-1] > 0
    return floats(FOLLOWING_COST * travel + UNFIT_COST * (near_glare + 2 * choice.exact))


def _best_sequence(gain: Array) -> Mask:
    """For each step of `gain` [axis, step], whether the best sequence has the second axis (Viterbi)."""
    # With two states, all that need be carried along is how far the second is ahead.
    leads = [0.0]
    for step in (gain[1] - gain[0]).tolist():
        leads.append(min(max(leads[-1], -SWAP_COST), SWAP_COST) + step)
    second = [leads[-1] > 0]
    for lead in reversed(leads[1:-1]):
        second.append(second[-1] if abs(lead) <= SWAP_COST else lead > 0)
    return np.array(second[::-1])
