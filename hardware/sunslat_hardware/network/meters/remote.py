"""A meter whose numbers come on MQTT topics, or from Home Assistant's entities."""

import math
import threading
from collections.abc import Mapping
from functools import partial

from sunslat_hardware.network.links import EntityState, Links, Report
from sunslat_hardware.network.meters.channel import MeterChannel, MeterSource
from sunslat_hardware.protocols import MeterReading, SensorError

CONNECTING = 10.0
"""Seconds after the start in which a missing connection is no fault."""
FROZEN_AFTER = 600.0, 3 * 3600.0
"""The least and the most seconds after which a power that does not change is frozen."""
LEAST_DRIFT = 0.2 / 3600
"""Between those, it is frozen once a drift of this share a second should have changed its last digit."""
PLATEAU = 12
"""And only after this many measurements, since their means can be level around a clear noon."""
LEVEL_AT_LIMIT = 6 * 3600.0
"""Seconds for which a limit may hold the power at one value."""
NEAR_LIMIT = 0.9
"""Above this share of what the inverter may take, it may be holding the string back."""
STANDBY = 5.0
"""The most watts that an idle inverter draws. Any more means that the meter counts the other way."""
STAMP_JITTER = 1.0
"""Seconds. OpenDTU works `last_update` out anew for each message, so it flickers without any measurement."""
_SETTINGS = ("limit", "reachable")
"""These may be published only when they change, so their values do not expire."""
_UNITS = {
    "power": {"W": 1.0, "kW": 1e3, "mW": 1e-3},
    "voltage": {"V": 1.0, "mV": 1e-3},
    "current": {"A": 1.0, "mA": 1e-3},
    "limit": {"%": 1.0},
}


