"""The sun, the sky and the ground as sources of heat and of light."""

from dataclasses import dataclass

import numpy as np

from sunslat.physics.frames import mount
from sunslat.physics.optics import Samples
from sunslat.physics.perez import DOME, PATCH, PerezSky, sky_class
from sunslat.physics.unit import Array, Unit, floats

_DIFFUSE_EFFICACY = [
    [97.24, 107.22, 104.97, 102.39, 100.71, 106.42, 141.88, 152.23],
    [-0.46, 1.15, 2.96, 5.59, 5.94, 3.83, 1.90, 0.35],
    [12.00, 0.59, -5.53, -13.95, -22.75, -36.15, -53.24, -45.27],
    [-8.91, -3.95, -8.77, -13.90, -23.74, -28.83, -14.03, -7.98],
]
_BEAM_EFFICACY = [
    [57.20, 98.99, 109.83, 110.34, 106.36, 107.19, 105.75, 101.18],
    [-4.55, -3.46, -4.90, -5.84, -3.97, -1.25, 0.77, 1.58],
    [-2.98, -1.21, -1.71, -1.99, -1.75, -1.51, -1.26, -1.10],
    [117.12, 12.38, -8.81, -4.56, -6.16, -26.73, -34.44, -8.29],
]
"""The coefficients a to d, by the sky's class."""
_WATER = 2.0
"""Centimetres of precipitable water, as for a dew point of 11 °C."""


@dataclass(frozen=True)
class Daylight:
    """Each field is by sample. An efficacy is in lm/W."""

    beam: Array
    """W/m² on the frame's plane."""
    sky: Array
    """[sample, direction of `DOME`]: radiance, as the DHI of an even sky that is as bright."""
    ground: Array
    beam_efficacy: Array
    sky_efficacy: Array
    ground_efficacy: Array


def daylight(unit: Unit, samples: Samples) -> Daylight:
    sun = samples.direction @ mount(unit).T
    sky = PerezSky(samples.dni, samples.dhi, sun)
    # Slats that just stop the beam let half the bright patch round it through, so it stays part of the sky.
    near = np.maximum(sun @ DOME.T - np.cos(PATCH), 0) ** 2
    patch = near * (sky.patch * len(DOME) / 2 / np.maximum(near.sum(axis=1), 1e-12))[:, None]
    height = np.clip(sun[:, 2], 0, 1)
    of_beam, of_sky = efficacies(samples.dni, samples.dhi, height)
    direct = samples.dni * height
    return Daylight(
        beam=samples.dni * samples.visible * np.maximum(samples.direction[:, 0], 0),
        sky=sky.radiance(DOME) + patch,
        ground=samples.ground,
        beam_efficacy=of_beam,
        sky_efficacy=of_sky,
        ground_efficacy=of_sky + (of_beam - of_sky) * direct / np.maximum(direct + samples.dhi, 1e-9),
    )


def efficacies(dni: Array, dhi: Array, height: Array) -> tuple[Array, Array]:
    """lm/W of the beam and of the sky, by Perez et al. (1990), for the sine of the sun's elevation."""
    place, brightness = sky_class(dni, dhi, height)
    zenith, brightness = np.arccos(height), np.clip(brightness, 0.01, 0.6)
    a, b, c, d = (np.interp(place, np.arange(8), row) for row in _BEAM_EFFICACY)
    beam = np.maximum(a + b * _WATER + c * np.exp(5.73 * zenith - 5) + d * brightness, 0)
    a, b, c, d = (np.interp(place, np.arange(8), row) for row in _DIFFUSE_EFFICACY)
    return beam, floats(a + b * _WATER + c * height + d * np.log(brightness))
