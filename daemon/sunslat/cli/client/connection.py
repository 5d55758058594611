"""Find the broker from `--config` or `--broker`, and a unit on it by name."""

import os
import sys
from collections.abc import Awaitable, Callable, Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, NoReturn, TypeVar

import aiomqtt
import typer
from pydantic import ConfigDict, Field, ValidationError

from sunslat.cli.client.remote import Address, Remote, connect
from sunslat.cli.installer import CONFIG as INSTALLED_CONFIG
from sunslat.cli.installer import with_stored_password
from sunslat.cli.options import DEFAULT_CONFIG
from sunslat.cli.text.states import printable
from sunslat.config.load import read_toml
from sunslat.config.messages import explain
from sunslat.config.service.http import split_address
from sunslat.config.service.mqtt import MqttTable
from sunslat.config.table import Table
from sunslat.errors import InputError
from sunslat.service.eventloop import run

T = TypeVar("T")

LoginOption = Annotated[
    Path | None,
    typer.Option(
        "--config",
        "-c",
        metavar="FILE",
        help=f"A config, of which only [mqtt] is read. Default: ./{DEFAULT_CONFIG}, else {INSTALLED_CONFIG}.",
    ),
]
BrokerOption = Annotated[
    str | None, typer.Option(metavar="HOST:PORT", help="A broker that needs no login, in place of a config.")
]


class _Login(Table):
    """A config of which only `[mqtt]` is validated, so that a laptop needs nothing else."""

    model_config = ConfigDict(extra="ignore")

    mqtt: MqttTable = Field(default_factory=MqttTable)


@dataclass(frozen=True)
class Connection:
    """How to reach a broker. It holds no socket: each `run` connects anew."""

    table: MqttTable
    gateway: str | None
    """The gateway that the config describes; None searches all."""

    def __str__(self) -> str:
        return f"the broker at {self.table.host}:{self.table.port}"

    def run(self, work: Callable[[Remote], Awaitable[T]]) -> T:
        """Connect, return what `work` gives, and disconnect. Exits 1 if the broker cannot be used."""

        async def connected() -> T:
            async with connect(self.table) as remote:
                return await work(remote)

        try:
            return run(connected())
        except aiomqtt.MqttError as error:
            fail(f"cannot use {self}: {error}. Check that it runs, and [mqtt] in --config, or give --broker")

    def scope(self, unit: str) -> str | None:
        """The gateway in which to search for UNIT or GATEWAY/UNIT; None searches all."""
        if any(c in "+#" for c in unit) or unit.count("/") > 1 or not unit.isprintable():
            raise InputError(f"{unit!r} cannot name a unit: write UNIT or GATEWAY/UNIT")
        return unit.rpartition("/")[0] or self.gateway

    def require_units(self, units: Collection[Address], gateway: str | None) -> None:
        """Exit 1 if a search of `gateway` found no units."""
        if not units:
            whose = f"gateway {gateway!r}" if gateway else "any gateway"
            fail(f"{self} knows no unit of {whose}. Check that the daemon runs, and uses this broker")


def find_connection(config: Path | None, broker: str | None) -> Connection:
    """The broker that the options name.

    Without either, the config is `$SUNSLAT_CONFIG`, DEFAULT_CONFIG or INSTALLED_CONFIG, in that order.
    Without a config, `[mqtt]`'s defaults hold.
    """
    if broker is not None:
        if config:
            raise InputError("give either --config or --broker")
        try:
            host, port = split_address(broker if ":" in broker else f"{broker}:1883")
            return Connection(MqttTable(host=host, port=port), None)
        except ValueError:
            raise InputError(
                f"--broker {broker!r}: write HOST or HOST:PORT, such as 127.0.0.1:1883"
            ) from None

    if not config and (named := os.environ.get("SUNSLAT_CONFIG")):
        config = Path(named)
    config = config or next(filter(os.path.exists, (DEFAULT_CONFIG, INSTALLED_CONFIG)), None)
    if not config:
        return Connection(MqttTable(), None)
    data = read_toml(config)
    try:
        table = _Login.model_validate(data, context={"folder": config.absolute().parent}).mqtt
    except ValidationError as error:
        raise InputError("\n".join(f"{config}: {line}" for line in explain(error, _Login, data))) from None
    if not table.enabled:
        raise InputError(f"{config}: mqtt.enabled: this command works over MQTT, which is switched off")
    gateway = table.gateway if "units" in data or "gateway" in table.model_fields_set else None
    # Another config may name another broker, which must not get the service's password.
    return Connection(with_stored_password(table) if config == INSTALLED_CONFIG else table, gateway)


def find_unit(name: str, units: Collection[Address]) -> Address:
    """The one address that UNIT or GATEWAY/UNIT names. None, or several, is an InputError."""
    found = [address for address in units if name in (address.unit, str(address))]
    if len(found) == 1:
        return found[0]
    problem = "several units are named" if found else "no unit is named"
    choices = [str(address) for address in found or units]
    listed = ", ".join(choices[:20]) + (", …" if choices[20:] else "")
    raise InputError(printable(f"{problem} {name!r}; choose from {listed}"))


def fail(message: str) -> NoReturn:
    """Print the message and exit 1, for a failure that is not bad input, such as an offline gateway."""
    print(printable(message), file=sys.stderr)
    raise typer.Exit(1)
