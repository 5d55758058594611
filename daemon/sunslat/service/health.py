"""How the gateway itself is doing, for /healthz, /metrics and the page."""

from collections.abc import Mapping
from dataclasses import dataclass

from sunslat import __version__
from sunslat.service.gateway import Gateway
from sunslat.service.inputs.sources import InputStatus


@dataclass(frozen=True)
class Health:
    gateway: str
    version: str
    problem: str | None
    """Why the units are not under control. A lost broker is no such reason: control goes on without it."""
    mqtt_connected: bool | None
    """None where MQTT is switched off, which is nothing to raise an alert for."""
    clock_trusted: bool
    storage_ok: bool
    history_held: int
    history_dropped: int
    inputs: Mapping[str, InputStatus]


def health_of(gateway: Gateway) -> Health:
    return Health(
        gateway=gateway.config.mqtt.gateway,
        version=__version__,
        problem=gateway.problem(),
        mqtt_connected=gateway.link.connected if gateway.config.mqtt.enabled else None,
        clock_trusted=gateway.clock().trusted,
        storage_ok=gateway.store.ok,
        history_held=gateway.history.held,
        history_dropped=gateway.history.dropped,
        inputs=gateway.inputs(),
    )
