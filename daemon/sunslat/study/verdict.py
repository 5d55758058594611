"""Is a motor worth it? The best moving strategy, less what it takes to run, against the best fixed pose."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from sunslat.study.climate import JOULES_PER_KWH, Climate
from sunslat.study.compare import Variant, best_of
from sunslat.study.fixed import allowed_glare_hours


@dataclass(frozen=True)
class Overheads:
    """What a moving unit draws, besides its policy's `move_cost`. docs/study.md has the defaults' sources."""

    gateway_watts: float = 1.8
    """The whole gateway's, which its `units` share."""
    standby_watts: float = 0.5
    """Of one unit's motors and their electronics."""
    lift_joules: float = 2000.0
    """For the lift's whole travel, one way."""
    units: int = 1


@dataclass(frozen=True)
class Running:
    """The kWh that it takes to move one unit through the climate."""

    moves_kwh: float = 0.0
    standby_kwh: float = 0.0
    gateway_kwh: float = 0.0

    @property
    def kwh(self) -> float:
        return self.moves_kwh + self.standby_kwh + self.gateway_kwh


@dataclass(frozen=True)
class Entry:
    """A variant as the verdict weighs it."""

    variant: Variant
    running: Running
    keeps_limits: bool

    @property
    def net_kwh(self) -> float:
        """All the electricity that is used, less all that is made."""
        return self.variant.net_kwh + self.running.kwh

    def to_json(self) -> dict[str, Any]:
        variant = self.variant
        return {
            "layout": variant.layout if variant.year.unit.has_cells else None,
            **variant.sums,
            "pose": None if variant.moves else variant.year.policy.rest,
            "keeps_limits": self.keeps_limits,
            "running": asdict(self.running),
            "net_with_running_kwh": self.net_kwh,
        }


@dataclass(frozen=True)
class Verdict:
    entries: list[Entry]
    """One for each variant, in their order."""
    moving: Entry | None
    """The best that moves; None if none does."""
    fixed: Entry
    """The best that does not."""
    days: float
    overheads: Overheads
    others: Sequence[str] = ()
    """The names of the room's other windows."""

    @property
    def ranked(self) -> list[Entry]:
        """Those that keep the limits come first, and among them those with the least net electricity."""
        return sorted(self.entries, key=lambda entry: (not entry.keeps_limits, entry.net_kwh))

    @property
    def gain_kwh(self) -> float | None:
        """What the motor saves, after all that it takes to run. Negative is a loss."""
        return self.fixed.net_kwh - self.moving.net_kwh if self.moving else None

    def to_json(self) -> dict[str, Any]:
        moving, fixed, gain = self.moving, self.fixed, self.gain_kwh
        return {
            "saves_electricity": None if gain is None else gain > 0,
            "needed_for_limits": bool(moving and moving.keeps_limits and not fixed.keeps_limits),
            "gain_kwh": gain,
            "moving": moving and _identity(moving),
            "fixed": _identity(fixed),
            "overheads": asdict(self.overheads),
            "text": " ".join(self.sentences()),
        }

    def sentences(self) -> list[str]:
        """The answer, and then its grounds."""
        moving, fixed, gain = self.moving, self.fixed, self.gain_kwh
        unit = fixed.variant.year.unit
        if not unit.axes:
            return ["This unit has no axis, so it has no motor to judge."]
        if moving is None or gain is None:
            return ["No strategy that moves it was compared, so there is no verdict.", self._about_fixed()]
        span = "a year" if 364.5 <= self.days <= 366.5 else f"in these {self.days:.4g} day(s)"
        amount = f"{'an estimated ' if fixed.variant.sums['room'] else ''}{_kwh(abs(gain))} {span}"
        if moving.keeps_limits and not fixed.keeps_limits:
            answer = f"Yes, for glare and view{', and it saves' if gain > 0 else ', but it costs'} {amount}."
        elif gain <= 0:
            answer = f"Not for the electricity: it costs {amount}, net."
        elif fixed.keeps_limits and not moving.keeps_limits:
            answer = f"Only if the limits on glare and view may be broken: it then saves {amount}."
        else:
            answer = f"Yes: it saves {amount}."
        return [answer, self._about_fixed(), *_about_moving(moving, fixed), "Its price is not counted."]

    def _about_fixed(self) -> str:
        variant = self.fixed.variant
        if not variant.year.unit.has_wall:
            return f"Without a motor, the best is {variant.title}."
        lead = (
            "Without a motor, the best that keeps the limits on glare and view"
            if self.fixed.keeps_limits
            else "No fixed pose keeps the limits on both glare and view; the nearest"
        )
        return f"{lead} is {variant.title}: {variant.comfort}."


