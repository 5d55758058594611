"""The shadows that elements cast on each other.

All elements are parallel and alike, so each shadow is the element's own rectangle, shifted. It covers one
corner, and what the shadows leave is a row of upright strips. Coordinates are the element's: `a` along its
width and `b` along its height, from its center.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from sunslat.physics.unit import Array, Index, Mask, Unit


@dataclass(frozen=True)
class Shadows:
    """The neighbours' shadows on an element, each field [sample, neighbour] in order of `edge`.

    Neighbours that cast no shadow pad the rows.
    """

    casts: Mask
    down: Index
    """How many rows further down the neighbour is."""
    right: Index
    """How many columns further right it is."""
    edge: Array
    """The `a` of the shadow's side that lies within the element."""
    shift_a: Array
    """How far the shadow's rectangle is shifted along `a`; `shift_b` likewise."""
    shift_b: Array


@lru_cache(maxsize=64)
def _steps(rows: int, columns: int) -> tuple[Index, Index]:
    """The offsets (down, right) to the neighbours that can matter, one of each opposite pair.

    A multiple of an offset is left out, since its shadow lies within the nearer neighbour's.
    """
    down, right = np.mgrid[1 - rows : 1, 1 - columns : columns].reshape(2, -1)
    keep = (np.gcd(down, right) == 1) & ((down < 0) | (right < 0))
    return down[keep], right[keep]


def shadows(unit: Unit, toward_sun: Array, to_a: Array, to_b: Array) -> Shadows:
    """The shadows that an element gets if it has neighbours on all sides.

    `toward_sun` is the lit face's normal. `to_a` and `to_b` project a vector in the frame along the beam,
    onto the element's `a` and `b`.
    """
    width, height = unit.elements.width, unit.elements.height
    down, right = _steps(unit.elements.rows, unit.elements.columns)
    apart = np.array([right * unit.pitch[0], -down * unit.pitch[1]])
    # Closed elements that overlap lie like shingles, the upper one outside.
    sign = np.where(toward_sun[:, 1:] @ apart > -1e-12, 1, -1)
    shift_a, shift_b = sign * (to_a[:, 1:] @ apart), sign * (to_b[:, 1:] @ apart)
    if unit.elements.thickness:
        # A neighbour's body reaches from its lit face toward this element's plane, and its shadow with it.
        depth = np.minimum(np.abs(toward_sun[:, 1:] @ apart), unit.elements.thickness)
        shift_a, shift_b = (
            _nearest_zero(shift, shift - depth * (to * toward_sun).sum(axis=1, keepdims=True))
            for shift, to in ((shift_a, to_a), (shift_b, to_b))
        )
    casts = (np.abs(shift_a) < width * (1 - 1e-9)) & (np.abs(shift_b) < height * (1 - 1e-9))
    edge = np.where(casts, shift_a - np.where(shift_a > 0, width, -width) / 2, width / 2)
    fields = [casts, sign * down, sign * right, edge, shift_a, shift_b]
    if len(down) > 1:
        order = np.argsort(np.where(casts, edge, np.inf), axis=1)[:, : casts.sum(axis=1).max()]
        fields = [np.take_along_axis(field, order, axis=1) for field in fields]
    return Shadows(*fields)


def _nearest_zero(one: Array, other: Array) -> Array:
    return np.minimum(np.maximum(np.minimum(one, other), 0), np.maximum(one, other))


def unshaded_strips(
    unit: Unit, cast: Shadows, sample: Index, row: Index, column: Index, rows: Index
) -> Array:
    """What the neighbours leave unshaded: [(left, right, bottom, top), element, strip].

    `sample`, `row` and `column` pick the elements, and `rows` is how many rows hang. Some strips are empty.
    """
    half_width, half_height = unit.elements.width / 2, unit.elements.height / 2
    other_row, other_column = row[:, None] + cast.down[sample], column[:, None] + cast.right[sample]
    there = cast.casts[sample] & (other_row >= 0) & (other_row < rows[:, None])
    there &= (other_column >= 0) & (other_column < unit.elements.columns)

    # How far each shadow reaches in from the bottom, and from the top.
    shift = cast.shift_b[sample]
    depth = np.where(there, 2 * half_height - np.abs(shift), 0.0)
    reach = np.array([depth * (shift <= 0), depth * (shift > 0)])
    rightward = cast.shift_a[sample] > 0
    covered = np.zeros((2, len(sample), shift.shape[1] + 1))
    covered[..., 1:] = np.maximum.accumulate(reach * rightward, axis=-1)
    leftward = np.maximum.accumulate((reach * ~rightward)[..., ::-1], axis=-1)[..., ::-1]
    covered[..., :-1] = np.maximum(covered[..., :-1], leftward)

    strips = np.empty((4, *covered.shape[1:]))
    strips[0, :, 0], strips[1, :, -1] = -half_width, half_width
    strips[0, :, 1:] = strips[1, :, :-1] = cast.edge[sample]
    strips[2], strips[3] = covered[0] - half_height, half_height - covered[1]
    return strips
