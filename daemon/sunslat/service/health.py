"""The gateway's own status, for /healthz, /metrics and the status page."""

from collections.abc import Mapping
from dataclasses import dataclass

from sunslat import __version__
from sunslat.service.gateway import Gateway
from sunslat.service.inputs.sources import InputStatus


@dataclass(frozen=True)
class Health:
    gateway: str
    """The gateway's name."""
    version: str
    problem: str | None
    """Why the units are not under control, or None. A lost broker does not count: control goes on."""
    mqtt_connected: bool | None
    """None where MQTT is switched off, which is nothing to raise an alert for."""
    clock_trusted: bool
    storage_ok: bool
    history_held: int
    """The number of states that wait to be sent after a broker outage."""
    history_dropped: int
    """The number of such states that were dropped for lack of room."""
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
