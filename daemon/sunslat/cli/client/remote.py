"""Read running gateways' states and send them commands, as an MQTT client of their broker."""

import asyncio
import contextlib
import json
import secrets
from collections.abc import AsyncIterator, Collection, Mapping
from dataclasses import dataclass
from typing import Any

import aiomqtt

from sunslat.config.service.mqtt import MqttTable
from sunslat.service.mqtt.client import json_object, new_client

# MQTT does not mark the last retained message, so a pause is taken for the end.
_FIRST_RETAINED = 1.0
"""Seconds to wait for the first retained message."""
_NEXT_RETAINED = 0.15
"""Seconds to wait for each further one."""


@dataclass(frozen=True, order=True)
class Address:
    """A unit's name on the broker: GATEWAY/UNIT."""

    gateway: str
    unit: str

    def __str__(self) -> str:
        return f"{self.gateway}/{self.unit}"


@dataclass(frozen=True)
class RemoteUnit:
    """What the broker's retained messages say about a unit."""

    online: bool
    state: dict[str, Any]
    """The last state that was published, which is stale if the gateway is offline."""
    groups: list[str]


@contextlib.asynccontextmanager
async def connect(table: MqttTable) -> AsyncIterator["Remote"]:
    """Connect to the broker for the length of the block. Raises MqttError."""
    client = new_client(table)
    try:
        async with client:
            yield Remote(client)
    finally:
        client.abandon()


class Remote:
    """An open connection to the broker."""

    def __init__(self, client: aiomqtt.Client) -> None:
        self._client = client

    async def survey(self, gateway: str | None) -> dict[Address, RemoteUnit]:
        """List the units of one gateway, or with None of all, from their retained messages."""
        filters = [f"sunslat/{gateway or '+'}/{rest}" for rest in ("status", "+/info", "+/state")]
        await self._client.subscribe([(each, 0) for each in filters])
        seen: dict[str, bytes] = {}
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(_FIRST_RETAINED) as pause:
                async for message in self._client.messages:
                    if message.topic.value not in seen:
                        pause.reschedule(asyncio.get_running_loop().time() + _NEXT_RETAINED)
                    seen[message.topic.value] = message.payload
        await self._client.unsubscribe(filters)

        units = {}
        for topic, payload in sorted(seen.items()):
            if topic.endswith("/state") and "mode" in (state := json_object(payload)):
                address = Address(*topic.split("/")[1:3])
                groups = json_object(seen.get(f"sunslat/{address}/info", b"")).get("groups")
                online = seen.get(f"sunslat/{address.gateway}/status") == b"online"
                units[address] = RemoteUnit(online, state, groups if isinstance(groups, list) else ["all"])
        return units

    async def command(
        self, topic: str, fields: Mapping[str, Any], expected: Collection[Address], wait: float
    ) -> dict[Address, dict[str, Any]]:
        """Publish a command, and collect results until all `expected` answer or `wait` seconds pass."""
        id = f"cli-{secrets.token_hex(6)}"
        await self._client.subscribe(
            [(f"sunslat/{name}/+/result", 1) for name in {a.gateway for a in expected}]
        )
        await self._client.publish(topic, json.dumps({**fields, "id": id}), qos=1)
        results = {}
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(wait):
                async for message in self._client.messages:
                    if (result := json_object(message.payload)).get("id") == id:
                        results[Address(*message.topic.value.split("/")[1:3])] = result
                    if all(address in results for address in expected):
                        break
        return results
