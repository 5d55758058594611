"""A unit through a whole climate, at its strategy's exact pose in every row."""

from dataclasses import dataclass, replace

import numpy as np

from sunslat.physics.model import predict
from sunslat.physics.shading import hanging_rows
from sunslat.physics.strings import max_power
from sunslat.physics.unit import Array, Cells, Unit, floats
from sunslat.study.climate import Climate
from sunslat.study.cores import Progress, unwatched
from sunslat.tracking.policy import Policy
from sunslat.tracking.strategies.aiming import aim

# An hour's mean holds some daylight with the sun this far down at its middle. Below it is sensor noise.
_DUSK_DEGREES = -10.0
_CELLS_AT_ONCE = 200_000


@dataclass(frozen=True, eq=False)
class Year:
    """One value for each row of the climate. `leaked_beam` and `openness` are 0 without a wall."""

    unit: Unit
    policy: Policy
    pose: dict[str, Array]
    power_w: Array
    even_power_w: Array
    """If the same light were spread evenly over the cells."""
    irradiance: Array
    """The mean over all cells, in W/m²."""
    leaked_beam: Array
    openness: Array


def run_year(unit: Unit, policy: Policy, climate: Climate, progress: Progress = unwatched) -> Year:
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
    return Year(unit, policy, pose, power, even, irradiance, leaked, openness)


def rated_power(unit: Unit) -> float:
    """Watts at 1000 W/m² and 25 °C, without a reflector."""
    return float(max_power(_one_cell(unit), [[1000.0]]).power_w) * unit.elements.count * unit.cells.count


def _one_cell(unit: Unit) -> Cells:
    """In even light all cells work alike, and no bypass diode conducts."""
    return replace(unit.cells, count=1, bypass_volts=None, bypass_diodes=1)


def _even_power(unit: Unit, mean: Array, celsius: Array, hanging: Array) -> Array:
    share = hanging * unit.reflector_gain
    one_cell = max_power(_one_cell(unit), (mean / np.maximum(share, 1e-9))[:, None, None], celsius).power_w
    return floats(one_cell * share * unit.elements.count * unit.cells.count)
