"""What a networked device needs of the broker and of Home Assistant.

No method here waits. All are called on one thread, as are the listeners.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol


@dataclass(frozen=True)
class Report:
    """A message from the broker."""

    topic: str
    payload: bytes
    old: bool = False
    """It is a retained message that the broker has replayed, so its age is unknown."""


class Broker(Protocol):
    @property
    def problem(self) -> str | None:
        """Why there is no connection; None while there is one."""

    def publish(self, topic: str, payload: str) -> None:
        """Send this now or never, and not retained: a command must not arrive after an outage."""

    def listen(self, topic: str, listener: Callable[[Report], None]) -> None:
        """Subscribe, through reconnections."""


@dataclass(frozen=True)
class EntityState:
    """The whole state of one of Home Assistant's entities."""

    state: str
    attributes: Mapping[str, Any] = field(default_factory=dict)
    old: bool = False
    """It is the state that was found on connecting, and no change."""


class HomeAssistant(Protocol):
    def problem(self, entity: str) -> str | None:
        """Why this entity cannot be used: no connection, a refused token, no such entity, or it is ours."""

    def call(
        self, service: str, entity: str, data: Mapping[str, Any], on_error: Callable[[str], None]
    ) -> None:
        """Call a service, such as "cover.stop_cover", now or never. `on_error` gets a refusal's cause."""

    def listen(self, entity: str, listener: Callable[[EntityState], None]) -> None:
        """Follow an entity, through reconnections. The listener is called only when it changes."""


@dataclass(frozen=True)
class Links:
    """All that a networked device is built on."""

    broker: Broker
    home_assistant: HomeAssistant
    clock: Callable[[], float]
    """Seconds on a clock that never steps."""
    wall_clock: Callable[[], float | None]
    """Unix seconds; None while they cannot be trusted."""
    prefix: str
    """This gateway's own topic prefix, under which a device may be asked to answer."""
    on_close: Callable[[Callable[[], object]], object]
    """Takes a function to call when the devices are closed."""
