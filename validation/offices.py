"""`whole-room` against `shade-free` and a simple rule, in offices that EnergyPlus scores."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from sunslat.config.load import parse_config
from sunslat.physics.room.model import RoomModel
from sunslat.physics.unit import Array, Mask, Unit, floats
from sunslat.study.climate import Climate, from_weather
from sunslat.study.cores import on_all_cores
from sunslat.study.totals import totals
from sunslat.study.year import Year, run_year
from sunslat.weather.read import read_weather
from validation import energyplus
from validation.tables import data_file, markdown

GLARE_TOLERANCE = 1.1
"""Glare is judged here by endless slats, which pass a little more than those between two reveals."""


@dataclass(frozen=True)
class Office:
    city: str
    outside: bool
    azimuth: float = 180
    note: str = "south"
    unit: dict[str, Any] = field(default_factory=dict)
    """Keys of the unit's table, in place of the reference office's."""

    @property
    def label(self) -> str:
        return f"{self.city}, {'outside' if self.outside else 'inside'}, {self.note}"

    @property
    def epw(self) -> Path:
        return data_file(f"epw/{self.city.lower().replace(' ', '-')}.epw")

    def config(self) -> dict[str, Any]:
        """In the weather file's own time zone, so that each row is one of EnergyPlus' hours."""
        header = self.epw.read_text(encoding="latin-1").partition("\n")[0]
        latitude, longitude, ahead = map(float, header.split(",")[6:9])
        unit = {
            "azimuth": self.azimuth,
            "strategy": "whole-room",
            "frame": {"width": 1.2, "height": 1.5, "recess": 0.03},
            "elements": {"rows": 30, "reflectance": 0.6},
            "axes": {"tilt": {"min": 0, "max": 170}, "lift": {"min": 0, "max": 100}},
            "glass": {"panes": 0} if self.outside else {"panes": 2, "transmittance": 0.75},
            "room": {"size": {"width": 3, "depth": 4.5, "height": 2.8}},
        }
        return {
            "site": {"latitude": latitude, "longitude": longitude, "timezone": f"Etc/GMT{-ahead:+.0f}"},
            "units": {"office": unit | self.unit},
        }


_LARGE = {
    "frame": {"width": 3.6, "height": 1.8, "recess": 0.03},
    "elements": {"rows": 36, "reflectance": 0.6},
    "room": {
        "size": {"width": 6, "depth": 5, "height": 3},
        "lighting": {"watts": 210},
        "gains": 660,
        "heat_loss": 14,
    },
}
REFERENCE = [
    Office(city, outside) for city in ("London", "New York", "Los Angeles") for outside in (False, True)
]
OTHERS = [
    Office("London", False, 90, "east"),
    Office("New York", True, 270, "west"),
    Office("Toronto", False, 225, "south-west"),
    Office("Singapore", True, 90, "east"),
    Office("Beijing", True, 180, "south, large", _LARGE),
    Office("Shanghai", False, 135, "south-east, no cells", {"cells": False}),
]


@dataclass(frozen=True)
class Score:
    """A year by EnergyPlus. `net` is in kWh; glare and view count occupied hours."""

    net: float
    glare_hours: int
    view: float
    lifts_a_day: float


@dataclass(frozen=True)
class Outcome:
    shade_free: Score
    rule: Score
    whole_room: Score
    estimates: tuple[float, float]
    """sunslat's own net kWh, for `shade-free` and for `whole-room`."""


def occupied(room: RoomModel, climate: Climate) -> Mask:
    """The schedule, worked out apart from sunslat's own."""
    begin, end = room.occupied.hours
    return np.array(
        [
            each.weekday() in room.occupied.days and begin <= each.time() < end
            for each in climate.local.tolist()
        ]
    )


def on_window(unit: Unit, climate: Climate) -> tuple[Array, Array]:
    """The beam on the window in W/m², and the tangent of the sun's profile angle."""
    sun = climate.scene.sun
    height, aside = np.radians(sun.elevation), np.radians(floats(sun.azimuth) - unit.azimuth)
    cosine = np.maximum(np.cos(height) * np.cos(aside), 1e-9)
    return floats(climate.scene.light.dni) * cosine * (height > 0), np.sin(height) / cosine


