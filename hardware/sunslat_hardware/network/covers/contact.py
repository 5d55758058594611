"""Whether a device can be reached, and when to ask it where it is."""

import math

from sunslat_hardware.network.covers.device import Device

GREETING = 2.0
"""Seconds after a connection in which a device says where it is. Ordinary moves wait for that."""
FIRST_WORD = 8.0
"""Seconds after a start or a connection from which silence is a trouble."""
ASK_EVERY = 30.0
ASK_AGAIN = 5.0
"""Seconds between questions to a device at rest, and after one that it has not answered."""
SILENT_AFTER = 12.0
"""Seconds without an answer after which a device that always answers counts as gone."""


class Contact:
    def __init__(self, device: Device, now: float) -> None:
        self.problem: str | None = device.problem()
        """Why no command would get to the device."""
        self.since = now
        """When it last came up, or else when we began."""
        self.silent = False
        """It seems connected, but has stopped answering."""
        self._device, self._ever_up = device, self.problem is None
        self._asked_at = -math.inf
        self._unanswered: list[float] = []

    def is_overdue(self, now: float) -> bool:
        """Whether it has had the time to connect and to report."""
        return now >= self.since + FIRST_WORD or (self._ever_up and self.problem is not None)

    def check(self, now: float, *, back: bool = False) -> bool:
        """Look at the link. True if it has gone or come, so that what we knew may be out of date."""
        before, self.problem = self.problem, self._device.problem()
        if self.problem is None and (back or before is not None):
            self.since, self._ever_up = now, True
            self._asked_at, self._unanswered, self.silent = -math.inf, [], False
            return True
        if not self.silent and len(self._unanswered) > 2 and now - self._unanswered[0] >= SILENT_AFTER:
            self.silent = True
            return True
        return before is None and self.problem is not None

    def heard(self) -> None:
        self._unanswered = []

    def ask_if_due(self, now: float, *, moving: bool, known: bool) -> None:
        device = self._device
        if self.problem or device.answers == "never":
            return
        if moving and device.ask_while_moving:
            pause = device.ask_while_moving
        elif device.answers == "always":
            pause = ASK_AGAIN if self._unanswered and not self.silent else ASK_EVERY
        else:
            # It may run on a battery, so the pauses double.
            pause = math.inf if known else min(max(GREETING, self._asked_at - self.since), 10 * ASK_EVERY)
        if self._asked_at == -math.inf or now - self._asked_at >= pause:
            self._asked_at = now
            if device.answers == "always" and not self.silent:
                self._unanswered.append(now)
            device.ask()

    def commanded(self, now: float) -> None:
        """Leave the device a moment to act before the next question."""
        if self._device.ask_while_moving:
            self._asked_at = now
