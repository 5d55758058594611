"""Try sunslat's discovery in Home Assistant itself: first against its schemas, then as live entities.

It runs in an environment of its own, and starts a demo with the sunslat that it is given:

    uv venv -p 3.13 /tmp/ha
    uv pip install -p /tmp/ha --exclude-newer 2025-05-01 homeassistant==2025.4.4 paho-mqtt==2.1.0
    unshare -rn sh -c 'ip link set lo up &&
        /tmp/ha/bin/python scripts/check_home_assistant.py .venv/bin/sunslat'

Without the date, an installer backtracks for many minutes through newer releases of its dependencies.
"""

import asyncio
import json
import logging
import logging.handlers
import re
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any

from homeassistant import bootstrap, config_entries, core, loader
from homeassistant.components import mqtt
from homeassistant.components.cover import CoverEntityFeature
from homeassistant.components.mqtt.schemas import DEVICE_DISCOVERY_SCHEMA, SHARED_OPTIONS
from homeassistant.const import __version__
from homeassistant.helpers import entity_registry
from homeassistant.setup import async_setup_component

UNITS = """
site = { latitude = 55.79, longitude = 12.53, timezone = "Europe/Copenhagen" }
simulation = { start = 2025-04-10T11:00:00+02:00, speed = 20 }
inputs.wind = { topic = "sensors/wind", max_age = 1e6 }
[units.office]
[units.windy]
protection.wind = { input = "wind", limit = 10, dwell = 0, pose = { tilt = 150 } }
[units.plain]
cells = false
[units.whole]
strategy = "whole-room"
[units.backwards]
cover_range = [140, 20]
[units."Büro {{ 2 }}"]
axes = { tilt = { min = 0, max = 90 }, yaw = { min = -9, max = 9 } }
[units.raised]
axes = { tilt = { min = 0, max = 90 }, lift = {} }
[units.tracker]
slope = 25
strategy = "perpendicular"
frame = { width = 1, height = 1.6 }
elements = { rows = 1 }
axes.yaw = { min = -60, max = 60 }
"""

# The entity, the service called on it, the service's data, and the states that must follow.
STEPS: list[tuple[str, str, dict[str, Any], dict[str, str]]] = [
    (
        "cover.office",
        "set_cover_tilt_position",
        {"tilt_position": 20},
        {
            "number.office_tilt": "34.0",
            "cover.office.current_tilt_position": "20",
            "sensor.office_mode": "override",
        },
    ),
    ("cover.office", "close_cover", {}, {"cover.office": "closed", "number.office_tilt": "0.0"}),
    ("cover.office", "open_cover", {}, {"cover.office": "open", "number.office_tilt": "90.0"}),
    ("cover.office", "open_cover_tilt", {}, {"number.office_tilt": "170.0"}),
    (
        "button.office_back_to_auto",
        "press",
        {},
        {"sensor.office_mode": "auto", "sensor.office_override_ends": "unknown"},
    ),
    ("cover.office", "stop_cover", {}, {"sensor.office_reason": "Stopped by command"}),
    ("select.office_strategy", "select_option", {"option": "fixed"}, {"select.office_strategy": "fixed"}),
    (
        "cover.backwards",
        "set_cover_tilt_position",
        {"tilt_position": 25},
        {"number.backwards_tilt": "110.0", "cover.backwards.current_tilt_position": "25"},
    ),
    ("number.backwards_tilt", "set_value", {"value": 5}, {"cover.backwards.current_tilt_position": "100"}),
    ("number.buro_2_yaw", "set_value", {"value": -4.5}, {"number.buro_2_yaw": "-4.5"}),
    ("cover.raised", "set_cover_position", {"position": 40}, {"cover.raised.current_position": "40"}),
    ("cover.raised", "close_cover", {}, {"cover.raised": "closed"}),
    ("cover.tracker", "close_cover_tilt", {}, {"number.tracker_yaw": "-60.0"}),
    ("cover.tracker", "stop_cover_tilt", {}, {"sensor.tracker_reason": "Stopped by command"}),
]

# A topic, a message on it, and what Stowed and Stow failed must then show.
STORM = [
    ("sensors/wind", "2", "unknown", "off"),
    ("sunslat/demo/windy/set", "lock", "unknown", "off"),
    ("sensors/wind", "25", "off", "on"),
    ("sunslat/demo/windy/set", "auto", "on", "off"),
    ("sensors/wind", "2", "unknown", "off"),
]

