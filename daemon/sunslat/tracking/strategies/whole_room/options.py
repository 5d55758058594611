"""The poses that are tried, what each would do, and its score."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sunslat.physics.light import Light
from sunslat.physics.model import leaked_beam, openness, power
from sunslat.physics.room.model import RoomModel
from sunslat.physics.room.thermal import HeatFlows
from sunslat.physics.room.window import WindowGains, window_gains
from sunslat.physics.shading import hanging_rows
from sunslat.physics.sun import Sun
from sunslat.physics.unit import Array, AxisRange, Pose, Unit, floats
from sunslat.tracking.policy import Policy
from sunslat.tracking.strategies.batch import TURNING, moving
from sunslat.tracking.strategies.reach import nearest, reachable
from sunslat.tracking.strategies.whole_room.needs import Needs

USUAL, RAISED = 0, 1
"""The first two options: the angles of the strategy that is improved on, lowered and raised."""
GRID = 25.0
"""The most degrees between the angles that are tried on each axis."""
ROLLER_STOPS = (0, 0.1, 0.25, 0.5, 1)
"""Shares of the lift's travel, for a blind that has no slats to turn."""
EDGE = 0.9
"""The share of the glare limit that the angles at its edge aim for, since they are only interpolated."""
LACKS_VIEW, GLARES = 1e7, 2e7
"""The scores of poses that break a limit begin here, far above any room's watts."""


@dataclass(frozen=True)
class Options:
    """Each array is [sample, option], or [option] for one sample."""

    pose: dict[str, Array]
    power_w: Array
    radiant_w: Array
    convected_w: Array
    desk_lux: Array
    conductance: Array
    breach: Array
    """0 for a pose that keeps the limits of an occupied room, and else its score there."""

    @property
    def lifts(self) -> Array:
        return self.pose.get("lift", 0 * self.power_w)

    def at(self, sample: int) -> "Options":
        pose = {name: angles[sample] for name, angles in self.pose.items()}
        return Options(pose, *(each[sample] for each in vars(self).values() if each is not self.pose))

    def costs(self, room: RoomModel, needs: Needs, other_lux: float) -> tuple[Array, Array]:
        """The watts of electricity for light, and for the heat that comes with the sun and the lights."""
        lighting = room.lighting(self.desk_lux + other_lux) if needs.occupied else 0 * self.desk_lux
        heat = self.radiant_w + self.convected_w + lighting - needs.warmer_by * self.conductance
        return lighting, needs.heat_price * heat

    def net(self, room: RoomModel, needs: Needs, other_lux: float) -> Array:
        """The room's net watts, but for a constant. `other_lux` comes from its other windows."""
        lighting, heat = self.costs(room, needs, other_lux)
        return lighting + heat - self.power_w

    def scores(self, room: RoomModel, needs: Needs, other_lux: float) -> Array:
        """Lower is better."""
        net = self.net(room, needs, other_lux)
        return floats(np.where(self.breach, self.breach, net)) if needs.occupied else net

    def saving(self, option: int, room: RoomModel, needs: Needs, others: Sequence["Share"] = ()) -> float:
        """Watts over `USUAL`. The room's windows split the saved lighting by the daylight that each adds."""
        needs = needs.billed(room)
        unlit = self.net(room, needs._replace(occupied=False), 0.0)
        shares = [self.share(option, 0.0), *others]
        usual, lux = floats([(each.usual_lux, each.desk_lux) for each in shares]).T
        added = np.abs(lux - usual)
        lighting = needs.occupied * (room.lighting(usual.sum()) - room.lighting(lux.sum()))
        part = added[0] / max(added.sum(), 1e-9)
        return float(unlit[USUAL] - unlit[option] + part * lighting * (1 + needs.heat_price))

    def share(self, option: int, area: float) -> "Share":
        fields = self.radiant_w, self.convected_w, self.conductance, self.desk_lux
        radiant, convected, conductance, lux = (each.item(option) for each in fields)
        return Share(area, radiant, convected, conductance, lux, self.desk_lux.item(USUAL))


