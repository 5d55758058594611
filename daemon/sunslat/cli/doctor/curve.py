"""From angles that were measured while jogging, and lie on no line, to an axis' table of points.

The motor's angle is defined anew: in proportion to its turning, with the axis' `min` and `max` at the ends of
its travel. So every key of the motor keeps its meaning, and `suggest` finds them from the motor's angles.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sunslat.cli.doctor.calibration import JogPoint, suggest
from sunslat.config.devices.motors.table import MotorTable
from sunslat.config.unit.geometry import AxisTable
from sunslat.config.unit.points import points_mistake
from sunslat.errors import InputError
from sunslat.physics.unit import Array, floats
from sunslat_hardware.motion.linkage import MeasuredLinkage, interpolate

STRAIGHT = 0.7
"""Degrees off a line that are no bend. Readings to the nearest degree stay within it."""
CLOSE_FIT = 0.2
"""Degrees off a polynomial at which its degree is high enough."""
MAX_DEGREE = 5
DISTINCT = 0.1
"""The direction's part is fitted only if this much of it could not as well be a bend."""
SAME_PLACE = 0.03
"""Measurements within this share of the range make one point, as the slope between them is mostly noise."""
DISAGREE = 3.0
"""Degrees by which a measurement may miss the finished table."""

_LIMITS = {-1: "limit_min", 1: "limit_max"}


@dataclass(frozen=True)
class Curve:
    """TOML that belongs together."""

    axis: str
    """The value of `axes.<axis>`."""
    motor: list[str]
    """Lines for the motor's table."""
    cautions: list[str]


@dataclass(frozen=True)
class _Fit:
    """A reading, such as the motor's travel, against the true angle."""

    smooth: Array
    """For each measurement, the reading without what is due to the direction of travel."""
    play: float
    """Half the backlash, in the reading's units."""
    miss: float
    """The most degrees by which a measurement misses the polynomial."""


def fit_curve(table: MotorTable, axis: AxisTable, sightings: Sequence[JogPoint]) -> Curve | None:
    """The table of points and the motor's keys; None where the axis has no table and needs none.

    Raises InputError if the measurements contradict each other.
    """
    usable = [point for point in sightings if point.raw is not None or not table.feedback]
    if table.stops or not suggest(table, axis.travel(), usable):
        return None
    if table.feedback and table.feedback.wraps:
        usable.sort(key=lambda point: point.angle)
        raws = np.unwrap([point.raw or 0.0 for point in usable], period=360)
        usable = [replace(point, raw=float(raw)) for point, raw in zip(usable, raws, strict=True)]
    moved = _past_the_play(table, [point for point in usable if point.direction or table.feedback])
    if len({point.angle for point in moved}) < 2:
        if axis.points:
            raise InputError("to replace `points`, measure at two or more places, each after a move")
        return None
    is_straight = _fit(table, moved, 1).miss <= STRAIGHT
    if is_straight and not axis.points:
        return None

    fit = _best_fit(table, moved)
    places = [*zip((point.angle for point in moved), fit.smooth.tolist(), strict=True)]
    places += _starting_place(table, [point for point in usable if not point.direction], moved, fit)
    angles, readings = _line(places) if is_straight else _merged(places, SAME_PLACE * (axis.max - axis.min))
    switches = {point.limit: point.angle for point in sightings if point.limit}
    ends = _true_ends(table, axis, [angle for angle, _ in places], switches)
    first, last = (interpolate(end, angles, readings) for end in ends)
    if first == last:
        raise InputError("the measurements do not show the axis turning")

    def motor_angle(reading: float) -> float:
        return axis.min + (axis.max - axis.min) * (reading - first) / (last - first)

    points = [
        [round(motor_angle(reading), 1) + 0.0, round(angle, 1) + 0.0]
        for angle, reading in zip(angles, readings, strict=True)
        if not is_straight and min(abs(angle - end) for end in ends) > 1
    ]
    points = sorted([[axis.min, ends[0]], *points, [axis.max, ends[1]]])
    if mistake := points_mistake(points, axis.min, axis.max):
        raise InputError(mistake)
    motor, true = zip(*points, strict=True)
    for angle, reading in places:
        if abs(interpolate(motor_angle(reading), motor, true) - angle) > DISAGREE:
            raise InputError(f"those near {angle:g} disagree; the motor may have slipped, or run into a stop")

    # `suggest` finds the backlash again, except where a sensor or a timed run cannot show it.
    play = fit.play if table.feedback or (table.drive and table.drive.is_timed) else 0.0
    in_motor_angles = [
        replace(point, angle=motor_angle(reading + point.direction * play), limit=None)
        for point, reading in zip(moved, fit.smooth.tolist(), strict=True)
    ]
    lines = suggest(table, axis.travel(), in_motor_angles)
    cautions = _unmeasured_home(table, axis, angles, switches)
    if not is_straight and not _ways_overlap(moved):
        lines = [line for line in lines if not line.startswith("backlash")]
        cautions.append("No stretch was measured both ways, so any backlash is taken to be as configured.")
    lines += _limit_lines(table, axis, points, switches)
    return Curve(_written(axis, points), lines, cautions)


