"""The date and time, from where calibrated photodiodes see the sun.

Every fourth minute of a year is a candidate. Each reading in clear sun adds to a candidate's cost as far as
that candidate's sun fails to explain it, and the estimate is the mean under the resulting probabilities.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sunslat.physics.cells import Singles
from sunslat.physics.frames import rotation, true_frame
from sunslat.physics.sun import DAY, Site, equatorial, from_equatorial
from sunslat.physics.unit import Array, Unit, floats
from sunslat.tracking.sensing.diodes import calibration, response
from sunslat.tracking.sensing.locate import BRIGHT, UNEVEN, unevenness
from sunslat_hardware.protocols import SunSensor

SECONDS_A_DEGREE = DAY / 360
DIM = 150.0
"""W/m² on the brightest diode. Less is too little to go by."""
MIN_DNI, MAX_DNI = 250.0, 1150.0
"""W/m². A weaker beam may be a bright cloud, and no sun gives a stronger one."""
DIFFUSE_RATIOS = {0.5: 0.08, 0.7: 0.17, 1.0: 0.3, 1.4: 0.2, 2.0: 0.12, 2.8: 0.08, 4.0: 0.05}
"""DHI over DNI as multiples of a clear sky's, each with its probability while the sun is out."""
UNEVEN_SKY = 0.08
"""The standard deviation of a diode's diffuse light, as a share of the DHI."""
DIODE_ERROR = 0.007
"""The standard deviation of a calibrated diode, as a share of the brightest one's reading."""
MAX_COST = 12.0
"""The most that one reading can count against a candidate, since a reflection may have spoiled it."""
READINGS_ALIKE = 5
"""This many readings count as one, since the sky errs in the same way for most of an hour."""
MEMORY = 150
"""Readings fade over this many later ones, which is two or three sunny days."""
_DECLINATIONS = np.arange(-24.0, 25.0)
_HOUR_ANGLES = np.arange(360)
_CIRCLE = np.column_stack(
    [np.ones(360), np.cos(np.radians(_HOUR_ANGLES)), np.sin(np.radians(_HOUR_ANGLES))]
).astype(np.float32)
"""1, the cosine and the sine of each hour angle."""
_DAYS = np.arange(365)


class Fix(NamedTuple):
    offset: float
    """Unix time less elapsed time, in seconds. The date may be the other one of the same declination."""
    sigma: float
    """The standard deviation of the sun's direction, in degrees."""


class _Responses:
    """What the diodes should read at one calibration and pose, with the sun in each direction of `world`."""

    def __init__(
        self,
        unit: Unit,
        sensor: SunSensor,
        world: Array,
        optics: Mapping[str, float],
        pose: Mapping[str, float],
    ) -> None:
        frame, normals = true_frame(unit, optics), floats(sensor.normals)
        if sensor.mount == "element":
            normals = normals @ rotation(unit, pose).T
        found, to_sun = calibration(optics, len(normals)), world @ frame
        cloudy = replace(found, horizon=-0.7, circumsolar=0.0)
        _, overcast = response(normals, np.zeros((1, 3)), frame[2], unit.has_wall, cloudy)
        self.overcast: list[float] = overcast[0].tolist()
        self.visible = (world[..., 2] > 0) & ((to_sun[..., 0] > 0) | (not unit.has_wall))
        self.beam, self.diffuse = response(normals, to_sun[self.visible], frame[2], unit.has_wall, found)


