"""Gather all that the status page shows, as the JSON of /api/view."""

import asyncio
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any
from zoneinfo import ZoneInfo

from sunslat.control.decide import Wish
from sunslat.control.snapshot import Snapshot, stamp
from sunslat.control.station import Station
from sunslat.service.gateway import Gateway
from sunslat.service.http.page.drawing import drawings
from sunslat.service.http.page.forecast import Situation, next_move
from sunslat.service.http.page.overview import stow, troubles
from sunslat.service.http.page.sky import is_tracker, pointing, sky_chart
from sunslat.service.http.today import Days
from sunslat.tracking.calibration.correction import Correction
from sunslat.tracking.sensing.skyline import merged
from sunslat.tracking.strategies import strategy_of

FORECAST_KEPT_FOR = 600.0
"""The longest that a prediction of the next move is cached, in seconds."""

_WHY_HELD = {
    "lock": "nothing moves until the lock is released with auto",
    "fault": "nothing moves until the fault is cleared",
    "protect": "tracking resumes when protection ends",
}
"""For each mode that suspends tracking, what the page says in place of the next move."""


class NoSuchUnit(LookupError):
    """The gateway has no unit of the name that was asked for."""


@dataclass(frozen=True)
class _Forecast:
    """A cached result of `next_move`, made at the Unix time `made`."""

    cache_key: object
    made: float
    move: tuple[float, Wish] | None

    def is_valid(self, cache_key: object, now: float) -> bool:
        """It expires when its move is due, but lasts at least a minute and at most FORECAST_KEPT_FOR."""
        due = min(self.made + FORECAST_KEPT_FOR, max(self.move[0], self.made + 60) if self.move else 1e99)
        return cache_key == self.cache_key and self.made <= now < due


class Views:
    def __init__(self, gateway: Gateway, days: Days) -> None:
        self._gateway, self._days = gateway, days
        self._forecasts: dict[str, _Forecast] = {}
        self._computing = asyncio.Lock()
        gateway.on_config.append(self._forecasts.clear)

    async def view(self, wanted: str | None) -> dict[str, Any]:
        """The page's data for the unit named `wanted`, or with no name for the first. Raises NoSuchUnit."""
        # The shield keeps the lock held when a visitor hangs up, so all visitors share one worker thread.
        await self._computing.acquire()
        work = asyncio.create_task(self._view(wanted))
        work.add_done_callback(lambda _: self._computing.release())
        return await asyncio.shield(work)

    async def _view(self, wanted: str | None) -> dict[str, Any]:
        gateway, config = self._gateway, self._gateway.config
        name = wanted or next(iter(gateway.stations))
        if name not in gateway.stations:
            raise NoSuchUnit(name)
        station, zone = gateway.stations[name], ZoneInfo(config.site.timezone)
        snapshots = gateway.snapshots()
        snapshot = snapshots[name]
        unit = {
            "name": name,
            "state": snapshot.to_json(zone),
            "axes": {key: asdict(axis) for key, axis in station.unit.axes.items()},
            "is_tracker": is_tracker(station.unit),
            "has_cells": station.unit.has_cells,
            "today": self._days.today(name, snapshot),
            "decisions": [
                {
                    "time": stamp(time, zone),
                    "mode": d.mode,
                    "reason": d.reason,
                    "target": d.target and dict(d.target),
                }
                for time, d in reversed(gateway.decisions[name])
            ],
            "next": await self._next(name, snapshot, zone),
            "sky": self._sky(station, snapshot),
        }
        if (pose := _if_known(snapshot.pose)) is not None:
            correction, advice = _correction(station), snapshot.advice
            frame, pose = correction.frame_only, correction.true(pose, station.drive.runs)
            unit["pointing"] = pointing(frame, pose, advice.sun)
            unit |= await asyncio.to_thread(drawings, frame, pose, advice.sun, advice.light)
        return {
            "gateway": config.mqtt.gateway,
            "control": bool(config.http.token or config.http.token_file),
            "troubles": [*troubles(gateway), *snapshot.alerts.values()],
            "units": [
                {"name": key, "mode": each.mode, "stow": stow(each)} for key, each in snapshots.items()
            ],
            "unit": unit,
        }

    def _sky(self, station: Station, snapshot: Snapshot) -> dict[str, Any]:
        site, now = self._gateway.config.site.build(), self._gateway.clock()
        time = now.wall if now.trusted else None
        return sky_chart(site, station.unit, station.tracker.skyline, time, snapshot.advice.sun)

    async def _next(self, name: str, snapshot: Snapshot, zone: ZoneInfo) -> dict[str, Any]:
        """What the unit will do next: a `reason`, with a `time` and a `pose` where those are known."""
        if snapshot.mode == "fault" and snapshot.stowed is False:
            return {"reason": "only sound axes can stow, and tracking waits until the fault is cleared"}
        if snapshot.mode in _WHY_HELD:
            return {"reason": _WHY_HELD[snapshot.mode]}
        if snapshot.override_until is not None:
            return {"time": stamp(snapshot.override_until, zone), "reason": "the override ends"}
        station, now = self._gateway.stations[name], self._gateway.clock()
        present = _if_known(snapshot.target)
        if not now.trusted and snapshot.advice.sun:
            return {"reason": "following the sun; no time is given until the clock is set"}
        if present is None or not now.trusted or snapshot.advice.tracking == "direct":
            return {"reason": "no move can be foreseen without the ephemeris and a known position"}
        if strategy_of(station.policy).improves_on:
            return {"reason": "a move when the glare, the daylight or the room's warmth calls for one"}

        cache_key = (present, station.policy)
        forecast = self._forecasts.get(name)
        if not (forecast and forecast.is_valid(cache_key, now.wall)):
            site, table = self._gateway.config.site, self._gateway.config.units[name]
            room, correction = table.build_room(site.timezone, site.build()), _correction(station)
            if learned := station.tracker.skyline:
                correction = correction.with_horizon(merged(station.unit, learned))
            situation = Situation(
                site.build(),
                correction,
                station.policy,
                room,
                station.signals,
                present,
                station.drive.runs,
                station.tracker.measures_beam,
            )
            start = now.wall + max(station.state.tracked_at + table.min_move_interval - now.elapsed, 0)
            move = await asyncio.to_thread(next_move, situation, start)
            forecast = self._forecasts[name] = _Forecast(cache_key, now.wall, move)
        if not forecast.move:
            return {"reason": "no move within a day, under a clear sky"}
        time, wish = forecast.move
        return {
            "time": stamp(max(time, now.wall), zone),
            "pose": dict(wish.target or {}),
            "reason": wish.reason,
        }


def _correction(station: Station) -> Correction:
    return station.advice.correction or Correction(station.unit, {})


def _if_known(angles: Mapping[str, float | None]) -> dict[str, float] | None:
    """The angles, or None if any of them is unknown."""
    known = {axis: angle for axis, angle in angles.items() if angle is not None}
    return known if len(known) == len(angles) else None
