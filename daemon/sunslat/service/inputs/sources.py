"""Collect each input's values from its MQTT topic or local sensor, and track how fresh they are."""

import contextlib
import json
import logging
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from sunslat.config.root import Config
from sunslat.config.service.inputs import InputTable
from sunslat.control.protection import Signal
from sunslat.service.clock import Clock
from sunslat.service.inputs.plausible import Use, checked_value, uses_of
from sunslat.service.inputs.silences import Silences, Wait
from sunslat.service.mqtt.link import MqttLink
from sunslat.service.mqtt.retained import Message
from sunslat.service.store import Store
from sunslat_hardware.protocols import Sensor, SensorError

log = logging.getLogger(__name__)

MAX_BYTES = 65536
"""The largest payload that is parsed."""
_WORDS = dict.fromkeys(("on", "true", "yes"), 1.0) | dict.fromkeys(("off", "false", "no"), 0.0)


@dataclass(frozen=True)
class InputStatus:
    """An input, as /healthz, /metrics and the status page report it."""

    kind: str
    value: float | None
    """None before the first value, and while it is stale."""
    age: float | None
    """Seconds since the last value came; None if none has."""
    stale: bool
    """No value has come within the input's `max_age`."""


@dataclass(frozen=True)
class _Input:
    table: InputTable
    use: Use
    since: float
    """When the value came, or without one, when the wait for it began: elapsed seconds."""
    value: float | None = None
    raw: float | None = None
    """The last number that was accepted, before `scale`."""
    old: float | None = None
    """A retained wind speed of unknown age that reaches some units' limits, but not all.

    It stows those units. It is not taken as `value`, because the others would read it as a calm.
    """

    @property
    def source(self) -> str:
        """Identifies where the values come from, for comparing across a reload or a restart."""
        return json.dumps([self.table.topic, self.table.field, self.table.sensor])

    def is_stale(self, now: float) -> bool:
        return now - self.since > self.table.max_age

    def accepts_old(self, raw: float, now: float, message: Message) -> bool:
        """Whether to accept a retained value of unknown age. It may trip a guard, but not release one."""
        value, limits = checked_value(raw, self.table.scale, self.use), self.use.limits
        current = None if self.is_stale(now) else self.value
        if raw == self.raw and self.is_stale(now):
            return False  # A replay of a dead sensor's last value must not make the input fresh.
        if self.use.kind == "wind":
            return value >= (max(limits) if current is None else max(current, min(limits)))
        if current is None:
            return True
        if message.stored and message.repeats_after is None:
            return True  # This catches up with a change that was published while we were disconnected.
        return {"frost": value <= current, "rain": value >= current}.get(self.use.kind, True)

    def carried_over(self, old: "_Input") -> "_Input":
        """This input after a reload, with the age and value of `old` if source and scale are the same.

        The value is checked again, since the input's use may have changed.
        """
        if (old.source, old.table.scale) != (self.source, self.table.scale):
            return self
        value = None
        # Wind has stricter rules for retained messages, which a value taken for another use has not passed.
        maybe_retained = self.table.topic and self.use.kind == "wind" != old.use.kind
        if old.value is not None and old.raw is not None and not maybe_retained:
            with contextlib.suppress(ValueError):
                value = checked_value(old.raw, self.table.scale, self.use)
        return replace(self, since=old.since, value=value, raw=old.raw)


