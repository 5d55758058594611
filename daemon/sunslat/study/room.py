"""A box-shaped room behind a unit and a seat in it, for rating glare. Lengths are in metres."""

from dataclasses import dataclass

import numpy as np

from sunslat.errors import InputError
from sunslat.physics.frames import frame_axes
from sunslat.physics.unit import Array, Unit


@dataclass(frozen=True)
class GlareRoom:
    """A box, with the opening in the middle of one wall's width, or in the middle of the ceiling."""

    width: float = 3.6
    depth: float = 4.5
    height: float = 2.8
    sill: float = 0.9
    """From the floor to the bottom of an opening in a wall."""


@dataclass(frozen=True)
class Seat:
    """Where the observer sits, and which way they look."""

    distance: float = 1.5
    """From the wall that the unit's azimuth points through: the window's, unless the unit is in the roof."""
    right: float = 0.0
    """To the right of the room's middle, for someone who faces that wall."""
    eye: float = 1.2
    """The eye's height above the floor."""
    facing: float = 0.0
    """Degrees to the right of looking straight at that wall."""


def room_for(unit: Unit, sill: float = GlareRoom.sill) -> GlareRoom:
    """The default room, made larger where the opening needs it."""
    width = max(GlareRoom.width, unit.frame.width + 0.6)
    if unit.slope == 0:
        return GlareRoom(width, max(GlareRoom.depth, unit.frame.height + 0.6), GlareRoom.height, sill)
    return GlareRoom(width, GlareRoom.depth, max(GlareRoom.height, sill + unit.frame.height + 0.3), sill)


def check_room(unit: Unit, room: GlareRoom, seat: Seat) -> None:
    """Raise InputError unless the unit is in a wall or a flat roof, and it and the seat fit the room."""
    if not unit.has_wall:
        raise InputError("has no wall (frame.recess), so there is no room behind it to have glare")
    if unit.slope not in (0, 90) or unit.twist:
        raise InputError("the room is a box, so it needs slope 90 (a wall) or 0 (a roof), and no twist")
    spare = room.depth if unit.slope == 0 else room.height - room.sill
    if not (unit.frame.width <= room.width and unit.frame.height <= spare and room.sill >= 0):
        raise InputError(
            f"its opening, {unit.frame.width:g} by {unit.frame.height:g} m, does not fit the room; "
            "change --room or --sill"
        )
    if not (
        0 < seat.distance < room.depth and abs(seat.right) < room.width / 2 and 0 < seat.eye < room.height
    ):
        raise InputError(
            f"the seat is outside the room of {room.width:g} by {room.depth:g} by {room.height:g} m; "
            "change --seat, --eye or --room"
        )


def box(unit: Unit, room: GlareRoom) -> tuple[Array, Array]:
    """The room's lowest and highest corner, in the frame's axes."""
    if unit.slope == 0:
        high = np.array([0, room.width / 2, room.depth / 2])
        return -high - [room.height, 0, 0], high
    floor = -unit.frame.height / 2 - room.sill
    return np.array([-room.depth, -room.width / 2, floor]), np.array([0, room.width / 2, floor + room.height])


def view(unit: Unit, room: GlareRoom, seat: Seat) -> tuple[Array, Array]:
    """The eye's position from the middle of the opening, and its level line of sight: east, north, up."""
    low, _ = box(unit, room)
    if unit.slope == 0:
        eye = np.array([low[0] + seat.eye, -seat.right, low[2] + seat.distance])
    else:
        eye = np.array([-seat.distance, -seat.right, low[2] + seat.eye])
    compass = np.radians(unit.azimuth + seat.facing)
    return frame_axes(unit.azimuth, unit.slope) @ eye, np.array([np.sin(compass), np.cos(compass), 0.0])
