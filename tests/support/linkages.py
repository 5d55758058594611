"""A bent linkage behind the model bench's shafts, and a unit that has it as a table of points."""

import json
import math

from support.model_bench import unit_with


def crank(shaft):
    """The true angle at a shaft's: right at 0 and 170, and up to 9° off between."""
    return shaft + 7 * math.sin(math.pi * shaft / 170) + 3 * math.sin(2 * math.pi * shaft / 170)


def drum(shaft):
    """A cord drum, 0.95 about level and 3° further at 45° from it. It reaches only 4.8 to 165.2."""
    off = shaft - 85
    return 85 + 0.95 * off + 3 * math.sin(math.radians(2.15 * off)) - 0.004 * off


def points_of(bend, step=10):
    return [[shaft, round(bend(shaft), 2)] for shaft in range(0, 171, step)]


def tilt_with(points):
    return f"axes.tilt = {{ min = 0, max = 170, points = {json.dumps(points)} }}\n"


def unit_behind(points, motor):
    """As `unit_with`, with these points on its tilt; None for none."""
    plain = unit_with(motor)
    return plain.replace("axes.tilt = { min = 0, max = 170 }\n", tilt_with(points)) if points else plain
