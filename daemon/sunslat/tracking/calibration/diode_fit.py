"""The frame's orientation and the photodiodes' calibration, from their readings in clear sun.

Each sample has its own unknown DNI and DHI. The readings are linear in both, so they are solved for and drop
out.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from sunslat.physics.frames import rotation, true_frame
from sunslat.physics.unit import Array, Unit, floats
from sunslat.tracking.calibration.belief import Belief, penalty, sizes, update
from sunslat.tracking.calibration.correction import FRAME_ERRORS, usual_errors
from sunslat.tracking.calibration.evidence import Look, suns, true_poses
from sunslat.tracking.sensing.diodes import calibration as calibration
from sunslat.tracking.sensing.diodes import response
from sunslat_hardware.protocols import SunSensor

USUAL_MISFIT = 1.2
"""Standard deviations that nine samples in ten keep within."""
_STEP = 1e-3
"""Of a prior standard deviation, for slopes."""


def diode_prior(unit: Unit, sensor: SunSensor, anchor: Mapping[str, float]) -> Belief:
    """Gains are logarithms. A sensor on the element also feels the zeros of the axes."""
    errors = usual_errors(unit) if sensor.mount == "element" else FRAME_ERRORS
    usual = {name: (0.0, spread) for name, spread in errors.items()}
    for index in range(len(sensor.normals)):
        usual |= {f"gain_{index}": (0.0, 0.05), f"b0_{index}": (0.07, 0.03)}
    usual |= {
        "albedo": (0.2, 0.08),
        "wall_albedo": (0.25, 0.1),
        "horizon": (0.4, 0.3),
        "clear_diffuse": (0.11, 0.03),
    }
    return Belief.of({name: (anchor.get(name, mean), spread) for name, (mean, spread) in usual.items()})


class DiodeFit:
    def __init__(self, unit: Unit, sensor: SunSensor, looks: Sequence[Look]) -> None:
        self._unit, self._sensor, self._looks = unit, sensor, looks
        self._world, self._normals = suns(looks).vector, floats(sensor.normals)
        self._readings = floats([look.diodes for look in looks])

    def light(self, values: Mapping[str, float]) -> tuple[Array, Array]:
        """Each look's DNI and DHI."""
        dni, dhi = self._solve(values, self._noise(values))[1].T
        return np.maximum(dni, 1.0), np.maximum(dhi, 1.0)

    def surprise(self, values: Mapping[str, float]) -> Array:
        """Each look's misfit, in standard deviations."""
        return sizes(self._solve(values, self._noise(values))[0])

    def cost(self, prior: Belief, fitted: Belief, noise_at: Mapping[str, float]) -> float:
        return float(penalty(self._solve(fitted.values, self._noise(noise_at))[0])) + prior.distance(
            fitted.mean
        )

    def best_fit(self, prior: Belief, start: Mapping[str, float]) -> Belief:
        """Which diodes the beam reaches depends on the angles, so a fit can settle in the wrong hollow.

        One that leaves more misfit than usual is tried afresh: first the angles alone, and then everything.
        """
        found = self.fit(prior, start)
        if np.quantile(self.surprise(found.values), 0.9) < USUAL_MISFIT:
            return found
        angles = self.fit(prior.only(name for name in prior.names if name.endswith("_error")), prior.values)
        fresh = self.fit(prior, prior.values | angles.values)
        return min(found, fresh, key=lambda each: self.cost(prior, each, fresh.values))

    def fit(self, prior: Belief, start: Mapping[str, float]) -> Belief:
        """What `prior` does not name keeps its value from `start`."""
        steps = _STEP * np.sqrt(np.diag(prior.covariance))

        def rows(vector: Array) -> tuple[Array, Array]:
            values = {**start, **dict(zip(prior.names, vector.tolist(), strict=True))}
            noise = self._noise(values)
            misfits = self._solve(values, noise)[0]
            moved = [
                self._solve(values | {name: values[name] + step}, noise)[0]
                for name, step in zip(prior.names, steps, strict=True)
            ]
            return misfits, (np.stack(moved, axis=-1) - misfits[..., None]) / steps

        return update(prior, floats([start[name] for name in prior.names]), rows, rounds=12, close=0.5)

    def _noise(self, values: Mapping[str, float]) -> Array:
        """W/m² [look, row]: of each diode, and then of the DHI about that of a clear sky.

        Most of a diode's comes from the sky, which is never as even as the model's.
        """
        loose = np.column_stack([3 + 0.02 * self._readings, np.full(len(self._readings), 150.0)])
        dni, dhi = self._solve(values, loose)[1].T
        clouds = np.maximum(dhi - 0.15 * dni, 0)
        sky = 0.08 * (0.1 * np.maximum(dni, 300) + clouds)
        return np.column_stack(
            [np.sqrt(1 + (0.005 * self._readings) ** 2 + sky[:, None] ** 2), 50 + 2 * clouds]
        )

    def _solve(self, values: Mapping[str, float], noise: Array) -> tuple[Array, Array]:
        """Misfits [look, row] and light [look, (DNI, DHI)]."""
        frame, normals = true_frame(self._unit, values), self._normals
        if self._sensor.mount == "element":
            normals = normals @ rotation(self._unit, true_poses(self._looks, values)).swapaxes(-1, -2)
        found = calibration(values, len(self._normals))
        beam, diffuse = response(normals, self._world @ frame, frame[2], self._unit.has_wall, found)
        # Two more rows say, weakly, that diffuse light is a small share of the beam, and the beam a strong
        # one.
        design = np.empty((len(beam), beam.shape[1] + 2, 2))
        design[:, :-2, 0], design[:, :-2, 1] = beam, diffuse
        design[:, -2:] = [[-values["clear_diffuse"], 1], [1 / 2000, 0]]
        design[:, :-1] /= noise[..., None]
        seen = np.zeros(design.shape[:2])
        seen[:, :-2], seen[:, -1] = self._readings / noise[:, :-1], 800 / 2000
        across = design.swapaxes(1, 2)
        light = np.linalg.solve(across @ design, across @ seen[..., None])
        return floats((design @ light)[..., 0] - seen), floats(light[..., 0])
