"""What a CSV says about itself above its header: its zone, its site, its units, and who wrote it.

Open-Meteo, NASA POWER, Solcast, SAM and PVGIS's hourly series are plain CSV but for these.
"""

import re
from dataclasses import dataclass
from datetime import UTC, tzinfo
from itertools import pairwise, takewhile
from zoneinfo import ZoneInfo

from sunslat.errors import InputError
from sunslat.weather.header import Header, key_of, split_line
from sunslat.weather.options import Stamps
from sunslat.weather.zones import hours_ahead, named_zone, zone_within

TILTED = (
    "is a PVGIS series for a tilted or tracking plane, which does not give the sky's own light; "
    "download it with a slope of 0, or PVGIS's typical meteorological year (TMY)"
)
_ZONE_KEYS = ("timezone", "tz", "utcoffset")
_ABOUT_THE_ZONE = re.compile(
    r"(?im)^.*?(?:time[ _]?(?:zone|reference|standard)|\btz\b|utc[ _]offset|zeitzone"
    r"|\b(?:times|timestamps|stamps|dates)\b.*?\b(?:in|are)\b(?=.*(?-i:[A-Z]{3}|[A-Z]\w+/[A-Z]|[Ss]tandard))"
    r"|\b(?:time|zeit) (?:is|in)\b(?= (?-i:[A-Z]{3}))"
    r"|^\W*(?:time|zone|offset)(?=[\s:=,;]+(?:UTC|GMT|[-+]\d\d:\d\d|(?-i:[A-Z]\w+/[A-Z])))"
    r"|^\W*(?=(?:UTC|GMT)[-+\d:]*\W*$|universal time|local standard time))[\s\"':=,;]*(.*)$"
)
_NO_SUMMER_TIME = re.compile(r"(?i)\b(no|without) (dst|summer)|\bnot local|\blocal standard")


@dataclass(frozen=True)
class Preamble:
    zone: tzinfo | None
    zone_text: str
    """The words about the zone, whether or not they were understood."""
    stamps: Stamps
    location: tuple[float, float] | None
    units: dict[str, str]
    may_be_typical: bool
    """Whether its months may come from different years."""


def read_preamble(header: Header, longitude: float, end: str = "") -> Preamble:
    """`longitude` is the site's, for a file in solar time that does not state its own.

    `end` is the end of the file, where a note below the rows may state the zone.
    """
    text, fields = "\n".join(header.above), _fields(header)
    keys = {name: key_of(heading) for name, heading in header.headings.items()}
    location = _location(text, fields)
    about = [fields[key] for key in _ZONE_KEYS if key in fields] or _ABOUT_THE_ZONE.findall(text)
    about = about or _ABOUT_THE_ZONE.findall(_footer(end))
    zone_text = " ".join(about).strip(" \t,;\"'")
    zone = named_zone(zone_text) or zone_within(zone_text)
    varies = re.search(r"(?i)\b(local|not|summer|winter|dst)\b", _NO_SUMMER_TIME.sub("", zone_text))
    if varies and not isinstance(zone, ZoneInfo):
        zone = None  # "Local time (UTC+1 in winter)" states no one offset.
    is_sam = "hour" in keys and (keys.get("temp_air") == "tdry" or bool(fields.keys() & _ZONE_KEYS))
    station = _tmy3_station(header)
    stamps: Stamps = "instant"
    if (seconds := _number(fields.get("utcoffsetseconds", ""))) is not None:
        zone = hours_ahead(seconds / 3600)
    if seconds is not None or keys.get("ghi") == "shortwaveradiation":
        # Open-Meteo averages the time before each stamp, except in its columns named "instant".
        light = [keys[name] for name in ("dni", "dhi", "ghi", "bhi") if name in keys]
        stamps = "instant" if all(key.endswith("instant") for key in light) else "end"
    elif "NASA/POWER" in text or any(key.startswith("allskysfc") for key in keys.values()):
        stamps = "start"
        if re.search(r"\bLST\b", zone_text):  # Solar time, to the nearest hour.
            zone = hours_ahead(round((location[1] if location else longitude) / 15))
    elif keys.get("time") in ("periodend", "periodstart"):
        stamps = "end" if keys["time"] == "periodend" else "start"
    elif station and {"date", "time"} <= keys.keys():
        stamps, zone, location = "end", hours_ahead(station[0]), (station[1], station[2])
    elif is_sam and "minute" not in keys:
        stamps = "start"
    elif {"gb(i)", "g(i)"} & set(keys.values()):
        zone = UTC
        if not re.search(r"(?im)^\W*Slope:\s*0 deg", text):
            raise InputError(TILTED)
    units = {
        name: found[1].lower()
        for name, heading in header.headings.items()
        # NASA POWER explains each column on a line of its own.
        if (found := re.search(rf"(?m)^\W*{re.escape(heading)}\s.*\((.+)\)\W*$", text))
    }
    return Preamble(zone, zone_text, stamps, location, units, is_sam or bool(station))


def _footer(end: str) -> str:
    """The lines below the last one that holds a year, as every row does."""
    return "\n".join(takewhile(lambda line: not re.search(r"\d{4}", line), reversed(end.split("\n"))))


def _fields(header: Header) -> dict[str, str]:
    """The site's data, where one row names them and the next gives them."""
    rows = [cells for line in header.above if any(cells := split_line(line, header.delimiter))]
    for names, values in pairwise(rows):
        keys = [key_of(name) for name in names]
        if {"latitude", "lat"} & set(keys) and not any(re.match(r"[-+]?\d", name) for name in names):
            return dict(zip(keys, values, strict=False))
    return {}


def _tmy3_station(header: Header) -> list[float]:
    """Zone, latitude, longitude and elevation, in a TMY3 file whose columns were edited. Else empty."""
    for line in header.above:
        numbers = [_number(cell) for cell in split_line(line, header.delimiter)[:7]]
        if [each is not None for each in numbers] == [True, False, False, True, True, True, True]:
            return [each for each in numbers[3:] if each is not None]
    return []


def _location(text: str, fields: dict[str, str]) -> tuple[float, float] | None:
    def degrees(name: str) -> float | None:
        found = re.search(rf"(?i)\b{name}(?: \(.*?\))?[:=\s,;]+(-?\d+(?:\.\d+)?)(?![\d.]|\W*[NSEW]\b)", text)
        return _number(fields.get(name) or fields.get(name[:3]) or (found[1] if found else ""))

    north, east = degrees("latitude"), degrees("longitude")
    return None if north is None or east is None else (north, east)


def _number(text: str) -> float | None:
    return float(text.replace(",", ".")) if re.fullmatch(r"[-+]?\d+([.,]\d+)?", text) else None
