"""`whole-room` for instants that have no past: by the schedule, and by the season's need of heat."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from sunslat.physics.room.model import RoomModel
from sunslat.physics.room.thermal import usual_outdoors
from sunslat.physics.sun import Site
from sunslat.physics.unit import Array, Mask, Unit, floats
from sunslat.tracking.policy import Policy
from sunslat.tracking.strategies import strategy_of, usual_policy
from sunslat.tracking.strategies.aiming import Scene, aim
from sunslat.tracking.strategies.batch import AimTask, Reasons
from sunslat.tracking.strategies.whole_room.needs import Conditions, Needs, RoomState
from sunslat.tracking.strategies.whole_room.options import USUAL, as_columns, evaluate, poses_to_try
from sunslat.tracking.strategies.whole_room.reasons import explain
from sunslat.tracking.strategies.whole_room.steering import best_option


def usual_needs(unit: Unit, room: RoomModel, site: Site, time: float) -> Needs:
    """Without the time, the room counts as occupied, and heat as worth nothing."""
    if math.isnan(time):
        return Needs(occupied=True, heat_price=0.0, warmer_by=0.0)
    now = Conditions(room.occupied.covers(time, site.timezone), usual_outdoors(room, site, time))
    return RoomState(room, unit.frame.width * unit.frame.height, now).needs(now)


def improve(task: AimTask, pose: dict[str, Array], reason: Reasons) -> Mask:
    """Overwrite the usual strategy's `pose` and `reason`, except at night in an empty room.

    Returns where it has chosen another pose.
    """
    unit, policy, room = task.unit, task.policy, task.policy.room or RoomModel()
    needs = [usual_needs(unit, room, task.site, time) for time in task.time.tolist()]
    which = np.flatnonzero((floats(task.sun.elevation) > 0) | [each.occupied for each in needs])
    changed = np.zeros(len(task), bool)
    if not len(which):
        return changed
    some = task.take(which)
    sun, light = as_columns(some.sun, some.light)
    poses = poses_to_try(unit, policy, sun, light, {name: at[which, None] for name, at in pose.items()})
    found = evaluate(unit, policy, room, sun, light, poses)
    for row, sample in enumerate(which.tolist()):
        options = found.at(row)
        scores = options.scores(room, needs[sample], 0.0)
        chosen = best_option(scores)
        reason[sample] = explain(options, scores, chosen, room, needs[sample], 0.0, reason[sample])
        for name, angles in pose.items():
            angles[sample] = options.pose[name][chosen]
        changed[sample] = chosen != USUAL
    return changed


def estimate(unit: Unit, policy: Policy, scene: Scene, pose: Mapping[str, float]) -> dict[str, Any]:
    """For one instant: the room at this pose, and the watts that this saves over the usual strategy's."""
    room, usual = policy.room or RoomModel(), aim(unit, usual_policy(policy), scene).pose
    needs = usual_needs(unit, room, scene.site, float(floats(scene.time)))
    both = {name: floats([[float(usual[name]), pose[name]]]) for name in unit.axes}
    options = evaluate(
        unit, policy, room, *as_columns(scene.sun, scene.light), both or {"tilt": np.zeros((1, 2))}
    ).at(0)
    return {
        "occupied": needs.occupied,
        "desk_lux": options.desk_lux[1],
        "solar_heat_w": options.radiant_w[1] + options.convected_w[1],
        "lighting_w": options.costs(room, needs, 0.0)[0][1],
        "saving_w": options.saving(1, room, needs) if strategy_of(policy).improves_on else None,
    }
