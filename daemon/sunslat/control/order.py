"""The order of a blind's moves. Slats that lie in the raised stack cannot turn.

So they turn before the blind goes up and after it has come down, and wait for as long as it stays raised.
"""

from sunslat.control.decide import Target
from sunslat.control.drive import UnitDrive
from sunslat.physics.unit import Unit

STACKED = 85.0
"""The percent of lift above which the slats count as stacked."""


def can_stack(unit: Unit) -> bool:
    lift = unit.axes.get("lift")
    return lift is not None and lift.min <= STACKED < lift.max


def is_stacked(unit: Unit, drive: UnitDrive) -> bool:
    """Whether the lift is known to be raised that far."""
    return can_stack(unit) and drive.last_known.get("lift", 0.0) > STACKED


def may_be_stacked(unit: Unit, drive: UnitDrive) -> bool:
    """As `is_stacked`, but also true while the lift's height is unknown."""
    return can_stack(unit) and drive.last_known.get("lift", 100.0) > STACKED


def in_turn(unit: Unit, drive: UnitDrive, target: Target) -> list[str]:
    """Of the axes that are on their way to `target` or due to start, those that may move now."""
    due = drive.due(target)
    busy = [name for name, status in drive.status.items() if status.moving or name in due]
    if not busy:
        return []
    if "lift" in busy and any(cover.one_motor for cover in drive.covers.values()):
        # Its lift turns the slats, so its driver takes both and sets them afterwards.
        return ["lift"] if target.get("lift", 0.0) > STACKED else busy
    turning = [] if may_be_stacked(unit, drive) else [name for name in busy if name != "lift"]
    lift = drive.known.get("lift")
    rising = lift is not None and target.get("lift", lift) > lift
    return turning if "lift" not in busy or (turning and rising) else ["lift"]
