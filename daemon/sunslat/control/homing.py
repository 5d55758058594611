"""When a unit finds its axes' positions anew, and how far that has come."""

from collections.abc import Iterable, Mapping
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
"""The sun's elevation below which homing costs little power and lets in little glare."""
DUE_AFTER = 20 * 3600.0
"""Seconds after its first move at which an axis is due for homing, night or not."""
DUE_AFTER_RANGES = 10.0
"""Full travels after which an axis is due for homing, night or not."""
OVERDUE = 1.5
"""At this multiple of either limit, homing no longer waits for the sun to leave the unit."""


class HomingPhase(Enum):
    IDLE = auto()
    HOMING = auto()
    RETURNING = auto()
    """On the way back from home to the target."""


@dataclass(frozen=True)
class Drift:
    """An axis has moved since it was last homed. These fields are part of the state file's format."""

    travel_before: float
    """The axis' total travel before its first move since then."""
    by_day: bool
    seconds: float = 0.0
    """Seconds since that first move."""


def is_night(advice: Advice) -> bool:
    return advice.wish.dark if advice.sun is None else bool(np.less(advice.sun.elevation, DUSK))


class Homing:
    """Homes the axes each night after a day with moves; where no night can be used, by time and travel.

    An axis that has not moved is never due, so a Pi that reboots all night moves nothing. `drift` is stored,
    so a restart does not put homing off either.
    """

    def __init__(self, unit: Unit, drive: UnitDrive) -> None:
        self.phase = HomingPhase.IDLE
        self.drift: dict[str, Drift] = {}
        self._unit, self._drive = unit, drive
        self._due: list[str] = []
        self._under_way: list[str] = []
        self._now: float | None = None

    def restore(self, drift: Mapping[str, Drift], *, drifted: bool) -> None:
        """Take back a stored `drift`. Older records have only `drifted`, which stands for every axis."""
        if drift:
            self.drift = {name: each for name, each in drift.items() if name in self._unit.axes}
        else:
            travel = self._drive.travel_deg if drifted else {}
            self.drift = {name: Drift(total, by_day=True) for name, total in travel.items()}

    def note_move(self, axes: Iterable[str], advice: Advice) -> None:
        """These axes are about to move, and so may drift. A cover keeps its own count."""
        if self.phase is HomingPhase.IDLE:
            for name in [name for name in axes if name not in self._drive.covers]:
                drift = self.drift.get(name, Drift(self._drive.travel_deg[name], by_day=False))
                self.drift[name] = replace(drift, by_day=drift.by_day or not is_night(advice))

    def watch(self, now: float, advice: Advice, *, tracking: bool, free: bool) -> None:
        """Follow homing under way, and find the axes that are due.

        `tracking` says that nothing outranks tracking, and `free` that the unit has no move to make and may
        make noise.
        """
        passed, self._now = now - (now if self._now is None else self._now), now
        self.drift = {
            name: Drift(each.travel_before, each.by_day, each.seconds + passed)
            for name, each in self.drift.items()
        }
        at_rest = not self._drive.moving
        if not tracking:
            self._under_way = []  # Cut short, so they stay due.
        elif at_rest:
            self._finish()
        may_start = tracking and at_rest and (free or self.phase is HomingPhase.HOMING)
        self._due = self._next_axes(advice) if may_start else []
        if not tracking or (self.phase is HomingPhase.RETURNING and at_rest and not self._drive.displaced):
            self.phase = HomingPhase.IDLE
        elif self.phase is HomingPhase.HOMING and at_rest and not self._due:
            self.phase = HomingPhase.RETURNING if self._drive.displaced else HomingPhase.IDLE

    def due(self) -> list[str]:
        return list(self._due)

    def start(self, axes: list[str]) -> None:
        self._drive.home(axes)
        self._due, self._under_way = [], axes
        if self._drive.displaced:
            self.phase = HomingPhase.HOMING
        else:
            self._finish()

    def _finish(self) -> None:
        self.drift = {name: each for name, each in self.drift.items() if name not in self._under_way}
        self._under_way = []

    def _next_axes(self, advice: Advice) -> list[str]:
        """The slats first, unless they are stacked: the lift may then bring them down on its way home."""
        due = [name for name in self.drift if self._is_due(name, advice) and not self._drive.bar(name, None)]
        turning = [name for name in due if name != "lift" and not may_be_stacked(self._unit, self._drive)]
        return turning or [name for name in due if name == "lift"]

    def _is_due(self, name: str, advice: Advice) -> bool:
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
