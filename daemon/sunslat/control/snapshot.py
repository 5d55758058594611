"""All that is known of one unit at one instant: the source of its MQTT state, its metrics and its page."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

from sunslat.control.advice import Advice, RoomReport
from sunslat.control.decide import Mode


@dataclass(frozen=True)
class Totals:
    """Counters over the unit's life."""

    energy_wh: float
    moves: int
    travel_deg: Mapping[str, float]
    complete: bool = True
    """False while the stored totals cannot be read, so that these count only from the start."""


@dataclass(frozen=True)
class Snapshot:
    """Times are Unix seconds. Unknown is None, never NaN or a stale value."""

    time: float
    mode: Mode
    reason: str
    strategy: str
    pose: Mapping[str, float | None]
    target: Mapping[str, float | None]
    moving: bool
    override_until: float | None
    power_w: float | None
    voltage_v: float | None
    current_a: float | None
    has_pv: bool
    totals: Totals
    advice: Advice
    sensors: Mapping[str, bool]
    """Whether each sensor that the unit has ("sun", "pv", "temperature") gives readings."""
    alerts: Mapping[str, str]
    """What is wrong, by kind."""
    simulated: bool
    stowed: bool | None = None
    """None unless protection asks for a pose; then whether every axis is known to be there."""
    homing: bool = False

    def to_json(self, zone: ZoneInfo) -> dict[str, Any]:
        advice, sun, light = self.advice, self.advice.sun, self.advice.light
        return {
            "time": stamp(self.time, zone),
            "mode": self.mode,
            "reason": self.reason,
            "pose": _each_rounded(self.pose),
            "target": _each_rounded(self.target),
            "moving": self.moving,
            "stowed": self.stowed,
            "homing": self.homing,
            "override_until": None if self.override_until is None else stamp(self.override_until, zone),
            "power_w": _rounded(self.power_w),
            "expected_power_w": _rounded(advice.expected_power_w),
            "voltage_v": _rounded(self.voltage_v),
            "current_a": _rounded(self.current_a, 4),
            "energy_wh": _rounded(self.totals.energy_wh if self.has_pv and self.totals.complete else None, 4),
            "leak": _rounded(advice.leak),
            "openness": _rounded(advice.openness),
            "sun": _each_rounded({"elevation": sun and sun.elevation, "azimuth": sun and sun.azimuth}),
            "light": _each_rounded({"dni": light and light.dni, "dhi": light and light.dhi}),
            "room": advice.room and _room(advice.room),
            "strategy": self.strategy,
            "tracking": advice.tracking,
            "learned": _each_rounded(advice.learned),
            "learned_applied": advice.learned_applied,
            "uncertainty": _each_rounded(advice.uncertainty),
            "mechanism": advice.mechanism,
            "sightings": advice.sightings,
            "alerts": dict(self.alerts),
            "simulated": self.simulated,
        }


def _room(room: RoomReport) -> dict[str, Any]:
    return {"estimate": True, **_each_rounded(vars(room)), "occupied": room.occupied}


def stamp(time: float, zone: ZoneInfo) -> str:
    return datetime.fromtimestamp(time, zone).isoformat(timespec="milliseconds")


def _rounded(value: Any, digits: int = 3) -> float | None:
    # A comparison with NaN is false, so this drops NaN and infinity alike.
    return round(float(value), digits) + 0.0 if value is not None and abs(value) < 1e300 else None


def _each_rounded(values: Mapping[str, Any]) -> dict[str, float | None]:
    return {name: _rounded(value) for name, value in values.items()}
