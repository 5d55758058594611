"""`sunslat set`: send an override, a stop, a lock or another command to a running daemon."""

import re
from typing import Annotated

import typer

from sunslat.cli.client.command import GroupOption, UnitArgument, read_values, send
from sunslat.cli.client.connection import BrokerOption, LoginOption, find_connection
from sunslat.cli.options import JsonOption
from sunslat.control.commands import WORDS
from sunslat.errors import InputError

_SECONDS = {"s": 1, "sec": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}


def command(
    unit: UnitArgument,
    values: Annotated[
        list[str],
        typer.Argument(
            metavar="VALUE", help=f"30, or tilt=30 yaw=5, or strategy=NAME, or {'|'.join(WORDS)}."
        ),
    ],
    duration: Annotated[
        str | None, typer.Option("--for", metavar="TIME", help="Such as 90s, 15m, 1h30m or 2d. Default: 2h.")
    ] = None,
    group: GroupOption = False,
    config: LoginOption = None,
    broker: BrokerOption = None,
    as_json: JsonOption = False,
) -> None:
    """Override a unit for a while, stop it, or lock it."""
    fields = read_values(values) | ({} if duration is None else {"duration": read_duration(duration)})
    send(find_connection(config, broker), unit, fields, group=group, as_json=as_json)


def read_duration(text: str) -> float:
    """Parse a time such as `1h30m` into seconds. A bare number is refused, since it might mean minutes."""
    part = r"(\d{1,9}(?:\.\d+)?) ?(sec|min|s|m|h|d) ?"
    if not re.fullmatch(f"(?:{part})+", text.lower()):
        raise InputError(f"--for {text!r}: write a time with its unit, such as 90s, 15m, 1h30m or 2d")
    return sum(float(number) * _SECONDS[unit] for number, unit in re.findall(part, text.lower()))
