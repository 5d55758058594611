"""The errors of an installation, and how they turn the configured unit into the true one.

Every error is in degrees, true minus configured or reported.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from sunslat.physics.frames import mount, true_frame
from sunslat.physics.sun import Sun
from sunslat.physics.unit import Array, AxisRange, Unit, floats
from sunslat.tracking.policy import Policy

Errors = Mapping[str, float]

FRAME_ERRORS = {"azimuth_error": 10.0, "slope_error": 3.0, "twist_error": 1.5}
"""The frame's errors, each with its prior standard deviation for a unit that was mounted by eye."""
ZERO_ERROR = 5.0
"""The prior standard deviation of an axis' zero."""


def prior_sigmas(unit: Unit) -> dict[str, float]:
    """The errors that this unit can have, with their prior standard deviations."""
    return FRAME_ERRORS | {f"{axis}_error": ZERO_ERROR for axis in unit.axes if axis != "lift"}


def sun_toward(world: Array) -> Sun:
    """The sun that lies along the vector `world` [..., (east, north, up)]."""
    east, north, up = world[..., 0], world[..., 1], world[..., 2]
    return Sun(np.degrees(np.arctan2(up, np.hypot(east, north))), np.degrees(np.arctan2(east, north)) % 360)


class Correction:
    """Converts between the configured unit with its reported poses, and the true unit with its true poses.

    Strategies work on the true ones, and motors on the reported ones. `unit` is the true unit, with its axis
    limits in true angles. `frame_only` has the true frame, but the limits as the motors report them.
    """

    def __init__(self, configured: Unit, errors: Errors) -> None:
        self.errors, self._configured = errors, configured
        # Multiples of 1/128 are exact in binary, so shifting an axis' limits does not round its span.
        self._zeros = {axis: round(errors.get(f"{axis}_error", 0.0) * 128) / 128 for axis in configured.axes}
        azimuth, slope, twist = (errors.get(name, 0.0) for name in FRAME_ERRORS)
        self.frame_only = replace(
            configured,
            azimuth=configured.azimuth + azimuth,
            slope=configured.slope + slope,
            twist=configured.twist + twist,
        )
        axes = {
            name: AxisRange(axis.min + self._zeros[name], axis.max + self._zeros[name])
            for name, axis in configured.axes.items()
        }
        self.unit = replace(self.frame_only, axes=axes)

    def true(self, pose: Mapping[str, float]) -> dict[str, float]:
        """The true pose, for one that the motors report."""
        return {axis: angle + self._zeros[axis] for axis, angle in pose.items()}

    def reported(self, pose: Mapping[str, float]) -> dict[str, float]:
        """The pose to send to the motors for a true one, clamped to their limits."""
        axes = self._configured.axes
        return {
            axis: min(max(round(float(angle) - self._zeros[axis], 9), axes[axis].min), axes[axis].max)
            for axis, angle in pose.items()
        }

    def policy(self, policy: Policy) -> Policy:
        """The policy with its rest and daylight poses as true angles.

        The motors thus go to the configured angles, and learning moves nothing at night.
        """
        return replace(policy, rest=self.true(policy.rest), daylight=self.true(policy.daylight))

    def as_seen(self, sun: Sun, errors: Errors) -> Sun:
        """The sun that strikes this unit as `sun` would strike a frame with other `errors`.

        Moving the sun instead of the frame lets one call of the physics try many errors.
        """
        return sun_toward(floats(sun.vector @ true_frame(self._configured, errors) @ mount(self.unit).T))
