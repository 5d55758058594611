"""What a window's g, visible transmittance and U imply for the rest of its optics, and for its blind's heat.

A datasheet gives no more than those three, so the rest is that of usual glazing with the same figures.
"""

import numpy as np

from sunslat.physics.glass import window_transmittance
from sunslat.physics.room.model import Glazing
from sunslat.physics.unit import Array, Glass, Unit, floats

_DIFFUSE_REFLECTANCE = {1: 0.15, 2: 0.22, 3: 0.27}
"""Of clear glass for light from all directions, by the number of panes."""
_COATED_BELOW = 2.4
"""W/(m² K). Double glazing without a low-emissivity coating has about 2.8."""
_COATED = (0.599, -0.05725, -2.341, 2.813, -0.002)
"""A coated pane's transmittance, as a polynomial in the cosine of incidence: the fit in LBNL's WINDOW."""
_CLEAR_PANE = 0.85

RADIATION, CONVECTION = 4.4, 3.6
"""W/(m² K) between a window's inner face and the room, as in EN 673."""
_OUTDOORS = 25.0
"""W/(m² K) between a surface and the outdoors, as in EN 673."""
_BLIND_RESISTANCE = 0.08
"""m² K/W that a closed blind adds where air flows freely round it, as in EN 13125."""

GLASS_CONVECTS = CONVECTION / (CONVECTION + RADIATION)
"""The share of warm glass' heat that goes to the room's air."""
_BY_GLASS = 1 / (1 / RADIATION + 1 / CONVECTION)
_SLATS_TO_ROOM = RADIATION + 2 * CONVECTION + _BY_GLASS
SLATS_CONVECT = 1 - RADIATION / _SLATS_TO_ROOM
"""The same for slats inside. Air passes both their faces, and the glass that they warm."""


def panes(glazing: Glazing) -> int:
    return 1 if glazing.u_value > 4 else 2 if glazing.u_value > 0.9 else 3


def solar_transmittance(glazing: Glazing) -> float:
    """The part of g that passes as sunlight, by Arasteh, Kohler and Griffith (2009)."""
    g = glazing.solar
    single = 0.939998 * g**2 + 0.20332 * g if g < 0.7206 else 1.30415 * g - 0.30515
    insulating = 0.4104 * g if g <= 0.15 else 0.085775 * g**2 + 0.963954 * g - 0.084958
    usual = float(np.interp(glazing.u_value, [3.4, 4.5], [insulating, single]))
    # Their fit is low for selective coatings: the visible light alone is two fifths of the sun's power.
    return min(max(usual, 0.4 * glazing.light), g)


def by_angle(glazing: Glazing, cosine: Array) -> Array:
    """What passes at this cosine of incidence, relative to what passes head on.

    One curve serves light and heat. Without a coating, it is that of plain glass whose transmittance is g.
    With one, it is that of clear panes, of which one falls off as coated glass does.
    """

    def plain(count: int, transmittance: float) -> Array:
        return window_transmittance(Unit(glass=Glass(count, transmittance)), cosine) / transmittance

    if glazing.u_value > _COATED_BELOW:
        return plain(panes(glazing), max(glazing.solar, 0.01))
    coating = np.maximum(np.polyval(_COATED, np.clip(cosine, 0, 1)), 0) / sum(_COATED)
    clear = plain(panes(glazing), _CLEAR_PANE ** panes(glazing))
    return floats(clear * coating / np.maximum(plain(1, _CLEAR_PANE), 1e-9))


def diffuse_reflectance(glazing: Glazing) -> float:
    return _DIFFUSE_REFLECTANCE[panes(glazing)]


def slat_heat_kept(glazing: Glazing, inside: bool) -> float:
    """The share of the heat in the slats that ends in the room."""
    if inside:
        # The glass' inner face is warmed only by the slats' radiation and by the air that rises past them.
        return 1 - glazing.u_value / (glazing.u_value + _SLATS_TO_ROOM)
    return glazing.u_value / (glazing.u_value + 2 * _OUTDOORS)


def u_value(glazing: Glazing, hidden: Array) -> Array:
    """W/(m² K), where slats fill this share of the glass' view."""
    shut = glazing.u_value / (1 + glazing.u_value * _BLIND_RESISTANCE)
    return glazing.u_value + hidden * (shut - glazing.u_value)
