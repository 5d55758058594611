"""What is known of one input, and the rules by which a reading changes that. No I/O."""

import contextlib
import json
from dataclasses import dataclass, field, replace

from sunslat.config.service.inputs import InputTable
from sunslat.service.inputs.plausible import Use, checked_value
from sunslat.service.inputs.rain import RainTotal
from sunslat.service.mqtt.retained import Message
from sunslat_hardware.network.values import OFF_WORDS, ON_WORDS, ValueReader

DOOR_MAX_AGE = 25 * 3600.0
"""A contact's default `max_age`. Zigbee2MQTT, too, gives a battery device 25 hours to report."""
DOOR_FIRST_WAIT = 60.0
"""Seconds after which a contact that has never reported is silent: until it does, the blind stays up."""
_OPPOSITES = {"true": "false", "false": "true", "on": "off", "off": "on", "1": "0", "0": "1"}


def reader_for(table: InputTable, kind: str) -> ValueReader:
    """The table's reader. For a door it gives 1 for open, and never takes an unknown word for closed."""
    reader = table.build_reader()
    if kind != "door" or reader.off:
        return reader
    if reader.on:
        opened = [str(word).lower() for word in reader.on]
        closed = ["closed", "close", *(_OPPOSITES[word] for word in opened if word in _OPPOSITES)]
        return replace(reader, off=tuple(closed))
    name = table.field.rpartition(".")[2] if table.field else (table.topic or "").rpartition("/")[2]
    if name == "contact" and (table.scale, table.offset) == (1, 0):
        # Zigbee2MQTT's `contact` is true while the magnet makes contact, which is when the door is closed.
        swap = {"true": "false", "false": "true"}
        on, off = (tuple(swap.get(word, word) for word in words) for words in (ON_WORDS, OFF_WORDS))
        return replace(reader, on=(*on, 1), off=(*off, 0))
    return reader


@dataclass(frozen=True)
class InputState:
    """Times are elapsed seconds."""

    table: InputTable
    use: Use
    reader: ValueReader
    since: float
    """When the value came, or without one, when the wait for it began."""
    value: float | None = None
    raw: float | None = None
    """The last number that was accepted, before `scale` and `offset`."""
    old: float | None = None
    """A retained wind speed of unknown age that reaches some units' limits, but not all.

    It stows those units. It is not taken as `value`, because the others would read it as a calm.
    """
    rain: RainTotal = field(default_factory=RainTotal)
    trouble: str | None = None
    """Why the last attempt to get a value failed."""
    cut_off: bool = False
    """Since the value came, a change could have gone unreported."""

    @property
    def source(self) -> str:
        """Identifies where the values come from, for comparing across a reload or a restart."""
        table = self.table
        # Stored records have only the first three.
        more = [table.entity, table.match] if table.entity or table.match else []
        return json.dumps([table.topic, table.field, table.sensor, *more], sort_keys=True)

    @property
    def max_age(self) -> float:
        table = self.table
        if self.use.kind != "door":
            return table.max_age
        max_age = table.max_age if "max_age" in table.model_fields_set else DOOR_MAX_AGE
        return min(max_age, DOOR_FIRST_WAIT) if self.value is None else max_age

    def is_stale(self, now: float) -> bool:
        return now - self.since > self.max_age

    def is_silent(self, now: float) -> bool:
        """Whether units must do without it. A door that could have opened unseen is silent at once."""
        return self.is_stale(now) or (self.use.kind == "door" and self.cut_off and self.value is not None)

    def value_at(self, now: float) -> float | None:
        if self.value is None or self.is_silent(now):
            return None
        return self.rain.recent(now) if self.table.total else self.value

    def checked(self, raw: float) -> float:
        """The value of a raw number. Raises ValueError if it is implausible."""
        return checked_value(
            raw, self.table.scale, Use() if self.table.total else self.use, self.table.offset
        )

    def taking(self, raw: float, now: float, *, replayed: bool = False) -> "InputState":
        """The state with this reading. Raises ValueError."""
        value = self.checked(raw)
        rain = self.rain.after(value, now, replayed=replayed) if self.table.total else self.rain
        return replace(self, since=now, value=value, raw=raw, rain=rain, trouble=None, cut_off=False)

    def accepts_old(self, raw: float, now: float, message: Message) -> bool:
        """Whether to accept a retained value of unknown age. It may trip a guard, but not release one."""
        value, limits = self.checked(raw), self.use.limits
        current = None if self.is_stale(now) else self.value
        if raw == self.raw and self.is_stale(now):
            return False  # A replay of a dead sensor's last value must not make the input fresh.
        if self.use.kind == "wind":
            return value >= (max(limits) if current is None else max(current, min(limits)))
        if current is None:
            return True
        if message.stored and message.repeats_after is None:
            return True  # This catches up with a change that was published while we were disconnected.
        trips = {"frost": value <= current, "rain": value >= current, "door": value >= current}
        return trips.get(self.use.kind, True)

    def carried_over(self, old: "InputState") -> "InputState":
        """This input after a reload, with the age and value of `old` if it is read in the same way.

        The value is checked again, since the input's use may have changed.
        """
        if (old.source, old.reader, old.table.total) != (self.source, self.reader, self.table.total):
            return self
        if self.use.kind == "door" != old.use.kind:
            return self  # A lost connection has not been watched for.
        value = None
        # Wind has stricter rules for retained messages, which a value taken for another use has not passed.
        maybe_retained = self.table.topic and self.use.kind == "wind" != old.use.kind
        if old.value is not None and old.raw is not None and not maybe_retained:
            with contextlib.suppress(ValueError):
                value = self.checked(old.raw)
        return replace(old, table=self.table, use=self.use, value=value, old=None)