def _fit(table: MotorTable, points: Sequence[JogPoint], degree: int) -> _Fit:
    """Fit the reading by a polynomial of the true angle, and by the direction where its part can be told."""
    angles = floats([point.angle for point in points])
    direction, down = floats([point.direction for point in points]), floats([point.down for point in points])
    reading = floats([(point.raw or 0.0) if table.feedback else point.up - point.down for point in points])
    play = 0.0 if table.feedback else table.backlash / 2
    # A timed motor may be faster one way, so that its travel down counts for more or less than it seems.
    is_timed = bool(table.drive and table.drive.is_timed and not table.feedback)
    matrix = np.vander((angles - angles.mean()) / np.ptp(angles), degree + 1)
    found = []
    columns = ([("down", down)] if is_timed else []) + [("play", direction)]
    for name, column in columns if degree == 1 or _ways_overlap(points) else []:
        unexplained = column - matrix @ np.linalg.lstsq(matrix, column, rcond=None)[0]
        if np.linalg.norm(unexplained) > DISTINCT * max(np.abs(column).max(), 1e-9):
            matrix = np.column_stack([matrix, column])
            found.append(name)
    known = reading - play * direction
    solution = np.linalg.lstsq(matrix, known, rcond=None)[0]
    factors = dict(zip(found, solution[degree + 1 :].tolist(), strict=True))
    play = max(play + factors.get("play", 0.0), -np.inf if table.feedback else 0.0)
    smooth = reading - play * direction - factors.get("down", 0.0) * down
    off = np.abs(smooth - matrix[:, : degree + 1] @ solution[: degree + 1]).max()
    return _Fit(smooth, play, float(off * np.ptp(angles) / max(np.ptp(smooth), 1e-9)))


def _ways_overlap(points: Sequence[JogPoint]) -> bool:
    """Whether some stretch was measured both ways. Without that, backlash cannot be told from a bend."""
    up, down = ([point.angle for point in points if point.direction == way] for way in (1, -1))
    return bool(up and down) and max(min(up), min(down)) <= min(max(up), max(down))


def _best_fit(table: MotorTable, points: Sequence[JogPoint]) -> _Fit:
    """The polynomial of the lowest degree that fits. It serves only to tell backlash from the bend."""
    if (fit := _fit(table, points, 1)).miss <= STRAIGHT:
        return fit
    for degree in range(2, max(min(MAX_DEGREE, len({point.angle for point in points}) - 1), 2) + 1):
        if (fit := _fit(table, points, degree)).miss <= CLOSE_FIT:
            break
    return fit


def _past_the_play(table: MotorTable, points: list[JogPoint]) -> list[JogPoint]:
    """Leave out the measurements after a reversal that was too short to take up the backlash."""
    if table.feedback or len({point.angle for point in points}) < 2:
        return points
    backlash = 2 * _best_fit(table, points).play
    return [point for point in points if point.run > 1.5 * backlash]


