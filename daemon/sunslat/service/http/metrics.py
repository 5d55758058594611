"""The Prometheus metrics. Each is always declared, and has no sample while its value is unknown.

Reasons are free text and would make a series each, so they are not labels.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, Generic, Self, TypeVar, get_args

from prometheus_client import Metric, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily

from sunslat.control.decide import Mode
from sunslat.control.snapshot import Snapshot, Totals
from sunslat.control.station import Station
from sunslat.service.gateway import Gateway
from sunslat.service.health import Health

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"

T = TypeVar("T")


@dataclass(frozen=True)
class Family(Generic[T]):
    """The definition of one metric, and how to read it from a unit's Snapshot or the gateway's Health."""

    name: str
    """Without the `sunslat_` prefix. A name that ends in `_total` is a counter, and must start at zero."""
    help: str
    read: Callable[[T], Any]
    """Returns a number, or None if it is unknown.

    With `labels`, it returns a mapping to such numbers. Each key is the label's value, or for several labels
    a tuple of their values.
    """
    labels: tuple[str, ...] = ()

    @property
    def is_counter(self) -> bool:
        return self.name.endswith("_total")


def _joules(snapshot: Snapshot) -> float | None:
    return snapshot.totals.energy_wh * 3600 if snapshot.has_pv else None


def _lifetime(read: Callable[[Snapshot], float | None]) -> Callable[[Snapshot], float | None]:
    """Wrap `read` so that it gives None when the stored totals could not be read."""
    return lambda snapshot: read(snapshot) if snapshot.totals.complete else None


def _room_loads(snapshot: Snapshot) -> dict[str, float]:
    room = snapshot.advice.room
    return {"lighting": room.lighting_w, "heating": room.heating_w, "cooling": room.cooling_w} if room else {}


def _one_of(choices: tuple[str, ...], chosen: str) -> dict[str, bool]:
    return {choice: choice == chosen for choice in choices}


def _by_input(field: str) -> Callable[[Health], Any]:
    return lambda health: {(name, each.kind): getattr(each, field) for name, each in health.inputs.items()}


UNIT: tuple[Family[Snapshot], ...] = (
    Family("pv_power_watts", "Measured PV power.", lambda s: s.power_w),
    Family(
        "pv_expected_power_watts",
        "PV power that the model expects in this pose and light.",
        lambda s: s.advice.expected_power_w,
    ),
    Family("pv_energy_joules_total", "Measured PV energy since the unit was started.", _joules),
    Family("pv_lifetime_energy_joules", "Measured PV energy over the unit's life.", _lifetime(_joules)),
    Family("pv_voltage_volts", "Measured PV voltage.", lambda s: s.voltage_v),
    Family("pv_current_amperes", "Measured PV current.", lambda s: s.current_a),
    Family("axis_angle_degrees", "Position that the motor reports.", lambda s: s.pose, ("axis",)),
    Family("axis_target_degrees", "Position that the controller wants.", lambda s: s.target, ("axis",)),
    Family(
        "axis_travel_degrees_total",
        "Travel since the unit was started.",
        lambda s: s.totals.travel_deg,
        ("axis",),
    ),
    Family(
        "axis_lifetime_travel_degrees",
        "Travel over the unit's life.",
        lambda s: s.totals.travel_deg if s.totals.complete else {},
        ("axis",),
    ),
    Family("moves_total", "Moves since the unit was started.", lambda s: s.totals.moves),
    Family("lifetime_moves", "Moves over the unit's life.", _lifetime(lambda s: s.totals.moves)),
    Family("moving", "1 while a move is under way or waits its turn.", lambda s: s.moving),
    Family("stowed", "While protection asks for a pose: 1 once every axis is there.", lambda s: s.stowed),
    Family(
        "mode",
        "1 for the mode in force, 0 for the others.",
        lambda s: _one_of(get_args(Mode), s.mode),
        ("mode",),
    ),
    Family(
        "override_remaining_seconds",
        "Time until the override ends.",
        lambda s: s.override_until and s.override_until - s.time,
    ),
    Family("leak_ratio", "Share of the beam that passes into the room.", lambda s: s.advice.leak),
    Family("openness_ratio", "Share of the opening that gives a view out.", lambda s: s.advice.openness),
    Family("room_estimated_power_watts", "Electricity that the room's model needs.", _room_loads, ("use",)),
    Family(
        "room_estimated_saving_watts",
        "What whole-room saves over shade-free, by the room's model.",
        lambda s: s.advice.room and s.advice.room.saving_w,
    ),
    Family("sun_elevation_degrees", "Height of the sun.", lambda s: s.advice.sun and s.advice.sun.elevation),
    Family(
        "sun_azimuth_degrees", "Compass bearing of the sun.", lambda s: s.advice.sun and s.advice.sun.azimuth
    ),
    Family(
        "irradiance_watts_per_square_meter",
        "Direct normal (dni) and diffuse horizontal (dhi) light, as estimated.",
        lambda s: {"dni": s.advice.light.dni, "dhi": s.advice.light.dhi} if s.advice.light else {},
        ("component",),
    ),
    Family(
        "learned_error_degrees", "Error of the mount, as learned.", lambda s: s.advice.learned, ("error",)
    ),
    Family(
        "learned_uncertainty_degrees",
        "One standard deviation of a learned error.",
        lambda s: s.advice.uncertainty,
        ("error",),
    ),
    Family("sensor_ok", "1 while the sensor gives readings.", lambda s: s.sensors, ("sensor",)),
    Family("alert", "1 for each alert that is raised.", lambda s: dict.fromkeys(s.alerts, 1), ("kind",)),
    Family(
        "unit_info",
        "Always 1; the labels tell how the unit is run.",
        lambda s: {(s.strategy, s.advice.tracking or "", str(s.simulated).lower()): 1},
        ("strategy", "tracking", "simulated"),
    ),
)
"""The metrics of each unit. All get the label `unit`."""

GATEWAY: tuple[Family[Health], ...] = (
    Family(
        "gateway_info",
        "Always 1; the labels name the gateway.",
        lambda h: {(h.gateway, h.version): 1},
        ("gateway", "version"),
    ),
    Family("healthy", "1 while the control loop runs.", lambda h: h.problem is None),
    Family("mqtt_connected", "1 while the broker is connected.", lambda h: h.mqtt_connected),
    Family("clock_trusted", "1 while the clock is good enough to place the sun.", lambda h: h.clock_trusted),
    Family("storage_ok", "1 while the state can be saved.", lambda h: h.storage_ok),
    Family("history_held", "States that wait for the broker to return.", lambda h: h.history_held),
    Family("history_dropped_total", "Held-back states that were dropped.", lambda h: h.history_dropped),
    Family("input_value", "An input's value, while it is fresh.", _by_input("value"), ("input", "kind")),
    Family("input_age_seconds", "Time since an input reported.", _by_input("age"), ("input", "kind")),
    Family("input_stale", "1 while an input is past its longest age.", _by_input("stale"), ("input", "kind")),
)
"""The metrics of the gateway itself."""


class CounterStarts:
    """The totals from which each unit's counters count. While entered, it follows reloads.

    Prometheus takes any fall of a counter for a reset to zero. The lifetime totals fall whenever they are
    restored from an earlier save, so the counters leave out what was restored, and really do start at zero.
    A unit that a reload builds anew counts from zero again.
    """

    def __init__(self, gateway: Gateway) -> None:
        self.totals: dict[str, Totals] = {}
        """Replaced and never changed in place, because a scrape reads it on another thread."""
        self._gateway = gateway
        self._stations: dict[str, Station] = {}

    def __enter__(self) -> Self:
        self._follow_config()
        self._gateway.on_config.append(self._follow_config)
        return self

    def __exit__(self, *_: object) -> None:
        self._gateway.on_config.remove(self._follow_config)

    def _follow_config(self) -> None:
        before, self._stations = self._stations, dict(self._gateway.stations)
        self.totals = {
            name: self.totals[name] if self._stations[name] is before.get(name) else snapshot.totals
            for name, snapshot in self._gateway.snapshots().items()
        }


def exposition(
    health: Health, snapshots: Mapping[str, Snapshot], starts: Mapping[str, Totals] | None = None
) -> bytes:
    """The body of /metrics. Its arguments are frozen, so it may run on any thread.

    `starts` has the totals from which each unit's counters count.
    """
    return generate_latest(_Scrape(health, snapshots, starts or {}))


@dataclass(frozen=True)
class _Scrape:
    health: Health
    snapshots: Mapping[str, Snapshot]
    starts: Mapping[str, Totals]

    def collect(self) -> Iterator[Metric]:
        units = {(name,): snapshot for name, snapshot in self.snapshots.items()}
        counted = {(name,): _since(self.starts.get(name), each) for name, each in self.snapshots.items()}
        yield from (_metric(family, ("unit",), counted if family.is_counter else units) for family in UNIT)
        yield from (_metric(family, (), {(): self.health}) for family in GATEWAY)
        yield from ProcessCollector(registry=None).collect()


def _since(start: Totals | None, snapshot: Snapshot) -> Snapshot:
    """The snapshot, with its totals counted from `start`."""
    if start is None:
        return snapshot
    now = snapshot.totals
    travel = {axis: degrees - start.travel_deg.get(axis, 0) for axis, degrees in now.travel_deg.items()}
    return replace(snapshot, totals=Totals(now.energy_wh - start.energy_wh, now.moves - start.moves, travel))


def _metric(family: Family[T], labels: tuple[str, ...], sources: Mapping[Any, T]) -> Metric:
    """Build a metric with the samples of all `sources`, whose keys are tuples of values for `labels`."""
    kind = CounterMetricFamily if family.is_counter else GaugeMetricFamily
    metric = kind(f"sunslat_{family.name}", family.help, labels=labels + family.labels)
    for own, source in sources.items():
        values = family.read(source) if family.labels else {(): family.read(source)}
        for key, value in values.items():
            if value is not None and math.isfinite(value):
                metric.add_metric(own + (key if isinstance(key, tuple) else (key,)), float(value))
    return metric
