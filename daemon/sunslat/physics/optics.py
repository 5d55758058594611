"""The light on each cell, and the cells' temperature, for a flat batch of samples."""

from dataclasses import dataclass

import numpy as np

from sunslat.physics.bounce import STRIPES, lit_stripes, reflects
from sunslat.physics.diffuse import diffuse_irradiance
from sunslat.physics.frames import euler, mount
from sunslat.physics.glass import incidence_modifier, is_glazed, window_transmittance
from sunslat.physics.horizon import above_skyline
from sunslat.physics.light import Light
from sunslat.physics.perez import PerezSky
from sunslat.physics.shading import hanging_rows, shade
from sunslat.physics.sun import Sun
from sunslat.physics.unit import AXES, Array, Index, Pose, Unit, flatten, floats

ROOM_TEMP = 21.0
"""°C of the room behind a glazed unit."""
STILL_AIR_LOSS = 25.0
"""Faiman's constant heat loss factor U0, in W/(m² K)."""
WIND_LOSS = 6.84
"""Faiman's wind-dependent heat loss factor U1, in W s/(m³ K)."""


@dataclass(frozen=True)
class Samples:
    """Sun, light and pose, broadcast against each other and flattened."""

    direction: Array
    """[sample, 3]: toward the sun, in the frame."""
    visible: Array
    """1 where the sun is above the skyline, else 0."""
    angles: Array
    """[sample, (tilt, yaw, roll)]"""
    turn: Array
    """[sample, 3, 3]: the elements' rotation."""
    rows: Index
    """How many rows hang."""
    dni: Array
    dhi: Array
    ground: Array
    """W/m² that the ground reflects."""
    temp_air: Array
    wind_speed: Array
    cell_temp: Array
    """NaN where it is not given."""


def broadcast(sun: Sun, light: Light, pose: Pose) -> tuple[tuple[int, ...], Array]:
    """The arguments' common shape, and a table [quantity, sample] in the order that `gather` takes."""
    ghi, cell_temp = (np.nan if value is None else value for value in (light.ghi, light.cell_temp))
    weather = (light.dni, light.dhi, ghi, light.albedo, light.temp_air, light.wind_speed, cell_temp)
    return flatten(sun.elevation, sun.azimuth, *weather, *(pose.get(name, 0.0) for name in AXES))


def gather(unit: Unit, table: Array) -> Samples:
    """The samples in some columns of `broadcast`'s table, with missing weather filled in."""
    elevation, azimuth, dni, dhi, ghi, albedo, temp_air, wind_speed, cell_temp, tilt, yaw, roll, lift = table
    sun = Sun(elevation, azimuth)
    world = sun.vector
    # Instruments read a little below zero at night, and a missing reading is no light.
    dni, dhi = np.fmax(dni, 0), np.fmax(dhi, 0)
    ghi = np.where(np.isnan(ghi), dni * np.maximum(world[:, 2], 0) + dhi, np.maximum(ghi, 0))
    return Samples(
        direction=world @ mount(unit),
        visible=floats(above_skyline(unit, sun)),
        angles=table[9:12].T,
        turn=euler(tilt, yaw, roll, unit.outer_axis),
        rows=hanging_rows(unit, lift),
        dni=dni,
        dhi=dhi,
        ground=albedo * ghi,
        temp_air=np.where(np.isnan(temp_air), 20.0, temp_air),
        wind_speed=np.fmax(wind_speed, 0),
        cell_temp=cell_temp,
    )


def beam_shading(unit: Unit, samples: Samples, by_cell: bool = True) -> tuple[Array, Array]:
    """The lit share and the leak as from `shade`, both 0 while the sun is below the skyline."""
    lit, leak = shade(unit, samples.direction, samples.turn, samples.rows * (samples.visible > 0), by_cell)
    return lit, leak * samples.visible


def irradiance(unit: Unit, samples: Samples, lit: Array) -> Array:
    """The beam plus the diffuse light [sample, element, cell], in W/m². Raised rows get none."""
    normal = samples.turn[:, :, 0]
    facing = (normal * samples.direction).sum(axis=1)
    cosine = np.maximum(facing, 0)
    beam = samples.dni * cosine
    if unit.optics == "physical":
        sky = PerezSky(samples.dni, samples.dhi, samples.direction @ mount(unit).T)
        # The bright patch round the sun is shaded as the beam is.
        sunward = (samples.dni + sky.patch) * window_transmittance(unit, samples.direction[:, 0])
        beam = sunward * cosine * incidence_modifier(cosine)
        backs = _beam_on_backs(unit, samples, -facing * sunward * samples.visible)
        diffuse = diffuse_irradiance(unit, samples.angles, sky, samples.ground, backs)
    elif unit.optics == "isotropic":  # Huang's Eq. 1
        upward = normal @ mount(unit)[2]
        diffuse = ((samples.dhi * (1 + upward) + samples.ground * (1 - upward)) / 2)[:, None, None]
    else:  # Gao's Eq. 24
        diffuse = samples.dhi[:, None, None]
    total = lit * beam[:, None, None] + diffuse
    if samples.rows.min() < unit.elements.rows:
        total *= (np.arange(unit.elements.count) < samples.rows[:, None] * unit.elements.columns)[:, :, None]
    return floats(total)


def _beam_on_backs(unit: Unit, samples: Samples, unshaded: Array) -> Array | None:
    """W/m² [sample, stripe], from what an `unshaded` back would get. None if no beam comes from behind."""
    which = np.flatnonzero(unshaded > 0)
    if not (which.size and reflects(unit)):
        return None
    on_backs = np.zeros((len(unshaded), STRIPES))
    on_backs[which] = lit_stripes(unit, samples.direction[which], samples.turn[which], samples.rows[which])
    return on_backs * unshaded[:, None]


def cell_temperature(unit: Unit, samples: Samples, on_cells: Array) -> Array:
    """°C, one for all cells: Faiman's model under `physical` optics, and otherwise 25."""
    modelled: Array | float = 25.0
    if unit.optics == "physical":
        mean = on_cells.sum(axis=(1, 2)) / np.maximum(
            samples.rows * unit.elements.columns * unit.cells.count, 1
        )
        if is_glazed(unit):
            # No wind gets behind the glass, and the air there is halfway between indoors and outdoors.
            modelled = (samples.temp_air + ROOM_TEMP) / 2 + mean / STILL_AIR_LOSS
        else:
            modelled = samples.temp_air + mean / (STILL_AIR_LOSS + WIND_LOSS * samples.wind_speed)
    return floats(np.where(np.isnan(samples.cell_temp), modelled, samples.cell_temp))
