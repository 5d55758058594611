"""Losses in glass by the angle of incidence: Fresnel's reflection and Bouguer's absorption."""

from functools import lru_cache

import numpy as np

from sunslat.physics.unit import Array, Glass, Unit, floats

REFRACTIVE_INDEX = 1.526
_COVER_ABSORPTION = 4 * 0.002  # 2 mm of low-iron glass, at 4 per metre

_COSINES = np.linspace(0, 1, 501)
_INSIDE = np.sqrt(1 - (1 - _COSINES**2) / REFRACTIVE_INDEX**2)
"""The cosine of the refracted ray, for each of `_COSINES`."""
_REFLECTED = np.array(
    [
        ((_COSINES - REFRACTIVE_INDEX * _INSIDE) / (_COSINES + REFRACTIVE_INDEX * _INSIDE)) ** 2,
        ((_INSIDE - REFRACTIVE_INDEX * _COSINES) / (_INSIDE + REFRACTIVE_INDEX * _COSINES)) ** 2,
    ]
)
"""The reflectance of one surface, for s and for p polarisation."""
_COVER = (1 - _REFLECTED).mean(axis=0) * np.exp(-_COVER_ABSORPTION / _INSIDE)
_COVER /= _COVER[-1]


def incidence_modifier(cosine: Array) -> Array:
    """The transmittance of a cell's own cover, relative to normal incidence, at which the cell was rated."""
    return floats(np.interp(cosine, _COSINES, _COVER))


def is_glazed(unit: Unit) -> bool:
    return unit.has_wall and unit.glass.panes > 0


def window_transmittance(unit: Unit, cosine: Array) -> Array:
    """The glazing's transmittance for light at this cosine to the frame's normal; 1 without glass."""
    if not is_glazed(unit):
        return np.ones_like(cosine)
    return floats(np.interp(cosine, _COSINES, _window(unit.glass)))


@lru_cache(maxsize=64)
def _window(glass: Glass) -> Array:
    """The glazing's transmittance for each of `_COSINES`."""
    # Light bounces between all the surfaces, and each polarisation does so by itself.
    clear = ((1 - _REFLECTED) / (1 + (2 * glass.panes - 1) * _REFLECTED)).mean(axis=0)
    passed = clear * min(glass.transmittance / clear[-1], 1.0) ** (1 / _INSIDE)
    return floats(passed * glass.transmittance / passed[-1])
