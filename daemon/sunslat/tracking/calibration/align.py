"""Chong's three installation errors, from poses in which the unit was seen to face the sun."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sunslat.physics.frames import rotation, true_frame
from sunslat.physics.sun import Site, sun_position
from sunslat.physics.unit import Array, Unit, floats
from sunslat.tracking.calibration.belief import Belief, sizes, update
from sunslat.tracking.calibration.correction import FRAME_ERRORS
from sunslat.tracking.calibration.evidence import MAX_SIGHTINGS, Look, suns, true_poses

BY_EYE = 0.5
"""Degrees within which a pin's shadow shows the sun."""
LEAST_SPREAD = 15.0
"""Degrees between the suns of two sightings: about an hour. Less leaves the turn about them open."""
WORST_MISS = 3.0


@dataclass(frozen=True)
class Alignment:
    errors: Belief
    misses: list[float]
    """Degrees by which the fit misses each sighting."""


def spread(sightings: Sequence[Look]) -> float:
    """The widest angle between the sightings' suns."""
    directions = suns(sightings).vector
    return float(np.degrees(np.arccos(np.clip((directions @ directions.T).min(), -1, 1))))


def align(unit: Unit, sightings: Sequence[Look]) -> Alignment:
    """Least squares over the rotation. Raises ValueError, saying what to do, if the sightings do not settle
    it.

    A unit with one axis can only face the sun within that axis' plane, so a sighting gives one angle and not
    two.
    """
    if len(sightings) < 2 or spread(sightings) < LEAST_SPREAD:
        raise ValueError(
            f"add a sighting with the sun at least {LEAST_SPREAD:g}° away, an hour or more later"
        )
    world, turn = suns(sightings).vector, rotation(unit, true_poses(sightings, {}))
    sides = [column for column, axis in ((1, "yaw"), (2, "tilt")) if axis in unit.axes]

    def seen(values: Array) -> Array:
        frame = true_frame(unit, dict(zip(FRAME_ERRORS, values.tolist(), strict=True)))
        return floats(((world @ frame)[:, None, :] @ turn)[:, 0])

    def misses(values: Array) -> Array:
        sun = seen(values)
        return floats(np.degrees(np.arctan2(sun[:, sides], sun[:, :1])))

    def rows(values: Array) -> tuple[Array, Array]:
        moved = np.stack([misses(values + step) for step in 1e-4 * np.eye(3)], axis=-1)
        return misses(values) / BY_EYE, (moved - misses(values)[..., None]) / 1e-4 / BY_EYE

    # Two axes settle all three angles. With one, the usual sizes of the errors settle what is left open.
    prior = Belief.of(
        {name: (0.0, 45.0 if len(sides) == 2 else usual) for name, usual in FRAME_ERRORS.items()}
    )
    found = update(prior, prior.mean, rows, rounds=50, close=1e-3)
    missed = sizes(misses(found.mean))
    if missed.max() > WORST_MISS:
        raise ValueError(
            f"the sightings disagree: no mount explains number {int(missed.argmax()) + 1} within "
            f"{missed.max():.1f}°; check its time, its angles and the zeros of the axes. "
            "If the mount has been moved, send relearn to forget the earlier sightings"
        )
    return Alignment(found, missed.tolist())


def aligned(unit: Unit, sightings: Sequence[Look]) -> Belief | None:
    """The frame's errors, once the sightings settle them."""
    return align(unit, sightings).errors if sightings and spread(sightings) >= LEAST_SPREAD else None


def with_sighting(
    sightings: tuple[Look, ...], site: Site, unit: Unit, time: float, pose: Mapping[str, float]
) -> tuple[Look, ...]:
    """Raises ValueError, saying why, for a sighting that cannot be right."""
    if not unit.axes.keys() & {"tilt", "yaw"}:
        raise ValueError("this unit has no axis that could turn it to the sun")
    sun = sun_position(site, time)
    look = Look(float(floats(sun.elevation)), float(floats(sun.azimuth)), dict(pose))
    if look.elevation < 3:
        raise ValueError(
            f"the sun's elevation is {look.elevation:.0f}° at that time; check the clock and the site"
        )
    sightings = (*sightings, look)[-MAX_SIGHTINGS:]
    aligned(unit, sightings)
    return sightings
