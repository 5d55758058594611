"""Where one part of a cover is, how well that is known, and what we have asked of it."""

import math
from dataclasses import dataclass, field

from sunslat_hardware.network.covers.device import Device, Part
from sunslat_hardware.network.covers.run import LAG, START, Ending, Run
from sunslat_hardware.network.covers.scale import Scale

NEAR = 2.0
"""Degrees, or percent of lift, from a pose within which a cover counts as there."""
QUICKEST: dict[Part, float] = {"tilt": 1.0, "lift": 5.0}
"""Seconds in which no blind makes its whole travel."""
ECHO = 0.5
"""Seconds within which any report of the goal may be an echo."""
LATE = 120.0
"""Seconds after a run for which its reports may still come."""
COPIES = 30.0
"""Seconds after a command for which a copy of its echo may still come."""


@dataclass
class Belief:
    """All values are the device's own."""

    part: Part
    scale: Scale
    value: float | None = None
    confirmed: bool = False
    """The device has reported `value` while we listened, and not as an echo."""
    assumed: bool = False
    """`value` is only an echo."""
    fresh: bool = False
    """It has been reported since the last connection."""
    stale: bool = False
    """The link has been down, and not even a retained message has come since."""
    anchor: float | None = None
    """The last value that was accounted for. A move by hand is measured from here."""
    wanted: float | None = None
    """Where we or a person last put it."""
    queued: bool = False
    """`wanted` is yet to be sent."""
    insist: bool = False
    """Send it even if the cover seems to be there."""
    run: Run | None = None
    last: Run | None = None
    ending: Ending | None = None
    """That of `last`."""
    ended_at: float = -math.inf
    delay: float = 0.0
    """Seconds for which it last kept us waiting, if that was unusually long."""
    has_arrived: bool = False
    """It has been seen to arrive, so it does more than echo."""
    _sent_at: dict[float, float] = field(default_factory=dict)
    _rests: list[tuple[float, float | None]] = field(default_factory=list)
    """The goal and the end of the last two runs that arrived."""

    @property
    def is_heard(self) -> bool:
        """Whether the device has given a value for it, if only an echo."""
        return self.value is not None or (self.run is not None and self.run.echo is not None)

    def read(self, reported: object) -> float | None:
        """A reported value as a number; None if it is malformed or out of range."""
        if isinstance(reported, bool) or not isinstance(reported, int | float | str):
            return None
        try:
            value = float(reported)
        except (ValueError, OverflowError):
            return None
        low, high = self.scale.values
        if low <= value <= high:
            return value
        # A count may overshoot an end, but only of a cover that is there or on its way.
        near = [value, self.run.goal if self.run else self.value]
        end = low if value < low else high
        return end if all(at is None or abs(at - end) <= self.scale.slack for at in near) else None

    def is_at(self, goal: float) -> bool:
        """Whether it is known to be there, or twice has got no nearer."""
        if self.value is None or self.stale or not self.confirmed:
            return False
        near = max(NEAR * self.scale.per_position, self.scale.least)
        return abs(self.value - goal) <= near or self._rests == [(goal, self.value)] * 2

    def needs(self, goal: float) -> bool:
        """Whether a command could bring it any nearer."""
        if self.run or self.value is None:
            return True
        distance = abs(goal - self.value)
        return (
            distance >= max(self.scale.step / 2, self.scale.least - 1e-6)
            and (goal, self.value) not in self._rests
        )

    def begin(self, goal: float, device: Device, now: float) -> None:
        scale = self.scale
        share = 1.0 if self.value is None else abs(goal - self.value) / scale.span
        if self.run:
            share = max(share, abs(goal - self.run.goal) / scale.span)  # It may have got that far unreported.
        if device.echoes is not None:
            echo_within = math.inf if device.echoes else 0.0
        elif share == 0 and not self.assumed:
            echo_within = 0.0
        else:
            echo_within = max(ECHO, share * min(QUICKEST[self.part], scale.seconds / 2))
        takes = self.delay + share * scale.seconds + 2 * LAG
        before = self.run or self.last
        owed = before.echoes_due if before and before.goal == goal and now - before.sent_at < COPIES else 0
        self.run = Run(
            goal,
            start=self.value,
            sent_at=now,
            takes=takes,
            echo_within=echo_within,
            # Some devices say nothing until they have arrived.
            patience=START + (self.delay if device.answers == "always" else takes),
            echoes_due=1 + owed,
            exact=scale.step / 2,
            jitter=scale.jitter,
            slack=max(scale.slack, device.tilt_slack if self.part == "tilt" else 0.0),
        )
        self._sent_at = {sent: at for sent, at in self._sent_at.items() if now - at < COPIES} | {goal: now}
        self.queued = self.insist = False

    def end(self, ending: Ending | None, now: float) -> None:
        """End the run, if there is one. Without an `ending` it is called off."""
        if not (run := self.run):
            return
        if ending and run.echo is not None:
            self.value, self.confirmed = run.echo, ending is Ending.ARRIVED
            self.assumed, self.stale = not self.confirmed, False
        elif not ending:
            self.confirmed = False
        if ending is Ending.ARRIVED:
            self.has_arrived = True
            if run.delay is not None:
                self.delay = min(run.delay, COPIES) if run.delay > START else 0.0
        self._rests = [*self._rests[-1:], (run.goal, self.value)] if ending is Ending.ARRIVED else []
        self.run, self.last, self.ending, self.ended_at, self.anchor = None, run, ending, now, self.value

    def resumes(self, value: float, now: float) -> bool:
        """Take up the last run again, if it was never seen to arrive and this may be a late report of it."""
        unseen = self.ending in (Ending.ASSUMED, Ending.UNMOVED) or (
            self.ending is Ending.ARRIVED
            and self.last is not None
            and self.last.value is None
            and not self.confirmed
        )
        if (
            not self.run
            and self.last
            and unseen
            and now - self.ended_at < LATE
            and self.last.is_on_the_way(value)
        ):
            self.run = self.last
        return self.run is not None

    def is_echo_after_stop(self, value: float, now: float) -> bool:
        """Whether this only echoes the goal of a run that has just been called off."""
        just_stopped = not self.run and not self.ending and now - self.ended_at < 2 * LAG
        return just_stopped and self.last is not None and not self.last.hear(value, now)

    def is_rounding(self, value: float, now: float) -> bool:
        """Whether this may be the last goal, as the device has rounded it."""
        recent = now - self.ended_at < LATE or not self.confirmed
        return self.last is not None and recent and abs(value - self.last.goal) <= self.scale.slack

    def is_copy(self, value: float, now: float) -> bool:
        """Whether this may be the echo of an earlier command."""
        return now - self._sent_at.get(value, -math.inf) < COPIES
