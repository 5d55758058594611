"""The pieces from which `sunslat init` writes a config."""

from dataclasses import dataclass

HEAD = """\
# Written by `sunslat init`. `sunslat check` validates it, and shows every key with its default.
# Lengths are in metres and angles in degrees.

[site]
latitude = {latitude}  # north is positive
longitude = {longitude}  # east is positive
timezone = {timezone}

[mqtt]  # The unit is controlled whether or not a broker is there.
host = {broker}
# username = "sunslat"  # `sunslat install --password-file` stores its password

[{unit}]
azimuth = {azimuth}  # the way it faces: 0 north, 90 east, 180 south, 270 west
"""

CELLS = """
[{unit}.cells]  # An example: put in your own cells' values.
layout = "{layout}"
count = {cells}  # in series on each element
wiring = "parallel"  # how the elements are joined, or "series"
preset = "{preset}"  # cut to the cells' size; or give `iph`, or a `datasheet`
"""


@dataclass(frozen=True)
class Product:
    text: str
    axis: str
    layout: str
    elements: str
    count: int
    cells: int = 10
    preset: str = "thin-film"


PRODUCTS = {
    "blind": Product(
        """\
slope = 90  # in a wall
strategy = "shade-free"  # slats neither shade each other nor let the sun in
glare_limit = 60  # W/m² of direct sun that may enter the room
frame = {{ width = {width}, height = {height}, recess = 0.03 }}  # recess: how far behind the wall
elements = {{ rows = {count}, columns = 1 }}  # add `height` if a slat is deeper than its pitch
axes.tilt = {{ min = 0, max = 170 }}  # 0 is closed; at 90 the cells face up
rest = {{ tilt = 0 }}  # at night
""",
        "tilt",
        "horizontal-stripes",
        "slats",
        30,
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
    ),
    "tracker": Product(
        """\
slope = 30  # of the frame, from level
strategy = "backtrack"  # faces the sun, unless its panels would shade each other
frame = {{ width = {width}, height = {height} }}  # without a recess there is no wall
elements = {{ rows = 1, columns = {count} }}  # add `width` if there are gaps between the panels
axes.yaw = {{ min = -50, max = 50 }}  # 0 is flat in the frame; positive is west if it faces south
rest = {{ yaw = 0 }}  # at night
""",
        "yaw",
        "horizontal-stripes",
        "panels",
        1,
        cells=72,
        preset="silicon",
    ),
}

_MOTOR = "\n[{unit}.hardware.motors.{axis}]  # Pins are GPIO numbers. docs/hardware.md has every key.\n"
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

_DRIVES = {
    "stepper": """\
stepper = {{ step = 20, direction = 21, steps_per_turn = 800, gear = 30 }}  # gear: motor turns to one
enable = {{ pin = 6, active = "low" }}  # fit 10 kΩ from this pin to 3.3 V, so that it fails to off
limit_min = {{ pin = 17, normally = "closed" }}  # between the pin and ground; the axis homes to it
""",
    "28byj-48": """\
# Fit 10 kΩ from each of the four pins to ground, so that they fail to off.
stepper = {{ coils = [22, 23, 24, 25], steps_per_turn = 4096, gear = 1 }}  # IN1 to IN4 of a ULN2003
limit_min = {{ pin = 17, normally = "closed" }}  # without a switch, `end_stop = true` homes by stalling
backlash = 0  # this motor's gearbox has several degrees
""",
    "servo": """\
servo = {{ channel = 0, address = 0x40, pulse_min = 1000, pulse_max = 2000 }}  # a PCA9685; µs at the ends
# enable = {{ pin = 6, active = "low" }}  # to its OE pin; fit 10 kΩ from there to 3.3 V
""",
    "relays": """\
# Fit 10 kΩ from each relay's pin to 3.3 V (to ground if they are active high), so that they fail to off.
dc = {{ up = 5, down = 6, active = "low", up_time = 17, down_time = 16, lag = 0.1 }}  # seconds, end to end
limit_min = {{ pin = 17, normally = "closed" }}  # or `end_stop = "both"`, if the motor has its own switches
duty = 0.25  # the share of ten minutes for which it may run
""",
    "actuator": """\
# Fit 10 kΩ from each of the two pins to ground, so that they fail to off.
dc = {{ up = 23, down = 24, active = "high", up_time = 30 }}  # an H-bridge's two inputs; seconds, end to end
encoder = {{ at_min = 0 }}  # an AS5600 on the axis, and its degrees at the axis' minimum
duty = 0.25  # the share of ten minutes for which it may run
""",
}

MOTORS = {
    "simulated": "\n[{unit}.simulated]  # The virtual rig stands in for motor and sensors.\nseed = 1\n",
    **{name: _MOTOR + drive + _REVERSE + _SENSORS for name, drive in _DRIVES.items()},
}
