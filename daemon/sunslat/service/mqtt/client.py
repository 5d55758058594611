"""The aiomqtt client for one connection attempt: its set-up, the choice of protocol, and workarounds."""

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
"""The size of a batch: the messages that the link publishes before it waits for their acknowledgements."""
COMMAND_LIFETIME = 5.0
"""Seconds for which the kernel tries to deliver what is sent on a connection that carries commands."""
_TOO_LARGE, _UNSPECIFIED = b"\x95", b"\x80"  # MQTT 5 reason codes.
_LIVE = 1
"""The subscription identifier on messages that were published after the subscription."""

# aiomqtt would log every failed attempt. Our callers report each cause once instead.
_quiet = logging.Logger("aiomqtt", logging.CRITICAL)


class Client(aiomqtt.Client):
    """An aiomqtt client that tells stored messages from live ones, and can drop its connection at once."""

    shows_retain = False
    """Whether live messages keep their sender's retain flag. Needs MQTT 5 with subscription identifiers."""

    async def follow(self, filters: list[str]) -> list[str]:
        """Subscribe in the way that `was_stored` relies on. Returns the filters that the broker refuses."""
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

    def publish_now(self, topic: str, payload: str) -> None:
        """Publish at QoS 0. At QoS 1 the broker would keep it for an offline device that has a session."""
        expire_unsent(self._client.socket())
        self._client.publish(topic, payload, qos=0, retain=False)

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
        # If the broker hangs up before its CONNACK, the library would wait out its timeout.
        if not self._connected.done():
            self._connected.set_exception(aiomqtt.MqttError("the connection was closed with no answer"))

    def _on_socket_register_write(self, client: Any, userdata: Any, sock: Any) -> None:
        """Like the library's, but safe if the socket is closed before the loop starts to watch it."""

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
        """Close the socket without a DISCONNECT, so that the broker sends the will and no socket lingers."""
        connection = self._client.socket()
        if isinstance(connection, socket.socket):
            with contextlib.suppress(OSError):
                socket.socket.shutdown(connection, socket.SHUT_RDWR)
        # Nobody will wait for these any more, and asyncio would log their exceptions as lost.
        for future in (self._connected, self._disconnected):
            future.add_done_callback(lambda done: done.cancelled() or done.exception())


def _tolerate_size_refusals(paho: Any) -> None:
    """Patch paho so that it stays connected when the broker refuses a message as too large.

    Mosquitto answers such a message with a reason code that MQTT 5 forbids in a PUBACK. paho would hang up,
    and the same message would be sent again at each connection.
    """
    handle = paho._handle_pubackcomp

    def tolerant(kind: str) -> Any:
        packet = paho._in_packet["packet"]
        if packet[2:3] == _TOO_LARGE:
            log.warning("the MQTT broker refuses a message as too large; raise its message_size_limit")
            paho._in_packet["packet"] = packet[:2] + _UNSPECIFIED + packet[3:]
        return handle(kind)

    paho._handle_pubackcomp = tolerant


def expire_unsent(connection: Any) -> None:
    """Have Linux drop the connection, and what it holds, when data stays unacknowledged for COMMAND_LIFETIME.

    TCP would otherwise deliver a command minutes late, once the network is back.
    """
    if connection and (option := getattr(socket, "TCP_USER_TIMEOUT", None)):
        with contextlib.suppress(OSError):
            connection.setsockopt(socket.IPPROTO_TCP, option, round(1000 * COMMAND_LIFETIME))


def was_stored(message: aiomqtt.Message) -> bool:
    """Whether the broker had the message before `Client.follow` subscribed to it."""
    return message.retain and _LIVE not in getattr(message.properties, "SubscriptionIdentifier", ())


@contextlib.asynccontextmanager
async def connect(
    table: MqttTable,
    identifier: str,
    will: aiomqtt.Will | None,
    on_message: Callable[[aiomqtt.Message], None],
) -> AsyncIterator[Client]:
    """Connect by MQTT 5, or by 3.1.1 if the broker lacks it, and yield the client. Raises MqttError."""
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
    """Build a client for one connection attempt.

    Do not reuse it: a reused client can report success against a broker that refused it.

    With `on_message`, messages go to it as they are read and none is queued. A flood then backs up in TCP,
    not in memory, and a `stop` command is never dropped from a full queue.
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


def json_object(payload: bytes | str) -> dict[str, Any]:
    """Parse a payload as a JSON object. Anyone may publish anything, so all else gives an empty dict."""
    try:
        value = json.loads(payload)
    except (ValueError, RecursionError):
        return {}
    return value if isinstance(value, dict) else {}
