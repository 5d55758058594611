"""Publish each unit's `info` and Home Assistant discovery, and clear the topics of units that are gone."""

import json
import re
from dataclasses import asdict

from sunslat.service.gateway import Gateway
from sunslat.service.mqtt.client import json_object
from sunslat.service.mqtt.homeassistant import device, device_id, discovery_topic
from sunslat.tracking.strategies import REGISTRY


class Announcer:
    """Announces the units on each new config, and when Home Assistant starts.

    Each unit's retained `info` names its discovery topic. So the broker remembers what must be cleared, even
    across a restart.
    """

    def __init__(self, gateway: Gateway) -> None:
        self._gateway, self._link = gateway, gateway.link
        self._name = gateway.config.mqtt.gateway
        self._discovery: dict[str, str | None] = {}
        """Each configured unit's discovery topic; None while discovery is switched off."""
        self._birth_topic: str | None = None
        """Where Home Assistant publishes `online` when it starts."""
        self._link.subscribe(f"{self._link.base}/+/info", self._on_info)
        gateway.on_config.append(self._announce)

    def _announce(self) -> None:
        config, before = self._gateway.config, self._discovery
        table = config.homeassistant
        self._discovery = {
            name: discovery_topic(table, self._name, name) if table.discovery else None
            for name in config.units
        }
        for name, topic in before.items():
            self._clear_obsolete(name, topic)
        for name, snapshot in self._gateway.snapshots().items():
            unit, topic = self._gateway.stations[name].unit, self._discovery[name]
            info = {
                "axes": {key: asdict(axis) for key, axis in unit.axes.items()},
                "groups": sorted({"all", *config.units[name].groups}),
                "discovery": topic,
            }
            self._link.retain(f"{self._link.base}/{name}/info", json.dumps(info))
            if topic:
                given = config.units[name]
                payload = device(
                    self._name,
                    name,
                    unit,
                    has_pv=snapshot.has_pv,
                    cover_range=given.cover_range,
                    has_twin=bool(given.networked),
                    has_saving=bool(REGISTRY[given.strategy].improves_on),
                )
                self._link.retain(topic, json.dumps(payload))

        if self._birth_topic:
            self._link.unsubscribe(self._birth_topic, self._on_birth)
        self._birth_topic = f"{table.prefix}/status" if table.discovery else None
        if self._birth_topic:
            self._link.subscribe(self._birth_topic, self._on_birth)

    def _on_birth(self, topic: str, payload: bytes, retained: bool) -> None:
        # A retained `online` arrives on connecting, when the link publishes everything anyway.
        if payload == b"online" and not retained:
            self._announce()

    def _on_info(self, topic: str, payload: bytes, retained: bool) -> None:
        """Clean up after an earlier run, whose retained `info` the broker has kept."""
        if retained and payload:
            name, named = topic.split("/")[2], str(json_object(payload).get("discovery"))
            # Whatever the message claims, only a topic of this unit's own is ever cleared.
            own = re.fullmatch(rf"[^+#]{{1,700}}/{device_id(self._name, name)}/config", named)
            self._clear_obsolete(name, named if own and named.isprintable() else None)

    def _clear_obsolete(self, name: str, old_discovery: str | None) -> None:
        """Clear a discovery topic that is no longer used, and the `state` and `info` of a removed unit."""
        if old_discovery and old_discovery != self._discovery.get(name):
            self._link.retain(old_discovery, b"")
        if name not in self._discovery:
            # `info` goes last, so that a clean-up that is cut short starts again at the next connection.
            for subtopic in ("state", "info"):
                self._link.retain(f"{self._link.base}/{name}/{subtopic}", b"")
