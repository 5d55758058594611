"""The checks on an axis' `points`: a measured drum or linkage."""

from itertools import pairwise

from sunslat_hardware.motion.linkage import MeasuredLinkage

MAX_POINTS = 400
STEEPEST = 10.0
"""The most true degrees for one of the motor's, or the reverse. More is a slip of the pen."""
LEAST_COVERED = 0.25
"""The share of the axis' range that the points must span."""
LEAST_REACHED = 0.5
"""The share of the axis' range that the motor's travel must still reach."""


def build_linkage(points: list[list[float]], low: float, high: float) -> MeasuredLinkage:
    return MeasuredLinkage(tuple(sorted((motor, true) for motor, true in points)), low, high)


def points_mistake(points: list[list[float]], low: float, high: float) -> str | None:
    """Why these cannot be the points of an axis from `low` to `high`, and what to do about it."""
    if low == high:
        return "this axis cannot move, as its min and max are equal; remove this key"
    if odd := [point for point in points if len(point) != 2]:
        return f"{_written(*odd[0])} is not [motor's angle, true angle]"
    if len(points) < 2:
        return "give two or more of [motor's angle, true angle], or remove this key"
    linkage = build_linkage(points, low, high)
    return _shape_mistake(linkage) or _range_mistake(linkage)


def _shape_mistake(linkage: MeasuredLinkage) -> str | None:
    pieces = [
        (f"{_written(*a)} and {_written(*b)}", b[0] - a[0], b[1] - a[1]) for a, b in pairwise(linkage.points)
    ]
    if all(turn > 0 > gain for _, turn, gain in pieces):
        return "the true angle falls as the motor's rises; set the motor's `reverse`, and measure again"
    for both, turn, gain in pieces:
        if turn == 0:
            return f"{both} have the same motor's angle; keep one"
        if gain <= 0:
            return f"between {both} the true angle does not rise with the motor's; measure them again"
    for both, turn, gain in pieces:
        if not 1 / STEEPEST <= gain / turn <= STEEPEST:
            return (
                f"between {both} the axis turns {gain / turn:.3g} times as far as the motor; both are degrees"
            )
    return None


def _range_mistake(linkage: MeasuredLinkage) -> str | None:
    low, high, points = linkage.low, linkage.high, linkage.points
    span, axis = high - low, f"the axis' range, {low:g} to {high:g}"
    for point in points:
        if not all(low - span / 2 <= angle <= high + span / 2 for angle in point):
            return f"{_written(*point)} is far outside {axis}; both angles are degrees of this axis"
    if min(points[-1][0], high) - max(points[0][0], low) < LEAST_COVERED * span:
        covered = f"{points[0][0]:g} to {points[-1][0]:g}"
        return f"the motor's angles, {covered}, span too little of {axis}; measure nearer its ends"
    lowest, highest = linkage.reach
    if min(highest, high) - max(lowest, low) < LEAST_REACHED * span:
        return (
            f"the motor's travel would reach {lowest:g} to {highest:g}, under half of {axis}; "
            "set its gearing first, as by `sunslat doctor --jog`"
        )
    return None


def _written(*angles: float) -> str:
    return "[" + ", ".join(f"{angle:g}" for angle in angles) + "]"
