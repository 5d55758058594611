"""The axes' zeros, and the angles that matter most, from the string's power during probes.

A probe says two things. The level of its first look is rough: cell temperature and dirt are in it. The
changes from look to look are sharp, since all that cancels.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sunslat.physics.light import Light
from sunslat.physics.model import predict
from sunslat.physics.sun import Sun
from sunslat.physics.unit import Array, Mask, Unit, chunks, floats
from sunslat.tracking.calibration.belief import OUTLIER, Belief, penalty, sizes, update
from sunslat.tracking.calibration.correction import Correction, usual_errors
from sunslat.tracking.calibration.evidence import Look, Probe, suns, true_poses

LOOK_NOISE = 0.005
"""Of the power, as are `LEVEL_NOISE` and `MODEL_ERROR`."""
LEVEL_NOISE = {True: 0.05, False: 0.3}
"""With photodiodes, and with only a clear sky to go by."""
MODEL_ERROR = 0.03
"""Of a change."""
SKY_ERROR = 0.05
"""Of a change in the light that the photodiodes show."""
POSE_NOISE = 0.1
"""Degrees: backlash, and the sun's drift during a look."""
VOLTAGE_NOISE = 0.12
"""The voltage says little but on which side of the peak a look is: it collapses only in deep shade."""
LEVEL_ANGLE = 1.0
"""Degrees. Far from the peak, the model of the cells is too rough for a level to give a finer angle."""
DIFFUSE_ERROR = 0.3
"""Of one probe's DHI."""
_FAR_FROM_PRIOR = 20.0
_STEP = 0.1
_STRAIGHT = 0.25
"""Degrees over which the model is taken for straight. It is dear, so slopes are kept until then."""
_SCAN = np.arange(-20, 20.1, 2)
_ROWS = 2

ProbeLight = tuple[Array, Array]
"""The DNI and DHI of each look."""


def power_prior(unit: Unit, anchor: Mapping[str, float]) -> Belief:
    """After the angles come two logarithms: of the diffuse light that the cells get over what the photodiodes
    show, and of measured over modelled power."""
    spreads = usual_errors(unit) | {"diffuse_gain": 0.35, "pv_gain": 0.15}
    return Belief.of({name: (anchor.get(name, 0.0), spread) for name, spread in spreads.items()})


@dataclass(frozen=True)
class _Tangent:
    at: Array
    light: ProbeLight
    weights: Array
    """[(level, changes), row, column]: from log misfits to standard deviations."""
    misfits: Array
    slopes: Array


