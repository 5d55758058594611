"""Run a unit through a whole climate, at its strategy's exact pose in every row."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from sunslat.physics.datasheet import cell_power
from sunslat.physics.model import openness, predict
from sunslat.physics.room.model import RoomModel
from sunslat.physics.shading import hanging_rows
from sunslat.physics.unit import Array, Unit, floats
from sunslat.study.climate import JOULES_PER_KWH, Climate
from sunslat.study.cores import Progress, no_progress, part_of
from sunslat.study.room_year import RoomYear, Window, run_windows
from sunslat.tracking.policy import Policy
from sunslat.tracking.strategies import strategy_of, usual_policy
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
    room: RoomYear | None = None
    """What the room behind it uses, if its policy describes one. Windows of one room share this."""
    saving_kwh: float | None = None
    """The room's net electricity that `whole-room` saves over the strategy it improves on, by the model."""


def is_slow(unit: Unit, policy: Policy) -> bool:
    """Whether each row is a search over several axes among shadows, which takes up to a second."""
    searches = strategy_of(policy).maximises_power and unit.has_cells
    return searches and unit.casts_shade and len(unit.axes.keys() - {"lift"}) > 1


def run_year(unit: Unit, policy: Policy, climate: Climate, progress: Progress = no_progress) -> Year:
    """Aim the unit and predict its output for each row of daylight. In the others it is at its rest pose."""
    if unit.has_wall and (policy.room or strategy_of(policy).improves_on):
        return run_room({"": (unit, policy)}, climate, progress)[""]
    return _run_unit(unit, policy, climate, progress)


def run_room(
    units: Mapping[str, tuple[Unit, Policy]], climate: Climate, progress: Progress = no_progress
) -> dict[str, Year]:
    """`run_year` for the windows of one room. The first one's policy describes that room."""
    room = next(iter(units.values()))[1].room or RoomModel()
    steered = any(strategy_of(policy).improves_on for _, policy in units.values())
    first = 0.2 if steered else 0.8
    usual: dict[str, Year] = {}
    for name, (unit, policy) in units.items():
        usual[name] = _run_unit(
            unit,
            usual_policy(policy),
            climate,
            lambda done: progress(first * (len(usual) + done) / len(units)),
        )

    def run(*, steered: bool, progress: Progress) -> dict[str, Year]:
        windows = {name: Window(*units[name], usual[name].pose, steered=steered) for name in units}
        ends = np.linspace(0.9 if steered else 1, 1, len(units) + 1).tolist()
        found, years = run_windows(room, list(windows.values()), climate, part_of(progress, 0, ends[0])), {}
        for index, (name, (unit, policy)) in enumerate(units.items()):
            pose, part = windows[name].pose, part_of(progress, ends[index], ends[index + 1])
            year = _run_unit(unit, policy, climate, part, pose) if steered else usual[name]
            # People also look out after dark.
            view = np.zeros(len(climate.seconds)) + np.asarray(openness(unit, pose))
            years[name] = replace(year, policy=policy, openness=view, room=found)
        return years

    years = run(steered=steered, progress=part_of(progress, first, 0.9 if steered else 1))
    if not steered:
        return years
    unsteered = run(steered=False, progress=part_of(progress, 0.9, 1))
    saving = _net_kwh(unsteered, climate) - _net_kwh(years, climate)
    return {name: replace(year, saving_kwh=saving) for name, year in years.items()}


def _net_kwh(years: Mapping[str, Year], climate: Climate) -> float:
    room = next(iter(years.values())).room
    assert room
    watts = room.lighting_w + room.heating_w + room.cooling_w - sum(year.power_w for year in years.values())
    return float(watts @ climate.seconds / JOULES_PER_KWH)


def _run_unit(
    unit: Unit, policy: Policy, climate: Climate, progress: Progress, given: dict[str, Array] | None = None
) -> Year:
    """At the strategy's poses, unless they are `given` for every row."""
    count, elevation = len(climate.seconds), floats(climate.scene.sun.elevation)
    pose = given or {name: np.full(count, policy.rest.get(name, 0.0)) for name in unit.axes}
    power, even, irradiance, leaked, view = np.zeros((5, count))
    day = np.flatnonzero(
        (elevation > 0) | ((elevation > _DUSK_DEGREES) & (floats(climate.scene.light.dhi) > 0))
    )
    # A few hundred rows at a time keep memory flat, however long the file and however many the cells.
    size = int(np.clip(_CELLS_AT_ONCE // (unit.elements.count * max(unit.cells.count, 1)), 16, 4096))
    if is_slow(unit, policy) and not given:
        size = 4 if "roll" in unit.axes else 16  # A few seconds' work, so that progress shows.
    for start in range(0, len(day), size):
        rows = day[start : start + size]
        scene = climate.at(rows)
        aimed = {name: at[rows] for name, at in given.items()} if given else aim(unit, policy, scene).pose
        found = predict(unit, scene.sun, scene.light, aimed)
        for name, angles in aimed.items():
            pose[name][rows] = angles
        if unit.has_cells:
            power[rows], irradiance[rows] = found.power_w, found.irradiance.mean(axis=(1, 2))
            hanging = hanging_rows(unit, aimed.get("lift", np.zeros(len(rows)))) / unit.elements.rows
            even[rows] = _even_power(unit, irradiance[rows], found.cell_temp, hanging)
        if found.leaked_beam is not None and found.openness is not None:
            leaked[rows], view[rows] = found.leaked_beam, found.openness
        progress((start + len(rows)) / len(day))
    return Year(
        unit,
        policy,
        pose,
        power_w=power,
        even_power_w=even,
        irradiance=irradiance,
        leaked_beam=leaked,
        openness=view,
    )


def rated_power(unit: Unit) -> float:
    """Watts at 1000 W/m² and 25 °C, without a reflector."""
    if not unit.has_cells:
        return 0.0
    return float(cell_power(unit.cells, 1000)) * unit.elements.count * unit.cells.count


def _even_power(unit: Unit, mean: Array, celsius: Array, hanging: Array) -> Array:
    """Watts with the `mean` irradiance spread evenly. `hanging` is the share of the rows not lifted."""
    share = hanging * unit.reflector_gain
    one_cell = cell_power(unit.cells, mean / np.maximum(share, 1e-9), celsius)
    return floats(one_cell * share * unit.elements.count * unit.cells.count)
