"""A particle filter for the sun and a unit's errors, from the photodiodes and the string's power together.

Neither will do alone. With the sun high or to one side, only two diodes of four are lit, and they leave its
profile angle open by tens of degrees. The power is alike on both sides of the cliff, and its level is known
only roughly. So the filter keeps many guesses, turns their suns with the sky, and keeps those that explain
each minute's readings. It needs neither the date nor the time.
"""

import math

import numpy as np

from sunslat.control.planning.rows import Rows
from sunslat.physics.frames import mount
from sunslat.physics.glass import window_transmittance
from sunslat.physics.sun import DAY, Site
from sunslat.physics.unit import Array, Index, Unit, floats
from sunslat.tracking.sensing.diodes import Calibration, response

COUNT = 600
SUN, POLE = slice(0, 3), slice(3, 6)
"""The parts of a guess that are directions in the frame: to the sun, and to the sky's north pole."""
ZERO, STRETCH, PLAY, SLACK, SCATTER, STEEPNESS, FLOOR, DIFFUSE, INDOORS, GAIN = range(6, 16)
PRIOR = {
    ZERO: (0.0, 7.0),  # Degrees, true minus believed, at the present angle.
    STRETCH: (0.0, 0.07),  # The change of that error for each degree turned, as on a cord drum.
    PLAY: (1.5, 1.2),  # Degrees of backlash.
    SLACK: (0.0, 1.0),  # Degrees by which the shaft is ahead of the motor, within the play.
    SCATTER: (1.0, 0.8),  # Degrees between the elements' angles, which round the cliff off.
    STEEPNESS: (0.0, 0.3),  # This and the next two are logarithms of factors on the model.
    FLOOR: (0.3, 0.6),  # What the string still gives in shade depends on the cells' shunts.
    DIFFUSE: (-0.2, 0.4),
    INDOORS: (0.5, 0.5),  # 1 if the diodes are behind the glass, and 0 if not.
    GAIN: (0.0, 0.0),  # The logarithm of measured over modelled power. Each guess has a Kalman filter for it.
}
"""The other parts, each with its mean and standard deviation before any reading."""
POLE_SIGMA = 0.12
"""Radians about each axis, for a frame that does not face as configured."""
GAIN_SIGMA = 0.2
GAIN_WALK = 0.006
"""The gain's random walk in a minute, with heat and with what the model leaves out."""
ZERO_WALK = (0.25, 0.6)
"""Degrees: the zero's random walk in a minute, and while the cliff moves by a degree."""
POWER_NOISE = 0.015
DIODE_MEMORY = 1200.0
"""Seconds of the diodes' readings that count as one: their errors last, and do not average out."""
BRIGHTER = 2.0
"""The filter starts afresh in a light that is this many times the brightest so far."""
LOST_AFTER = 3
"""It also does when its suns have not fitted this many of the diodes' readings in a row."""
STRAYS = 0.05
"""The share of the guesses that jump each minute, so that a filter that has gone wrong can recover."""


