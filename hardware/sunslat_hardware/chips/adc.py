"""What the analog-to-digital converters share."""

from dataclasses import dataclass
from typing import Protocol


@dataclass(frozen=True)
class Sample:
    volts: float
    clipped: bool
    """At the top code or the supply, so the true voltage may be higher."""


class Adc(Protocol):
    def sample(self, channel: int) -> Sample: ...
