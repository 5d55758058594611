"""The lit share of every cell, and the share of the beam that leaks, for a flat batch of samples.

Both are exact for thin elements. For thick ones, the ends and corners are approximate: squares a tenth as
thick as wide leak up to 0.04 more or less than this says. Parts that stand out of the wall escape its shadow,
but not the overhang's.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from sunslat.physics.frames import center
from sunslat.physics.layout import cell_boxes
from sunslat.physics.neighbours import shadows, unshaded_strips
from sunslat.physics.opening import admitted, seen_along, sunlit_top
from sunslat.physics.unit import Array, Cells, Elements, Index, Mask, Unit, chunks

GRAZING = 1e-6
"""A beam whose cosine of incidence is below this counts as parallel to the surface."""


def hanging_rows(unit: Unit, lift: Array) -> Index:
    """How many rows still hang at `lift` percent. Rows gather from the bottom, so these are the top ones."""
    return np.rint(unit.elements.rows * (1 - np.minimum(np.maximum(lift, 0), 100) / 100)).astype(np.intp)


def shade(
    unit: Unit, direction: Array, turn: Array, rows: Index, by_cell: bool = True
) -> tuple[Array, Array]:
    """The lit share [sample, element, cell] and the leak [sample], for beams from `direction` in the frame.

    `turn` is the elements' rotation, and `rows` is the number of hanging rows. Without `by_cell`, only the
    leak is computed, and the lit share has no cells.
    """
    if not (unit.elements.thickness and unit.has_wall):
        return _lit_and_leak(unit, direction, turn, rows, by_cell)
    thin, slanted = _silhouette(unit, direction, turn)
    none = np.zeros((len(direction), unit.elements.count, 0))
    lit = _lit_and_leak(unit, direction, turn, rows, by_cell)[0] if by_cell else none
    middle = center(unit, turn) - turn[:, :, 0] * unit.elements.thickness / 2
    return lit, _lit_and_leak(thin, direction, slanted, rows, by_cell=False, middle=middle)[1]


def shade_backs(unit: Unit, direction: Array, turn: Array, rows: Index) -> Array:
    """`shade`'s lit share, for the back behind each cell."""
    return _lit_and_leak(unit, direction, turn, rows, by_cell=True, side=-1)[0]


def _silhouette(unit: Unit, direction: Array, turn: Array) -> tuple[Unit, Array]:
    """Thin elements, and their rotation, that stop about as much of each beam as the thick ones do.

    Seen along the beam, the outline of a slat runs through two opposite edges, so the plane between those
    stands for it. A square's outline is a hexagon, and a rectangle of the same area stands for that.
    """
    size = np.array([unit.elements.width, unit.elements.height])
    # A long slat's ends stop next to nothing, and leaning its length would only skew it.
    depth = unit.elements.thickness * (size < 4 * size.min())
    along = (direction[:, None, :] @ turn)[:, 0]
    lean = np.where(along[:, :1] * along[:, 1:] > 0, -depth, depth)
    diagonals = np.hypot(size, depth)
    across, up = np.moveaxis((turn[:, :, 1:] * size + turn[:, :, :1] * lean[:, None, :]) / diagonals, -1, 0)
    thin = replace(unit.elements, width=float(diagonals[0]), height=float(diagonals[1]), thickness=0.0)
    return replace(unit, elements=thin), np.stack([np.cross(across, up), across, up], axis=-1)


def _lit_and_leak(
    unit: Unit,
    direction: Array,
    turn: Array,
    rows: Index,
    by_cell: bool,
    side: int = 1,
    middle: Array | None = None,
) -> tuple[Array, Array]:
    """`shade`, with the lit share of the front or the back `side`. The leak leaves out the edges."""
    count = unit.cells.count if by_cell else 0
    lit, leak = np.zeros((len(direction), unit.elements.count, count)), np.zeros(len(direction))
    patches = _patches(unit.elements, unit.cells if by_cell else None)
    areas = ((patches[1] - patches[0]) * (patches[3] - patches[2]))[:count]
    arriving = np.flatnonzero(direction[:, 0] > GRAZING) if unit.has_wall else np.arange(len(direction))
    for part in chunks(len(arriving), unit.elements.count * max(count, 4)):
        which = arriving[part]
        beam = direction[which]
        cosine = (turn[which, :, 0] * beam).sum(axis=1)
        moved = None if middle is None else middle[which]
        kind, in_line, reached = _sunlit_areas(unit, beam, turn[which], cosine, rows[which], patches, moved)
        if by_cell:
            shares = np.minimum(np.maximum(reached[:, :count] / areas, 0), 1)
            lit[which] = shares[kind * (side * cosine > GRAZING)[:, None]]
        if unit.has_wall:
            caught = in_line[kind].sum(axis=1) * np.abs(cosine) / beam[:, 0]
            sunlit = np.minimum(sunlit_top(unit, beam) / unit.frame.height + 0.5, 1)
            missed = sunlit - caught / (unit.frame.width * unit.frame.height)
            leak[which] = np.where(missed > 1e-9, missed, 0.0)
    return lit, leak


