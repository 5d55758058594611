"""Parse a command's values, send it to a unit or a group, and print the answers."""

import math
import re
import sys
from typing import Annotated, Any

import typer

from sunslat.cli.client.connection import Connection, fail, find_unit
from sunslat.cli.client.remote import Address, Remote
from sunslat.cli.options import print_json
from sunslat.cli.text.states import printable
from sunslat.control.commands import LOCK_NOT_KEPT, WORDS, main_axis
from sunslat.errors import InputError

ANSWER_WITHIN = 5.0
"""Seconds to wait for the units' answers to a command."""

UnitArgument = Annotated[
    str, typer.Argument(metavar="UNIT", help="UNIT or GATEWAY/UNIT; with --group, a group.")
]
GroupOption = Annotated[bool, typer.Option("--group", help="Command a group, on every gateway.")]


def read_values(values: list[str]) -> dict[str, Any]:
    """Parse words such as `30`, `tilt=30` or `stop` into the command's JSON fields.

    A bare angle has the key "", until `send` knows the unit's axes.
    """
    fields: dict[str, Any] = {}
    for value in (part for each in values for part in re.split(r",(?=\s*[a-z]+=)", each)):
        key, _, text = value.strip().rpartition("=")
        if not key and text.lower() in WORDS:
            key = "mode"
        parsed = text.lower() if key in ("mode", "strategy") else _read_angle(text)
        if key in fields:
            raise InputError(f"{value!r}: {key or 'the angle'} is given twice")
        fields[key] = parsed
    if "" in fields and len(fields) > 1:
        raise InputError("give a bare angle alone, or name each axis: tilt=30 yaw=5")
    return fields


def _read_angle(text: str) -> float:
    if text.startswith("--"):
        raise InputError(f"there is no option {text!r}; see sunslat set --help")
    try:
        angle = float(text.removesuffix("°").replace("−", "-"))
    except ValueError:
        angle = math.nan
    if not math.isfinite(angle):
        raise InputError(
            f"{text!r} is no angle: write degrees (30 or 22.5), strategy=NAME, or {', '.join(WORDS)}"
        )
    return angle


def send(connection: Connection, name: str, fields: dict[str, Any], *, group: bool, as_json: bool) -> None:
    """Send a command to the unit or group `name`, and print each unit's answer.

    Exits 2 if one refuses, or else 1 if one does not answer.
    """
    gateway = None if group else connection.scope(name)

    async def exchange(remote: Remote) -> dict[Address, dict[str, Any]]:
        units = await remote.survey(gateway)
        connection.require_units(units, gateway)
        members = [a for a in units if name in units[a].groups] if group else [find_unit(name, units)]
        if not members:
            known = sorted({str(each) for seen in units.values() for each in seen.groups})
            raise InputError(printable(f"no unit is in a group {name!r}; choose from {', '.join(known)}"))
        if not (online := [address for address in members if units[address].online]):
            fail(f"gateway {members[0].gateway!r} is offline, so nothing was sent")
        topic = f"sunslat/groups/{name}/set" if group else f"sunslat/{members[0]}/set"
        named = _name_the_axis(fields, [units[address].state.get("pose") for address in members])
        no_answer = f"no answer in {ANSWER_WITHIN:g} s; check that this login may write to {topic}"
        unanswered = {
            a: {"ok": None, "error": no_answer if a in online else "its gateway is offline"} for a in members
        }
        return unanswered | await remote.command(topic, named, online, ANSWER_WITHIN)

    results = {str(a) if group else a.unit: result for a, result in connection.run(exchange).items()}
    if as_json:
        print_json(
            {"units": {unit: {"ok": r.get("ok"), "error": r.get("error")} for unit, r in results.items()}}
        )
    else:
        for unit, result in results.items():
            _print_result(unit, result)
    if failures := [result.get("ok") for result in results.values() if not result.get("ok")]:
        raise typer.Exit(2 if False in failures else 1)


def _name_the_axis(fields: dict[str, Any], poses: list[Any]) -> dict[str, Any]:
    """Give a bare angle the name of the units' main axis, which their published poses show."""
    if "" not in fields:
        return fields
    axes = {main_axis(pose) for pose in poses if isinstance(pose, dict)} - {None}
    if len(axes) > 1:
        raise InputError(f"these units turn on different axes, so name one, such as tilt={fields['']:g}")
    axis = next(iter(axes), None) or "tilt"
    return {key or axis: value for key, value in fields.items()}


def _print_result(unit: str, result: dict[str, Any]) -> None:
    if result.get("ok"):
        print(printable(f"{unit}: ok"))
    else:
        error = result.get("error")
        refused = "refused: " if result.get("ok") is False and error != LOCK_NOT_KEPT else ""
        print(printable(f"{unit}: {refused}{error}"), file=sys.stderr)
