"""Buffer the states that a broker outage holds back, and send them in order on `<unit>/history` afterwards.

A state is unconfirmed until the broker acknowledges it. If the connection is lost first, it is held: in
memory at first, and then in the state file.
"""

import asyncio
import contextlib
import logging
import time
from collections import deque
from itertools import islice

import aiomqtt

from sunslat.service.eventloop import wait_for_event
from sunslat.service.mqtt.link import MqttLink, Payload
from sunslat.storage.database import Database, Held, StorageError

log = logging.getLogger(__name__)

SAVE_EVERY = 240.0
"""Seconds between saves of the held states to the disk."""
STATES_A_DAY = 12_000
"""About how many states one unit publishes in a day: one every 9 to 10 s, and those on change."""
MOST_ON_DISK = 2_000_000
"""The most states that are held, whatever `history_days` says."""
MOST_IN_MEMORY = 10_000
"""The most states that stay in memory after a save has failed."""
CHUNK = 100
"""States in one compressed row of the state file."""
SAVE_AFTER = 300
"""Save early once this many new states are in memory, since a process never returns its peak memory."""
BURST = 20
"""States sent at once. Short bursts keep live traffic from queuing behind a backlog, here or downstream."""
PAUSE = 0.04
"""Seconds between bursts."""


class History:
    def __init__(self, link: MqttLink, database: Database) -> None:
        self.dropped = 0
        """The number of states that were dropped for lack of room."""
        self._link, self._database = link, database
        self._capacity = 0
        self._unconfirmed: dict[str, list[Held]] = {}
        """By topic, the states that the broker has not acknowledged yet."""
        self._in_memory: deque[Held] = deque()
        self._on_disk, self._save_at = 0, SAVE_AFTER
        self._wake = asyncio.Event()
        link.on_delivered.append(self._on_delivered)
        link.on_lost.append(self.hold_unconfirmed)

    @property
    def held(self) -> int:
        """The number of states that wait to be sent, in memory and on the disk."""
        return self._on_disk + len(self._in_memory)

    def keep_for(self, days: float, units: int) -> None:
        """Make room for about `days` of states from `units` units; 0 keeps none.

        The bound is a count, not an age, because the clock may be wrong.
        """
        self._capacity = min(round(days * STATES_A_DAY * units), MOST_ON_DISK)

    def note(self, topic: str, unit: str, state: str) -> None:
        """Track a state that is being published on `topic`, so that it is held if it does not arrive."""
        if self._capacity:
            self._unconfirmed.setdefault(topic, []).append((unit, state))
            if self._link.lost:
                self.hold_unconfirmed()

    def hold_unconfirmed(self) -> None:
        """Take every unacknowledged state as undelivered, and hold it."""
        for states in self._unconfirmed.values():
            self._in_memory.extend(states)
        self._unconfirmed.clear()
        if len(self._in_memory) >= self._save_at:
            self._wake.set()

    async def run(self) -> None:
        """Save held states periodically, and send them while there is a connection, until cancelled."""
        await self.save()
        saved_at = time.monotonic()
        while True:
            if time.monotonic() - saved_at >= SAVE_EVERY or len(self._in_memory) >= self._save_at:
                saved_at = time.monotonic()
                await self.save()
            if self.held and self._link.connected:
                with contextlib.suppress(aiomqtt.MqttError):
                    await self._send_oldest()
                    continue
            await wait_for_event(self._wake, 1 if self.held else 10)

    async def save(self) -> None:
        """Move the held states from memory to the disk, and drop the oldest if there are too many."""
        states = list(self._in_memory)
        chunks = [states[at : at + CHUNK] for at in range(0, len(states), CHUNK)]
        try:
            self._on_disk, dropped = await asyncio.to_thread(
                self._database.add_history, chunks, self._capacity
            )
            self._forget(len(states))
        except StorageError:
            dropped = max(len(self._in_memory) - MOST_IN_MEMORY, 0)
            self._forget(dropped)
        self._save_at = len(self._in_memory) + SAVE_AFTER
        if dropped:
            log.warning("there is no room for more held-back states; the oldest are dropped")
            self.dropped += dropped

    def _on_delivered(self, topic: str, payload: Payload) -> None:
        """Stop tracking this state and earlier ones on its topic, which it has superseded."""
        if waiting := self._unconfirmed.get(topic):
            arrived = next((n for n, (_, state) in enumerate(waiting) if state is payload), -1)
            del waiting[: arrived + 1]
        if self.held:
            self._wake.set()

    async def _send_oldest(self) -> None:
        if not self._on_disk:
            states = list(islice(self._in_memory, CHUNK))
            await self._send(states)
            self._forget(len(states))
            return
        try:
            id, states = await asyncio.to_thread(self._database.oldest_history) or (None, [])
            await self._send(states)
            if id is not None:
                await asyncio.to_thread(self._database.remove_history, id)
            self._on_disk = 0 if id is None else max(self._on_disk - len(states), 0)
        except StorageError:
            # What is on a failing disk waits until it works again, which the next save finds out.
            self._on_disk = 0

    async def _send(self, states: list[Held]) -> None:
        for at in range(0, len(states), BURST):
            burst = states[at : at + BURST]
            await self._link.publish_all(
                (f"{self._link.base}/{unit}/history", state) for unit, state in burst
            )
            await asyncio.sleep(PAUSE)

    def _forget(self, count: int) -> None:
        for _ in range(count):
            self._in_memory.popleft()
