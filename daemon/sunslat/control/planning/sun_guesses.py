"""A particle filter for the sun's direction, from photodiodes. It needs neither the date nor the time.

With the sun high or to one side, only two diodes of four are lit, and one reading leaves its direction open
by tens of degrees. So the filter keeps many guesses, turns them with the sky, and keeps those that go on
explaining the readings.
"""

import math

import numpy as np

from sunslat.physics.frames import mount
from sunslat.physics.sun import DAY, Site
from sunslat.physics.unit import Array, Index, Unit, floats
from sunslat.tracking.sensing.diodes import Calibration, response

COUNT = 600
SUN, POLE = slice(0, 3), slice(3, 6)
"""The parts of a guess, both directions in the frame: to the sun, and to the sky's north pole."""
POLE_SIGMA = 0.12
"""Radians about each axis, for a frame that does not face quite as configured."""
ANY_AZIMUTH = 0.1
"""The share of the guesses whose frame may face anywhere."""
DIODE_MEMORY = 1200.0
"""Seconds of the diodes' readings that count as one: their errors last, and do not average out."""
BRIGHTER = 2.0
"""The filter starts afresh in a light that is this many times the brightest so far."""
LOST_AFTER = 3
"""It also does when its suns have not fitted this many readings in a row."""


class SunGuesses:
    """`values` is [part, guess]. `dni` and `dhi` are the light that the latest reading showed, in W/m²."""

    def __init__(self, site: Site, unit: Unit) -> None:
        self._unit, self._up, self._latitude = unit, mount(unit)[2], math.radians(site.latitude)
        # Seeded, so that a replay can be repeated.
        self._random = np.random.default_rng(0)
        self.time, self.dni, self.dhi = -math.inf, 0.0, 0.0
        self._brightest, self._misfit_at_start, self._misfits = 0.0, 0.0, 0
        self._start()

    @property
    def to_sun(self) -> Array:
        total = self.values[SUN].sum(axis=1)
        return floats(total / np.linalg.norm(total))

    @property
    def spread(self) -> float:
        """Degrees by which the guesses' suns lie from their mean."""
        return math.degrees(math.sqrt(self.values[SUN].var(axis=1).sum()))

    def observe(
        self, time: float, readings: tuple[float, ...], normals: Array, calibration: Calibration
    ) -> None:
        """Weigh the guesses by the diodes' readings in the sun. `normals` are theirs, in the frame."""
        seconds, self.time = max(time - self.time, 0.0), time
        # Before the sun itself comes out, its glow in the sky can pass for it.
        afresh = sum(readings) > BRIGHTER * self._brightest or self._misfits >= LOST_AFTER
        self._brightest = max(self._brightest, sum(readings))
        if afresh:
            self._start()
        weights = np.ones(self.values.shape[1]) if afresh else self._advance(seconds)
        sun, pole = self.values[SUN], self.values[POLE]
        beam, diffuse = response(normals, sun.T, self._up, self._unit.has_wall, calibration)
        dni, dhi, misfit = _split(floats(readings), self._as_seen(beam, calibration), diffuse)
        # The sun is within 23.5° of the equator, and above the horizon.
        beyond = np.maximum(np.abs((sun * pole).sum(axis=0)) - 0.4, 0)
        misfit += (beyond**2 + np.minimum(self._up @ sun, 0) ** 2) / 0.05**2
        score = -0.5 * weights * (misfit - misfit.min())
        chosen = self._resample(score + self._other_evidence(dni, dhi, sum(readings), weights))
        left = float(misfit[chosen].mean())
        if afresh:
            self._misfit_at_start = left
        self._misfits = self._misfits + 1 if left > 2 * self._misfit_at_start + 8 else 0
        self.dni, self.dhi = float(dni[chosen].mean()), float(dhi[chosen].mean())

    def _start(self) -> None:
        # Few suns of a whole sky fit the first reading.
        self.values = self._draw(10 * COUNT)

    def _draw(self, count: int) -> Array:
        random = self._random
        sun = random.normal(size=(3, count))
        if self._unit.has_wall:
            sun[0] = np.abs(sun[0])
        north = random.uniform(0, 2 * np.pi, count) * (random.uniform(size=count) < ANY_AZIMUTH)
        level, height = math.cos(self._latitude), math.sin(self._latitude)
        pole = mount(self._unit).T @ [level * np.sin(north), level * np.cos(north), np.full(count, height)]
        return normalised(np.vstack([sun, pole + random.normal(0, POLE_SIGMA, (3, count))]))

    def _advance(self, seconds: float) -> Array:
        """Turn the sky on. Returns how much the diodes' next reading counts for each guess, up to 1."""
        self.values[SUN] = turned(self.values, seconds)
        return np.full(COUNT, min(seconds / DIODE_MEMORY, 1))

    def _as_seen(self, beam: Array, calibration: Calibration) -> Array:
        """The diodes' response to the `beam`, after any loss that the calibration does not know of."""
        return beam

    def _other_evidence(self, dni: Array, dhi: Array, brightness: float, weights: Array) -> Array:
        """The log likelihood of each guess by anything but the diodes, given the light that it implies."""
        return np.zeros(len(dni))

    def _resample(self, score: Array) -> Index:
        """Draw the guesses anew by their likelihoods, and part the copies along the cloud's own shape."""
        total = np.cumsum(np.exp(score - score.max()))
        chosen: Index = total.searchsorted((np.arange(COUNT) + self._random.uniform()) * total[-1] / COUNT)
        values = self.values.take(chosen, axis=1)  # Indexing would give column order, which is slow by rows.
        copies = np.flatnonzero(chosen[1:] == chosen[:-1])
        one, other = self._random.integers(COUNT, size=(2, len(copies)))
        values[:, copies] += 0.2 * (values.take(one, axis=1) - values.take(other, axis=1))
        self.values = normalised(values)
        return chosen


def turned(values: Array, seconds: Array | float) -> Array:
    """Each guess's sun after the sky has turned westward about its pole: Rodrigues' formula."""
    sun, pole, turn = values[SUN], values[POLE], -2 * np.pi * seconds / DAY
    along = pole * (sun * pole).sum(axis=0)
    across = pole[[1, 2, 0]] * sun[[2, 0, 1]] - pole[[2, 0, 1]] * sun[[1, 2, 0]]
    return floats(along + (sun - along) * np.cos(turn) + across * np.sin(turn))


def normalised(values: Array) -> Array:
    for part in (SUN, POLE):
        values[part] /= np.sqrt((values[part] ** 2).sum(axis=0))
    return values


def _split(readings: Array, beam: Array, diffuse: Array) -> tuple[Array, Array, Array]:
    """`diodes.split` for each guess: DNI, DHI, and the χ² that they leave."""
    weights = (3 + 0.05 * readings + 0.02 * readings.max()) ** -2
    usual, prior = min(100.0, readings.max() / 2), 120.0**-2
    bb, bd, by = beam**2 @ weights + 1e-9, (beam * diffuse) @ weights, beam @ (readings * weights)
    dd, dy = diffuse**2 @ weights + prior, diffuse @ (readings * weights) + usual * prior
    dni = np.clip((by * dd - dy * bd) / (bb * dd - bd**2), 0, 1100)
    dhi = np.maximum((dy - bd * dni) / dd, 0.04 * dni)
    dni = np.clip((by - bd * dhi) / bb, 0, 1100)
    misfit = (readings - dni[:, None] * beam - dhi[:, None] * diffuse) ** 2 @ weights
    return dni, dhi, misfit + prior * (dhi - usual) ** 2
