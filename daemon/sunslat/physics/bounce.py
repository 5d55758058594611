"""One bounce of light: off the elements' matt backs, onto the cells of their neighbours.

The light on a back falls off steeply from its outer edge, so a back is a few stripes along that edge.
"""

from dataclasses import replace

import numpy as np

from sunslat.physics.glass import incidence_modifier
from sunslat.physics.layout import cell_boxes
from sunslat.physics.shading import shade_backs
from sunslat.physics.unit import Array, Cells, Index, Unit, floats

STRIPES = 5
_AROUND = [(down, right) for down in (-1, 0, 1) for right in (-1, 0, 1) if down or right]
"""Only the eight nearest neighbours reflect."""
_RAYS = 233
_POINTS = (np.arange(_RAYS) * np.array([[1], [144], [105], [61]]) % _RAYS + 0.5) / _RAYS
"""Two numbers for each ray's direction, and two for its start on a cell. The strides spread them evenly."""


def reflects(unit: Unit) -> bool:
    return unit.elements.count > 1 and unit.elements.reflectance > 0


def stands_upright(unit: Unit) -> bool:
    """Whether the elements are like louvers, and not like slats."""
    return unit.elements.columns > unit.elements.rows


def lit_stripes(unit: Unit, direction: Array, turn: Array, rows: Index) -> Array:
    """[sample, stripe]: the lit share of the backs of the `rows` that hang, for beams from behind them."""
    stripes = Cells("vertical-stripes" if stands_upright(unit) else "horizontal-stripes", STRIPES)
    lit = shade_backs(replace(unit, cells=stripes), direction, turn, rows)
    return floats(lit.sum(axis=1) / np.maximum(rows * unit.elements.columns, 1)[:, None])


def reflected(unit: Unit, turn: Array) -> Array:
    """[stripe, element, cell]: the W/m² that reach a cell for each W/m² on that stripe of every back."""
    elements = unit.elements
    radius, spin = np.sqrt(_POINTS[0]), 2 * np.pi * _POINTS[1]
    cosine = np.sqrt(1 - _POINTS[0])  # So the rays have the cosine's weight.
    run = np.array([np.cos(spin), np.sin(spin)])[:, None] * radius / cosine
    absorbed = incidence_modifier(cosine)
    # From here on, places are shares of an element's width and height from its top left corner.
    size, blank = np.array([elements.width, -elements.height]), unit.cells.blank_ends / elements.width
    boxes = cell_boxes(elements, unit.cells)[:, :, None]
    start = boxes[0::2] + (boxes[1::2] - boxes[0::2]) * _POINTS[2:, None]
    start[0] = blank + start[0] * (1 - 2 * blank)

    offsets = np.array([(0, right * unit.pitch[0], -down * unit.pitch[1]) for down, right in _AROUND]) @ turn
    row, column = np.divmod(np.arange(elements.count), elements.columns)
    free = np.ones(start.shape[1:], np.bool_)
    total = np.zeros((STRIPES, elements.count, unit.cells.count))
    for index in np.argsort(offsets[:, 0]):
        (down, right), gap = _AROUND[index], offsets[index, 0] - elements.thickness
        there = (row + down >= 0) & (row + down < elements.rows)
        there &= (column + right >= 0) & (column + right < elements.columns)
        if gap <= 0 or not there.any():
            continue
        landing = start + (gap * run - offsets[index, 1:, None, None]) / size[:, None, None]
        hit = free & ((landing >= 0) & (landing < 1)).all(axis=0)
        free &= ~hit
        stripe = np.floor(landing[0 if stands_upright(unit) else 1] * STRIPES)
        seen = (hit & (stripe == np.arange(STRIPES)[:, None, None])) @ absorbed
        total += seen[:, None, :] * there[:, None]
    return total * elements.reflectance / _RAYS
