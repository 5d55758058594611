"""Time zones, as files and people name them."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

OFFSET = r"(?:utc|gmt)\s*(?:[-+−]\s*\d{1,2}(?::?\d\d|\.\d+)?)?"
"""A pattern for "UTC", "GMT-7" or "UTC+05:30", in lower case."""
_ABBREVIATIONS = {
    **{"WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2, "EET": 2, "EEST": 3, "SAST": 2},
    **{"EST": -5, "EDT": -4, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7, "AKST": -9, "HST": -10},
    **{"JST": 9, "KST": 9, "AWST": 8, "ACST": 9.5, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13},
}
"""Hours ahead of UTC. CST, IST, BST and AST each name several zones, so only the site can settle them."""
ABBREVIATION = "|".join([*_ABBREVIATIONS, "CST", "IST", "BST", "AST", "LST"])


def hours_ahead(hours: float) -> tzinfo | None:
    return timezone(timedelta(hours=hours)) if abs(hours) <= 14 else None


def named_zone(text: str) -> tzinfo | None:
    """The zone that all of `text` names: "UTC", "UTC+1", "-07:00", "5.5" or "Europe/Berlin". Else None."""
    plain = re.sub(r"\s", "", text.lower()).replace("−", "-")
    if plain in ("z", "utc", "gmt", "ut"):
        return UTC
    if found := re.fullmatch(r"(?:utc|gmt)?([-+]?)(\d{1,2})(?:(?::|(?<=\d\d))([0-5]\d)|[.,](\d+))?h?", plain):
        hours = float(f"{found[2]}.{found[4] or 0}") + int(found[3] or 0) / 60
        return hours_ahead(-hours if found[1] == "-" else hours)
    try:
        return ZoneInfo(text.strip()) if "/" in text else None
    except (ZoneInfoNotFoundError, ValueError, OSError):
        return None


def zone_within(text: str) -> tzinfo | None:
    """The zone that a heading or a note names among other words. Abbreviations do not count."""
    text = re.sub(r"\b(Z|UT|(?i:zulu|universal time))\b", "UTC", text)
    text = re.sub(
        r"(?<=[a-z])(?=UTC|GMT)|(?<=UTC|GMT)(?=[A-Z][a-z])|(?i:(?<=time|tamp)(?=utc|gmt))", " ", text
    )
    # A place comes first, since an offset beside it may hold for only half the year.
    patterns = (r"[A-Z]\w+(?:/[-+\w]+)+", rf"(?i)(?<![a-z]){OFFSET}(?![a-z])", r"(?<![\w:])[-+]\d\d:?\d\d\b")
    zones = [named_zone(found) for pattern in patterns for found in re.findall(pattern, text)]
    return next((zone for zone in zones if zone not in (None, UTC)), UTC if UTC in zones else None)


def abbreviated_zone(name: str, clock: tzinfo) -> tzinfo | None:
    """The fixed offset of "CET" or "MST". The site's `clock` settles "LST", and those with several uses."""
    seasons = [datetime(2025, month, 1, tzinfo=clock) for month in (1, 7)]
    offsets = {each.tzname(): each.utcoffset() or timedelta() for each in seasons}
    offsets["LST"] = min(offsets.values())
    if name in offsets:
        return timezone(offsets[name])
    return hours_ahead(_ABBREVIATIONS[name]) if name in _ABBREVIATIONS else None