# A unit's keys before and after, and the entities that it thereby loses.
LOSSES = {
    "bare": ("", "cells = false", ["sensor.bare_power", "sensor.bare_energy", "sensor.bare_expected_power"]),
    "blind": ("", "simulated.pv_sensor = false", ["sensor.blind_power", "sensor.blind_energy"]),
    "hall": ('strategy = "whole-room"', "", ["sensor.hall_estimated_saving"]),
    "grid": ("axes = { tilt = { min = 0, max = 90 }, yaw = { min = -9, max = 9 } }", "", ["number.grid_yaw"]),
    "lifted": ("axes = { tilt = { min = 0, max = 90 }, lift = {} }", "", []),
}


def check_schemas(payload: dict[str, Any]) -> int:
    """Validate a discovery payload, and return its number of components.

    The device's schema does not look inside components, and their own schemas silently drop unknown keys.
    """
    DEVICE_DISCOVERY_SCHEMA(payload)
    shared = {key: payload[key] for key in (*SHARED_OPTIONS, "device") if key in payload}
    for name, component in payload["components"].items():
        schema = import_module(f"homeassistant.components.mqtt.{component['platform']}").DISCOVERY_SCHEMA
        dropped = component.keys() - schema(shared | component).keys() - {"platform"}
        assert not dropped, f"{name}: Home Assistant ignores {dropped}"
    return len(payload["components"])


async def start_home_assistant(folder: str, port: int) -> core.HomeAssistant:
    Path(folder, "configuration.yaml").touch()  # noqa: ASYNC240
    hass = core.HomeAssistant(folder)
    hass.config.skip_pip = True
    loader.async_setup(hass)
    hass.config_entries = config_entries.ConfigEntries(hass, {})
    await bootstrap.async_load_base_functionality(hass)
    # MQTT needs these only for its set-up dialog, and they would open a port.
    hass.config.components.update({"http", "file_upload", "websocket_api"})
    assert await async_setup_component(hass, "homeassistant", {})
    await hass.async_start()
    flow = await hass.config_entries.flow.async_init("mqtt", context={"source": "user"})
    await hass.config_entries.flow.async_configure(flow["flow_id"], {"broker": "127.0.0.1", "port": port})
    return hass


async def until(condition: Callable[[], object], what: Callable[[], object]) -> None:
    """Wait up to a minute for `condition`, or fail with the message that `what` gives."""
    for _ in range(600):
        if condition():
            return
        await asyncio.sleep(0.1)
    raise AssertionError(what())


async def expect(hass: core.HomeAssistant, expected: dict[str, str]) -> None:
    """Wait for these values. Each key is an entity, or an entity and one of its attributes."""

    def value(key: str) -> str | None:
        domain, name, *attribute = key.split(".")
        state = hass.states.get(f"{domain}.{name}")
        return state and (str(state.attributes.get(attribute[0])) if attribute else state.state)

    def found() -> dict[str, str | None]:
        return {key: value(key) for key in expected}

    await until(lambda: found() == expected, lambda: f"expected {expected}, found {found()}")


async def check_entities(hass: core.HomeAssistant) -> list[str]:
    """Check discovery, then STEPS and STORM, and return the discovery topics."""
    payloads: dict[str, Any] = {}
    keep = core.callback(lambda message: payloads.update({message.topic: json.loads(message.payload)}))
    unsubscribe = await mqtt.async_subscribe(hass, "homeassistant/device/#", keep)
    await until(lambda: len(payloads) == UNITS.count("[units."), lambda: f"discovered only {list(payloads)}")
    unsubscribe()
    count = sum(map(check_schemas, payloads.values()))
    states = hass.states.async_all
    await until(lambda: sum(each.state != "unavailable" for each in states()) == count, states)

    for entity, service, data, expected in STEPS:
        await hass.services.async_call(
            entity.split(".")[0], service, {"entity_id": entity, **data}, blocking=True
        )
        await expect(hass, expected)
    assert float(hass.states.get("sensor.office_energy").state) > 0
    assert hass.states.get("cover.office").attributes["sunslat_unit"].startswith("sunslat_demo_office")
    assert hass.states.get("sensor.plain_mode") and not hass.states.get("sensor.plain_expected_power")
    saving = "sensor.whole_estimated_saving"
    await until(
        lambda: re.fullmatch(r"-?[\d.]+", hass.states.get(saving).state), lambda: hass.states.get(saving)
    )
    await check_storm(hass)
    return list(payloads)


