"""The pieces from which `sunslat init` writes a config. Each kind of motor brings its own."""

import re
from dataclasses import dataclass

from sunslat.config.devices.motors.base import DrivenMotor, MotorKind
from sunslat.config.devices.motors.table import MotorTable

SITE = """\
# Written by `sunslat init`. `sunslat check` validates it, and shows every key with its default.
# Lengths are in metres and angles in degrees.

[site]
latitude = {latitude}  # north is positive
longitude = {longitude}  # east is positive
timezone = {timezone}
"""
MQTT = """
[mqtt]  # The unit is controlled whether or not a broker is there.
host = {broker}
# username = "sunslat"  # `sunslat install --password-file` stores its password
"""
UNIT = """
[{unit}]
azimuth = {azimuth}  # the way it faces: 0 north, 90 east, 180 south, 270 west
"""
HEAD = SITE + MQTT + UNIT

CELLS = """
[{unit}.cells]  # An example: put in your own cells' values.
layout = "{layout}"
count = {cells}  # in series on each element
wiring = "parallel"  # how the elements are joined, or "series"
preset = "{preset}"  # cut to the cells' size; or give `iph`, or a `datasheet`
"""


@dataclass(frozen=True)
class Product:
    """A kind of unit that `init` offers."""

    text: str
    """The lines of the unit's table, for `str.format`."""
    axis: str
    """The axis that gets the motor."""
    layout: str
    """The layout of the cells on an element."""
    elements: str
    """What its elements are called, in the plural."""
    count: int
    """The default number of elements."""
    cells: int = 10
    """The cells in series on each element."""
    preset: str = "thin-film"
    takes_modules: bool = False
    """Whether its elements are whole modules."""
    ends: tuple[float, float] | None = None
    """The usual `tilt_range` of such a unit behind a cover."""
    second_axis: str | None = None
    """Another axis with a motor of the same kind."""
    stows: bool = False
    """Whether it is asked for a wind input."""


PRODUCTS = {
    "blind": Product(
        """\
slope = 90  # in a wall
strategy = "shade-free"  # slats neither shade each other nor let the sun in
glare_limit = 60  # W/m² of direct sun that may enter the room
frame = {{ width = {width}, height = {height}, recess = {recess} }}  # recess: how far behind the wall
elements = {{ rows = {count}, columns = 1 }}  # add `height` if a slat is deeper than its pitch
axes.tilt = {{ min = 0, max = 170 }}  # 0 is closed; at 90 the cells face up
rest = {{ tilt = 0 }}  # at night
""",
        "tilt",
        "horizontal-stripes",
        "slats",
        30,
        ends=(0, 170),
    ),
    "louvers": Product(
        """\
slope = 90  # in a wall
strategy = "shade-free"  # louvers neither shade each other nor let the sun in
glare_limit = 60  # W/m² of direct sun that may enter the room
frame = {{ width = {width}, height = {height}, recess = {recess} }}  # recess: how far behind the wall
elements = {{ rows = 1, columns = {count} }}  # add `width` if a louver is wider than its pitch
axes.yaw = {{ min = -85, max = 85 }}  # 0 is closed; positive is west on a south wall
rest = {{ yaw = 0 }}  # at night
""",
        "yaw",
        "vertical-stripes",
        "louvers",
        12,
        ends=(-85, 85),
    ),
    "tracker": Product(
        """\
slope = 30  # of the frame, from level
strategy = "backtrack"  # faces the sun, unless its panels would shade each other
frame = {{ width = {width}, height = {height} }}  # without a recess there is no wall
elements = {{ rows = 1, columns = {count} }}  # panels narrower than their pitch have a `width`
axes.yaw = {{ min = -50, max = 50 }}  # 0 is flat in the frame; positive is west if it faces south
rest = {{ yaw = 0 }}  # at night
""",
        "yaw",
        "horizontal-stripes",
        "panels",
        1,
        cells=72,
        preset="silicon",
        takes_modules=True,
        ends=(-50, 50),
    ),
    "two-axis": Product(
        """\
slope = 90  # an upright mast: yaw turns round it, and carries the tilt
strategy = "backtrack"  # faces the sun, unless its panels would shade each other
frame = {{ width = {width}, height = {height} }}  # without a recess there is no wall
elements = {{ rows = 1, columns = {count} }}  # each column turns on a mast of its own
axes.yaw = {{ min = -{turn}, max = {turn} }}  # from `azimuth`; positive is clockwise, seen from above
axes.tilt = {{ min = 0, max = 90 }}  # 0 is upright, and 90 level
rest = {{ tilt = 90, yaw = 0 }}  # at night
""",
        "yaw",
        "horizontal-stripes",
        "masts in the row",
        1,
        cells=72,
        preset="silicon",
        takes_modules=True,
        second_axis="tilt",
        stows=True,
    ),
}
ROLLER = Product(
    """\
slope = 90  # in a wall
glare_limit = 60  # W/m² of direct sun that may enter the room
frame = {{ width = {width}, height = {height}, recess = 0.03 }}  # recess: how far behind the wall
rest = {{ lift = 0 }}  # at night: 0 is down, and 100 up
""",
    "lift",
    "horizontal-stripes",
    "slats",
    30,
)
"""A blind that only goes up and down. It has no cells, and needs a cover."""
NO_CELLS = "cells = false  # it keeps glare out and the view open, and publishes no power\n"
LIFT = "axes.lift = {{ min = 0, max = 100 }}  # percent that sunslat may raise it\n"
OFFER_WHOLE_ROOM = "# The strategy `whole-room` also saves lighting, heating and cooling: see docs/room.md.\n"
WHOLE_ROOM = 'strategy = "whole-room"  # the least electricity for lighting, heating and cooling\n'
ROOM = """
[{unit}.room]  # An example: put in your own room. docs/room.md has every key.
size = {{ width = {room_width}, depth = 4.5, height = {room_height} }}
occupied = {{ days = ["mon", "tue", "wed", "thu", "fri"], hours = ["08:00", "18:00"] }}  # when glare counts
"""
WIND_STOW = """\
# It lies level from this many m/s, until 10 minutes of calm. Put in your mount's own limit.
protection.wind = {{ input = "wind", limit = 12, pose = {{ tilt = 90 }} }}
"""

