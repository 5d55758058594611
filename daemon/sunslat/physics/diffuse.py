"""How much of the sky and of the ground each cell sees, after the losses in glass.

A view factor is the exact beam shading, summed over a hemisphere of directions. That is too slow for every
call, so it is worked out at nodes on a grid of poses, as they are needed, and interpolated between them.
"""

from functools import lru_cache
from typing import Any

import numpy as np

from sunslat.physics.cells import Singles
from sunslat.physics.frames import euler, frame_axes
from sunslat.physics.glass import incidence_modifier, window_transmittance
from sunslat.physics.horizon import skyline
from sunslat.physics.shading import shade
from sunslat.physics.unit import AXES, Array, Cells, Index, Unit, chunks, floats

_RESOLUTION = {0: (5, 377, 233), 1: (5, 233, 144), 2: (10, 144, 89), 3: (20, 144, 89)}
"""By the number of axes that turn: degrees between nodes, and the size and stride of a Fibonacci lattice."""
_SLOPE_STEP = 3.0
"""Degrees of the central difference that gives a view factor's change with the frame's slope."""
_MAX_BYTES = 24 << 20
"""A table that grows beyond this is emptied."""
_NODE_PLACE_VALUES = np.array([1 << 16, 1 << 8, 1])
"""Packs a node's three indices into one integer, its `code`."""
_GEOMETRY_FIELDS = ("frame", "elements", "outer_axis", "glass", "overhang", "horizon")


def diffuse_irradiance(unit: Unit, angles: Array, sky: Array, ground: Array) -> Array:
    """W/m² [sample, element, cell] for poses [sample, (tilt, yaw, roll)], under an even sky and ground.

    `sky` and `ground` are what each would give to an open surface that faces it.
    """
    # Small changes of the mount share a table, which holds each factor's change with the slope.
    slope = 10.0 * round(unit.slope / 10)
    table = _view_factors(
        sum(name in unit.axes for name in AXES[:3]),
        azimuth=2.0 * round(unit.azimuth / 2) if unit.horizon else 180.0,
        slope=slope,
        twist=5.0 * round(unit.twist / 5),
        cells=Cells(unit.cells.layout, unit.cells.count, blank_ends=unit.cells.blank_ends),
        **{name: getattr(unit, name) for name in _GEOMETRY_FIELDS},
    )
    nodes, weights = _simplex(np.interp((angles + 180) % 360 - 180, table.knots, np.arange(len(table.knots))))
    factors = np.array([table.node(code) for code in (nodes @ _NODE_PLACE_VALUES).ravel().tolist()])
    sources = np.array([sky, ground, (sky - ground) * (unit.slope - slope)]).T
    mix = (weights[:, :, None] * sources[:, None, :]).reshape(len(angles), 1, -1).astype(np.float32)
    total = mix @ factors.reshape(len(angles), mix.shape[2], -1)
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


class _ViewFactors:
    """The view factors of one geometry, computed for each node of the pose grid when it is first needed."""

    def __init__(self, unit: Unit, axes: int) -> None:
        step, count, stride = _RESOLUTION[axes]
        # An element's inner edge loses most of its view within the first few degrees.
        angles = np.r_[step / 4, step / 2, np.arange(step, 181, step)]
        self.knots = np.r_[-angles[::-1], 0, angles]
        self._unit = unit
        self._directions = _hemisphere(count, stride, upright=unit.elements.columns > unit.elements.rows)
        self._nodes: dict[int, Singles] = {}

    def node(self, code: int) -> Singles:
        if (found := self._nodes.get(code)) is None:
            found = self._integrate(self.knots[code // _NODE_PLACE_VALUES % 256]).astype(np.float32)
            if len(self._nodes) * found.nbytes > _MAX_BYTES:
                self._nodes = {}
            self._nodes[code] = found
        return found

    def _integrate(self, angles: Array) -> Array:
        """[(sky, ground, the sky's change for a degree more slope), element, cell] at one pose."""
        unit, turn = self._unit, euler(angles[0], angles[1], angles[2], self._unit.outer_axis)
        # All light comes from the front of the wall, where there is one, and from the front of the element.
        directions = self._directions if unit.has_wall else self._directions @ turn.T
        directions = directions[directions @ turn[:, 0] > 0]
        cosine = directions @ turn[:, 0]
        weights = cosine * incidence_modifier(cosine) * window_transmittance(unit, directions[:, 0])

        steeper, sky, flatter = (
            _is_sky(unit, directions, change) for change in (_SLOPE_STEP, 0, -_SLOPE_STEP)
        )
        shares = np.array([sky, 1 - sky, (steeper - flatter) / (2 * _SLOPE_STEP)]) * weights
        total = np.zeros((3, unit.elements.count, unit.cells.count))
        for part in chunks(len(directions), total[0].size):
            beams = directions[part]
            turns, rows = np.tile(turn, (len(beams), 1, 1)), np.full(len(beams), unit.elements.rows)
            total += np.tensordot(shares[:, part], shade(unit, beams, turns, rows)[0], axes=1)
        return floats(total / self._directions[:, 0].sum())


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
