"""A networked cover has other masters too: the wall switch, and other apps. Their moves become overrides."""

from dataclasses import replace

from sunslat.control.commands import DEFAULT_DURATION
from sunslat.control.decide import Override, State
from sunslat.control.drive import UnitDrive
from sunslat.control.instant import Instant

REASON = "Moved by the wall switch or another app"


class HandWatch:
    """Its overrides name no pose, so the cover is left wherever the person's move ends."""

    def __init__(self, drive: UnitDrive) -> None:
        self._drive = drive
        self._counts = self._count()

    def watch(self, state: State, now: Instant, *, stowing: bool) -> State:
        """The state after what the cover has reported since the last call."""
        if not (drive := self._drive).covers:
            return state
        (moves, rechecks), self._counts = self._counts, self._count()
        moved, override = self._counts[0] != moves, state.override
        if stowing and not state.locked:
            # As a command would be, the move is refused. An earlier one is restored after the stow.
            if override and not override.target and drive.commanded:
                return replace(state, override=replace(override, target=drive.commanded))
            return state
        if moved and not state.locked:
            override = Override({}, now.elapsed + DEFAULT_DURATION, REASON)
        if moved or (override and not override.target):
            drive.adopt_covers()
        elif self._counts[1] != rechecks:
            drive.find_covers()
        return state if override is state.override else replace(state, override=override)

    def after_stop(self, state: State) -> State:
        """A cover reports late, so a stop holds it where it comes to rest, and not where it was last seen."""
        if not (state.override and self._drive.covers):
            return state
        return replace(state, override=replace(state.override, target={}))

    def _count(self) -> tuple[int, int]:
        return max(((each.hand_moves, each.rechecks) for each in self._drive.covers.values()), default=(0, 0))
