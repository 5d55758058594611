"""The names of the virtual rig's flaws, and which units can have each."""

from collections.abc import Callable

from sunslat.physics.unit import AxisRange, Unit

LINKAGE_SPAN = 120.0
"""The most degrees that a linear actuator turns. An axis with more has a slewing drive."""


def slat_axis(unit: Unit) -> str | None:
    """The axis of slats that only tilt or louvers that only yaw, behind a wall; None for any other unit."""
    turning = [axis for axis in unit.axes if axis != "lift"]
    in_line = {"tilt": unit.elements.columns == 1, "yaw": unit.elements.rows == 1}
    return turning[0] if unit.has_wall and len(turning) == 1 and in_line.get(turning[0]) else None


def has_linkage(travel: AxisRange) -> bool:
    return 0 < travel.max - travel.min <= LINKAGE_SPAN


_Need = tuple[str, Callable[[Unit], object]]
_NOTHING: _Need = ("nothing", lambda unit: True)
_WALL: _Need = ("a unit with a wall", lambda unit: unit.has_wall)
_SLATS: _Need = ("one column of slats that only tilt, or one row that only yaws, behind a wall", slat_axis)

FLAWS: dict[str, _Need] = {
    "drum": _WALL,
    "linkage": (
        f"a unit without a wall, and an axis of at most {LINKAGE_SPAN:g}°",
        lambda unit: not unit.has_wall and any(map(has_linkage, unit.axes.values())),
    ),
    "sag": ("a unit without a wall", lambda unit: not unit.has_wall),
    "backlash": _NOTHING,
    "thickness": _WALL,
    "scatter": _SLATS,
    "droop": _SLATS,
    "askew": _NOTHING,
    "glass": ("a unit behind glass", lambda unit: unit.has_wall and unit.glass.panes),
    "building": _WALL,
    "shunt": _WALL,
}
"""By name: what a flaw needs, in words and as a test."""


def possible_flaws(unit: Unit) -> list[str]:
    return [name for name, (_, suits) in FLAWS.items() if suits(unit)]
