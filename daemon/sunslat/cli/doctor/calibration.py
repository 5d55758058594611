"""From angles that the user measured while jogging a motor to the config that fits them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sunslat.config.devices.motors import MotorTable
from sunslat.physics.unit import AxisRange


@dataclass(frozen=True)
class JogPoint:
    angle: float
    """As the user measured it."""
    up: float
    down: float
    """The travel so far in each direction, in degrees as the config has them."""
    direction: int
    """Of the last move; 0 before the first."""
    raw: float | None = None
    """A servo's µs, an encoder's degrees or a potentiometer's volts."""
    limit: str | None = None
    """The key of the limit switch that is pressed."""


def _fit(values: Sequence[float], *columns: Sequence[float]) -> list[float] | None:
    """The constant and each column's factor, by least squares; None if they cannot be told apart."""
    matrix = np.column_stack([np.ones(len(values)), *columns])
    solution, _, rank, _ = np.linalg.lstsq(matrix, np.array(values), rcond=1e-6)
    return [float(factor) for factor in solution] if rank == matrix.shape[1] else None


def suggest(table: MotorTable, axis: AxisRange, sightings: Sequence[JogPoint]) -> list[str]:
    """Lines for the motor's table. Empty without two sightings at different places."""
    angles, travel = [s.angle for s in sightings], [s.up - s.down for s in sightings]
    if len(set(angles)) < 2 or (line := _fit(angles, travel)) is None or abs(line[1]) < 1e-4:
        return []
    ratio, backlash = line[1], None
    # The load trails the motor by half the backlash, on the side from which it came.
    moved = [s for s in sightings if s.direction]
    trailing = moved and _fit(
        [s.angle for s in moved], [s.up - s.down for s in moved], [s.direction for s in moved]
    )
    if trailing and not table.dc and abs(trailing[1]) > 1e-4:
        ratio, backlash = trailing[1], max(0.0, -2 * trailing[2] * float(np.sign(trailing[1])))

    lines = [f"reverse = {str(table.reverse != (ratio < 0) and not table.servo).lower()}"]
    if stepper := table.stepper:
        key = "gear" if stepper.turns is None else "turns"
        lines.append(f"stepper.{key} = {(stepper.turns or stepper.gear or 1) / abs(ratio):.4g}")
    if dc := table.dc:
        both = _fit(angles, [s.up for s in sightings], [-s.down for s in sightings])
        up, down = both[1:] if both and both[1] * both[2] > 0 else (ratio, ratio)
        times = [dc.up_time / abs(up), (dc.down_time or dc.up_time) / abs(down)]
        up_time, down_time = times if ratio > 0 else reversed(times)
        lines += [f"dc.up_time = {up_time:.4g}", f"dc.down_time = {down_time:.4g}"]
    if backlash is not None:
        lines.append(f"backlash = {backlash:.1f}")
    lines += _raw_scale(table, axis, sightings)
    return lines + [
        f"{key}.at = {angle:g}" for key, angle in {s.limit: s.angle for s in sightings}.items() if key
    ]


def _raw_scale(table: MotorTable, axis: AxisRange, sightings: Sequence[JogPoint]) -> list[str]:
    pairs = sorted((s.angle, s.raw) for s in sightings if s.raw is not None)
    raws = [raw for _, raw in pairs]
    if table.encoder:
        raws = list(np.unwrap(raws, period=360))
    if len(pairs) < 2 or (line := _fit(raws, [angle for angle, _ in pairs])) is None:
        return []
    low, high = (line[0] + line[1] * end for end in (axis.min, axis.max))
    if table.servo:
        return [f"servo.pulse_min = {low:.0f}", f"servo.pulse_max = {high:.0f}"]
    if table.encoder:
        return [f"encoder.at_min = {low % 360:.1f}", f"encoder.sweep = {high - low:.1f}"]
    return [f"potentiometer.at_min = {low:.3f}", f"potentiometer.at_max = {high:.3f}"]
