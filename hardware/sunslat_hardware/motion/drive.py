"""The protocol for a motor's driver. Distances are the axis' degrees (percent for a lift)."""

from collections.abc import Generator
from typing import Protocol, TypeAlias

Job: TypeAlias = Generator[float, None, None]
"""A move that yields the seconds to wait before it is resumed. It never sleeps, and never touches a bus."""


class MotorFault(Exception):
    """It is not safe to go on. The message says why, and what to check."""


class Drive(Protocol):
    """Turns a motor by a distance. It knows nothing of the axis' position or limits."""

    resolution: float
    """The shortest move that it can make."""
    exact: bool
    """Whether it covers the distance asked for unless it stalls, unlike a motor that is only timed."""

    def run(self, direction: int, distance: float) -> Job:
        """Turn toward the axis' maximum (+1) or minimum (-1). The caller calls `halt` however this ends."""

    def halt(self) -> None:
        """Stop turning at once, keeping any holding torque."""

    def release(self) -> None:
        """Cut the current."""

    def odometer(self) -> float:
        """The signed sum of its travel so far, by dead reckoning."""

    def seconds(self, distance: float) -> float:
        """About how many seconds a run of this distance takes."""
