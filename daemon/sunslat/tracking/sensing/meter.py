"""The sun's position and the measured light for every round, from tables computed half an hour ahead."""

from collections.abc import Mapping, Sequence

import numpy as np

from sunslat.physics.frames import rotation, true_frame
from sunslat.physics.sun import Site, sun_position
from sunslat.physics.unit import Array, Unit, floats
from sunslat.tracking.sensing.diodes import LightEstimate, calibration, response, split
from sunslat_hardware.protocols import SunSensor

OVERCAST_HORIZON = -0.3
"""`Calibration.horizon` under cloud, when the horizon is darker. The learned value is for clear skies."""
LOW_SUN = 0.35
"""The sine of 20°. Below that elevation, the beam and the sky around the sun light the diodes alike."""
_SKIES: dict[str, dict[str, float]] = {
    "overcast": {"horizon": OVERCAST_HORIZON, "circumsolar": 0.0},
    "clear": {},
    "snow": {"albedo": 0.8},
}
"""What differs from the values of the diode fit. Snow lies under a clear sky."""
_STEP = 30.0
"""Seconds between the rows of a table."""
_STEPS = 60


def brightest_sky(sine: Array) -> Array:
    """The most W/m² of DHI, by the sine of the sun's elevation: the BSRN's limit of the extremely rare.

    A low sun in front of a quadrant lights all its diodes alike, as a bright overcast would.
    """
    return floats(0.75 * 1361 * np.maximum(sine, 0) ** 1.2 + 30)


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
        self._responses: dict[str, list[list[list[float]]]] = {}
        """By sky, the response to [row, (beam, diffuse), diode]. Each is worked out when first needed."""
        self._rises: list[float] = []
        """By row, the sine of the sun's elevation."""
        self._most_dhi: list[float] = []

    def read(
        self, time: float, readings: Sequence[float], optics: Mapping[str, float], pose: Mapping[str, float]
    ) -> LightEstimate:
        """The light at the Unix `time`: under an overcast sky's shape, or a clear one's if beam dominates.

        `optics` holds the values of the diode fit. `pose` is the true one, and matters only to a sensor on
        the element.
        """
        index, on_element = self._suns.index(time), self._sensor.mount == "element"
        if (key := (self._suns.start, optics, on_element and pose)) != self._cache_key:
            self._cache_key, self._responses = key, {}
            rises = self._suns.suns.vector[:, 2]
            self._rises, self._most_dhi = rises.tolist(), brightest_sky(rises).tolist()

        def under(sky: str, usual_dhi: tuple[float, float] | None = None) -> LightEstimate:
            if sky not in self._responses:
                self._responses[sky] = self._tabulate({**optics, **_SKIES[sky]}, pose)
            beam, diffuse = self._responses[sky][index]
            return split(readings, beam, diffuse, self._most_dhi[index], usual_dhi)

        def misfit(sky: str, light: LightEstimate) -> float:
            rows = zip(readings, *self._responses[sky][index], strict=True)
            return sum((beam * light.dni + diffuse * light.dhi - read) ** 2 for read, beam, diffuse in rows)

        light = found = under("overcast")
        if light.dni > 1.5 * light.dhi:
            # A bright sky around the sun blurs how strong the beam is, but not that there is one. Under a low
            # sun the diodes cannot tell the two apart, so a clear sky's usual share of diffuse light decides.
            usual = (0.15 * light.dni, 0.12 * light.dni) if self._rises[index] < LOW_SUN else None
            found = under("clear", usual)._replace(doubt=light.sigma)
        if found.dni > 300 and found.dhi > 0.4 * found.dni and len(readings) > 2:
            # Sunlit snow would pass for haze, in which nothing is learned, so it would never be found out.
            snow = under("snow")
            if snow.dhi < 0.4 * snow.dni and misfit("snow", snow) < misfit("overcast", light):
                return snow._replace(doubt=light.sigma)
        return found

    def _tabulate(self, optics: Mapping[str, float], pose: Mapping[str, float]) -> list[list[list[float]]]:
        normals, frame = floats(self._sensor.normals), true_frame(self._unit, optics)
        if self._sensor.mount == "element":
            normals = normals @ rotation(self._unit, pose).T
        world, found = self._suns.suns.vector, calibration(optics, len(normals))
        beam, diffuse = response(normals, world @ frame, frame[2], self._unit.has_wall, found)
        table: list[list[list[float]]] = np.stack([beam * (world[:, 2:] > 0), diffuse], axis=1).tolist()
        return table
