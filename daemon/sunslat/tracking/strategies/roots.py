"""The two angles at which elements neither shade each other nor leak: ψ ± sign(ψ) · acos((p / c) · cos ψ).

ψ is the sun's profile angle, p the pitch and c the chord. `shade-free` takes the + root, and `backtrack` the
- root. For the + root a thick element counts as its diagonal: a longer chord, at an angle to the cells.
At the - root the neighbour's shadow falls on the edge first, and thickness changes nothing.
"""

import numpy as np

from sunslat.physics.unit import Array, Mask, Unit
from sunslat.tracking.strategies.batch import (
    TILT,
    YAW,
    AimTask,
    Choice,
    axis_of,
    flat,
    moving,
    profile_angle,
)

SHADE_FREE = "Tracking the shade-free angle"
NO_ROOT = "No angle blocks the sun, as the gaps are too wide for it: at the pose that leaks least"
NO_SHADE = "Facing the sun, as the rows cast no shade on each other"
OUT_OF_RANGE = "The shade-free angle is outside the axis' range: at the nearest limit"


def root(
    task: AimTask, index: int, which: int, *, reached: str = SHADE_FREE, out_of_range: str = OUT_OF_RANGE
) -> Choice:
    """The root of sign `which` on the axis `index`, with the others flat. The keywords are its reasons."""
    unit = task.unit
    held = flat(unit, len(task))
    psi = profile_angle(task.direction, index)
    side = np.where(psi < -1e-9, -1, 1)
    turn, rootless = turn_to_root(unit, index, psi, which > 0)
    angle = psi + which * side * turn
    held[:, index] = axis_of(unit, index).clamp(angle)

    choice = Choice.of(held, reached)
    choice.exact = np.abs(held[:, index] - angle) > 1e-9
    choice.reason[choice.exact] = out_of_range
    choice.reason[rootless] = NO_ROOT if unit.has_wall else NO_SHADE
    choice.leaking[:, index] = which * side * ~(rootless | choice.exact)
    return choice


def turn_to_root(unit: Unit, index: int, psi: Array, is_plus: Mask | bool) -> tuple[Array, Mask]:
    """The degrees from facing the sun to the + root or the - root, and where there is no root."""
    cosine = spacing(unit, index) * np.abs(np.cos(np.radians(psi)))
    thickness = unit.elements.thickness * is_plus
    slant = np.arctan(thickness / (unit.elements.height if index == TILT else unit.elements.width))
    if not unit.has_wall:
        slant = np.where(cosine > 1, 0, slant)  # These cast no shade while they face the sun.
    cosine = cosine * np.cos(slant)
    return np.degrees(slant + np.arccos(np.minimum(cosine, 1))), cosine > 1 + 1e-12


def spacing(unit: Unit, index: int) -> float:
    """Pitch over chord."""
    return unit.pitch[1] / unit.elements.height if index == TILT else unit.pitch[0] / unit.elements.width


def shading_axes(unit: Unit) -> list[int]:
    """The axes whose turning casts shade on a neighbour; failing those, that open a gap to the wall."""
    axes = [index for index in moving(unit) if index in (TILT, YAW)]
    return [index for index in axes if _lines(unit, index) > 1] or (axes if unit.has_wall else [])


def _lines(unit: Unit, index: int) -> int:
    """The number of rows for tilt, or of columns for yaw."""
    return unit.elements.rows if index == TILT else unit.elements.columns