def _starting_place(
    table: MotorTable, unmoved: Sequence[JogPoint], moved: Sequence[JogPoint], fit: _Fit
) -> list[tuple[float, float]]:
    """The measurement before the first move, if it is the outermost. Its place in the play is unknown."""
    angles = [point.angle for point in moved]
    if not unmoved or table.feedback or (table.drive and table.drive.is_absolute):
        return []
    start = unmoved[-1]
    if min(angles) - 1 <= start.angle <= max(angles) + 1:
        return []
    side = {key: direction for direction, key in _LIMITS.items()}.get(start.limit or "", 0)
    return [(start.angle, -side * fit.play)]


def _line(places: Sequence[tuple[float, float]]) -> tuple[list[float], list[float]]:
    """The ends of the straight line through (angle, reading): their angles, and their readings."""
    angles, readings = zip(*places, strict=True)
    ends = [min(angles), max(angles)]
    return ends, np.polyval(np.polyfit(angles, readings, 1), ends).tolist()


def _merged(places: Sequence[tuple[float, float]], near: float) -> tuple[list[float], list[float]]:
    """The rising angles and their readings, with the mean in place of those that are near each other."""
    groups: list[list[tuple[float, float]]] = []
    for place in sorted(places):
        if not groups or place[0] - groups[-1][0][0] > near:
            groups.append([])
        groups[-1].append(place)
    if len(groups) < 2:
        raise InputError("they are too close together; measure nearer the axis' ends")
    angles, readings = floats([np.mean(group, axis=0) for group in groups]).T.tolist()
    return angles, readings


def _as_configured(axis: AxisTable) -> MeasuredLinkage:
    return axis.linkage() or MeasuredLinkage(((axis.min, axis.min), (axis.max, axis.max)), axis.min, axis.max)


def _true_ends(
    table: MotorTable, axis: AxisTable, angles: Sequence[float], switches: dict[str, float]
) -> tuple[float, float]:
    """The true angles at the ends of the motor's travel: as configured, unless a measurement shows more."""
    lowest, highest = _as_configured(axis).reach
    stops = () if table.feedback else table.travel(axis.travel(), is_lift=False).end_stops
    # The travel ends at an end stop, even one that is beyond the axis' limits.
    lowest = min(lowest, min(angles) if -1 in stops and not table.limit_min else max(min(angles), axis.min))
    highest = max(highest, max(angles) if 1 in stops and not table.limit_max else min(max(angles), axis.max))
    return max(lowest, switches.get("limit_min", lowest)), min(highest, switches.get("limit_max", highest))


def _limit_lines(
    table: MotorTable, axis: AxisTable, points: list[list[float]], switches: dict[str, float]
) -> list[str]:
    """Each limit switch's place in the motor's new angles. One that was not measured keeps its true angle."""
    motor, true = zip(*points, strict=True)
    lines = []
    for direction, configured in table.travel(axis.travel(), is_lift=False).limits.items():
        key = _LIMITS[direction]
        at = round(interpolate(switches.get(key, _as_configured(axis).true(configured)), true, motor), 1)
        lines.append(f"{key}.at = {(min(at, axis.min) if direction < 0 else max(at, axis.max)) + 0.0:g}")
    return lines


def _unmeasured_home(
    table: MotorTable, axis: AxisTable, angles: Sequence[float], switches: dict[str, float]
) -> list[str]:
    """What the table rests on without having been measured, for a motor that counts from its home."""
    key = f"limit_{table.home}"
    if table.feedback or (table.drive and table.drive.is_absolute) or key in switches:
        return []
    direction = -1 if table.home == "min" else 1
    taken = _as_configured(axis).true(table.travel(axis.travel(), is_lift=False).end(direction))
    if abs(angles[0 if direction < 0 else -1] - taken) <= 1:
        return []
    home = key if direction in table.limits() else "the end stop"
    return [
        f"The motor counts from {home}, which you did not measure. If it is not at {taken:g}, all is off."
    ]


def _written(axis: AxisTable, points: list[list[float]]) -> str:
    limits = f"min = {axis.min:g}, max = {axis.max:g}"
    if all(motor == true for motor, true in points):
        return f"{{ {limits} }}"
    pairs = ", ".join(f"[{motor:g}, {true:g}]" for motor, true in points)
    return f"{{ {limits}, points = [{pairs}] }}"
