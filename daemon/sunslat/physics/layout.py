"""Where each cell lies on its element."""

import numpy as np

from sunslat.errors import InputError
from sunslat.physics.unit import Array, Cells, Elements


def cell_boxes(elements: Elements, cells: Cells) -> Array:
    """[(left, right, top, bottom), cell], as shares of the cells' whole area from its top left corner.

    The cells lie in lines, and are listed line by line. Stripes are one line. Half-cut cells list the lines
    of the first half, at the top or on the left, before those of the second. Each bypass diode takes an
    equal run of this list; for a module with unequal groups, take the nearest number of diodes that divides.
    """
    module = cells.layout == "module"
    lines = cells.across if module else 1
    if cells.count % (lines * cells.halves):
        raise InputError(
            f"{cells.count} cells do not make {lines * cells.halves} equal lines; check `across`"
        )
    half, line, place = np.indices((cells.halves, lines, cells.count // lines // cells.halves)).reshape(3, -1)
    length = cells.count // lines
    along = (half * length // 2 + place + np.array([[0], [1]])) / length
    aside = (line + np.array([[0], [1]])) / lines
    upright = elements.height >= elements.width if module else cells.layout == "horizontal-stripes"
    return np.concatenate([aside, along] if upright else [along, aside])
