"""Parse time stamps, in their usual spellings, to Unix seconds."""

import math
import re
import unicodedata
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from typing import Any

import numpy as np

from sunslat.errors import InputError
from sunslat.weather.numbers import cells_of
from sunslat.weather.options import how_to_give
from sunslat.weather.series import Floats
from sunslat.weather.zones import abbreviated_zone, named_zone

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_ZONE = r"(?:z|utc|gmt)?\s*(?:([-+])(\d{1,2}):?(\d\d)?)?"
_STAMP = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,?\s+)?(?P<date>.+?)(?:[\s,_]+(?:at\s+)?|(?<=\d)t)"
    r"(?P<hour>\d{1,2})[:.h](?P<minute>\d\d?)(?:[:.](?P<second>\d\d?(?:[.,]\d+)?))?"
    rf"\s*(?:(?P<half>[ap])\.?m\.?)?\s*(?P<zone>{_ZONE})"
)
_YEAR_LAST = re.compile(r"(?m)^\W*(\d{1,2})[-/](\d{1,2})[-/]\d{4}")
ZONE_MARK = "\x1f"
"""Parts a stamp from the zone that its row gives in another column."""
TYPICAL_YEAR = 2025
"""A typical year joins months of different years, so it is put in this one, or the leap year before."""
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
    zones: dict[str, tzinfo | None] = {"": zone}
    named = ""
    for row, marked in enumerate(cells_of(column)):
        cell, _, stated = marked.partition(ZONE_MARK)
        named = stated or named  # Some files state it only in their first row.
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
        if named not in zones:
            zones[named] = named_zone(named) or abbreviated_zone(named, zone)
        if (its_zone := zones[named]) is None:
            raise InputError(f"line {lines[row]:.0f}: {named[:60]!r} is not a time zone; {_ISO_ADVICE}")
        early = moment.replace(tzinfo=its_zone).timestamp()
        late = moment.replace(tzinfo=its_zone, fold=1).timestamp()
        if late < early:
            raise InputError(
                f"line {lines[row]:.0f}: {cell.strip()!r} does not exist in {its_zone}, whose clocks go "
                "forward then. If the file keeps one offset all year, say it in the header, like "
                f"'time (UTC+01:00)', or with {how_to_give('zone', 'UTC+01:00')}"
            )
        # The hour that the clocks repeat is summer time when first met, and winter time after that.
        seconds[row] = late if early in seen_once else early
        if late > early:
            seen_once.add(early)
    return seconds


def days_of(year: Any, month: Any, day: Any) -> Floats:
    """Days since 1970. Dates that jump between years are a typical year's, and are put in one."""
    year, month, day = (np.asarray(part, dtype=np.int64) for part in (year, month, day))
    new_year = (np.diff(year) == 1) & (month[:-1] == 12) & (month[1:] == 1)
    if not np.all((np.diff(year) == 0) | new_year) or not 1900 <= year[0] <= 2200:
        year = np.full_like(year, TYPICAL_YEAR - np.any((month == 2) & (day == 29)))
    firsts = ((year - 1970) * 12 + month - 1).astype("datetime64[M]").astype("datetime64[D]")
    return np.asarray(firsts.astype(np.int64) + day - 1, dtype=float)


def in_one_year(time: Floats, zone: tzinfo) -> Floats:
    """These Unix times, in the file's order, with a typical year's months put in one year."""
    offset = (zone.utcoffset(None) or timedelta()).total_seconds()
    known = np.isfinite(time)
    days, seconds = np.divmod(time[known] + offset, 86400)
    dates = days.astype(np.int64).astype("datetime64[D]")
    months = dates.astype("datetime64[M]")
    years, month = np.divmod(months.astype(np.int64), 12)
    if np.any(np.diff(month) < 0):
        return time  # Not one pass through the calendar.
    moved = time.copy()
    day = (dates - months).astype(np.int64) + 1
    if np.any((month[:-1] == 1) & (day[:-1] == 28) & (month[1:] == 2) & (years[:-1] % 4 == 2)):
        years[:] = TYPICAL_YEAR - 1970  # A leap year without its 29 February.
    moved[known] = days_of(years + 1970, month + 1, day) * 86400 + seconds - offset
    return moved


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
            "Say which in the header or in --weather-columns, as 'time (dd/mm/yyyy)' or 'time (mm/dd/yyyy)', "
            f"or {_ISO_ADVICE}"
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
