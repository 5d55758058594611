"""Models of the light under a cloudless sky."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from sunslat.errors import InputError
from sunslat.physics.light import Light
from sunslat.physics.sun import Site, Sun, day_of_year
from sunslat.physics.unit import Array, floats

CLEAR_SKIES = ("hottel", "linke")

Climate = Literal["tropical", "midlatitude-summer", "subarctic-summer", "midlatitude-winter"]
_CLIMATES: dict[Climate, tuple[float, float, float]] = {
    "tropical": (0.95, 0.98, 1.02),
    "midlatitude-summer": (0.97, 0.99, 1.02),
    "subarctic-summer": (0.99, 0.99, 1.01),
    "midlatitude-winter": (1.03, 1.01, 1.00),
}
"""Hottel's correction factors r0, r1 and rk."""


def clear_sky(site: Site, time: ArrayLike, sun: Sun, model: str = "hottel") -> Light:
    """Estimate the light under a cloudless sky.

    Parameters
    ----------
    site : Site
    time : array_like
        Unix time in seconds. Only its day of the year is used, for the distance to the sun.
    sun : Sun
        The sun's position at `time`, as from `sun_position`.
    model : {"hottel", "linke"}
        "hottel" is Hottel's beam for a mid-latitude summer at the site's elevation, up to 2,500 m, with Liu
        and Jordan's diffuse light. "linke" is a beam for a Linke turbidity of 3, with no diffuse light.

    Returns
    -------
    Light
        `dni`, `dhi` and `ghi` in W/m², which are 0 while the sun is down. The rest has `Light`'s defaults.

    Raises
    ------
    InputError
        If `model` is neither of these.
    """
    if model == "hottel":
        return hottel(day_of_year(site, time), sun.elevation, site.elevation)
    if model == "linke":
        return linke(day_of_year(site, time), sun.elevation)
    raise InputError(f"{model!r} is not a clear sky; use {' or '.join(CLEAR_SKIES)}")


def hottel(
    day: ArrayLike, elevation: ArrayLike, height: float = 0.0, climate: Climate = "midlatitude-summer"
) -> Light:
    """Hottel's beam, and Liu and Jordan's diffuse light: Huang's Eqs. 3-9.

    `day` is the day of the year, `elevation` the sun's in degrees, and `height` the site's in metres.
    Hottel's fit ends at 2,500 m, so a higher site is taken as that high.
    """
    km, (r0, r1, rk) = min(max(height / 1000, 0.0), 2.5), _CLIMATES[climate]
    a0 = r0 * (0.4237 - 0.00821 * (6 - km) ** 2)  # Huang prints (6 - A²).
    a1 = r1 * (0.5055 + 0.00595 * (6.5 - km) ** 2)
    k = rk * (0.2711 + 0.01858 * (2.5 - km) ** 2)
    sine = np.maximum(np.sin(np.radians(elevation)), 0)
    extraterrestrial = 1353 * (1 + 0.033 * np.cos(2 * np.pi * floats(day) / 365)) * (sine > 0)
    transmittance = a0 + a1 * np.exp(-k / np.maximum(sine, 1e-9))
    dni, dhi = extraterrestrial * transmittance, extraterrestrial * (0.2710 - 0.2939 * transmittance) * sine
    return Light(dni, dhi, dni * sine + dhi)


def linke(day: ArrayLike, elevation: ArrayLike, turbidity: float = 3.0) -> Light:
    """The beam for a Linke turbidity, with no diffuse light: Tatu's Eqs. 3-4. Arguments as in `hottel`."""
    sine = np.maximum(np.sin(np.radians(elevation)), 0)
    extraterrestrial = 1367 * (1 + 0.0334 * np.cos(np.radians(0.9856 * floats(day) - 2.72))) * (sine > 0)
    dni = extraterrestrial * np.exp(-turbidity / (0.9 + 9.4 * sine))
    return Light(dni, np.zeros_like(dni), dni * sine)


def air_mass(elevation: Array) -> Array:
    """By Kasten and Young, at sea level, for a sun that is this many degrees up."""
    return floats(1 / (np.sin(np.radians(elevation)) + 0.50572 * (elevation + 6.07995) ** -1.6364))


def brightest_beam(site: Site, time: ArrayLike, sun: Sun) -> Array:
    """The DNI in very clean air, which few days exceed: ESRA's beam for a Linke turbidity of 2.

    It has Kasten and Young's air mass and Kasten's Rayleigh thickness of 1996, and so holds for a low sun.
    """
    pressure = np.exp(-site.elevation / 8434.5)
    mass = pressure * air_mass(np.maximum(floats(sun.elevation), 0))
    by_polynomial = np.polyval([-0.00013, 0.0065, -0.1202, 1.7513, 6.6296], mass)
    thickness = 1 / np.where(mass <= 20, by_polynomial, 10.4 + 0.718 * mass)
    extraterrestrial = linke(day_of_year(site, time), sun.elevation, turbidity=0).dni
    return floats(extraterrestrial * np.exp(-0.8662 * 2 * mass * thickness))
