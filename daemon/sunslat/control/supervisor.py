"""What may overrule the tracker within tracking: the room's wishes, and waiting for the clock to be set."""

from dataclasses import replace
from enum import Enum, auto

from sunslat.control.advice import Advice, Senses
from sunslat.control.decide import Wish
from sunslat.control.instant import Instant
from sunslat.control.planning.tracker import Tracker
from sunslat.control.protection import Signals
from sunslat.control.room import Room
from sunslat.physics.unit import Unit

CLOCK_GRACE = 300.0
"""Seconds after a start in which a unit waits for the clock to be set, rather than go to rest and back."""


class WishSource(Enum):
    """Whose wish the latest advice carries."""

    TRACKER = auto()
    ROOM = auto()
    CLOCK = auto()


class Supervisor:
    """It belongs to the thread that observes."""

    def __init__(self, unit: Unit, room: Room) -> None:
        self._unit, self._room = unit, room
        self._source = WishSource.TRACKER
        self._room_is_cold = False
        self._started: float | None = None

    def advise(self, tracker: Tracker, now: Instant, senses: Senses, signals: Signals) -> Advice:
        """The tracker's advice within the room's limits, with another wish if something overrules it."""
        room = self._room
        # To the tracker, being overruled is the same as an override: the unit is not where it put it.
        overruled = senses.mode == "auto" and self._source is not WishSource.TRACKER
        policy, night = room.limits(senses.policy, signals), None if now.trusted else room.night
        if overruled or policy is not senses.policy or night != senses.night:
            senses = replace(
                senses, policy=policy, mode="override" if overruled else senses.mode, night=night
            )
        advice = tracker.advise(now, senses)
        self._room_is_cold = room.is_cold(signals, self._room_is_cold)
        if wish := room.wish(self._unit, advice, senses.commanded, signals, self._room_is_cold, now):
            self._source = WishSource.ROOM
        elif wish := self._wait_for_clock(advice, senses, now):
            self._source = WishSource.CLOCK
        else:
            self._source = WishSource.TRACKER
        return replace(advice, wish=wish) if wish else advice

    def _wait_for_clock(self, advice: Advice, senses: Senses, now: Instant) -> Wish | None:
        """A Pi boots with its clock unset, and that alone must not move a unit to rest."""
        self._started = now.elapsed if self._started is None else self._started
        wish = advice.wish
        resting = wish.dark or wish.target == senses.policy.rest
        has_time = now.trusted or advice.sun is not None
        if has_time or senses.pose is None or not resting or wish.target == senses.commanded:
            return None
        cannot_see_dawn = senses.commanded == self._room.night and advice.tracking != "direct"
        if now.elapsed < self._started + CLOCK_GRACE or cannot_see_dawn:
            return Wish(senses.commanded, "Holding still until the clock is set")
        return None
