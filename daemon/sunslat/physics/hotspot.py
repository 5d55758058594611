"""The heat in a shaded cell that the rest of its string drives into reverse."""

import numpy as np
from numpy.typing import ArrayLike

from sunslat.physics.cells import junction, temperature_scaling
from sunslat.physics.optics import STILL_AIR_LOSS
from sunslat.physics.strings import by_bypass_diode, max_power
from sunslat.physics.unit import Array, Unit, floats

HOT_RISE = 40.0
"""Kelvin above the other cells that earn a warning. Those reach 60 °C; laminates suffer from 100 °C."""


def hottest_rise(unit: Unit, irradiance: ArrayLike, cell_temp: ArrayLike = 25.0) -> Array:
    """Kelvin by which the hottest cell would run above the others at the maximum of power, in still air.

    The heat is taken as even over the cell. A real one has weak spots, which get hotter.
    """
    cells, light = unit.cells, np.maximum(floats(irradiance), 0)
    point = max_power(cells, light, cell_temp)
    scaling = temperature_scaling(cells, (floats(cell_temp) + np.zeros(light.shape[:-2]))[..., None, None])
    photocurrent = by_bypass_diode(cells, light) * scaling.per_irradiance

    def volts(amperes: Array) -> Array:
        surplus = (photocurrent + scaling.dark - amperes / scaling.stretch).astype(np.float32)
        return floats((junction(cells).at(surplus)[0] + scaling.shift) * scaling.stretch - amperes * cells.rs)

    # Each element's current: in parallel, what it gives at the string's voltage; in series, the string's,
    # or less where its bypass diode conducts.
    most = photocurrent.max(axis=(-1, -2), keepdims=True) * scaling.stretch
    if cells.wiring == "parallel" and unit.elements.count > 1:
        across = point.voltage_v[..., None, None]
    else:
        most = point.current_a[..., None, None]
        across = floats(-np.inf if cells.bypass_volts is None else -cells.bypass_volts)
    least = np.zeros((*photocurrent.shape[:-1], 1))
    for _ in range(16):
        middle = (least + most) / 2
        above = volts(middle).sum(axis=-1, keepdims=True) > across
        least, most = np.where(above, middle, least), np.where(above, most, middle)
    heat = np.maximum(-volts(least) * least, 0).max(axis=(-1, -2))
    return floats(heat / unit.cell_area / STILL_AIR_LOSS)


def worst_rise(unit: Unit) -> float:
    """`hottest_rise` in full sun, with one cell under the shade that heats it most."""
    shades = np.linspace(0, 900, 10)
    light = np.full((len(shades), unit.elements.count, unit.cells.count), 1000.0)
    light[:, 0, 0] = shades
    return float(hottest_rise(unit, light).max())


def hot_cell_warning(rise: float) -> str | None:
    """The warning for a cell that runs `rise` kelvin above the others, or None below `HOT_RISE`."""
    if rise < HOT_RISE:
        return None
    remedy = "put bypass diodes across fewer cells (cells.bypass_volts and cells.bypass_diodes)"
    return f"a shaded cell would run about {rise:.0f} K hotter than the others; {remedy}"
