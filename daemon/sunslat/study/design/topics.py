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

_ERRORS = (5, 15, 25, 35, 45)


@dataclass(frozen=True)
class Brief:
    unit: Unit
    policy: Policy
    climate: Climate
    prices: Prices
    reflector_gain: float
    watts_peak: float | None = None
    """None: the unit's own."""


@dataclass(frozen=True)
class Topic:
    answer: Callable[[Brief, Progress], dict[str, Any]]
    suits: Callable[[Unit], bool]
    needs: str


def _facade(brief: Brief, progress: Progress) -> dict[str, Any]:
    return {
        "horizontal_kwh_m2": facade.horizontal_kwh_m2(brief.climate),
        **asdict(facade.wall(brief.climate, brief.unit.azimuth)),
        "walls": [asdict(facade.wall(brief.climate, azimuth)) for azimuth in range(0, 360, 45)],
    }


def _three_position(brief: Brief, progress: Progress) -> dict[str, Any]:
    best = three_position.best_angles(brief.unit, brief.climate, progress=progress)
    losses = three_position.misalignment(
        brief.unit, (best.slope, best.stop, best.switch), brief.climate, _ERRORS
    )
    watts, ratio = brief.watts_peak or rated_power(brief.unit), best.tracking / best.best_fixed
    return {
        "slope": best.slope,
        "stop": best.stop,
        "switch": best.switch,
        "energy_kwh": best.tracking,
        "gain_at_same_slope": best.tracking / best.fixed_at_same_slope - 1,
        "best_fixed": {"slope": best.best_fixed_slope, "energy_kwh": best.best_fixed},
        "misalignment": [{"error": error, "loss": loss} for error, loss in zip(_ERRORS, losses, strict=True)],
        "watts_peak": watts,
        "price": {
            "tracker": asdict(price(watts, ratio - 1, brief.prices)),
            "tracker_and_reflector": asdict(price(watts, ratio * brief.reflector_gain - 1, brief.prices)),
        },
    }


def _stepped(brief: Brief, progress: Progress) -> dict[str, Any]:
    program = steps.best_program(brief.unit, brief.policy, brief.climate, progress)
    found = steps.outcome(brief.unit, brief.policy, program, brief.climate)
    limits = steps.by_limit(brief.unit, brief.policy, program, brief.climate)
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


def _slats(brief: Brief, progress: Progress) -> dict[str, Any]:
    answer: dict[str, Any] = {"shadow_m": slats.shadow_lengths(brief.unit, brief.climate)}
    for kind, trials in slats.sweeps(brief.unit, brief.policy, brief.climate, progress).items():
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
    "slats": Topic(_slats, slats.suits, "a wall, one column of slats and a tilt axis"),
    "facade": Topic(_facade, lambda unit: True, "nothing"),
}
