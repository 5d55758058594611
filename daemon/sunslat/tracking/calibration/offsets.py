"""How far an axis truly stands from the angle that matters: a shade-free cliff, or else facing the sun.

Near that angle, the errors of the frame and the mechanism change the power only through this offset. On a
blind it depends on the tilt's error less twice the slope's, so that sum is known far better than either part.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from sunslat.physics.frames import frame_axes, wrap
from sunslat.physics.sun import Sun
from sunslat.physics.unit import Array, Unit, floats
from sunslat.tracking.calibration.estimate import Estimate
from sunslat.tracking.calibration.evidence import Measurement, suns
from sunslat.tracking.calibration.mechanism import backlash, curve_error, lag, probed_axes
from sunslat.tracking.strategies.batch import TURNING
from sunslat.tracking.strategies.roots import turn_to_root

STEP = 0.01
"""The step of finite differences."""


class Offsets:
    """The geometry of some measurements, under any errors.

    `errors` hold numbers, or arrays [trial, 1] to try many at once. Results are [..., measurement].
    """

    def __init__(self, unit: Unit, measurements: Sequence[Measurement]) -> None:
        self._unit, self._world = unit, suns(measurements).vector
        self._reported = {axis: floats([each.pose[axis] for each in measurements]) for axis in unit.axes}
        self._runs = {axis: floats([each.runs.get(axis, 0) for each in measurements]) for axis in unit.axes}

    def true_pose(self, errors: Mapping[str, ArrayLike]) -> dict[str, Array]:
        pose = {}
        for axis, reported in self._reported.items():
            shaft = reported - lag(backlash(errors, axis), self._runs[axis])
            pose[axis] = shaft + curve_error(self._unit, errors, axis, reported)
        return pose

    def from_sun(
        self, errors: Mapping[str, ArrayLike], pose: Mapping[str, Array]
    ) -> dict[str, tuple[Array, Array]]:
        """For each probed axis: how many degrees it is turned past the sun, and the sun's profile angle."""
        unit = self._unit
        angles = (
            getattr(unit, name) + floats(errors.get(f"{name}_error", 0.0))
            for name in ("azimuth", "slope", "twist")
        )
        x, y, z = np.moveaxis((self._world[:, None, :] @ frame_axes(*angles))[..., 0, :], -1, 0)
        toward, found = {"tilt": z, "yaw": -y}, {}
        for axis in probed_axes(unit):
            carried = np.radians(0.0 if axis == unit.outer_axis else pose.get(unit.outer_axis, 0.0))
            ahead = x * np.cos(carried) + toward[unit.outer_axis] * np.sin(carried)
            profile = np.degrees(np.arctan2(toward[axis], ahead))
            found[axis] = wrap(pose[axis] - profile), profile
        return found

    def of(
        self,
        errors: Mapping[str, ArrayLike],
        axes: ArrayLike,
        sides: ArrayLike,
        pose: Mapping[str, Array] | None = None,
    ) -> Array:
        """Each measurement's offset on its axis, in degrees.

        `sides` is the side of the cliff on which light leaks, or 0 for an element that faces the sun.
        `pose` takes the place of the `true_pose`.
        """
        offsets, sides = floats(0), floats(sides)
        for axis, (turned, profile) in self.from_sun(errors, pose or self.true_pose(errors)).items():
            to_root = turn_to_root(self._unit, TURNING.index(axis), profile, sides * profile > 0)[0]
            # A tracker may face the sun bent over backwards, with its outer axis half a turn away.
            offset = np.where(sides == 0, (turned + 90) % 180 - 90, turned - sides * to_root)
            offsets = np.where(np.equal(axes, axis), offset, offsets)
        return offsets


def trials_about(values: Array) -> Array:
    """[trial, unknown]: the values themselves, and then with each in turn moved by `STEP`."""
    return floats(values + np.vstack([np.zeros(len(values)), STEP * np.eye(len(values))]))


def as_errors(names: Sequence[str], trials: Array) -> dict[str, Array]:
    """From [trial, unknown] to the arrays that `Offsets` takes."""
    return dict(zip(names, trials.T[:, :, None], strict=True))


def aim_sigma(
    unit: Unit, estimate: Estimate, sun: Sun, pose: Mapping[str, float], axis: str, side: int
) -> float:
    """Degrees: the standard deviation of the offset at this sun and pose, reached from either direction."""
    errors = as_errors(estimate.names, trials_about(estimate.mean))
    elevation, azimuth = float(floats(sun.elevation)), float(floats(sun.azimuth))
    both_ways = [Measurement(elevation, azimuth, pose, runs={axis: run}) for run in (-90, 90)]
    misses = Offsets(unit, both_ways).of(errors, axis, side)
    gradients = (misses[1:] - misses[0]).T / STEP
    return float(np.sqrt(((gradients @ estimate.covariance) * gradients).sum(axis=1).mean()))
