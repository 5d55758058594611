"""Print the report of `sunslat plan` as text."""

from itertools import groupby
from typing import Any

import numpy as np

from sunslat.physics.unit import Array, Unit

_MOST_LINES = 12
"""The table of lit shares is cut off after this many lines."""
_MOST_CELLS = 16
"""Each of its lines is cut off after this many cells."""
_CORNERS = ("top left", "top right", "bottom right", "bottom left")


def print_plan(report: dict[str, Any], units: dict[str, Unit]) -> None:
    when = f"{report['time']}: sun" if report["time"] else "Sun"
    print(
        f"{when} at elevation {report['sun']['elevation']:.2f}°, azimuth {report['sun']['azimuth']:.2f}°; "
        f"DNI {report['dni']:.0f} W/m², DHI {report['dhi']:.0f} W/m²"
    )
    for name, plan in report["units"].items():
        print(f"\n{name}: {plan['reason']}")
        for label, text in _lines(units[name], plan):
            print(f"  {label:<9}{text}")


def _lines(unit: Unit, plan: dict[str, Any]) -> list[tuple[str, str]]:
    """The label and the text of each line about one unit."""
    pose = [f"{axis} {value:.1f}{' %' if axis == 'lift' else '°'}" for axis, value in plan["pose"].items()]
    lines = [("pose", ", ".join(pose) or "no axes")]
    if unit.has_cells:
        lines += [
            ("power", f"{plan['power_w']:.2f} W at {plan['voltage_v']:.2f} V and {plan['current_a']:.3f} A"),
            ("cells", f"{plan['irradiance'].mean():.0f} W/m² on average, at {plan['cell_temp']:.0f} °C"),
        ]
    if unit.has_wall:
        leak = f"{100 * plan['leak']:.1f} % of the beam leaks in, {plan['leaked_beam']:.0f} W/m²"
        lines.append(("room", f"{leak}; the view is {100 * plan['openness']:.0f} % open"))
    if room := plan["room_estimate"]:
        gains = f"{room['desk_lux']:.0f} lx on the desk, {room['solar_heat_w']:.0f} W of solar heat"
        use = f"{room['lighting_w']:.0f} W of lighting" if room["occupied"] else "an empty room"
        lines.append(("estimate", f"{gains}, {use}"))
        if room["saving_w"] is not None:
            lines.append(("", f"saves about {room['saving_w']:.0f} W over shade-free"))
    lines += [("warning", text) for text in plan["warnings"]]
    if unit.elements.pivot == "variable":
        lines.append(("corners", "in mm from the middle of the slot: out of the wall, to the right, up"))
        for label, corner in zip(_CORNERS, plan["corners"], strict=True):
            millimetres = "".join(f"{round(1000 * value, 1) + 0:9.1f}" for value in corner)
            lines.append(("", f"{label:<13}{millimetres}{'  pivot' * np.allclose(corner, plan['pivot'])}"))
    if not unit.has_cells:
        return lines
    stripes = {"horizontal-stripes": "top to bottom", "vertical-stripes": "left to right"}
    order = stripes.get(unit.cells.layout, "line by line")
    lines.append(("lit", f"percent of each cell, {order}, for elements from the top left"))
    return lines + [("", line) for line in _lit_table(plan["lit"])]


def _lit_table(lit: Array) -> list[str]:
    """Each cell's lit percentage, an element to a line. Consecutive elements that are alike share one."""
    lines, first = [], 1
    for shares, alike in groupby(np.rint(100 * lit).astype(int).tolist()):
        last = first + len(list(alike)) - 1
        label = str(first) if last == first else f"{first}-{last}"
        numbers = "".join(f"{share:4d}" for share in shares[:_MOST_CELLS])
        lines.append(f"{label:>7}:{numbers}{' ...' * (len(shares) > _MOST_CELLS)}")
        first = last + 1
    return lines if len(lines) <= _MOST_LINES else [*lines[:_MOST_LINES], "    ... --json has them all"]
