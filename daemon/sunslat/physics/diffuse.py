"""How much of the sky, the ground and its neighbours each cell sees, after the losses in glass.

The sky's radiance is fitted by a polynomial in the direction. A view factor is the exact beam shading, summed
over the ground, or over the sky with one term of that polynomial. That is too slow for every call, so it is
worked out at nodes on a grid of poses and slopes, as they are needed, and interpolated between them.
The fit puts a cell up to 4 W/m² off with a cubic, and 9 with the quadratic of two or three axes. What lies
below the horizon profile is as bright as the ground.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from sunslat.physics.bounce import lit_stripes, reflected, reflects, stands_upright
from sunslat.physics.cells import Singles
from sunslat.physics.frames import euler, frame_axes, mount
from sunslat.physics.glass import incidence_modifier, window_transmittance
from sunslat.physics.horizon import sky_share
from sunslat.physics.perez import DOME, PerezSky
from sunslat.physics.shading import shade
from sunslat.physics.sphere import hemisphere
from sunslat.physics.unit import AXES, Array, Cells, Index, Unit, chunks, floats


class _Resolution(NamedTuple):
    step: float
    """Degrees of pose between nodes."""
    lattice: tuple[int, int]
    """The size and the stride of a Fibonacci lattice of directions."""
    degree: int
    """Of the sky's polynomial."""


_RESOLUTION = {
    0: _Resolution(5, (377, 233), 3),
    1: _Resolution(5, (233, 144), 3),
    2: _Resolution(10, (144, 89), 2),
    3: _Resolution(20, (144, 89), 2),
}
"""By the number of axes that turn."""
_SLOPE_STEP = 10.0
"""Degrees of the frame's slope between tables, which small changes of the mount then share."""
_UNSEEN_WEIGHT = 0.001
"""The weight in the fit of sky that the unit cannot see. It keeps the fit sound where little is in view."""
_MAX_BYTES = 24 << 20
"""A table that grows beyond this for each slope drops its oldest nodes."""
_NODE_PLACE_VALUES = np.array([1 << 16, 1 << 8, 1])
"""Packs a node's three indices into one integer, its `code`."""
_GEOMETRY_FIELDS = ("frame", "elements", "outer_axis", "glass", "overhang", "horizon")
_LAYOUT_FIELDS = ("layout", "count", "blank_ends", "half_cut", "across")


def diffuse_irradiance(
    unit: Unit, angles: Array, sky: Array | PerezSky, ground: Array, backs: Array | None = None
) -> Array:
    """W/m² [sample, element, cell] for poses [sample, (tilt, yaw, roll)], with one bounce off the backs.

    `ground`, and an even `sky`, are what each would give to an open surface that faces it. `backs` is the
    beam on the elements' backs, in W/m² [sample, stripe].
    """
    twist = 2.0 * round(unit.twist / 2)
    lower = math.floor(unit.slope / _SLOPE_STEP)
    beyond = unit.slope / _SLOPE_STEP - lower
    weights = {lower: 1 - beyond, lower + 1: beyond} if beyond else {lower: 1.0}
    table = _view_factors(
        sum(name in unit.axes for name in AXES[:3]),
        tuple(step * _SLOPE_STEP for step in weights),
        azimuth=2.0 * round(unit.azimuth / 2) if unit.horizon else 180.0,
        twist=twist,
        cells=Cells(**{name: getattr(unit.cells, name) for name in _LAYOUT_FIELDS}),
        **{name: getattr(unit, name) for name in _GEOMETRY_FIELDS},
    )
    if isinstance(sky, PerezSky):
        radiance = sky.radiance(DOME @ _facing_north(unit.slope, twist) @ mount(unit).T)
    else:
        radiance = np.repeat(sky[:, None], len(DOME), axis=1)
    total = table.light(angles, radiance, ground, weights.values())
    if backs is not None:
        which = np.flatnonzero(backs.any(axis=1))
        total[which] += table.of_backs.weigh(angles[which], backs[which])
    return floats(np.maximum(total, 0).reshape(len(angles), unit.elements.count, -1))


@lru_cache(maxsize=512)
def _facing_north(slope: float, twist: float) -> Array:
    """The frame's axes in those of the sky's polynomial, whose north is the way that the unit faces."""
    return frame_axes(0, slope, twist)


def _simplex(position: Array) -> tuple[Index, Array]:
    """The corners [sample, vertex, axis] of the grid simplex round each position, and their weights.

    Interpolating in a simplex needs fewer nodes than in a cube.
    """
    corner = np.floor(position)
    part = position - corner
    falling = -np.sort(-part, axis=1)[:, : np.count_nonzero(part.any(axis=0))]
    levels = np.ones((len(part), falling.shape[1] + 2))
    levels[:, 1:-1], levels[:, -1] = falling, 0
    reached = part[:, None, :] >= np.maximum(levels[:, :-1, None], 1e-300)
    return corner.astype(np.intp)[:, None, :] + reached, levels[:, :-1] - levels[:, 1:]