class Guesses:
    """`values` is [part, guess]. `angle` is the axis' in degrees, as the motor is believed to give it."""

    def __init__(self, site: Site, unit: Unit, rows: Rows, angle: float) -> None:
        self._unit, self._rows, self._up = unit, rows, mount(unit)[2]
        latitude = math.radians(site.latitude)
        self._pole = floats([0, math.cos(latitude), math.sin(latitude)]) @ mount(unit)
        # Seeded, so that a replay can be repeated.
        self._random = np.random.default_rng(0)
        self.angle, self.time = angle, -math.inf
        self.dni = self.dhi = self._brightness = self._brightest = 0.0
        self._misfit_at_start, self._misfits = 0.0, 0
        self._start()

    @property
    def to_sun(self) -> Array:
        total = self.values[SUN].sum(axis=1)
        return floats(total / np.linalg.norm(total))

    def turn_to(self, angle: float) -> None:
        """Follow the motor. Every move counts, whoever asked for it, because of the backlash."""
        if turn := angle - self.angle:
            values, self.angle = self.values, angle
            values[SLACK] = _slack(values, turn)
            values[ZERO] += turn * (values[STRETCH] + self._random.normal(0, 0.02, values.shape[1]))

    def observe(
        self,
        time: float,
        readings: tuple[float, ...],
        normals: Array,
        calibration: Calibration,
        watts: float | None,
        *,
        at_least: bool = False,
    ) -> None:
        """Weigh the guesses by the diodes' readings in the sun, and by the power if that is known.

        With `at_least`, the string may have had more to give than `watts`.
        """
        seconds, self.time = max(time - self.time, 0.0), time
        # Before the sun itself comes out, its glow in the sky can pass for it.
        afresh = sum(readings) > BRIGHTER * self._brightest or self._misfits >= LOST_AFTER
        self._brightest = max(self._brightest, sum(readings))
        if afresh:
            self._start()
        weights = np.ones(self.values.shape[1])
        if not afresh:
            weights *= min(seconds / DIODE_MEMORY, 1)
            self._advance(seconds)
        if not afresh and watts is not None and not at_least:
            # Only a power that can refute them lets strays in. Otherwise they would wash out the zero.
            weights[self._stray()] = 1
        values = self.values
        beam, diffuse = response(normals, values[SUN].T, self._up, self._unit.has_wall, calibration)
        unknown = 1 - np.clip(calibration.glass, 0, 1)  # The calibration may already allow for the glass.
        indoors = window_transmittance(self._unit, values[0]) ** (unknown * np.clip(values[INDOORS], 0, 1))
        dni, dhi, misfit = _split(floats(readings), beam * indoors[:, None], diffuse)
        # The sun is within 23.5° of the equator, and above the horizon.
        beyond = np.maximum(np.abs((values[SUN] * values[POLE]).sum(axis=0)) - 0.4, 0)
        misfit += (beyond**2 + np.minimum(self._up @ values[SUN], 0) ** 2) / 0.05**2
        score = -0.5 * weights * (misfit - misfit.min() + (values[GAIN] / GAIN_SIGMA) ** 2)
        if watts is not None:
            expected = self.watts(values, dni, dhi, self.true_angles(values, self.angle))
            score += self._weigh_power(watts, expected, sum(readings), at_least=at_least)
        chosen = self._resample(score)
        left = float(misfit[chosen].mean())
        if afresh:
            self._misfit_at_start = left
        self._misfits = self._misfits + 1 if left > 2 * self._misfit_at_start + 8 else 0
        self.dni, self.dhi = float(dni[chosen].mean()), float(dhi[chosen].mean())

    def sample(self, count: int, seconds: float) -> Array:
        """Some of the guesses, each at another moment of the `seconds` to come."""
        values = self.values[:, :: COUNT // count].copy()
        values[SUN] = _turned(values, self._random.uniform(0, seconds, values.shape[1]))
        return values

    def true_angles(self, values: Array, angle: Array | float) -> Array:
        """Where the elements would stand after a move to `angle`."""
        turn = angle - self.angle
        return floats(angle + values[ZERO] + turn * values[STRETCH] + _slack(values, turn))

    def watts(self, values: Array, dni: Array | float, dhi: Array | float, true: Array) -> Array:
        """The power at `true` angles, before the gain."""
        rows, angle = self._rows, np.radians(true)
        either_way = np.radians(values[SCATTER]) * floats([-1, 1]).reshape(2, *[1] * angle.ndim)
        steepness, floor = np.exp(values[[STEEPNESS, FLOOR]])
        beam = rows.beam_watts(values[SUN], angle + either_way, steepness, floor).mean(axis=0)
        beam *= dni * window_transmittance(self._unit, values[0])
        return floats(beam + dhi * np.exp(values[DIFFUSE]) * rows.diffuse_watts(angle))

    def _start(self) -> None:
        # Few suns of a whole sky fit the first reading.
        self.values = self._draw(10 * COUNT)
        self._variance = np.full(10 * COUNT, GAIN_SIGMA**2)

    def _draw(self, count: int) -> Array:
        values = self._random.normal(size=(GAIN + 1, count))
        if self._unit.has_wall:
            values[0] = np.abs(values[0])
        values[POLE] = self._pole[:, None] + POLE_SIGMA * values[POLE]
        means, sigmas = floats(list(PRIOR.values())).T[..., None]
        values[ZERO:] = means + sigmas * values[ZERO:]
        return _normalised(values)

    def _advance(self, seconds: float) -> None:
        """Turn the sky on, and let the errors wander."""
        values, normal, minutes = self.values, self._random.normal, seconds / 60
        before = self._rows.profile(values[SUN])
        values[SUN] = _turned(values, seconds)
        profile = self._rows.profile(values[SUN])
        drift = 2 * math.degrees(np.abs(profile - before).mean())
        walk = normal(0, math.sqrt(ZERO_WALK[0] ** 2 * minutes + ZERO_WALK[1] ** 2 * drift), COUNT)
        values[ZERO] += walk
        # The gain makes up for the walk's change of the cosine. Otherwise a steady power would seem to prove
        # that nothing has drifted, and the unit could creep far onto the leaking side.
        incidence = np.clip(np.radians(self.angle + values[ZERO]) - profile, -1.3, 1.3)
        values[GAIN] += np.tan(incidence) * np.radians(walk) * self.dni / (self.dni + self.dhi + 1)
        self._variance += GAIN_WALK**2 * minutes

    def _stray(self) -> Index:
        """Move a few guesses some way toward new ones. Returns those that went most of the way."""
        values, normal = self.values, self._random.normal
        strays = self._random.integers(COUNT, size=int(STRAYS * COUNT))
        reach = np.minimum(self._random.uniform(0, 1.4, len(strays)) ** 2, 1)
        step = self._draw(len(strays)) - values[:, strays]
        step[SUN] = normal(0, 0.15, (3, len(strays)))
        values[:, strays] += reach * step
        self._variance[strays] += (reach * GAIN_SIGMA) ** 2
        _normalised(values)
        return strays[reach > 0.5]

    def _weigh_power(self, watts: float, expected: Array, brightness: float, *, at_least: bool) -> Array:
        """The log likelihood of each guess, whose gain is updated."""
        # Diodes and cells do not see a change of the sky alike.
        change = abs(math.log(brightness / self._brightness)) if self._brightness else 0.0
        self._brightness = brightness
        self._variance = np.minimum(self._variance + (0.1 * change) ** 2, GAIN_SIGMA**2)
        spread = self._variance + POWER_NOISE**2 + (0.05 * change) ** 2
        stray = 0.01 * self._rows.watts_per_irradiance * brightness
        miss = np.log((watts + stray) / (expected * np.exp(self.values[GAIN]) + stray))
        if at_least:
            miss = np.maximum(miss, 0)
        pull = self._variance / spread * (miss != 0)
        self.values[GAIN] += pull * miss
        self._variance *= 1 - pull
        # Student's t, as a shadow may cross the cells and not the diodes.
        return floats(-2.5 * np.log1p(miss**2 / (4 * spread)) - (0 if at_least else 0.5) * np.log(spread))

    def _resample(self, score: Array) -> Index:
        """Draw the guesses anew by their likelihoods, and part the copies along the cloud's own shape."""
        total = np.cumsum(np.exp(score - score.max()))
        chosen: Index = total.searchsorted((np.arange(COUNT) + self._random.uniform()) * total[-1] / COUNT)
        values, self._variance = self.values[:, chosen], self._variance[chosen]
        copies = np.flatnonzero(chosen[1:] == chosen[:-1])
        one, other = self._random.integers(COUNT, size=(2, len(copies)))
        values[:, copies] += 0.2 * (values[:, one] - values[:, other])
        self.values = _normalised(values)
        return chosen


def _slack(values: Array, turn: Array | float) -> Array:
    half = np.abs(values[PLAY]) / 2
    return floats(np.minimum(np.maximum(values[SLACK] - turn, -half), half))


def _turned(values: Array, seconds: Array | float) -> Array:
    """Each guess's sun after the sky has turned westward about its pole: Rodrigues' formula."""
    sun, pole, turn = values[SUN], values[POLE], -2 * np.pi * seconds / DAY
    along = pole * (sun * pole).sum(axis=0)
    across = pole[[1, 2, 0]] * sun[[2, 0, 1]] - pole[[2, 0, 1]] * sun[[1, 2, 0]]
    return floats(along + (sun - along) * np.cos(turn) + across * np.sin(turn))


def _normalised(values: Array) -> Array:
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
