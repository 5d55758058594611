"""From a decision to the motors: a stow, homing, or an ordinary move in a blind's order."""

from dataclasses import replace

from sunslat.control.advice import Advice
from sunslat.control.decide import Decision, Target
from sunslat.control.drive import UnitDrive
from sunslat.control.homing import Homing, HomingPhase
from sunslat.control.order import in_turn, is_stacked, may_be_stacked
from sunslat.control.protection import HazardGuard
from sunslat.control.stow import Stow
from sunslat.physics.unit import Unit

STOW_PRIORITY = {"wind": 2, "rain": 1}
"""Where the supply cannot run all motors at once, wind goes ahead of rain, and both ahead of other moves."""


class Mover:
    """Halting is done at once. A move waits until `move` is called, so the caller can first record it."""

    def __init__(self, unit: Unit, drive: UnitDrive) -> None:
        self.homing = Homing(unit, drive)
        self.stow: Stow | None = None
        """Present while protection asks for a pose, also if a lock or a fault keeps the unit from it."""
        self._unit, self._drive = unit, drive
        self._target: Target | None = None
        self._arrived = self._tracking = False

    @property
    def stowed(self) -> bool | None:
        """None without a stow. Otherwise true once a decision has seen it arrive, for as long as it stays."""
        return self._arrived and not self.stow.missing if self.stow else None

    @property
    def is_homing(self) -> bool:
        """Whether an axis is homing, because that came due or because it has lost its position."""
        return self.homing.phase is HomingPhase.HOMING or self._drive.is_finding_position

    def protect(self, guard: HazardGuard | None, now: float) -> None:
        """Begin, keep or end a stow. `guard` is the one that decides, if any has tripped."""
        if guard is None or guard.pose is None:
            self.stow = None
            return
        priority = STOW_PRIORITY.get(guard.hazard, 1)
        if not self.stow or (self.stow.pose, self.stow.priority) != (guard.pose, priority):
            self.stow = Stow(self._unit, self._drive, guard.pose, priority, now)
        self._arrived = not self.stow.missing

    def follow(self, decision: Decision, advice: Advice, now: float, *, quiet: bool) -> None:
        """Take on a decision, and halt each axis that may not move under it. `quiet` holds homing back."""
        drive, target = self._drive, decision.target
        if target is None and (drive.moving or self._target is not None):
            drive.halt()
        self._target = target
        tracking = self._tracking = decision.mode == "auto" and target is not None
        self.homing.watch(now, advice, tracking=tracking, free=not quiet and not self._in_turn())
        if self.stow:
            self.stow.watch(now, driving=target is not None)
            allowed = list(self.stow.pose)
        else:
            allowed = list(drive.status) if self.homing.phase is HomingPhase.HOMING else self._in_turn()
        if early := [name for name, status in drive.status.items() if status.moving and name not in allowed]:
            drive.halt(early)

    def due(self) -> list[str]:
        """The axes to set moving now."""
        if self.stow:
            return self.stow.due()
        if self.homing.due() or self.homing.phase is HomingPhase.HOMING:
            return self.homing.due()
        if self._tracking and any(cover.by_hand for cover in self._drive.covers.values()):
            return []
        return [name for name in self._drive.due(self._target) if name in self._in_turn()]

    def move(self, axes: list[str], advice: Advice) -> None:
        if self.homing.due():
            self.homing.start(axes)
            return
        self.homing.note_move(axes, advice)
        if self.stow:
            self.stow.send(axes)
        else:
            self._drive.send(self._target or {}, axes)

    def explain(self, decision: Decision) -> Decision:
        """The decision, with what the motors are really doing about it."""
        if decision.target is None:
            return decision
        if self.stow:
            return replace(decision, target=self.stow.target)
        if self.homing.phase is HomingPhase.HOMING:
            return replace(decision, reason="Homing, to find the true position")
        unit, drive = self._unit, self._drive
        if may_be_stacked(unit, drive) and drive.due(decision.target) and not self._in_turn():
            when = (
                "the blind comes down" if is_stacked(unit, drive) else "a move of the lift finds its height"
            )
            return replace(decision, reason=f"{decision.reason}; the slats turn once {when}")
        return decision

    def _in_turn(self) -> list[str]:
        return in_turn(self._unit, self._drive, self._target or {})
