"""What may overrule the tracker within tracking: the room's wishes and energy, and an unset clock."""

import math
from collections.abc import Sequence
from dataclasses import replace
from enum import Enum, auto
from typing import TYPE_CHECKING

from sunslat.control.advice import Advice, Senses
from sunslat.control.decide import Wish
from sunslat.control.instant import Instant
from sunslat.control.planning.ephemeris import within_steps
from sunslat.control.planning.tracker import Tracker
from sunslat.control.protection import Signal, Signals
from sunslat.control.room import Room
from sunslat.physics.room.model import RoomModel
from sunslat.physics.unit import Unit
from sunslat.tracking.strategies import strategy_of, usual_policy
from sunslat_hardware.protocols import SunSensor

if TYPE_CHECKING:
    from sunslat.control.planning.whole_room import RoomPlanner

CLOCK_GRACE = 300.0
"""Seconds after a start in which a unit waits for the clock to be set, rather than go to rest and back."""
EMPTY_AFTER = 900.0
"""Seconds for which `whole-room` still counts a room as occupied. Sensors miss people who sit still."""


class WishSource(Enum):
    """Whose wish the latest advice carries."""

    TRACKER = auto()
    ROOM = auto()
    CLOCK = auto()


class Supervisor:
    """It belongs to the thread that observes."""

    def __init__(self, unit: Unit, room: Room, sensor: SunSensor | None = None) -> None:
        self.others: Sequence[Supervisor] = ()
        """Those of the room's other windows."""
        self._unit, self._room, self._sensor = unit, room, sensor
        self._planner: RoomPlanner | None = None
        self._source = WishSource.TRACKER
        self._room_is_cold, self._occupied_at = False, -math.inf
        self._started: float | None = None

    def advise(self, tracker: Tracker, now: Instant, senses: Senses, signals: Signals) -> Advice:
        """The tracker's advice within the room's limits, with another wish if something overrules it."""
        room, improves = self._room, bool(strategy_of(senses.policy).improves_on)
        signals = self._with_lingering_occupancy(signals, now) if improves else signals
        # To the tracker, being overruled is the same as an override: the unit is not where it put it.
        overruled = senses.mode == "auto" and self._source is not WishSource.TRACKER
        limited, night = room.limits(senses.policy, signals), None if now.trusted else room.night
        policy, tracked = usual_policy(limited), senses
        if overruled or policy is not senses.policy or night != senses.night:
            tracked = replace(
                senses, policy=policy, mode="override" if overruled else senses.mode, night=night
            )
        advice = tracker.advise(now, tracked)
        self._room_is_cold = room.is_cold(signals, self._room_is_cold)
        if wish := room.wish(self._unit, advice, senses.commanded, signals, self._room_is_cold, now):
            self._source = WishSource.ROOM
        elif wish := self._wait_for_clock(advice, tracked, now):
            self._source = WishSource.CLOCK
        else:
            self._source = WishSource.TRACKER
        if (improves or limited.room) and (planner := self._room_planner(limited.room)):
            others = [each._planner.share for each in self.others if each._planner]
            steers = improves and senses.mode == "auto" and not wish and not tracker.probing
            if better := planner.wish(now, senses, advice, room.measured(signals), others, steers=steers):
                wish = better
                self._source = WishSource.TRACKER if wish.target == advice.wish.target else WishSource.ROOM
            advice = replace(advice, room=planner.report)
        return replace(advice, wish=within_steps(wish, self._unit, senses)) if wish else advice

    def _with_lingering_occupancy(self, signals: Signals, now: Instant) -> Signals:
        if not (name := self._room.occupancy) or name not in signals:
            return signals
        if signals[name].value:
            self._occupied_at = now.elapsed
        return {**signals, name: Signal(1)} if now.elapsed - self._occupied_at < EMPTY_AFTER else signals

    def _room_planner(self, model: RoomModel | None) -> "RoomPlanner | None":
        if self._planner is None and self._unit.has_wall and self._room.site:
            # Imported here, so that a daemon whose units have no room does not load its physics.
            from sunslat.control.planning.whole_room import RoomPlanner

            on_slats = self._sensor is not None and self._sensor.mount == "element"
            self._planner = RoomPlanner(self._room.site, self._unit, model or RoomModel(), on_slats=on_slats)
        return self._planner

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
