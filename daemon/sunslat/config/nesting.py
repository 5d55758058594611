"""Refuse TOML that is nested or listed far beyond any config, before it is parsed.

tomllib's memory grows with the square of a dotted key's length, and by about a kilobyte for each table.
"""

import re

MAX_DEPTH = 16
"""Of a dotted key, and of brackets. The deepest key of a config has seven parts."""
MAX_TABLES = 100_000
MAX_ITEMS = 10_000
"""In one list. The longest of a config is a horizon of 3,600 points."""

# A closing quote is optional, so that no text is scanned twice.
_TEXT = re.compile(
    r'''"""(?:[^"\\]|\\.|"(?!""))*+"{0,5}|"(?:[^"\\\n]|\\[^\n])*+"?'''
    r"""|'''.*?(?:'{3,5}|\Z)|'[^'\n]*+'?|#[^\n]*+""",
    re.DOTALL,
)
_TOKEN = re.compile(r"[\w-]++(?:[ \t]*+\.[ \t]*+[\w-]++)*+|[\[\]{},\n]")
_DECIMAL = re.compile(r"-?\d+\.\d+")


def nesting_mistake(toml: str) -> str | None:
    bare = _TEXT.sub(lambda text: "x" * (text[0][0] != "#") + "\n" * text[0].count("\n"), toml)
    line, tables, before = 1, 0, "\n"
    commas: list[int] = []  # So far, in each open bracket.
    for found in _TOKEN.finditer(bare):
        token = found[0]
        dots = 0 if _DECIMAL.fullmatch(token) else token.count(".")
        is_header = token == "[" and before == "\n" and not commas
        line, tables, before = line + (token == "\n"), tables + dots + (is_header or token == "{"), token
        if token in ("[", "{"):
            commas.append(0)
        elif commas and token in ("]", "}"):
            commas.pop()
        elif commas and token == ",":
            commas[-1] += 1
        if dots >= MAX_DEPTH:
            return f"line {line}: a key of {dots + 1:,} dotted parts is nested too deeply"
        if len(commas) > MAX_DEPTH:
            return f"line {line}: lists and tables are nested too deeply; is a ] or }} missing?"
        if commas and commas[-1] > MAX_ITEMS:
            return f"line {line}: a list has more than {MAX_ITEMS:,} items"
        if tables > MAX_TABLES:
            return f"line {line}: there are more than {MAX_TABLES:,} tables"
    return None
