"""Run a room through a climate, row by row, and steer those of its windows whose strategy is `whole-room`."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sunslat.physics.room.model import RoomModel
from sunslat.physics.room.thermal import usual_outdoors
from sunslat.physics.unit import Array, Index, Mask, Unit, floats
from sunslat.study.climate import Climate
from sunslat.study.cores import Progress
from sunslat.tracking.policy import Policy
from sunslat.tracking.strategies import strategy_of
from sunslat.tracking.strategies.whole_room.needs import Conditions, RoomState
from sunslat.tracking.strategies.whole_room.options import (
    Options,
    Share,
    as_columns,
    evaluate,
    flows_of,
    poses_to_try,
    shares_of,
)
from sunslat.tracking.strategies.whole_room.steering import Steering

_ROWS_AT_ONCE = 2048


@dataclass(frozen=True, eq=False)
class RoomYear:
    """The model's estimates, with one value for each row of the climate. All watts are electric."""

    lighting_w: Array
    heating_w: Array
    cooling_w: Array
    temperature: Array
    occupied: Mask


class Window:
    """One unit of a room. `pose` begins as its usual strategy's, and ends as the one that was taken."""

    def __init__(self, unit: Unit, policy: Policy, pose: Mapping[str, Array], *, steered: bool) -> None:
        self.unit, self.pose = unit, {name: angles.copy() for name, angles in pose.items()}
        self.share = Share(area=unit.frame.width * unit.frame.height)
        self._policy, self._room = policy, policy.room or RoomModel()
        self._steering = Steering(unit) if steered and strategy_of(policy).improves_on and unit.axes else None

    def prepare(self, climate: Climate, rows: Index, occupied: Mask) -> Iterator[Share | Options]:
        """For each of these rows: the options to choose among, or else what the usual pose lets in."""
        unit, policy, room = self.unit, self._policy, self._room
        scene = climate.at(rows)
        usual = {name: angles[rows] for name, angles in self.pose.items()}
        shares = shares_of(unit, room, scene.sun, scene.light, usual)
        free = ((floats(scene.sun.elevation) > 0) | occupied) & bool(self._steering)
        if not free.any():
            return iter(shares)
        scene = climate.at(rows[free])
        sun, light = as_columns(scene.sun, scene.light)
        usual = {name: angles[free, None] for name, angles in usual.items()}
        poses = poses_to_try(unit, policy, sun, light, usual, occupied=occupied[free, None])
        options = evaluate(unit, policy, room, sun, light, poses, occupied=occupied[free, None])
        return (
            options.at(sample) if is_free else share
            for share, is_free, sample in zip(shares, free, np.cumsum(free) - 1, strict=True)
        )

    def take(self, row: int, options: Options, scores: Array, seconds: float, day: float) -> None:
        assert self._steering
        chosen = self._steering.choose(scores, options.lifts, seconds, day)
        self.share = options.share(chosen, self.share.area)
        for name, angles in self.pose.items():
            # Stacked slats do not turn.
            stacked = self._steering.raised and name != "lift" and row > 0
            angles[row] = angles[row - 1] if stacked else options.pose[name][chosen]

    def keep(self, row: int, share: Share) -> None:
        self.share = share
        if self._steering:
            self._steering.observe({name: angles[row] for name, angles in self.pose.items()})


def run_windows(room: RoomModel, windows: Sequence[Window], climate: Climate, progress: Progress) -> RoomYear:
    """Each row is decided from that row and the ones before it. Windows decide in turn."""
    site, times, seconds = climate.scene.site, climate.time.tolist(), climate.seconds.tolist()
    days = np.floor(climate.solar_days).tolist()
    occupied = np.array([room.occupied.covers(time, site.timezone) for time in times], dtype=bool)
    measured = floats(climate.scene.light.temp_air)
    outdoors = measured.tolist() if measured.ndim else [usual_outdoors(room, site, t) for t in times]
    area = sum(window.share.area for window in windows)
    state = RoomState(room, area, Conditions(False, outdoors[0]))
    found = np.zeros((len(times), 4))
    for start in range(0, len(times), _ROWS_AT_ONCE):
        rows = np.arange(start, min(start + _ROWS_AT_ONCE, len(times)))
        prepared = [window.prepare(climate, rows, occupied[rows]) for window in windows]
        for row, *offers in zip(rows.tolist(), *prepared, strict=True):
            now = Conditions(bool(occupied[row]), outdoors[row])
            for window, offer in zip(windows, offers, strict=True):
                if isinstance(offer, Share):
                    window.keep(row, offer)
                    continue
                others = sum(each.share.desk_lux for each in windows if each is not window)
                window.take(row, offer, offer.scores(room, state.needs(now), others), seconds[row], days[row])
            state.advance(seconds[row], now, flows_of(room, [each.share for each in windows], now.occupied))
            found[row] = *state.loads, state.heat.air
        progress((rows[-1] + 1) / len(times))
    lighting, heating, cooling, temperature = found.T
    return RoomYear(lighting, heating, cooling, temperature, occupied)
