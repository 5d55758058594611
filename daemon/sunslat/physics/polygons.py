"""Exact areas of many polygons at once. A polygon is two arrays [vertex, polygon] of coordinates."""

import numpy as np

from sunslat.physics.unit import Array, floats


def _following(vertices: Array) -> Array:
    """Each vertex's successor round its polygon."""
    return np.concatenate([vertices[1:], vertices[:1]])


def area_within(a: Array, b: Array, boxes: Array) -> Array:
    """The area of each polygon inside its box; `boxes` is [left, right, bottom, top] by polygon.

    By Green's theorem, this is the sum over the edges of the area between the edge and the box's bottom,
    with the edge pressed into the box. It is positive for clockwise polygons.
    """
    left, right, bottom, top = boxes
    run = _following(a) - a
    slope = (_following(b) - b) / np.where(run == 0, 1.0, run)
    start = np.minimum(np.maximum(a, left), right)
    width = _following(start) - start
    first = b + slope * (start - a) - bottom
    last = first + slope * width
    return floats((width * _mean_clamped(first, last, top - bottom)).sum(axis=0))


def _mean_clamped(first: Array, last: Array, ceiling: Array) -> Array:
    """The mean of a straight line from `first` to `last`, once it is held between 0 and `ceiling`."""
    low, high = np.minimum(first, last), np.maximum(first, last)
    high += 1e-13 * np.abs(high) + 1e-30  # A level line needs no case of its own.
    start, end = np.minimum(np.maximum(low, 0), ceiling), np.minimum(np.maximum(high, 0), ceiling)
    above = np.maximum(high - np.maximum(low, ceiling), 0)
    return floats(((end - start) * (end + start) / 2 + ceiling * above) / (high - low))


def clip(a: Array, b: Array, per_a: Array, per_b: Array, offset: Array) -> tuple[Array, Array]:
    """The part of each polygon where per_a · a + per_b · b + offset ≥ 0, with twice the vertices.

    What lies outside is flattened onto the line, which adds no area and keeps all polygons the same length.
    """
    side = per_a * a + per_b * b + offset
    ahead = _following(side)
    crosses = (side < 0) != (ahead < 0)
    share = np.where(crosses, side / np.where(crosses, side - ahead, 1.0), 0.0)
    push = np.minimum(side, 0) / (per_a**2 + per_b**2)

    def coordinate(values: Array, normal: Array) -> Array:
        kept = values - push * normal
        crossing = np.where(crosses, values + share * (_following(values) - values), kept)
        return np.stack([kept, crossing], axis=1).reshape(2 * len(values), -1)

    return coordinate(a, per_a), coordinate(b, per_b)
