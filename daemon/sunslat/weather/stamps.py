"""Parse time stamps, in their usual spellings, to Unix seconds."""

import math
import re
import unicodedata
from datetime import UTC, datetime, timedelta, timezone, tzinfo

import numpy as np

from sunslat.errors import InputError
from sunslat.weather.numbers import cells_of
from sunslat.weather.series import Floats

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_ZONE = r"(?:z|utc|gmt)?\s*(?:([-+])(\d{1,2}):?(\d\d)?)?"
_STAMP = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,?\s+)?(?P<date>.+?)(?:[\s,_]+(?:at\s+)?|(?<=\d)t)"
    r"(?P<hour>\d{1,2})[:.h](?P<minute>\d\d?)(?:[:.](?P<second>\d\d?(?:[.,]\d+)?))?"
    rf"\s*(?:(?P<half>[ap])\.?m\.?)?\s*(?P<zone>{_ZONE})"
)
_YEAR_LAST = re.compile(r"(?m)^\W*(\d{1,2})[-/](\d{1,2})[-/]\d{4}")
_ISO_ADVICE = "write times as ISO 8601, like 2025-03-21T14:30:00+01:00"


def stated_zone(text: str) -> tzinfo | None:
    """The zone in "Z", "UTC", "UTC+1" or "-07:00"; None for any other text."""
    found = re.fullmatch(_ZONE, text.strip())
    if not found or not found[0] or int(found[2] or 0) > 14:
        return None
    offset = timedelta(hours=int(found[2] or 0), minutes=int(found[3] or 0))
    return timezone(-offset if found[1] == "-" else offset)


def parse_stamps(column: str, lines: Floats, zone: tzinfo, hint: str = "") -> Floats:
    """Unix seconds for each cell. `zone` serves where a stamp has no offset; `hint` may say "dd/mm/yyyy".

    An unreadable last stamp is NaN, since a logger may have been cut off there.
    """
    day_first = _day_first(column, lines, hint)
    seconds = np.full(len(lines), math.nan)
    seen_once: set[float] = set()
    for row, cell in enumerate(cells_of(column)):
        try:
            moment = _parse_cell(cell.strip(), day_first)
        except (ValueError, OverflowError) as error:
            if row and row == len(lines) - 1:
                break
            why = error if isinstance(error, _Ambiguous) else "is not a date and time"
            raise InputError(f"line {lines[row]:.0f}: {cell.strip()[:60]!r} {why}; {_ISO_ADVICE}") from None
        if moment.tzinfo is not None:
            seconds[row] = moment.timestamp()
            continue
        early = moment.replace(tzinfo=zone).timestamp()
        late = moment.replace(tzinfo=zone, fold=1).timestamp()
        if late < early:
            raise InputError(
                f"line {lines[row]:.0f}: {cell.strip()!r} does not exist in {zone}, whose clocks go forward "
                "then. If the file keeps one offset all year, say it in the header, like 'time (UTC+01:00)'"
            )
        # The hour that the clocks repeat is summer time when first met, and winter time after that.
        seconds[row] = late if early in seen_once else early
        if late > early:
            seen_once.add(early)
    return seconds


class _Ambiguous(ValueError):
    """A stamp that can be read in more than one way."""


def _day_first(column: str, lines: Floats, hint: str) -> bool:
    if "dd" in hint and "mm" in hint:
        return hint.index("dd") < hint.index("mm")
    ambiguous = None
    for found in _YEAR_LAST.finditer(column):
        first, second = int(found[1]), int(found[2])
        if max(first, second) > 12:
            return first > 12
        ambiguous = ambiguous or (found if first != second else None)
    if ambiguous:
        line = lines[column.count("\n", 0, ambiguous.start())]
        raise InputError(
            f"line {line:.0f}: {ambiguous[0].strip()!r} is ambiguous: the day or the month may come first. "
            "Say which in the header, 'time (dd/mm/yyyy)' or 'time (mm/dd/yyyy)', or " + _ISO_ADVICE
        )
    return True


def _parse_cell(cell: str, day_first: bool) -> datetime:
    if re.fullmatch(r"\d{9,10}([.,]\d+)?", cell):
        if cell.startswith(("19", "20")) and len(cell) == 10:
            raise _Ambiguous("may be Unix time, or a date and an hour")
        return datetime.fromtimestamp(float(cell.replace(",", ".")), UTC)
    if re.fullmatch(r"\d{5}([.,]\d+)?", cell):  # A spreadsheet's count of days.
        return datetime(1899, 12, 30) + timedelta(seconds=round(float(cell.replace(",", ".")) * 86400))
    if cell.isdecimal():
        if len(cell) == 13:
            return datetime.fromtimestamp(int(cell) / 1000, UTC)
        cell = f"{cell[:8]}T{cell[8:]}" if len(cell) > 8 else cell
    try:
        # Python would take the dot in "10.30" for a fraction of a second.
        moment = datetime.fromisoformat(cell if cell[13:14] != "." else "")
    except ValueError:
        moment = _parse_non_iso(unicodedata.normalize("NFKC", cell).lower().strip("'"), day_first)
    if not 1900 <= moment.year <= 2200:
        raise ValueError(cell)
    return moment


def _parse_non_iso(cell: str, day_first: bool) -> datetime:
    # Spreadsheets leave the time out at midnight.
    found = _STAMP.fullmatch(cell) or _STAMP.fullmatch(f"{cell} 0:00")
    if not found:
        raise ValueError(cell)
    hour, minute = int(found["hour"]), int(found["minute"])
    second = float((found["second"] or "0").replace(",", "."))
    if hour > (12 if found["half"] else 24) or minute > 59 or second >= 61:
        raise ValueError(cell)
    if found["half"]:
        hour = hour % 12 + 12 * (found["half"] == "p")
    midnight = _parse_date(found["date"], day_first).replace(tzinfo=stated_zone(found["zone"]))
    return midnight + timedelta(hours=hour, minutes=minute, seconds=second)


def _parse_date(text: str, day_first: bool) -> datetime:
    parts = re.findall(r"\d+|[a-z]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text))
    first, second, third = parts
    if first[:3] in _MONTHS:
        first, second = second, first
    if second[:3] in _MONTHS:
        second, day_first = str(_MONTHS.index(second[:3]) + 1), True
    if len(first) == 4:
        return datetime(int(first), int(second), int(third))
    if len(third) != 4:
        raise _Ambiguous("has no four-digit year, so its order is ambiguous")
    # Dates with dots put the day first wherever they are used.
    day, month = (first, second) if day_first or "." in text else (second, first)
    return datetime(int(third), int(month), int(day))
