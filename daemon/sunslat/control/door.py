"""A door or window contact that forbids lowering the blind, so that nobody is locked out."""

from dataclasses import dataclass, replace

from sunslat.control.commands import Command, Refusal
from sunslat.control.decide import Decision, Target
from sunslat.control.drive import UnitDrive
from sunslat.control.protection import Signal, Signals


@dataclass(frozen=True)
class Door:
    """Its input reads 0 while it is closed."""

    input: str
    top: float = 100.0
    """The lift's highest position."""
    rises_while_lost: bool = False
    """Sent to the top from an unknown height, the lift goes straight there, and does not home below first."""
    stows_while_lost: bool = False
    """The same, for a stow."""

    def objection(self, signal: Signal) -> str | None:
        """Why the blind may not be lowered. Only a door that is known to be closed allows it."""
        if signal.value is None:
            state = "has not reported yet" if signal.awaited else "is silent"
            return f"the contact {self.input} {state}"
        return f"the contact {self.input} is open" if signal.value else None


class DoorWatch:
    """Keeps a drive from lowering. It only withholds moves, so each goes on once the door has closed."""

    def __init__(self, door: Door | None, drive: UnitDrive) -> None:
        self._door, self._drive = door, drive
        self._objection: str | None = None
        self._stowing = False

    def watch(self, signals: Signals, *, stowing: bool) -> None:
        """Take the door's state, and halt a lowering that is under way when it opens."""
        if not self._door or self._door.input not in signals:
            return
        drive, was_closed = self._drive, not self._objection
        self._objection, self._stowing = self._door.objection(signals[self._door.input]), stowing
        if self._objection and (cover := drive.covers.get("lift")) and cover.untracked:
            drive.halt(["lift"], by_command=True)  # If it was rising, it is sent again.
        if not (was_closed and self._objection and drive.status["lift"].moving):
            return
        # A lift that moves while it is displaced is homing.
        if "lift" in drive.displaced or self._withheld(drive.commanded):
            drive.halt(["lift"])

    def check(self, command: Command) -> None:
        """Raise Refusal for a command that would lower the blind."""
        if cause := self._withheld(command.pose):
            raise Refusal(f"The blind is not lowered, because {cause}", command.id)

    def explain(self, decision: Decision) -> Decision:
        if cause := self._withheld(decision.target or {}):
            return replace(decision, reason=f"{decision.reason}; not lowered, because {cause}")
        return decision

    def _withheld(self, target: Target) -> str | None:
        if not self._objection or "lift" not in target or self._drive.is_at("lift", target["lift"]):
            return None
        return self.bar("lift", target["lift"])

    def bar(self, axis: str, position: float | None) -> str | None:
        """Why `axis` may not be sent to `position`, or without one, homed."""
        door, drive = self._door, self._drive
        if not door or not self._objection or axis != "lift":
            return None
        if position is None:
            return self._objection
        status = drive.status["lift"]
        if status.position is None:
            rises = door.stows_while_lost if self._stowing else door.rises_while_lost
            unknown = f"{self._objection}, and the blind's height is unknown"
            return None if rises and position >= door.top else unknown
        # A rising lift may be higher than its last report.
        height = max(status.position, drive.commanded.get("lift", 0.0)) if status.moving else status.position
        return self._objection if position < height else None
