"""Print the answers of `sunslat design` as tables, and as TOML to paste into a config."""

import json
from collections.abc import Callable
from datetime import date, timedelta
from typing import Any

from sunslat.cli.text.terminal import print_table
from sunslat.config.messages import dotted
from sunslat.config.unit.table import UnitTable
from sunslat.config.unit.warnings import shade_warnings

Answer = dict[str, Any]
"""One topic's result, as `study.design.topics` gives it."""


def _facade(name: str, answer: Answer) -> None:
    walls = sorted({wall["azimuth"]: wall for wall in [*answer["walls"], answer]}.items())
    print_table(
        f"{name}: light on a wall, as a share of the {answer['horizontal_kwh_m2']:,.0f} kWh/m² on "
        "level ground",
        ["facing", "even sky", "with all diffuse light"],
        [
            [
                f"{azimuth:g}°" + " (this unit)" * (wall is answer),
                f"{wall['isotropic']:.3f}",
                f"{wall['ideal']:.3f}",
            ]
            for azimuth, wall in walls
        ],
    )


def _three_position(name: str, answer: Answer) -> None:
    fixed = answer["best_fixed"]
    print(
        f"{name}: three positions yield {answer['energy_kwh']:,.1f} kWh, "
        f"{answer['gain_at_same_slope']:+.1%} over "
        f"standing still.\nThe best fixed mount, at slope {fixed['slope']}, yields "
        f"{fixed['energy_kwh']:,.1f} kWh.\n"
    )
    rows = [[f"{each['error']}°", f"{each['loss']:z.1%}"] for each in answer["misalignment"]]
    print_table("With the mount turned east or west", ["by", "loss"], rows)
    print_table(
        f"Price for {answer['watts_peak']:.4g} Wp, against the best fixed mount",
        ["with", "gain", "worth Wp", "extra cost", "per watt", "price cut"],
        [
            [kind.replace("_", " "), *(format(each[key], spec) for key, spec in _PRICE_FORMATS.items())]
            for kind, each in answer["price"].items()
        ],
    )


_PRICE_FORMATS = {
    "gain": "+.1%",
    "rated_wp": ",.1f",
    "extra_cost": ",.0f",
    "per_watt": ",.2f",
    "reduction": ".1%",
}


def _stepped(name: str, answer: Answer) -> None:
    slopes = [f"{slope:g}°" for slope in answer["program"]["slopes"]]
    print_table(
        f"{name}: the step program yields {answer['energy_kwh']:,.1f} kWh, and catches "
        f"{answer['tracking_efficiency']:.1%} of the beam",
        ["season", *["slope"] * bool(slopes), "tracking efficiency"],
        [
            [
                f"{_date(season['first_day'])} to {_date(season['last_day'])}",
                *([slopes[index % len(slopes)]] if slopes else []),
                "-" if season["tracking_efficiency"] is None else f"{season['tracking_efficiency']:.1%}",
            ]
            for index, season in enumerate(answer["seasons"])
        ],
    )
    rows = [[f"±{each['limit']}°", f"{each['tracking_efficiency']:.1%}"] for each in answer["limits"]]
    print_table("With other limits on the daily angle", ["limit", "tracking efficiency"], rows)


def _date(day: int) -> str:
    return f"{date(2025, 1, 1) + timedelta(day - 1):%d %b}"


def _slats(name: str, answer: Answer) -> None:
    shadow = answer["shadow_m"]
    print(
        f"{name}: at the shade-free angle, the wall shades up to {shadow['longest']:.3f} m of a slat's end;\n"
        f"under {shadow['for_90_percent']:.3f} m for 90 % of the beam, and under "
        f"{shadow['for_99_percent']:.3f} m "
        "for 99 %.\n"
    )
    for kind, title, heading, spec in (
        ("blank_ends", "Vertical stripes with blank ends (cells.blank_ends)", "each end, m", ".3f"),
        ("extension", "Horizontal stripes on slats that reach past the opening", "each side, m", ".3f"),
        ("width_over_depth", "Deeper and shallower slats", "width over depth", ".1f"),
    ):
        most = max(answer[kind], key=lambda trial: trial["energy_kwh"])
        print_table(
            title,
            [heading, "cells m²", "kWh", "kWh/m²", "mismatch loss", "glare hours", ""],
            [
                [
                    format(trial["value"], spec),
                    *(format(trial[key] or 0, form) for key, form in _TRIAL_FORMATS.items()),
                    "most" * (trial is most),
                ]
                for trial in answer[kind]
            ],
        )


_TRIAL_FORMATS = {
    "pv_area_m2": ".2f",
    "energy_kwh": ",.2f",
    "energy_kwh_m2": ".2f",
    "mismatch_loss": ".1%",
    "glare_hours": ",.0f",
}

PRINTERS: dict[str, Callable[[str, Answer], None]] = {
    "three-position": _three_position,
    "stepped": _stepped,
    "slats": _slats,
    "facade": _facade,
}
"""By topic, the function that prints its answer, given the unit's name."""


def print_toml(topic: str, name: str, answer: Answer, unit: UnitTable, config: str) -> None:
    """Print the keys that the answer sets, if any, in the form that `config`, the file's text, can take."""
    if toml := _TOML.get(topic):
        # These topics are named after their strategies, which let rows shade each other.
        notes = [f"# warning: {text}" for text in shade_warnings(unit.build_unit(), unit.build_policy(topic))]
        print(*toml(dotted(["units", name]), answer, unit, config), *notes, "", sep="\n")


def _in_place(table: str) -> str:
    return f"# Paste under [{table}], in place of what sets these keys now:"


def _three_position_toml(table: str, answer: Answer, unit: UnitTable, config: str) -> list[str]:
    stop, switch, by = answer["stop"], answer["switch"], ""
    if unit.three_position.by == "sensor":
        # Under half the stop, a shading plate would send the tracker to and fro.
        switch, by = max(switch, stop / 2), ', by = "sensor"'
    return [
        _in_place(table),
        'strategy = "three-position"',
        f"slope = {answer['slope']}",
        f"three_position = {{ stop = {stop}, switch = {switch:g}{by} }}",
    ]


def _stepped_toml(table: str, answer: Answer, unit: UnitTable, config: str) -> list[str]:
    program = {key: value for key, value in answer["program"].items() if value != ()}
    rows = "".join(f"  {json.dumps(stops)},\n" for stops in program.pop("angles"))
    keys = [*(f"{key} = {json.dumps(value)}" for key, value in program.items()), f"angles = [\n{rows}]"]
    has_own = bool(unit.model_dump(include={"stepped"}, exclude_unset=True))
    if has_own and f"[{table}.stepped]" not in config:
        return [_in_place(table), 'strategy = "stepped"', f"stepped = {{ {', '.join(keys)} }}"]
    where = "in place of this table" if has_own else "at the end of the config"
    return [f'# Paste {where}, and give the unit strategy = "stepped":', f"[{table}.stepped]", *keys]


_TOML = {"three-position": _three_position_toml, "stepped": _stepped_toml}
