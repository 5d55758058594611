"""The wall's shadow: seen along the beam, the opening is a parallelogram on each element's plane."""

from dataclasses import dataclass

import numpy as np

from sunslat.physics.frames import center
from sunslat.physics.polygons import area_within, clip
from sunslat.physics.unit import Array, Index, Unit, floats


@dataclass(frozen=True)
class Opening:
    """The opening's edges, measured from where the beam through each element's center meets the wall.

    Edges that miss an element are clamped to its outline, so elements shaded alike get equal numbers. `a` and
    `b` are an element's own coordinates, as in `neighbours`.
    """

    sides: Array
    """[left, right] by sample and column."""
    ends: Array
    """[bottom, top, the overhang's shadow] by sample and row."""
    outline: Array
    """[sample, (y, z)]: half the size of an element, projected on the wall."""
    projection: Array
    """[sample, (a, b), (y, z)]: from the wall to an element's coordinates."""
    depth: Array
    """[(per a, per b, at the center), sample]: the x of a point on an element."""
    protrudes: Array
    """[sample]: how far the elements stand out of the wall."""


def sunlit_top(unit: Unit, direction: Array) -> Array:
    """The z up to which the overhang lets the beam reach the wall, from the middle of the frame."""
    if unit.overhang is None:
        return np.full(direction.shape[:-1], np.inf)
    drop = unit.overhang.depth * direction[..., 2] / np.maximum(direction[..., 0], 1e-9)
    return floats(np.where(drop > 0, unit.frame.height / 2 + unit.overhang.gap - drop, np.inf))


def seen_along(
    unit: Unit, direction: Array, turn: Array, to_a: Array, to_b: Array, middle: Array | None = None
) -> Opening:
    """The opening as seen along the beam. `to_a` and `to_b` are as in `neighbours.shadows`.

    `middle` takes the place of the elements' `center`.
    """
    elements, (pitch_y, pitch_z) = unit.elements, unit.pitch
    half = np.array([elements.width, elements.height]) / 2
    run = direction[:, 1:] / direction[:, :1]
    middle = center(unit, turn) if middle is None else middle
    landing = middle[:, 1:] - middle[:, :1] * run
    outline = np.abs(turn[:, 1:, 1:] - run[:, :, None] * turn[:, :1, 1:]) @ half

    left = -(np.arange(elements.columns) + 0.5) * pitch_y - landing[:, :1]
    top = (np.arange(elements.rows) + 0.5) * pitch_z - landing[:, 1:]
    shadow = top + (sunlit_top(unit, direction)[:, None] - unit.frame.height / 2)
    bottom = top - unit.frame.height
    sides = np.array([left, left + unit.frame.width])
    ends = np.array([bottom, np.maximum(np.minimum(top, shadow), bottom), shadow])
    return Opening(
        sides=np.minimum(np.maximum(sides, -outline[:, :1]), outline[:, :1]),
        ends=np.minimum(np.maximum(ends, -outline[:, 1:]), outline[:, 1:]),
        outline=outline,
        projection=np.stack([to_a[:, 1:], to_b[:, 1:]], axis=1),
        depth=np.array([turn[:, 0, 1], turn[:, 0, 2], middle[:, 0]]),
        protrudes=middle[:, 0] + np.abs(turn[:, 0, 1:]) @ half,
    )


def admitted(
    opening: Opening, sample: Index, row: Index, column: Index, element: Index, boxes: Array
) -> tuple[Array, Array]:
    """For boxes on the given elements: the area in line with the opening, and the area that the beam reaches.

    The two differ where a box stands out of the wall, as only the overhang can shade it there.
    """
    bottom, top, shadow = opening.ends[:, sample, row]
    left, right = opening.sides[:, sample, column]
    a, b = _on_element(opening.projection[sample], left, right, bottom, top)
    in_line = np.abs(area_within(a[:, element], b[:, element], boxes))
    outside = np.flatnonzero(opening.protrudes[sample][element] > 1e-9)
    if not outside.size:
        return in_line, in_line

    half_y, half_z = opening.outline[sample].T
    unwalled = _on_element(opening.projection[sample], -half_y, half_y, -half_z, shadow)
    element, boxes = element[outside], boxes[:, outside]
    depth = opening.depth[:, sample[element]]
    free, framed = (
        np.abs(area_within(*clip(a[:, element], b[:, element], *depth), boxes)) for a, b in (unwalled, (a, b))
    )
    reached = in_line.copy()
    reached[outside] += free - framed
    return in_line, reached


def _on_element(
    projection: Array, left: Array, right: Array, bottom: Array, top: Array
) -> tuple[Array, Array]:
    """The corners (a, b) of a rectangle on the wall, projected along the beam onto an element's plane."""
    y, z = np.array([left, left, right, right]), np.array([bottom, top, top, bottom])
    a = projection[:, 0, 0] * y + projection[:, 0, 1] * z
    b = projection[:, 1, 0] * y + projection[:, 1, 1] * z
    return a, b
