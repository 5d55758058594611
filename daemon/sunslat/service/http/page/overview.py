"""All units at a glance, as the JSON of /api/units."""

from typing import Any
from zoneinfo import ZoneInfo

from sunslat.control.snapshot import Snapshot, stamp
from sunslat.service.attention import rank
from sunslat.service.gateway import Gateway
from sunslat.service.health import health_of


def overview(gateway: Gateway) -> dict[str, Any]:
    """The gateway's troubles, and a row for each unit, with trouble first."""
    units = sorted(gateway.snapshots().items(), key=lambda u: rank(u[1].mode, u[1].stowed, u[1].alerts))
    return {
        "gateway": gateway.config.mqtt.gateway,
        "time": stamp(gateway.clock().wall, ZoneInfo(gateway.config.site.timezone)),
        "troubles": troubles(gateway),
        "units": [
            {
                "name": name,
                "mode": each.mode,
                "stow": stow(each),
                "pose": {axis: _rounded(angle) for axis, angle in each.pose.items()},
                "power_w": _rounded(each.power_w),
                "reason": each.reason,
                "alerts": list(each.alerts.values()),
            }
            for name, each in units
        ],
    }


def troubles(gateway: Gateway) -> list[str]:
    """What is wrong with the gateway as a whole."""
    health = health_of(gateway)
    found = [
        health.problem,
        health.mqtt_connected is False and "the MQTT broker is not connected; control goes on",
        not health.storage_ok and "the state cannot be saved; the log says why",
        gateway.store.database.set_aside and "a corrupt state file was set aside at the start",
        *(f"the input {name} is silent" for name, each in health.inputs.items() if each.stale),
    ]
    return [text for text in found if text]


def stow(snapshot: Snapshot) -> str | None:
    if "stow_failed" in snapshot.alerts:
        return "stow failed"
    return {True: "stowed", False: "not stowed", None: None}[snapshot.stowed]


def _rounded(value: float | None) -> float | None:
    return None if value is None else round(float(value), 1)
