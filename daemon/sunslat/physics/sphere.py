"""Evenly spread directions and a cosine response, for summing the light that a surface receives."""

from functools import cache

import numpy as np

from sunslat.physics.unit import Array


@cache
def even_directions(count: int) -> Array:
    """[count, 3]: a Fibonacci lattice, whose points each stand for 4π / count steradians."""
    index = np.arange(count) + 0.5
    z = 1 - 2 * index / count
    turn, radius = np.pi * (3 - np.sqrt(5)) * index, np.sqrt(1 - z * z)
    return np.stack([radius * np.cos(turn), radius * np.sin(turn), z], axis=-1)


def hemisphere(count: int, stride: int, upright: bool) -> Array:
    """Directions round x that stand for equal solid angles.

    Long elements shade by the profile angle alone, so no two directions have the same one.
    """
    index = np.arange(count)
    profile = np.pi * ((index + 0.5) / count - 0.5)
    along = 2 * (index * stride % count + 0.5) / count - 1
    across = np.sqrt(1 - along**2)
    directions = np.stack([across * np.cos(profile), along, across * np.sin(profile)], axis=1)
    return directions[:, [0, 2, 1]] if upright else directions


def ashrae_response(cosine: Array, b0: Array) -> Array:
    """The share of a beam that a flat receiver registers, by ASHRAE: cos γ · (1 - b0 (1/cos γ - 1))."""
    return np.maximum(cosine * (1 + b0) - b0, 0.0)