async def check_storm(hass: core.HomeAssistant) -> None:
    for topic, payload, stowed, failed in STORM:
        await mqtt.async_publish(hass, topic, payload, qos=1)
        await expect(hass, {"binary_sensor.windy_stowed": stowed, "binary_sensor.windy_stow_failed": failed})
        cause = hass.states.get("binary_sensor.windy_stow_failed").attributes["cause"]
        assert "lock" in cause.lower() if failed == "on" else cause is None, cause


async def check_losses(hass: core.HomeAssistant, folder: str, port: int) -> None:
    """Take LOSSES from a second gateway by a reload, give them back, and take them across a kill."""
    config, registry = Path(folder, "lab.toml"), entity_registry.async_get(hass)
    lost = {entity for *_, entities in LOSSES.values() for entity in entities}

    def configure(step: int) -> None:
        tables = f'mqtt = {{ port = {port}, gateway = "lab" }}\nhttp.listen = "127.0.0.1:0"\n'
        units = "".join(
            f"[units.{name}]\nsimulated.seed = 1\n{keys[step]}\n" for name, keys in LOSSES.items()
        )
        config.write_text(f'{UNITS.partition("inputs.")[0]}{tables}state.directory = "state"\n{units}')

    def ours() -> set[str]:
        return {key for key, entry in registry.entities.items() if entry.unique_id.startswith("sunslat_lab_")}

    def has_lift() -> bool:
        cover = hass.states.get("cover.lifted")
        return bool(cover and cover.attributes["supported_features"] & CoverEntityFeature.SET_POSITION)

    async def settle(entities: set[str], *, lift: bool) -> None:
        await until(lambda: ours() == entities, lambda: f"wrongly there or missing: {ours() ^ entities}")
        await until(lambda: has_lift() == lift, lambda: hass.states.get("cover.lifted"))
        await expect(hass, {f"sensor.{name}_mode": "auto" for name in LOSSES})

    run = [*sys.argv[1:], "run", "--config", str(config)]
    configure(0)
    daemon = await asyncio.create_subprocess_exec(*run)
    try:
        await until(lambda: lost <= ours() and has_lift(), ours)
        await asyncio.sleep(2)
        every = ours()
        for step in (1, 0):
            configure(step)
            daemon.send_signal(signal.SIGHUP)
            await settle(every - lost if step else every, lift=not step)
        daemon.kill()
        await daemon.wait()
        configure(1)
        daemon = await asyncio.create_subprocess_exec(*run)
        await settle(every - lost, lift=False)
    finally:
        daemon.terminate()
        await daemon.wait()


async def main(demo: subprocess.Popen[str], folder: str, port: int) -> None:
    complaints = logging.handlers.BufferingHandler(10_000)
    logging.getLogger().addHandler(complaints)
    # With devices already retained, the MQTT integration warns of its own order of set-up.
    logging.getLogger("homeassistant.helpers.frame").setLevel(logging.ERROR)
    hass = await start_home_assistant(folder, port)
    try:
        topics = await check_entities(hass)
        await check_losses(hass, folder, port)
        assert not complaints.buffer, "Home Assistant complained; see above"
        # From here on it reports the echo of its own clean-up, and the broker that the demo takes with it.
        logging.disable(logging.ERROR)
        await mqtt.async_publish(hass, next(each for each in topics if "tracker" in each), "", retain=True)
        await until(lambda: not hass.states.get("cover.tracker"), lambda: "a cleared device stays")
        demo.terminate()
        await expect(hass, {"cover.office": "unavailable"})
    finally:
        await hass.async_stop(force=True)
    done = f"{len(topics)} devices, {len(STEPS)} service calls, a storm and {len(LOSSES)} losses"
    print(f"Home Assistant {__version__}: {done} work")


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    logging.basicConfig(level=logging.WARNING)
    with tempfile.TemporaryDirectory() as scratch:
        (config := Path(scratch, "units.toml")).write_text(UNITS, encoding="utf-8")
        command = [*sys.argv[1:], "demo", "--config", str(config), "--mqtt-port=0", "--http-port=0"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
            try:
                ports = (
                    int(m[1]) for line in process.stdout or () if (m := re.search(r"MQTT .*?:(\d+)", line))
                )
                asyncio.run(main(process, scratch, next(ports)))
            finally:
                process.terminate()
