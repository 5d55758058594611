"""One command to one part of a cover, and what the reports since then show of it."""

import math
from dataclasses import dataclass
from enum import Enum, auto

LAG = 2.0
"""Seconds that a command and its report may spend on their way."""
START = 8.0
"""Seconds in which a device must show that it has taken a command."""
SETTLE = 3.0
"""Seconds after which a device that says it has stopped will not go on. It may rest to reverse."""
QUIET = 8.0
"""Seconds without a change after which a device that tells nothing of its motor counts as at rest."""
REPEAT = 1.0
"""Seconds within which a second echo is only a copy of the first."""


class Ending(Enum):
    ARRIVED = auto()
    """At the goal, or as near as it gets."""
    ASSUMED = auto()
    """It has only echoed the goal, and has had the time to get there."""
    UNMOVED = auto()
    DIVERTED = auto()
    """It has moved, and come to rest somewhere else."""


@dataclass
class Run:
    """All values are the device's own, and all times are seconds on one clock."""

    goal: float
    start: float | None
    sent_at: float
    takes: float
    """The longest that the way may take."""
    echo_within: float
    """A leap to the goal in less than this is only an echo."""
    patience: float
    """How long it may show no sign of moving."""
    exact: float
    jitter: float
    slack: float
    """The distances that count as none, as no move, and as near enough."""
    echoes_due: int = 1
    """More if earlier commands to the same goal have yet to be echoed."""
    value: float | None = None
    """The latest that was reported, other than an echo."""
    echo: float | None = None
    """What an echo claims, until a report bears it out or contradicts it."""
    ran: bool = False
    """The device has said that its motor runs."""
    nearest: float = math.inf
    reports: int = 0
    """How many have come, echoes too."""
    delay: float | None = None
    """Seconds from the command to the first change, or to a late word of arrival."""
    _echo_at: float | None = None
    _repeated: bool = False
    _changed_at: float | None = None
    _longest_gap: float = 0.0

    @property
    def has_started(self) -> bool:
        return self.ran or self._changed_at is not None

    def hear(self, value: float, now: float) -> bool:
        """Take a fresh report. False if it is only an echo, and so says nothing of where the cover is."""
        miss = abs(value - self.goal)
        claims = miss <= self.exact or (miss <= self.slack and value != self.start)
        is_echo = claims and (self.echo is not None or self._may_echo(now))
        self.reports += 1
        if is_echo:
            self._hear_echo(value, now)
            return False
        if self.start is None:
            self.start = value
        if value != (self.start if self.value is None else self.value):
            self._longest_gap = max(
                self._longest_gap, min(now - (self._changed_at or self.sent_at), self.takes)
            )
            self._changed_at, self.delay = now, self.delay or now - self.sent_at
        # At first it may still be running the other way, on an earlier command.
        self.nearest = miss if now - self.sent_at < START else min(self.nearest, miss)
        self.value, self.echo = value, None
        return True

    def _hear_echo(self, value: float, now: float) -> None:
        self.echo = value
        if self.echoes_due or self._echo_at is None:
            self.echoes_due, self._echo_at = max(self.echoes_due - 1, 0), now
        elif now - self._echo_at >= REPEAT and not self._repeated:
            self._repeated = True
            if now > self.sent_at + self.takes:
                self.delay = self.delay or now - self.sent_at

    def _may_echo(self, now: float) -> bool:
        if now - self.sent_at >= self.echo_within or self._is_seen_halfway():
            return False
        # A report that was already on its way may come before the echo.
        due = self._echo_at is None and (self._changed_at is None or self.echo_within == math.inf)
        return due or now - self.sent_at < START

    def _is_seen_halfway(self) -> bool:
        """One report is not enough, as it may only correct a wrong `start`."""
        if self.value is None or self.start is None or self.reports < 2 or not self.has_started:
            return False
        return abs(self.goal - self.value) < abs(self.goal - self.start) / 2 + self.jitter

    def ending(self, now: float, stopped_at: float) -> Ending | None:
        """None while it is too early to say. Ask only while the device does not say that it is moving."""
        if self.echo is not None and self._echo_at is not None:
            if self.ran:
                return Ending.ARRIVED
            borne_out = self._repeated and self.has_started
            if now < self._echo_at + SETTLE or (now < self.sent_at + self.takes and not borne_out):
                return None
            return Ending.ARRIVED if self._repeated else Ending.ASSUMED
        if self.value is not None and abs(self.value - self.goal) <= self.exact:
            return Ending.ARRIVED
        if self.ran:
            decides_at = max(stopped_at, self._changed_at or self.sent_at) + SETTLE
        elif self._changed_at is not None:
            decides_at = self._changed_at + max(QUIET, 2 * self._longest_gap)
        else:
            decides_at = self.sent_at + self.patience
        if now < decides_at:
            return None
        at = self.start if self.value is None else self.value
        if at is None or self.start is None:
            return Ending.UNMOVED
        if abs(at - self.goal) <= self.slack:
            return Ending.ARRIVED
        return Ending.UNMOVED if abs(at - self.start) <= self.jitter else Ending.DIVERTED

    def has_turned_back(self) -> bool:
        return self.value is not None and abs(self.value - self.goal) > self.nearest + self.slack

    def is_on_the_way(self, value: float) -> bool:
        ends = (self.goal, self.goal if self.start is None else self.start)
        return self.start is None or min(ends) - self.slack <= value <= max(ends) + self.slack
