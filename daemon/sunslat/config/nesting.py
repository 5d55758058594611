"""Refuse TOML that is far deeper or larger than any config, before that costs memory.

tomllib's memory grows with the square of a dotted key's length, and by about a kilobyte for each table.
Pydantic's grows by a kilobyte for each wrong value, and by a copy of the keys that lead to it.
"""

import re
from collections.abc import Iterator
from typing import Any

from sunslat.config.messages import dotted, shortened

MAX_DEPTH = 16
"""Of a dotted key, and of brackets. The deepest key of a config has seven parts."""
MAX_TABLES = 100_000
MAX_VALUES = 30_000
"""In one unit, and outside the units. A horizon of 3,600 points has 10,801."""
MAX_KEY_LENGTH = 200

# A closing quote is optional, so that no text is scanned twice.
_TEXT = re.compile(
    r'''"""(?:[^"\\]|\\.|"(?!""))*+"{0,5}|"(?:[^"\\\n]|\\[^\n])*+"?'''
    r"""|'''.*?(?:'{3,5}|\Z)|'[^'\n]*+'?|#[^\n]*+""",
    re.DOTALL,
)
_TOKEN = re.compile(r"[\w-]++(?:[ \t]*+\.[ \t]*+[\w-]++)*+|[\[\]{},\n]")
_DECIMAL = re.compile(r"-?\d+\.\d+")


def nesting_mistake(toml: str) -> str | None:
    """What is too much for the parser."""
    bare = _TEXT.sub(lambda text: "x" * (text[0][0] != "#") + "\n" * text[0].count("\n"), toml)
    line, tables, depth, before = 1, 0, 0, "\n"
    for found in _TOKEN.finditer(bare):
        token = found[0]
        dots = 0 if _DECIMAL.fullmatch(token) else token.count(".")
        is_header = token == "[" and before == "\n" and not depth
        line, tables, before = line + (token == "\n"), tables + dots + (is_header or token == "{"), token
        depth = max(depth + (token in "[{") - (token in "]}"), 0)
        if dots >= MAX_DEPTH:
            return f"line {line}: a key of {dots + 1:,} dotted parts is nested too deeply"
        if depth > MAX_DEPTH:
            return f"line {line}: lists and tables are nested too deeply; is a ] or }} missing?"
        if tables > MAX_TABLES:
            return f"line {line}: there are more than {MAX_TABLES:,} tables"
    return None


def size_mistake(data: dict[str, Any]) -> str | None:
    """What is too much for the validator."""
    units = data["units"] if isinstance(data.get("units"), dict) else {}
    parts = [("outside its units, it", data | {"units": {}} if units else data)]
    parts += [(dotted(["units", name]), {name: unit}) for name, unit in units.items()]
    for name, part in parts:
        for count, key in enumerate(_keys(part)):
            if len(key) > MAX_KEY_LENGTH:
                return shortened(f"{dotted([key])}: a key or name of {len(key):,} characters is too long")
            if count > MAX_VALUES:
                return f"{name} has more than {MAX_VALUES:,} values"
    return None


def _keys(value: Any) -> Iterator[str]:
    """The key of each value at any depth; in a list, an empty one."""
    if isinstance(value, dict | list):
        for key, each in value.items() if isinstance(value, dict) else (("", each) for each in value):
            yield key
            yield from _keys(each)
