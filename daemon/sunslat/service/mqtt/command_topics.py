"""Take commands from the units' and groups' `set` topics, and answer on each unit's `result` topic."""

import json
import logging
from dataclasses import asdict
from functools import partial

from sunslat.control.commands import Refusal, parse, read_id
from sunslat.service.gateway import Gateway
from sunslat.service.intake import Result
from sunslat.service.mqtt.retained import Message

log = logging.getLogger(__name__)


class CommandTopics:
    def __init__(self, gateway: Gateway) -> None:
        self._gateway = gateway
        self._members: dict[str, list[str]] = {}
        """For each group's `set` topic, this gateway's units in that group."""
        gateway.link.watch(f"{gateway.link.base}/+/set", self._on_message)
        gateway.on_config.append(self._follow_config)
        self._follow_config()

    def _follow_config(self) -> None:
        members: dict[str, list[str]] = {}
        for name, unit in self._gateway.config.units.items():
            for group in {"all", *unit.groups}:
                members.setdefault(f"sunslat/groups/{group}/set", []).append(name)
        for topic in self._members.keys() - members.keys():
            self._gateway.link.unwatch(topic, self._on_message)
        for topic in members:
            self._gateway.link.watch(topic, self._on_message)
        self._members = members

    def _on_message(self, message: Message) -> None:
        topic, payload = message.topic, message.payload
        if not payload:
            return  # This is how a retained message is cleared.
        if message.stored:
            log.warning("ignored a retained command on %r; clear it, and send commands without retain", topic)
            return
        for name in self._members.get(topic) or [topic.split("/")[2]]:
            if message.retain and (cause := self._why_refused(name, message)):
                log.warning("refused a command on %r: %s", topic, cause)
                self._reply(name, Result(read_id(payload), False, cause))
            else:
                self._gateway.submit(name, payload, partial(self._reply, name))

    def _why_refused(self, name: str, message: Message) -> str | None:
        """Why a command that was sent with retain is refused, or None to obey it.

        It may be live and not a replay, so a refusal is answered. docs/mqtt.md has these rules as a table.
        """
        kind, station = _kind_of(message.payload), self._gateway.stations.get(name)
        repeated = message.repeats_after is not None
        if kind == "auto" and station and station.state.locked:
            return "a retained command never ends a lock; send it without retain, and clear the retained one"
        if kind in ("stop", "lock"):
            # Someone may be about to reach into the mechanism, so refuse only on both signs of a replay.
            replayed = repeated and message.after_bridge
        else:
            # Group topics are the ones that are bridged, and not every broker tells when a bridge connects.
            bridge_may_be_hidden = message.topic in self._members and not self._gateway.link.sees_bridges
            replayed = message.after_bridge or (repeated and bridge_may_be_hidden)
        return (
            "this may be an old command that a bridge replays; send it without retain" if replayed else None
        )

    def _reply(self, name: str, result: Result) -> None:
        self._gateway.link.send(f"{self._gateway.link.base}/{name}/result", json.dumps(asdict(result)))


def _kind_of(payload: bytes) -> str | None:
    """A command's kind, such as "stop". None if it is invalid, or names an axis."""
    try:
        return parse(payload, {}).kind
    except Refusal:
        return None