class Share(NamedTuple):
    """What one window brings into its room, through its `area` in m²."""

    area: float
    radiant_w: float = 0.0
    convected_w: float = 0.0
    conductance: float = 0.0
    desk_lux: float = 0.0
    usual_lux: float = 0.0
    """What the desk would get at the usual strategy's pose."""


def useful_lux(gains: WindowGains) -> Array:
    """The desk's daylight that the lights are counted on to dim for.

    What comes straight through the slats' gaps is left out: it falls in stripes, and a step to the side or a
    tree outside takes it away. To overrate it costs far more in lighting than to underrate it costs in PV.
    """
    return gains.desk_lux - gains.gap_lux


def shares_of(unit: Unit, room: RoomModel, sun: Sun, light: Light, pose: Pose) -> list[Share]:
    """What comes in, for each sample."""
    gains = window_gains(unit, room, sun, light, pose)
    fields = np.broadcast_arrays(gains.radiant_w, gains.convected_w, gains.conductance, useful_lux(gains))
    area = unit.frame.width * unit.frame.height
    return [Share(area, *row) for row in zip(*(each.ravel().tolist() for each in fields), strict=True)]


def flows_of(room: RoomModel, shares: list[Share], occupied: bool) -> HeatFlows:
    """The sum over a room's windows, with the lighting that they leave to be done."""
    _, radiant, convected, conductance, lux, _ = map(sum, zip(*shares, strict=True))
    return HeatFlows(radiant, convected, conductance, float(room.lighting(lux)) if occupied else 0.0)


def lift_stops(unit: Unit) -> list[float]:
    """Where the lift may stand, from the bottom up."""
    lift = unit.axes.get("lift", AxisRange(0, 0))
    shares = (0, 1) if moving(unit) else ROLLER_STOPS
    return sorted({(1 - share) * lift.min + share * lift.max for share in shares})


def poses_to_try(
    unit: Unit,
    policy: Policy,
    sun: Sun,
    light: Light,
    usual: Pose,
    *,
    occupied: ArrayLike = True,
    motors: Mapping[str, float] | None = None,
    errors: Mapping[str, float] | None = None,
) -> dict[str, Array]:
    """[sample, option]: `USUAL`, `RAISED`, and each axis turned by itself, also to the edges of the limits.

    The arguments' arrays are [sample, 1]. A coarse motor's options are those that it can reach from where
    the `motors` are. `errors` are the true angles less theirs.
    """
    stops, given = lift_stops(unit), {name: floats(usual[name]) for name in unit.axes}
    down = given | {"lift": floats(stops[0])}
    tried = [down if moving(unit) else given, down | {"lift": floats(stops[-1])}]
    if not moving(unit):
        tried.append(down | {"lift": floats(stops[:-1])})
    for name in (TURNING[index] for index in moving(unit)):
        axis = unit.axes[name]
        grid = np.linspace(axis.min, axis.max, int(np.ceil((axis.max - axis.min) / GRID)) + 1)
        edges = [_view_edges(unit, name, policy.min_openness)]
        if policy.glare_limit is not None:
            edges.append(_glare_edges(unit, name, policy.glare_limit, sun, light, down))
        edges = [np.where(occupied, edge, down[name]) for edge in edges]
        if steps := policy.steps.get(name):
            at, error = (motors or {}).get(name), (errors or {}).get(name, 0.0)
            grid = nearest(steps, axis, grid - error, at) + error
            edges = [side + error for edge in edges for side in reachable(steps, axis, edge - error, at)]
        tried += [down | {name: line} for line in (grid, *edges)]
    shapes = [np.broadcast_shapes(np.shape(sun.elevation), *map(np.shape, pose.values())) for pose in tried]
    return {
        name: np.hstack(
            [np.broadcast_to(pose[name], shape) for pose, shape in zip(tried, shapes, strict=True)]
        )
        for name in unit.axes
    }


def _view_edges(unit: Unit, name: str, least: float | None) -> Array:
    """The angles that just keep the view."""
    angles = np.arange(unit.axes[name].min, unit.axes[name].max, 0.5)
    keeps = np.asarray(openness(unit, {name: angles})) >= (least or 0) + 0.005
    before = np.flatnonzero(np.diff(keeps))
    return floats(angles[before + keeps[before + 1]])


