"""`stepped`: Tatu's program of hourly steps, with a slope for each season."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from sunslat.physics.frames import euler, mount
from sunslat.physics.sky import linke
from sunslat.physics.sun import cooper_declination, day_of_year, from_equatorial
from sunslat.physics.unit import Array, AxisRange, Index, Unit, floats
from sunslat.tracking.policy import Policy, Stepped
from sunslat.tracking.strategies.batch import (
    TILT,
    TURNING,
    YAW,
    AimTask,
    Choice,
    axis_of,
    limits,
    moving,
)
from sunslat.tracking.strategies.perpendicular import angles_toward, perpendicular

SEASONS = (
    (310, 355, 35), (36, 51, 67), (68, 81, 93), (94, 106, 118),
    (119, 172, 226), (227, 238, 250), (251, 265, 278), (279, 294, 309),
)  # fmt: skip
"""Tatu's Table 1: the first, middle and last day of each of the eight seasons."""
_EQUINOX = 81
REACHED = 0.5
"""Degrees by which the axes may fall short of a stop."""


def stepped(task: AimTask) -> Choice:
    """Tatu's program, as a point on the sky to face, so that it serves any frame in either hemisphere."""
    unit, program, latitude = task.unit, task.policy.stepped, task.site.latitude
    world = task.sun.vector
    pole = np.array([0, np.cos(np.radians(latitude)), np.sin(np.radians(latitude))])
    hour_angle = np.degrees(np.arctan2(-world[:, 0], world @ np.array([0, -pole[2], pole[1]])))
    # Without a date, either of the two days with the sun's declination will do, as their seasons are alike.
    day = _EQUINOX + np.arcsin(np.clip(np.degrees(np.arcsin(world @ pole)) / 23.45, -1, 1)) * 365 / (
        2 * np.pi
    )
    dated = np.isfinite(task.time)
    day[dated] = day_of_year(task.site, task.time[dated])

    season = season_of(day)
    slopes, stops = step_program(latitude, program)
    daily = stops[season, _step(hour_angle, program.steps)]
    aims = _aims(unit, task.policy, latitude, slopes[season], daily)
    angles = perpendicular(replace(task, direction=aims)).angles
    return Choice.of(
        np.clip(angles.round(6), *limits(unit)), "Holding this hour's step of the program", exact=True
    )


def _aims(unit: Unit, policy: Policy, latitude: float, slope: Array, daily: Array) -> Array:
    """Where γ* and β* point, in the frame. A unit that cannot tilt keeps its own slope."""
    slope = slope * (1 if latitude >= 0 else -1)
    if TILT not in moving(unit):
        _, north, up = mount(unit) @ euler(policy.rest.get("tilt", 0.0), 0.0, 0.0)[:, 0]
        slope = np.full(slope.shape, np.degrees(np.arctan2(-north, up)))
    return _normal(slope, daily) @ mount(unit)


def shortfall(unit: Unit, policy: Policy, latitude: float, slope: Array, daily: Array) -> Array:
    """The degrees by which the limits of tilt and yaw keep the unit from each γ* and β*."""
    aims = _aims(unit, policy, latitude, slope, daily)
    flat = aims.reshape(-1, 3)

    def miss(each: Unit) -> Array:
        tilt, yaw, _ = angles_toward(each, flat).T
        normals = euler(tilt, yaw, 0.0, each.outer_axis)[..., 0]
        return floats(np.degrees(np.arccos(np.clip((normals * flat).sum(axis=1), -1, 1))))

    free = {TURNING[index]: AxisRange(-180.0, 180.0) for index in moving(unit)}
    return (miss(unit) - miss(replace(unit, axes={**unit.axes, **free}))).reshape(aims.shape[:-1])


def program_warnings(unit: Unit, policy: Policy, latitude: float) -> list[str]:
    slopes, stops = step_program(latitude, policy.stepped)
    if (worst := shortfall(unit, policy, latitude, slopes[:, None], stops).max()) <= REACHED:
        return []
    axes = {TURNING[index]: axis_of(unit, index) for index in moving(unit) if index in (TILT, YAW)}
    ranges = ", ".join(f"{name} {axis.min:g} to {axis.max:g}" for name, axis in axes.items())
    asked = f"daily angles of {stops.min():.0f} to {stops.max():.0f}"
    asked += f" and slopes of {slopes.min():.0f} to {slopes.max():.0f}" * ("tilt" in axes)
    return [
        f"the stepped program, with {asked}, goes up to {worst:.0f}° beyond the axes ({ranges}); "
        "`sunslat design stepped` gives one that fits"
    ]


def season_of(day: Array) -> Index:
    """The index into `SEASONS` of each day of the year."""
    return np.searchsorted([first for first, _, _ in SEASONS[1:] + SEASONS[:1]], day, side="right") % 8


@lru_cache(maxsize=64)
def step_program(latitude: float, program: Stepped) -> tuple[Array, Array]:
    """γ* by season, toward the equator; and β* by season and stop, positive to the west.

    What the program leaves out is worked out as Tatu did: the stops are the sun's daily angle at the whole
    hours of the middle day, and the slope is the whole degree that catches most beam on the three days.
    """
    yearly = program.tilt == "yearly"
    middle = cooper_declination([[_EQUINOX if yearly else days[1]] for days in SEASONS])
    hours = 15 * (np.arange(program.steps + 1) - program.steps / 2)
    stops = np.degrees(np.arcsin(np.cos(np.radians(middle)) * np.sin(np.radians(hours))))  # Eq. 1
    stops = np.broadcast_to(program.angles or np.clip(stops, -program.limit, program.limit), stops.shape)
    if program.slopes:
        return np.broadcast_to(floats(program.slopes), 8), floats(stops)

    slopes, hour_angle = np.arange(-30.0, 91), np.arange(-179.5, 180)
    caught = np.empty((8, len(slopes)))
    for season, days in enumerate(floats(SEASONS)[:, :, None]):
        sun = from_equatorial(latitude, cooper_declination(days), hour_angle)
        normals = _normal(
            slopes[:, None] * (1 if latitude >= 0 else -1), stops[season, _step(hour_angle, program.steps)]
        )
        cosines = np.maximum(np.einsum("shx,dhx->sdh", normals, sun.vector), 0)
        caught[season] = (cosines * floats(linke(days, sun.elevation).dni)).sum(axis=(1, 2))
    # A season of polar night has no best slope, and the first sun after it is low.
    best = len(slopes) - 1 - (caught.sum(axis=0) if yearly else caught)[..., ::-1].argmax(axis=-1)
    return np.broadcast_to(slopes[best], 8), floats(stops)


def _step(hour_angle: Array, steps: int) -> Index:
    """The stop that the program holds at each hour angle."""
    return np.clip(np.floor(hour_angle / 15 + steps / 2 + 0.5), 0, steps).astype(np.intp)


def _normal(southward: Array, westward: Array) -> Array:
    """East, north and up of a module that is sloped by γ* and then turned by β*."""
    slope, daily = np.broadcast_arrays(np.radians(southward), np.radians(westward))
    return np.stack([-np.sin(daily), -np.cos(daily) * np.sin(slope), np.cos(daily) * np.cos(slope)], axis=-1)
