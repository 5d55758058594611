"""Telling the world what each unit does: its retained state, the log, and the latest decisions."""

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

INTERVAL, INTERVAL_WHILE_MOVING = 10.0, 1.0
DECISIONS_KEPT = 50


@dataclass
class _Told:
    """What was last published of a unit."""

    gist: object = None
    at: float = -math.inf
    alerts: Mapping[str, str] = field(default_factory=dict)


class Telemetry:
    def __init__(self, link: MqttLink, history: History) -> None:
        self.decisions: dict[str, deque[tuple[float, Decision]]] = defaultdict(
            lambda: deque(maxlen=DECISIONS_KEPT)
        )
        self._link, self._history = link, history
        self._told: dict[str, _Told] = defaultdict(_Told)

    def report(self, name: str, station: Station, now: Instant, zone: ZoneInfo) -> None:
        """Publish the state if it has changed or is due."""
        told, moving, real = self._told[name], station.moving, time.monotonic()
        gist = (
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
        if gist == told.gist and real - told.at < interval:
            return
        snapshot = station.snapshot(now)
        self._log_decision(name, station.decision, now)
        _log_alerts(name, told.alerts, snapshot.alerts)
        self._told[name] = _Told(gist, real, snapshot.alerts)
        topic, state = self._topic(name), json.dumps(snapshot.to_json(zone), allow_nan=False)
        self._link.retain(topic, state)
        self._history.note(topic, name, state)

    def forget(self, name: str) -> None:
        """The unit has left the config."""
        self._link.retain(self._topic(name), "")
        self._told.pop(name, None)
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
