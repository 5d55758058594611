"""Sum a year's results: whole, by month, or by any grouping of its rows."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from sunslat.physics.unit import Array, Index, Unit, floats
from sunslat.study.climate import JOULES_PER_KWH, Climate
from sunslat.study.year import Year, run_year
from sunslat.tracking.policy import Policy

# `optimal` stops at the limit itself, and rounding must not make glare of that.
_ROUNDING_W_M2 = 1e-6
_OF_CELLS = ("energy_kwh", "irradiation_kwh_m2", "efficiency", "mismatch_loss")


@dataclass(frozen=True)
class RoomTotals:
    """A room's electricity, as its model estimates it. Heating and cooling are the heat over the COP."""

    lighting_kwh: float
    heating_kwh: float
    cooling_kwh: float
    pv_kwh: float
    """The yield of all its windows."""
    net_kwh: float
    """The three uses, less that yield."""
    occupied_hours: float


@dataclass(frozen=True)
class YearTotals:
    """The sums over a year, or over part of one.

    A share is None where it would be 0 / 0. Glare and openness are None without a wall. With a room,
    they count only the time in which it is occupied.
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
    lift_moves: int | None = None
    """None without a lift."""
    room: RoomTotals | None = None


def totals_of(unit: Unit, policy: Policy, climate: Climate) -> YearTotals:
    """Run the unit through the climate, and return only the totals."""
    return totals(run_year(unit, policy, climate), climate)


def totals(year: Year, climate: Climate, beside: Sequence[Year] = ()) -> YearTotals:
    return totals_by(year, climate, np.zeros(len(climate.seconds), dtype=np.intp), beside)[0]


def totals_by(year: Year, climate: Climate, group: Index, beside: Sequence[Year] = ()) -> list[YearTotals]:
    """The totals of each group of rows. `group` holds each row's group, numbered from 0.

    `beside` are the years of the room's other windows, whose yield counts toward the room's net.
    """
    seconds, limit, wall = climate.seconds, year.policy.glare_limit, year.unit.has_wall
    seen = year.room.occupied if year.room else True
    up = seen & (floats(climate.scene.sun.elevation) > 0)
    glaring = seen & (year.leaked_beam > (np.inf if limit is None else limit + _ROUNDING_W_M2))
    by_row = (year.power_w, year.even_power_w, year.irradiance, glaring, year.openness * up, up, 1)
    sums = [np.bincount(group, seconds * values).tolist() for values in by_row]
    sums.append(np.bincount(group, _travel(year)).tolist())
    lift = year.pose.get("lift", np.zeros(len(seconds)))
    sums.append(np.bincount(group, np.diff(lift, prepend=lift[0]) != 0).tolist())
    rooms = _rooms_by(year, climate, group, beside)
    return [
        YearTotals(
            energy_kwh=energy / JOULES_PER_KWH,
            irradiation_kwh_m2=light / JOULES_PER_KWH,
            efficiency=energy / (light * year.unit.pv_area) if light and year.unit.has_cells else None,
            mismatch_loss=max(1 - energy / even, 0.0) if even else None,
            glare_hours=glare / 3600 if wall else None,
            openness=view / daytime if wall and daytime else None,
            travel_deg=travel,
            hours=span / 3600,
            lift_moves=round(lifts) if "lift" in year.pose else None,
            room=room,
        )
        for energy, even, light, glare, view, daytime, span, travel, lifts, room in zip(
            *sums, rooms, strict=True
        )
    ]


def _rooms_by(year: Year, climate: Climate, group: Index, beside: Sequence[Year]) -> list[RoomTotals | None]:
    if not (room := year.room):
        return [None] * (int(group.max()) + 1)
    made = year.power_w + sum(each.power_w for each in beside)
    net = room.lighting_w + room.heating_w + room.cooling_w - made
    kwh = [
        (np.bincount(group, climate.seconds * watts) / JOULES_PER_KWH).tolist()
        for watts in (room.lighting_w, room.heating_w, room.cooling_w, made, net)
    ]
    hours = np.bincount(group, climate.seconds * room.occupied) / 3600
    return [RoomTotals(*each) for each in zip(*kwh, hours.tolist(), strict=True)]


def summary(year: Year, climate: Climate, beside: Sequence[Year] = ()) -> dict[str, Any]:
    """The totals as plain data, with `months`; weather that is longer than a year also has `years`."""

    def plain(sums: YearTotals) -> dict[str, Any]:
        return asdict(sums) | ({} if year.unit.has_cells else dict.fromkeys(_OF_CELLS))

    report = {"strategy": year.policy.strategy, **plain(totals(year, climate, beside))}
    if report["room"]:
        report["room"] |= {"saving_kwh": year.saving_kwh, "estimate": True}
    months = climate.local.astype("datetime64[M]").astype(np.intp)

    def by(keys: Index) -> list[tuple[int, dict[str, Any]]]:
        found, group = np.unique(keys, return_inverse=True)
        return list(zip(found.tolist(), map(plain, totals_by(year, climate, group, beside)), strict=True))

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
ROOM_HEADINGS = {
    "lighting_kwh": ("lighting", ",.1f"),
    "heating_kwh": ("heating", ",.1f"),
    "cooling_kwh": ("cooling", ",.1f"),
    "pv_kwh": ("less the\ncells' yield", ",.1f"),
    "net_kwh": ("net", "z,.1f"),
}

Headings = dict[str, tuple[str, str]]


def headings_for(reports: Sequence[dict[str, Any]]) -> Headings:
    """The columns for one unit's summaries: none about cells that it lacks, and a lift's if that moves."""
    cells, lifts = reports[0]["energy_kwh"] is not None, any(each["lift_moves"] for each in reports)
    shown = {key: column for key, column in HEADINGS.items() if cells or key not in _OF_CELLS}
    return shown | ({"lift_moves": ("lift\nmoves", ",d")} if lifts else {})


def as_text(sums: dict[str, Any], headings: Headings = HEADINGS) -> list[str]:
    """The totals as the cells of a table row, in the order of `headings`."""
    return ["-" if sums[key] is None else format(sums[key], spec) for key, (_, spec) in headings.items()]
