"""What the driver needs of each kind of device, and what those on MQTT share."""

import json
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from sunslat_hardware.network.links import Broker, Report

Part = Literal["tilt", "lift"]
"""A device's `tilt` is whichever axis turns."""
Values = Mapping[Part, float]
Answers = Literal["never", "maybe", "always"]

MAX_PAYLOAD = 65536


@dataclass(frozen=True)
class News:
    """What one message says. The driver checks the values, so they are passed on as they came."""

    values: Mapping[Part, object] = field(default_factory=dict)
    """None for one that the device says it does not know."""
    moving: bool | None = None
    old: bool = False
    """Its age is unknown."""
    back: bool = False
    """The device or the link has just come up, so a change is no sign of a move."""
    refusal: str | None = None
    """Why the last command was not carried out."""


class Device(ABC):
    """Translates between the driver and one kind of device, in that device's own values."""

    echoes: bool | None = None
    """Whether it reports a target as if it were reached; None if only the timing can tell."""
    takes_both = False
    """One command can hold both lift and tilt."""
    answers: Answers = "never"
    """Whether `ask` brings a report. It is "always" only once the device has answered: then silence tells."""
    ask_while_moving: float | None = None
    """Seconds between questions during a move, if it does not report by itself."""
    tilt_slack = 0.0
    """Values by which its tilt is known to miss."""

    def __init__(self, name: str) -> None:
        self.name = name
        """The topic or entity, for messages."""
        self.unfit: Mapping[Part, str] = {}
        """Why it takes no positions."""
        self.error: str | None = None
        """What it says is wrong, although it takes commands."""
        self.tell: Callable[[News], None] = lambda news: None

    @abstractmethod
    def listen(self) -> None:
        """Begin to pass its messages to `tell`."""

    @abstractmethod
    def problem(self) -> str | None:
        """Why no command would get to it."""

    @abstractmethod
    def silence(self, part: Part) -> str:
        """What to say if it has not reported this part."""

    @abstractmethod
    def go(self, values: Values) -> None: ...

    @abstractmethod
    def stop(self, part: Part) -> None: ...

    def ask(self) -> None:  # noqa: B027
        """Ask for a report."""

    def run_to_end(self, *, highest: bool) -> None:  # noqa: B027
        """Open or close it fully, if it can do that while its lift is `unfit`."""


class MqttDevice(Device):
    def __init__(self, name: str, broker: Broker) -> None:
        super().__init__(name)
        self._broker = broker
        self._offline: Mapping[str, bool] = {}

    def problem(self) -> str | None:
        gone = [f"it is offline, says {topic}" for topic, offline in self._offline.items() if offline]
        return self._broker.problem or next(iter(gone), None)

    def _watch_presence(self, topic: str, online: str = "online", offline: str = "offline") -> None:
        """Follow a topic that holds one of two words, bare or as JSON's `state`."""

        def hear(report: Report) -> None:
            word = str(json_object(report).get("state", text(report))).lower()
            if word in (online.lower(), offline.lower()):
                self._offline = {**self._offline, topic: word == offline.lower()}
                self.tell(News(back=True))

        self._broker.listen(topic, hear)


def text(report: Report) -> str:
    return report.payload[:MAX_PAYLOAD].decode(errors="replace").strip()


def json_object(report: Report) -> dict[str, Any]:
    """The payload's JSON object; an empty one if it is anything else."""
    try:
        return table(json.loads(text(report)))
    except (ValueError, RecursionError):
        return {}


def table(value: object) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}


def picked(message: Mapping[str, Any], *, tilt: str, lift: str) -> dict[Part, object]:
    """The values that a message has under these keys."""
    keys: dict[Part, str] = {"lift": lift, "tilt": tilt}
    return {part: message[key] for part, key in keys.items() if key in message}


def is_moving(state: object) -> bool | None:
    """By the words that most devices use."""
    word = str(state).lower()
    if word in ("opening", "closing", "up", "down", "calibrating"):
        return True
    return False if word in ("open", "closed", "stopped", "stop", "unknown") else None
