"""The sun and light that a study runs through, from a weather file or a clear sky."""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import cached_property
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from sunslat.physics.light import Light
from sunslat.physics.sky import clear_sky
from sunslat.physics.sun import DAY, Site, Sun, solar_days, sun_position
from sunslat.physics.unit import Array, Index, floats
from sunslat.tracking.strategies.aiming import Scene
from sunslat.weather.formats import TYPICAL_YEAR
from sunslat.weather.series import Weather

JOULES_PER_KWH = 3.6e6


@dataclass(frozen=True, eq=False)
class Climate:
    """A series of instants, called rows, each with its sun, its light and its weight in a sum."""

    name: str
    scene: Scene
    """Holds arrays, with one value for each row."""
    seconds: Array
    """The time that each row stands for in a sum."""

    @property
    def time(self) -> Array:
        """Each row's Unix time."""
        return floats(self.scene.time)

    @property
    def days(self) -> float:
        """How many days the rows stand for, without any gaps."""
        return float(self.seconds.sum() / DAY)

    @cached_property
    def local(self) -> NDArray[np.datetime64]:
        """Each row's local date and time at the site, with daylight saving."""
        hours, which = np.unique(self.time // 3600, return_inverse=True)
        zone = ZoneInfo(self.scene.site.timezone)
        offsets = [
            datetime.fromtimestamp(3600 * hour, zone).utcoffset() or timedelta() for hour in hours.tolist()
        ]
        ahead = np.array([offset.total_seconds() for offset in offsets])
        return np.asarray((self.time + ahead[which]).astype(np.int64), dtype="datetime64[s]")

    @property
    def solar_days(self) -> Array:
        """Each row's mean solar time, in days since 1970: whole numbers are solar midnight."""
        return solar_days(self.scene.site, self.time)

    def at(self, rows: Index | int) -> Scene:
        """The scene of some rows, or of one."""
        sun, light = self.scene.sun, self.scene.light
        varying = {name: floats(value)[rows] for name, value in vars(light).items() if np.ndim(value)}
        return Scene(
            self.scene.site,
            self.time[rows],
            Sun(floats(sun.elevation)[rows], floats(sun.azimuth)[rows]),
            replace(light, **varying),
        )

    def only(self, rows: Index, weight: float = 1.0) -> "Climate":
        """A climate of only these rows, each counted `weight` times."""
        return Climate(self.name, self.at(rows), weight * self.seconds[rows])

    def thinned(self, most: int = 20_000) -> "Climate":
        """A sample of at most about `most` rows, to speed up a search: every nth row, counted n times.

        n has no factor in common with 60, so the rows fall on all times of day in turn.
        """
        stride = -(-len(self.seconds) // most)
        while np.gcd(stride, 60) > 1:
            stride += 1
        return self.only(np.arange(stride // 2, len(self.seconds), stride), stride)


def from_weather(name: str, site: Site, weather: Weather) -> Climate:
    """A climate with one row for each row of the weather."""
    scene = Scene(site, weather.time, sun_position(site, weather.time), weather.light_at(weather.time))
    return Climate(name, scene, weather.seconds)


def clear_year(site: Site, model: str, minutes: float) -> Climate:
    """A year under the clear-sky `model`, with a row at the middle of each step of `minutes`."""
    start = datetime(TYPICAL_YEAR, 1, 1, tzinfo=ZoneInfo(site.timezone)).timestamp()
    time = start + np.arange(30 * minutes, 365 * DAY, 60 * minutes)
    sun = sun_position(site, time)
    light: Light = clear_sky(site, time, sun, model)
    return Climate(
        f"a clear sky ({model})", Scene(site, time, sun, light), np.full(len(time), 60.0 * minutes)
    )
