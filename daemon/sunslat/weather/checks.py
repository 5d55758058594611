"""Warnings about a series that can be used, but may not be what its user thinks."""

from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np

from sunslat.physics.sun import Site, sun_position
from sunslat.weather.components import beam_on_ground
from sunslat.weather.options import how_to_give
from sunslat.weather.series import Floats, Weather

_FAR_KM = 100
_LONGEST_STEP_HOURS = 6


def plausibility_warnings(
    weather: Weather, site: Site, location: tuple[float, float] | None, shift: float = 0
) -> list[str]:
    """Warnings of gaps, and of a site, unit or time that looks wrong.

    `location` is the latitude and longitude that the file states, if it does. `shift` is the minutes by
    which its times have already been moved.
    """
    # Only the first is reported, since its cause would set off the later ones too.
    mismatch = (
        _far_away(location, site)
        or _wrong_unit_or_zone(weather, site)
        or _time_offset(weather, site, shift)
        or _contradiction(weather, site)
    )
    return _gaps(weather, site) + _sparse(weather) + mismatch


def local_time(time: float, site: Site) -> str:
    return f"{datetime.fromtimestamp(time, ZoneInfo(site.timezone)):%Y-%m-%d %H:%M}"


def _gaps(weather: Weather, site: Site) -> list[str]:
    starts = np.flatnonzero(~weather.joined[:-1])
    if not len(starts):
        return []
    time, seconds = weather.time, weather.seconds
    lost = time[-1] - time[0] + (seconds[0] + seconds[-1]) / 2 - seconds.sum()
    row = starts[np.argmax(time[starts + 1] - time[starts])]
    return [
        f"{len(starts)} gap(s), {lost / 3600:.4g} h in all, count for nothing; "
        f"the longest lies between {local_time(time[row], site)} and {local_time(time[row + 1], site)}"
    ]


def _sparse(weather: Weather) -> list[str]:
    hours = np.median(weather.seconds) / 3600
    if hours <= _LONGEST_STEP_HOURS:
        return []
    return [
        f"its rows are {hours:.3g} h apart, and one row cannot stand for "
        f"{'a day' if hours >= 23 else 'so long'}: the totals are wrong. Use a row an hour, or more"
    ]


def _far_away(location: tuple[float, float] | None, site: Site) -> list[str]:
    if location is None:
        return []
    (north, east), here = np.radians(location), np.radians(site.latitude)
    cosine = np.sin(north) * np.sin(here) + np.cos(north) * np.cos(here) * np.cos(
        east - np.radians(site.longitude)
    )
    km = 6371 * np.arccos(np.clip(cosine, -1, 1))
    if km < _FAR_KM:
        return []
    return [
        f"was recorded at latitude {location[0]:g}, longitude {location[1]:g}, {km:,.0f} km away "
        f"from the config's site ({site.latitude:g}, {site.longitude:g}), whose sun is used"
    ]


def _wrong_unit_or_zone(weather: Weather, site: Site) -> list[str]:
    """Look for signs of a wrong unit or time zone, which would otherwise pass for a poor yield."""
    light = np.maximum(weather.dni, 0) + np.maximum(weather.dhi, 0)
    if 0 < light.max() < 2 and weather.time[-1] - weather.time[0] > 12 * 3600:
        return ["the light never reaches 2 W/m²; if it is in kW/m², say so in the header: 'dni (kW/m2)'"]
    # Some typical years hold a stale DNI through the night, which does no harm with the sun down.
    bright = np.flatnonzero((light if weather.ghi is None else weather.ghi) > 50)
    bright = bright[:: len(bright) // 500 + 1]
    if not len(bright):
        return []
    # An hour's mean can hold light although the sun is a few degrees down at its middle.
    dark = np.asarray(sun_position(site, weather.time[bright]).elevation) < -6
    if dark.mean() < 0.01:
        return []
    return [
        f"{dark.mean():.0%} of its daylight falls in the site's night, first at "
        f"{local_time(weather.time[bright[dark][0]], site)}; check the time zone, and the site's longitude. "
        f"A CSV's zone is given with {how_to_give('zone', 'ZONE')}"
    ]


def _time_offset(weather: Weather, site: Site, shift: float) -> list[str]:
    """Look for shifted stamps: GHI = DNI · sin(elevation) + DHI holds only with the sun of the true time."""
    sunny = np.flatnonzero(weather.dni > 200)
    if weather.ghi is None or len(sunny) < 10:
        return []
    rows = sunny[:: len(sunny) // 400 + 1]
    minutes = np.arange(-120, 121, 5)
    elevation = np.asarray(sun_position(site, weather.time[rows] + 60.0 * minutes[:, None]).elevation)
    misfit = np.std(
        weather.ghi[rows] - weather.dhi[rows] - beam_on_ground(weather.dni[rows], elevation), axis=1
    )
    best = minutes[np.argmin(misfit)]
    # A few rows can fit another time by chance, so they have to fit it far better.
    if abs(best) < 20 or misfit.min() > (0.8 if len(sunny) >= 200 else 0.1) * misfit[len(minutes) // 2]:
        return []
    return [
        f"its ghi, dni and dhi fit the sun of {abs(best)} minutes {'after' if best > 0 else 'before'} each "
        "row's time, which moves yield between east and west. To put that right, give "
        + how_to_give("shift", f"{shift + best:g}")
    ]


def _contradiction(weather: Weather, site: Site) -> list[str]:
    """Look for a GHI that DNI and DHI do not add up to."""
    if weather.ghi is None or len(bright := np.flatnonzero(weather.ghi > 50)) < 5:
        return []
    rows = bright[:: len(bright) // 500 + 1]
    ghi, elevation = weather.ghi[rows], np.asarray(sun_position(site, weather.time[rows]).elevation)

    def misfit(dni: Floats, dhi: Floats) -> float:
        return float(np.abs(ghi - dhi[rows] - beam_on_ground(dni[rows], elevation)).sum() / ghi.sum())

    found = misfit(weather.dni, weather.dhi)
    if found > 0.05 and misfit(weather.dhi, weather.dni) < found / 3:
        return [
            "ghi contradicts dni and dhi, which look swapped; if so, name them with "
            + how_to_give("columns", "dni=HEADING,dhi=HEADING")
        ]
    return [f"ghi contradicts dni and dhi by {found:.0%}; check their columns and units"] * (found > 0.25)
