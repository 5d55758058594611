"""The virtual rig's ground truth: the real unit's output and light, before any sensor's error."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sunslat.config.unit.flaws import slat_axis
from sunslat.physics.light import Light
from sunslat.physics.model import Prediction, predict
from sunslat.physics.strings import iv_curve
from sunslat.physics.sun import Site, sun_position
from sunslat.physics.unit import Array, Pose, Unit, floats
from sunslat.simulation.blind import Traced, trace
from sunslat.simulation.flaws import Flaws
from sunslat.simulation.photodiodes import Layout, diode_light

Sky = Callable[[float], Light]
"""The weather at a Unix time."""

AUREOLE = 0.25
"""Under 1000 W/m² of beam, the share of the diffuse light that reaches the cells from the sun's direction."""


@dataclass(frozen=True, eq=False)
class Install:
    """The installation as it really is, which the controller is not told."""

    site: Site
    unit: Unit
    """With the frame's true orientation, and the flaws that a `Unit` can hold."""
    diodes: Layout
    albedo: float
    pv_gain: float
    """The current sensor's reading over the true current."""
    diode_gains: tuple[float, ...]
    diode_b0: tuple[float, ...]
    """Each photodiode's cosine error, as ASHRAE's coefficient."""
    flaws: Flaws | None = None


class Truth(NamedTuple):
    """What perfect instruments would show at one instant."""

    power_w: float
    voltage_v: float
    leaked_beam: float
    """W/m² of opening; 0 without a wall."""
    diodes: tuple[float, ...]
    """W/m² on each photodiode, after its cosine error and before its gain."""

    @property
    def current_a(self) -> float:
        return self.power_w / self.voltage_v if self.voltage_v > 0 else 0.0


class Forecast:
    """A table of the truth at one true pose, from the Unix time `start` to `minutes` whole minutes on.

    The model is slow, so it runs once for the whole table. `load` is the most watts that the charger takes.
    """

    def __init__(
        self, install: Install, sky: Sky, start: float, minutes: int, pose: Mapping[str, float], load: float
    ) -> None:
        times = np.append(start, 60.0 * (start // 60 + 1 + np.arange(minutes)))
        light = stack([sky(time) for time in times.tolist()], install.albedo)
        table = np.zeros((len(times), 5 + len(install.diode_b0)))
        if np.any(light.dni) or np.any(light.dhi):
            found, leaked = output(install, times, light, pose)
            watts, volts = _delivered(install, found, load)
            sun = sun_position(install.site, times)
            b0 = floats(install.diode_b0)
            diodes = diode_light(install.unit, install.diodes, b0, sun, light, pose, install.flaws)
            table = np.column_stack([floats(light.dni), floats(light.dhi), watts, volts, leaked, diodes])
        self.minutes, self.end = minutes, float(times[-1])
        self._times: list[float] = times.tolist()
        self._rows: list[list[float]] = table.tolist()

    def at(self, time: float, light: Light) -> Truth | None:
        """The truth at `time`; None outside the table, or if the actual `light` departs from it."""
        if not self._times[0] <= time < self.end:
            return None
        node = int(time // 60 - self._times[0] // 60)
        share = (time - self._times[node]) / (self._times[node + 1] - self._times[node])
        row = [a + share * (b - a) for a, b in zip(self._rows[node], self._rows[node + 1], strict=True)]
        dni, dhi = float(floats(light.dni)), float(floats(light.dhi))
        if abs(row[0] - max(dni, 0)) + abs(row[1] - max(dhi, 0)) > 0.5 + 0.005 * (row[0] + row[1]):
            return None
        return Truth(row[2], row[3], row[4], tuple(row[5:]))


def stack(lights: list[Light], albedo: float) -> Light:
    """One `Light` of arrays, from a list of instants."""
    dni, dhi, air, wind = np.array(
        [(each.dni, each.dhi, each.temp_air, each.wind_speed) for each in lights]
    ).T
    return Light(np.maximum(dni, 0), np.maximum(dhi, 0), None, air, wind, albedo)


def output(install: Install, times: Array, light: Light, pose: Pose) -> tuple[Prediction | Traced, Array]:
    """The prediction under a sky that is brighter near the sun, and the W/m² of true beam that leak.

    `physical` optics have such a sky. The others get the `AUREOLE`, as extra beam that does not leak.
    """
    sun, dni, dhi = sun_position(install.site, times), floats(light.dni), floats(light.dhi)
    height = np.maximum(np.sin(np.radians(sun.elevation)), 0.1)
    near_sun = AUREOLE * np.minimum(dni / 1000, 1) * dhi * (install.unit.optics != "physical")
    beam = dni + near_sun / height
    unit, light = install.unit, replace(light, dni=beam, dhi=dhi - near_sun)
    found: Prediction | Traced
    if install.flaws and (axis := slat_axis(unit)):
        found = trace(unit, axis, install.flaws.slat_offsets(unit.elements.count), sun, light, pose)
    else:
        found = predict(unit, sun, light, pose)
    leaked = 0.0 if found.leaked_beam is None else found.leaked_beam
    return found, floats(leaked * dni / np.maximum(beam, 1e-9))


def _delivered(install: Install, found: Prediction | Traced, load: float) -> tuple[Array, Array]:
    """Watts and volts. A charger that wants less than the peak lets the voltage rise toward open circuit."""
    volts = found.voltage_v.copy()
    for row in np.flatnonzero(found.power_w > load):
        curve_volts, amperes = iv_curve(install.unit.cells, found.irradiance[row], found.cell_temp[row], 60)
        beyond = curve_volts >= volts[row]
        volts[row] = np.interp(-load, -(curve_volts * amperes)[beyond], curve_volts[beyond])
    return np.minimum(found.power_w, load), volts
