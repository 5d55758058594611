"""Telling a retained message that was sent just now from an old one that a broker replays.

A broker replays what it has stored to each new subscription. A bridge subscribes anew whenever it connects,
and its own broker passes those old messages on as if they had just been published with retain.
"""

import math
from dataclasses import dataclass

BRIDGE_STATES = "$SYS/broker/connection/+/state"
"""Mosquitto publishes 1 here when a bridge connects, ahead of what it replays."""
BROKER_VERSION = "$SYS/broker/version"
"""Always retained, so it shows whether a client may read such topics."""
REPLAYED_WITHIN = 10.0
"""Seconds after a bridge has connected."""


@dataclass(frozen=True)
class Message:
    topic: str
    payload: bytes
    retain: bool = False
    """Its sender set the retain flag. MQTT 3.1.1 shows that only on a stored message."""
    stored: bool = False
    """The broker had it before the subscription."""
    after_bridge: bool = False
    """It came where a bridge's replay would."""
    repeats_after: float | None = None
    """If the topic's last retained message had the same payload, the seconds since that one."""

    def may_be_old(self, max_age: float) -> bool:
        """A sensor that repeats its value is believed, unless it had been silent for `max_age`."""
        return self.stored or self.after_bridge or (self.repeats_after or 0) > max_age


@dataclass(frozen=True)
class _Last:
    digest: int
    at: float


class Replays:
    """Times are seconds on a monotonic clock."""

    def __init__(self) -> None:
        self._last: dict[str, _Last] = {}
        self._bridged_at = -math.inf

    def bridge_connected(self, now: float) -> None:
        self._bridged_at = now

    def forget(self, topic: str) -> None:
        """For a message that may have been retained, where the broker hides that."""
        self._last.pop(topic, None)

    def note(self, topic: str, payload: bytes, *, stored: bool, now: float) -> Message:
        """Take in a message that has the retain flag."""
        last, digest = self._last.get(topic), hash(payload)
        repeats_after = now - last.at if last and last.digest == digest else None
        # A bridge replays one payload a topic, so a second one is news.
        is_second = last is not None and last.at > self._bridged_at and repeats_after is None
        after_bridge = now - self._bridged_at < REPLAYED_WITHIN and not is_second
        # Clearing a topic here does not clear it beyond a bridge, and a stored copy is no sign of life.
        if payload and not (stored and repeats_after is not None):
            self._last[topic] = _Last(digest, now)
        return Message(topic, payload, True, stored, after_bridge, repeats_after)
