"""The table that `sunslat status` prints: a row for each unit, with trouble first."""

import re
from collections.abc import Mapping
from typing import Any

from rich.table import Table
from rich.text import Text

from sunslat.cli.text.states import (
    alerts,
    clock_time,
    mode_and_stow,
    number,
    pose,
    printable,
    reason,
    table_in,
)
from sunslat.service.attention import rank

_FIGURES = {"power W": "power_w", "expected W": "expected_power_w", "total Wh": "energy_wh"}
_HEADINGS = ("unit", "mode", "pose", *_FIGURES, "reason")


def status_table(units: Mapping[str, tuple[Mapping[str, Any], bool]], *, narrow: bool = False) -> Table:
    """`units` has each unit's state, and whether its gateway is online.

    A column that would be empty is left out. For a `narrow` terminal, so are all figures but the power.
    """

    def order(name: str) -> tuple[int, str]:
        state, online = units[name]
        urgency = rank(state.get("mode"), state.get("stowed"), table_in(state, "alerts")) if online else -1
        return urgency, re.sub(r"[0-9]+", lambda digits: digits[0].zfill(20), name)  # w2 comes before w10.

    rows = [_row(name, *units[name]) for name in sorted(units, key=order)]
    spared = list(_FIGURES)[1:] if narrow else []
    shown = [each for each in _HEADINGS if each not in spared and any(row.get(each) for row in rows)]
    table = Table(box=None, pad_edge=False, header_style="dim")
    for heading in shown:
        table.add_column(heading, justify="right" if heading in _FIGURES else "left", overflow="fold")
    for row in rows:
        table.add_row(*(row.get(heading) for heading in shown))
    return table


def _row(name: str, state: Mapping[str, Any], online: bool) -> dict[str, Text]:
    row = {"unit": Text(printable(name), "bold")}
    if not online:
        last = f"its gateway is offline, and last reported at {clock_time(state.get('time'))}"
        return row | {"mode": Text("offline", "red"), "reason": Text(last, "red")}
    return row | {
        "mode": Text(", ").join(mode_and_stow(state)),
        "pose": Text(", ").join(pose(state)),
        **{name: Text(number(state[key], 1)) for name, key in _FIGURES.items() if state.get(key) is not None},
        "reason": Text("\n").join([Text(reason(state)), *alerts(state)]),
    }
