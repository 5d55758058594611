"""Read a plain weather CSV, with nothing but NumPy and the standard library."""

import csv
import re
from array import array
from collections.abc import Callable, Iterator
from datetime import datetime, tzinfo
from io import StringIO
from operator import itemgetter

import numpy as np

from sunslat.errors import InputError
from sunslat.weather.clean import Rows, lacks
from sunslat.weather.header import Header, find_header, ignored_columns
from sunslat.weather.numbers import cells_of, decimal_mark, parse_numbers, to_si
from sunslat.weather.options import QUANTITIES, WeatherOptions, how_to_give
from sunslat.weather.preamble import Preamble, read_preamble
from sunslat.weather.series import seconds_averaged
from sunslat.weather.stamps import ZONE_MARK, in_one_year, parse_stamps
from sunslat.weather.zones import ABBREVIATION, abbreviated_zone, named_zone, zone_within

_DIGIT = re.compile(r"\d")
_OWN_ZONE = re.compile(rf"(?i):\d\d[\d.,]*\s*(z|utc|gmt|[-+]\d)|{ZONE_MARK}.|^\s*(\d{{9,10}}|\d{{13}})\b")
"""Finds a stamp that needs no zone: one with an offset, or Unix time."""
_LOOKS_LIKE = {
    "temp_air": r"(?i)^(?!.*(dew|cell|module|panel)).*(temp|t_?air|t_?amb|bulb|(°|deg|\()\s*[cf]\b)",
    "wind_speed": r"(?i)^(?!.*(dir|gust)).*(wind(?!ow)|wspd|m/s|km/h|mph)",
}
"""Headings that may hold the air's state under a name that is not known."""


def read_plain(text: str, zone: tzinfo, options: WeatherOptions | None = None, longitude: float = 0) -> Rows:
    """The rows of a CSV. `zone` and `longitude` are the site's, and serve where the file states none."""
    options = options or {}
    header = find_header(text, options.get("columns"))
    preamble = read_preamble(header, longitude, text[-2000:])
    stamp_of, zone_at = _stamp_reader(header), header.columns.get("zone")
    wanted = {name: (header.columns[name], StringIO()) for name in QUANTITIES if name in header.columns}
    stamps, line_numbers, skipped = StringIO(), array("d"), []
    for line, cells in _records(text, header):
        stamp = stamp_of(cells)
        if _DIGIT.search(stamp) and any(cells[index] for index, _ in wanted.values()):
            line_numbers.append(line)
            stamps.write(stamp + ("\n" if zone_at is None else f"{ZONE_MARK}{cells[zone_at].strip()}\n"))
            for index, column in wanted.values():
                column.write(cells[index] + "\n")
        elif any(re.match(r"\s*-?\d", cell) for cell in cells):
            skipped.append(line)
    if not line_numbers:
        raise InputError(f"has no rows with a time and light below the header on line {header.line}")

    lines = np.array(line_numbers)
    hint = f"{header.units.get('date', '')} {header.units.get('time', '')}"
    notes: list[str] = []
    written = stamps.getvalue()
    zone = _zone(header, preamble, written.partition("\n")[0], options.get("zone"), zone, notes)
    time = parse_stamps(written, lines, zone, hint)
    seconds = None
    if (marks := options.get("stamps") or preamble.stamps) != "instant":
        seconds = seconds_averaged(time)
        time = time + seconds / (2 if marks == "start" else -2)
    if preamble.may_be_typical:
        time = in_one_year(time, zone)
    texts = {name: column.getvalue() for name, (_, column) in wanted.items()}
    del wanted, stamps, written
    mark = decimal_mark(texts.values(), lines)
    units = {name: header.units[name] or preamble.units.get(name, "") for name in texts}
    values = {name: to_si(name, parse_numbers(texts[name], mark), units[name], seconds) for name in texts}
    if skipped := skipped + [int(line) for line in lines[np.isnan(time)]]:
        notes.append(
            f"left out {len(skipped)} row(s) with no time or no values, first on line {min(skipped)}"
        )
    notes += _unknown_air(header, always=preamble.may_be_typical)
    return Rows(time, values, lines, tuple(notes), preamble.location, ignored_columns(header.ignored))