class Inputs:
    """All the inputs of a gateway. `on_change` is called after each MQTT message for one of them.

    With a store, a restart does not end the silence of an input or of an anemometer.
    """

    def __init__(
        self, link: MqttLink, clock: Clock, on_change: Callable[[], None], store: Store | None = None
    ) -> None:
        self._link, self._clock, self._on_change, self._store = link, clock, on_change, store
        self._inputs: dict[str, _Input] = {}
        self._sensors: Mapping[str, Sensor[float]] = {}
        self._silences: Silences | None = None
        self._speed = 1.0

    def follow(self, config: Config, sensors: Mapping[str, Sensor[float]]) -> None:
        """Switch to the inputs of `config`, at the start or on a reload.

        An input whose source is unchanged keeps its value, so that a reload stows nothing.
        """
        before, topics, now, uses = self._inputs, self._topics(), self._clock().elapsed, uses_of(config)
        self._sensors, self._inputs = sensors, {}
        for name, table in config.inputs.items():
            fresh = _Input(table, uses[name], now)
            self._inputs[name] = fresh.carried_over(before[name]) if name in before else fresh
        if self._store and not self._silences:
            self._silences = Silences(self._store, config, sensors, now)
            self._resume(self._silences.resume(), now)
        self._speed = max(config.simulation.speed, 1)
        for topic in topics - self._topics():
            self._link.unwatch(topic, self._on_message)
        for topic in self._topics():
            self._link.watch(topic, self._on_message)

    def read_sensors(self) -> None:
        """Read the inputs that are on local sensors, and save the silences if that is due."""
        for name, each in self._inputs.items():
            if each.table.sensor:
                try:
                    self._take(name, self._sensors[each.table.sensor].read())
                except (SensorError, ValueError) as error:
                    log.warning("input %s: %s", name, error)
        if self._silences:
            self._silences.save_if_due(self._waits(), self._clock().elapsed)

    def save(self) -> None:
        if self._silences:
            self._silences.save(self._waits())

    def statuses(self) -> dict[str, InputStatus]:
        now, statuses = self._clock().elapsed, {}
        for name, each in self._inputs.items():
            age, stale = None if each.value is None else now - each.since, each.is_stale(now)
            statuses[name] = InputStatus(each.use.kind, None if stale else each.value, age, stale)
        return statuses

    def signals(self) -> dict[str, Signal]:
        """Each input as the stations take it."""
        signals = {}
        for name, status in self.statuses().items():
            awaited = status.value is None and not status.stale
            signals[name] = Signal(status.value, awaited, self._inputs[name].old if awaited else None)
        return signals

    def _waits(self) -> dict[str, Wait]:
        now = self._clock().elapsed
        return {
            name: Wait(each.source, None if each.is_stale(now) else int(now - each.since), each.raw)
            for name, each in self._inputs.items()
            if each.value is None or each.is_stale(now)
        }

    def _resume(self, waits: Mapping[str, Wait], now: float) -> None:
        for name, each in self._inputs.items():
            if (wait := waits.get(name)) and wait.source == each.source:
                since = -math.inf if wait.seconds is None else now - wait.seconds
                self._inputs[name] = replace(each, since=since, raw=wait.raw)

    def _topics(self) -> set[str]:
        return {each.table.topic for each in self._inputs.values() if each.table.topic}

    def _on_message(self, message: Message) -> None:
        now = self._clock().elapsed
        for name, each in self._inputs.items():
            if each.table.topic != message.topic or not message.payload:
                continue
            max_age = each.table.max_age / self._speed if each.use.kind == "wind" else math.inf
            try:
                raw = read_value(message.payload, each.table.field)
                if not message.may_be_old(max_age) or each.accepts_old(raw, now, message):
                    self._take(name, raw)
                elif each.use.kind == "wind" and (value := raw * each.table.scale) >= min(each.use.limits):
                    self._inputs[name] = replace(each, old=value)
                else:
                    log.info("input %s: ignored a retained message that may be old", name)
            except ValueError as error:
                log.warning("input %s: ignored a message on %s: %s", name, message.topic, error)
        self._on_change()

    def _take(self, name: str, raw: float) -> None:
        each = self._inputs[name]
        value = checked_value(raw, each.table.scale, each.use)
        self._inputs[name] = replace(each, since=self._clock().elapsed, value=value, raw=raw)


def read_value(payload: bytes, field: str | None) -> float:
    """Parse a payload, or one `field` of its JSON, as a number; on and off are 1 and 0.

    A `field` such as "wind.speed" reaches into nested objects. Raises ValueError.
    """
    if len(payload) > MAX_BYTES:
        raise ValueError(f"it has more than {MAX_BYTES} bytes")
    value: Any = payload.decode("utf-8-sig", errors="replace").strip()
    try:
        value = json.loads(value, parse_int=float)
    except (ValueError, RecursionError):
        if field:
            raise ValueError("it is not JSON") from None
    if field:
        for key in [field] if isinstance(value, dict) and field in value else field.split("."):
            if not isinstance(value, dict) or key not in value:
                raise ValueError(f"it has no field {field!r}")
            value = value[key]
    if isinstance(value, dict):
        raise ValueError("it is a JSON object; name the value with `field`")
    try:
        return _WORDS[str(value).lower()] if str(value).lower() in _WORDS else float(value)
    except (ValueError, TypeError):
        raise ValueError("the value is neither a number nor on or off") from None
