"""When a room's night begins and ends: by the clock, or by sunset and sunrise with an offset."""

import math
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

from sunslat.physics.sun import Site, equatorial

SUNSET_ELEVATION = -0.8333
"""Degrees of the sun's centre, without refraction, at the almanacs' sunset and sunrise."""
SHORTEST_NIGHT = 600.0
"""Seconds. A shorter night is not worth two moves."""
_EARLIEST_BEGIN, _LATEST_END = time(6), time(15)
"""A night that begins earlier on the clock begins after midnight, and one that ends later, before it."""


@dataclass(frozen=True)
class NightHours:
    """`begin` and `end` are each a local time, or an offset: from sunset and from sunrise.

    In a polar day the sun counts as setting and rising at solar midnight, and in a polar night, at noon.
    """

    site: Site
    begin: time | timedelta = timedelta()
    end: time | timedelta = timedelta()

    def contains(self, wall: float) -> bool:
        """Whether it is night at this Unix time."""
        today = datetime.fromtimestamp(wall, ZoneInfo(self.site.timezone)).date()
        nights = (_night_after(self, today + timedelta(days)) for days in (-2, -1, 0, 1))
        return any(begin <= wall < end and end - begin >= SHORTEST_NIGHT for begin, end in nights)


@lru_cache(maxsize=256)
def _night_after(hours: NightHours, day: date) -> tuple[float, float]:
    """The Unix times at which the night after this day begins and ends."""
    site, begin, end, next_day = hours.site, hours.begin, hours.end, day + timedelta(1)

    def at(clock: time, tomorrow: bool) -> float:
        return datetime.combine(next_day if tomorrow else day, clock, ZoneInfo(site.timezone)).timestamp()

    if isinstance(begin, time) and isinstance(end, time):
        return at(begin, False), at(end, end < begin)
    return (
        at(begin, begin < _EARLIEST_BEGIN)
        if isinstance(begin, time)
        else _horizon_crossing(site, at(time(12), False), setting=True) + begin.total_seconds(),
        at(end, end < _LATEST_END)
        if isinstance(end, time)
        else _horizon_crossing(site, at(time(12), True), setting=False) + end.total_seconds(),
    )


def _horizon_crossing(site: Site, midday: float, *, setting: bool) -> float:
    """The Unix time of the sunset or sunrise that belongs to the solar noon nearest to `midday`."""
    noon = crossing = midday - 240 * float(equatorial(site, midday)[1])
    latitude = math.radians(site.latitude)
    for _ in range(3):
        declination = math.radians(float(equatorial(site, crossing)[0]))
        height = math.sin(math.radians(SUNSET_ELEVATION)) - math.sin(latitude) * math.sin(declination)
        cosine = height / (math.cos(latitude) * math.cos(declination))
        hour_angle = math.degrees(math.acos(min(max(cosine, -1.0), 1.0)))
        crossing = noon + 240 * (hour_angle if setting else -hour_angle)
    return crossing
