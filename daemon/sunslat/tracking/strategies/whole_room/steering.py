"""Pick a window's option calmly: lower at once for glare, and raise reluctantly."""

import math
from collections.abc import Mapping

import numpy as np

from sunslat.physics.unit import Array, Unit
from sunslat.tracking.strategies.whole_room.options import GLARES, LACKS_VIEW, USUAL, lift_stops

TURN_WORTH = 1.0
"""Watts that another angle must save, before the slats leave the usual or the present one."""
LIFT_WORTH = 5.0
"""Watt-hours that must have been missed before the lift moves for energy."""
FIRST_WAIT = 1200.0
"""Seconds without glare before a blind is raised. This doubles each time that day glare brings it down."""
MOST_LIFTS = 6
"""Moves of the lift in a day."""


def best_option(scores: Array, held: int | None = None) -> int:
    """`held` is the option that the slats have already."""
    scores = scores.copy()
    scores[USUAL] -= TURN_WORTH
    if held is not None:
        scores[held] -= TURN_WORTH + 1e-6
    return int(scores.argmin())


class Steering:
    """The lift is only ever at one of its `lift_stops`."""

    def __init__(self, unit: Unit) -> None:
        self._stops = lift_stops(unit)
        self._lift = self._bottom = self._stops[0]
        self._day, self._moves, self._wait = -math.inf, 0, FIRST_WAIT
        self._calm = dict.fromkeys(self._stops, 0.0)
        """By stop: the seconds since the lift moved, or since glare would have come in there."""
        self._missed_wh = 0.0

    @property
    def raised(self) -> bool:
        return self._lift > self._bottom

    def observe(self, pose: Mapping[str, float]) -> None:
        """Take note of where something else has sent the lift."""
        if "lift" in pose:
            self._put(min(self._stops, key=lambda stop: abs(stop - pose["lift"])))

    def choose(self, scores: Array, lifts: Array, seconds: float, day: float, held: int | None = None) -> int:
        """The option to take, now that these scores have held for `seconds`. `day` changes at midnight."""
        if len(self._stops) == 1:
            return best_option(scores, held)
        if day != self._day:
            self._day, self._moves, self._wait = day, 0, FIRST_WAIT
        best = {stop: best_option(np.where(lifts == stop, scores, np.inf), held) for stop in self._stops}
        watts = {stop: scores.item(option) for stop, option in best.items()}
        for stop in self._stops:
            self._calm[stop] = (
                0.0 if stop > self._bottom and watts[stop] >= GLARES else self._calm[stop] + seconds
            )
        here = watts.pop(self._lift)
        if self.raised and here >= GLARES:
            self._wait *= 2
            self._put(
                min(
                    (stop for stop in watts if stop < self._lift and self._can_afford(stop)),
                    key=watts.__getitem__,
                )
            )
            return best[self._lift]
        saving = min(here - min(watts.values()), LACKS_VIEW)
        self._missed_wh = min(max(self._missed_wh + saving * seconds / 3600, 0), LIFT_WORTH)
        better = [stop for stop in watts if watts[stop] < min(here, GLARES) and self._may_go_to(stop)]
        if better and self._missed_wh >= LIFT_WORTH:
            self._put(min(better, key=watts.__getitem__))
        return best[self._lift]

    def _put(self, lift: float) -> None:
        if lift != self._lift:
            self._lift, self._calm, self._missed_wh = lift, dict.fromkeys(self._stops, 0.0), 0.0
            self._moves += 1

    def _can_afford(self, stop: float) -> bool:
        """One of the day's moves is always kept for coming right down."""
        return stop == self._bottom or self._moves + 2 <= MOST_LIFTS

    def _may_go_to(self, stop: float) -> bool:
        return self._calm[stop] >= (self._wait if stop > self._lift else FIRST_WAIT) and self._can_afford(
            stop
        )
