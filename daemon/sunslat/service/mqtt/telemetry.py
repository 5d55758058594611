"""Report what each unit does: publish its retained state, log it, and keep its latest decisions."""

import json
import logging
import math
import time
from collections import defaultdict, deque
from collections.abc import Mapping
from dataclasses import dataclass, field
from zoneinfo import ZoneInfo

from sunslat.control.decide import Decision
from sunslat.control.instant import Instant
from sunslat.control.station import Station
from sunslat.service.mqtt.history import History
from sunslat.service.mqtt.link import MqttLink

log = logging.getLogger(__name__)

INTERVAL = 10.0
"""The longest time between two of a unit's states, in real seconds."""
INTERVAL_WHILE_MOVING = 1.0
DECISIONS_KEPT = 50
"""The number of each unit's latest decisions that are kept for the status page."""


@dataclass
class _Published:
    """What was last published of a unit."""

    change_key: object = None
    """The parts of the state in which a change is published at once."""
    at: float = -math.inf
    alerts: Mapping[str, str] = field(default_factory=dict)


class Telemetry:
    def __init__(self, link: MqttLink, history: History) -> None:
        self.decisions: dict[str, deque[tuple[float, Decision]]] = defaultdict(
            lambda: deque(maxlen=DECISIONS_KEPT)
        )
        """Each unit's latest decisions with their Unix times, oldest first."""
        self._link, self._history = link, history
        self._published: dict[str, _Published] = defaultdict(_Published)

    def report(self, name: str, station: Station, now: Instant, zone: ZoneInfo) -> None:
        """Publish the state if it has changed or is due."""
        last, moving, real = self._published[name], station.moving, time.monotonic()
        change_key = (
            station.decision,
            station.mover.stowed,
            station.state.override,
            station.policy.strategy,
            station.advice.sightings,
            moving,
            set(station.alerts),
        )
        # Called about once a second, so the state is sent at the last call before it is overdue.
        interval = INTERVAL_WHILE_MOVING if moving else INTERVAL - 1
        if change_key == last.change_key and real - last.at < interval:
            return
        snapshot = station.snapshot(now)
        self._log_decision(name, station.decision, now)
        _log_alerts(name, last.alerts, snapshot.alerts)
        self._published[name] = _Published(change_key, real, snapshot.alerts)
        topic, state = self._topic(name), json.dumps(snapshot.to_json(zone), allow_nan=False)
        self._link.retain(topic, state)
        self._history.note(topic, name, state)

    def forget(self, name: str) -> None:
        """Clear the retained state and the decisions of a unit that has left the config."""
        self._link.retain(self._topic(name), "")
        self._published.pop(name, None)
        self.decisions.pop(name, None)

    def _topic(self, name: str) -> str:
        return f"{self._link.base}/{name}/state"

    def _log_decision(self, name: str, decision: Decision, now: Instant) -> None:
        latest = self.decisions[name]
        if latest and latest[-1][1] == decision:
            return
        latest.append((now.wall, decision))
        target = (
            " ".join(f"{axis}={angle:.1f}" for axis, angle in (decision.target or {}).items())
            or "holding still"
        )
        level = logging.ERROR if decision.mode == "fault" else logging.INFO
        log.log(level, "%s: %s, %s: %s", name, decision.mode, target, decision.reason)


def _log_alerts(name: str, before: Mapping[str, str], after: Mapping[str, str]) -> None:
    for kind in sorted(after.keys() - before.keys()):
        log.warning("%s: %s: %s", name, kind, after[kind])
    for kind in sorted(before.keys() - after.keys()):
        log.info("%s: %s: cleared", name, kind)
