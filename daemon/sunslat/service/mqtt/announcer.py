"""Publish each unit's `info` and Home Assistant discovery, and remove units and entities that are gone."""

import json
import re
from dataclasses import asdict

from sunslat.service.gateway import Gateway
from sunslat.service.mqtt.client import json_object
from sunslat.service.mqtt.homeassistant import PLATFORMS, device, device_id, discovery_topic, removing
from sunslat.service.mqtt.link import Payload
from sunslat.tracking.strategies import REGISTRY


class Announcer:
    """Announces the units on each new config, and when Home Assistant starts.

    Each unit's retained `info` names its discovery topic and its entities. So the broker remembers what must
    be cleared, even across a restart.
    """

    def __init__(self, gateway: Gateway) -> None:
        self._gateway, self._link = gateway, gateway.link
        self._name = gateway.config.mqtt.gateway
        self._discovery: dict[str, str | None] = {}
        """Each configured unit's discovery topic; None while discovery is switched off."""
        self._entities: dict[str, set[str]] = {}
        """By unit, the components that Home Assistant may know: those that it has, and those that it had."""
        self._removals: dict[str, tuple[str, str]] = {}
        """By discovery topic, a payload that removes components, and the plain one that is to follow it."""
        self._birth_topic: str | None = None
        """Where Home Assistant publishes `online` when it starts."""
        self._link.subscribe(f"{self._link.base}/+/info", self._on_info)
        self._link.on_delivered.append(self._on_delivered)
        gateway.on_config.append(self._announce)

    def _announce(self) -> None:
        config, before = self._gateway.config, self._discovery
        table = config.homeassistant
        self._removals.clear()
        self._discovery = {
            name: discovery_topic(table, self._name, name) if table.discovery else None
            for name in config.units
        }
        for name, topic in before.items():
            self._clear_obsolete(name, topic)
        self._entities = {name: keys for name, keys in self._entities.items() if self._discovery.get(name)}
        for name in config.units:
            self._announce_unit(name)

        if self._birth_topic:
            self._link.unsubscribe(self._birth_topic, self._on_birth)
        self._birth_topic = f"{table.prefix}/status" if table.discovery else None
        if self._birth_topic:
            self._link.subscribe(self._birth_topic, self._on_birth)

    def _announce_unit(self, name: str) -> None:
        station, given = self._gateway.stations[name], self._gateway.config.units[name]
        topic = self._discovery[name]
        payload = device(
            self._name,
            name,
            station.unit,
            has_pv=station.snapshot(self._gateway.clock()).has_pv,
            cover_range=given.cover_range,
            has_twin=bool(given.networked),
            has_saving=bool(REGISTRY[given.strategy].improves_on),
        )
        info = {
            "axes": {key: asdict(axis) for key, axis in station.unit.axes.items()},
            "groups": sorted({"all", *given.groups}),
            "discovery": topic,
            "entities": list(payload["components"]) if topic else [],
        }
        self._link.retain(f"{self._link.base}/{name}/info", json.dumps(info))
        if not topic:
            return
        known, text = self._entities.setdefault(name, set()), json.dumps(payload)
        known.update(payload["components"])
        if lost := known - payload["components"].keys():
            plain, text = text, json.dumps(removing(payload, lost))
            self._removals[topic] = (text, plain)
        self._link.retain(topic, text)

    def _on_delivered(self, topic: str, payload: Payload) -> None:
        if topic in self._removals and self._removals[topic][0] == payload:
            self._link.retain(topic, self._removals.pop(topic)[1])

    def _on_birth(self, topic: str, payload: bytes, retained: bool) -> None:
        # A retained `online` arrives on connecting, when the link publishes everything anyway.
        if payload == b"online" and not retained:
            self._announce()

    def _on_info(self, topic: str, payload: bytes, retained: bool) -> None:
        """Clean up after an earlier run, whose retained `info` the broker has kept."""
        if retained and payload:
            name, info = topic.split("/")[2], json_object(payload)
            named = str(info.get("discovery"))
            # Whatever the message claims, only a topic of this unit's own is ever cleared.
            own = re.fullmatch(rf"[^+#]{{1,700}}/{device_id(self._name, name)}/config", named)
            self._clear_obsolete(name, named if own and named.isprintable() else None)
            if name in self._entities and named == self._discovery[name]:
                # An earlier release did not list its entities, and may have announced any.
                listed = info.get("entities")
                had = {key for key in PLATFORMS if not isinstance(listed, list) or key in listed}
                if had - self._entities[name]:
                    self._entities[name] |= had
                    self._announce_unit(name)

    def _clear_obsolete(self, name: str, old_discovery: str | None) -> None:
        """Clear a discovery topic that is no longer used, and the `state` and `info` of a removed unit."""
        if old_discovery and old_discovery != self._discovery.get(name):
            self._link.retain(old_discovery, b"")
        if name not in self._discovery:
            # `info` goes last, so that a clean-up that is cut short starts again at the next connection.
            for subtopic in ("state", "info"):
                self._link.retain(f"{self._link.base}/{name}/{subtopic}", b"")