def weigh(
    variants: Sequence[Variant], climate: Climate, overheads: Overheads, others: Sequence[str] = ()
) -> Verdict:
    """The verdict on one unit's variants, among which must be its best fixed poses."""
    entries = [Entry(each, running(each, overheads), _keeps_limits(each, climate)) for each in variants]

    def best(among: list[Entry]) -> Entry:
        among = [entry for entry in among if entry.keeps_limits] or among
        chosen = best_of([entry.variant for entry in among], lambda each: running(each, overheads).kwh)
        return next(entry for entry in among if entry.variant is chosen)

    movers = [entry for entry in entries if entry.variant.moves]
    fixed = best([entry for entry in entries if entry.variant.searched])
    return Verdict(entries, best(movers) if movers else None, fixed, climate.days, overheads, others)


def running(variant: Variant, overheads: Overheads) -> Running:
    """Nothing, for a variant that needs no motor."""
    if not variant.moves:
        return Running()
    year, hours = variant.year, variant.sums["hours"]
    lifted = float(np.abs(np.diff(year.pose["lift"])).sum()) / 100 if "lift" in year.pose else 0.0
    joules = variant.sums["travel_deg"] * year.policy.move_cost + lifted * overheads.lift_joules
    return Running(
        moves_kwh=joules / JOULES_PER_KWH,
        standby_kwh=overheads.standby_watts * hours / 1000,
        gateway_kwh=overheads.gateway_watts / overheads.units * hours / 1000,
    )


def _keeps_limits(variant: Variant, climate: Climate) -> bool:
    if not variant.year.unit.has_wall:
        return True
    return variant.keeps_view and variant.sums["glare_hours"] <= allowed_glare_hours(climate)


def _about_moving(moving: Entry, fixed: Entry) -> list[str]:
    variant, used = moving.variant, moving.running
    comfort = f": {variant.comfort}" if variant.year.unit.has_wall else ""
    gross = fixed.variant.net_kwh - variant.net_kwh
    found = [f"With one, the best is {variant.title}{comfort}."]
    if variant.sums["room"]:
        found.append(f"The room then needs {_kwh(abs(gross))} {'less' if gross > 0 else 'more'}, net.")
    elif variant.year.unit.has_cells:
        found.append(f"That yields {_kwh(abs(gross))} {'more' if gross > 0 else 'less'}.")
    else:
        found.append(
            "It has no cells, and no room described whose lighting, heating and cooling could be counted."
        )
    found.append(
        f"Running it takes {_kwh(used.kwh)}: {_kwh(used.moves_kwh)} for the moves, "
        f"{_kwh(used.standby_kwh)} on stand-by, and {_kwh(used.gateway_kwh)} as its share of the gateway."
    )
    return found


def _identity(entry: Entry) -> dict[str, Any]:
    whole = entry.to_json()
    return {key: whole[key] for key in ("strategy", "layout", "pose", "keeps_limits", "net_with_running_kwh")}


def _kwh(value: float) -> str:
    return f"{value:,.1f} kWh" if value >= 1 else f"{1000 * value:.0f} Wh"


def ranking(verdict: Verdict) -> tuple[str, list[str], list[list[str]]]:
    """The title, headings and rows of the table behind the verdict. Two columns are labels."""
    first = verdict.fixed.variant
    unit, uses = first.year.unit, ("lighting", "heating", "cooling") if first.sums["room"] else ()
    has_cells = unit.has_cells or bool(uses and first.sums["room"]["pv_kwh"])
    digits = 1 if verdict.days > 60 else 3
    rows = []
    for entry in verdict.ranked:
        variant, room = entry.variant, entry.variant.sums["room"]
        made = room["pv_kwh"] if room else variant.sums["energy_kwh"] or 0.0
        values = [
            *(room[f"{use}_kwh"] for use in uses),
            entry.running.kwh,
            *[-made] * has_cells,
            entry.net_kwh,
        ]
        limits = ["kept" if entry.keeps_limits else "broken"] if unit.has_wall else []
        rows.append([variant.label, variant.stripes, *(f"{kwh:z,.{digits}f}" for kwh in values), *limits])
    limits = ["glare and\nview limits"] if unit.has_wall else []
    title = f"{'The estimated' if uses else 'The'} balance of electricity, in kWh; the least net is best"
    if verdict.others:
        title += f". It is the whole room's, with {', '.join(verdict.others)} as configured"
    columns = [*uses, "motor and\ngateway", *["cells"] * has_cells, "net"]
    return title, ["strategy", first.layout_heading, *columns, *limits], rows
