"""Check Home Assistant, and each cover, meter and input that is on the network, all at the same time."""

import asyncio
from collections.abc import Awaitable, Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Literal

from sunslat.cli.doctor.covers import check_cover
from sunslat.cli.doctor.names import Names
from sunslat.cli.doctor.report import Finding
from sunslat.cli.doctor.session import connected, with_stored_secrets
from sunslat.cli.doctor.sources import check_input, check_meter
from sunslat.config.root import Config
from sunslat.service.eventloop import run
from sunslat.service.links.homeassistant import HomeAssistantClient
from sunslat_hardware.network.links import Links

Link = Literal["the broker", "Home Assistant", "a serial port"]
_LINKS: dict[str, Link] = {"homeassistant": "Home Assistant", "vedirect": "a serial port"}


@dataclass(frozen=True)
class _Check:
    subject: str
    link: Link
    run: Callable[[Links, Names], Awaitable[Finding]]


def uses_broker(config: Config) -> bool:
    return any(check.link == "the broker" for check in _checks(config, 0))


def check_network(config: Config, seconds: float, *, has_broker: bool) -> list[Finding]:
    """`seconds` is how long to listen for a meter or an input. Without `has_broker`, none on it is tried."""
    checks = list(_checks(config, seconds))
    return run(_run_all(config, checks, has_broker)) if checks or config.homeassistant.url else []


def _checks(config: Config, seconds: float) -> Iterator[_Check]:
    for name, unit in config.units.items():
        if unit.cover:
            link = _LINKS.get(unit.cover.type, "the broker")
            yield _Check(f"{name} cover", link, partial(check_cover, name, unit))
        if unit.meter:
            link = _LINKS.get(unit.meter.type, "the broker")
            yield _Check(f"{name} meter", link, partial(check_meter, name, config, seconds=seconds))
    for name, table in config.inputs.items():
        if not table.sensor:
            link = "Home Assistant" if table.entity else "the broker"
            yield _Check(f"input {name}", link, partial(check_input, name, config, seconds=seconds))


async def _run_all(config: Config, checks: list[_Check], has_broker: bool) -> list[Finding]:
    async with connected(config, broker=has_broker and uses_broker(config), home_assistant=True) as links:
        server = _check_home_assistant(config, links)
        up = {"the broker": has_broker, "Home Assistant": all(each.status == "ok" for each in server)}
        names = Names(with_stored_secrets(config).homeassistant, links)

        async def attempt(check: _Check) -> Finding:
            if not up.get(check.link, True):
                return Finding("skip", check.subject, f"not checked without {check.link}")
            return await check.run(links, names)

        return server + await asyncio.gather(*map(attempt, checks))


def _check_home_assistant(config: Config, links: Links) -> list[Finding]:
    if not isinstance(client := links.home_assistant, HomeAssistantClient):
        return []
    if not client.outage:
        return [Finding("ok", "Home Assistant", f"{config.homeassistant.url} accepts the token")]
    mend = None
    if "no token" in client.outage:
        mend = "only root can read the one that `sunslat install` stores"
    elif "token" in client.outage:
        mend = "in Home Assistant: your profile, Security, Long-lived access tokens; put it in `token_file`"
    elif ";" not in client.outage:
        mend = "check homeassistant.url, and that it opens in a browser"
    return [Finding("fail", "Home Assistant", client.outage, mend)]
