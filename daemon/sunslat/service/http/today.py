"""Record each unit's power since the site's midnight, for the status page, and store it with the totals."""

import asyncio
import base64
import logging
import math
import zlib
from datetime import date, datetime
from typing import Any, Self
from zoneinfo import ZoneInfo

import numpy as np

from sunslat.control.snapshot import Snapshot, stamp
from sunslat.service.gateway import Gateway

log = logging.getLogger(__name__)

BINS_AN_HOUR = 12
SAMPLE_EVERY = 10.0
"""Seconds between samples, on the daemon's clock."""
MIN_INTERVAL = 0.2
"""The shortest interval between samples in real seconds, however fast a simulation runs."""
_UNKNOWN = -(2**31)
"""Stands for a bin without samples among the stored means, which are 32-bit hundredths of a watt."""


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
        self._stored_wh = (0.0, 0.0)
        """The measured and the expected energy at the last `to_store`."""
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

    def to_store(self) -> dict[str, Any] | None:
        """The day as compact JSON data; None if no energy has come since the last call, as at night."""
        energies = (self._measured_wh or 0.0, self._expected_wh)
        if energies == self._stored_wh:
            return None
        self._stored_wh = energies
        joules, seconds = np.moveaxis(self._bins.astype(float), -1, 0)
        means = np.clip(np.rint(100 * joules / np.maximum(seconds, 1e-9)), _UNKNOWN + 1, -_UNKNOWN - 1)
        packed = zlib.compress(np.where(seconds > 0, means, _UNKNOWN).astype("<i4").tobytes())
        return {
            "day": self.day.isoformat(),
            "since": self._since,
            "wh": list(energies),
            "means": base64.b64encode(packed).decode(),
        }

    def restore(self, stored: Any) -> None:
        """Go on from what `to_store` gave, if that was on this day. Raises ValueError if it is damaged."""
        try:
            if stored["day"] != self.day.isoformat():
                return
            packed = base64.b64decode(stored["means"])
            means = np.frombuffer(zlib.decompress(packed), "<i4").reshape(self._bins.shape[:2])
            since, measured, expected = map(float, (stored["since"], *stored["wh"]))
        except (KeyError, TypeError, zlib.error) as error:
            raise ValueError(repr(error)) from None
        if not (abs(since - self._since) < 2 * 86400 and math.isfinite(measured + expected)):
            raise ValueError("a number is out of range")
        seconds = np.where(means == _UNKNOWN, 0, 3600 / BINS_AN_HOUR)
        self._bins[:] = np.stack([means / 100 * seconds, seconds], axis=-1)
        self._since, self._expected_wh = since, expected
        self._first_wh -= measured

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
    """Keeps the present Day of every unit. While entered, it samples them on a timer, and stores them.

    A clock that is not trusted cannot tell which day it is, so nothing is stored or restored until it is.
    """

    def __init__(self, gateway: Gateway) -> None:
        self._gateway = gateway
        self._days: dict[str, Day] = {}
        self._trusted = False
        self._real_interval = max(SAMPLE_EVERY / max(gateway.clock.speed, 1), MIN_INTERVAL)

    def __enter__(self) -> Self:
        self._keep_sampling()
        self._gateway.on_save.append(self._save)
        return self

    def __exit__(self, *_: object) -> None:
        self._timer.cancel()
        self._gateway.on_save.remove(self._save)

    def add(self, name: str, snapshot: Snapshot) -> None:
        now = datetime.fromtimestamp(snapshot.time, ZoneInfo(self._gateway.config.site.timezone))
        if not self._trusted and self._gateway.clock().trusted:
            self._trusted, self._days = True, {}
        day = self._days.get(name)
        if day is None or day.day != now.date():
            gap = max(60, 10 * self._real_interval * self._gateway.clock.speed)
            day = self._days[name] = Day(snapshot, now.date(), gap)
            if self._trusted and (stored := self._gateway.store.today(name, snapshot.simulated)):
                try:
                    day.restore(stored)
                except ValueError as error:
                    log.warning("%s: today's stored curve is damaged, and begins anew: %s", name, error)
        day.add(snapshot, now.hour + now.minute / 60)

    def today(self, name: str, snapshot: Snapshot) -> dict[str, Any]:
        """Add `snapshot`, and return the unit's day so far as JSON data."""
        self.add(name, snapshot)
        return self._days[name].to_json(ZoneInfo(self._gateway.config.site.timezone))

    def _save(self) -> None:
        self._sample()
        for name, day in self._days.items():
            if self._trusted and (changed := day.to_store()):
                self._gateway.store.put_today(name, self._gateway.stations[name].simulated, changed)

    def _keep_sampling(self) -> None:
        self._timer = asyncio.get_running_loop().call_later(self._real_interval, self._keep_sampling)
        self._sample()

    def _sample(self) -> None:
        snapshots = self._gateway.snapshots()
        self._days = {name: day for name, day in self._days.items() if name in snapshots}
        for name, snapshot in snapshots.items():
            self.add(name, snapshot)