class _PoseTable:
    """Factors [source, cell], computed for each node of the pose grid when it is first needed."""

    def __init__(self, unit: Unit, step: float, at_turn: Callable[[Array], Array], max_bytes: int) -> None:
        # An element's inner edge loses most of its view within the first few degrees.
        angles = np.r_[step / 4, step / 2, np.arange(step, 181, step)]
        self._knots = np.r_[-angles[::-1], 0, angles]
        self._unit, self._at_turn, self._max_bytes = unit, at_turn, max_bytes
        self._nodes: dict[int, Singles] = {}

    def weigh(self, angles: Array, sources: Array) -> Singles:
        """[sample, cell]: the factors at each pose, times its `sources` [sample, source]."""
        places = np.interp((angles + 180) % 360 - 180, self._knots, np.arange(len(self._knots)))
        nodes, weights = _simplex(places)
        codes, mix = nodes @ _NODE_PLACE_VALUES, (weights[:, :, None] * sources[:, None]).astype(np.float32)
        size = mix.shape[1] * mix.shape[2]
        total = np.empty((len(angles), 1, self._unit.elements.count * self._unit.cells.count), np.float32)
        for part in chunks(len(angles), size * total.shape[2], budget=1 << 16):
            factors = np.array([self._node(code) for code in codes[part].ravel().tolist()])
            total[part] = mix[part].reshape(-1, 1, size) @ factors.reshape(-1, size, total.shape[2])
        return total[:, 0]

    def _node(self, code: int) -> Singles:
        if (found := self._nodes.get(code)) is None:
            tilt, yaw, roll = self._knots[code // _NODE_PLACE_VALUES % 256]
            found = self._at_turn(euler(tilt, yaw, roll, self._unit.outer_axis)).astype(np.float32)
            if len(self._nodes) * found.nbytes > self._max_bytes:
                self._nodes = dict(list(self._nodes.items())[len(self._nodes) // 4 :])
            self._nodes[code] = found
        return found


class _Sources:
    """The sky's terms and the ground, as a frame at one slope sees them."""

    def __init__(self, unit: Unit, degree: int) -> None:
        self._unit, self._degree = unit, degree
        self._to_dome = _facing_north(unit.slope, unit.twist).T
        in_frame = DOME @ self._to_dome.T
        seen = _is_sky(unit, in_frame) * (in_frame[:, 0] > 0 if unit.has_wall else 1)
        terms = _terms(DOME, self._degree)
        weighted = terms.T * (seen + _UNSEEN_WEIGHT)
        self._fit = np.linalg.solve(weighted @ terms, weighted).T

    def strengths(self, radiance: Array, ground: Array) -> Array:
        """[sample, source], for the sky's `radiance` [sample, direction of `DOME`]."""
        return np.column_stack([radiance @ self._fit, ground])

    def along(self, directions: Array) -> Array:
        """[source, direction]: the radiance that each source has in these directions of the frame."""
        sky = _is_sky(self._unit, directions)
        return np.vstack([_terms(directions @ self._to_dome, self._degree).T * sky, 1 - sky])


class _ViewFactors:
    """The tables of one geometry, at one slope or two. The shading, which is slow, is the same for both."""

    def __init__(self, unit: Unit, slopes: tuple[float, ...], resolution: _Resolution) -> None:
        self._unit, self._lattice = unit, hemisphere(*resolution.lattice, stands_upright(unit))
        self._by_slope = [_Sources(replace(unit, slope=slope), resolution.degree) for slope in slopes]
        self._of_sky = _PoseTable(unit, resolution.step, self._integrate, _MAX_BYTES * len(slopes))
        self.of_backs = _PoseTable(unit, resolution.step, partial(reflected, unit), _MAX_BYTES)

    def light(self, angles: Array, radiance: Array, ground: Array, weights: Iterable[float]) -> Singles:
        """W/m² [sample, cell], with these `weights` on the slopes."""
        pairs = zip(weights, self._by_slope, strict=True)
        sources = np.hstack([weight * each.strengths(radiance, ground) for weight, each in pairs])
        return self._of_sky.weigh(angles, sources)

    def _integrate(self, turn: Array) -> Array:
        """[source, element, cell] at one pose, with the sources of each slope in turn."""
        unit, lattice = self._unit, self._lattice
        # All light comes from the front of the wall, where there is one.
        directions = lattice if unit.has_wall else np.r_[lattice, -lattice] @ turn.T
        cosine = directions @ turn[:, 0]
        shares = np.vstack([each.along(directions) for each in self._by_slope])
        shares *= np.abs(cosine) * window_transmittance(unit, directions[:, 0]) / lattice[:, 0].sum()
        turns, rows = np.tile(turn, (len(cosine), 1, 1)), np.full(len(cosine), unit.elements.rows)

        total = np.zeros((len(shares), unit.elements.count, unit.cells.count))
        front, back = np.flatnonzero(cosine > 0), cosine < 0
        for part in chunks(len(front), total[0].size):
            which = front[part]
            lit = shade(unit, directions[which], turns[which], rows[which])[0]
            total += np.tensordot(shares[:, which] * incidence_modifier(cosine[which]), lit, axes=1)
        if reflects(unit) and back.any():
            on_backs = shares[:, back] @ lit_stripes(unit, directions[back], turns[back], rows[back])
            total += np.tensordot(on_backs, reflected(unit, turn), axes=1)
        return total


@lru_cache(maxsize=512)
def _view_factors(axes: int, slopes: tuple[float, ...], **shape: Any) -> _ViewFactors:
    return _ViewFactors(Unit(**shape), slopes, _RESOLUTION[axes])


def _terms(directions: Array, degree: int) -> Array:
    """[direction, term]: the products of x, y and z up to that degree. On a sphere, x² adds nothing new."""
    powers = [each for each in np.ndindex(2, degree + 1, degree + 1) if sum(each) <= degree]
    by_power = np.vander(directions.ravel(), degree + 1, increasing=True).reshape(len(directions), 3, -1)
    return floats(by_power[:, np.arange(3), powers].prod(axis=2))


def _is_sky(unit: Unit, directions: Array) -> Array:
    """1 for the sky and 0 below the skyline. A direction stands for a patch, so the edge is soft."""
    return sky_share(unit, mount(unit) @ directions.T, patch=4)
