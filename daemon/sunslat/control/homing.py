"""When a unit finds its axes' positions anew, and how far that has come."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np

from sunslat.control.advice import Advice
from sunslat.control.drive import UnitDrive
from sunslat.control.order import may_be_stacked
from sunslat.physics.frames import sun_in_frame
from sunslat.physics.unit import Unit

DUSK = -3.0
"""The sun's elevation by which every unit has reached its night pose."""
LOW_SUN = 5.0
DUE_AFTER = 20 * 3600.0
DUE_AFTER_RANGES = 10.0
"""An axis is due, night or not, this many seconds after its first move, or after this many full travels."""
OVERDUE = 1.5
"""Times either of those, at which it no longer waits for the sun to leave the unit."""


class Phase(Enum):
    IDLE = auto()
    HOMING = auto()
    RETURNING = auto()


@dataclass(frozen=True)
class Drift:
    """An axis has moved since it was last homed. These fields are part of the state file's format."""

    travel_before: float
    """Its total travel before that."""
    by_day: bool
    seconds: float = 0.0


def is_night(advice: Advice) -> bool:
    return advice.wish.dark if advice.sun is None else bool(np.less(advice.sun.elevation, DUSK))


class Homing:
    """Each night after a day with moves; where no night can be used, by time and travel.

    An axis that has not moved is never due, so a Pi that reboots all night moves nothing.
    """

    def __init__(self, unit: Unit, drive: UnitDrive) -> None:
        self.phase = Phase.IDLE
        self.drift: dict[str, Drift] = {}
        self._unit, self._drive = unit, drive
        self._due: list[str] = []
        self._under_way: list[str] = []
        self._now: float | None = None

    def note_move(self, axes: Iterable[str], advice: Advice) -> None:
        if self.phase is Phase.IDLE:
            for name in axes:
                drift = self.drift.get(name, Drift(self._drive.travel_deg[name], by_day=False))
                self.drift[name] = replace(drift, by_day=drift.by_day or not is_night(advice))

    def watch(self, now: float, advice: Advice, *, tracking: bool, free: bool) -> None:
        """`tracking`: nothing outranks tracking. `free`: the unit has no move to make, and may make noise."""
        passed, self._now = now - (now if self._now is None else self._now), now
        self.drift = {name: replace(each, seconds=each.seconds + passed) for name, each in self.drift.items()}
        at_rest = not self._drive.moving
        if not tracking:
            self._under_way = []  # Cut short, so they stay due.
        elif at_rest:
            self._finish()
        may_start = tracking and at_rest and (free or self.phase is Phase.HOMING)
        self._due = self._next_axes(advice) if may_start else []
        if not tracking or (self.phase is Phase.RETURNING and at_rest and not self._drive.displaced):
            self.phase = Phase.IDLE
        elif self.phase is Phase.HOMING and at_rest and not self._due:
            self.phase = Phase.RETURNING if self._drive.displaced else Phase.IDLE

    def due(self) -> list[str]:
        return list(self._due)

    def start(self, axes: list[str]) -> None:
        self._drive.home(axes)
        self._due, self._under_way = [], axes
        if self._drive.displaced:
            self.phase = Phase.HOMING
        else:
            self._finish()

    def _finish(self) -> None:
        self.drift = {name: each for name, each in self.drift.items() if name not in self._under_way}
        self._under_way = []

    def _next_axes(self, advice: Advice) -> list[str]:
        """The slats first, unless they are stacked: the lift may then bring them down on its way home."""
        ripe = [name for name in self.drift if self._is_ripe(name, advice)]
        turning = [name for name in ripe if name != "lift" and not may_be_stacked(self._unit, self._drive)]
        return turning or [name for name in ripe if name == "lift"]

    def _is_ripe(self, name: str, advice: Advice) -> bool:
        drift, axis = self.drift[name], self._unit.axes[name]
        if drift.by_day and is_night(advice):
            return True
        ranges = (self._drive.travel_deg[name] - drift.travel_before) / max(axis.max - axis.min, 1.0)
        wear = max(drift.seconds / DUE_AFTER, ranges / DUE_AFTER_RANGES)
        return wear >= OVERDUE or (wear >= 1 and self._is_sunless(advice))

    def _is_sunless(self, advice: Advice) -> bool:
        if advice.sun is None:
            return advice.wish.dark
        behind = self._unit.has_wall and sun_in_frame(self._unit, advice.sun)[0] <= 0
        return bool(behind or np.less(advice.sun.elevation, LOW_SUN))
