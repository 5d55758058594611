"""Units' MQTT states, worded for a terminal. They come from the network, so any field may hold anything."""

from collections.abc import Mapping
from typing import Any

from rich.console import Group
from rich.padding import Padding
from rich.text import Text

_COLORS = {"auto": "green", "override": "blue", "protect": "yellow", "lock": "magenta"}


def printable(text: object) -> str:
    """The text with "?" for each unprintable character, so that it cannot control the terminal."""
    return "".join(c if c.isprintable() else "?" for c in str(text))


def clock_time(stamp: object) -> str:
    """An ISO timestamp cut to its date and minute. It stays in the site's time zone."""
    return printable(str(stamp)[:16].replace("T", " "))


def mode_and_stow(state: Mapping[str, Any]) -> list[Text]:
    mode = printable(state.get("mode"))
    parts = [Text(mode, _COLORS.get(mode, "red"))]
    if "stow_failed" in table_in(state, "alerts"):
        parts.append(Text("stow failed", "bold red"))
    elif isinstance(stowed := state.get("stowed"), bool):
        parts.append(Text("stowed", "green") if stowed else Text("not stowed", "yellow"))
    return parts


def pose(state: Mapping[str, Any]) -> list[Text]:
    """Each axis with its position, and its target while it moves."""
    parts = []
    for axis, angle in table_in(state, "pose").items():
        unit, target = " %" if axis == "lift" else "°", table_in(state, "target").get(axis)
        heading = f" → {number(target, 1)}{unit}" if state.get("moving") and target != angle else ""
        parts.append(Text(f"{printable(axis)} {number(angle, 1)}{unit}{heading}"))
    return parts


def alerts(state: Mapping[str, Any]) -> list[Text]:
    return [Text(printable(f"{kind}: {text}"), "red") for kind, text in table_in(state, "alerts").items()]


def headline(name: str, state: Mapping[str, Any]) -> Text:
    """One line with the unit's name, mode, stow, pose, power and energy."""
    parts = [Text(printable(name), "bold"), *mode_and_stow(state), *pose(state)]
    if state.get("power_w") is not None:
        parts.append(Text(f"{number(state['power_w'], 1)} W"))
    if state.get("expected_power_w") is not None:
        parts.append(Text(f"expected {number(state['expected_power_w'], 1)} W", "dim"))
    if state.get("energy_wh") is not None:
        parts.append(Text(f"{number(state['energy_wh'], 1)} Wh"))
    return Text("  ").join(parts)


def reason(state: Mapping[str, Any]) -> str:
    """Why the unit is where it is, and when an override ends."""
    until = state.get("override_until") if state.get("mode") == "override" else None
    return printable(state.get("reason")) + (f", until {clock_time(until)}" if until else "")


def summary(name: str, state: Mapping[str, Any]) -> Group:
    """The headline, with the reason and any alerts indented below it."""
    below = Group(Text(reason(state)), *alerts(state))
    return Group(headline(name, state), Padding(below, (0, 0, 0, 2), expand=False))


def table_in(state: Mapping[str, Any], key: str) -> Mapping[str, Any]:
    return value if isinstance(value := state.get(key), dict) else {}


def number(value: object, digits: int) -> str:
    return f"{value:.{digits}f}" if isinstance(value, int | float) and abs(value) < 1e15 else "?"
