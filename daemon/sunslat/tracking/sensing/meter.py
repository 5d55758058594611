"""The sun's position and the measured light for every round, from tables computed half an hour ahead."""

from collections.abc import Mapping, Sequence

import numpy as np

from sunslat.physics.frames import rotation, true_frame
from sunslat.physics.sun import Site, sun_position
from sunslat.physics.unit import Unit, floats
from sunslat.tracking.sensing.diodes import LightEstimate, calibration, response, split
from sunslat_hardware.protocols import SunSensor

OVERCAST_HORIZON = -0.3
"""`Calibration.horizon` under cloud, when the horizon is darker. The learned value is for clear skies."""
_STEP = 30.0
"""Seconds between the rows of a table."""
_STEPS = 60


class SunPath:
    """The sun's position at Unix times, interpolated in a table so that a round need not compute it."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self.start = -np.inf
        self._fill(0.0)

    def index(self, time: float) -> int:
        """The row of `suns` nearest to `time`. The table is refilled if it does not cover that time."""
        if not 0 <= time - self.start < _STEP * _STEPS:
            self._fill(time)
        return round((time - self.start) / _STEP)

    def at(self, time: float) -> tuple[float, float]:
        """The sun's elevation and azimuth, in degrees."""
        index = min(self.index(time), _STEPS - 1)
        share = (time - self.start) / _STEP - index
        (elevation, azimuth), (next_elevation, next_azimuth) = self._rows[index : index + 2]
        turn = (next_azimuth - azimuth + 180) % 360 - 180
        return elevation + share * (next_elevation - elevation), (azimuth + share * turn) % 360

    def _fill(self, start: float) -> None:
        self.start, self.suns = start, sun_position(self._site, start + _STEP * np.arange(_STEPS + 1))
        self._rows: list[list[float]] = np.column_stack([self.suns.elevation, self.suns.azimuth]).tolist()


class LightMeter:
    """Splits photodiode readings into DNI and DHI, with the diodes' responses cached along the sun's path."""

    def __init__(self, unit: Unit, sensor: SunSensor, suns: SunPath) -> None:
        self._unit, self._sensor, self._suns = unit, sensor, suns
        self._cache_key: object = None
        self._responses: list[tuple[list[list[float]], list[list[float]]]] = []

    def read(
        self, time: float, readings: Sequence[float], optics: Mapping[str, float], pose: Mapping[str, float]
    ) -> LightEstimate:
        """The light at the Unix `time`: under an overcast sky's shape, or a clear one's if beam dominates.

        `optics` holds the values of the diode fit. `pose` is the true one, and matters only to a sensor on
        the element.
        """
        index, on_element = self._suns.index(time), self._sensor.mount == "element"
        if (key := (self._suns.start, optics, on_element and pose)) != self._cache_key:
            self._cache_key, normals = key, floats(self._sensor.normals)
            frame, world = true_frame(self._unit, optics), self._suns.suns.vector
            normals = normals @ rotation(self._unit, pose).T if on_element else normals
            self._responses = []
            for sky in ({"horizon": OVERCAST_HORIZON, "circumsolar": 0.0}, {}):
                found = calibration({**optics, **sky}, len(normals))
                beam, diffuse = response(normals, world @ frame, frame[2], self._unit.has_wall, found)
                self._responses.append(((beam * (world[:, 2:] > 0)).tolist(), diffuse.tolist()))
        (overcast_beam, overcast_diffuse), (clear_beam, clear_diffuse) = self._responses
        light = split(readings, overcast_beam[index], overcast_diffuse[index])
        return (
            split(readings, clear_beam[index], clear_diffuse[index]) if light.dni > 1.5 * light.dhi else light
        )
