"""The doctor's own connections to the broker and Home Assistant, beside those of any running daemon."""

import contextlib
import logging
import os
from asyncio import sleep
from collections.abc import AsyncIterator, Callable

from sunslat.cli import installer
from sunslat.config.root import Config
from sunslat.service.links.devices import open_links
from sunslat_hardware.network.links import Links

POLL = 0.1


def with_stored_secrets(config: Config) -> Config:
    """The config, with the secrets that systemd would hand to the service, if we may read them."""
    server, stored = config.homeassistant, installer.TOKEN_CREDENTIAL
    if server.url and not (server.token or server.token_file) and os.access(stored, os.R_OK):
        server = server.model_copy(update={"token_file": stored})
    mqtt = installer.with_stored_password(config.mqtt)
    return config.model_copy(update={"mqtt": mqtt, "homeassistant": server})


@contextlib.asynccontextmanager
async def connected(config: Config, *, broker: bool, home_assistant: bool) -> AsyncIterator[Links]:
    """Links to those of the two that are asked for. Their warnings are not logged: the findings have them."""
    config = with_stored_secrets(config)
    if not broker:
        config = config.model_copy(update={"mqtt": config.mqtt.model_copy(update={"enabled": False})})
    if not home_assistant:
        config = config.model_copy(update={"homeassistant": type(config.homeassistant)()})
    logging.disable(logging.WARNING)
    try:
        async with open_links(config) as links:
            yield links
    finally:
        logging.disable(logging.NOTSET)


async def until(links: Links, condition: Callable[[], object], seconds: float) -> bool:
    """Wait for the condition, and return whether it came in time."""
    deadline = links.clock() + seconds
    while not condition():
        if links.clock() >= deadline:
            return False
        await sleep(POLL)
    return True


def is_asking(problem: str | None) -> bool:
    """Whether an entity's problem is only that Home Assistant has not answered yet."""
    return (problem or "").startswith("still asking")
