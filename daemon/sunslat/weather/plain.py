"""Read a plain weather CSV, with nothing but NumPy and the standard library."""

import csv
import re
from array import array
from collections.abc import Callable, Iterator
from datetime import tzinfo
from io import StringIO
from operator import itemgetter

import numpy as np

from sunslat.errors import InputError
from sunslat.weather.clean import Rows
from sunslat.weather.header import QUANTITIES, Header, find_header
from sunslat.weather.numbers import cells_of, decimal_mark, parse_numbers, to_si
from sunslat.weather.stamps import parse_stamps, stated_zone

_DIGIT = re.compile(r"\d")


def read_plain(text: str, zone: tzinfo) -> Rows:
    """The rows of a CSV whose stamps are instants, in `zone` unless they or the header say otherwise."""
    header = find_header(text)
    stamp_of = _stamp_reader(header)
    wanted = {name: (header.columns[name], StringIO()) for name in QUANTITIES if name in header.columns}
    stamps, line_numbers, skipped = StringIO(), array("d"), []
    for line, cells in _records(text, header):
        stamp = stamp_of(cells)
        if _DIGIT.search(stamp) and any(cells[index] for index, _ in wanted.values()):
            line_numbers.append(line)
            stamps.write(stamp + "\n")
            for index, column in wanted.values():
                column.write(cells[index] + "\n")
        elif any(re.match(r"\s*-?\d", cell) for cell in cells):
            skipped.append(line)
    if not line_numbers:
        raise InputError(f"has no rows with a time and light below the header on line {header.line}")

    lines = np.array(line_numbers)
    hint = f"{header.units.get('date', '')} {header.units.get('time', '')}"
    time = parse_stamps(stamps.getvalue(), lines, stated_zone(hint) or zone, hint)
    texts = {name: column.getvalue() for name, (_, column) in wanted.items()}
    del wanted, stamps
    mark = decimal_mark(texts.values(), lines)
    values = {name: to_si(name, parse_numbers(texts[name], mark), header.units[name]) for name in texts}
    skipped += [int(line) for line in lines[np.isnan(time)]]
    notes = (
        [f"left out {len(skipped)} row(s) with no time or no values, first on line {min(skipped)}"]
        if skipped
        else []
    )
    return Rows(time, values, lines=lines, notes=tuple(notes))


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
        part = {name: cells[index].strip() for name, index in at.items()}
        if len(part.get("time", "")) > len("12:00:00 pm"):
            return part["time"]
        date = part.get("date") or f"{part.get('year')}-{part.get('month')}-{part.get('day')}"
        clock = part.get("time") or part.get("hour", "")
        return f"{date} {clock if ':' in clock else clock + ':' + part.get('minute', '00')}" if clock else ""

    return from_parts
