"""`sunslat status`: print the states that running daemons have published."""

import sys
from typing import Annotated

import typer
from rich.console import Console

from sunslat.cli.client.connection import BrokerOption, LoginOption, find_connection, find_unit
from sunslat.cli.options import JsonOption, print_json
from sunslat.cli.text.status import status_table


def command(
    unit: Annotated[str | None, typer.Argument(metavar="UNIT", help="UNIT or GATEWAY/UNIT.")] = None,
    every_gateway: Annotated[bool, typer.Option("--all", help="Show every gateway on the broker.")] = False,
    config: LoginOption = None,
    broker: BrokerOption = None,
    as_json: JsonOption = False,
) -> None:
    """Show what each unit is doing, and why. Exits 1 if a gateway is offline."""
    connection = find_connection(config, broker)
    gateway = None if every_gateway else connection.scope(unit or "")
    units = connection.run(lambda remote: remote.survey(gateway))
    connection.require_units(units, gateway)
    if unit:
        address = find_unit(unit, units)
        units = {address: units[address]}

    qualified = every_gateway or len({address.gateway for address in units}) > 1
    names = {address: str(address) if qualified else address.unit for address in units}
    if as_json:
        states = {
            names[a]: {**seen.state, "gateway": a.gateway, "online": seen.online} for a, seen in units.items()
        }
        print_json({"units": states})
    else:
        # In a pipe no line is folded, so that grep finds a unit with its reason.
        console = Console(width=None if sys.stdout.isatty() else 10_000)
        rows = {names[address]: (seen.state, seen.online) for address, seen in units.items()}
        with console.capture() as table:
            console.print(status_table(rows, narrow=console.width < 110))
        print("\n".join(line.rstrip() for line in table.get().splitlines()))
    if not all(seen.online for seen in units.values()):
        raise typer.Exit(1)
