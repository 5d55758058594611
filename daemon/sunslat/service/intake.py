"""Parse and rate-limit commands."""

import time
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass

from sunslat.control.commands import Command, CommandId, Refusal, parse, read_id
from sunslat.control.station import Station

MAX_PER_SECOND = 20
"""The most commands that one unit accepts in a second. `stop` and `lock` are exempt."""


@dataclass(frozen=True)
class Result:
    """The answer to a command. `ok` means that it was accepted, not that its move has ended."""

    id: CommandId
    ok: bool
    error: str | None = None


class Intake:
    def __init__(self) -> None:
        self._arrivals: dict[str, deque[float]] = {}

    def admit(self, stations: Mapping[str, Station], name: str, payload: bytes) -> Command:
        """Parse a command for the unit `name`. Raises Refusal for no such unit, a bad payload or a flood."""
        if name not in stations:
            raise Refusal(f"this gateway has no unit {name[:64]!r}", read_id(payload))
        command = parse(payload, stations[name].unit.axes)
        if command.kind in ("stop", "lock"):
            return command
        now = time.monotonic()
        arrivals = self._arrivals.setdefault(name, deque(maxlen=MAX_PER_SECOND))
        if len(arrivals) == MAX_PER_SECOND and now - arrivals[0] < 1:
            raise Refusal(f"too many commands: a unit takes {MAX_PER_SECOND} a second", command.id)
        arrivals.append(now)
        return command