class RemoteMeter:
    """`sources` has "power", or "voltage" and "current"; and any of "limit", "last_update" and "reachable".

    A value may be `lag` seconds old when it is sent. The inverter takes at most `max_power` watts, and a
    value above `most_watts` is an error.
    """

    def __init__(
        self,
        sources: Mapping[str, MeterSource],
        links: Links,
        *,
        lag: float = 0.0,
        max_power: float | None = None,
        most_watts: float = math.inf,
    ) -> None:
        self._links, self._lag, self._started = links, lag, links.clock()
        self._max_power, self._lock = max_power, threading.Lock()
        self._channels = {
            key: MeterChannel(
                source,
                _UNITS.get(key),
                most_watts if key == "power" else math.inf,
                STAMP_JITTER if key == "last_update" else 0.0,
            )
            for key, source in sources.items()
        }
        self._main = self._channels.get("power") or self._channels["current"]
        self._stamp = self._channels.get("last_update")
        self._awake_at = math.inf
        """When the first value came that was not retained."""
        for channel in self._channels.values():
            if channel.source.entity:
                links.home_assistant.listen(channel.source.entity, partial(self._take, channel))
            elif channel.source.topic:
                links.broker.listen(channel.source.topic, partial(self._take, channel))

    def read(self) -> MeterReading:
        with self._lock:
            now = self._links.clock()
            if silent := self._why_silent(now):
                return MeterReading(None, silent=silent)
            return self._reading(now)

    def _take(self, channel: MeterChannel, news: Report | EntityState) -> None:
        with self._lock:
            channel.take(self._links.clock(), news)
            if self._main.heard_at > -math.inf:
                self._awake_at = min(self._awake_at, self._main.heard_at)

    def _why_silent(self, now: float) -> str | None:
        """Why there is no value, if the night could be the cause. Any other cause raises SensorError."""
        main, reachable = self._main, self._channels.get("reachable")
        if outage := self._outage(now):
            if now - self._started < CONNECTING:
                return outage
            raise SensorError(outage)
        is_off = reachable is not None and reachable.value == 0
        for key, channel in self._channels.items():
            self._check(key, channel, now, is_off=is_off)
        if reachable and is_off:
            return f"the inverter is not reachable, by {reachable.source.origin}"
        for channel in [main] if "power" in self._channels else [main, self._channels["voltage"]]:
            if channel.absent:
                return f"{channel.source.origin} has no value: {channel.absent}"
            if channel.value is None or not self._is_fresh(channel, now):
                return f"no new value has come from {channel.source.origin}"
        if self._stamp and now - self._stamp.changed_at > self._stamp.max_unchanged:
            return f"no new measurement has been made, by {self._stamp.source.origin}"
        return f"{main.source.origin} is frozen at one value" if self._is_frozen(now) else None

    def _is_frozen(self, now: float) -> bool:
        """Whether a bridge or a cloud service only repeats the last value that it got."""
        main, (least, most) = self._main, FROZEN_AFTER
        if self._stamp or (value := main.value or 0.0) <= 0:
            return False
        if self._is_limited(now, self._watts(now)):
            return self._unchanged_for(now) > LEVEL_AT_LIMIT
        plateau = PLATEAU * main.interval if main.interval < math.inf else 0.0
        patience = max(min(max(main.step / value / LEAST_DRIFT, plateau), most), least, main.max_unchanged)
        return self._unchanged_for(now) > patience

    def _unchanged_for(self, now: float) -> float:
        moving = [self._stamp] if self._stamp else [self._main, self._channels.get("voltage", self._main)]
        changed_at = max(channel.changed_at for channel in moving)
        return now - (changed_at if changed_at > -math.inf else self._awake_at)

    def _outage(self, now: float) -> str | None:
        for source in (channel.source for channel in self._channels.values()):
            if source.entity and (problem := self._links.home_assistant.problem(source.entity)):
                return problem if source.entity in problem else f"{source.origin}: {problem}"
        main = self._main
        if main.source.topic and (problem := self._links.broker.problem) and not self._is_fresh(main, now):
            return f"{main.source.origin}: {problem}"
        return None

    def _check(self, key: str, channel: MeterChannel, now: float, *, is_off: bool) -> None:
        """Raise SensorError if the channel gives only what cannot be read, or has never given anything."""
        source = channel.source
        has_expired = key not in _SETTINGS and now - channel.heard_at > channel.max_age
        if channel.error and (channel.value is None or has_expired):
            raise SensorError(f"{source.origin}: {channel.error}")
        # An inverter that is off says nothing, so the other topics are due only once the main one speaks.
        since = self._started if channel is self._main and self._awake_at == math.inf else self._awake_at
        if channel.value is None and not (channel.absent or is_off) and now - since > channel.max_age:
            raise SensorError(f"nothing has come from {source.origin}; check its name")

    def _is_fresh(self, channel: MeterChannel, now: float) -> bool:
        # Home Assistant sends only changes, and says when an entity is unavailable.
        if channel.source.entity:
            return True
        # A sender with `last_update` may leave out what has not changed. A retained value is never fresh.
        vouched = self._stamp and channel.heard_at > -math.inf and not channel.error
        heard_at = (
            max(channel.heard_at, self._stamp.changed_at) if self._stamp and vouched else channel.heard_at
        )
        return now - heard_at <= channel.max_age

    def _value(self, key: str, now: float) -> float | None:
        channel = self._channels.get(key)
        usable = channel and (key in _SETTINGS or self._is_fresh(channel, now))
        return channel.value if channel and usable else None

    def _watts(self, now: float) -> float:
        if "power" in self._channels:
            return self._value("power", now) or 0.0
        return (self._value("voltage", now) or 0.0) * (self._value("current", now) or 0.0)

    def _is_limited(self, now: float, watts: float) -> bool | None:
        percent = self._value("limit", now) if "limit" in self._channels else 100.0
        if percent is None:
            return None
        if self._max_power:
            return watts >= NEAR_LIMIT * self._max_power * percent / 100
        # At 100 %, the inverter's own rating may still be the limit.
        return True if percent < 100 else None

    def _reading(self, now: float) -> MeterReading:
        main, pace = self._main, self._stamp or self._main
        watts, volts, amperes = self._watts(now), self._value("voltage", now), self._value("current", now)
        if watts < -STANDBY:
            raise SensorError(f"{main.source.origin} is negative; change the sign of its `scale`")
        watts = max(watts, 0.0)
        if amperes is None and volts is not None:
            amperes = watts / volts if volts > 0 else 0.0
        age = now - (self._stamp.changed_at if self._stamp else main.heard_at)
        if main.source.entity and not self._stamp:
            age = min(age, pace.interval)  # A measurement that has changed nothing is not sent.
        return MeterReading(
            watts,
            volts,
            amperes,
            limited=self._is_limited(now, watts),
            step_w=main.step * (1.0 if "power" in self._channels else volts or 0.0),
            interval=pace.interval,
            lag=self._lag,
            age=age,
            unchanged_for=self._unchanged_for(now),
        )
