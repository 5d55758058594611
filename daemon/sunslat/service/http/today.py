"""Record each unit's power since the site's midnight, for the status page. It is kept in memory only."""

import asyncio
import math
from datetime import date, datetime
from typing import Any, Self
from zoneinfo import ZoneInfo

import numpy as np

from sunslat.control.snapshot import Snapshot, stamp
from sunslat.service.gateway import Gateway

BINS_AN_HOUR = 12
SAMPLE_EVERY = 10.0
"""Seconds between samples, on the daemon's clock."""
MIN_INTERVAL = 0.2
"""The shortest interval between samples in real seconds, however fast a simulation runs."""


class Day:
    """One unit's measured and expected power through one day, averaged in bins.

    Power is not integrated between samples more than `gap` seconds apart: samples are missing there, or the
    clock has stepped.
    """

    def __init__(self, first: Snapshot, day: date, gap: float) -> None:
        self.day = day
        self._gap = gap
        self._since, self._first_wh = first.time, first.totals.energy_wh
        self._last = (first.time, first.advice.expected_power_w)
        self._measured_wh: float | None = None
        self._expected_wh = 0.0
        # Indexed by [bin, measured or expected, joules or the seconds that they cover].
        self._bins = np.zeros((24 * BINS_AN_HOUR, 2, 2), np.float32)

    def add(self, snapshot: Snapshot, hour: float) -> None:
        """Add a sample. `hour` is its local time of day, from 0 to 24."""
        (then, before), expected = self._last, snapshot.advice.expected_power_w
        seconds = snapshot.time - then if 0 < snapshot.time - then <= self._gap else 0.0
        for column, watts in enumerate((snapshot.power_w, expected)):
            if watts is not None and math.isfinite(watts):
                self._bins[int(hour * BINS_AN_HOUR), column] += np.array([watts, 1]) * max(seconds, 1e-3)
        if before is not None and expected is not None and math.isfinite(before + expected):
            self._expected_wh += float(before + expected) / 2 * seconds / 3600
        self._measured_wh = snapshot.totals.energy_wh - self._first_wh if snapshot.has_pv else None
        self._last = (snapshot.time, expected)

    def to_json(self, zone: ZoneInfo) -> dict[str, Any]:
        """The chart's data. Each point is [hour, measured W, expected W], with None for unknown."""
        points = [
            [
                round((i + 0.5) / BINS_AN_HOUR, 3),
                *(round(joules / s, 2) if s else None for joules, s in columns),
            ]
            for i, columns in enumerate(self._bins.tolist())
            if columns[0][1] or columns[1][1]
        ]
        return {
            "since": stamp(self._since, zone),
            "measured_wh": self._measured_wh,
            "expected_wh": self._expected_wh,
            "points": points,
            "gap_hours": self._gap / 3600 + 1 / BINS_AN_HOUR,
        }


class Days:
    """Keeps the present Day of every unit. While entered, it samples them on a timer."""

    def __init__(self, gateway: Gateway) -> None:
        self._gateway = gateway
        self._days: dict[str, Day] = {}
        self._real_interval = max(SAMPLE_EVERY / max(gateway.clock.speed, 1), MIN_INTERVAL)

    def __enter__(self) -> Self:
        self._sample()
        return self

    def __exit__(self, *_: object) -> None:
        self._timer.cancel()

    def add(self, name: str, snapshot: Snapshot) -> None:
        now = datetime.fromtimestamp(snapshot.time, ZoneInfo(self._gateway.config.site.timezone))
        day = self._days.get(name)
        if day is None or day.day != now.date():
            gap = max(60, 10 * self._real_interval * self._gateway.clock.speed)
            day = self._days[name] = Day(snapshot, now.date(), gap)
        day.add(snapshot, now.hour + now.minute / 60)

    def today(self, name: str, snapshot: Snapshot) -> dict[str, Any]:
        """Add `snapshot`, and return the unit's day so far as JSON data."""
        self.add(name, snapshot)
        return self._days[name].to_json(ZoneInfo(self._gateway.config.site.timezone))

    def _sample(self) -> None:
        self._timer = asyncio.get_running_loop().call_later(self._real_interval, self._sample)
        snapshots = self._gateway.snapshots()
        self._days = {name: day for name, day in self._days.items() if name in snapshots}
        for name, snapshot in snapshots.items():
            self.add(name, snapshot)
