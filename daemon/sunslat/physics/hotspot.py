"""The heat in a shaded cell that the rest of its string drives into reverse."""

import numpy as np
from numpy.typing import ArrayLike

from sunslat.physics.cells import Runs
from sunslat.physics.datasheet import rated_cell_power
from sunslat.physics.halves import group_voltage
from sunslat.physics.optics import STILL_AIR_LOSS
from sunslat.physics.strings import by_bypass_diode, in_parallel, max_power
from sunslat.physics.unit import Array, Unit, floats

HOT_RISE = 40.0
"""Kelvin above the other cells that earn a warning. Those reach 60 °C; laminates suffer from 100 °C."""
_MOST_SUNS = 1.3
"""The most light on a cell, in thousands of W/m²: the sun, and the bright edge of a cloud."""


def may_overheat(unit: Unit) -> bool:
    """Whether any shade could earn a warning. It is far quicker than `hottest_rise`.

    A cell can take up no more power than the others in series with it give.
    """
    if not unit.has_cells:
        return False
    in_series = unit.cells.count * (
        1 if in_parallel(unit.cells, unit.elements.count) else unit.elements.count
    )
    watts = (in_series - 1) * rated_cell_power(unit.cells) * _MOST_SUNS * unit.reflector_gain
    return watts / unit.cell_area / STILL_AIR_LOSS >= HOT_RISE


def hottest_rise(unit: Unit, irradiance: ArrayLike, cell_temp: ArrayLike = 25.0) -> Array:
    """Kelvin by which the hottest cell would run above the others at the maximum of power, in still air.

    The heat is taken as even over the cell. A real one has weak spots, which get hotter.
    """
    cells, light = unit.cells, np.maximum(floats(irradiance), 0)
    point = max_power(cells, light, cell_temp)
    shape, grouped = light.shape[:-2], by_bypass_diode(cells, light)
    by_run = grouped.reshape(-1, grouped.shape[-1] // cells.halves)

    def for_each_run(values: ArrayLike) -> Array:
        return np.broadcast_to(floats(values), shape).repeat(grouped.shape[-2] * cells.halves)

    celsius, each = for_each_run(cell_temp), np.arange(len(by_run))
    runs = Runs(cells, by_run, celsius)
    # The voltage across each run: in parallel the string's; in series what the string's current leaves it,
    # down to that of its bypass diode.
    if in_parallel(cells, unit.elements.count):
        across = for_each_run(point.voltage_v) / runs.stretch
    else:
        amperes = for_each_run(point.current_a) / runs.stretch
        across = group_voltage(runs, each // cells.halves, amperes)[0]
        if cells.bypass_volts is not None:
            across = np.maximum(across, -cells.bypass_volts / runs.stretch)
    least, most = np.zeros(len(each)), runs.brightest + for_each_run(point.current_a)
    for _ in range(24):
        middle = (least + most) / 2
        above = runs.voltage(each, middle)[0] > across
        least, most = np.where(above, middle, least), np.where(above, most, middle)
    # A run's dimmest cell is the one furthest in reverse.
    volts = Runs(cells, by_run.min(axis=1, keepdims=True), celsius).voltage(each, least)[0]
    heat = (np.maximum(-volts * least, 0) * runs.stretch**2).reshape(*shape, -1).max(axis=-1)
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
