"""Find the units that are windows of one room, and run one of them beside the others."""

from collections.abc import Mapping, Sequence

from sunslat.physics.unit import Unit
from sunslat.study.climate import Climate
from sunslat.study.cores import Progress, no_progress
from sunslat.study.year import Year, run_room, run_year
from sunslat.tracking.policy import Policy

Windows = Sequence[tuple[Unit, Policy] | None]
"""A room's windows in the order in which they decide. None stands for the one that is being studied."""
ALONE: Windows = (None,)


def sharing_room(name: str, units: Mapping[str, tuple[Unit, Policy]]) -> list[str]:
    """The names of the windows of this unit's room, in order and with its own."""
    rooms = {key: policy.room.name for key, (unit, policy) in units.items() if policy.room and unit.has_wall}
    if rooms.get(name) is None:
        return [name]
    return [key for key, room in rooms.items() if room == rooms[name]]


def run_beside(
    unit: Unit, policy: Policy, others: Windows, climate: Climate, progress: Progress = no_progress
) -> list[Year]:
    """The unit's year, and then those of the `others`."""
    if len(others) == 1:
        return [run_year(unit, policy, climate, progress)]
    years = run_room(
        {str(number): each or (unit, policy) for number, each in enumerate(others)}, climate, progress
    )
    return [years.pop(str(others.index(None))), *years.values()]
