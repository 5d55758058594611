"""A broker and a Home Assistant in memory, for networked devices in virtual time."""

from collections import defaultdict
from dataclasses import replace

from sunslat_hardware.network.links import EntityState, Links, Report


class MemoryBroker:
    """Delivers at once, to exact topics. Set `problem` to cut sunslat off."""

    def __init__(self):
        self.problem = None
        self.published = []
        self.devices = defaultdict(list)
        """By topic, the functions that get the payloads which sunslat publishes."""
        self._listeners, self._retained = defaultdict(list), {}

    def publish(self, topic, payload):
        if not self.problem:
            self.published.append((topic, payload))
            for device in self.devices[topic]:
                device(payload)

    def listen(self, topic, listener):
        self._listeners[topic].append(listener)
        if topic in self._retained and not self.problem:
            listener(Report(topic, self._retained[topic], old=True))

    def say(self, topic, payload, *, retain=False):
        """Publish as a device."""
        payload = payload.encode() if isinstance(payload, str) else payload
        if retain:
            self._retained[topic] = payload
        for listener in [] if self.problem else self._listeners[topic]:
            listener(Report(topic, payload))

    def reconnect(self):
        self.problem = None
        for topic, payload in self._retained.items():
            for listener in self._listeners[topic]:
                listener(Report(topic, payload, old=True))


class MemoryHomeAssistant:
    """Set `outage` to cut sunslat off."""

    def __init__(self):
        self.outage = None
        self.calls = []
        self.services = {}
        """By entity, a function of the service and its data. What it returns is a refusal's cause."""
        self._listeners, self._states = defaultdict(list), {}

    def problem(self, entity):
        return self.outage or (None if entity in self._states else f"Home Assistant has no entity {entity}")

    def call(self, service, entity, data, on_error):
        if not self.outage:
            self.calls.append((service, entity, dict(data)))
            if entity in self.services and (refusal := self.services[entity](service, data)):
                on_error(refusal)

    def listen(self, entity, listener):
        self._listeners[entity].append(listener)
        if entity in self._states and not self.outage:
            listener(replace(self._states[entity], old=True))

    def say(self, entity, state, **attributes):
        """Change an entity's state."""
        before, self._states[entity] = self._states.get(entity), EntityState(state, attributes)
        for listener in [] if self.outage or before == self._states[entity] else self._listeners[entity]:
            listener(self._states[entity])

    def reconnect(self):
        self.outage = None
        for entity, state in self._states.items():
            for listener in self._listeners[entity]:
                listener(replace(state, old=True))


def memory_links(now, on_close=lambda close: None):
    """Links in memory. `now` is a function that returns an Instant."""
    return Links(
        MemoryBroker(),
        MemoryHomeAssistant(),
        clock=lambda: now().elapsed,
        wall_clock=lambda: now().wall if now().trusted else None,
        prefix="sunslat/test",
        on_close=on_close,
    )
