"""Find a number in what a sensor sends: an MQTT payload, or the state of one of Home Assistant's entities."""

import json
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from sunslat_hardware.network.links import EntityState

MAX_BYTES = 65536
"""The largest payload that is parsed."""
ON_WORDS = ("on", "true", "yes", "open", "opened", "tilted")
OFF_WORDS = ("off", "false", "no", "closed", "close")
NO_VALUE = ("unavailable", "unknown")

# Only a known unit may follow a number, or "404 Not Found" and "0 readings" would be values.
_UNITS = (
    "m/s|m/sec|mps|km/h|km/hr|kmh|kph|mph|mi/h|ft/s|kn|kts?|knots?|bft|beaufort"
    "|[°º] ?[CF]?|℃|℉|deg ?[CF]?|celsius|fahrenheit|(?-i:[CFK])|%|oktas?"
    "|(?:mm|cm|in|inch|inches|l/m[²2])(?:/h|/hr|/min|/d)?|k?lx|k?lux|fc|k?W/m(?:²|2|\\^2)"
    "|[mk]?W|k?Wh|m?V|m?A|hPa|ppm"
)
_QUANTITY = re.compile(rf"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*(?:{_UNITS})?", re.IGNORECASE)
_LONGEST_TEXT = 64
_INDEX = re.compile(r"-?[0-9]{1,6}")
_WORD = re.compile(r"[\w -]+")

Scalar = bool | int | str


class NoValue(ValueError):
    """The sender itself says that it has no value."""


class NoField(ValueError):
    """The message does not have the field."""


@dataclass(frozen=True)
class ValueReader:
    """Reads one value. Its `from_` methods give the number as it was sent, and raise ValueError."""

    field: str | None = None
    """The value's place in JSON or among an entity's attributes, such as "wind.speed" or "wind_speed[1]"."""
    match: tuple[tuple[str, Scalar], ...] = ()
    """The fields and values that mark our station's messages on a shared topic."""
    on: tuple[Scalar, ...] = ()
    off: tuple[Scalar, ...] = ()
    """The words that are 1 and 0. With only one of the two lists, any other word means the opposite."""
    scale: float = 1.0
    offset: float = 0.0
    is_quantity: bool = False
    """Whether words such as "on" and "off" are errors, and not 1 and 0."""

    def from_payload(self, payload: bytes) -> float | None:
        """The number in a payload; None if the message is another station's."""
        if len(payload) > MAX_BYTES:
            raise ValueError(f"it has more than {MAX_BYTES} bytes")
        value: Any = payload.decode("utf-8-sig", errors="replace").strip()
        try:
            value = json.loads(value)
        except (ValueError, RecursionError):
            if self.field or self.match:
                raise ValueError("it is not JSON") from None
        if not all(_has(value, place, wanted) for place, wanted in self.match):
            return None
        return self._number(_find(value, self.field) if self.field else value)

    def from_entity(self, entity: EntityState) -> float:
        """The number in an entity's state, or with `field`, in its attributes."""
        if entity.state in NO_VALUE:
            raise NoValue(f"it is {entity.state}")
        return self._number(_find(entity.attributes, self.field) if self.field else entity.state)

    def convert(self, raw: float) -> float:
        """`raw` times `scale`, plus `offset`."""
        return raw * self.scale + self.offset

    def _number(self, value: object) -> float:
        if isinstance(value, Mapping):
            raise ValueError("it is a JSON object; name the value with `field`")
        if isinstance(value, list | tuple):
            raise ValueError(f'it is an array; name one element, as in field = "{self.field or ""}[0]"')
        if value is None:
            raise NoValue("the value is null")
        text = str(value).strip()
        if text.lower() in NO_VALUE:
            raise NoValue(f"it is {text.lower()}")
        if self.on or self.off:
            return self._listed(value, text)
        if text.lower() in ON_WORDS + OFF_WORDS and not self.is_quantity:
            return float(text.lower() in ON_WORDS)
        quantity = _QUANTITY.fullmatch(text.replace("−", "-")) if len(text) <= _LONGEST_TEXT else None
        if not quantity:
            wrong = "not a number" if self.is_quantity else "neither a number nor on or off"
            raise ValueError(f"the value is {wrong}")
        if not math.isfinite(number := float(quantity[1])):
            raise ValueError("the value is not a finite number")
        return number

    def _listed(self, value: object, text: str) -> float:
        for number, words in ((1.0, self.on), (0.0, self.off)):
            if any(_same(value, word) for word in words):
                return number
        if (self.on and self.off) or not _WORD.fullmatch(text):
            raise ValueError("the value is none of the words for `on` and `off`")
        return 0.0 if self.on else 1.0


def _find(value: Any, place: str) -> Any:
    if isinstance(value, Mapping) and place in value:
        return value[place]
    for key in re.sub(r"\[(-?\d+)\]", r".\1", place).removeprefix(".").split("."):
        if isinstance(value, Mapping) and key in value:
            value = value[key]
        elif (
            isinstance(value, list | tuple) and _INDEX.fullmatch(key) and -len(value) <= int(key) < len(value)
        ):
            value = value[int(key)]
        else:
            raise NoField(f"it has no field {place!r}")
    return value


def _has(message: object, place: str, wanted: Scalar) -> bool:
    try:
        return _same(_find(message, place), wanted)
    except NoField:
        return False


def _same(value: object, wanted: Scalar) -> bool:
    """Whether two words or ids are equal, whatever their case, and whether sent as a number or as text."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return isinstance(value, Scalar) and str(value).strip().casefold() == str(wanted).strip().casefold()
