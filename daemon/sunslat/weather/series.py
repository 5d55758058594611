"""A series of weather, and the light at any instant of it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sunslat.physics.light import Light

Floats = NDArray[np.float64]

GAP_RATIO = 1.75
"""A step of more than this many usual spacings is a gap. A missing row gives 2, and jitter far less."""
_WINDOW = 11
_LIGHT = frozenset({"dni", "dhi", "ghi"})


def usual_spacing(time: Floats) -> Floats:
    """Seconds between the rows around each row: a running median, so a file may change its rate."""
    if len(time) < 2:
        return np.zeros(len(time))
    steps = np.diff(time)
    if len(steps) < _WINDOW or steps.min() == steps.max():
        return np.full(len(time), np.quantile(steps, 0.5, method="lower"))
    windows = np.lib.stride_tricks.sliding_window_view(steps, _WINDOW)
    return np.pad(np.median(windows, axis=1), (_WINDOW // 2 + 1, _WINDOW // 2), mode="edge")


def seconds_averaged(time: Floats) -> Floats:
    """The time that each row's mean covers, for rows in any order, with repeats, and with NaN for no time."""
    distinct = np.unique(time[np.isfinite(time)])
    return np.interp(time, distinct, usual_spacing(distinct)) if len(distinct) > 1 else np.ones(len(time))


@dataclass(frozen=True, eq=False)
class Weather:
    """A time series of irradiance and weather, as from `read_weather`.

    Every array has one float for each row, and none holds NaN: rows without usable light are left out. A step
    of more than 1.75 times the usual spacing is a gap, which is dark and counts for nothing in a sum.

    Parameters
    ----------
    time : array
        The instant that each row stands for, in Unix seconds, ascending.
    dni, dhi : array
        Direct normal and diffuse horizontal irradiance, in W/m². An instrument's small negative values are
        kept here, and `light_at` makes them 0.
    ghi : array or None
        Global horizontal irradiance, in W/m².
    temp_air : array or None
        The air's temperature, in °C.
    wind_speed : array or None
        In m/s.
    warnings : tuple of str
        What was wrong or suspect in the file.
    spacing : array or None
        The source's usual seconds between rows, at each row. None infers it from `time`.

    Examples
    --------
    The direct normal irradiation in Wh/m²:

    >>> weather = Weather(np.array([0.0, 3600.0]), dni=np.array([600.0, 800.0]), dhi=np.array([90.0, 100.0]))
    >>> float(weather.light_at(weather.time).dni @ weather.seconds / 3600)
    1400.0
    """

    time: Floats
    dni: Floats
    dhi: Floats
    ghi: Floats | None = None
    temp_air: Floats | None = None
    wind_speed: Floats | None = None
    warnings: tuple[str, ...] = ()
    spacing: Floats | None = None

    @cached_property
    def _spacing(self) -> Floats:
        return usual_spacing(self.time) if self.spacing is None else self.spacing

    @cached_property
    def joined(self) -> NDArray[np.bool_]:
        """For each row, whether the next one follows it without a gap. It is False for the last."""
        allowed = GAP_RATIO * np.maximum(self._spacing[:-1], self._spacing[1:])
        return np.append(np.diff(self.time) <= allowed, False)

    @cached_property
    def seconds(self) -> Floats:
        """The seconds that each row counts for in a sum: half the step to each neighbour.

        Toward a gap or an end of the series, it counts half the usual spacing.
        """
        steps = np.append(np.diff(self.time), 0.0)
        after = np.where(self.joined, steps, self._spacing)
        before = np.where(np.roll(self.joined, 1), np.roll(steps, 1), self._spacing)
        return np.asarray((before + after) / 2)

    @cached_property
    def _columns(self) -> dict[str, Floats]:
        columns = {"dni": self.dni, "dhi": self.dhi, "ghi": self.ghi, "wind_speed": self.wind_speed}
        # Thermopiles read a few W/m² below zero at night.
        clipped = {name: np.maximum(values, 0.0) for name, values in columns.items() if values is not None}
        return clipped if self.temp_air is None else clipped | {"temp_air": self.temp_air}

    def covers(self, time: float | Floats) -> Any:
        """Whether the Unix `time` is within the series and in no gap: a bool, or an array of them."""
        row = self.time.searchsorted(time, side="right") - 1
        known = (row >= 0) & (self.joined[row] | (self.time[row] == time))
        return known if np.ndim(time) else bool(known)

    def light_at(self, time: float | Floats) -> Light:
        """The `Light` at a Unix `time`, or at an array of them, interpolated linearly between rows.

        The irradiance is 0 in a gap and outside the series. What the series lacks has `Light`'s default.
        """
        if isinstance(time, float | int):
            return self._light_at_instant(time)
        known = self.covers(time)
        values: dict[str, Any] = {}
        for name, column in self._columns.items():
            value = np.interp(time, self.time, column)
            values[name] = value * known if name in _LIGHT else value
        return Light(**values)

    def _light_at_instant(self, time: float) -> Light:
        # The virtual rig asks at every tick, and np.interp would cost ten times as much.
        row = int(self.time.searchsorted(time, side="right")) - 1
        first, second = max(row, 0), min(row + 1, len(self.time) - 1)
        start, end = self.time.item(first), self.time.item(second)
        share = (time - start) / (end - start) if end > start else 0.0
        known = time == start or (row >= 0 and self.joined.item(row))
        values: dict[str, Any] = {}
        for name, column in self._columns.items():
            low = column.item(first)
            values[name] = low + share * (column.item(second) - low) if known or name not in _LIGHT else 0.0
        return Light(**values)
