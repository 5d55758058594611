"""A stow pose as a goal: each axis is driven to it, and back to it, for as long as protection asks."""

import math
from dataclasses import dataclass

from sunslat.control.decide import Target
from sunslat.control.drive import UnitDrive
from sunslat.control.order import STACKED, can_stack, is_stacked
from sunslat.physics.unit import Unit

RETRY_AFTER = (0.0, 1.0, 5.0, 30.0)
"""Seconds of rest before an axis is sent, by the number of tries that have left it off its pose."""
FAILED_AFTER = 3
"""After this many tries, `stow_failed` is raised. The tries go on."""
OVERDUE = 180.0
"""Seconds in which an axis must come closer to its pose. It may have to wait for other units' stows."""
OVERDUE_WHILE_LOST = 600.0
"""Seconds in which an axis that has lost its position must find it."""
HEADWAY = 0.5
"""Degrees that count as coming closer."""
LIFT_WAITS_AT = STACKED - 10
"""The percent of lift at which a rising blind waits while its slats still turn."""
LIFT_WAITS_FOR = 60.0
"""The most seconds that it waits, from the stow's start or from when the blind was last stacked."""


@dataclass
class _Progress:
    """How one axis has fared since it was last at its pose."""

    closer_at: float
    nearest: float = math.inf
    sent: float | None = None
    tries: int = 0
    busy_at: float = -math.inf


