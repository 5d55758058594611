"""`three-position`: Huang's tracker, which stops in a morning, a noon and an afternoon position."""

from dataclasses import replace

import numpy as np

from sunslat.physics.frames import euler
from sunslat.physics.unit import Array, Unit
from sunslat.tracking.policy import Policy
from sunslat.tracking.strategies.batch import (
    TILT,
    TURNING,
    YAW,
    AimTask,
    Choice,
    angles_of,
    axis_of,
    moving,
)

_POSITIONS = np.array(
    [f"At the {name} of three stops" for name in ("negative", "middle", "positive")], dtype=object
)


def three_position(task: AimTask) -> Choice:
    """The stop for the sun's position by the ephemeris. Any other axis stays at rest."""
    unit, index = task.unit, TURNING.index(stop_axis(task.unit))
    angles = np.tile(angles_of(task.policy.rest), (len(task), 1))
    angles[:, index] = 0
    middle = euler(angles[0, 0], angles[0, 1], 0.0, unit.outer_axis)
    local = task.direction if TURNING[index] == unit.outer_axis else task.direction @ middle
    sun = np.degrees(np.arctan2(local[:, 2] if index == TILT else -local[:, 1], local[:, 0]))
    position = 1 + (sun > task.policy.three_position.switch) - (sun < -task.policy.three_position.switch)
    angles[:, index] = three_stops(unit, task.policy)[position]
    return replace(Choice.of(angles, "", exact=True), reason=_POSITIONS[position])


def stop_axis(unit: Unit) -> str:
    """The axis on which a three-position tracker stops."""
    return "tilt" if TILT in moving(unit) and YAW not in moving(unit) else "yaw"


def three_stops(unit: Unit, policy: Policy) -> Array:
    return axis_of(unit, TURNING.index(stop_axis(unit))).clamp(
        policy.three_position.stop * np.array([-1, 0, 1])
    )


def next_stop(unit: Unit, policy: Policy, angle: float, toward: int) -> float:
    """Where Huang's shading plate sends the tracker from `angle`.

    The plate rides on the element, and shades one of its two diodes once the sun is more than the switching
    angle to the other side. `toward` is +1 where the sun's side is the one of larger angles, -1 for the
    other, and 0 while both diodes have the same light.
    """
    stops = three_stops(unit, policy)
    return float(stops[min(max(int(np.abs(stops - angle).argmin()) + toward, 0), 2)])


def steps_by_plate(policy: Policy) -> bool:
    return policy.three_position.by == "sensor"


def stop_warnings(unit: Unit, policy: Policy) -> list[str]:
    name, stop = stop_axis(unit), policy.three_position.stop
    axis = axis_of(unit, TURNING.index(name))
    if axis.min > -stop or axis.max < stop:
        return [f"three-position stops at ±{stop:g}, but {name} runs only from {axis.min:g} to {axis.max:g}"]
    return []