@lru_cache(maxsize=64)
def _patches(elements: Elements, cells: Cells | None) -> Array:
    """Rectangles [(left, right, bottom, top), patch]: the cells and blank ends, or the whole element."""
    right, top = elements.width / 2, elements.height / 2
    if cells is None:
        return np.array([[-right], [right], [-top], [top]])
    inner = right - cells.blank_ends
    shares = cell_boxes(elements, cells)
    boxes = np.concatenate([inner * (2 * shares[:2] - 1), top * (1 - 2 * shares[:1:-1])])
    ends = [[-right, inner], [-inner, right], [-top, -top], [top, top]]
    return np.concatenate([boxes, ends], axis=1) if cells.blank_ends else boxes


def _sunlit_areas(
    unit: Unit, beam: Array, turn: Array, cosine: Array, rows: Index, patches: Array, middle: Array | None
) -> tuple[Index, Array, Array]:
    """Each element's kind; and by kind, the area that shields the opening and each patch's sunlit area.

    Elements of one kind are shaded alike, so only the first of each is computed. Kind 0 is dark.
    """
    normal = turn[:, :, 0]
    nonzero_cosine = np.where(np.abs(cosine) > GRAZING, cosine, GRAZING)
    slant = (beam[:, None, :] @ turn[:, :, 1:])[:, 0] / nonzero_cosine[:, None]
    to_a, to_b = turn[:, :, 1] - normal * slant[:, :1], turn[:, :, 2] - normal * slant[:, 1:]
    cast = shadows(unit, np.where(cosine[:, None] < 0, -normal, normal), to_a, to_b)
    opening = seen_along(unit, beam, turn, to_a, to_b, middle) if unit.has_wall else None

    hangs = np.arange(unit.elements.rows) < rows[:, None]
    new_row = (
        _differs(unit.elements.rows, rows[:, None], cast.down * cast.casts, opening.ends if opening else None)
        & hangs
    )
    columns = unit.elements.columns
    new_column = _differs(columns, columns, cast.right * cast.casts, opening.sides if opening else None)
    sample, row, column = np.nonzero(new_row[:, :, None] & new_column[:, None, :])
    row_kind, column_kind = new_row.cumsum(axis=1), new_column.cumsum(axis=1)
    kinds = row_kind[:, -1] * column_kind[:, -1]
    first = (kinds.cumsum() - kinds)[:, None] + (row_kind - 1) * column_kind[:, -1:]
    kind = (first[:, :, None] + column_kind[:, None, :]) * hangs[:, :, None]

    count = patches.shape[1]
    in_line, reached = np.zeros(len(sample) + 1), np.zeros((len(sample) + 1, count))
    # Each number here becomes about a hundred. Slats are as quick in small parts, and take less memory.
    for part in chunks(len(sample), (cast.edge.shape[1] + 1) * count, 1 << (11 if columns == 1 else 13)):
        place = sample[part], row[part], column[part]
        element, patch, boxes = _overlaps(unshaded_strips(unit, cast, *place, rows[place[0]]), patches)
        if opening:
            shielding, sunlit = admitted(opening, *place, element, boxes)
            in_line[1:][part] = np.bincount(element, shielding, len(place[0]))
        else:
            sunlit = (boxes[1] - boxes[0]) * (boxes[3] - boxes[2])
        reached[1:][part] = np.bincount(element * count + patch, sunlit, len(place[0]) * count).reshape(
            -1, count
        )
    return kind.reshape(len(beam), -1), in_line, reached


def _differs(size: int, count: Index | int, steps: Index, edges: Array | None) -> Mask:
    """[sample, line]: whether a row or column may be shaded differently from the one before it."""
    if size == 1:
        return np.ones((len(steps), 1), dtype=np.bool_)
    line = np.arange(size)
    before, after = -steps.min(axis=1, initial=0)[:, None], steps.max(axis=1, initial=0)[:, None]
    differs: Mask = (line <= before) | (line >= count - after)
    if edges is not None:
        differs[:, 1:] |= (edges[..., 1:] != edges[..., :-1]).any(axis=0)
    return differs


def _overlaps(strips: Array, patches: Array) -> tuple[Index, Index, Array]:
    """Where strips and patches overlap: the element, the patch and the box of each overlap."""
    low = np.maximum(strips[0::2, :, :, None], patches[0::2, None, None, :])
    high = np.minimum(strips[1::2, :, :, None], patches[1::2, None, None, :])
    found = np.flatnonzero((high > low).all(axis=0))
    boxes = np.empty((4, len(found)))
    boxes[0::2], boxes[1::2] = low.reshape(2, -1)[:, found], high.reshape(2, -1)[:, found]
    return found // (strips.shape[2] * patches.shape[1]), found % patches.shape[1], boxes