class Stow:
    """All axes start together. Slats that are already stacked are left as they lie: they are safe there."""

    def __init__(self, unit: Unit, drive: UnitDrive, pose: Target, priority: int, now: float) -> None:
        self.pose, self.priority = pose, priority
        self._unit, self._drive = unit, drive
        self._progress = {name: _Progress(now) for name in pose}
        self._now = self._began = now
        self._driving = False
        self._lift_waits_at: float | None = None

    @property
    def target(self) -> Target:
        """The pose, less the axes that the stack holds."""
        drive = self._drive
        if not is_stacked(self._unit, drive) or self.pose.get("lift", 100.0) <= STACKED:
            return self.pose
        return {
            name: angle
            for name, angle in self.pose.items()
            if name == "lift" or drive.status[name].moving or name in drive.faults
        }

    @property
    def missing(self) -> list[str]:
        """The axes that are not known to be there."""
        return [name for name, angle in self.target.items() if not self._drive.is_at(name, angle)]

    def watch(self, now: float, *, driving: bool) -> None:
        """Take note of the motors' latest status. `driving` is off under a lock or a stop."""
        if driving and not self._driving:
            self._begin(now)
        self._now, self._driving, missing, goals = now, driving, self.missing, self._goals()
        for name, progress in self._progress.items():
            status = self._drive.status[name]
            distance = math.inf if status.position is None else abs(status.position - self.pose[name])
            if name not in missing:
                self._progress[name] = _Progress(now)
            elif name in self._drive.faults:
                progress.sent, progress.tries = None, 0
            elif distance < progress.nearest - HEADWAY or name not in goals:
                progress.nearest, progress.closer_at = distance, now
            if (cover := self._drive.covers.get(name)) and not cover.reachable:
                progress.sent, progress.tries = None, 0
            if self._is_driven(name):
                progress.busy_at = now
        if self._lift_waits_at is None and is_stacked(self._unit, self._drive):
            self._began = now
        if now - self._began >= LIFT_WAITS_FOR or not any(map(self._still_turns, self.target)):
            self._lift_waits_at = None
        elif self._lift_waits_at is None:
            self._lift_waits_at = self._height_to_wait_at()

    def due(self) -> list[str]:
        if not self._driving:
            return []
        return [name for name, angle in self._goals().items() if self._is_due(name, angle)]

    def send(self, axes: list[str]) -> None:
        goals = self._goals()
        self._drive.send(goals, axes, self.priority)
        for name in axes:
            progress = self._progress[name]
            progress.tries = progress.tries + 1 if progress.sent == goals[name] else 1
            progress.sent, progress.busy_at = goals[name], self._now

    def failure(self, *, locked: bool) -> str | None:
        """Which axes have not arrived and why, leaving out those that are on their way."""
        causes = {name: self._cause(name, locked) for name in self.missing}
        failures = [
            f"{name} is {self._place(name)}, not at {self.pose[name]:g}: {cause}"
            for name, cause in causes.items()
            if cause
        ]
        return "; ".join(failures) or None

    def _begin(self, now: float) -> None:
        self._began, self._lift_waits_at = now, None
        self._progress = {name: _Progress(now) for name in self.pose}

    def _height_to_wait_at(self) -> float | None:
        lift = self._drive.last_known.get("lift")
        to_the_stack = can_stack(self._unit) and self.pose.get("lift", 0.0) > STACKED
        if any(cover.one_motor for cover in self._drive.covers.values()):
            return None  # It cannot turn the slats while it lifts them.
        if not to_the_stack or lift is None or lift > STACKED:
            return None
        if lift >= LIFT_WAITS_AT:
            return lift
        return LIFT_WAITS_AT if "lift" in self._drive.known else None  # It needs a reading to stop there.

    def _still_turns(self, name: str) -> bool:
        """Only the first try counts: slats that will not turn must not keep the blind down."""
        return name != "lift" and self._is_on_first_try(name)

    def _is_on_first_try(self, name: str) -> bool:
        tries = self._progress[name].tries
        return (
            self._is_due(name, self.pose[name])
            if tries == 0
            else tries == 1 and self._drive.status[name].moving
        )

    def _goals(self) -> Target:
        """Where to send the axes now. It falls short of `target` while the lift and the slats take turns."""
        if self._lift_waits_at is not None:
            return {**self.target, "lift": self._lift_waits_at}
        if is_stacked(self._unit, self._drive):
            return {name: angle for name, angle in self.pose.items() if name == "lift"}
        if self._lift_is_lost():
            # The slats may be stacked. Only those that are lost too are turned, to find them.
            return {name: angle for name, angle in self.pose.items() if name not in self._drive.known}
        return self.target

    def _lift_is_lost(self) -> bool:
        """Whether the slats should wait for the lift to find its height. They do for its first try only."""
        drive = self._drive
        if "lift" not in self.pose or "lift" in drive.last_known or "lift" in drive.faults:
            return False
        return can_stack(self._unit) and self._is_on_first_try("lift")

    def _is_due(self, name: str, angle: float) -> bool:
        drive, progress = self._drive, self._progress[name]
        if name in drive.faults or drive.bar(name, angle):
            return False
        if (cover := drive.covers.get(name)) and not cover.reachable:
            return False
        if self._is_driven(name):
            return progress.sent != angle
        if drive.is_at(name, angle):
            return False
        tries = progress.tries if progress.sent == angle else 0
        return self._now - progress.busy_at >= RETRY_AFTER[min(tries, len(RETRY_AFTER) - 1)]

    def _is_driven(self, name: str) -> bool:
        """Whether it moves on our command. Somebody else's move is not waited for."""
        cover = self._drive.covers.get(name)
        return self._drive.status[name].moving and not (cover and cover.by_hand)

    def _cause(self, name: str, locked: bool) -> str | None:
        progress = self._progress[name]
        if fault := self._drive.faults.get(name):
            return f"its motor has a fault ({fault})"
        if locked:
            return "the unit is locked"
        if cause := self._drive.bar(name, self.pose[name]):
            return cause
        if (cover := self._drive.covers.get(name)) and cover.trouble:
            return cover.trouble
        if cover and cover.unconfirmed and progress.tries > 1:
            return "the cover has not confirmed its position, and is tried again"
        lost = name not in self._drive.known
        if progress.tries >= FAILED_AFTER:
            trouble = "it cannot find its position" if lost else "it keeps stopping off the pose"
            return f"{trouble}, and is tried again"
        if self._now - progress.closer_at >= (limit := OVERDUE_WHILE_LOST if lost else OVERDUE):
            return f"it has come no closer for {limit:g} s"
        return None

    def _place(self, name: str) -> str:
        position = self._drive.status[name].position
        return "at an unknown position" if position is None else f"at {position:.1f}"
