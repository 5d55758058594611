"""Rotations between the world, the frame and the elements: Chong's general formula.

The frame's x is its normal, z runs up its slope, and y = z × x is to the right, seen from outside. Throughout
the physics, `turn` is the matrix that `rotation` returns.

In the papers, `tilt` is Gao's θy, 90 minus Hong's slope of panel, and 90 minus Tatu's γ*. `yaw` is Gao's -θz,
Hong's azimuth of panel, and Tatu's β*. `roll` is Gao's θn.
"""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from sunslat.physics.sun import Sun
from sunslat.physics.unit import Array, Pose, Unit, floats


def frame_axes(azimuth: ArrayLike, slope: ArrayLike, twist: ArrayLike = 0.0) -> Array:
    """[..., 3, 3], whose columns are the frame's x, y and z in east, north and up."""
    # A frame is an element that starts facing east, yaws to its azimuth and tilts back to its slope.
    return euler(90 - floats(slope), floats(azimuth) - 90, -floats(twist))


def mount(unit: Unit) -> Array:
    """The unit's `frame_axes`."""
    return _mount(float(unit.azimuth), float(unit.slope), float(unit.twist))


@lru_cache(maxsize=512)
def _mount(azimuth: float, slope: float, twist: float) -> Array:
    axes = frame_axes(azimuth, slope, twist)
    axes.flags.writeable = False
    return axes


def true_frame(unit: Unit, errors: Mapping[str, float]) -> Array:
    """The unit's `frame_axes` after adding `azimuth_error`, `slope_error` and `twist_error`, in degrees.

    A missing key is 0, and other keys are ignored.
    """
    azimuth, slope, twist = (errors.get(f"{angle}_error", 0.0) for angle in ("azimuth", "slope", "twist"))
    return frame_axes(unit.azimuth + azimuth, unit.slope + slope, unit.twist + twist)


def sun_in_frame(unit: Unit, sun: Sun) -> Array:
    """[..., 3]: the direction to the sun in the frame's axes."""
    return floats(sun.vector @ mount(unit))


def rotation(unit: Unit, pose: Pose) -> Array:
    """[..., 3, 3], whose columns are an element's normal, width and height directions in the frame."""
    return euler(pose.get("tilt", 0.0), pose.get("yaw", 0.0), pose.get("roll", 0.0), unit.outer_axis)


def euler(tilt: ArrayLike, yaw: ArrayLike, roll: ArrayLike, outer_axis: str = "yaw") -> Array:
    """Rn(roll) · Rz(-yaw) · Ry(tilt), with the last two swapped where tilt is the outer axis.

    Seen from the front, roll is clockwise, as is Gao's θn; a frame's twist is anticlockwise.
    """
    tilt, yaw, roll = np.radians(tilt), np.radians(yaw), np.radians(roll)
    ct, st, cy, sy, cr, sr = np.cos(tilt), np.sin(tilt), np.cos(yaw), np.sin(yaw), np.cos(roll), np.sin(roll)
    if outer_axis == "yaw":
        normal, across, up = (ct * cy, -ct * sy, st), (sy, cy, 0 * cy), (-st * cy, st * sy, ct)
    else:
        normal, across, up = (ct * cy, -sy, st * cy), (ct * sy, cy, st * sy), (-st, 0 * st, ct)
    matrix = np.empty((*np.broadcast(tilt, yaw, roll).shape, 3, 3))
    for row in range(3):
        matrix[..., row, 0] = normal[row]
        matrix[..., row, 1] = cr * across[row] - sr * up[row]
        matrix[..., row, 2] = cr * up[row] + sr * across[row]
    return matrix


def facing_angles(direction: Array, outer_axis: str = "yaw") -> tuple[Array, Array]:
    """The tilt and yaw that turn the normal to a direction in the frame; the inner one is within ±90."""
    x, y, z = direction[..., 0], direction[..., 1], direction[..., 2]
    if outer_axis == "yaw":
        return np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(-y, x))
    return np.degrees(np.arctan2(z, x)), np.degrees(np.arctan2(-y, np.hypot(x, z)))


def pivot(unit: Unit, turn: Array) -> Array:
    """[..., 3]: the point that an element turns about, measured from its center while it is closed."""
    point = np.zeros(turn.shape[:-1])
    half = np.array([unit.elements.width, unit.elements.height]) / 2
    if unit.elements.pivot == "edge":
        point[..., 2] = -half[1]
    elif unit.elements.pivot == "variable":
        # The corner that the turn would push out farthest, so that all others swing into the room.
        # In a pose that leans toward the sun, this is the corner farthest from the sun.
        point[..., 1:] = np.where(turn[..., 0, 1:] > 1e-12, half, -half)
    return point


def slot_pivot(unit: Unit, turn: Array) -> Array:
    """[..., 3]: the pivot, from the center of the element's slot in the wall's plane."""
    return floats(pivot(unit, turn) - np.array([unit.frame.recess or 0.0, 0, 0]))


def center(unit: Unit, turn: Array) -> Array:
    """[..., 3]: an element's center, from the center of its slot in the wall's plane."""
    point = pivot(unit, turn)
    moved = point - (turn @ point[..., None])[..., 0]
    moved[..., 0] -= unit.frame.recess or 0.0
    return floats(moved)


def corners(unit: Unit, pose: Pose) -> Array:
    """[..., 4, 3]: an element's corners in the frame's axes, from the center of its slot in the wall's plane.

    They are those that lie top left, top right, bottom right and bottom left when closed, seen from outside.
    """
    turn = rotation(unit, pose)
    closed = np.array([[0, -1, 1], [0, 1, 1], [0, 1, -1], [0, -1, -1]]) / 2
    closed = closed * [0, unit.elements.width, unit.elements.height]
    return floats(center(unit, turn)[..., None, :] + closed @ np.swapaxes(turn, -1, -2))


def body_corners(unit: Unit, pose: Pose) -> Array:
    """[..., 8, 3]: `corners`, and then those of the element's back."""
    front = corners(unit, pose)
    return np.concatenate(
        [front, front - unit.elements.thickness * rotation(unit, pose)[..., None, :, 0]], -2
    )


def wrap(angle: ArrayLike, around: ArrayLike = 0.0) -> Array:
    """The same angle, within half a turn of `around`."""
    return floats(floats(angle) - 360 * np.round((floats(angle) - floats(around)) / 360))
