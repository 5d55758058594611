"""Sum a year's results: whole, by month, or by any grouping of its rows."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from sunslat.physics.unit import Array, Index, Unit, floats
from sunslat.study.climate import Climate
from sunslat.study.year import Year, run_year
from sunslat.tracking.policy import Policy

_JOULES_PER_KWH = 3.6e6
# `optimal` stops at the limit itself, and rounding must not make glare of that.
_ROUNDING_W_M2 = 1e-6


@dataclass(frozen=True)
class YearTotals:
    """The sums over a year, or over part of one.

    A share is None where it would be 0 / 0. Glare and openness are None without a wall.
    """

    energy_kwh: float
    irradiation_kwh_m2: float
    """The mean over the cells."""
    efficiency: float | None
    """The energy as a share of the light on the cells."""
    mismatch_loss: float | None
    """The share of the energy that is lost against the same light spread evenly over the cells."""
    glare_hours: float | None
    """The time with more leaked beam than the policy's `glare_limit`."""
    openness: float | None
    """The mean while the sun is up."""
    travel_deg: float
    hours: float
    """The time that the rows stand for."""


def totals_of(unit: Unit, policy: Policy, climate: Climate) -> YearTotals:
    """Run the unit through the climate, and return only the totals."""
    return totals(run_year(unit, policy, climate), climate)


def totals(year: Year, climate: Climate) -> YearTotals:
    return totals_by(year, climate, np.zeros(len(climate.seconds), dtype=np.intp))[0]


def totals_by(year: Year, climate: Climate, group: Index) -> list[YearTotals]:
    """The totals of each group of rows. `group` holds each row's group, numbered from 0."""
    seconds, limit, wall = climate.seconds, year.policy.glare_limit, year.unit.has_wall
    up = floats(climate.scene.sun.elevation) > 0
    glaring = year.leaked_beam > (np.inf if limit is None else limit + _ROUNDING_W_M2)
    by_row = (year.power_w, year.even_power_w, year.irradiance, glaring, year.openness * up, up, 1)
    sums = [np.bincount(group, seconds * values).tolist() for values in by_row]
    sums.append(np.bincount(group, _travel(year)).tolist())
    return [
        YearTotals(
            energy_kwh=energy / _JOULES_PER_KWH,
            irradiation_kwh_m2=light / _JOULES_PER_KWH,
            efficiency=energy / (light * year.unit.pv_area) if light else None,
            mismatch_loss=max(1 - energy / even, 0.0) if even else None,
            glare_hours=glare / 3600 if wall else None,
            openness=view / daytime if wall and daytime else None,
            travel_deg=travel,
            hours=span / 3600,
        )
        for energy, even, light, glare, view, daytime, span, travel in zip(*sums, strict=True)
    ]


def summary(year: Year, climate: Climate) -> dict[str, Any]:
    """The totals as plain data, with `months`; weather that is longer than a year also has `years`."""
    report: dict[str, Any] = {"strategy": year.policy.strategy, **asdict(totals(year, climate))}
    months = climate.local.astype("datetime64[M]").astype(np.intp)

    def by(keys: Index) -> list[tuple[int, dict[str, Any]]]:
        found, group = np.unique(keys, return_inverse=True)
        return list(zip(found.tolist(), map(asdict, totals_by(year, climate, group)), strict=True))

    # A year in another time zone than the site's spills a few hours into a thirteenth month.
    if np.ptp(climate.time) < 367 * 86400:
        return report | {"months": [{"month": key + 1, **sums} for key, sums in by(months % 12)]}
    return report | {
        "months": [{"year": 1970 + key // 12, "month": key % 12 + 1, **sums} for key, sums in by(months)],
        "years": [{"year": 1970 + key, **sums} for key, sums in by(months // 12)],
    }


def _travel(year: Year) -> Array:
    """Degrees turned to reach each row's pose, on all axes."""
    turned = [
        np.abs(np.diff(angles, prepend=angles[0])) for name, angles in year.pose.items() if name != "lift"
    ]
    return floats(sum(turned, np.zeros(len(year.power_w))))


HEADINGS = {
    "energy_kwh": ("energy\nkWh", ",.3f"),
    "irradiation_kwh_m2": ("on cells\nkWh/m²", ",.1f"),
    "efficiency": ("efficiency", ".2%"),
    "mismatch_loss": ("mismatch\nloss", ".1%"),
    "glare_hours": ("glare\nhours", ",.0f"),
    "openness": ("openness", ".0%"),
    "travel_deg": ("travel\ndegrees", ",.0f"),
}
"""The column heading and the number format of each total that a table shows."""


def as_text(sums: dict[str, Any]) -> list[str]:
    """The totals as the cells of a table row, in the order of HEADINGS."""
    return ["-" if sums[key] is None else format(sums[key], spec) for key, (_, spec) in HEADINGS.items()]
