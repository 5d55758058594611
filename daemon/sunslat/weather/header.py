"""Find a plain CSV's header: its line, its delimiter, and what each column holds."""

import csv
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field

from sunslat.errors import InputError
from sunslat.weather.options import LIGHT as LIGHT
from sunslat.weather.options import QUANTITIES as QUANTITIES
from sunslat.weather.options import TIME_COLUMNS, how_to_give
from sunslat.weather.zones import ABBREVIATION, OFFSET, named_zone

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
_SERVICES_SPELLINGS = {
    "time": "periodend periodstart",
    "month": "mo",
    "day": "dy",
    "hour": "hr",
    "zone": "utcoffset timezone tz",
    "dni": "directnormalirradianceinstant allskysfcswdni dn",
    "dhi": "diffuseradiation diffuseradiationinstant allskysfcswdiff gd(i) df",
    "ghi": "shortwaveradiation shortwaveradiationinstant allskysfcswdwn g(i) gh",
    "bhi": "directradiation directradiationinstant gb(i)",
    "temp_air": "temperature2m t2m tdry",
    "wind_speed": "windspeed10m ws10m ws2m wspd",
}
"""Those of Open-Meteo, NASA POWER, Solcast, SAM and PVGIS. The first that is there fills an open place."""
_SEARCHED_LINES = 200
_UNIT = re.compile(r"[(\[](?!i\))(.*)[)\]]|[\s_](k?w[/_ ]?m\^?-?2|°[cf]|m/s|km/h)$")
_UNIT_AT_END = re.compile(r"(?<=[\s_.-])((?:deg_?)?f|fahrenheit|k|km_?h|kph|mph|kn|kts?|knots)$")
"""Too short to be cut from a heading that is being recognised, but clear in one that the user names."""
_ZONE_AFTER = re.compile(rf"(?<=\w)[\s_,]+(?:in )?(?:{OFFSET}|{ABBREVIATION.lower()})\s*$")
_WITH_OFFSET = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d[\d:.]*(Z|[-+]\d\d(:?\d\d)?)")
_INDEX_KEYS = ("", "index", "unnamed:0")
_NUMBER = re.compile(r"[-+]?\d")


@dataclass(frozen=True)
class Header:
    line: int
    """The number of the header's last line, counted from 1. Without a header, of the line above the rows."""
    delimiter: str
    width: int
    """The number of fields."""
    columns: dict[str, int]
    """The index of each known column, by its standard name."""
    units: dict[str, str]
    """Each known column's unit in lower case, from after its name or from a row below; else empty."""
    headings: dict[str, str] = field(default_factory=dict)
    """Each known column's heading, as the file writes it."""
    about_time: str = ""
    """The headings and units of the columns of time, which may name a zone."""
    ignored: tuple[str, ...] = ()
    """The other columns' headings."""
    above: tuple[str, ...] = ()
    """The lines above the header."""


def find_header(text: str, named: Mapping[str, str | int] | None = None) -> Header:
    """The first line that names a column of light and one of time. Titles and notes may stand above it.

    `named` gives columns by their heading, or by their number from 1.
    """
    given = {name: str(column).strip() for name, column in (named or {}).items()}
    lines = text[:200_000].split("\n")[:_SEARCHED_LINES]
    # How much it looks like a header, its line number, its cells and their names.
    best_guess: tuple[tuple[bool, int, int], int, list[str], list[str | None]] = ((False, 0, 0), 0, [], [])
    for number, line in enumerate(lines, 1):
        for delimiter in ",;\t| ":
            cells = split_line(line, delimiter)
            if not any(cells):
                continue
            following = [split_line(each, delimiter) for each in lines[number : number + 4]]
            row = next((each for each in following if _is_row(each)), [])
            names = _names(cells, row, given)
            numbered = any(_position(column) is not None for column in given.values())
            if delimiter == " " and not all(names) and not (given and len(row) == len(cells)):
                continue  # A title such as "DNI by time" is no header.
            is_row = _is_row(cells)
            if _has_time(names) and set(names) & set(LIGHT) and given.keys() <= set(names):
                if numbered and is_row:
                    return _header(lines, number - 1, delimiter, [""] * len(cells), names, given)
                if not numbered or len(row) == len(cells):
                    return _header(lines, number, delimiter, cells, names, given)
            score = (len(cells) == len(row) > 1 and not is_row, sum(map(bool, names)), len(cells) * bool(row))
            if any(score[:2]) and score > best_guess[0]:
                best_guess = (score, number, cells, names)
    raise InputError(_refusal(*best_guess[1:], given))


def ignored_columns(headings: tuple[str, ...], wanted: str = "ghi") -> str:
    """The end of a message about a missing column: those that were not recognised, and how to name them."""
    if not headings:
        return ""
    listed = ", ".join(repr(heading[:40]) for heading in headings[:30]) + ", ..." * (len(headings) > 30)
    return f". Ignored: {listed}. Name a column with {how_to_give('columns', f'{wanted}=HEADING')}"


