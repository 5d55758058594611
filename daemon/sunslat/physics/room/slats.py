"""A blind as a layer of endless, flat, matt slats: where light lands on them, and how it bounces there.

This is ISO 15099's model. A pose is a `lean`, the angle from the frame's normal to the cells', and a
`heading`, the way that they lean within the frame: 0 is up, as for slats, and ±90 sideways, as for louvers. A
grid on several axes counts as slats that lean as its elements do. Each face is `STRIPES` stripes from the
outer edge in, the cells' side first.
"""

from dataclasses import dataclass

import numpy as np

from sunslat.physics.bounce import stands_upright
from sunslat.physics.unit import Array, Unit, floats

STRIPES = 8
CELL_REFLECTANCE = 0.1

_EDGES = np.linspace(0, 1, STRIPES + 1)


@dataclass(frozen=True)
class Slats:
    width: float
    """From edge to edge, in pitches; `thickness` likewise."""
    thickness: float
    fill: float
    """The share of the frame that the slats span along their length."""
    front: float
    """The reflectance of the cells' side; `back` likewise."""
    back: float

    @classmethod
    def of(cls, unit: Unit) -> "Slats":
        elements, (pitch_y, pitch_z) = unit.elements, unit.pitch
        length, width, pitch = elements.width / pitch_y, elements.height / pitch_z, pitch_z
        if stands_upright(unit):
            length, width, pitch = width, length, pitch_y
        front = CELL_REFLECTANCE if unit.has_cells else elements.reflectance
        return cls(width, elements.thickness / pitch, min(length, 1.0), front, elements.reflectance)

    def landing(self, lean: Array, heading: Array, directions: Array) -> tuple[Array, Array]:
        """For light from `directions` [ray, 3]: the share that slips through, and [ray, stripe] that lands.

        The rest meets the slats' edges.
        """
        lean, heading = np.radians(lean), np.radians(heading)
        aside = directions[:, 1] * np.sin(heading) + directions[:, 2] * np.cos(heading)
        profile = aside / np.maximum(directions[:, 0], 1e-9)
        facing = np.cos(lean) + np.sin(lean) * profile
        face = self.width * np.abs(facing)
        gap = np.maximum(1 - self.thickness * np.abs(np.sin(lean) - np.cos(lean) * profile), 0)
        stripes = np.diff(np.minimum(face[:, None] * _EDGES, gap[:, None]), axis=1)
        on_front = (facing > 0)[:, None]
        return np.maximum(gap - face, 0), np.hstack([stripes * on_front, stripes * ~on_front])

    def hidden(self, lean: Array) -> Array:
        """The share of diffuse light that meets the slats, by Hottel's crossed strings."""
        deep, tall = self.width * np.sin(np.radians(lean)), self.width * np.cos(np.radians(lean))
        return floats(1 + self.width - (np.hypot(deep, 1 + tall) + np.hypot(deep, 1 - tall)) / 2)

    def exchange(self, lean: float) -> Array:
        """[stripe, stripe]: the share of one's view that the other fills, by Hottel's crossed strings."""
        edges, angle = _EDGES * self.width, np.radians(lean)
        strings = np.hypot(edges + np.cos(angle) - edges[:, None], np.sin(angle))
        across = -np.diff(np.diff(strings, axis=0), axis=1) * STRIPES / (2 * self.width)
        return floats(np.block([[0 * across, across], [across.T, 0 * across]]))


def lean_and_heading(turn: Array) -> tuple[Array, Array]:
    """Degrees, for the elements' rotation."""
    x, y, z = turn[..., 0, 0], turn[..., 1, 0], turn[..., 2, 0]
    return np.degrees(np.arctan2(np.hypot(y, z), x)), np.degrees(np.arctan2(y, z))
