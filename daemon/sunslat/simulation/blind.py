"""The light on a flawed blind's cells, and its power.

The beam is traced slat by slat. The view factors for diffuse light, the losses in glass and the cells'
circuit are the controller's own.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sunslat.physics.bounce import STRIPES, reflects
from sunslat.physics.diffuse import diffuse_irradiance
from sunslat.physics.frames import mount
from sunslat.physics.glass import incidence_modifier, window_transmittance
from sunslat.physics.horizon import skyline
from sunslat.physics.light import Light
from sunslat.physics.optics import Samples, broadcast, cell_temperature, gather
from sunslat.physics.perez import PerezSky
from sunslat.physics.strings import max_power
from sunslat.physics.sun import Sun
from sunslat.physics.unit import AXES, Array, Pose, Unit, floats
from sunslat.simulation.slats import SlatTrace


class Traced(NamedTuple):
    """The fields of a `Prediction` that the rig needs, for a flat batch of samples."""

    power_w: Array
    voltage_v: Array
    leaked_beam: Array
    irradiance: Array
    cell_temp: Array


def hidden_share(unit: Unit, directions: Array) -> Array:
    """How much of the patch of sky round each direction [patch, (east, north, up)] the skyline hides."""
    east, north, up = directions.T
    top = skyline(unit, np.degrees(np.arctan2(east, north)))
    # A patch is about 8° across, so the skyline's edge is soft.
    return floats(np.clip(0.5 + (top - np.degrees(np.arcsin(np.clip(up, -1, 1)))) / 8, 0, 1) * (top > 0))


class _WalledSky(PerezSky):
    """Perez's sky behind the unit's skyline, which is as bright as the ground."""

    def __init__(self, unit: Unit, samples: Samples) -> None:
        super().__init__(samples.dni, samples.dhi, samples.direction @ mount(unit).T)
        self._unit, self._ground = unit, samples.ground[:, None]

    def radiance(self, directions: Array) -> Array:
        sky = super().radiance(directions)
        return (
            sky + hidden_share(self._unit, directions) * (self._ground - sky) if self._unit.horizon else sky
        )


def trace(unit: Unit, axis: str, offsets: Array, sun: Sun, light: Light, pose: Pose) -> Traced:
    """The output of slats that stand at `offsets` from the pose's angle about `axis`."""
    samples = gather(unit, broadcast(sun, light, pose)[1])
    outward = samples.direction[:, 0]
    in_front = outward > 1e-4
    sunlit = in_front * samples.visible
    hangs = floats(np.arange(unit.elements.count) < samples.rows[:, None] * unit.elements.columns)
    # Any beam will do in place of one from behind the wall, as it counts for nothing.
    direction = np.where(in_front[:, None], samples.direction, [1.0, 0.0, 0.0])
    slats = SlatTrace(unit, axis, direction, samples.angles[:, AXES.index(axis), None] + offsets, hangs)
    cosine = np.maximum(slats.cosine, 0)
    leaked = slats.leak() * sunlit * samples.dni * np.abs(outward)
    if not unit.has_cells:
        none = np.zeros(len(leaked))
        return Traced(none, none, leaked, np.zeros((*hangs.shape, 0)), none)
    if unit.optics == "physical":
        sky = _WalledSky(unit, samples)
        beam = sunlit * (samples.dni + sky.patch) * window_transmittance(unit, outward)
        on_backs, backs = beam[:, None] * np.maximum(-slats.cosine, 0), None
        if reflects(unit) and on_backs.any():
            backs = (slats.lit_backs(STRIPES) * on_backs[:, :, None]).sum(axis=1)
            backs /= np.maximum(hangs.sum(axis=1, keepdims=True), 1)
        # View factors are slow to tabulate, and those of thin slats in the open serve every install.
        plain = replace(unit, horizon=(), elements=replace(unit.elements, thickness=0.0))
        diffuse = diffuse_irradiance(plain, samples.angles, sky, samples.ground, backs)
        cosine = cosine * incidence_modifier(cosine)
    else:
        beam = sunlit * samples.dni
        upward = samples.turn[:, :, 0] @ mount(unit)[2] if unit.optics == "isotropic" else 1
        diffuse = ((samples.dhi * (1 + upward) + samples.ground * (1 - upward)) / 2)[:, None, None]
    on_cells = (slats.lit() * (beam[:, None] * cosine)[:, :, None] + diffuse) * hangs[:, :, None]
    celsius = cell_temperature(unit, samples, on_cells)
    peak, gain = max_power(unit.cells, on_cells, celsius), unit.reflector_gain
    return Traced(peak.power_w * gain, peak.voltage_v, leaked, on_cells * gain, celsius)
