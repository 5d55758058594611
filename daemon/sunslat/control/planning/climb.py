"""A hill-climb on PV power that cancels the sky: each trial lies between two looks at the base."""

from collections.abc import Mapping

from sunslat.physics.unit import Unit
from sunslat.tracking.sensing.dwell import Mean

GAIN = 1.003
"""A trial must give this much more than the base."""
STEADY = 0.02
"""Where the base changes by more, a trial must beat the better of its two looks, and not just their mean."""
LONGEST_STEP = 20.0
PAUSE = 300.0
"""Seconds at the top before trying again."""


class Climb:
    def __init__(self, unit: Unit) -> None:
        self._axes = {name: axis for name, axis in unit.axes.items() if name in ("tilt", "yaw")}
        # Elements that shade each other have a sharp peak, and a lone one a broad top.
        self._least = 1.0 if unit.elements.count > 1 else 6.0
        self._steps = dict.fromkeys(self._axes, self._least)
        self._turn = self._failures = 0
        self._looks: list[Mean] = []
        self._paused_until = -float("inf")

    def interrupt(self) -> None:
        self._looks = []

    def next_pose(self, mean: Mean, commanded: Mapping[str, float]) -> Mapping[str, float]:
        """Where to dwell next, given the dwell that has just ended."""
        if not self._looks:
            if not self._axes or not mean.steady or mean.time < self._paused_until:
                return commanded
            self._base = commanded
        self._looks.append(mean)
        name = list(self._axes)[self._turn % len(self._axes)]
        trial = {**self._base, name: float(self._axes[name].clamp(self._base[name] + self._steps[name]))}
        if len(self._looks) == 1 and trial != self._base:
            return trial
        if len(self._looks) == 2:
            return self._base

        looks, self._looks = self._looks, []
        if not all(look.steady for look in looks):
            return self._base
        step = self._steps[name]
        if len(looks) == 3 and _is_better(*(look.power_w for look in looks)):
            self._steps[name], self._failures = max(min(2 * step, LONGEST_STEP), -LONGEST_STEP), 0
            return trial
        self._steps[name] = -step * max(0.5, self._least / abs(step))
        self._turn, self._failures = self._turn + 1, self._failures + 1
        if self._failures >= 2 * len(self._axes):
            self._paused_until, self._failures = mean.time + PAUSE, 0
        return self._base


def _is_better(before: float, trial: float, after: float) -> bool:
    base = (before + after) / 2
    return trial > GAIN * (base if abs(after - before) < STEADY * base else max(before, after))
