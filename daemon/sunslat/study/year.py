"""Run a unit through a whole climate, at its strategy's exact pose in every row."""

from dataclasses import dataclass

import numpy as np

from sunslat.physics.datasheet import cell_power
from sunslat.physics.model import predict
from sunslat.physics.shading import hanging_rows
from sunslat.physics.unit import Array, Unit, floats
from sunslat.study.climate import Climate
from sunslat.study.cores import Progress, no_progress
from sunslat.tracking.policy import Policy
from sunslat.tracking.strategies.aiming import aim

_DUSK_DEGREES = -10.0
"""Rows with the sun below this elevation are skipped, since their light is sensor noise.

Above it, an hour's mean can hold some daylight although the sun is down at the middle of the hour.
"""
_CELLS_AT_ONCE = 200_000
"""About how many cells, over all its rows, one batch holds."""


@dataclass(frozen=True, eq=False)
class Year:
    """The results, with one value for each row of the climate, which need not be a year long."""

    unit: Unit
    policy: Policy
    pose: dict[str, Array]
    power_w: Array
    even_power_w: Array
    """The power if the same light were spread evenly over the cells."""
    irradiance: Array
    """The mean over all cells, in W/m²."""
    leaked_beam: Array
    """The beam that gets into the room, in W/m² of opening; 0 without a wall."""
    openness: Array
    """The share of the opening that can be seen through; 0 without a wall."""


def run_year(unit: Unit, policy: Policy, climate: Climate, progress: Progress = no_progress) -> Year:
    """Aim the unit and predict its output for each row of daylight. In the others it is at its rest pose."""
    count, elevation = len(climate.seconds), floats(climate.scene.sun.elevation)
    pose = {name: np.full(count, policy.rest.get(name, 0.0)) for name in unit.axes}
    power, even, irradiance, leaked, openness = np.zeros((5, count))
    day = np.flatnonzero(
        (elevation > 0) | ((elevation > _DUSK_DEGREES) & (floats(climate.scene.light.dhi) > 0))
    )
    # A few hundred rows at a time keep memory flat, however long the file and however many the cells.
    size = int(np.clip(_CELLS_AT_ONCE // (unit.elements.count * unit.cells.count), 16, 4096))
    for start in range(0, len(day), size):
        rows = day[start : start + size]
        scene = climate.at(rows)
        aimed = aim(unit, policy, scene).pose
        found = predict(unit, scene.sun, scene.light, aimed)
        for name, angles in aimed.items():
            pose[name][rows] = angles
        power[rows], irradiance[rows] = found.power_w, found.irradiance.mean(axis=(1, 2))
        hanging = hanging_rows(unit, aimed.get("lift", np.zeros(len(rows)))) / unit.elements.rows
        even[rows] = _even_power(unit, irradiance[rows], found.cell_temp, hanging)
        if found.leaked_beam is not None and found.openness is not None:
            leaked[rows], openness[rows] = found.leaked_beam, found.openness
        progress((start + len(rows)) / len(day))
    return Year(
        unit,
        policy,
        pose,
        power_w=power,
        even_power_w=even,
        irradiance=irradiance,
        leaked_beam=leaked,
        openness=openness,
    )


def rated_power(unit: Unit) -> float:
    """Watts at 1000 W/m² and 25 °C, without a reflector."""
    return float(cell_power(unit.cells, 1000)) * unit.elements.count * unit.cells.count


def _even_power(unit: Unit, mean: Array, celsius: Array, hanging: Array) -> Array:
    """Watts with the `mean` irradiance spread evenly. `hanging` is the share of the rows not lifted."""
    share = hanging * unit.reflector_gain
    one_cell = cell_power(unit.cells, mean / np.maximum(share, 1e-9), celsius)
    return floats(one_cell * share * unit.elements.count * unit.cells.count)
