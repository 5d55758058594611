"""Checks across all that a config reaches over the network: covers, meters and inputs."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from sunslat.config.devices.cover import CoverTable
from sunslat.config.devices.meter import MeterTable
from sunslat.config.messages import Place, dotted
from sunslat.config.service.homeassistant import HomeAssistantTable
from sunslat.config.service.inputs import InputTable
from sunslat.config.service.mqtt import MqttTable
from sunslat.config.unit.table import UnitTable

_ADDRESS_KEYS = ("entity", "topic", "command", "state", "motion")


def network_mistakes(
    mqtt: MqttTable,
    homeassistant: HomeAssistantTable,
    inputs: Mapping[str, InputTable],
    units: Mapping[str, UnitTable],
) -> dict[str, str]:
    """By dotted key: what has no connection to use, what would loop back, and devices that are shared."""
    tables: dict[Place, Any] = {("inputs", name): table for name, table in inputs.items()}
    for name, unit in units.items():
        tables |= {("units", name, key): table for key, table in unit.networked.items()}
    wrong = _shared_devices(units)
    for place, table in tables.items():
        for key, value in _addresses(table.model_dump(), place):
            if key[-1] == "entity" and not homeassistant.url:
                wrong[dotted(key)] = "add Home Assistant's `url` and `token_file` under [homeassistant]"
            elif key[-1] != "entity" and not mqtt.enabled:
                local = ", or use a local `sensor`" if place[0] == "inputs" else ""
                wrong[dotted(key)] = f"MQTT is off; enable it{local}"
            elif key[-1] != "entity" and _is_ours(value, place[2:] == ("cover",), mqtt, homeassistant, units):
                wrong[dotted(key)] = "this is sunslat's own topic, and would loop back; give the device's"
    return wrong


def _addresses(table: dict[str, Any], place: Place) -> Iterator[tuple[Place, str]]:
    """Each topic and entity in a table and those below it."""
    for key, value in table.items():
        if isinstance(value, dict) and key != "match":
            yield from _addresses(value, (*place, key))
        elif isinstance(value, str) and key in _ADDRESS_KEYS:
            yield (*place, key), value


def _is_ours(
    topic: str,
    is_cover: bool,
    mqtt: MqttTable,
    homeassistant: HomeAssistantTable,
    units: Mapping[str, UnitTable],
) -> bool:
    """Whether this gateway publishes the topic, or takes commands on it.

    Another gateway's state may be read as a sensor's, but no gateway is driven as a cover.
    """
    if re.fullmatch(rf"{re.escape(homeassistant.prefix)}/device/([^/]+/)?sunslat_[^/]+(/config)?", topic):
        return True
    match (topic.rstrip("/") if is_cover else topic).split("/"):
        case ["sunslat", gateway, "status"]:
            return gateway == mqtt.gateway
        case ["sunslat", "groups", _, "set"]:
            return True
        case ["sunslat", gateway, unit, "state" | "info" | "history" | "result" | "set"]:
            return is_cover or (gateway == mqtt.gateway and unit in units)
        # A cover's topic is a prefix, to which its driver adds such levels.
        case ["sunslat", gateway]:
            return is_cover and gateway == mqtt.gateway
        case ["sunslat", gateway, unit]:
            return is_cover and (gateway == "groups" or (gateway == mqtt.gateway and unit in units))
    return False


def _shared_devices(units: Mapping[str, UnitTable]) -> dict[str, str]:
    wrong, owners = {}, dict[object, str]()
    for name, unit in units.items():
        used = [("cover", target) for target in (_targets(unit.cover) if unit.cover else ())]
        for key, device in used + ([("meter", _origin(unit.meter))] if unit.meter else []):
            if (owner := owners.setdefault((key, device), name)) != name:
                harm = "they would override each other" if key == "cover" else "both would count its power"
                shared = f"{dotted(['units', owner])} has this {key} too, and {harm}"
                wrong[dotted(["units", name, key])] = f"{shared}; give each unit its own"
    return wrong


def _origin(meter: MeterTable) -> object:
    """Where the meter's power comes from."""
    source = meter.power or meter.current
    return repr(source.model_dump(include={"topic", "entity", "field", "match"})) if source else meter.port


def _targets(cover: CoverTable) -> list[object]:
    """What the cover's commands go to."""
    if own := [each for each in (cover.tilt, cover.lift) if each]:
        return [(each.command, each.payload) for each in own]
    return [(cover.address, cover.channel or (1 if cover.type == "tasmota" else 0))]
