"""The strategies, one file each, and the registry that holds their traits.

A strategy is a function from an `AimTask` to a `Choice`, both in `batch`. `aiming.aim` calls it for the
samples that have a sun to track. Other code asks a strategy for its traits, and never tests its name.

The files that are no strategy: `aiming` and `batch`; `daylight`, the pose without sun; `roots`,
`axis_plan` and `variable_pivot`, for the shade-free poses; `merit`, which scores a pose; `reach`, for coarse
motors; and `view`, for a blind without cells.
"""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, replace
from typing import TYPE_CHECKING, Literal

from sunslat.errors import InputError
from sunslat.physics.unit import Unit
from sunslat.tracking.policy import Policy
from sunslat.tracking.strategies.backtrack import backtrack
from sunslat.tracking.strategies.batch import AimTask, Choice
from sunslat.tracking.strategies.clamped import clamped
from sunslat.tracking.strategies.optimal import optimal
from sunslat.tracking.strategies.perpendicular import perpendicular
from sunslat.tracking.strategies.shade_free import has_three_axes, pivot_warnings, shade_free
from sunslat.tracking.strategies.stepped import program_warnings, stepped
from sunslat.tracking.strategies.three_position import (
    next_stop,
    steps_by_plate,
    stop_warnings,
    three_position,
)


@dataclass(frozen=True)
class Strategy:
    choose: Callable[[AimTask], Choice] | None
    """None never leaves the rest pose."""
    summary: str
    """One sentence, for the comparison report."""
    _: KW_ONLY
    suits: Callable[[Unit], bool] = lambda unit: True
    """Whether `sunslat compare` tries it on this unit without being asked."""
    warnings: Callable[[Unit, Policy], list[str]] = lambda unit, policy: []
    """What `sunslat check` should say about using it on this unit."""
    site_warnings: Callable[[Unit, Policy, float], list[str]] = lambda unit, policy, latitude: []
    """Those warnings that depend on the latitude."""
    needs_cells: bool = False
    """It only turns cells to the sun and heeds no glare, so it is of no use to a blind without cells."""
    ignores_cloud: bool = False
    """When tracking by the ephemeris, it neither waits out a passing cloud, nor opens under a lasting one."""
    follows_hidden_sun: bool = False
    """It tracks a sun that the wall, the horizon or an overhang hides, where others open for daylight."""
    avoids_shade: bool = False
    """It keeps the elements from shading each other."""
    maximises_power: bool = False
    """It seeks the most power in the measured light, within `min_openness` as well as the glare limit."""
    searches_for_hold: Callable[[Unit], bool] = lambda unit: False
    """Whether no formula gives its deadband on this unit, so that nearby poses are tried."""
    narrows_deadband: bool = False
    """On one axis, its deadband narrows under a steep sun, where each degree costs more power."""
    probed_as: str | None = None
    """The strategy beside whose pose hybrid tracking probes to learn the true angles. None: no probes."""
    without_clock: str | None = None
    """The strategy that takes its place when only the photodiodes give the sun."""
    next_stop: Callable[[Unit, Policy, float, int], float] | None = None
    """Where a shading plate sends it from an angle. None: one step of the plate's angle."""
    steps_by_plate: Callable[[Policy], bool] = lambda policy: False
    """Whether a shading plate steers it even while the clock is trusted."""
    improves_on: str | None = None
    """The strategy whose pose it keeps, unless `whole_room` finds one that is better for the room."""


REGISTRY = {
    "fixed": Strategy(None, "Never moves from its rest pose.", ignores_cloud=True),
    "perpendicular": Strategy(
        perpendicular,
        "Faces the sun as squarely as it can, even where elements then shade each other.",
        needs_cells=True,
        probed_as="perpendicular",
    ),
    "clamped": Strategy(
        clamped,
        "Follows the sun's height and bearing, each as far as its axis goes.",
        needs_cells=True,
        suits=lambda unit: False,
        follows_hidden_sun=True,
    ),
    "shade-free": Strategy(
        shade_free,
        "Opens until no element shades the next, and just keeps the sun out.",
        suits=lambda unit: unit.has_wall,
        warnings=pivot_warnings,
        avoids_shade=True,
        searches_for_hold=has_three_axes,
        narrows_deadband=True,
        probed_as="shade-free",
    ),
    "backtrack": Strategy(
        backtrack,
        "Faces the sun, but turns back toward flat where elements would shade each other.",
        needs_cells=True,
        suits=lambda unit: not unit.has_wall and unit.elements.count > 1,
        avoids_shade=True,
        probed_as="backtrack",
    ),
    "three-position": Strategy(
        three_position,
        "Stops in a morning, a noon and an afternoon position.",
        needs_cells=True,
        suits=lambda unit: not unit.has_wall and set(unit.axes) == {"yaw"},
        warnings=stop_warnings,
        ignores_cloud=True,
        next_stop=next_stop,
        steps_by_plate=steps_by_plate,
    ),
    "stepped": Strategy(
        stepped,
        "Moves once an hour, by a program for the season.",
        needs_cells=True,
        suits=lambda unit: not unit.has_wall and "yaw" in unit.axes,
        site_warnings=program_warnings,
        ignores_cloud=True,
        without_clock="perpendicular",
    ),
    "optimal": Strategy(
        optimal,
        "Takes the pose of most power that keeps to the limits on glare and view.",
        maximises_power=True,
        searches_for_hold=lambda unit: True,
        # Its search ends on a grid, so its own pose does not vary smoothly with the sun, as a probe needs.
        probed_as="shade-free",
    ),
    "whole-room": Strategy(
        shade_free,
        "Takes the tilt and lift at which the room needs least electricity, within its limits while in use.",
        suits=lambda unit: False,
        warnings=lambda unit, policy: (
            [] if unit.has_wall else ["without a wall there is no room to steer for"]
        ),
        avoids_shade=True,
        improves_on="shade-free",
    ),
}
STRATEGY_NAMES = tuple(REGISTRY)

if TYPE_CHECKING:
    StrategyName = str
else:
    StrategyName = Literal[STRATEGY_NAMES]


def strategy_of(policy: Policy) -> Strategy:
    if policy.strategy not in REGISTRY:
        raise InputError(f"{policy.strategy!r} is not a strategy; use one of {', '.join(STRATEGY_NAMES)}")
    return REGISTRY[policy.strategy]


def why_unsuited(name: str, *, has_cells: bool) -> str | None:
    """Why a unit cannot take this strategy, if it cannot."""
    if has_cells or not REGISTRY[name].needs_cells:
        return None
    others = ", ".join(other for other, each in REGISTRY.items() if not each.needs_cells)
    return f'"{name}" turns cells to the sun, and the unit has none; use one of {others}'


def usual_policy(policy: Policy) -> Policy:
    """The policy with the strategy that its own improves on, if there is one."""
    usual = strategy_of(policy).improves_on
    return replace(policy, strategy=usual) if usual else policy