def score(year: Year, climate: Climate, epw: Path, raised: Mask | None = None) -> Score:
    """The year's poses in EnergyPlus, with the blind also up in the hours `raised`.

    A blind that is half up or more counts as up, and yields nothing.
    """
    unit, room, tilt = year.unit, year.policy.room, year.pose["tilt"]
    down = year.pose["lift"] < 50
    hours = energyplus.Hours(tilt, down if raised is None else down & ~raised, occupied(room, climate))
    used = sum(energyplus.electricity(unit, room, hours, epw).values())

    beam, profile = on_window(unit, climate)
    cover, angle = hours.down * unit.elements.height / unit.pitch[1], np.radians(tilt)
    leaked = beam * (1 - cover * np.abs(np.cos(angle) + profile * np.sin(angle)))
    return Score(
        net=used - year.power_w[hours.down].sum() / 1000,
        glare_hours=np.count_nonzero(hours.occupied & (leaked > GLARE_TOLERANCE * year.policy.glare_limit)),
        view=np.maximum(1 - cover * np.abs(np.cos(angle)), 0)[hours.occupied].mean(),
        lifts_a_day=np.count_nonzero(np.diff(hours.down)) / 365,
    )


def outcome(office: Office) -> Outcome:
    config = parse_config(office.config(), Path("office.toml"))
    site, table = config.site.build(), config.units["office"]
    climate = from_weather(office.city, site, read_weather(office.epw, site))
    unit, policy = table.build_unit(), table.build_policy()
    plain, steered = (run_year(unit, each, climate) for each in (table.build_policy("shade-free"), policy))
    no_glare = occupied(policy.room, climate) & (on_window(unit, climate)[0] < policy.glare_limit)
    return Outcome(
        shade_free=score(plain, climate, office.epw),
        rule=score(plain, climate, office.epw, raised=no_glare),
        whole_room=score(steered, climate, office.epw),
        estimates=(totals(plain, climate).room.net_kwh, totals(steered, climate).room.net_kwh),
    )


def reference() -> str:
    return _tables(REFERENCE)


def others() -> str:
    return _tables(OTHERS)


def _tables(offices: list[Office]) -> str:
    """EnergyPlus' scores, and how far sunslat's own estimates are from them."""
    energyplus.require()
    for office in offices:
        office.config()
    found = on_all_cores(outcome, [(office,) for office in offices])
    scores, estimates = [], []
    for office, each in zip(offices, found, strict=True):
        three = (each.shade_free, each.rule, each.whole_room)
        scores.append(
            [
                office.label,
                *(f"{one.net:.0f}" for one in three),
                f"{each.rule.net - each.whole_room.net:z.1f}",
                *(
                    " / ".join(format(getattr(one, name), spec) for one in three)
                    for name, spec in (("glare_hours", "d"), ("view", ".2f"), ("lifts_a_day", ".1f"))
                ),
            ]
        )
        theirs, ours = each.shade_free.net - each.whole_room.net, each.estimates[0] - each.estimates[1]
        estimates.append(
            [
                office.label,
                *(f"{kwh:.0f}" for kwh in (each.whole_room.net, each.estimates[1], theirs, ours)),
                f"{ours - theirs:+z.0f} ({ours / theirs - 1:+z.0%})",
            ]
        )
    mean = np.mean([each.rule.net - each.whole_room.net for each in found])
    scores.append(["mean", "", "", "", f"{mean:z.1f}", "", "", ""])
    net = ["net kWh by EnergyPlus", "`shade-free`", "the rule", "`whole-room`", "below the rule"]
    own = ["`whole-room`, kWh", "net: EnergyPlus", "sunslat", "saving: EnergyPlus", "sunslat", "difference"]
    return "\n\n".join(
        [markdown([*net, "glare hours", "view", "lift moves a day"], scores), markdown(own, estimates)]
    )
