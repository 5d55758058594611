"""Pick a window's option calmly: lower at once for glare, and raise reluctantly."""

import math
from collections.abc import Mapping

import numpy as np

from sunslat.physics.unit import Array, AxisRange, Unit
from sunslat.tracking.strategies.whole_room.options import GLARES, LACKS_VIEW, RAISED, USUAL

TURN_WORTH = 1.0
"""Watts that another angle must save, before the slats leave the usual or the present one."""
LIFT_WORTH = 5.0
"""Watt-hours that must have been missed before the lift moves for energy."""
FIRST_WAIT = 1200.0
"""Seconds without glare before a blind is raised. This doubles each time that day glare brings it down."""
MOST_LIFTS = 6
"""Moves of the lift in a day. It is not raised unless it can come down again within them."""


def best_lowered(scores: Array, held: int | None = None) -> int:
    """The best option but `RAISED`. `held` is the one that the slats have already."""
    scores = scores.copy()
    scores[RAISED] = np.inf
    scores[USUAL] -= TURN_WORTH
    if held is not None:
        scores[held] -= TURN_WORTH + 1e-6
    return int(scores.argmin())


class Steering:
    """The lift is only ever at the top or at the bottom."""

    def __init__(self, unit: Unit) -> None:
        self.raised = False
        self._lift = unit.axes.get("lift", AxisRange(0, 0))
        self._day, self._lifts, self._wait = -math.inf, 0, FIRST_WAIT
        self._calm = 0.0
        """Seconds since the lift moved, or since a raised blind would have let in glare."""
        self._missed_wh = 0.0

    def observe(self, pose: Mapping[str, float]) -> None:
        """Take note of where something else has sent the lift."""
        if "lift" in pose:
            self._put(pose["lift"] > (self._lift.min + self._lift.max) / 2)

    def _put(self, raised: bool) -> None:
        if raised != self.raised:
            self.raised, self._calm, self._missed_wh = raised, 0.0, 0.0
            self._lifts += 1

    def choose(self, scores: Array, seconds: float, day: float, held: int | None = None) -> int:
        """The option to take, now that these scores have held for `seconds`. `day` changes at midnight."""
        lowered = best_lowered(scores, held)
        if self._lift.min == self._lift.max:
            return lowered
        if day != self._day:
            self._day, self._lifts, self._wait = day, 0, FIRST_WAIT
        up, down = scores.item(RAISED), scores.item(lowered)
        self._calm += seconds
        if up >= GLARES:
            self._wait *= 2 if self.raised else 1
            self._calm = self._missed_wh = 0.0
            self._put(False)
            return lowered
        saving = min(up - down if self.raised else down - up, LACKS_VIEW)
        self._missed_wh = min(max(self._missed_wh + saving * seconds / 3600, 0), LIFT_WORTH)
        may_move = self._calm >= FIRST_WAIT if self.raised else self._may_rise()
        if self._missed_wh >= LIFT_WORTH and may_move:
            self._put(not self.raised)
        return RAISED if self.raised else lowered

    def _may_rise(self) -> bool:
        return self._calm >= self._wait and self._lifts + 2 <= MOST_LIFTS