def _unknown_air(header: Header, *, always: bool) -> list[str]:
    """Warn if temperature or wind may be among the ignored columns. Some formats `always` have them."""
    notes = []
    ignored = tuple(each for each in header.ignored if not re.search(r"(?i) (source|uncert|flag)", each))
    for name, pattern in _LOOKS_LIKE.items():
        likely = tuple(heading for heading in ignored if re.search(pattern, heading))
        if name not in header.columns and (likely or (always and ignored)):
            notes.append(lacks(name) + ignored_columns(likely or ignored, name))
    return notes


def _zone(
    header: Header, preamble: Preamble, stamp: str, given: str | None, clock: tzinfo, notes: list[str]
) -> tzinfo:
    """The zone of stamps without an offset: the file's, else the `given` one, else the site's `clock`."""
    stated, chosen = zone_within(header.about_time) or preamble.zone, named_zone(given or "")
    in_stamps = bool(_OWN_ZONE.search(stamp))
    if chosen and (in_stamps or stated not in (None, chosen)):
        notes.append(
            f"states its own zone, so {given} is not used; "
            f"move its times with {how_to_give('shift', 'MINUTES')}"
        )
    if in_stamps or stated or chosen:
        return stated or chosen or clock
    ask = f"give its zone with {how_to_give('zone', 'ZONE')}"
    words = f"{header.about_time} {preamble.zone_text}"
    names = re.findall(rf"(?<![A-Z])(?:{ABBREVIATION})(?![A-Z])", words.upper())
    if re.search(r"(?i)standard time", words):
        names = ["LST"]
    if len(zones := {abbreviated_zone(name, clock) for name in names}) == 1:
        if (zone := zones.pop()) is None:
            raise InputError(f"its times are in {names[0]}, which names several zones; {ask}")
        # People also write the winter's abbreviation for a clock that follows summer time.
        seasons = {datetime(2025, month, 1, tzinfo=clock).tzname() for month in (1, 7)}
        if len(seasons) == 2 and names[0] in seasons:
            notes.append(f"{names[0]} is taken as {zone} all year; to confirm or change that, {ask}")
        return zone
    mention = re.search(r"\b(UTC|GMT)\b|\w*(?i:utc|gmt)_\w+", "\n".join(header.above + header.ignored))
    said = "" if re.fullmatch(r"(?i)local( time)?\W*", preamble.zone_text) else preamble.zone_text
    if unclear := "/".join(names) or said or (mention[0] if mention else ""):
        notes.append(f"says {unclear[:60]!r}, but its times are taken as those of {clock}; to be sure, {ask}")
    return clock


def _records(text: str, header: Header) -> Iterator[tuple[int, list[str]]]:
    """Each line below the header, with its number, padded to the header's width."""
    for number, line in enumerate(cells_of(text if text.endswith("\n") else text + "\n"), 1):
        if number <= header.line or line.startswith("#"):
            continue
        # Line by line, so that a stray quote cannot swallow the rest of the file.
        if '"' in line or header.delimiter == " ":
            cells = next(csv.reader([line[:100_000]], delimiter=header.delimiter, skipinitialspace=True), [])
        else:
            cells = line.split(header.delimiter)
        if len(cells) > header.width and any(map(_DIGIT.search, cells[header.width :])):
            raise InputError(
                f"line {number} has {len(cells)} fields, but the header has {header.width}. "
                "With decimal commas, part the fields with semicolons"
            )
        yield number, cells + [""] * (header.width - len(cells))


def _stamp_reader(header: Header) -> Callable[[list[str]], str]:
    """A function that gives a row's stamp, from one column or from several."""
    at = header.columns
    if "date" in at and "time" in at:
        date, time = at["date"], at["time"]
        # Some exports repeat the date in the time column.
        return lambda cells: (
            cells[time] if re.search(r"\d{4}\W\d|\W\d{4} ", cells[time]) else f"{cells[date]} {cells[time]}"
        )
    if "time" in at and not {"year", "month", "day"} <= at.keys():
        return itemgetter(at["time"])
    if "date" in at and "hour" not in at:
        return itemgetter(at["date"])

    def from_parts(cells: list[str]) -> str:
        part = {name: cells[index].strip().removesuffix(".0") for name, index in at.items()}
        if len(part.get("time", "")) > len("12:00:00 pm"):
            return part["time"]
        date = part.get("date") or f"{part.get('year')}-{part.get('month')}-{part.get('day')}"
        clock = part.get("time") or part.get("hour", "")
        return f"{date} {clock if ':' in clock else clock + ':' + part.get('minute', '00')}" if clock else ""

    return from_parts
