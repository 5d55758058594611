"""Alignment by hand: the frame's three errors (Chong), from poses in which the unit faced the sun."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sunslat.physics.frames import rotation, true_frame
from sunslat.physics.sun import Site, sun_position
from sunslat.physics.unit import Array, Unit, floats
from sunslat.tracking.calibration.correction import FRAME_ERRORS
from sunslat.tracking.calibration.estimate import Estimate, gauss_newton, residual_norms
from sunslat.tracking.calibration.evidence import MAX_SIGHTINGS, Measurement, suns, true_poses

SIGHTING_SIGMA = 0.5
"""The standard deviation of a sighting by a pin's shadow, in degrees."""
LEAST_SPREAD = 15.0
"""Degrees needed between two sightings' suns, about an hour. With less, rotation about them is unknown."""
WORST_MISS = 3.0
"""The sightings are refused if the fit misses one by more degrees than this."""


@dataclass(frozen=True)
class Alignment:
    errors: Estimate
    misses: list[float]
    """Degrees by which the fit misses each sighting."""


def spread(sightings: Sequence[Measurement]) -> float:
    """The widest angle between the sightings' suns, in degrees."""
    directions = suns(sightings).vector
    return float(np.degrees(np.arccos(np.clip((directions @ directions.T).min(), -1, 1))))


def align(unit: Unit, sightings: Sequence[Measurement]) -> Alignment:
    """Fit the frame's errors. Raises ValueError, saying what to do, if sightings are too few or disagree.

    A unit with one axis can only face the sun within that axis' plane, so a sighting gives one angle and not
    two.
    """
    if len(sightings) < 2 or spread(sightings) < LEAST_SPREAD:
        raise ValueError(
            f"add a sighting with the sun at least {LEAST_SPREAD:g}° away, an hour or more later"
        )
    world, turn = suns(sightings).vector, rotation(unit, true_poses(sightings, {}))
    sides = [column for column, axis in ((1, "yaw"), (2, "tilt")) if axis in unit.axes]

    def sun_on_element(values: Array) -> Array:
        frame = true_frame(unit, dict(zip(FRAME_ERRORS, values.tolist(), strict=True)))
        return floats(((world @ frame)[:, None, :] @ turn)[:, 0])

    def misses(values: Array) -> Array:
        sun = sun_on_element(values)
        return floats(np.degrees(np.arctan2(sun[:, sides], sun[:, :1])))

    def linearise(values: Array) -> tuple[Array, Array]:
        moved = np.stack([misses(values + step) for step in 1e-4 * np.eye(3)], axis=-1)
        return misses(values) / SIGHTING_SIGMA, (moved - misses(values)[..., None]) / 1e-4 / SIGHTING_SIGMA

    # Two axes determine all three angles, so their prior is wide. One axis needs the usual prior.
    prior = Estimate.of(
        {name: (0.0, 45.0 if len(sides) == 2 else sigma) for name, sigma in FRAME_ERRORS.items()}
    )
    found = gauss_newton(prior, prior.mean, linearise, rounds=50, close=1e-3)
    missed = residual_norms(misses(found.mean))
    if missed.max() > WORST_MISS:
        raise ValueError(
            f"the sightings disagree: no mount explains number {int(missed.argmax()) + 1} within "
            f"{missed.max():.1f}°; check its time, its angles and the zeros of the axes. "
            "If the mount has been moved, send relearn to forget the earlier sightings"
        )
    return Alignment(found, missed.tolist())


def aligned(unit: Unit, sightings: Sequence[Measurement]) -> Estimate | None:
    """The frame's errors by `align`, or None while the sightings' suns are too close together."""
    return align(unit, sightings).errors if sightings and spread(sightings) >= LEAST_SPREAD else None


def with_sighting(
    sightings: tuple[Measurement, ...], site: Site, unit: Unit, time: float, pose: Mapping[str, float]
) -> tuple[Measurement, ...]:
    """The sightings plus one at the Unix `time`. Raises ValueError, saying why, if it cannot be right."""
    if not unit.axes.keys() & {"tilt", "yaw"}:
        raise ValueError("this unit has no axis that could turn it to the sun")
    sun = sun_position(site, time)
    sighting = Measurement(float(floats(sun.elevation)), float(floats(sun.azimuth)), dict(pose))
    if sighting.elevation < 3:
        raise ValueError(
            f"the sun's elevation is {sighting.elevation:.0f}° at that time; check the clock and the site"
        )
    sightings = (*sightings, sighting)[-MAX_SIGHTINGS:]
    aligned(unit, sightings)  # Raises if they disagree.
    return sightings
