"""Find a plain CSV's header: its line, its delimiter, and what each column holds."""

import csv
import re
import unicodedata
from dataclasses import dataclass

from sunslat.errors import InputError

_SPELLINGS = {
    "time": "time timestamp datetime dateandtime localtime timeofday utc timeutc timestamputc datetimeutc",
    "date": "date",
    "year": "year",
    "month": "month",
    "day": "day",
    "hour": "hour",
    "minute": "minute",
    "dni": "dni bni directnormal directnormalirradiance directnormalradiation",
    "dhi": "dhi dif diffuse diffusehorizontal diffusehorizontalirradiance diffusehorizontalradiation",
    "ghi": "ghi global globalhorizontal globalhorizontalirradiance globalhorizontalradiation",
    "temp_air": "tempair airtemp airtemperature temperature temp tamb drybulb ambienttemperature",
    "wind_speed": "windspeed wind ws",
}
_NAMES = {spelling: name for name, spellings in _SPELLINGS.items() for spelling in spellings.split()}
LIGHT = ("dni", "dhi", "ghi")
QUANTITIES = (*LIGHT, "temp_air", "wind_speed")
_SEARCHED_LINES = 200
_UNIT = re.compile(r"[(\[](.*)[)\]]|[\s_](k?w[/_ ]?m\^?-?2|°[cf]|m/s|km/h)$")


@dataclass(frozen=True)
class Header:
    line: int
    """The header's line number, counted from 1."""
    delimiter: str
    width: int
    """The number of fields."""
    columns: dict[str, int]
    """The index of each known column, by its standard name."""
    units: dict[str, str]
    """Each known column's unit in lower case, from after its name or from a row below; else empty."""


def find_header(text: str) -> Header:
    """The first line that names a column of light and one of time. Titles and notes may stand above it."""
    lines = text[:200_000].split("\n")[:_SEARCHED_LINES]
    best_guess: tuple[int, int, list[str]] = (0, 0, [])  # Known names, line number and cells.
    for number, line in enumerate(lines, 1):
        for delimiter in ",;\t| ":
            cells = _cells(line, delimiter)
            names = [_name(cell) for cell in cells]
            # pandas writes its index of times under no name.
            if len(cells) > 1 and not cells[0] and not _has_time(names):
                names[0] = "time"
            if delimiter == " " and not all(names):
                continue  # A title such as "DNI by time" is no header.
            if _has_time(names) and any(name in LIGHT for name in names):
                below = _cells(lines[number], delimiter) if number < len(lines) else []
                return _header(number, delimiter, cells, names, below)
            if (known := sum(map(bool, names))) > best_guess[0]:
                best_guess = (known, number, cells)
    seen = (
        f"line {best_guess[1]} names {', '.join(best_guess[2])[:120]!r}"
        if best_guess[0]
        else "no header found"
    )
    raise InputError(
        f"{seen}; a weather CSV needs the columns time, dni and dhi, or time and ghi. "
        "EPW, TMY2, TMY3, PVGIS and NSRDB files are read as they are downloaded"
    )


def _cells(line: str, delimiter: str) -> list[str]:
    line = unicodedata.normalize("NFKC", line[:10_000]).lstrip("# ")
    return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])]


def _name(cell: str) -> str | None:
    return _NAMES.get(re.sub(r"[\s_.\-/\"']", "", _UNIT.sub("", cell.lower())))


def _has_time(names: list[str | None]) -> bool:
    return "time" in names or "date" in names or {"year", "month", "day", "hour"} <= set(names)


def _header(line: int, delimiter: str, cells: list[str], names: list[str | None], below: list[str]) -> Header:
    columns: dict[str, int] = {}
    units: dict[str, str] = {}
    for index, (cell, name) in enumerate(zip(cells, names, strict=True)):
        if name is None:
            continue
        if name in columns:
            raise InputError(
                f"line {line}: columns {columns[name] + 1} and {index + 1} ({cell!r}) both hold {name}; "
                "remove or rename one"
            )
        columns[name] = index
        found = _UNIT.search(cell.lower())
        units[name] = (found[1] or found[2] or "") if found else "utc" if "utc" in cell.lower() else ""
    # A row of data has a cell that starts with a digit; a row of units has none.
    if not any(re.match(r"[-+]?\d", cell) for cell in below):
        for name, index in columns.items():
            if index < len(below) and not units[name]:
                units[name] = below[index].lower().strip("()[]")
    return Header(line, delimiter, len(cells), columns, units)
