"""Where a time zone is, by tzdata, and whether a place fits it."""

import re
import zoneinfo
from datetime import UTC, datetime, timedelta
from importlib import resources

_NEAR_THE_EQUATOR = 10
"""Degrees. Zones such as Asia/Jakarta reach this far into the other hemisphere."""
_WIDEST_ZONE = 30
"""Degrees of longitude from a zone's city or meridian. Only China's reaches farther."""
_ANTARCTIC = -60


def city_of(zone: str) -> tuple[float, float] | None:
    """The latitude and longitude of the zone's city, in whole degrees toward 0."""
    line, table = r"\t([+-]\d\d)\d+([+-]\d\d\d)\d+\t{}\s", _read("zone.tab")
    found = re.search(line.format(re.escape(zone)), table)
    found = found or re.search(line.format(re.escape(_present_name(zone))), table)
    return (float(found[1]), float(found[2])) if found else None


def meridian_of(zone: str) -> float:
    """The longitude whose mean solar time is the zone's standard time."""
    moment = datetime(2025, 1, 1, tzinfo=UTC).astimezone(zoneinfo.ZoneInfo(zone))
    return ((moment.utcoffset() or timedelta()) - (moment.dst() or timedelta())).total_seconds() / 240


def degrees_apart(one: float, other: float) -> float:
    return abs((one - other + 180) % 360 - 180)


def zone_warnings(latitude: float, longitude: float, zone: str) -> list[str]:
    """What does not fit. UTC and the Etc zones name no place, and Antarctic stations keep any time."""
    city, meridian = city_of(zone), meridian_of(zone)
    if zone.startswith("Etc/") or not (city or meridian):
        return []
    found = []
    if city:
        as_written, mirrored = abs(latitude - city[0]), abs(latitude + city[0])
        if as_written > 2 * max(_NEAR_THE_EQUATOR, mirrored):
            side, other = ("north", "south") if latitude > 0 else ("south", "north")
            found.append(
                f"latitude {latitude:g} is {side} of the equator, and {zone} is {other} of it; "
                f"write {-latitude:g}, or mend the timezone"
            )
    apart = min(degrees_apart(longitude, each) for each in (meridian, city[1] if city else meridian))
    in_china = meridian == 120 and 73 <= longitude <= 135 and latitude > 18
    if apart > _WIDEST_ZONE and not in_china and latitude > _ANTARCTIC:
        found.append(
            f"longitude {longitude:g} is {apart / 15:.0f} hours of sun away from {zone}; "
            "mend the longitude (east is positive) or the timezone"
        )
    return found


def _present_name(zone: str) -> str:
    """Such as Australia/Sydney for Australia/NSW. Names such as CET stand for no one place."""
    if re.match(r"[A-Z]{3}|Etc/|Greenwich", zone):
        return zone
    link = re.search(rf"(?m)^L (\S+) {re.escape(zone)}$", _read("tzdata.zi"))
    return link[1] if link else zone


def _read(name: str) -> str:
    return resources.files("tzdata").joinpath(f"zoneinfo/{name}").read_text(encoding="utf-8")
