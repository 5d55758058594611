"""What the room behind a blind asks of tracking: its limits, a night pose, winter sun and quiet."""

from dataclasses import dataclass, replace
from datetime import datetime, time
from itertools import product
from zoneinfo import ZoneInfo

import numpy as np

from sunslat.control.advice import Advice
from sunslat.control.decide import Target, Wish
from sunslat.control.instant import Instant
from sunslat.control.protection import Signals
from sunslat.physics.light import Light
from sunslat.physics.model import leaked_beam
from sunslat.physics.sun import Sun
from sunslat.physics.unit import Unit
from sunslat.tracking.policy import Policy

WARM_AGAIN = 1.0
"""Kelvin above `heat_below` at which a cold room counts as warm, so that the blind does not flap."""


@dataclass(frozen=True)
class Room:
    zone: str = "UTC"
    occupancy: str | None = None
    temperature: str | None = None
    heat_below: float | None = None
    quiet_hours: tuple[time, time] | None = None
    night: Target | None = None

    def is_empty(self, signals: Signals) -> bool:
        """Whether the occupancy input says so. A silent input counts as occupied."""
        return _value(signals, self.occupancy) == 0

    def is_cold(self, signals: Signals, was_cold: bool) -> bool:
        celsius = _value(signals, self.temperature)
        if celsius is None or self.heat_below is None:
            return False
        return celsius < self.heat_below + WARM_AGAIN * was_cold

    def is_quiet(self, now: Instant) -> bool:
        if not self.quiet_hours or not now.trusted:
            return False
        (begin, end), clock = self.quiet_hours, datetime.fromtimestamp(now.wall, ZoneInfo(self.zone)).time()
        return begin <= clock < end if begin < end else not end <= clock < begin

    def limits(self, policy: Policy, signals: Signals) -> Policy:
        """The policy in force: an empty room has no limits on glare and openness."""
        return replace(policy, glare_limit=None, min_openness=None) if self.is_empty(signals) else policy

    def wish(
        self, unit: Unit, advice: Advice, commanded: Target, signals: Signals, cold: bool, now: Instant
    ) -> Wish | None:
        """What takes the place of tracking's own wish, if anything."""
        if self.is_quiet(now):
            return Wish(commanded, "Quiet hours: no tracking moves")
        if advice.sun is None:
            return None
        if np.asarray(advice.sun.elevation) <= 0:
            return Wish(self.night, "Night: the night pose") if self.night else None
        if cold and (self.occupancy is None or self.is_empty(signals)):
            pose = _most_sun(advice.unit or unit, advice.sun, commanded)
            return Wish(pose, "The room is cold: letting the sun in") if pose else None
        return None


def _value(signals: Signals, name: str | None) -> float | None:
    return signals[name].value if name and name in signals else None


def _most_sun(unit: Unit, sun: Sun, commanded: Target) -> Target | None:
    """The pose that lets in most beam, or the present one while nearly as good; None without a beam."""
    steps = {1: 19, 2: 7}.get(len(unit.axes), 3)
    grid = product(*(np.linspace(axis.min, axis.max, steps).tolist() for axis in unit.axes.values()))
    poses = [dict(zip(unit.axes, angles, strict=True)) for angles in grid]
    if known := commanded.keys() >= unit.axes.keys():
        poses.append(dict(commanded))
    leaked = leaked_beam(
        unit, sun, Light(1.0, 0.0), {name: [pose[name] for pose in poses] for name in unit.axes}
    )
    if leaked is None or leaked.max() <= 0:
        return None
    return poses[-1] if known and leaked[-1] >= 0.9 * leaked.max() else poses[int(leaked.argmax())]
