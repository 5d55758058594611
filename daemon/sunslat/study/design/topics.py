"""Each question that `sunslat design` answers: which units it suits, and the answer as plain data."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any

from sunslat.physics.unit import Unit
from sunslat.study.climate import Climate
from sunslat.study.cores import Progress
from sunslat.study.design import facade, slats, steps, three_position
from sunslat.study.design.price import Prices, price
from sunslat.study.year import rated_power
from sunslat.tracking.policy import Policy
from sunslat.tracking.strategies.stepped import SEASONS

_AZIMUTH_ERRORS = (5, 15, 25, 35, 45)
"""Degrees by which a three-position tracker's mount is turned, to show what that costs."""


@dataclass(frozen=True)
class DesignInputs:
    """All that a topic may need to answer for one unit."""

    unit: Unit
    policy: Policy
    climate: Climate
    prices: Prices
    reflector_gain: float
    watts_peak: float | None = None
    """The size to price; None for the unit's own."""


@dataclass(frozen=True)
class Topic:
    answer: Callable[[DesignInputs, Progress], dict[str, Any]]
    suits: Callable[[Unit], bool]
    needs: str
    """What `suits` asks of a unit, in words that follow "it needs"."""
    applies: Callable[[Unit], bool] = lambda unit: True
    """Whether a unit that it suits gets the answer when no topic is named."""


def _facade(inputs: DesignInputs, progress: Progress) -> dict[str, Any]:
    return {
        "horizontal_kwh_m2": facade.horizontal_kwh_m2(inputs.climate),
        **asdict(facade.wall(inputs.climate, inputs.unit.azimuth)),
        "walls": [asdict(facade.wall(inputs.climate, azimuth)) for azimuth in range(0, 360, 45)],
    }


def _three_position(inputs: DesignInputs, progress: Progress) -> dict[str, Any]:
    best = three_position.best_angles(inputs.unit, inputs.climate, progress=progress)
    losses = three_position.misalignment(
        inputs.unit, (best.slope, best.stop, best.switch), inputs.climate, _AZIMUTH_ERRORS
    )
    watts, ratio = inputs.watts_peak or rated_power(inputs.unit), best.tracking / best.best_fixed
    return {
        "slope": best.slope,
        "stop": best.stop,
        "switch": best.switch,
        "energy_kwh": best.tracking,
        "gain_at_same_slope": best.tracking / best.fixed_at_same_slope - 1,
        "best_fixed": {"slope": best.best_fixed_slope, "energy_kwh": best.best_fixed},
        "misalignment": [
            {"error": error, "loss": loss} for error, loss in zip(_AZIMUTH_ERRORS, losses, strict=True)
        ],
        "watts_peak": watts,
        "price": {
            "tracker": asdict(price(watts, ratio - 1, inputs.prices)),
            "tracker_and_reflector": asdict(price(watts, ratio * inputs.reflector_gain - 1, inputs.prices)),
        },
    }


def _stepped(inputs: DesignInputs, progress: Progress) -> dict[str, Any]:
    program = steps.best_program(inputs.unit, inputs.policy, inputs.climate, progress)
    found = steps.outcome(inputs.unit, inputs.policy, program, inputs.climate)
    limits = steps.by_limit(inputs.unit, inputs.policy, program, inputs.climate)
    return {
        "program": asdict(program),
        "energy_kwh": found.energy_kwh.sum(),
        "tracking_efficiency": found.efficiency,
        "seasons": [
            {"first_day": first, "last_day": last, "tracking_efficiency": caught / beam if beam else None}
            for (first, _, last), caught, beam in zip(SEASONS, found.caught, found.available, strict=True)
        ],
        "limits": [{"limit": limit, "tracking_efficiency": share} for limit, share in limits.items()],
    }


def _slats(inputs: DesignInputs, progress: Progress) -> dict[str, Any]:
    answer: dict[str, Any] = {"shadow_m": slats.shadow_lengths(inputs.unit, inputs.climate)}
    for kind, trials in slats.sweeps(inputs.unit, inputs.policy, inputs.climate, progress).items():
        answer[kind] = [
            {"value": t.value, "pv_area_m2": t.pv_area, "energy_kwh_m2": t.totals.energy_kwh / t.pv_area}
            | asdict(t.totals)
            for t in trials
        ]
    return answer


TOPICS = {
    "three-position": Topic(
        _three_position, three_position.suits, "no wall, and one axis: yaw, to both sides of 0"
    ),
    "stepped": Topic(_stepped, steps.suits, "no wall, and a yaw axis"),
    "slats": Topic(_slats, slats.suits, "a wall, cells, one column of slats and a tilt axis"),
    "facade": Topic(_facade, lambda unit: True, "nothing", applies=facade.is_in_a_wall),
}
