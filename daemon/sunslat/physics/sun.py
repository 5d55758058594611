"""Where the sun is. Time is in Unix seconds."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import ephem
import numpy as np
from numpy.typing import ArrayLike

from sunslat.errors import InputError
from sunslat.physics.unit import Array, floats

DAY = 86400.0
_NODE_STEP = DAY / 2
"""Seconds between the instants at which the ephemeris is computed."""
_EPHEM_DATE_OF_1970 = 25567.5
_PARALLAX = 8.794 / 3600
"""The sun's parallax at the horizon, in degrees."""


@dataclass(frozen=True)
class Site:
    """A place on Earth.

    Parameters
    ----------
    latitude, longitude : float
        Degrees. North and east are positive.
    timezone : str
        An IANA name, such as "Europe/Copenhagen". It gives the meaning of clock times without an offset, as
        in a weather file. The sun's position does not depend on it.
    elevation : float
        Metres above sea level, for refraction and for the "hottel" clear sky.
    sun_model : {"precise", "ashrae"}
        How `sun_position` computes the sun.
    """

    latitude: float
    longitude: float
    timezone: str = "UTC"
    elevation: float = 0.0
    sun_model: Literal["precise", "ashrae"] = "precise"


@dataclass(frozen=True)
class Sun:
    """The sun's position in the sky, at one instant or at many.

    The fields may be numbers or arrays, so a type checker wants `np.asarray` around one that is read.

    Parameters
    ----------
    elevation : array_like
        Degrees above the horizon, which is 90 minus the zenith angle. It is negative at night.
    azimuth : array_like
        Degrees clockwise from north: 90 is east and 180 south, in either hemisphere.
    """

    elevation: ArrayLike
    azimuth: ArrayLike

    @property
    def vector(self) -> Array:
        """The unit vector toward the sun, with east, north and up along the last dimension."""
        elevation, azimuth = np.radians(self.elevation), np.radians(self.azimuth)
        level, vector = np.cos(elevation), np.empty((*np.broadcast(elevation, azimuth).shape, 3))
        vector[..., 0], vector[..., 1] = level * np.sin(azimuth), level * np.cos(azimuth)
        vector[..., 2] = np.sin(elevation)
        return vector


def sun_position(site: Site, time: ArrayLike) -> Sun:
    """Compute the sun's position, as seen from a site.

    Parameters
    ----------
    site : Site
        Its `sun_model` chooses the method. "precise" interpolates PyEphem's apparent sun, and adds parallax
        and the refraction of a standard atmosphere. It is within 0.002° of NREL's SPA from 2000 to 2050.
        "ashrae" has Cooper's declination and ASHRAE's equation of time, and no refraction.
    time : array_like
        Unix time: seconds since 1970-01-01 00:00 UTC, as from `datetime.timestamp()`.

    Returns
    -------
    Sun
        Elevation and azimuth (0 to 360) in degrees, each in the shape of `time`.
    """
    if (dtype := np.asarray(time).dtype).kind == "M" and dtype != "datetime64[s]":
        raise InputError(f'give times as Unix seconds, not {dtype}: use time.astype("datetime64[s]")')
    if not -90 <= site.latitude <= 90:
        raise InputError(f"the latitude is {site.latitude:g}; give -90 to 90, and the longitude after it")
    declination, hour_angle = equatorial(site, time)
    sun = from_equatorial(site.latitude, declination, hour_angle)
    if site.sun_model == "ashrae":
        return sun
    elevation = floats(sun.elevation) - _PARALLAX * np.cos(np.radians(sun.elevation))
    return Sun(elevation + _refraction(elevation, site.elevation), sun.azimuth)


def equatorial(site: Site, time: ArrayLike) -> tuple[Array, Array]:
    """The sun's declination and its hour angle (-180 to 180, positive after solar noon), in degrees."""
    time = floats(time)
    if site.sun_model == "ashrae":
        day = day_of_year(site, time)
        declination, ahead = cooper_declination(day), _ashrae_equation_of_time(day) / 4
    else:
        declination, ahead = _interpolated_ephemeris(time)
    return declination, (time % DAY / 240 + site.longitude + ahead) % 360 - 180


