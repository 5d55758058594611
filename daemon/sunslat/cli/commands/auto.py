"""`sunslat auto`: hand a unit of a running daemon back to automatic tracking."""

from sunslat.cli.client.command import GroupOption, UnitArgument, send
from sunslat.cli.client.connection import BrokerOption, LoginOption, find_connection
from sunslat.cli.options import JsonOption


def command(
    unit: UnitArgument,
    group: GroupOption = False,
    config: LoginOption = None,
    broker: BrokerOption = None,
    as_json: JsonOption = False,
) -> None:
    """End a unit's override or lock, and let it track again."""
    send(find_connection(config, broker), unit, {"mode": "auto"}, group=group, as_json=as_json)
