"""What the room behind a blind asks of tracking: its limits, a night pose, winter sun and quiet."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime, time, timedelta
from itertools import product, takewhile
from zoneinfo import ZoneInfo

import numpy as np

from sunslat.control.advice import Advice
from sunslat.control.decide import Target, Wish
from sunslat.control.door import Door
from sunslat.control.instant import Instant
from sunslat.control.night import NightHours
from sunslat.control.protection import Signals
from sunslat.physics.light import Light
from sunslat.physics.model import leaked_beam
from sunslat.physics.sun import DAY, Site, Sun, sun_position
from sunslat.physics.unit import Unit
from sunslat.tracking.policy import Policy

WARM_AGAIN = 1.0
"""Kelvin above `heat_below` at which a cold room counts as warm, so that the blind does not flap."""
SETTLING_TIME = 300.0
"""Seconds before quiet hours at which the night pose is taken, unless the motors need longer."""
NEARLY_NIGHT = 3600.0
"""Seconds before the night hours in which a blind that is left in the dark does not open any more."""


@dataclass(frozen=True)
class Room:
    zone: str = "UTC"
    occupancy: str | None = None
    temperature: str | None = None
    heat_below: float | None = None
    quiet_hours: tuple[time, time] | None = None
    night: Target | None = None
    night_hours: NightHours | None = None
    """Without them, it is night while the sun is down."""
    day: Target | None = None
    """The pose while the sun is down outside `night_hours`."""
    sunless_hours: NightHours | None = None
    """From sunset to sunrise, to foresee whether quiet hours reach into the night."""
    settling_time: float = SETTLING_TIME
    door: Door | None = None
    inputs: Mapping[str, str] = field(default_factory=dict)
    """The name of each input that the unit uses, by kind."""
    site: Site | None = None
    """Without it, the room's energy is neither reported nor steered for."""

    def measured(self, signals: Signals) -> dict[str, float]:
        """The value of each input that has one, by kind."""
        values = {kind: _value(signals, name) for kind, name in self.inputs.items()}
        return {kind: value for kind, value in values.items() if value is not None}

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
        (begin, end), clock = self.quiet_hours, self._clock(now)
        return begin <= clock < end if begin < end else not end <= clock < begin

    def is_settling(self, now: Instant) -> bool:
        """Whether quiet hours are about to begin that reach into the night, so that its pose is due."""
        if not self.night or not self.quiet_hours or self.is_quiet(now):
            return False
        hours, ahead = self.night_hours or self.sunless_hours, now.wall + self.settling_time
        quiet = takewhile(self.is_quiet, (replace(now, wall=ahead + 600 * step) for step in range(144)))
        # The small hours count too, since a polar day has no night.
        return any(self._clock(at) < time(4) or (hours and hours.contains(at.wall)) for at in quiet)

    def settling_moments(self, start: float) -> list[float]:
        """Unix times within a day of `start` that lie just before quiet hours, for a forecast to look at."""
        if not self.night or not self.quiet_hours:
            return []
        zone = ZoneInfo(self.zone)
        days = (datetime.fromtimestamp(start, zone).date() + timedelta(ahead) for ahead in (0, 1))
        moments = (datetime.combine(day, self.quiet_hours[0], zone).timestamp() - 1 for day in days)
        return [moment for moment in moments if start <= moment <= start + DAY]

    def limits(self, policy: Policy, signals: Signals) -> Policy:
        """The policy in force: an empty room has no limits on glare and openness."""
        return replace(policy, glare_limit=None, min_openness=None) if self.is_empty(signals) else policy

    def wish(
        self, unit: Unit, advice: Advice, commanded: Target, signals: Signals, cold: bool, now: Instant
    ) -> Wish | None:
        """What takes the place of tracking's own wish, if anything."""
        if self.is_quiet(now):
            return Wish(commanded, "Quiet hours: no tracking moves")
        if self.is_settling(now):
            return Wish(self.night, "Quiet hours are near: the night pose", urgent=True)
        if wish := self._by_night_hours(advice, commanded, now):
            return wish
        if advice.sun is None:
            return None
        if np.asarray(advice.sun.elevation) <= 0:
            return Wish(self.night, "Night: the night pose") if self.night else None
        if cold and (self.occupancy is None or self.is_empty(signals)):
            pose = _most_sun(advice.unit or unit, advice.sun, commanded)
            return Wish(pose, "The room is cold: letting the sun in") if pose else None
        return None

    def _by_night_hours(self, advice: Advice, commanded: Target, now: Instant) -> Wish | None:
        """The night pose within the hours. Outside them, darkness must not send the blind to rest."""
        if not (hours := self.night_hours) or not now.trusted:
            return None
        if hours.contains(now.wall):
            return Wish(self.night, "Night: the night pose", dark=advice.wish.dark)
        elevation = np.asarray((advice.sun or sun_position(hours.site, now.wall)).elevation)
        if elevation > 0:
            return None
        soon = hours.contains(now.wall + NEARLY_NIGHT)
        pose = commanded if soon or elevation > -1 else self.day or commanded
        return Wish(pose, "Dark, but outside the night hours", dark=advice.wish.dark)

    def _clock(self, now: Instant) -> time:
        return datetime.fromtimestamp(now.wall, ZoneInfo(self.zone)).time()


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
