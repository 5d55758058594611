"""The empty, matt room: how much of the light that leaves the window reaches the desk.

The window is `BANDS` level bands from the top down, so that a blind can cover some of them. Directions are in
the frame's axes and point out of the window, against the light.
"""

import numpy as np

from sunslat.physics.frames import frame_axes, mount
from sunslat.physics.room.model import RoomModel
from sunslat.physics.sphere import even_directions
from sunslat.physics.unit import Array, Index, Unit, floats

BANDS = 6
WALLS, FLOOR, CEILING = 0.5, 0.2, 0.8
"""Reflectances."""
SILL, LINTEL = 0.9, 0.2
"""Metres of wall below the window, and the least above it for which the sill is lowered."""
DESK_HEIGHT, DESK_SIZE = 0.8, (1.2, 0.6)
DESK_DEPTH = 0.45
"""From the window's wall to the desk, as a share of the room's depth."""

_TILES = 6
"""Each of the room's six faces has this many by this many."""
_OTHER_AXES = np.array([[1, 2], [0, 2], [0, 1]])


def _middles(count: int) -> Array:
    """The middles of equal parts of -1/2 to 1/2."""
    return floats((np.arange(count) + 0.5) / count - 0.5)


class Interior:
    """A box with the opening in the middle of a wall's width, or of the ceiling for a slope under 45°.

    Places are in metres from the opening's middle, in the axes that the frame would have without its twist.
    """

    def __init__(self, unit: Unit, room: RoomModel) -> None:
        self._frame = frame = unit.frame
        self._untwist = mount(unit).T @ frame_axes(unit.azimuth, unit.slope)
        desk_height = min(DESK_HEIGHT, room.height / 2)
        if unit.slope < 45:
            self._size = np.array([room.height, room.width, room.depth])
            self._low = -self._size * [1, 0.5, 0.5]
            self._up, inward = np.eye(3)[0], np.eye(3)[2]
            self.desk = np.array([desk_height - room.height, 0, (DESK_DEPTH - 0.5) * room.depth])
            faces = np.array([FLOOR, CEILING, WALLS, WALLS, WALLS, WALLS])
        else:
            tall = np.abs(self._untwist[1:, 2]) @ [frame.width, frame.height]
            floor = -tall / 2 - min(max(room.height - tall - LINTEL, 0), SILL)
            self._size = np.array([room.depth, room.width, room.height])
            self._low = np.array([-room.depth, -room.width / 2, floor])
            self._up, inward = np.eye(3)[2], -np.eye(3)[0]
            self.desk = np.array([-DESK_DEPTH * room.depth, 0, floor + desk_height])
            faces = np.array([WALLS, WALLS, WALLS, WALLS, FLOOR, CEILING])
        # Light that gets back to the window is lost.
        faces[1] *= max(1 - frame.width * frame.height / self._size[1:].prod(), 0)
        self._lux_per_lumen = self._bounce(np.repeat(faces, _TILES**2))
        along, across = (_middles(4) * size for size in DESK_SIZE)
        self.desk_top = (self.desk + along[:, None, None] * np.eye(3)[1] + across[:, None] * inward).reshape(
            -1, 3
        )

    def reflected(self, directions: Array) -> Array:
        """[direction, band]: lux by way of the room's surfaces, for each lumen through that band."""
        starts = np.clip(self._on_window(1, 3), self._low + 1e-6, self._low + self._size - 1e-6)
        tiles = self._tile_hit(starts, -(directions @ self._untwist)[:, None, None])
        return floats(self._lux_per_lumen[tiles].mean(axis=2))

    def sunlit(self, directions: Array) -> Array:
        """[direction, band]: the mean lux on the desk's top, for a beam that puts 1 lux on that band."""
        run = directions / np.maximum(directions[:, :1], 1e-9)
        top = self.desk_top @ self._untwist.T
        y, z = (top[:, axis] - top[:, 0] * run[:, axis, None] for axis in (1, 2))
        band = np.where(
            np.abs(y) < self._frame.width / 2, np.floor((0.5 - z / self._frame.height) * BANDS), -1
        )
        share = (band[:, :, None] == np.arange(BANDS)).mean(axis=1)
        return floats(share * np.maximum(run @ self._untwist @ self._up, 0)[:, None])

    def view(self) -> tuple[Array, Array]:
        """The directions in which the desk sees the window, and [direction, band] their view factors."""
        rays = self._on_window(4, 7) - self.desk
        distance = np.linalg.norm(rays, axis=2)
        rays /= distance[..., None]
        area = self._frame.width * self._frame.height / distance.size
        factors = area * rays[..., 0] * np.maximum(rays @ self._up, 0) / (np.pi * distance**2)
        by_band = factors[..., None] * np.eye(BANDS)[:, None]
        return rays.reshape(-1, 3) @ self._untwist.T, by_band.reshape(-1, BANDS)

    def _on_window(self, rows: int, columns: int) -> Array:
        """[band, point, 3], with this many rows and columns of points in each band."""
        y, z = np.meshgrid(
            _middles(columns) * self._frame.width, -_middles(BANDS * rows) * self._frame.height
        )
        return floats(np.stack([0 * y, y, z], axis=-1).reshape(BANDS, -1, 3) @ self._untwist)

    def _bounce(self, reflectances: Array) -> Array:
        """[tile]: the desk's lux for a lumen that lands there, after any number of bounces."""
        face, *place = np.indices((6, _TILES, _TILES)).reshape(3, -1)
        axis, far = np.divmod(face, 2)
        normals = np.eye(3)[axis] * (1 - 2 * far)[:, None]
        shares = np.eye(3)[axis] * far[:, None] + 1e-6 * normals
        np.put_along_axis(shares, _OTHER_AXES[axis], (np.transpose(place) + 0.5) / _TILES, axis=1)
        middles = self._low + shares * self._size
        factors = np.array([self._view_factors(*each, 600) for each in zip(middles, normals, strict=True)])
        seen = self._view_factors(self.desk, self._up, 8000)
        bounced = np.linalg.solve((np.eye(len(face)) - reflectances[:, None] * factors).T, seen)
        return floats(bounced * reflectances * _TILES**2 / self._size[_OTHER_AXES[axis]].prod(axis=1))

    def _view_factors(self, point: Array, normal: Array, rays: int) -> Array:
        """[tile], from a small surface."""
        directions = even_directions(rays)
        directions = directions[directions @ normal > 0]
        seen = np.bincount(self._tile_hit(point, directions), directions @ normal, 6 * _TILES**2)
        return floats(seen / seen.sum())

    def _tile_hit(self, starts: Array, directions: Array) -> Index:
        start, step = (starts - self._low) / self._size, directions / self._size
        reach = np.where(step > 0, 1 - start, start) / np.maximum(np.abs(step), 1e-12)
        axis = reach.argmin(axis=-1)[..., None]
        end = start + step * np.take_along_axis(reach, axis, axis=-1)
        x, y, z = np.moveaxis(np.clip(end * _TILES, 0, _TILES - 1).astype(np.intp), -1, 0)
        face = 2 * axis + (np.take_along_axis(end, axis, axis=-1) > 0.5)
        tile = np.choose(axis[..., 0], [y * _TILES + z, x * _TILES + z, x * _TILES + y])
        return np.asarray(face[..., 0] * _TILES**2 + tile, np.intp)
