"""The sun and the light on it, round by round, from tables that are worked out half an hour ahead."""

from collections.abc import Mapping, Sequence

import numpy as np

from sunslat.physics.frames import rotation, true_frame
from sunslat.physics.sun import Site, sun_position
from sunslat.physics.unit import Unit, floats
from sunslat.tracking.sensing.diodes import Split, calibration, response, split
from sunslat_hardware.protocols import SunSensor

DULL_HORIZON = -0.3
"""Under cloud the horizon is darker than the zenith. What was learned of it holds for clear skies only."""
_STEP = 30.0
_STEPS = 60


class SunPath:
    def __init__(self, site: Site) -> None:
        self._site = site
        self.start = -np.inf
        self._fill(0.0)

    def index(self, time: float) -> int:
        if not 0 <= time - self.start < _STEP * _STEPS:
            self._fill(time)
        return round((time - self.start) / _STEP)

    def at(self, time: float) -> tuple[float, float]:
        """Elevation and azimuth."""
        index = min(self.index(time), _STEPS - 1)
        share = (time - self.start) / _STEP - index
        (elevation, azimuth), (next_elevation, next_azimuth) = self._rows[index : index + 2]
        turn = (next_azimuth - azimuth + 180) % 360 - 180
        return elevation + share * (next_elevation - elevation), (azimuth + share * turn) % 360

    def _fill(self, start: float) -> None:
        self.start, self.suns = start, sun_position(self._site, start + _STEP * np.arange(_STEPS + 1))
        self._rows: list[list[float]] = np.column_stack([self.suns.elevation, self.suns.azimuth]).tolist()


class LightMeter:
    def __init__(self, unit: Unit, sensor: SunSensor, suns: SunPath) -> None:
        self._unit, self._sensor, self._suns = unit, sensor, suns
        self._case: object = None
        self._skies: list[tuple[list[list[float]], list[list[float]]]] = []

    def read(
        self, time: float, readings: Sequence[float], optics: Mapping[str, float], pose: Mapping[str, float]
    ) -> Split:
        """`pose` is the true one, and matters only to a sensor on the element."""
        index, rides = self._suns.index(time), self._sensor.mount == "element"
        if (case := (self._suns.start, optics, rides and pose)) != self._case:
            self._case, normals = case, floats(self._sensor.normals)
            frame, world = true_frame(self._unit, optics), self._suns.suns.vector
            normals = normals @ rotation(self._unit, pose).T if rides else normals
            self._skies = []
            for horizon in (DULL_HORIZON, optics["horizon"]):
                found = calibration({**optics, "horizon": horizon}, len(normals))
                beam, diffuse = response(normals, world @ frame, frame[2], self._unit.has_wall, found)
                self._skies.append(((beam * (world[:, 2:] > 0)).tolist(), diffuse.tolist()))
        (beam_rows, diffuse_rows), (clear_beam, clear_diffuse) = self._skies
        light = split(readings, beam_rows[index], diffuse_rows[index])
        return (
            split(readings, clear_beam[index], clear_diffuse[index]) if light.dni > 1.5 * light.dhi else light
        )