def _glare_edges(unit: Unit, name: str, limit: float, sun: Sun, light: Light, down: Pose) -> Array:
    """[sample, 2]: the angles below and above the one that lets in most sun, at which glare would begin.

    Where no angle glares, both are the usual one.
    """
    axis = unit.axes[name]
    angles = np.linspace(axis.min, axis.max, int(np.ceil((axis.max - axis.min) / GRID * 2)) + 1)
    excess = np.asarray(leaked_beam(unit, sun, light, {**down, name: angles})) - EDGE * limit
    rows, peak, index = np.arange(len(excess)), excess.argmax(axis=1)[:, None], np.arange(len(angles))
    edges = []
    for side in (-1, 1):
        clear = (excess <= 0) & (side * (index - peak) > 0)
        outer = np.where(clear, abs(index - peak), len(angles)).argmin(axis=1)
        inner, further = (np.clip(outer - side * n, 0, len(angles) - 1) for n in (1, 2))
        # The leak is 0 up to a kink, so its slope is taken from the glaring side, where that is steeper.
        glaring = excess[rows, inner]
        slope = np.maximum(glaring - excess[rows, outer], excess[rows, further] - glaring)
        share = np.clip(glaring / np.maximum(slope, 1e-9), 0, 1)
        edges.append(angles[inner] + share * (angles[outer] - angles[inner]))
    return np.where(excess.max(axis=1, keepdims=True) > 0, np.stack(edges, axis=1), down[name])


def evaluate(
    unit: Unit,
    policy: Policy,
    room: RoomModel,
    sun: Sun,
    light: Light,
    pose: dict[str, Array],
    *,
    glaring: Light | None = None,
    occupied: ArrayLike = False,
) -> Options:
    """What these poses [sample, option] would do.

    Glare is judged in the light `glaring`, if that is given. Power is not worked out for poses that are
    ruled out in the samples that are `occupied`.
    """
    gains, shape = window_gains(unit, room, sun, light, pose), next(iter(pose.values())).shape
    breach = np.zeros(shape)
    if policy.min_openness:
        lack = policy.min_openness - np.asarray(openness(unit, pose))
        breach = np.where(lack > 0, LACKS_VIEW + 100 * lack, 0)
    if policy.glare_limit is not None:
        leaked = np.asarray(leaked_beam(unit, sun, glaring or light, pose))
        breach = np.where(leaked > policy.glare_limit, GLARES + leaked, breach)
    watts, wanted = np.zeros(shape), (breach == 0) | ~np.asarray(occupied, bool)
    is_usual = np.all([angles == angles[:, USUAL, None] for angles in pose.values()], axis=0)
    wanted &= ~is_usual
    wanted[:, USUAL] = True
    wanted &= (floats(light.dni) + floats(light.dhi) > 0) & (
        hanging_rows(unit, pose.get("lift", np.zeros(1))) > 0
    )
    if unit.has_cells and wanted.any():
        weather = {name: value for name, value in vars(light).items() if value is not None}
        watts[wanted] = power(
            unit,
            Sun(**_picked({"elevation": sun.elevation, "azimuth": sun.azimuth}, wanted)),
            Light(**_picked(weather, wanted)),
            _picked(pose, wanted),
        )
    watts = np.where(is_usual, watts[:, USUAL, None], watts)
    fields = gains.radiant_w, gains.convected_w, useful_lux(gains), gains.conductance, breach
    radiant, convected, lux, conductance, breach = (np.broadcast_to(each, shape) for each in fields)
    return Options(pose, watts, radiant, convected, lux, conductance, breach)


def _picked(values: Mapping[str, ArrayLike], which: np.ndarray) -> dict[str, Array]:
    return {name: np.broadcast_to(floats(value), which.shape)[which] for name, value in values.items()}


def as_columns(sun: Sun, light: Light) -> tuple[Sun, Light]:
    """The sun and the light, with each value as [sample, 1]."""
    weather = {name: floats(value).reshape(-1, 1) for name, value in vars(light).items() if value is not None}
    return Sun(floats(sun.elevation).reshape(-1, 1), floats(sun.azimuth).reshape(-1, 1)), Light(**weather)
