"""The broker as covers and meters see it."""

import logging
import math
from collections.abc import Callable
from functools import partial

from sunslat.service.mqtt.link import MqttLink
from sunslat.service.mqtt.retained import Message
from sunslat_hardware.network.links import Report

log = logging.getLogger(__name__)

Listener = Callable[[Report], None]

MAX_EARLY = 10_000
"""The most messages that are held while the link is still subscribing."""


class LinkBroker:
    """Implements `Broker` over an MqttLink."""

    def __init__(self, link: MqttLink) -> None:
        self._link = link
        self._early: list[tuple[Listener, Report]] = []
        """What came before the link was ready. It is held, so that a listener can publish in answer."""
        link.on_connected.append(self._pass_on_early)
        link.on_lost.append(self._early.clear)

    @property
    def problem(self) -> str | None:
        return self._link.problem

    def publish(self, topic: str, payload: str) -> None:
        self._link.send_now(topic, payload)

    def listen(self, topic: str, listener: Listener) -> None:
        heard: set[str] = set()
        self._link.on_lost.append(heard.clear)
        self._link.watch(topic, partial(self._on_message, listener, heard))

    def _on_message(self, listener: Listener, heard: set[str], message: Message) -> None:
        if message.stored and message.topic in heard:
            return  # The replay is for a later listener, and this one may have newer news.
        heard.add(message.topic)
        report = Report(message.topic, message.payload, old=message.may_be_old(math.inf))
        if self._link.connected:
            listener(report)
        elif len(self._early) < MAX_EARLY:
            self._early.append((listener, report))

    def _pass_on_early(self) -> None:
        for listener, report in self._early:
            try:
                listener(report)
            except Exception:
                log.exception("failed to handle a message on %r", report.topic)
        self._early.clear()
