"""Wind, frost and rain: each trips at once, and releases only after a calm spell."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from sunslat.control.decide import Target, Wish

Hazard = Literal["wind", "frost", "rain"]


@dataclass(frozen=True)
class Signal:
    """The present `value` of an input, such as the wind's speed; None once its sensor has fallen silent."""

    value: float | None
    """None once the latest reading is older than the input's `max_age`."""
    awaited: bool = False
    """The daemon has just started, and the first value is not overdue yet."""
    old: float | None = None
    """While it is awaited, a wind reading of unknown age. It can trip a guard, but never release one."""
    problem: str | None = field(default=None, compare=False)
    """Why there is no value, naming the topic or entity, once that is worth an alert."""


Signals = Mapping[str, Signal]


def input_alerts(inputs: Mapping[str, str], signals: Signals) -> dict[str, str]:
    """An alert for each silent one of a unit's inputs, whose names `inputs` gives by kind."""
    return {
        f"{kind}_input": f"the input {name} is silent" + (f": {signal.problem}" if signal.problem else "")
        for kind, name in inputs.items()
        if (signal := signals.get(name)) and (signal.problem or signal == Signal(None))
    }


@dataclass(frozen=True)
class HazardGuard:
    """Trips when its input reaches `limit`, and releases after `dwell` seconds back at `release`."""

    hazard: Hazard
    input: str
    limit: float
    release: float
    dwell: float
    pose: Target | None
    """None holds the unit still."""


@dataclass(frozen=True)
class Trip:
    """A guard that has tripped."""

    calm_since: float | None = None


def watch(guard: HazardGuard, trip: Trip | None, signal: Signal, elapsed: float) -> Trip | None:
    """The guard's trip after this reading; None if it is released."""
    if signal.value is None:
        if signal.awaited:
            return Trip() if signal.old is not None and signal.old >= guard.limit else trip
        # Wind breaks things, so silence counts as a storm. A dead rain or frost sensor must not idle a unit
        # for good.
        if guard.hazard == "wind":
            return Trip()
    else:
        sign = -1 if guard.hazard == "frost" else 1
        if sign * signal.value >= sign * guard.limit:
            return Trip()
        if trip and sign * signal.value > sign * guard.release:
            return Trip()
    if trip is None:
        return None
    if trip.calm_since is None:
        trip = Trip(elapsed)
    assert trip.calm_since is not None
    return None if elapsed - trip.calm_since >= guard.dwell else trip


def deciding(
    guards: Sequence[HazardGuard], trips: Mapping[str, Trip], signals: Signals
) -> HazardGuard | None:
    """The first guard that has tripped. Until frost is known, nothing that it outranks may move the unit."""
    wind = next((guard for guard in guards if guard.hazard == "wind" and signals[guard.input].awaited), None)
    for guard in guards:
        if guard.hazard in trips or (guard.hazard == "frost" and signals[guard.input].awaited):
            # A frost pose is not urgent, and may be one that a storm would harm.
            return wind if wind and guard.hazard == "frost" and guard.pose is not None else guard
    return wind


def demand(
    guards: Sequence[HazardGuard], trips: Mapping[str, Trip], signals: Signals, *, stowed: bool = False
) -> Wish | None:
    """What the deciding guard asks for. `stowed` says whether the unit is known to be at its pose."""
    if (guard := deciding(guards, trips, signals)) is None:
        return None
    if (trip := trips.get(guard.hazard)) is None:
        return Wish(None, f"Holding still until the first {guard.hazard} reading")
    act = "Held still" if guard.pose is None else "Stowed" if stowed else "Stowing"
    return Wish(guard.pose, _reason(act, guard, trip, signals[guard.input]))


def _reason(act: str, guard: HazardGuard, trip: Trip, signal: Signal) -> str:
    if trip.calm_since is not None:
        return f"{act} for {guard.hazard}, which has passed; released after {guard.dwell:g} s without it"
    if signal.value is None and signal.old is None:
        return f"{act}, because the {guard.hazard} input is silent"
    return f"{act} for {guard.hazard}: its input reached the limit of {guard.limit:g}"
