"""Tatu's Table 2, for Braşov."""

from dataclasses import replace

from sunslat.physics.sun import Site
from sunslat.physics.unit import AxisRange
from sunslat.study.climate import clear_year
from sunslat.study.design.steps import outcome
from sunslat.tracking.policy import Policy, Stepped
from sunslat.tracking.strategies.stepped import step_program
from validation.huang import TRACKER
from validation.tables import COMPARED, against, markdown

BRASOV = Site(45.65, 25.6, "Europe/Bucharest", sun_model="ashrae")
STRING = replace(TRACKER, axes={"tilt": AxisRange(0, 90), "yaw": AxisRange(-90, 90)}, outer_axis="tilt")
SEASONS = dict(
    zip(("I", "II", "III", "IV", "V", "VI", "VII", "VIII"), (65, 58, 46, 34, 20, 34, 46, 58), strict=True)
)
"""The paper's slope for each season, in degrees."""


def table() -> str:
    ours = step_program(BRASOV.latitude, Stepped())[0]
    rows = [
        against(f"slope in season {name}, °", paper, own)
        for (name, paper), own in zip(SEASONS.items(), ours, strict=True)
    ]
    rows.append(
        against("slope for the whole year, °", 44, step_program(BRASOV.latitude, Stepped("yearly"))[0][0])
    )

    sky = clear_year(BRASOV, "linke", 10)
    programs = (Stepped(), Stepped(limit=90, steps=12), Stepped("yearly"))
    usual, wide, yearly = (100 * outcome(STRING, Policy(), each, sky).efficiency for each in programs)
    rows += [
        ["tracking efficiency with seasonal slopes, %", "", f"{usual:.1f}", ""],
        ["the same with one slope, %", "", f"{yearly:.1f}", ""],
        ["what ±90° in twelve steps adds to ±60° in eight, points", "very small", f"{wide - usual:.1f}", ""],
    ]
    return markdown(COMPARED, rows)