def _refusal(number: int, cells: list[str], names: list[str | None], given: dict[str, str]) -> str:
    seen = f"line {number} names {', '.join(cells)[:120]!r}" if number else "no header found"
    lacks_only_time = set(names) & set(LIGHT) and not _has_time(names)
    ignored = ignored_columns(_ignored(cells, names), "time" if lacks_only_time else "ghi")
    if number and (lacking := [name for name in given if name not in names]):
        return f"{seen}, but no column {given[lacking[0]]!r} for {lacking[0]}{ignored}"
    advice = ignored or f". Name or number them with {how_to_give('columns', 'time=1,ghi=2')}"
    return f"{seen}; a weather CSV needs the columns time, dni and dhi, or time and ghi{advice}"


def split_line(line: str, delimiter: str) -> list[str]:
    line = unicodedata.normalize("NFKC", line[:10_000]).lstrip("# ")
    return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])]


def key_of(heading: str) -> str:
    """A heading without its unit, zone, case and punctuation."""
    return re.sub(r"[\s_.\-/\"']", "", _ZONE_AFTER.sub("", _UNIT.sub("", heading.lower())))


def _is_row(cells: list[str]) -> bool:
    """Whether these are data: at least two, and at least half, start with a digit."""
    return sum(bool(_NUMBER.match(cell)) for cell in cells) >= max(sum(map(bool, cells)) / 2, 2)


def _position(column: str) -> int | None:
    found = re.fullmatch(r"(\d{1,4})\s*(\(.*\))?", column)
    return int(found[1]) - 1 if found else None


def _names(cells: list[str], row: list[str], given: dict[str, str]) -> list[str | None]:
    """The standard name of each column, or None. `row` is the first row of data."""
    keys = [key_of(cell) for cell in cells]
    names = [None if _NAMES.get(key) in given else _NAMES.get(key) for key in keys]
    for name, column in given.items():
        wanted = unicodedata.normalize("NFKC", column).lower()
        at = [index for index, cell in enumerate(cells) if cell.lower() == wanted]
        if (position := _position(column)) is not None:
            at = [position] if position < len(cells) else []
        for index in at or [index for index, key in enumerate(keys) if key == key_of(wanted)]:
            names[index] = name
    if "tdry" in keys:  # In SAM's files "beam" is the DNI. Elsewhere it may be the beam on level ground.
        keys = ["dn" if key == "beam" else key for key in keys]
    for name, spellings in _SERVICES_SPELLINGS.items():
        at = [keys.index(key) for key in spellings.split() if key in keys and not names[keys.index(key)]]
        if at and name not in names and name not in given and not (name == "time" and _has_time(names)):
            names[at[0]] = name
    for index, (key, cell) in enumerate(zip(keys, row, strict=False)):
        # These words have other meanings, so the cell must be more than a number.
        if key in ("zone", "offset") and "zone" not in names and re.search(r"[A-Z:]", cell):
            names[index] = names[index] or ("zone" if named_zone(cell) else None)
    if "time" not in names and not given.keys() & set(TIME_COLUMNS) and len(cells) > 1:
        # Whole stamps with their offset say more than the parts of a date beside them.
        hour = dict(zip(names, row, strict=False)).get("hour", "").zfill(2)
        whole = [
            at
            for at, (key, name, cell) in enumerate(zip(keys, names, row, strict=False))
            if not name and _WITH_OFFSET.fullmatch(cell) and (key in _INDEX_KEYS or cell[11:13] == hour)
        ]
        if whole and _has_time(names):
            names[whole[0]] = "time"
        elif not cells[0] and not names[0] and not _has_time(names):
            names[0] = "time"  # pandas writes its index of times under no name.
    return names


def _has_time(names: list[str | None]) -> bool:
    return "time" in names or "date" in names or {"year", "month", "day", "hour"} <= set(names)


def _ignored(cells: list[str], names: list[str | None]) -> tuple[str, ...]:
    return tuple(cell for cell, name in zip(cells, names, strict=True) if cell and not name)


def _header(
    lines: list[str],
    line: int,
    delimiter: str,
    cells: list[str],
    names: list[str | None],
    given: dict[str, str],
) -> Header:
    below = split_line(lines[line], delimiter) if line < len(lines) else []
    # A row of data has a cell that starts with a digit; a row of units has none.
    if any(map(_NUMBER.match, below)):
        below = []
    columns: dict[str, int] = {}
    units: dict[str, str] = {}
    about_time = []
    for index, (cell, name) in enumerate(zip(cells, names, strict=True)):
        if name is None:
            continue
        if name in columns:
            raise InputError(
                f"line {line}: columns {columns[name] + 1} and {index + 1} ({cell!r}) both hold {name}; "
                f"choose one with {how_to_give('columns', f'{name}={index + 1}')}"
            )
        columns[name] = index
        said, under = given.get(name, ""), below[index] if index < len(below) else ""
        found = _UNIT.search(said.lower()) or _UNIT.search(cell.lower()) or _UNIT_AT_END.search(cell.lower())
        units[name] = (found and next(filter(None, found.groups()), "")) or under.lower().strip("()[]")
        if name in TIME_COLUMNS:
            about_time += [cell, under, said]
    headings = {name: cells[index] for name, index in columns.items() if cells[index]}
    above = tuple(lines[: line - any(cells)])
    ignored = _ignored(cells, names)
    line += any(map(named_zone, below))  # Or "UTC+1" would be taken for a stamp.
    return Header(line, delimiter, len(cells), columns, units, headings, " ".join(about_time), ignored, above)
