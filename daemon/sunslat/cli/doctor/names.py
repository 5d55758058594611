"""Find the topic or entity that was probably meant, among those that exist."""

import asyncio
import contextlib
import difflib
import re
from collections.abc import Iterable
from functools import cached_property

from sunslat.cli.doctor.session import until
from sunslat.config.service.homeassistant import HomeAssistantTable
from sunslat.errors import InputError
from sunslat.service.eventloop import race
from sunslat.service.links.websocket import TIMEOUT, Json, Lost, connect, part
from sunslat.service.mqtt.homeassistant import OWN_ATTRIBUTE
from sunslat_hardware.network.links import Links

LISTEN = 1.0
"""Seconds in which the broker replays what it has retained."""
_MOST_TOPICS = 20_000
_COVER_TOPICS = {
    "shelly": r"(.+)/online",
    "tasmota": r"tele/(.+)/LWT",
    "esphome": r"(.+/cover/[^/]+)/state",
    "zigbee2mqtt": r"(zigbee2mqtt[^/]*/(?!bridge\b)[^/]+)(?:/availability)?",
}
"""By type of cover, a topic that such a device retains. The group is its `topic` in the config."""


class Names:
    """Asks once, and only when a name is in doubt. Each method gives a sentence to end a mend, or none."""

    def __init__(self, server: HomeAssistantTable, links: Links) -> None:
        self._server, self._links = server, links

    async def covers_like(self, kind: str, topic: str) -> str:
        pattern = _COVER_TOPICS.get(kind)
        found = (re.fullmatch(pattern, each) for each in await self._topics) if pattern else ()
        return _nearest("The broker has", topic, {match[1] for match in found if match}, cutoff=0)

    async def topics_like(self, topic: str) -> str:
        return _nearest("The broker has", topic, await self._topics, cutoff=0.75)

    async def entities_like(self, entity: str) -> str:
        domain = entity.partition(".")[0]
        alike = [each for each in await self._entities if each.startswith(f"{domain}.")]
        return _nearest("Home Assistant has", entity, alike, cutoff=0 if domain == "cover" else 0.75)

    @cached_property
    def _topics(self) -> asyncio.Task[set[str]]:
        return asyncio.create_task(self._listen_to_all())

    @cached_property
    def _entities(self) -> asyncio.Task[list[str]]:
        return asyncio.create_task(self._ask_for_entities())

    async def _listen_to_all(self) -> set[str]:
        heard: set[str] = set()
        self._links.broker.listen(
            "#", lambda report: heard.add(report.topic) if len(heard) < _MOST_TOPICS else None
        )
        await until(self._links, lambda: False, LISTEN)
        return {topic for topic in heard if not topic.startswith("sunslat/")}

    async def _ask_for_entities(self) -> list[str]:
        answer: asyncio.Queue[Json] = asyncio.Queue()
        states: list[object] = []

        async def take() -> None:
            result = (await answer.get()).get("result")
            states.extend(result if isinstance(result, list) else ())

        with contextlib.suppress(Lost, InputError, TimeoutError):
            async with (
                asyncio.timeout(TIMEOUT),
                connect(self._server, self._server.read_token() or "") as link,
            ):
                link.request({"type": "get_states"}, answer.put_nowait)
                await race(link.serve(lambda event: None), take())
        return [
            str(state.get("entity_id"))
            for state in states
            if isinstance(state, dict) and OWN_ATTRIBUTE not in part(state, "attributes")
        ]


def _nearest(lead: str, wanted: str, known: Iterable[str], cutoff: float) -> str:
    names = difflib.get_close_matches(wanted, sorted(known), n=3, cutoff=cutoff)
    return f". {lead} {', '.join(names)}" if names and wanted not in names else ""
