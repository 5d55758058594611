"""Follow Home Assistant's entities and call its services, through reconnections."""

import asyncio
import contextlib
import logging
import random
import re
import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from sunslat.config.service.homeassistant import HomeAssistantTable
from sunslat.errors import InputError
from sunslat.service.eventloop import race, wait_for_event
from sunslat.service.links.websocket import ApiConnection, Json, Lost, TokenRefused, connect, part
from sunslat.service.mqtt.homeassistant import OWN_ATTRIBUTE, is_own_id
from sunslat.service.mqtt.link import FIRST_RETRY, LONGEST_RETRY
from sunslat_hardware.network.links import EntityState

log = logging.getLogger(__name__)

Listener = Callable[[EntityState], None]

REFUSED_RETRY = 3600.0
"""Seconds before a refused token is tried again. Home Assistant reports each failure, and may ban for it."""
TOKEN_POLL = 2.0
"""Seconds between looks for a new token, after one was refused."""
_ENTITY_ID = re.compile(r"[a-z0-9]+(_[a-z0-9]+)*\.[a-z0-9]+(_[a-z0-9]+)*")
"""Home Assistant refuses a whole subscription if one id in it is not of this form."""
_NO_TOKEN = "there is no token; give homeassistant.token_file"


class HomeAssistantClient:
    """Implements `HomeAssistant`. `run` keeps the connection up. `problem` may be called from any thread."""

    def __init__(self, table: HomeAssistantTable) -> None:
        self.on_change: list[Callable[[], None]] = []
        """Called when the connection comes or goes."""
        self.outage: str | None = f"still connecting to Home Assistant at {table.url}"
        """Why there is no connection; None while there is one."""
        self.lost = False
        """An attempt or a connection has failed, and none has succeeded since."""
        self._table = table
        self._listeners: dict[str, list[Listener]] = {}
        self._connection: ApiConnection | None = None
        self._has_listeners, self._retry = asyncio.Event(), asyncio.Event()
        self._logged: set[str] = set()
        self._forget_entities()

    def _forget_entities(self) -> None:
        self._subscribed: set[str] = set()
        self._answered: set[str] = set()
        """The entities of which Home Assistant has said whether they exist."""
        self._states: dict[str, EntityState] = {}
        self._unchecked: set[str] = set()
        """The entities that are withheld until the registry has said whose they are."""
        self._refusals: dict[str, str] = {}

    def problem(self, entity: str) -> str | None:
        if cause := self.outage or self._refusals.get(entity):
            return cause
        if self.is_awaited(entity):
            return f"still asking Home Assistant for {entity}"
        return None if entity in self._states else f"Home Assistant has no entity {entity}"

    def is_awaited(self, entity: str) -> bool:
        """Whether `problem` only means that Home Assistant has not answered yet."""
        if self.outage:
            return not self.lost
        unanswered = entity not in self._answered and bool(_ENTITY_ID.fullmatch(entity))
        return unanswered or entity in self._unchecked

    def call(
        self, service: str, entity: str, data: Mapping[str, Any], on_error: Callable[[str], None]
    ) -> None:
        if not self._connection:
            return
        if cause := self.problem(entity):
            # Home Assistant would report success for an entity that it does not have.
            on_error(cause)
            return

        def on_answer(answer: Json) -> None:
            if not answer.get("success"):
                _tell(on_error, f"Home Assistant refuses {service} for {entity}: {_error_of(answer)}")

        domain, _, name = service.partition(".")
        request = {"domain": domain, "service": name, "service_data": dict(data)}
        self._connection.request(
            {"type": "call_service", **request, "target": {"entity_id": entity}}, on_answer
        )

    def listen(self, entity: str, listener: Listener) -> None:
        if listener not in self._listeners.setdefault(entity, []):
            self._listeners[entity].append(listener)
            self._has_listeners.set()
            if not self.problem(entity):
                _tell(listener, replace(self._states[entity], old=True))

    def unlisten(self, entity: str, listener: Listener) -> None:
        if others := [each for each in self._listeners.pop(entity, []) if each != listener]:
            self._listeners[entity] = others

    def retry_now(self) -> None:
        """End the wait before the next attempt, also the long one after a refused token."""
        if self.lost:
            self._retry.set()

    async def flush(self) -> None:
        """Wait up to 1 s for Home Assistant to have read the calls so far."""
        if self._connection:
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(1):
                    await self._connection.ping()

    async def run(self) -> None:
        """Connect, and reconnect with exponential backoff, until cancelled."""
        pause = FIRST_RETRY
        while True:
            began, token = time.monotonic(), None
            try:
                if not (token := await asyncio.to_thread(self._table.read_token)):
                    raise Lost(_NO_TOKEN)
                await self._session(token)
            except TokenRefused:
                self._report_loss(
                    f"Home Assistant at {self._table.url} refuses the token; make a new long-lived one"
                )
                await race(self._until_token_is_not(token), wait_for_event(self._retry, REFUSED_RETRY))
                continue
            except (Lost, InputError) as error:
                self._report_loss(f"no connection to Home Assistant at {self._table.url}: {error}")
            if time.monotonic() - began > 2 * LONGEST_RETRY:
                pause = FIRST_RETRY
            await wait_for_event(self._retry, pause * random.uniform(0.7, 1))
            pause = min(2 * pause, LONGEST_RETRY)

    async def _until_token_is_not(self, refused: str | None) -> None:
        while True:
            await asyncio.sleep(TOKEN_POLL)
            with contextlib.suppress(InputError):
                if await asyncio.to_thread(self._table.read_token) not in (refused, None):
                    return

    async def _session(self, token: str) -> None:
        async with connect(self._table, token) as connection:
            self._connection, self.outage, self.lost = connection, None, False
            self._logged.clear()
            log.info("connected to Home Assistant at %s", self._table.url)
            try:
                self._changed()
                await race(connection.serve(self._on_event), self._keep_subscribed(connection))
            finally:
                self._connection, self.lost = None, True
                self.outage = f"no connection to Home Assistant at {self._table.url}: the connection was lost"
                self._forget_entities()

    async def _keep_subscribed(self, connection: ApiConnection) -> None:
        while True:
            self._has_listeners.clear()
            # An empty list would subscribe to every entity.
            if added := sorted(filter(_ENTITY_ID.fullmatch, self._listeners.keys() - self._subscribed)):
                self._subscribed.update(added)
                request = {"type": "subscribe_entities", "entity_ids": added}
                connection.request(request, partial(self._on_subscribed, connection, added))
            await self._has_listeners.wait()

    def _on_subscribed(self, connection: ApiConnection, entities: list[str], answer: Json) -> None:
        if not answer.get("success"):
            for entity in entities:
                self._refuse(entity, f"Home Assistant will not report {entity}: {_error_of(answer)}")
        # The states follow this answer at once, so an entity that has none by the pong does not exist.
        connection.request({"type": "ping"}, lambda _: self._note_answered(entities))

    def _note_answered(self, entities: list[str]) -> None:
        self._answered.update(entities)
        for entity in entities:
            if entity not in self._states and entity not in self._refusals:
                self._warn(f"Home Assistant has no entity {entity}")

    def _on_event(self, event: Json) -> None:
        """Apply one event of `subscribe_entities`: whole states under "a", changes "c", and removals "r"."""
        added = [entity for entity in part(event, "a") if entity in self._subscribed]
        for entity in added:
            whole = part(event["a"], entity)
            self._states[entity] = EntityState(str(whole.get("s", "unknown")), part(whole, "a"))
        self._check(added)
        for entity, difference in part(event, "c").items():
            if (before := self._states.get(entity)) and (after := _changed(before, difference)) != before:
                self._states[entity] = after
                if _members(after) != _members(before):
                    self._check([entity])
                self._pass_on(entity, after)
        for entity in event["r"] if isinstance(event.get("r"), list) else ():
            was_usable = not self.problem(entity := str(entity))
            self._states.pop(entity, None)
            self._refusals.pop(entity, None)
            for listener in tuple(self._listeners.get(entity, ())) if was_usable else ():
                _tell(listener, EntityState("unavailable"))

    def _check(self, entities: list[str]) -> None:
        """Ask the registry whether these entities, or the members of those that are groups, are sunslat's.

        It knows each by a unique id, which renaming does not change. A renamed entity appears anew.
        """
        if not (entities and self._connection):
            return
        self._unchecked.update(entities)
        behind = {entity: [entity, *_members(self._states[entity])] for entity in entities}

        def on_entries(answer: Json) -> None:
            if not answer.get("success"):
                self._warn(
                    "Home Assistant hides its entity registry, so only sunslat's covers are recognised"
                )
            entries = part(answer, "result")
            for entity, ids in behind.items():
                own = [id for id in ids if is_own_id(str(part(entries, id).get("unique_id")))]
                self._refusals.pop(entity, None)
                if own:
                    self._refuse(entity, _loop_through(entity, own[0]))

        wanted = sorted({id for ids in behind.values() for id in ids})
        self._connection.request(
            {"type": "config/entity_registry/get_entries", "entity_ids": wanted}, on_entries
        )
        self._connection.request({"type": "ping"}, lambda _: self._release(entities))

    def _release(self, entities: Iterable[str]) -> None:
        for entity in entities:
            self._answered.add(entity)
            self._unchecked.discard(entity)
            if state := self._states.get(entity):
                self._pass_on(entity, replace(state, old=True))

    def _pass_on(self, entity: str, state: EntityState) -> None:
        if OWN_ATTRIBUTE in state.attributes:
            self._refuse(entity, _loop_through(entity, entity))
        for listener in () if self.problem(entity) else tuple(self._listeners.get(entity, ())):
            _tell(listener, state)

    def _refuse(self, entity: str, cause: str) -> None:
        self._refusals[entity] = cause
        self._warn(cause)

    def _report_loss(self, cause: str) -> None:
        self.outage, self.lost = cause, True
        self._warn(cause)
        self._changed()

    def _warn(self, text: str) -> None:
        if text not in self._logged:
            self._logged.add(text)
            log.warning("%s", text)

    def _changed(self) -> None:
        for listener in self.on_change:
            listener()


def _changed(before: EntityState, difference: object) -> EntityState:
    added, removed = part(difference, "+"), part(difference, "-").get("a")
    gone = removed if isinstance(removed, list) else []
    kept = {key: value for key, value in before.attributes.items() if key not in gone}
    return EntityState(str(added.get("s", before.state)), kept | part(added, "a"))


def _members(state: EntityState) -> list[str]:
    """The entities that a group stands for."""
    members = state.attributes.get("entity_id")
    return list(filter(_ENTITY_ID.fullmatch, map(str, members))) if isinstance(members, list) else []


def _loop_through(entity: str, own: str) -> str:
    what = entity if own == entity else f"{entity} is a group with {own}, which"
    return f"{what} is sunslat's own entity, and would loop back into it; name the device's entity instead"


def _error_of(answer: Json) -> str:
    return str(part(answer, "error").get("message", "it gives no cause"))[:200]


def _tell(listener: Callable[[Any], None], news: object) -> None:
    """Call a listener. Its failure must not end the connection that others share."""
    try:
        listener(news)
    except Exception:
        log.exception("failed to handle news from Home Assistant")
