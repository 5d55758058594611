"""Gateways as a client of their broker sees them."""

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

# MQTT does not mark the last retained message, so a pause has to.
_FIRST_RETAINED, _NEXT_RETAINED = 1.0, 0.15


@dataclass(frozen=True, order=True)
class Address:
    gateway: str
    unit: str

    def __str__(self) -> str:
        return f"{self.gateway}/{self.unit}"


@dataclass(frozen=True)
class RemoteUnit:
    online: bool
    state: dict[str, Any]
    """The latest that the broker has, which is old if the gateway is offline."""
    groups: list[str]


@contextlib.asynccontextmanager
async def connect(table: MqttTable) -> AsyncIterator["Remote"]:
    """Raises MqttError."""
    client = new_client(table)
    try:
        async with client:
            yield Remote(client)
    finally:
        client.abandon()


class Remote:
    def __init__(self, client: aiomqtt.Client) -> None:
        self._client = client

    async def survey(self, gateway: str | None) -> dict[Address, RemoteUnit]:
        """The units of one gateway, or of all, by their retained messages."""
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
        """Send a command, and return the results that come within `wait` seconds."""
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
