"""The connection to the broker. It reconnects for ever, and queues messages so that callers need not wait."""

import asyncio
import contextlib
import logging
import math
import random
import time
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import islice, starmap

import aiomqtt

from sunslat.config.service.mqtt import MqttTable
from sunslat.errors import InputError
from sunslat.service.eventloop import race
from sunslat.service.mqtt.client import MAX_IN_FLIGHT, Client, connect, was_stored
from sunslat.service.mqtt.retained import BRIDGE_STATES, BROKER_VERSION, Message, Replays

log = logging.getLogger(__name__)

Payload = str | bytes
Handler = Callable[[str, bytes, bool], None]
"""Takes the topic, the payload, and whether it may be an old retained message. It must be quick."""
Watcher = Callable[[Message], None]
"""Like a Handler, but takes the whole Message."""

FIRST_RETRY = 0.25
"""Seconds before the first attempt to reconnect. The wait doubles with each failure."""
LONGEST_RETRY = 15.0
"""The longest wait between attempts, in seconds."""
MAX_UNSENT = 10_000
"""The most messages that `send` queues. Beyond it, the oldest are dropped."""
MAX_TOPIC = 1024
"""Messages on longer topics are ignored. None of ours is longer, and a reply might be too long to publish."""


class MqttLink:
    """Subscriptions and retained messages that outlast reconnections. `run` keeps the connection up.

    A link with a `guest` name runs beside the daemon's: it has its own client id and prefix, and no status.
    """

    def __init__(self, table: MqttTable, guest: str | None = None) -> None:
        self.base = f"sunslat/{table.gateway}/{guest}" if guest else f"sunslat/{table.gateway}"
        """The prefix of this gateway's topics."""
        self.lost = False
        """An attempt or a connection has failed, and none has succeeded since."""
        self.on_connected: list[Callable[[], None]] = []
        """Called when a connection has subscribed, and can publish."""
        self.on_lost: list[Callable[[], None]] = []
        """Called after each failed attempt or lost connection."""
        self.on_delivered: list[Callable[[str, Payload], None]] = []
        """Called with the topic and payload of each message that the broker has acknowledged."""
        self.sees_bridges = False
        """The broker lets us read its $SYS topics, and so would report a bridge that connects."""
        self._asks_for_bridges = True
        self._table, self._guest = table, guest
        self._cause: str | None = None
        self._replays = Replays()
        self._client: Client | None = None
        self._handlers: dict[str, list[Watcher]] = {}
        self._wildcards: dict[str, None] = {}
        """An ordered set of the filters with + or #. Any other is looked up by its topic."""
        self._joined: set[str] = set()
        """The filters with a new watcher. Subscribing again has the broker replay what it has retained."""
        self._retained: dict[str, Payload] = {}
        self._changed: dict[str, None] = {}
        """An ordered set of the retained topics that are still to be published."""
        self._unsent: deque[tuple[str, Payload]] = deque(maxlen=MAX_UNSENT)
        self._has_changed, self._has_unsent, self._has_filters = (
            asyncio.Event(),
            asyncio.Event(),
            asyncio.Event(),
        )
        self._logged_causes: set[str] = set()
        self._closing = False
        if not guest:
            self.retain(f"{self.base}/status", "online")

    @property
    def connected(self) -> bool:
        return self._client is not None

    @property
    def problem(self) -> str | None:
        """Why there is no connection; None while there is one."""
        if self._client:
            return None
        if not self._table.enabled:
            return "MQTT is switched off"
        broker = f"the MQTT broker at {self._table.host}:{self._table.port}"
        return f"no connection to {broker}: {self._cause}" if self._cause else f"still connecting to {broker}"

    def retain(self, topic: str, payload: Payload) -> None:
        """Keep the broker's retained message at this value, through reconnections. An empty one clears it."""
        self._retained[topic] = payload
        self._changed[topic] = None
        self._has_changed.set()

    def send(self, topic: str, payload: Payload) -> None:
        """Publish once, in order, as soon as there is a connection."""
        self._unsent.append((topic, payload))
        self._has_unsent.set()

    def send_now(self, topic: str, payload: str) -> None:
        """Publish at once, or never if there is no connection."""
        if self._client:
            try:
                self._client.publish_now(topic, payload)
            except ValueError as error:
                log.error("cannot publish on %r: %s", topic, error)

    def subscribe(self, filter: str, handler: Handler) -> None:
        self.watch(filter, _Subscriber(handler))

    def unsubscribe(self, filter: str, handler: Handler) -> None:
        self.unwatch(filter, _Subscriber(handler))

    def watch(self, filter: str, watcher: Watcher) -> None:
        """Like `subscribe`, for a caller that judges by itself whether a message is old."""
        if watcher not in self._handlers.setdefault(filter, []):
            self._handlers[filter].append(watcher)
            if "+" in filter or "#" in filter:
                self._wildcards[filter] = None
            self._joined.add(filter)
            self._has_filters.set()

    def unwatch(self, filter: str, watcher: Watcher) -> None:
        if others := [each for each in self._handlers.pop(filter, []) if each != watcher]:
            self._handlers[filter] = others
        else:
            self._wildcards.pop(filter, None)
        self._has_filters.set()

    async def publish_all(self, messages: Iterable[tuple[str, Payload]], *, retain: bool = False) -> None:
        """Publish in order, and wait until the broker has them all. Raises MqttError."""
        client = self._client
        if client is None:
            raise aiomqtt.MqttError("not connected")

        async def publish(topic: str, payload: Payload) -> None:
            await client.publish(topic, payload, qos=1, retain=retain)
            for listener in self.on_delivered:
                listener(topic, payload)

        for outcome in await asyncio.gather(*starmap(publish, messages), return_exceptions=True):
            if isinstance(outcome, BaseException):
                raise outcome

    async def run(self) -> None:
        """Connect, and reconnect with exponential backoff, until cancelled. Idles if MQTT is switched off."""
        if not self._table.enabled:
            await asyncio.Event().wait()
        pause = FIRST_RETRY
        while True:
            began = time.monotonic()
            try:
                await self._session()
            except (aiomqtt.MqttError, InputError) as error:
                self._report_loss(error)
            if time.monotonic() - began > 2 * LONGEST_RETRY:
                pause = FIRST_RETRY
            # The jitter keeps a building's gateways from all returning in the same instant.
            await asyncio.sleep(pause * random.uniform(0.7, 1))
            pause = min(2 * pause, LONGEST_RETRY)

    async def say_goodbye(self) -> None:
        """Publish what is queued, and `offline`. If that fails or takes over 1 s, leave it to the will."""
        if not self._guest:
            self.retain(f"{self.base}/status", "offline")
        with contextlib.suppress(aiomqtt.MqttError, TimeoutError):
            async with asyncio.timeout(1):
                await self.publish_all(self._take_unsent(MAX_IN_FLIGHT))
                await self.publish_all(self._take_changed(len(self._changed)), retain=True)
                self._closing = True

    async def _session(self) -> None:
        will = aiomqtt.Will(f"{self.base}/status", "offline", qos=1, retain=True)
        identifier = "-".join(filter(None, ("sunslat", self._table.gateway, self._guest)))
        async with connect(self._table, identifier, None if self._guest else will, self._deliver) as client:
            try:
                await self._serve_connection(client)
            finally:
                self._client = None
                if not self._closing:
                    client.abandon()

    async def _serve_connection(self, client: Client) -> None:
        """Subscribe and publish every retained topic again; then keep both current until disconnected."""
        self.sees_bridges = False
        if client.shows_retain and self._asks_for_bridges:
            # Many brokers refuse this. If one drops the client for it, the next attempt skips it.
            self._asks_for_bridges = False
            await client.follow([BRIDGE_STATES, BROKER_VERSION])
        self._asks_for_bridges = True
        # Subscribing comes first, so that whoever sees `online` can already send commands.
        subscribed = await self._update_filters(client, set())
        self._client, self._cause = client, "the connection was lost"
        for listener in self.on_connected:
            listener()
        self._changed = dict.fromkeys(self._retained)
        await self.publish_all(self._take_changed(1), retain=True)
        self._logged_causes.clear()
        self.lost = False
        limit = "" if client.shows_retain else "; without MQTT 5, what a bridge replays passes for new"
        log.info("connected to the MQTT broker at %s:%d%s", self._table.host, self._table.port, limit)
        await race(
            anext(client.messages),  # Nothing is ever queued; this raises when the connection is lost.
            self._keep_filters(client, subscribed),
            self._pump(self._has_unsent, self._take_unsent, retain=False),
            self._pump(self._has_changed, self._take_changed, retain=True),
        )

    async def _pump(
        self, wake: asyncio.Event, take: Callable[[int], list[tuple[str, Payload]]], retain: bool
    ) -> None:
        """Publish batches from `take` until it has none, and again each time that `wake` is set."""
        while True:
            while batch := take(MAX_IN_FLIGHT):
                await self.publish_all(batch, retain=retain)
            wake.clear()
            await wake.wait()

    def _take_unsent(self, most: int) -> list[tuple[str, Payload]]:
        return [self._unsent.popleft() for _ in range(min(most, len(self._unsent)))]

    def _take_changed(self, most: int) -> list[tuple[str, Payload]]:
        batch = [(topic, self._retained[topic]) for topic in islice(self._changed, most)]
        for topic, payload in batch:
            del self._changed[topic]
            if not payload:
                del self._retained[topic]
        return batch

    async def _keep_filters(self, client: Client, subscribed: set[str]) -> None:
        while True:
            await self._has_filters.wait()
            subscribed = await self._update_filters(client, subscribed)

    async def _update_filters(self, client: Client, subscribed: set[str]) -> set[str]:
        self._has_filters.clear()
        wanted, joined, self._joined = set(self._handlers), self._joined, set()
        if added := sorted(wanted - (subscribed - joined)):
            for filter in await client.follow(added):
                log.error("the broker refuses the subscription to %s; check its access rules", filter)
        if removed := sorted(subscribed - wanted):
            await client.unsubscribe(removed)
        return wanted

    def _deliver(self, received: aiomqtt.Message) -> None:
        """Mark a received message with the signs of a replay, and pass it to each matching watcher once."""
        topic, payload, stored = received.topic, received.payload, was_stored(received)
        if len(topic.value) > MAX_TOPIC:
            return
        self.sees_bridges |= topic.value == BROKER_VERSION
        if payload == b"1" and not stored and topic.matches(BRIDGE_STATES):
            self._replays.bridge_connected(time.monotonic())
        if received.retain:
            message = self._replays.note(topic.value, payload, stored=stored, now=time.monotonic())
        else:
            message = Message(topic.value, payload)
            if self._client and not self._client.shows_retain:
                self._replays.forget(topic.value)
        matching = [*filter(topic.matches, self._wildcards), topic.value]
        for handler in dict.fromkeys(each for key in matching for each in self._handlers.get(key, ())):
            try:
                handler(message)
            except Exception:
                # The library would report this as a lost connection, and hide its cause.
                log.exception("failed to handle a message on %r", topic.value)

    def _report_loss(self, error: Exception) -> None:
        cause = str(error)
        if "iteration" in cause or "disconnection" in cause:
            cause = "the connection was lost"
        self.lost, self._cause = True, cause
        for listener in self.on_lost:
            listener()
        if cause not in self._logged_causes:
            self._logged_causes.add(cause)
            address = f"{self._table.host}:{self._table.port}"
            log.warning("no MQTT broker at %s: %s. Control goes on, and so do the retries", address, cause)


@dataclass(frozen=True)
class _Subscriber:
    """Adapts a Handler to a Watcher. Two are equal if their handlers are, which `unsubscribe` relies on."""

    handler: Handler

    def __call__(self, message: Message) -> None:
        self.handler(message.topic, message.payload, message.may_be_old(math.inf))
