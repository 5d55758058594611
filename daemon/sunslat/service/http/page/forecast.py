"""Predict when tracking will next move a unit, if the sky is clear and the inputs stay as they are."""

from dataclasses import dataclass, field

import numpy as np

from sunslat.control.advice import Advice
from sunslat.control.decide import Target, Wish
from sunslat.control.instant import Instant
from sunslat.control.planning.ephemeris import place_motors
from sunslat.control.protection import Signals
from sunslat.control.room import Room
from sunslat.physics.sky import clear_sky
from sunslat.physics.sun import DAY, Site, sun_position
from sunslat.tracking.calibration.correction import Correction
from sunslat.tracking.policy import Policy
from sunslat.tracking.strategies.aiming import Scene

_AHEAD = np.concatenate([np.arange(0, 600, 120), np.arange(600, 3600, 600), np.arange(3600, DAY + 1, 1800)])
"""Seconds from the start at which to test for a move: closely spaced at first, and up to a day."""
_PRECISION = 30.0
"""Seconds to which bisection then narrows the time of the move."""


@dataclass(frozen=True)
class Situation:
    """All that the prediction takes as constant."""

    site: Site
    correction: Correction
    policy: Policy
    room: Room
    signals: Signals
    present: Target
    """The unit's present target, in the motors' angles."""
    runs: Target = field(default_factory=dict)
    """As in `Senses`."""
    measures_beam: bool = False

    def move_at(self, time: float) -> Wish | None:
        """The move that the controller's own rules would ask for at this Unix time; None if it would stay."""
        sun, correction, signals = sun_position(self.site, time), self.correction, self.signals
        advice = Advice(Wish(None, ""), sun=sun, unit=correction.frame_only)
        cold = self.room.is_cold(signals, was_cold=False)
        if wish := self.room.wish(
            correction.frame_only, advice, self.present, signals, cold, Instant(time, 0)
        ):
            return None if wish.target == self.present else wish
        scene = Scene(self.site, time, sun, clear_sky(self.site, time, sun))
        placed = place_motors(
            correction,
            self.room.limits(self.policy, signals),
            scene,
            self.present,
            self.runs,
            measured=self.measures_beam,
        )
        return None if placed.pose == self.present else Wish(placed.pose, placed.reason)


def next_move(situation: Situation, start: float) -> tuple[float, Wish] | None:
    """The Unix time of the first move from `start` on, and that move; None if a day passes without one."""
    still = start
    for moved in (start + _AHEAD).tolist():
        if found := situation.move_at(moved):
            break
        still = moved
    else:
        return None
    while moved - still > _PRECISION:
        middle = (still + moved) / 2
        if earlier := situation.move_at(middle):
            moved, found = middle, earlier
        else:
            still = middle
    return moved, found
