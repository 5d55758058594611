"""The sun and light that a study runs through, from a weather file or a clear sky."""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import cached_property
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from sunslat.physics.light import Light
from sunslat.physics.sky import clear_sky
from sunslat.physics.sun import DAY, Site, Sun, sun_position
from sunslat.physics.unit import Array, Index, floats
from sunslat.tracking.strategies.aiming import Scene
from sunslat.weather.formats import TYPICAL_YEAR
from sunslat.weather.series import Weather


@dataclass(frozen=True, eq=False)
class Climate:
    name: str
    scene: Scene
    """With one value for each row."""
    seconds: Array
    """What each row counts for in a sum."""

    @property
    def time(self) -> Array:
        return floats(self.scene.time)

    @property
    def days(self) -> float:
        return float(self.seconds.sum() / DAY)

    @cached_property
    def local(self) -> NDArray[np.datetime64]:
        """What the site's clocks show at each row."""
        hours, which = np.unique(self.time // 3600, return_inverse=True)
        zone = ZoneInfo(self.scene.site.timezone)
        offsets = [
            datetime.fromtimestamp(3600 * hour, zone).utcoffset() or timedelta() for hour in hours.tolist()
        ]
        ahead = np.array([offset.total_seconds() for offset in offsets])
        return np.asarray((self.time + ahead[which]).astype(np.int64), dtype="datetime64[s]")

    @property
    def solar_days(self) -> Array:
        """Days since 1970, turning at mean solar midnight."""
        return floats((self.time + 240 * self.scene.site.longitude) / DAY)

    def at(self, rows: Index | int) -> Scene:
        sun, light = self.scene.sun, self.scene.light
        varying = {name: floats(value)[rows] for name, value in vars(light).items() if np.ndim(value)}
        return Scene(
            self.scene.site,
            self.time[rows],
            Sun(floats(sun.elevation)[rows], floats(sun.azimuth)[rows]),
            replace(light, **varying),
        )

    def only(self, rows: Index, weight: float = 1.0) -> "Climate":
        return Climate(self.name, self.at(rows), weight * self.seconds[rows])

    def thinned(self, most: int = 20_000) -> "Climate":
        """At most about this many rows, for a search: every nth row, counted n times.

        n has no factor in common with 60, so the rows fall on all times of day in turn.
        """
        stride = -(-len(self.seconds) // most)
        while np.gcd(stride, 60) > 1:
            stride += 1
        return self.only(np.arange(stride // 2, len(self.seconds), stride), stride)


def from_weather(name: str, site: Site, weather: Weather) -> Climate:
    scene = Scene(site, weather.time, sun_position(site, weather.time), weather.light_at(weather.time))
    return Climate(name, scene, weather.seconds)


def clear_year(site: Site, model: str, minutes: float) -> Climate:
    """A year without cloud, at the middle of each step."""
    start = datetime(TYPICAL_YEAR, 1, 1, tzinfo=ZoneInfo(site.timezone)).timestamp()
    time = start + np.arange(30 * minutes, 365 * DAY, 60 * minutes)
    sun = sun_position(site, time)
    light: Light = clear_sky(site, time, sun, model)
    return Climate(
        f"a clear sky ({model})", Scene(site, time, sun, light), np.full(len(time), 60.0 * minutes)
    )
