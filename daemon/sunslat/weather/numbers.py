"""Columns of numbers, as people and spreadsheets write them.

A column is one string with a line for each cell, which takes a tenth of the memory of a list.
"""

import math
import re
import unicodedata
from collections.abc import Iterable, Iterator

import numpy as np

from sunslat.errors import InputError
from sunslat.weather.options import LIGHT, how_to_give
from sunslat.weather.series import Floats

# No weather value reaches 10,000, so only "1,234" can be either a thousand or a fraction.
_THOUSANDS = r"(?m)^[ -]*[1-9]{0}\d{{3}} *$"
_DECIMAL = r"(?m)^(?![ -]*[1-9]{0}\d{{3}} *$)[-+\d .,]*{0}\d+(?:[eE][-+]?\d+)? *$"

# A pattern for the unit: (factor, offset) to the unit that sunslat uses.
_CONVERSIONS = {
    "temp_air": {r"(deg(rees?)?|o)?f(ahrenheit)?": (5 / 9, -160 / 9), r"(deg)?k(elvin)?": (1.0, -273.15)},
    "wind_speed": {
        r"km[/p]?h(r|our|-1)?|kph": (1 / 3.6, 0.0),
        r"kn|kts?|knots?": (1852 / 3600, 0.0),
        r"mp/?h|mi(les)?/h(r|our)?": (0.44704, 0.0),
        r"ft/s|fps": (0.3048, 0.0),
    },
}


def cells_of(column: str) -> Iterator[str]:
    """Iterate over a column's cells without splitting it all at once. The column must end with a newline."""
    start = 0
    while start < len(column):
        end = column.find("\n", min(start + 500_000, len(column) - 1))
        yield from column[start:end].split("\n")
        start = end + 1


def decimal_mark(columns: Iterable[str], lines: Floats) -> str:
    """The file's decimal mark, from the numbers that can be read only one way: ".", "," or "either".

    `lines` has each row's line number, for the InputError about a number that stays ambiguous.
    """
    columns = list(columns)
    if not any("," in column for column in columns):
        return "."
    comma, point = (any(re.search(_DECIMAL.format(mark), c) for c in columns) for mark in (",", r"\."))
    if comma != point:
        return "," if comma else "."
    for column in columns:
        if found := re.search(_THOUSANDS.format("[.,]" if comma else ","), column):
            line = lines[column.count("\n", 0, found.start())]
            raise InputError(
                f"line {line:.0f}: {found[0].strip()!r} may be a fraction or over a thousand; "
                "save the numbers with decimal points and no thousands separators"
            )
    return "either"


def parse_numbers(column: str, mark: str) -> Floats:
    """A column's values; NaN where a cell holds no number."""
    if mark == ",":
        column = re.sub(r"(?m)^([ -]*[1-9])\.(\d{3}(?:,\d+)? *)$", r"\1\2", column)
    column = column.replace(",", "" if mark == "." else ".")
    return np.fromiter(map(_number, cells_of(column)), float)


def _number(cell: str) -> float:
    try:
        return float(cell)
    except ValueError:
        plain = unicodedata.normalize("NFKC", cell).replace("−", "-")
        try:
            return float(re.sub(r"(?<=\d)[ '’](?=\d{3})", "", plain).strip("' "))
        except ValueError:
            return math.nan


def to_si(name: str, values: Floats, unit: str, seconds: Floats | None = None) -> Floats:
    """Values in W/m², °C or m/s, from the unit that the header states.

    `seconds` is the time that each row sums, if rows are not instants.
    """
    plain = re.sub(r"[\s°_]", "", unit)
    if name not in LIGHT:
        if re.match(r"0[.,]1|1/10|tenth|bft|beaufort", plain):
            raise InputError(f"{name} is in {unit!r}; convert it to {'°C' if name == 'temp_air' else 'm/s'}")
        for pattern, (factor, offset) in _CONVERSIONS[name].items():
            if re.search(rf"(?<![a-z])({pattern})(?![a-z])", plain):
                return values * factor + offset
        return values
    if energy := re.fullmatch(r"([km]?)(wh|j)(?:/?(c?)m\^?-?2|/hr)", plain):
        if seconds is None:
            raise InputError(
                f"{name} is in {unit!r}, a sum over time; say which end of that time the stamps mark, "
                f"with {how_to_give('stamps', 'start or end')}"
            )
        joules = {"": 1, "k": 1e3, "m": 1e6}[energy[1]] * (3600 if energy[2] == "wh" else 1)
        return values * joules * (1e4 if energy[3] else 1) / seconds
    if re.match(r"[km]?(wh|j)|k?lu?x|btu|k?cal/|langley|.?mol|.?w/?(cm|ft)", plain):
        raise InputError(f"{name} is in {unit!r}; convert it to the irradiance at each instant, in W/m²")
    return values * 1000 if plain.startswith("kw") else values