class PowerFit:
    def __init__(self, unit: Unit, albedo: float = 0.2, *, has_diodes: bool) -> None:
        self.albedo, self._unit, self._has_diodes = albedo, unit, has_diodes
        self._names = tuple(usual_errors(unit))
        self._tangents: dict[Probe, _Tangent] = {}

    def fit(self, prior: Belief, start: Array, probes: Mapping[Probe, ProbeLight]) -> Belief:
        self._tangents = {probe: known for probe, known in self._tangents.items() if probe in probes}
        found = update(prior, start, lambda values: self._rows(values, probes), rounds=4, close=0.7)
        explained = self.explained(found, probes)
        if explained[-1] and explained.mean() > 0.6 and prior.distance(found.mean) < _FAR_FROM_PRIOR:
            return found
        # Power falls off on both sides of the peak, and has a flat floor, so Gauss-Newton can settle on the
        # wrong side. Search from the prior, along the line on which the newest probe's axis is off.
        newest = list(probes)[-1]
        axis = max(newest[0].pose, key=lambda axis: abs(newest[1].pose[axis] - newest[0].pose[axis]))
        line = np.zeros(len(start))
        line[self._names.index(f"{axis}_error")] = 1
        trials = prior.mean + _SCAN[:, None] * line
        few = dict(list(probes.items())[-8:])
        best = trials[int(np.argmin(self._costs(prior, trials, few)))]
        other = update(prior, best, lambda values: self._rows(values, probes), rounds=5, close=0.7)
        costs = self._costs(prior, np.array([found.mean, other.mean]), probes)
        return found if costs[0] < costs[1] else other

    def explained(self, belief: Belief, probes: Mapping[Probe, ProbeLight]) -> Mask:
        """For each probe, whether the fit meets both its level and its changes."""
        return np.asarray(sizes(self._rows(belief.mean, probes)[0]).reshape(-1, 2).max(axis=1) < OUTLIER)

    def surprise(self, belief: Belief, probe: Probe, light: ProbeLight) -> float:
        """Standard deviations by which a probe's changes miss what `belief` foresees."""
        misfits, slopes = (part[1] for part in self._rows(belief.mean, {probe: light}))
        spread = np.eye(_ROWS) + slopes @ belief.covariance @ slopes.T
        return float(np.sqrt(misfits @ np.linalg.solve(spread, misfits)))

    def _rows(self, values: Array, probes: Mapping[Probe, ProbeLight]) -> tuple[Array, Array]:
        if stale := {probe: light for probe, light in probes.items() if self._is_stale(probe, light, values)}:
            trials = values + np.vstack([np.zeros(len(values)), _STEP * np.eye(len(values))[:-1]])
            for (probe, light), gaps in zip(stale.items(), self._gaps(trials, stale), strict=True):
                slopes = np.vstack([(gaps[1:] - gaps[0]) / _STEP, np.r_[np.ones(len(probe)), 0]]).T
                weights = self._weights(probe, light, slopes)
                self._tangents[probe] = _Tangent(values, light, weights, weights @ gaps[0], weights @ slopes)
        known = [self._tangents[probe] for probe in probes]
        misfits = np.concatenate([each.misfits + each.slopes @ (values - each.at) for each in known])
        return misfits, np.concatenate([each.slopes for each in known])

    def _is_stale(self, probe: Probe, light: ProbeLight, values: Array) -> bool:
        known = self._tangents.get(probe)
        # A probe with a wide swing is of a broad peak, which is straight for much further.
        swing = max(abs(probe[1].pose[axis] - angle) for axis, angle in probe[0].pose.items())
        if known is None or np.abs(values - known.at)[:-1].max() > _STRAIGHT * (5 if swing > 12 else 1):
            return True
        return bool(np.abs(np.subtract(light, known.light)).max() > 0.02 * light[0].max())

    def _weights(self, probe: Probe, light: ProbeLight, slopes: Array) -> Array:
        count = len(probe)
        changes = np.log([look.power_w / probe[0].power_w for look in probe])
        by_angle, by_diffuse = np.abs(slopes[:-1, :-2]).max(axis=1), DIFFUSE_ERROR * slopes[:-1, -2]
        by_sky = SKY_ERROR * sum(np.abs(part - part.mean()) for part in light) / light[0]
        own = LOOK_NOISE**2 + (POSE_NOISE * by_angle) ** 2 + by_sky**2 + (MODEL_ERROR * changes) ** 2
        covariance = np.diag(own) + np.outer(by_diffuse, by_diffuse)
        weights = np.zeros((2, _ROWS, count + 1))
        rough = LEVEL_NOISE[self._has_diodes] ** 2 + (LEVEL_ANGLE * by_angle[0]) ** 2
        weights[0, 0, 0] = 1 / np.sqrt(rough + covariance[0, 0])
        weights[0, 1, -1] = 1 / np.hypot(VOLTAGE_NOISE, 2 * LEVEL_ANGLE * np.abs(slopes[-1, :-2]).max())
        # What all looks share drops out; without photodiodes, so does a steady drift of the sky.
        shared = np.vander(np.arange(count), 1 if self._has_diodes else 2)
        rest = np.linalg.svd(shared)[0][:, shared.shape[1] :].T[:_ROWS]
        weights[1, : len(rest), :count] = np.linalg.solve(
            np.linalg.cholesky(rest @ covariance @ rest.T), rest
        )
        return weights

    def _costs(self, prior: Belief, trials: Array, probes: Mapping[Probe, ProbeLight]) -> Array:
        costs = floats([prior.distance(trial) for trial in trials])
        for probe, gaps in zip(probes, self._gaps(trials, probes), strict=True):
            costs += penalty(np.einsum("orl,tl->tor", self._tangents[probe].weights, gaps))
        return costs

    def _gaps(self, trials: Array, probes: Mapping[Probe, ProbeLight]) -> list[Array]:
        """For each probe, ln(modelled / measured) [trial, column]: each look's power, then the first one's
        voltage.
        """
        looks: Sequence[Look] = [look for probe in probes for look in probe]
        errors = [dict(zip(self._names, trial, strict=False)) for trial in trials.tolist()]
        near, sun = Correction(self._unit, errors[len(errors) // 2]), suns(looks)
        seen, poses = (
            [near.as_seen(sun, each) for each in errors],
            [true_poses(looks, each) for each in errors],
        )
        dni, dhi = np.concatenate(list(probes.values()), axis=1)
        shape = (len(trials), len(looks))
        columns: list[Any] = [
            [each.elevation for each in seen],
            [each.azimuth for each in seen],
            dni,
            dhi * np.exp(trials[:, -2:-1]),
        ]
        columns += [[each[axis] for each in poses] for axis in self._unit.axes]
        table = np.array([np.broadcast_to(floats(column), shape).ravel() for column in columns])
        modelled = np.empty((2, table.shape[1]))
        for part in chunks(table.shape[1], self._unit.elements.count * self._unit.cells.count):
            elevation, azimuth, beam, diffuse, *angles = table[:, part]
            pose = dict(zip(self._unit.axes, angles, strict=True))
            found = predict(
                near.unit, Sun(elevation, azimuth), Light(beam, diffuse, albedo=self.albedo), pose
            )
            modelled[:, part] = found.power_w, found.voltage_v
        measured = floats([(look.power_w, look.voltage_v) for look in looks]).T[:, None, :]
        watts, volts = np.log(np.maximum(modelled.reshape(2, *shape) / measured, 1e-3))
        ends = np.cumsum([len(probe) for probe in probes]).tolist()
        return [
            np.column_stack([watts[:, first:end] + trials[:, -1:], volts[:, first]])
            for first, end in zip([0, *ends], ends, strict=False)
        ]
