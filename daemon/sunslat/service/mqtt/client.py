"""One attempt's MQTT client, set up from the config."""

import asyncio
import contextlib
import json
import logging
import socket
from collections.abc import AsyncIterator, Callable
from typing import Any

import aiomqtt
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.subscribeoptions import SubscribeOptions

from sunslat.config.service.mqtt import MqttTable

log = logging.getLogger(__name__)

MAX_IN_FLIGHT = 100
_TOO_LARGE, _UNSPECIFIED = b"\x95", b"\x80"
_LIVE = 1
"""The subscription identifier on messages that were published after the subscription."""

# The library logs every failed attempt; its callers say each cause once, in their own words.
_quiet = logging.Logger("aiomqtt", logging.CRITICAL)


class Client(aiomqtt.Client):
    shows_retain = False
    """Whether a message keeps the retain flag that its sender gave it, which takes MQTT 5."""

    async def follow(self, filters: list[str]) -> list[str]:
        """Subscribe so that `was_stored` can tell. Returns the filters that the broker refuses."""
        if self.shows_retain:
            stored = SubscribeOptions(qos=1, retainAsPublished=True)
            await self.subscribe([(filter, stored) for filter in filters])
            # Subscribing again replaces the subscription, so only what is published from now on is marked.
            live = SubscribeOptions(1, retainAsPublished=True, retainHandling=stored.RETAIN_DO_NOT_SEND)
            mark = Properties(PacketTypes.SUBSCRIBE)  # type: ignore[no-untyped-call]
            mark.SubscriptionIdentifier = _LIVE
            grants = await self.subscribe([(filter, live) for filter in filters], properties=mark)
        else:
            grants = await self.subscribe([(filter, 1) for filter in filters])
        return [f for f, grant in zip(filters, grants, strict=False) if getattr(grant, "is_failure", False)]

    def _on_connect(self, client: Any, userdata: Any, flags: Any, code: Any, properties: Any = None) -> None:
        if client.protocol == aiomqtt.ProtocolVersion.V5:
            self.shows_retain = bool(getattr(properties, "SubscriptionIdentifierAvailable", True))
            # The library ignores this limit, and a broker may drop a client that exceeds it.
            most = getattr(properties, "ReceiveMaximum", client.max_inflight_messages)
            client._max_inflight_messages = min(most, client.max_inflight_messages)
            _tolerate_size_refusals(client)
        super()._on_connect(client, userdata, flags, code, properties)

    def _on_disconnect(self, *arguments: Any, **options: Any) -> None:
        super()._on_disconnect(*arguments, **options)
        # The library would wait out its timeout.
        if not self._connected.done():
            self._connected.set_exception(aiomqtt.MqttError("the connection was closed with no answer"))

    def _on_socket_register_write(self, client: Any, userdata: Any, sock: Any) -> None:
        """As the library's, but the connection may be lost before the loop gets to watching its socket."""

        def write() -> None:
            try:
                client.loop_write()
            except Exception as error:
                if not self._disconnected.done():
                    self._disconnected.set_exception(error)

        def watch() -> None:
            if sock.fileno() != -1:
                self._loop.add_writer(sock.fileno(), write)

        self._loop.call_soon_threadsafe(watch)

    def abandon(self) -> None:
        """Drop the connection with no goodbye, so that the broker sends the will and no socket lingers."""
        connection = self._client.socket()
        if isinstance(connection, socket.socket):
            with contextlib.suppress(OSError):
                socket.socket.shutdown(connection, socket.SHUT_RDWR)
        # Nobody will wait for these any more, and asyncio would log their exceptions as lost.
        for future in (self._connected, self._disconnected):
            future.add_done_callback(lambda done: done.cancelled() or done.exception())


def _tolerate_size_refusals(paho: Any) -> None:
    """Mosquitto answers a message above its limit with a reason that MQTT 5 forbids in a PUBACK.

    The library would hang up, and the same message would be sent again at each connection.
    """
    handle = paho._handle_pubackcomp

    def tolerant(kind: str) -> Any:
        packet = paho._in_packet["packet"]
        if packet[2:3] == _TOO_LARGE:
            log.warning("the MQTT broker refuses a message as too large; raise its message_size_limit")
            paho._in_packet["packet"] = packet[:2] + _UNSPECIFIED + packet[3:]
        return handle(kind)

    paho._handle_pubackcomp = tolerant


def was_stored(message: aiomqtt.Message) -> bool:
    """Whether the broker had the message before `Client.follow` subscribed to it."""
    return message.retain and _LIVE not in getattr(message.properties, "SubscriptionIdentifier", ())


@contextlib.asynccontextmanager
async def connect(
    table: MqttTable, identifier: str, will: aiomqtt.Will, on_message: Callable[[aiomqtt.Message], None]
) -> AsyncIterator[Client]:
    """By MQTT 5, or else by 3.1.1. Raises MqttError."""
    async with contextlib.AsyncExitStack() as stack:

        async def attempt(version: aiomqtt.ProtocolVersion) -> Client:
            client = new_client(
                table, identifier=identifier, will=will, on_message=on_message, version=version
            )
            stack.callback(client.abandon)
            try:
                return await stack.enter_async_context(client)
            except aiomqtt.MqttError:
                client.abandon()
                raise

        async def negotiate() -> Client:
            with contextlib.suppress(aiomqtt.MqttError):
                return await attempt(aiomqtt.ProtocolVersion.V5)
            # Older brokers refuse MQTT 5, hang up or stay silent, and so does one that is only restarting.
            # Settle for 3.1.1 only if MQTT 5 fails again after the broker has been seen to work.
            probe = new_client(table, identifier=identifier)
            stack.callback(probe.abandon)
            async with probe:
                pass
            with contextlib.suppress(aiomqtt.MqttError):
                return await attempt(aiomqtt.ProtocolVersion.V5)
            return await attempt(aiomqtt.ProtocolVersion.V311)

        yield await negotiate()


def new_client(
    table: MqttTable,
    *,
    identifier: str | None = None,
    will: aiomqtt.Will | None = None,
    on_message: Callable[[aiomqtt.Message], None] | None = None,
    version: aiomqtt.ProtocolVersion = aiomqtt.ProtocolVersion.V311,
) -> Client:
    """A client serves one attempt only: a reused one can report success against a broker that refused it.

    With `on_message`, messages go to it as they are read and none is queued. A flood then backs up in TCP,
    not in memory, and a stop is never dropped from a full queue.
    """

    class Direct(asyncio.Queue[aiomqtt.Message]):
        def put_nowait(self, item: aiomqtt.Message) -> None:
            assert on_message
            on_message(item)

    return Client(
        table.host,
        table.port,
        username=table.username,
        password=table.read_password(),
        tls_context=table.build_tls(),
        identifier=identifier,
        protocol=version,
        will=will,
        keepalive=table.keepalive,
        timeout=min(10, 2 * table.keepalive),
        max_inflight_messages=3 * MAX_IN_FLIGHT,
        socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        queue_type=Direct if on_message else None,
        logger=_quiet,
    )


def json_object(payload: bytes) -> dict[str, Any]:
    """Anyone may publish anything, so what is no JSON object counts as an empty one."""
    try:
        value = json.loads(payload)
    except (ValueError, RecursionError):
        return {}
    return value if isinstance(value, dict) else {}
