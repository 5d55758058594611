"""From angles that the user measured while jogging a motor to the config that fits them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sunslat.config.devices.motors.base import TravelRatios
from sunslat.config.devices.motors.table import MotorTable
from sunslat.physics.unit import AxisRange


@dataclass(frozen=True)
class JogPoint:
    """One position that the user measured, and what the motor and its sensors said there."""

    angle: float
    """The true position, as the user measured it."""
    up: float
    """The travel so far toward the axis' maximum, in degrees by the present config."""
    down: float
    """The same toward its minimum."""
    direction: int
    """The direction of the last move, +1 or -1; 0 before the first."""
    raw: float | None = None
    """A servo's µs, an encoder's degrees or a potentiometer's volts."""
    limit: str | None = None
    """The key of the limit switch that is pressed."""
    run: float = math.inf
    """The travel since the last reversal."""


def _fit(values: Sequence[float], *columns: Sequence[float]) -> list[float] | None:
    """Fit by least squares: the constant, then each column's factor. None if they cannot be told apart."""
    matrix = np.column_stack([np.ones(len(values)), *columns])
    solution, _, rank, _ = np.linalg.lstsq(matrix, np.array(values), rcond=1e-6)
    return [float(factor) for factor in solution] if rank == matrix.shape[1] else None


def suggest(table: MotorTable, axis: AxisRange, sightings: Sequence[JogPoint]) -> list[str]:
    """The TOML lines that fit a motor's table to the measurements. Empty without two at different places."""
    kind = table.drive
    angles, travel = [p.angle for p in sightings], [p.up - p.down for p in sightings]
    if not kind or len(set(angles)) < 2 or (line := _fit(angles, travel)) is None or abs(line[1]) < 1e-4:
        return []
    ratio, backlash = line[1], None
    # The load trails the motor by half the backlash, on the side from which it came.
    moved = [p for p in sightings if p.direction]
    trailing = moved and _fit(
        [p.angle for p in moved], [p.up - p.down for p in moved], [p.direction for p in moved]
    )
    if trailing and not kind.is_timed and abs(trailing[1]) > 1e-4:
        ratio, backlash = trailing[1], max(0.0, -2 * trailing[2] * float(np.sign(trailing[1])))
    each_way = _fit(angles, [p.up for p in sightings], [-p.down for p in sightings])
    up, down = each_way[1:] if each_way and each_way[1] * each_way[2] > 0 else (ratio, ratio)

    # An absolute motor's direction follows from the order of its two ends.
    reverse = table.reverse != (ratio < 0) and not kind.is_absolute
    lines = [f"reverse = {str(reverse).lower()}"]
    lines += _lines(table.kind_key, kind.calibrate_travel(TravelRatios(ratio, up, down)))
    if backlash is not None:
        lines.append(f"backlash = {backlash:.1f}")
    feedback = table.feedback
    # A servo's pulse says nothing before its first move, and afterwards leads the load by half the backlash.
    lead = (backlash or 0.0) / 2 * float(np.sign(ratio))
    at_signal = sightings if feedback else [replace(p, angle=p.angle + lead * p.direction) for p in moved]
    if ends := _raw_at_ends(axis, at_signal, wraps=bool(feedback and feedback.wraps)):
        lines += _lines(table.feedback_key or table.kind_key, (feedback or kind).calibrate_ends(*ends))
    limits = {point.limit: point.angle for point in sightings if point.limit}
    return lines + [f"{key}.at = {angle:g}" for key, angle in limits.items()]


def _lines(table: str, values: dict[str, str]) -> list[str]:
    return [f"{table}.{key} = {value}" for key, value in values.items()]


def _raw_at_ends(axis: AxisRange, points: Sequence[JogPoint], *, wraps: bool) -> tuple[float, float] | None:
    """The raw values at the axis' min and max, by a straight line through the points that have one."""
    pairs = sorted((point.angle, point.raw) for point in points if point.raw is not None)
    raws = [raw for _, raw in pairs]
    if wraps:
        raws = list(np.unwrap(raws, period=360))
    if len(pairs) < 2 or (line := _fit(raws, [angle for angle, _ in pairs])) is None:
        return None
    return line[0] + line[1] * axis.min, line[0] + line[1] * axis.max
