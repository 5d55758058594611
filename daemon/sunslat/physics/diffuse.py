"""How much of the sky, the ground and its neighbours each cell sees, after the losses in glass.

A view factor is the exact beam shading, summed over the directions of the ground or of one zone of the sky.
That is too slow for every call, so it is worked out at nodes on a grid of poses, as they are needed, and
interpolated between them.
"""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import numpy as np

from sunslat.physics.bounce import lit_stripes, reflected, reflects, stands_upright
from sunslat.physics.cells import Singles
from sunslat.physics.frames import euler, frame_axes, mount
from sunslat.physics.glass import incidence_modifier, window_transmittance
from sunslat.physics.horizon import skyline
from sunslat.physics.perez import PerezSky
from sunslat.physics.shading import shade
from sunslat.physics.sphere import even_directions
from sunslat.physics.unit import AXES, Array, Cells, Index, Unit, chunks, floats

_RESOLUTION = {0: (5, 377, 233, 48), 1: (5, 233, 144, 48), 2: (10, 144, 89, 24), 3: (20, 144, 89, 24)}
"""By the number of axes that turn: degrees between nodes, the size and stride of a Fibonacci lattice, and the
zones of a whole sphere, of which a wall sees a quarter as sky."""
_SKY_SAMPLES = 240
"""Directions on a whole sphere, in which the sky's radiance is worked out for the zones' means."""
_SLOPE_STEP = 3.0
"""Degrees of the central difference that gives a view factor's change with the frame's slope."""
_MAX_BYTES = 24 << 20
"""A table that grows beyond this is emptied."""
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
    # Small changes of the mount share a table, which holds each factor's change with the slope.
    slope = 10.0 * round(unit.slope / 10)
    table = _view_factors(
        sum(name in unit.axes for name in AXES[:3]),
        azimuth=2.0 * round(unit.azimuth / 2) if unit.horizon else 180.0,
        slope=slope,
        twist=5.0 * round(unit.twist / 5),
        cells=Cells(**{name: getattr(unit.cells, name) for name in _LAYOUT_FIELDS}),
        **{name: getattr(unit, name) for name in _GEOMETRY_FIELDS},
    )
    zones = table.zones
    if isinstance(sky, PerezSky):
        means = sky.radiance(zones.samples @ mount(unit).T) @ zones.means
    else:
        means = np.repeat(sky[:, None], zones.means.shape[1], axis=1)
    by_slope = (means[:, -1] - ground) * (unit.slope - slope)
    total = table.of_sky.weigh(angles, np.column_stack([means[:, :-1], ground, by_slope]))
    if backs is not None:
        which = np.flatnonzero(backs.any(axis=1))
        total[which] += table.of_backs.weigh(angles[which], backs[which])
    return floats(np.maximum(total, 0).reshape(len(angles), unit.elements.count, -1))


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

    def __init__(self, unit: Unit, step: float, at_turn: Callable[[Array], Array]) -> None:
        # An element's inner edge loses most of its view within the first few degrees.
        angles = np.r_[step / 4, step / 2, np.arange(step, 181, step)]
        self._knots = np.r_[-angles[::-1], 0, angles]
        self._unit, self._at_turn = unit, at_turn
        self._nodes: dict[int, Singles] = {}

    def weigh(self, angles: Array, sources: Array) -> Singles:
        """[sample, cell]: the factors at each pose, times its `sources` [sample, source]."""
        places = np.interp((angles + 180) % 360 - 180, self._knots, np.arange(len(self._knots)))
        nodes, weights = _simplex(places)
        codes, mix = nodes @ _NODE_PLACE_VALUES, (weights[:, :, None] * sources[:, None]).astype(np.float32)
        size = mix.shape[1] * mix.shape[2]
        total = np.empty((len(angles), 1, self._unit.elements.count * self._unit.cells.count), np.float32)
        for part in chunks(len(angles), size * total.shape[2], budget=1 << 18):
            factors = np.array([self._node(code) for code in codes[part].ravel().tolist()])
            total[part] = mix[part].reshape(-1, 1, size) @ factors.reshape(-1, size, total.shape[2])
        return total[:, 0]

    def _node(self, code: int) -> Singles:
        if (found := self._nodes.get(code)) is None:
            tilt, yaw, roll = self._knots[code // _NODE_PLACE_VALUES % 256]
            found = self._at_turn(euler(tilt, yaw, roll, self._unit.outer_axis)).astype(np.float32)
            if len(self._nodes) * found.nbytes > _MAX_BYTES:
                self._nodes = {}
            self._nodes[code] = found
        return found


class _Zones:
    """The sky that a unit can see, as zones round evenly spread centres. Directions are in the frame."""

    def __init__(self, unit: Unit, count: int) -> None:
        def in_view(directions: Array) -> Array:
            share = _is_sky(unit, directions, 0) * (directions[:, 0] > 0 if unit.has_wall else 1)
            return directions[share >= min(share.max(), 0.5)]

        self._centres = in_view(even_directions(count))
        self.samples = np.r_[self._centres, in_view(even_directions(_SKY_SAMPLES))]
        inside = self.holding(self.samples) * np.where(
            np.arange(len(self.samples)) < len(self._centres), 1e-3, 1
        )
        heights = self.samples @ mount(unit)[2]
        shares = np.r_[inside, [heights < heights.min() + 0.15]]
        self.means = (shares / shares.sum(axis=1, keepdims=True)).T
        """[sample, zone]: gives each zone's mean radiance, and last that of the lowest sky."""

    def holding(self, directions: Array) -> Array:
        """[zone, direction]: 1 for the zone whose centre is nearest, and 0 for the others."""
        return np.eye(len(self._centres))[:, (directions @ self._centres.T).argmax(axis=1)]


class _ViewFactors:
    """The tables of one geometry."""

    def __init__(self, unit: Unit, axes: int) -> None:
        step, count, stride, zones = _RESOLUTION[axes]
        self._unit, self._lattice = unit, _hemisphere(count, stride, stands_upright(unit))
        self.zones = _Zones(unit, zones)
        self.of_sky = _PoseTable(unit, step, self._integrate)
        """Its sources are each zone, the ground, and the sky's change for a degree more slope."""
        self.of_backs = _PoseTable(unit, step, partial(reflected, unit))

    def _integrate(self, turn: Array) -> Array:
        unit, lattice = self._unit, self._lattice
        # All light comes from the front of the wall, where there is one.
        directions = lattice if unit.has_wall else np.r_[lattice, -lattice] @ turn.T
        steeper, sky, flatter = (
            _is_sky(unit, directions, change) for change in (_SLOPE_STEP, 0, -_SLOPE_STEP)
        )
        shares = np.r_[
            self.zones.holding(directions) * sky, [1 - sky, (steeper - flatter) / (2 * _SLOPE_STEP)]
        ]
        cosine = directions @ turn[:, 0]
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
def _view_factors(axes: int, **shape: Any) -> _ViewFactors:
    return _ViewFactors(Unit(**shape), axes)


def _is_sky(unit: Unit, directions: Array, slope_change: float) -> Array:
    """1 for the sky and 0 below the skyline. A direction stands for a patch, so the edge is soft."""
    east, north, up = frame_axes(unit.azimuth, unit.slope + slope_change, unit.twist) @ directions.T
    clearance = np.degrees(np.arcsin(np.clip(up, -1, 1))) - skyline(unit, np.degrees(np.arctan2(east, north)))
    return floats(np.clip(0.5 + clearance / 4, 0, 1))


def _hemisphere(count: int, stride: int, upright: bool) -> Array:
    """Directions round x that stand for equal solid angles.

    Long elements shade by the profile angle alone, so no two directions have the same one.
    """
    index = np.arange(count)
    profile = np.pi * ((index + 0.5) / count - 0.5)
    along = 2 * (index * stride % count + 0.5) / count - 1
    across = np.sqrt(1 - along**2)
    directions = np.stack([across * np.cos(profile), along, across * np.sin(profile)], axis=1)
    return directions[:, [0, 2, 1]] if upright else directions