class Sundial:
    """`hints` are Unix times that the elapsed time `now` probably follows: by hours, or perhaps by months."""

    def __init__(self, site: Site, unit: Unit, sensor: SunSensor, now: float, hints: Sequence[float]) -> None:
        self._site, self._unit, self._sensor = site, unit, sensor
        self._world = from_equatorial(site.latitude, _DECLINATIONS[:, None], _HOUR_ANGLES).vector
        # Without a hint, any year will do.
        self._offsets = max(hints, default=55 * 365.25 * DAY) - now + DAY * (_DAYS - 1)
        self._prior = _prior(self._offsets + now, hints)
        self._costs = np.zeros((len(_DAYS), len(_HOUR_ANGLES)), np.float32)
        self._count = 0.0
        self._cache_key: object = None
        self._responses: _Responses
        self._best: tuple[int, ...] | None = None
        self.contradictions = 0
        """How many readings in a row the likeliest time has failed to explain."""

    def add(
        self, now: float, readings: Sequence[float], optics: Mapping[str, float], pose: Mapping[str, float]
    ) -> Fix | None:
        """Take in the diodes' mean readings, and estimate the time. None unless they show a clear sun.

        `optics` holds the values of the diode fit. `pose` is the true one.
        """
        by_direction = (
            self._costs_by_direction(floats(readings), optics, pose) if max(readings) > DIM else None
        )
        if by_direction is None:
            return None
        declinations, hour_angles = equatorial(self._site, self._offsets + now)
        costs = _by_candidate(by_direction, declinations, hour_angles)
        contradicts = self._best is not None and costs[self._best] > 0.9 * MAX_COST
        self.contradictions = self.contradictions + 1 if contradicts else 0
        self._costs *= 1 - 1 / MEMORY
        self._costs += costs
        self._count = (1 - 1 / MEMORY) * self._count + 1
        return self._estimate(now, declinations, hour_angles)

    def _costs_by_direction(
        self, readings: Array, optics: Mapping[str, float], pose: Mapping[str, float]
    ) -> Array | None:
        """The negative log likelihood [declination, hour angle] above its least; None without a clear sun."""
        if (key := (dict(optics), self._sensor.mount == "element" and dict(pose))) != self._cache_key:
            self._cache_key, self._responses = (
                key,
                _Responses(self._unit, self._sensor, self._world, optics, pose),
            )
        responses = self._responses
        if readings.max() < BRIGHT and unevenness(readings.tolist(), responses.overcast)[0] < UNEVEN:
            return None
        visible = responses.visible
        likelihood = _likelihood(readings, responses.beam, responses.diffuse, optics["clear_diffuse"])
        if likelihood.max(initial=0.0) < math.exp(-MAX_COST):
            return None
        costs = np.full(visible.shape, MAX_COST)
        costs[visible] = -np.log(likelihood / likelihood.max() + math.exp(-MAX_COST))
        return costs

    def _estimate(self, now: float, declinations: Array, hour_angles: Array) -> Fix:
        weight = (1 + (self._count - 1) / READINGS_ALIKE) / self._count
        chances = np.exp(np.maximum((self._costs.min() - self._costs) * weight, -60))
        likeliest = int(np.argmax(chances.max(axis=1) * self._prior))
        self._best = likeliest, int(chances[likeliest].argmax())
        sums, cosines, sines = (chances @ _CIRCLE).T * self._prior
        by_day = sums / sums.sum()
        declination = by_day @ declinations
        phasor = np.exp(1j * np.radians(hour_angles)) @ (cosines + 1j * sines) / sums.sum()
        variance = by_day @ (declinations - declination) ** 2 + 2 * (1 - abs(phasor)) * math.degrees(1) ** 2
        # The mean of two dates of one declination is neither, so take the likeliest day that has it.
        day = int(np.argmax(np.log(by_day) - ((declinations - declination) / 0.2) ** 2))
        ahead = (np.angle(phasor, deg=True) - hour_angles[day] + 180) % 360 - 180
        return Fix(float(self._offsets[day] + ahead * SECONDS_A_DEGREE), math.sqrt(max(variance, 0.0)))


def _prior(times: Array, hints: Sequence[float]) -> Array:
    """Each day's probability: most outages are short, some last weeks, and a hint may be plain wrong."""
    chances = np.full(len(times), 0.3 / len(times))
    for hint in hints:
        days = np.maximum(((times - hint) / DAY + 1.5) % 365.25 - 1.5, 0)
        chances += (0.4 * np.exp(-days / 2) / 3.5 + 0.3 * np.exp(-days / 40) / 40) / len(hints)
    return chances


def _likelihood(readings: Array, beam: Array, diffuse: Array, clear_ratio: float) -> Array:
    """Of each direction, given its `response` [direction, diode], over all plausible skies."""
    beam, diffuse = np.ascontiguousarray(beam.T), np.ascontiguousarray(diffuse.T)
    bb, bd, dd = (beam * beam).sum(axis=0), (beam * diffuse).sum(axis=0), (diffuse * diffuse).sum(axis=0)
    by, dy, total = readings @ beam, readings @ diffuse, np.zeros(beam.shape[1])
    floor = 1 + (DIODE_ERROR * readings.max()) ** 2
    for multiple, chance in DIFFUSE_RATIOS.items():
        ratio = multiple * max(clear_ratio, 0.05)
        along, norm = by + ratio * dy, bb + 2 * ratio * bd + ratio**2 * dd
        dni = np.clip(along / norm, MIN_DNI, MAX_DNI)
        squares = readings @ readings - 2 * dni * along + dni**2 * norm
        variance = floor + (UNEVEN_SKY * ratio * dni) ** 2
        spread = (floor / variance) ** ((len(readings) - 1) / 2)
        total += chance * spread * np.exp(-np.minimum(squares / variance / 2, 60))
    return total


def _by_candidate(costs: Array, declinations: Array, hour_angles: Array) -> Singles:
    """`costs` [declination, hour angle] for each day, and each degree by which the time may be later."""
    row, up = np.divmod(declinations - _DECLINATIONS[0], 1)
    column, on = np.divmod(hour_angles % 360, 1)
    windows = np.lib.stride_tricks.sliding_window_view(np.tile(costs.astype(np.float32), 3), 361, axis=1)
    below, above = (windows[row.astype(int) + step, column.astype(int)] for step in (0, 1))
    turned = _between(below, above, up)
    return _between(turned[:, :-1], turned[:, 1:], on)


def _between(start: Singles, end: Singles, share: Array) -> Singles:
    """Each row at its `share` of the way from `start` to `end`, without slow temporaries."""
    found = end - start
    found *= share[:, None].astype(np.float32)
    found += start
    return found