_MOTOR = "\n[{unit}.hardware.motors.{axis}]"
_PINS = "  # Pins are GPIO numbers. docs/hardware.md has every key.\n"
_REVERSE = "reverse = false  # `sunslat doctor --jog {jog}` finds this, and the other numbers\n"
_SENSORS = """
# Sensors are optional. Remove the # from those that you have.
# [{unit}.hardware.pv]
# chip = "ina226"
# address = 0x41
# shunt = 0.002  # ohms
#
# [hardware.adcs.light]
# chip = "mcp3208"
#
# [{unit}.hardware.sun]
# type = "pyramid"
# adc = "light"
# channels = [0, 1, 2, 3]  # right, left, top and bottom, seen from outside
# gain = 440  # W/m² for each volt
"""


def _motor_table(kind: type[MotorKind], lines: str) -> str:
    escaped = lines.replace("{", "{{").replace("}", "}}")
    if issubclass(kind, DrivenMotor):
        return _MOTOR + _PINS + escaped + _REVERSE + _SENSORS
    return _MOTOR + "\n" + escaped


MOTORS = {
    "simulated": "\n[{unit}.simulated]  # The virtual rig stands in for motor and sensors.\nseed = 1\n",
    **{
        name: _motor_table(kind, lines)
        for kind in MotorTable.kinds().values()
        for name, lines in kind.templates.items()
    },
}
"""By name for `--motor`, the tables that follow the unit's own, for `str.format`."""

_SECOND_PINS = {
    "5": "12",
    "6": "13",
    "17": "27",
    "20": "19",
    "21": "26",
    "22": "12",
    "23": "13",
    "24": "19",
    "25": "26",
}


def motor_tables(name: str, product: Product) -> str:
    """`MOTORS[name]`, with a table for any second axis."""
    first, mark, sensors = MOTORS[name].partition(_SENSORS)
    if not (product.second_axis and _MOTOR in first):
        return MOTORS[name]
    pins = r"\b(?:(?:step|direction|pin|up|down) = \d+|coils = \[.*?\])"
    second = re.sub(pins, lambda key: re.sub(r"\d+", lambda n: _SECOND_PINS.get(n[0], n[0]), key[0]), first)
    for old, new in (
        ("{axis}", "{second_axis}"),
        ("{jog}", "{second_jog}"),
        ("channel = 0", "channel = 1"),
        ("at_min = 0", "at_min = 0, bus = 3"),
        # A tilt that homes toward level is not stood up in a storm after a power cut.
        ("limit_min =", 'home = "max"\nlimit_max ='),
    ):
        second = second.replace(old, new)
    return first + second + mark + sensors
