"""Gao's VP-3-DOF: the pose in which each element's shadow covers exactly its own slot.

His Eq. 33 is one rotation, by twice the sun's angle to the frame's normal, about the axis across the two.
Two sets of angles give it. Near the singular sun, straight ahead at a profile angle of 45°, yaw and roll turn
quickly against each other while the element hardly moves. Builds moved by wires take `plan`'s `corners`.
"""

from functools import lru_cache

import numpy as np

from sunslat.physics.frames import mount, wrap
from sunslat.physics.sun import DAY, Site, solar_days, sun_position
from sunslat.physics.unit import Array, Unit, floats
from sunslat.tracking.strategies.batch import AimTask, Choice, angles_of, limits

REASON = "Tracking the shade-free pose on three axes"
OUT_OF_RANGE = "The shade-free pose is outside the axes' range: at the nearest limit"
_NEAR = 60.0
"""Degrees, summed over the axes, within which a unit is already following one set of angles."""


def euler_sets(direction: Array, outer_axis: str) -> Array:
    """[set, sample, (tilt, yaw, roll)]: two ways to the pose; the second bends the inner axis over."""
    x, y, z = direction.T
    normal = 2 * x * x - 1, 2 * x * y, 2 * x * z
    # The third row of the rotation where yaw is outermost, and otherwise the second, gives the roll.
    if outer_axis == "yaw":
        inner, outer = (
            np.arctan2(normal[2], np.hypot(normal[0], normal[1])),
            np.arctan2(-normal[1], normal[0]),
        )
        roll = np.arctan2(2 * y * z, 1 - 2 * z * z)
    else:
        inner, outer = (
            np.arctan2(-normal[1], np.hypot(normal[0], normal[2])),
            np.arctan2(normal[2], normal[0]),
        )
        roll = np.arctan2(-2 * y * z, 1 - 2 * y * y)
    # With the inner axis at 90° the other two coincide, and the pose needs neither.
    gimbal_lock = np.abs(np.cos(inner)) < 1e-7
    first = np.degrees([inner, np.where(gimbal_lock, 0, outer), np.where(gimbal_lock, 0, roll)]).T
    sets = np.array([first, first * [-1, 1, 1] + 180])
    return floats(sets if outer_axis == "yaw" else sets[..., [1, 0, 2]])


def variable_pivot(task: AimTask) -> Choice:
    """The reachable set of angles nearest the present pose; to begin with, the one that lasts the day."""
    unit, (low, high) = task.unit, limits(task.unit)
    start = angles_of(task.policy.rest) if task.present is None else task.present
    exact = wrap(euler_sets(task.direction, unit.outer_axis), (low + high) / 2)
    sets = np.clip(exact, low, high)
    beyond, travel = np.abs(sets - exact).sum(axis=-1), np.abs(sets - start).sum(axis=-1)

    cost = travel + 1000 * np.sqrt(np.maximum(beyond - 1e-6, 0))
    afresh = np.isfinite(task.time) & (True if task.present is None else travel.min(axis=0) > _NEAR)
    days = np.floor(solar_days(task.site, task.time[afresh]))
    cost[:, afresh] += _day_travel(unit, task.site, days) - 0.999 * travel[:, afresh]
    second = cost[1] < cost[0]

    choice = Choice.of(np.where(second[:, None], sets[1], sets[0]), REASON)
    choice.reason[np.where(second, beyond[1], beyond[0]) > 1e-6] = OUT_OF_RANGE
    return choice


def _day_travel(unit: Unit, site: Site, days: Array) -> Array:
    """[set, sample]: the degrees that each set takes to follow the sun through that day, with its jumps."""
    distinct, place = np.unique(days, return_inverse=True)
    travel, (low, high) = np.zeros((2, len(distinct))), limits(unit)
    for index, day in enumerate(distinct.tolist()):
        direction = _path(site, day) @ mount(unit)
        exact = wrap(euler_sets(direction[direction[:, 0] > 0], unit.outer_axis), (low + high) / 2)
        held = np.clip(exact, low, high)
        travel[:, index] = np.abs(np.diff(held, axis=1)).sum(axis=(1, 2)) + np.abs(exact - held).sum(
            axis=(1, 2)
        )
    return travel[:, place]


@lru_cache(maxsize=8)
def _path(site: Site, day: float) -> Array:
    """Unit vectors to the sun, every five minutes from sunrise to sunset."""
    world = sun_position(site, day * DAY - site.longitude * 240 + np.arange(0, DAY, 300)).vector
    return floats(world[world[:, 2] > 0])
