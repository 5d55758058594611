"""Derive the components of irradiance that a file leaves out. W/m², and the sun's elevation in degrees."""

import numpy as np

from sunslat.weather.series import Floats

_SOLAR_CONSTANT = 1366.1
# Below this elevation, dividing by its sine turns small errors into a large beam.
_LOWEST_BEAM_DEGREES = 3.0


def erbs_diffuse(ghi: Floats, elevation: Floats, time: Floats) -> Floats:
    """DHI from GHI alone, by the clearness index (Erbs, Klein and Duffie, 1982)."""
    years = (time - 2 * 86400) / (365.2422 * 86400)  # from a perihelion
    extraterrestrial = _SOLAR_CONSTANT * (1 + 0.0334 * np.cos(2 * np.pi * years))
    clearness = np.clip(ghi / (extraterrestrial * np.maximum(np.sin(np.radians(elevation)), 0.065)), 0, 1)
    between = (
        0.9511 - 0.1604 * clearness + 4.388 * clearness**2 - 16.638 * clearness**3 + 12.336 * clearness**4
    )
    share = np.select([clearness <= 0.22, clearness <= 0.8], [1 - 0.09 * clearness, between], 0.165)
    return np.where(elevation < _LOWEST_BEAM_DEGREES, ghi, share * ghi)


def beam_from(ghi: Floats, dhi: Floats, elevation: Floats) -> Floats:
    """DNI such that GHI = DNI · sin(elevation) + DHI."""
    sine = np.sin(np.radians(np.maximum(elevation, _LOWEST_BEAM_DEGREES)))
    return np.clip((ghi - dhi) / sine, 0, _SOLAR_CONSTANT) * (elevation >= _LOWEST_BEAM_DEGREES)


def beam_from_level(bhi: Floats, elevation: Floats) -> Floats:
    """DNI from the beam on level ground. That is no difference of two readings, so a low sun's counts too."""
    sine = np.sin(np.radians(np.maximum(elevation, _LOWEST_BEAM_DEGREES)))
    return np.clip(bhi / sine, 0, _SOLAR_CONSTANT) * (elevation > 0)


def beam_on_ground(dni: Floats, elevation: Floats) -> Floats:
    """The beam's part of the GHI."""
    return np.maximum(dni, 0) * np.maximum(np.sin(np.radians(elevation)), 0)
