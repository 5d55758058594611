"""An MQTT broker inside the process, for the demo and for tests. Deployments use Mosquitto.

`python -m sunslat.cli.demo.broker PORT` runs it alone, and prints the port once it listens.
"""

import asyncio
import contextlib
import logging
import sys
from collections.abc import AsyncIterator
from typing import Any

from amqtt.broker import Broker

LOOPBACK = "127.0.0.1"

_MQTT_5 = b"\x00\x04MQTT\x05"
"""The protocol name and level, which lie within the first 12 bytes of an MQTT 5 CONNECT."""
_WRONG_VERSION = b"\x20\x02\x00\x01"
"""The CONNACK that refuses a protocol version."""

_SETTINGS = {
    # We open the socket ourselves, because amqtt cannot report which free port it got.
    "listeners": {"default": {"type": "external"}},
    "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
}


class _Broker(Broker):  # type: ignore[misc]
    async def _publish_retained_messages_for_subscription(self, subscription: Any, session: Any) -> None:
        # amqtt sends a new client the retained messages that match anyone's subscriptions.
        if any(other is session for other, _ in self._subscriptions.get(subscription[0], ())):
            await super()._publish_retained_messages_for_subscription(subscription, session)


@contextlib.asynccontextmanager
async def embedded_broker(port: int) -> AsyncIterator[int]:
    """Serve MQTT 3.1.1 on loopback, and yield the port; 0 takes any free one. OSError if `port` is taken."""
    for library in ("amqtt", "transitions"):
        logging.getLogger(library).setLevel(logging.CRITICAL)
    broker = _Broker(_SETTINGS)
    clients: set[asyncio.Task[None]] = set()

    async def serve_client(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with contextlib.closing(writer), contextlib.suppress(OSError, EOFError):
            # amqtt parses a CONNECT before it checks the version, and hangs on MQTT 5's if it has a will.
            if _MQTT_5 in (start := await reader.readexactly(12)):
                writer.write(_WRONG_VERSION)
                return
            reader._buffer[:0] = start  # type: ignore[attr-defined]
            await broker.stream_connected(reader, writer, "default")

    def accept(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        client = asyncio.create_task(serve_client(reader, writer))
        clients.add(client)
        client.add_done_callback(clients.discard)

    server = await asyncio.start_server(accept, LOOPBACK, port, start_serving=False)
    with contextlib.closing(server):
        await broker.start()
        try:
            await server.start_serving()
            yield server.sockets[0].getsockname()[1]
        finally:
            server.close()
            for client in clients:
                client.cancel()
            await asyncio.gather(*clients, return_exceptions=True)
            await broker.shutdown()


async def _main(port: int) -> None:
    async with embedded_broker(port) as bound:
        print(bound, flush=True)
        await asyncio.Event().wait()


if __name__ == "__main__":
    asyncio.run(_main(int(sys.argv[1])))
