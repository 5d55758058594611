"""Warnings about a series that can be used, but may not be what its user thinks."""

from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np

from sunslat.physics.sun import Site, sun_position
from sunslat.weather.components import beam_on_ground
from sunslat.weather.series import Weather

_FAR_KM = 100


def plausibility_warnings(weather: Weather, site: Site, location: tuple[float, float] | None) -> list[str]:
    """Warnings of gaps, and of a site, unit or time that looks wrong.

    `location` is the latitude and longitude that the file states, if it does.
    """
    # Only the first is reported, since its cause would set off the later ones too.
    mismatch = _far_away(location, site) or _wrong_unit_or_zone(weather, site) or _time_offset(weather, site)
    return _gaps(weather, site) + mismatch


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
        f"{local_time(weather.time[bright[dark][0]], site)}; check the time zone, and the site's longitude"
    ]


def _time_offset(weather: Weather, site: Site) -> list[str]:
    """Look for shifted stamps: GHI = DNI · sin(elevation) + DHI holds only with the sun of the true time."""
    sunny = np.flatnonzero(weather.dni > 200)
    if weather.ghi is None or len(sunny) < 200:
        return []
    rows = sunny[:: len(sunny) // 400 + 1]
    minutes = np.arange(-120, 121, 5)
    elevation = np.asarray(sun_position(site, weather.time[rows] + 60.0 * minutes[:, None]).elevation)
    misfit = np.std(
        weather.ghi[rows] - weather.dhi[rows] - beam_on_ground(weather.dni[rows], elevation), axis=1
    )
    best = minutes[np.argmin(misfit)]
    if abs(best) < 20 or misfit.min() > 0.8 * misfit[len(minutes) // 2]:
        return []
    return [
        f"its ghi, dni and dhi fit the sun of {abs(best)} minutes {'after' if best > 0 else 'before'} each "
        "row's time. The times are used as they stand; if they are off, east and west walls suffer most"
    ]
