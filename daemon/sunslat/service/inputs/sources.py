"""Collect each input's values from its topic, entity or local sensor, and track how fresh they are."""

import logging
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial

from sunslat.config.root import Config
from sunslat.config.service.inputs import InputTable as InputTable  # A released name, as is MAX_BYTES.
from sunslat.control.protection import Signal
from sunslat.service.clock import Clock
from sunslat.service.inputs.plausible import uses_of
from sunslat.service.inputs.silences import Silences, Wait
from sunslat.service.inputs.state import InputState, reader_for
from sunslat.service.mqtt.link import MqttLink
from sunslat.service.mqtt.retained import Message
from sunslat.service.store import Store
from sunslat_hardware.network.links import EntityState, HomeAssistant
from sunslat_hardware.network.values import MAX_BYTES as MAX_BYTES
from sunslat_hardware.network.values import NoField, NoValue, ValueReader
from sunslat_hardware.protocols import Sensor, SensorError

log = logging.getLogger(__name__)

ENTITY_FIRST_WAIT = 10.0
"""Real seconds after which an entity that has never given a value raises its alert."""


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


class Inputs:
    """All the inputs of a gateway. `on_change` is called after each message or change for one of them.

    With a store, a restart does not end the silence of an input or of an anemometer.
    """

    def __init__(
        self,
        link: MqttLink,
        clock: Clock,
        on_change: Callable[[], None],
        store: Store | None = None,
        home_assistant: HomeAssistant | None = None,
        broker_outage: Callable[[], str | None] = lambda: None,
    ) -> None:
        self._link, self._clock, self._on_change, self._store = link, clock, on_change, store
        self._home_assistant, self._broker_outage = home_assistant, broker_outage
        self._inputs: dict[str, InputState] = {}
        self._sensors: Mapping[str, Sensor[float]] = {}
        self._entities: dict[str, EntityState] = {}
        """The last state of each entity that is listened to."""
        self._silences: Silences | None = None
        self._speed = 1.0

    def follow(self, config: Config, sensors: Mapping[str, Sensor[float]]) -> None:
        """Switch to the inputs of `config`, at the start or on a reload.

        An input whose source is unchanged keeps its value, so that a reload stows nothing.
        """
        before, topics, now, uses = self._inputs, self._topics(), self._clock().elapsed, uses_of(config)
        self._sensors, self._inputs = sensors, {}
        for name, table in config.inputs.items():
            fresh = InputState(table, uses[name], reader_for(table, uses[name].kind), now)
            self._inputs[name] = fresh.carried_over(before[name]) if name in before else fresh
        if self._store and not self._silences:
            self._silences = Silences(self._store, config, sensors, now)
            self._resume(self._silences.resume(), now)
        self._speed = max(config.simulation.speed, 1)
        for topic in topics - self._topics():
            self._link.unwatch(topic, self._on_message)
        for topic in self._topics():
            self._link.watch(topic, self._on_message)
        if any(use.kind == "door" for use in uses.values()) and self._on_lost not in self._link.on_lost:
            self._link.on_lost.append(self._on_lost)
        for table in config.inputs.values():
            if self._home_assistant and table.entity and table.entity not in self._entities:
                self._entities[table.entity] = EntityState("unknown")
                self._home_assistant.listen(table.entity, partial(self._on_entity, table.entity))

    def read_sensors(self) -> None:
        """Read the local sensors, confirm the entities' states, and save the silences if that is due."""
        for name, each in self._inputs.items():
            if each.table.sensor:
                try:
                    self._take(name, self._sensors[each.table.sensor].read())
                except (SensorError, ValueError) as error:
                    log.warning("input %s: %s", name, error)
                    self._fail(name, str(error), cut_off=True)
            elif each.table.entity:
                self._confirm_entity(name, each.table.entity)
        if self._silences:
            self._silences.save_if_due(self._waits(), self._clock().elapsed)

    def save(self) -> None:
        if self._silences:
            self._silences.save(self._waits())

    def statuses(self) -> dict[str, InputStatus]:
        now, statuses = self._clock().elapsed, {}
        for name, each in self._inputs.items():
            age = None if each.value is None else now - each.since
            statuses[name] = InputStatus(each.use.kind, each.value_at(now), age, each.is_silent(now))
        return statuses

    def signals(self) -> dict[str, Signal]:
        """Each input as the stations take it."""
        now = self._clock().elapsed
        return {name: self._signal(each, now) for name, each in self._inputs.items()}

    def _signal(self, each: InputState, now: float) -> Signal:
        if (value := each.value_at(now)) is not None:
            return Signal(value)
        cause = (each.table.topic and self._broker_outage()) or each.trouble
        problem = f"no value from {each.table.origin}" + (f" ({cause})" if cause else "")
        if each.is_silent(now):
            return Signal(None, problem=problem)
        overdue = each.table.entity and now - each.since > ENTITY_FIRST_WAIT * self._speed
        return Signal(None, awaited=True, old=each.old, problem=problem if overdue else None)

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
        names = [name for name, each in self._inputs.items() if each.table.topic == message.topic]
        heard = [self._hear(name, message) for name in names if message.payload]
        if any(heard):
            self._on_change()

    def _hear(self, name: str, message: Message) -> bool:
        """Take a message on the input's topic. Returns False if it is another station's."""
        each, now = self._inputs[name], self._clock().elapsed
        is_wind = each.use.kind == "wind"
        replayed = message.may_be_old(each.max_age / self._speed if is_wind else math.inf)
        try:
            if (raw := each.reader.from_payload(message.payload)) is None:
                return False
            if not replayed or each.accepts_old(raw, now, message):
                self._take(name, raw, replayed=replayed)
            elif is_wind and (value := each.checked(raw)) >= min(each.use.limits):
                self._inputs[name] = replace(each, old=value)
            else:
                log.info("input %s: ignored a retained message that may be old", name)
                self._fail(name, "its retained message may be old", cut_off=False)
        except ValueError as error:
            # Many weather stations spread their fields over several kinds of message.
            level = logging.DEBUG if each.table.match and isinstance(error, NoField) else logging.WARNING
            log.log(level, "input %s: ignored a message on %s: %s", name, message.topic, error)
            # An unknown word from a contact may be its word for open.
            in_doubt = each.use.kind == "door" and each.value == 0 and not isinstance(error, NoField)
            self._fail(name, str(error), cut_off=in_doubt or isinstance(error, NoValue))
        return True

    def _on_lost(self) -> None:
        for name, each in self._inputs.items():
            if each.table.topic and each.use.kind == "door":
                self._fail(name, "it has not reported since the broker was out of reach", cut_off=True)

    def _on_entity(self, entity: str, state: EntityState) -> None:
        self._entities[entity] = state
        for name, each in self._inputs.items():
            if each.table.entity == entity and (cause := self._read_entity(name, state, replayed=state.old)):
                log.warning("input %s: ignored a state of %s: %s", name, entity, cause)
        if not state.old:
            self._on_change()

    def _confirm_entity(self, name: str, entity: str) -> None:
        """Home Assistant sends only changes, so an entity's last state holds while the connection does."""
        if not self._home_assistant:
            self._fail(name, "there is no connection to Home Assistant", cut_off=True)
        elif problem := self._home_assistant.problem(entity):
            self._fail(name, problem, cut_off=True)
        else:
            self._read_entity(name, self._entities[entity], replayed=False)

    def _read_entity(self, name: str, state: EntityState, *, replayed: bool) -> str | None:
        """Take the state's value, or return why there is none."""
        try:
            self._take(name, self._inputs[name].reader.from_entity(state), replayed=replayed)
        except ValueError as error:
            self._fail(name, str(error), cut_off=True)
            return str(error)
        return None

    def _take(self, name: str, raw: float, *, replayed: bool = False) -> None:
        self._inputs[name] = self._inputs[name].taking(raw, self._clock().elapsed, replayed=replayed)

    def _fail(self, name: str, cause: str, *, cut_off: bool) -> None:
        each = self._inputs[name]
        self._inputs[name] = replace(each, trouble=cause, cut_off=cut_off or each.cut_off)


def read_value(payload: bytes, field: str | None) -> float:
    """Parse a payload, or one `field` of its JSON, as a number; on and off are 1 and 0. Raises ValueError."""
    value = ValueReader(field).from_payload(payload)
    assert value is not None, "without `match`, no message is another station's"
    return value
