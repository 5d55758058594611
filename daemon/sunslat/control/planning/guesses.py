"""A particle filter for the sun and a unit's errors, from the photodiodes and the string's power together.

Neither will do alone for a cliff. The diodes are too rough, and cannot see the axis. The power is alike on
both sides of the cliff, and its level is known only roughly, so its changes count for more than its level.
"""

import math

import numpy as np

from sunslat.control.planning.rows import RowModel
from sunslat.control.planning.sun_guesses import COUNT, SUN, SunGuesses, normalised, turned
from sunslat.physics.glass import window_transmittance
from sunslat.physics.sun import Site
from sunslat.physics.unit import Array, Index, Unit, floats
from sunslat.tracking.sensing.diodes import Calibration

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
"""The parts of a guess after the sun and the pole, each with its prior mean and standard deviation."""
GAIN_SIGMA = 0.2
GAIN_WALK = 0.006
"""The gain's random walk in a minute, with heat and with what the model leaves out."""
ZERO_WALK = (0.25, 0.6)
"""Degrees: the zero's random walk in a minute, and while the cliff moves by a degree."""
POWER_NOISE = 0.015
STRAYS = 0.05
"""The share of the guesses that jump each minute, so that a filter that has gone wrong can recover."""


class Guesses(SunGuesses):
    """`angle` is the axis' in degrees, as the motor is believed to give it."""

    def __init__(self, site: Site, unit: Unit, rows: RowModel, angle: float) -> None:
        super().__init__(site, unit)
        self._rows, self.angle = rows, angle
        self._watts: float | None = None
        self._at_least, self._brightness = False, 0.0

    def turn_to(self, angle: float) -> None:
        """Follow the motor. Every move counts, whoever asked for it, because of the backlash."""
        if turn := angle - self.angle:
            values, self.angle = self.values, angle
            values[SLACK] = _slack(values, turn)
            values[ZERO] += turn * (values[STRETCH] + self._random.normal(0, 0.02, values.shape[1]))

    def set_power(self, watts: float | None, *, at_least: bool = False) -> None:
        """The power that goes with the next reading. With `at_least`, the string may have had more."""
        self._watts, self._at_least = watts, at_least

    def sample(self, count: int, seconds: float) -> Array:
        """Some of the guesses, each at another moment of the `seconds` to come."""
        values = self.values[:, :: COUNT // count].copy()
        values[SUN] = turned(values, self._random.uniform(0, seconds, values.shape[1]))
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
        super()._start()
        self._variance = np.full(self.values.shape[1], GAIN_SIGMA**2)

    def _draw(self, count: int) -> Array:
        means, sigmas = floats(list(PRIOR.values())).T[..., None]
        suns, spread = super()._draw(count), self._random.standard_normal((len(PRIOR), count))
        return np.vstack([suns, means + sigmas * spread])

    def _advance(self, seconds: float) -> Array:
        """Turn the sky on, and let the errors wander."""
        values, normal, minutes = self.values, self._random.normal, seconds / 60
        before = self._rows.profile(values[SUN])
        weights = super()._advance(seconds)
        profile = self._rows.profile(values[SUN])
        drift = 2 * math.degrees(np.abs(profile - before).mean())
        walk = normal(0, math.sqrt(ZERO_WALK[0] ** 2 * minutes + ZERO_WALK[1] ** 2 * drift), COUNT)
        values[ZERO] += walk
        # The gain makes up for the walk's change of the cosine. Otherwise a steady power would seem to prove
        # that nothing has drifted, and the unit could creep far onto the leaking side.
        incidence = np.clip(np.radians(self.angle + values[ZERO]) - profile, -1.3, 1.3)
        values[GAIN] += np.tan(incidence) * np.radians(walk) * self.dni / (self.dni + self.dhi + 1)
        self._variance += GAIN_WALK**2 * minutes
        if self._watts is not None and not self._at_least:
            # Only a power that can refute them lets strays in. Otherwise they would wash out the zero.
            weights[self._stray()] = 1
        return weights

    def _stray(self) -> Index:
        """Move a few guesses some way toward new ones. Returns those that went most of the way."""
        values, normal = self.values, self._random.normal
        strays = self._random.integers(COUNT, size=int(STRAYS * COUNT))
        reach = np.minimum(self._random.uniform(0, 1.4, len(strays)) ** 2, 1)
        step = self._draw(len(strays)) - values[:, strays]
        step[SUN] = normal(0, 0.15, (3, len(strays)))
        values[:, strays] += reach * step
        self._variance[strays] += (reach * GAIN_SIGMA) ** 2
        normalised(values)
        return strays[reach > 0.5]

    def _as_seen(self, beam: Array, calibration: Calibration) -> Array:
        unknown = 1 - np.clip(calibration.glass, 0, 1)
        indoors = unknown * np.clip(self.values[INDOORS], 0, 1)
        return floats(beam * (window_transmittance(self._unit, self.values[0]) ** indoors)[:, None])

    def _other_evidence(self, dni: Array, dhi: Array, brightness: float, weights: Array) -> Array:
        values = self.values
        score = -0.5 * weights * (values[GAIN] / GAIN_SIGMA) ** 2
        if self._watts is not None:
            expected = self.watts(values, dni, dhi, self.true_angles(values, self.angle))
            score += self._weigh_power(self._watts, expected, brightness, at_least=self._at_least)
        return floats(score)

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
        chosen = super()._resample(score)
        self._variance = self._variance[chosen]
        return chosen


def _slack(values: Array, turn: Array | float) -> Array:
    half = np.abs(values[PLAY]) / 2
    return floats(np.minimum(np.maximum(values[SLACK] - turn, -half), half))
