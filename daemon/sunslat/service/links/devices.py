"""The `Links` that covers and meters are built on: in the daemon, and in a command that runs beside it."""

import asyncio
import contextlib
import secrets
import time
from collections.abc import AsyncIterator, Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from sunslat.config.root import Config
from sunslat.service.clock import Clock, SystemClock
from sunslat.service.eventloop import cancel
from sunslat.service.links.broker import LinkBroker
from sunslat.service.mqtt.link import MqttLink
from sunslat_hardware.network.links import Broker, EntityState, HomeAssistant, Links, Report

T = TypeVar("T")
OnClose = Callable[[Callable[[], object]], object]


class NoHomeAssistant:
    """Stands in where the config has no `homeassistant.url`, so that the client is not loaded."""

    def problem(self, entity: str) -> str:
        return "homeassistant.url is not set"

    def call(
        self, service: str, entity: str, data: Mapping[str, Any], on_error: Callable[[str], None]
    ) -> None:
        on_error(self.problem(entity))

    def listen(self, entity: str, listener: Callable[[EntityState], None]) -> None:
        pass


def build_links(
    link: MqttLink, home_assistant: HomeAssistant | None, clock: Clock, on_close: OnClose
) -> Links:
    # Real devices move in real time and stamp their reports with it, whatever [simulation] says.
    real = clock if isinstance(clock, SystemClock) else SystemClock(trusted=False)
    return Links(
        LinkBroker(link),
        home_assistant or NoHomeAssistant(),
        clock=time.monotonic,
        wall_clock=lambda: now.wall if (now := real()).trusted else None,
        prefix=link.base,
        on_close=on_close,
    )


def waking(links: Links, wake: Callable[[], None]) -> Links:
    """The same links, which also call `wake` after each report or refusal that they pass on."""
    return replace(
        links,
        broker=_WakingBroker(links.broker, wake),
        home_assistant=_WakingHomeAssistant(links.home_assistant, wake),
    )


@contextlib.asynccontextmanager
async def open_links(config: Config, patience: float = 12.0) -> AsyncIterator[Links]:
    """Links for a command such as `doctor`, with a client id and a prefix of their own and no will.

    Entering waits up to `patience` seconds for each connection's first attempt, and never raises for its
    failure: `problem` names it. Leaving closes the devices, and sends what they last commanded.
    """
    link, client = MqttLink(config.mqtt, guest=f"guest-{secrets.token_hex(4)}"), None
    if config.homeassistant.url:
        from sunslat.service.links.homeassistant import HomeAssistantClient

        client = HomeAssistantClient(config.homeassistant)

    def tried() -> bool:
        broker = link.connected or link.lost or not config.mqtt.enabled
        return broker and (not client or client.lost or not client.outage)

    tasks = [asyncio.create_task(part.run()) for part in (link, client) if part]
    try:
        with contextlib.ExitStack() as devices:
            for _ in range(round(patience / 0.02)):
                if tried():
                    break
                await asyncio.sleep(0.02)
            yield build_links(link, client, SystemClock(config.clock.trusted), devices.callback)
    finally:
        await asyncio.gather(link.say_goodbye(), *([client.flush()] if client else []))
        await cancel(*tasks)


def _then(listener: Callable[[T], None], wake: Callable[[], None]) -> Callable[[T], None]:
    def both(news: T) -> None:
        listener(news)
        wake()

    return both


@dataclass(frozen=True)
class _WakingBroker:
    broker: Broker
    wake: Callable[[], None]

    @property
    def problem(self) -> str | None:
        return self.broker.problem

    def publish(self, topic: str, payload: str) -> None:
        self.broker.publish(topic, payload)

    def listen(self, topic: str, listener: Callable[[Report], None]) -> None:
        self.broker.listen(topic, _then(listener, self.wake))


@dataclass(frozen=True)
class _WakingHomeAssistant:
    client: HomeAssistant
    wake: Callable[[], None]

    def problem(self, entity: str) -> str | None:
        return self.client.problem(entity)

    def call(
        self, service: str, entity: str, data: Mapping[str, Any], on_error: Callable[[str], None]
    ) -> None:
        self.client.call(service, entity, data, _then(on_error, self.wake))

    def listen(self, entity: str, listener: Callable[[EntityState], None]) -> None:
        self.client.listen(entity, _then(listener, self.wake))
