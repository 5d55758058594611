"""Tell a retained message that was sent just now from an old one that a broker replays.

A broker replays what it has stored to each new subscription. A bridge subscribes anew whenever it connects,
and its own broker passes those old messages on as if they had just been published with retain.
"""

import math
from dataclasses import dataclass

BRIDGE_STATES = "$SYS/broker/connection/+/state"
"""Mosquitto publishes 1 here when a bridge connects, ahead of what it replays."""
BROKER_VERSION = "$SYS/broker/version"
"""Always retained, so receiving it shows that this client may read $SYS topics."""
REPLAYED_WITHIN = 10.0
"""For this many seconds after a bridge has connected, a retained message may be its replay."""


@dataclass(frozen=True)
class Message:
    """A received message, with the signs that it may be an old one."""

    topic: str
    payload: bytes
    retain: bool = False
    """Its sender set the retain flag. MQTT 3.1.1 shows that only on a stored message."""
    stored: bool = False
    """The broker had it before the subscription."""
    after_bridge: bool = False
    """It is the topic's first payload within REPLAYED_WITHIN of a bridge connecting."""
    repeats_after: float | None = None
    """If the topic's last retained message had the same payload, the seconds since that one."""

    def may_be_old(self, max_age: float) -> bool:
        """Whether this may be a replay.

        A repeated payload alone counts only after more than `max_age` seconds, since a live sensor often
        repeats its value.
        """
        return self.stored or self.after_bridge or (self.repeats_after or 0) > max_age


@dataclass(frozen=True)
class _Last:
    """A topic's last retained message: the hash of its payload, and when it came."""

    digest: int
    at: float


class Replays:
    """Remembers each topic's last retained message, and when a bridge last connected.

    Times are seconds on a monotonic clock.
    """

    def __init__(self) -> None:
        self._last: dict[str, _Last] = {}
        self._bridged_at = -math.inf

    def bridge_connected(self, now: float) -> None:
        self._bridged_at = now

    def forget(self, topic: str) -> None:
        """Forget the topic's last retained message, because one whose flag is hidden may have replaced it."""
        self._last.pop(topic, None)

    def note(self, topic: str, payload: bytes, *, stored: bool, now: float) -> Message:
        """Record a message that has the retain flag, and return it with the signs of a replay filled in."""
        last, digest = self._last.get(topic), hash(payload)
        repeats_after = now - last.at if last and last.digest == digest else None
        # A bridge replays one payload a topic, so a second, different one is live.
        is_second = last is not None and last.at > self._bridged_at and repeats_after is None
        after_bridge = now - self._bridged_at < REPLAYED_WITHIN and not is_second
        # Two kinds are not recorded. An empty payload clears the topic here but not beyond a bridge, and a
        # stored copy of the last message does not show that its sender is still alive.
        if payload and not (stored and repeats_after is not None):
            self._last[topic] = _Last(digest, now)
        return Message(topic, payload, True, stored, after_bridge, repeats_after)
