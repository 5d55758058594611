"""The errors of an installation, and how they turn the configured unit into the true one.

Every error is in degrees, true minus configured or reported.
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from sunslat.physics.frames import mount, true_frame
from sunslat.physics.sun import Sun
from sunslat.physics.unit import Array, Unit, floats
from sunslat.tracking.calibration.estimate import Estimate
from sunslat.tracking.calibration.mechanism import backlash, curve_error, lag, probed_axes, scatter
from sunslat.tracking.policy import Policy

Errors = Mapping[str, float]

FRAME_ERRORS = {"azimuth_error": 10.0, "slope_error": 3.0, "twist_error": 1.5}
"""The frame's errors, each with its prior standard deviation for a unit that was mounted by eye."""
ZERO_ERROR = 5.0
"""The prior standard deviation of an axis' zero."""
MARGIN_SIGMAS = 1.5
"""The least margin, in standard deviations of the best motor angle."""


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
    `errors` may hold the unknowns of `mechanism` too. `estimate` says how well they are known, once probes
    have measured them.
    """

    def __init__(self, configured: Unit, errors: Errors, estimate: Estimate | None = None) -> None:
        self.errors, self.estimate, self.configured = errors, estimate, configured
        self.scatter = float(scatter(errors))
        self.backlash = {axis: max(float(backlash(errors, axis)), 0.0) for axis in configured.axes}
        self._curves = {axis: _tabulate_curve(configured, errors, axis) for axis in configured.axes}
        self._last_on_curve: dict[str, tuple[float, float]] = {}
        azimuth, slope, twist = (errors.get(name, 0.0) for name in FRAME_ERRORS)
        self.frame_only = replace(
            configured,
            azimuth=configured.azimuth + azimuth,
            slope=configured.slope + slope,
            twist=configured.twist + twist,
        )
        axes = {
            name: replace(axis, min=self._on_curve(name, axis.min), max=self._on_curve(name, axis.max))
            for name, axis in configured.axes.items()
        }
        self.unit = replace(self.frame_only, axes=axes)

    @cached_property
    def mechanism(self) -> dict[str, Any] | None:
        """What probes have taught beyond the frame and the zeros, for people to read. None until applied."""
        if self.estimate is None:
            return None
        axes = {name: self.configured.axes[name] for name in probed_axes(self.configured)}
        sensor = {name: error for name, error in self.errors.items() if name.startswith("sensor_")}
        return {
            "curve": {
                name: [
                    [round(angle, 1), round(self._on_curve(name, angle), 1)]
                    for angle in np.linspace(axis.min, axis.max, 9).tolist()
                ]
                for name, axis in axes.items()
            },
            "backlash": {
                name: round(self.backlash[name], 1) for name in axes if f"{name}_play" in self.errors
            },
            "scatter": round(self.scatter, 1) if "rounding" in self.errors else None,
            "sensor": {name.removeprefix("sensor_"): round(error, 1) + 0.0 for name, error in sensor.items()},
        }

    def with_horizon(self, points: tuple[tuple[float, float], ...]) -> "Correction":
        """The same correction, for a unit with this skyline in place of the configured one."""
        return Correction(replace(self.configured, horizon=points), self.errors, self.estimate)

    def true(self, pose: Mapping[str, float], runs: Mapping[str, float] | None = None) -> dict[str, float]:
        """The true pose, for one that the motors report.

        With `runs`, the degrees that each has gone since it last reversed, it allows for backlash.
        """
        found = {}
        for axis, angle in pose.items():
            limits = self.configured.axes[axis]
            if runs and self.backlash[axis] and limits.min < angle < limits.max:
                angle = float(limits.clamp(angle - lag(self.backlash[axis], runs.get(axis, 0.0))))
            found[axis] = self._on_curve(axis, angle)
        return found

    def reported(
        self, pose: Mapping[str, float], start: Mapping[str, float] | None = None
    ) -> dict[str, float]:
        """The pose to send to the motors for a true one, clamped to their limits.

        With `start`, the true pose that the move begins at, each motor goes on until its play is taken up.
        """
        found = {}
        for axis, angle in pose.items():
            (nodes, errors), limits = self._curves[axis], self.configured.axes[axis]
            way = np.sign(angle - start.get(axis, angle)) if start else 0
            motor = angle - np.interp(angle, nodes + errors, errors) + way * self.backlash[axis] / 2
            found[axis] = min(max(round(float(motor), 9), limits.min), limits.max)
        return found

    def policy(self, policy: Policy, sigma: float = 0.0) -> Policy:
        """The policy for the true unit, whose best angle is known to `sigma` degrees.

        Its rest and daylight poses become true angles. The motors thus go to the configured ones, and
        learning moves nothing at night. Scatter makes the peak of power broader, so the deadband grows with
        it, by up to a half. Steps are in the motors' angles, so they are left out.
        """
        return replace(
            policy,
            rest=self.true(policy.rest),
            daylight=self.true(policy.daylight),
            margin=max(policy.margin, MARGIN_SIGMAS * sigma),
            scatter=self.scatter,
            deadband=policy.deadband * min(1 + self.scatter / 3, 1.5),
            steps={},
        )

    def _on_curve(self, axis: str, angle: float) -> float:
        # Every round asks for the same angle again, and np.interp is slow for one.
        last = self._last_on_curve.get(axis)
        if last is None or last[0] != angle:
            last = self._last_on_curve[axis] = angle, angle + float(np.interp(angle, *self._curves[axis]))
        return last[1]

    def as_seen(self, sun: Sun, errors: Errors) -> Sun:
        """The sun that strikes this unit as `sun` would strike a frame with other `errors`.

        Moving the sun instead of the frame lets one call of the physics try many errors.
        """
        return sun_toward(floats(sun.vector @ true_frame(self.configured, errors) @ mount(self.unit).T))


def _tabulate_curve(unit: Unit, errors: Errors, axis: str) -> tuple[Array, Array]:
    """Reported angles over the axis' range, and the error at each."""
    nodes = np.linspace(unit.axes[axis].min, unit.axes[axis].max, 33)
    # Multiples of 1/128 are exact in binary, so shifting an axis' limits does not round its span.
    found = np.round(curve_error(unit, errors, axis, nodes) * 128) / 128
    # Where no probe has been, a curve could turn back, and then could not be inverted.
    mended = np.r_[0, np.maximum(-0.8 * np.diff(nodes) - np.diff(found), 0).cumsum()]
    return nodes, floats(found + mended - mended[len(nodes) // 2])
