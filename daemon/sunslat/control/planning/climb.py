"""A hill-climb on PV power: perturb one axis at a time, and keep the move if it gives more.

The unit dwells at the base pose, the trial pose and the base again, so that a drift of the sky cancels.
"""

from collections.abc import Mapping

from sunslat.physics.unit import Unit
from sunslat.tracking.sensing.dwell import DwellMean

GAIN = 1.003
"""A trial is kept if it gives more than this multiple of the base's power."""
STEADY = 0.02
"""If the base's two dwells differ by this share or more, a trial must beat the better one, not the mean."""
LONGEST_STEP = 20.0
"""Degrees. A step doubles after each success, up to this, and reverses and halves after a failure."""
PAUSE = 300.0
"""Seconds to wait at the peak, once every axis has failed in both directions."""


class Climb:
    def __init__(self, unit: Unit) -> None:
        self._axes = {name: axis for name, axis in unit.axes.items() if name in ("tilt", "yaw")}
        # Elements that shade each other have a sharp peak, and a lone one a broad top.
        self._shortest_step = 1.0 if unit.elements.count > 1 else 6.0
        self._steps = dict.fromkeys(self._axes, self._shortest_step)
        self._axis_turn = self._failures = 0
        self._dwells: list[DwellMean] = []
        self._paused_until = -float("inf")

    def interrupt(self) -> None:
        """Abandon the trial under way."""
        self._dwells = []

    def next_pose(self, mean: DwellMean, commanded: Mapping[str, float]) -> Mapping[str, float]:
        """Where to dwell next, given the dwell that has just ended."""
        if not self._dwells:
            if not self._axes or not mean.steady or mean.time < self._paused_until:
                return commanded
            self._base = commanded
        self._dwells.append(mean)
        name = list(self._axes)[self._axis_turn % len(self._axes)]
        trial = {**self._base, name: float(self._axes[name].clamp(self._base[name] + self._steps[name]))}
        if len(self._dwells) == 1 and trial != self._base:
            return trial
        if len(self._dwells) == 2:
            return self._base

        dwells, self._dwells = self._dwells, []
        if not all(each.steady for each in dwells):
            return self._base
        step = self._steps[name]
        if len(dwells) == 3 and _is_better(*(each.power_w for each in dwells)):
            self._steps[name], self._failures = max(min(2 * step, LONGEST_STEP), -LONGEST_STEP), 0
            return trial
        self._steps[name] = -step * max(0.5, self._shortest_step / abs(step))
        self._axis_turn, self._failures = self._axis_turn + 1, self._failures + 1
        if self._failures >= 2 * len(self._axes):
            self._paused_until, self._failures = mean.time + PAUSE, 0
        return self._base


def _is_better(before: float, trial: float, after: float) -> bool:
    base = (before + after) / 2
    return trial > GAIN * (base if abs(after - before) < STEADY * base else max(before, after))