def from_equatorial(latitude: float, declination: ArrayLike, hour_angle: ArrayLike) -> Sun:
    """The sun's position by Hong's Eqs. 1 and 6, in a form that also holds at the zenith and the poles."""
    phi, delta, omega = math.radians(latitude), np.radians(declination), np.radians(hour_angle)
    meridian = np.cos(delta) * np.cos(omega)
    east = -np.cos(delta) * np.sin(omega)
    north = np.sin(delta) * math.cos(phi) - meridian * math.sin(phi)
    up = np.sin(delta) * math.sin(phi) + meridian * math.cos(phi)
    return Sun(np.degrees(np.arctan2(up, np.hypot(east, north))), np.degrees(np.arctan2(east, north)) % 360)


def solar_days(site: Site, time: ArrayLike) -> Array:
    """Mean solar time, in days since 1970: whole numbers are solar midnight."""
    return floats((floats(time) + site.longitude * 240) / DAY)


def day_of_year(site: Site, time: ArrayLike) -> Array:
    """1 on 1 January. The day turns at mean solar midnight, whatever the time zone."""
    days = np.floor(solar_days(site, time)).astype(np.int64).astype("datetime64[D]")
    return floats((days - days.astype("datetime64[Y]")).astype(np.int64) + 1)


def cooper_declination(day: ArrayLike) -> Array:
    """The sun's declination in degrees on a day of the year: Hong's Eq. 2 and Huang's Eq. 13."""
    return floats(23.45 * np.sin(2 * np.pi * (floats(day) + 284) / 365))


def _ashrae_equation_of_time(day: Array) -> Array:
    """Minutes; Hong's Eqs. 4-5."""
    t = 2 * np.pi * (day - 1) / 365
    yearly = 0.1868 * np.cos(t) - 3.2077 * np.sin(t)
    return floats(2.2918 * (0.0075 + yearly - 1.4615 * np.cos(2 * t) - 4.089 * np.sin(2 * t)))


def _interpolated_ephemeris(time: Array) -> tuple[Array, Array]:
    # Both quantities change so slowly that two values a day give them to 0.0003°.
    steps = time / _NODE_STEP
    if steps.size == 0:
        return steps, steps
    first, last = math.floor(steps.min()), math.floor(steps.max())
    if last - first < 4:
        nodes = list(range(first, last + 2))
    else:
        before = set(np.floor(steps).ravel().tolist())
        nodes = sorted(before | {node + 1 for node in before})
    declination, ahead = zip(*map(_ephemeris, nodes), strict=True)
    return floats(np.interp(steps, nodes, declination)), floats(np.interp(steps, nodes, ahead))


@lru_cache(maxsize=1024)
def _ephemeris(node: float) -> tuple[float, float]:
    """The apparent declination, and the degrees by which the true sun is ahead of the mean one."""
    time = node * _NODE_STEP
    greenwich = ephem.Observer()
    greenwich.date = time / DAY + _EPHEM_DATE_OF_1970
    sun = ephem.Sun(greenwich.date)
    hour_angle = math.degrees(greenwich.sidereal_time() - sun.g_ra)
    return math.degrees(sun.g_dec), (hour_angle - time % DAY / 240) % 360 - 180


def _refraction(elevation: Array, height: float) -> Array:
    """Degrees, as in NREL's SPA, for the standard atmosphere at that height and 12 °C."""
    millibars = 1013.25 * (1 - 2.25577e-5 * height) ** 5.25588
    above = np.maximum(elevation, -1.0)
    bend = 1.02 / (60 * np.tan(np.radians(above + 10.3 / (above + 5.11))))
    return floats(np.where(elevation >= -0.8334, bend * millibars / 1010 * 283 / 285, 0.0))
