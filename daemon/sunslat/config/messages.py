"""Pydantic's errors, reworded for someone who is looking at a TOML file."""

import difflib
import json
import re
from collections.abc import Iterator, Sequence
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from sunslat.config.table import Mistakes

_MUST_BE = {
    "float_type": "a number, without quotes or a unit",
    "int_type": "a whole number, without quotes",
    "bool_type": "true or false, without quotes",
    "string_type": "text in quotes",
    "path_type": "a path in quotes",
    "finite_number": "a finite number",
    "model_type": "a table",
    "dict_type": "a table",
    "list_type": "a list, in [ ]",
    "tuple_type": "a list, in [ ]",
    "datetime_type": "a date and time such as 2025-03-21T11:00:00+01:00",
    "greater_than": "above {gt:g}",
    "greater_than_equal": "at least {ge:g}",
    "less_than": "below {lt:g}",
    "less_than_equal": "at most {le:g}",
    "literal_error": "{expected}",
}
_SECRETS = ("password", "token")
"""Keys whose values are never quoted in a message."""

MAX_LINES = 20
_MAX_LINE_LENGTH = 600
MAX_ERRORS = 10_000
"""Pydantic hands its errors over only all at once, at a kilobyte each."""
TOO_MANY = "thousands of keys or values are wrong; is this a sunslat config?"

Place = tuple[str | int, ...]
"""The keys and list indices that lead to a value."""


def explain(error: ValidationError, model: type[BaseModel], data: dict[str, Any]) -> list[str]:
    """One line for each wrong key: the key, and how to mend it. After `MAX_LINES`, a last one says so."""
    if error.error_count() > MAX_ERRORS:
        return [TOO_MANY]
    mends: dict[str, list[str]] = {}
    more = []
    for key, mend in (pair for each in error.errors(include_url=False) for pair in _lines(each, model, data)):
        if key not in mends and len(mends) == MAX_LINES:
            more = [f"there are more mistakes; mend these {MAX_LINES} first"]
            break
        if mend not in mends.setdefault(key, []):
            mends[key].append(mend)
    lines = [f"{key}: {'; or '.join(each)}" if key else "; ".join(each) for key, each in mends.items()]
    return [*map(shortened, lines), *more]


def shortened(line: str) -> str:
    """Without its middle, if it quotes a huge key or value."""
    half = _MAX_LINE_LENGTH // 2
    return line if len(line) <= _MAX_LINE_LENGTH else f"{line[:half]} ... {line[-half:]}"


def dotted(place: Sequence[str | int]) -> str:
    """A path of keys and indices as TOML spells it, such as `units."my office".groups[1]`."""
    text = ""
    for part in place:
        if isinstance(part, int):
            text += f"[{part}]"
        else:
            text += "." + (
                part if re.fullmatch(r"[A-Za-z0-9_-]+", part) else json.dumps(part, ensure_ascii=False)
            )
    return text.removeprefix(".")


def _lines(details: ErrorDetails, model: type[BaseModel], data: dict[str, Any]) -> Iterator[tuple[str, str]]:
    """The (key, mend) pairs for one of pydantic's errors."""
    kind, context, value = details["type"], details.get("ctx", {}), details["input"]
    place = _place(details, data)
    key = dotted(place)
    cause = context.get("error")
    if isinstance(cause, Mistakes):
        yield from ((f"{key}.{below}".strip("."), mend) for below, mend in cause.by_key.items())
    elif isinstance(cause, Exception):
        yield key, str(cause)
    elif kind == "extra_forbidden":
        yield key, _unknown_key(place, model)
    elif kind == "missing":
        yield key, "missing; add it"
    else:
        mend = "must be " + _MUST_BE[kind].format(**context) if kind in _MUST_BE else details["msg"].lower()
        if details["loc"][-1:] == ("[key]",):
            mend = "this key " + mend
        if not isinstance(value, dict | list) and not key.endswith(_SECRETS):
            mend += f", not {json.dumps(value, default=str, ensure_ascii=False)[:60]}"
        yield key, mend


def _place(details: ErrorDetails, data: Any) -> Place:
    """The error's location, less the names that pydantic adds for the branches of a union."""
    place: list[str | int] = []
    for part in details["loc"]:
        if (isinstance(data, dict) and part in data) or (isinstance(data, list) and isinstance(part, int)):
            place.append(part)
            data = data[part] if isinstance(data, dict) or int(part) < len(data) else None  # type: ignore[index]
    if details["type"] == "missing" and place[-1:] != [details["loc"][-1]]:
        place.append(details["loc"][-1])
    return tuple(place)


def _unknown_key(place: Place, model: type[BaseModel]) -> str:
    """The message for an unknown key: the nearest valid one, or else all of them."""
    tables = [model]
    for part in place[:-1]:
        # A part that is no field is a name or an index, and leaves the kind of table as it is.
        fields = [table.model_fields[part] for table in tables if part in table.model_fields]
        tables = [table for field in fields for table in _tables(field.annotation)] or tables
    valid = list(dict.fromkeys(name for table in tables for name in table.model_fields))
    nearest = difflib.get_close_matches(str(place[-1]).lower(), valid, n=1, cutoff=0.55)
    if nearest:
        return f"unknown key; did you mean `{nearest[0]}`?"
    return f"unknown key; this table takes {', '.join(valid)}"


def _tables(annotation: Any) -> Iterator[type[BaseModel]]:
    if arguments := get_args(annotation):
        for argument in arguments:
            yield from _tables(argument)
    elif isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
