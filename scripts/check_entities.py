"""Run the daemon against Home Assistant itself, with its entities as a cover, a meter and inputs.

It needs Mosquitto, the environment of check_home_assistant.py, and a network namespace with only loopback:

    unshare -rn sh -c 'ip link set lo up && /tmp/ha/bin/python scripts/check_entities.py .venv/bin/sunslat'
"""

import asyncio
import contextlib
import getpass
import json
import logging
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
import urllib.request
from collections.abc import Callable, Iterator
from datetime import timedelta
from pathlib import Path
from typing import Any

import aiohttp
from paho.mqtt import publish, subscribe

URL = "http://127.0.0.1:8123"
CONFIG = f"""
site = {{ latitude = 55.79, longitude = 12.53, timezone = "Europe/Copenhagen" }}
simulation.start = 2025-04-10T11:00:00+02:00
mqtt.gateway = "lab"
http.listen = "127.0.0.1:8080"
state.directory = "state"
homeassistant = {{ url = "{URL}", token_file = "token" }}
inputs.wind = {{ entity = "sensor.wind" }}
inputs.present = {{ entity = "binary_sensor.present" }}

[units.office]
tracking = "indirect"
min_move_interval = 0
cover = {{ type = "homeassistant", entity = "cover.office", tilt_range = [0, 170], min_step = 17 }}
meter = {{ type = "homeassistant", power = {{ entity = "sensor.office_power" }} }}
protection.wind = {{ input = "wind", limit = 10, dwell = 0, pose = {{ tilt = 170 }} }}

[units.hall]
room.occupancy = "present"
cover = {{ type = "homeassistant", entity = "cover.hall", tilt_range = [0, 170] }}
"""


async def serve_home_assistant(folder: Path) -> None:
    """Home Assistant's core, API and MQTT integration, and its demo's cover, until SIGTERM.

    Its own launcher would also load the front end and analytics.
    """
    from homeassistant import auth, bootstrap, config_entries, core, loader
    from homeassistant.components import http
    from homeassistant.components.config import entity_registry
    from homeassistant.components.demo.cover import DemoCover
    from homeassistant.setup import async_setup_component

    async def loopback(hass: object) -> str:
        return "127.0.0.1"

    http.async_get_source_ip = loopback  # It would look for a route to the internet.
    hass = core.HomeAssistant(str(folder))
    hass.config.skip_pip = True
    loader.async_setup(hass)
    hass.config_entries = config_entries.ConfigEntries(hass, {})
    await bootstrap.async_load_base_functionality(hass)
    hass.auth = await auth.auth_manager_from_config(hass, [], [])
    if not (file := folder / "token").exists():
        user = await hass.auth.async_create_user("Owner", group_ids=["system-admin"])
        token = await hass.auth.async_create_refresh_token(
            user, None, "sunslat", None, "long_lived_access_token", timedelta(days=1)
        )
        file.write_text(hass.auth.async_create_access_token(token))
    config = {"http": {"server_host": "127.0.0.1"}}
    for name in ("homeassistant", "http", "api", "websocket_api", "cover", "mqtt"):
        assert await async_setup_component(hass, name, config), name
    # With devices already retained, the MQTT integration warns of its own order of set-up.
    logging.getLogger("homeassistant.helpers.frame").setLevel(logging.ERROR)
    entity_registry.async_setup(hass)
    cover = DemoCover(hass, "demo", "Office", 0, 90)
    cover.entity_id = "cover.office"
    await hass.data["cover"].async_add_entities([cover])
    await hass.async_start()
    if not hass.config_entries.async_entries("mqtt"):
        flow = await hass.config_entries.flow.async_init("mqtt", context={"source": "user"})
        await hass.config_entries.flow.async_configure(flow["flow_id"], {"broker": "127.0.0.1", "port": 1883})
    ended = asyncio.Event()
    hass.loop.add_signal_handler(signal.SIGTERM, ended.set)
    await ended.wait()
    await hass.async_stop()


class Owner:
    """Another client of Home Assistant."""

    def __init__(self, token: str) -> None:
        self.token = token

    def api(self, path: str, data: object = None) -> Any:
        body = None if data is None else json.dumps(data).encode()
        request = urllib.request.Request(f"{URL}/api/{path}", body, {"Authorization": f"Bearer {self.token}"})
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as response:
            return json.load(response)

    def tilt(self) -> float:
        """The demo cover's angle, in degrees."""
        return 1.7 * self.api("states/cover.office")["attributes"]["current_tilt_position"]

    def sense(self, *, wind: float, watts: float) -> None:
        self.api("states/sensor.wind", {"state": wind, "attributes": {"unit_of_measurement": "m/s"}})
        self.api("states/sensor.office_power", {"state": watts, "attributes": {"unit_of_measurement": "W"}})

    async def rename(self, entity: str, new: str) -> None:
        async with aiohttp.ClientSession() as session, session.ws_connect(f"{URL}/api/websocket") as link:
            await link.send_json({"type": "auth", "access_token": self.token})
            update = {"type": "config/entity_registry/update", "entity_id": entity, "new_entity_id": new}
            await link.send_json({"id": 1, **update})
            answers = [await link.receive_json() for _ in range(3)]
        assert answers[-1]["success"], answers


def state(unit: str = "office") -> dict[str, Any]:
    return json.loads(subscribe.simple(f"sunslat/lab/{unit}/state", hostname="127.0.0.1").payload)


def alerts(unit: str = "office") -> str:
    return json.dumps(state(unit)["alerts"])


def until(what: str, condition: Callable[[], object]) -> None:
    began = time.monotonic()
    while time.monotonic() - began < 90:
        with contextlib.suppress(OSError):
            if condition():
                print(f"ok in {time.monotonic() - began:4.1f} s: {what}", flush=True)
                return
        time.sleep(0.2)
    raise AssertionError(what)


@contextlib.contextmanager
def running(*command: object, **options: Any) -> Iterator[subprocess.Popen[bytes]]:
    with subprocess.Popen(list(map(str, command)), **options) as process:
        try:
            yield process
        finally:
            process.terminate()


def tracks(owner: Owner) -> bool:
    """Whether the cover has left where it starts, 153°, and stands where the daemon sent it."""
    now = state()
    target, settled = now["target"]["tilt"], now["mode"] == "auto" and not now["moving"]
    return settled and target is not None and abs(owner.tilt() - target) <= 8.5 and owner.tilt() < 140


def check_first_run(owner: Owner, folder: Path) -> None:
    until("a wrong token is named", lambda: "refuses the token" in alerts())
    (folder / "token").write_text(owner.token)
    until("it tracks with the demo cover, once the token is right", lambda: tracks(owner))
    assert (folder / "ha.log").read_text().count("invalid authentication") == 1
    until("a wrong entity is named", lambda: "no entity cover.hall" in alerts("hall"))
    until("the meter is read", lambda: state()["power_w"] == 21.5)
    until("and has no alert", lambda: alerts() == "{}")
    until("a missing input is named", lambda: "no entity binary_sensor.present" in alerts("hall"))
    owner.api("states/binary_sensor.present", {"state": "on"})
    until("and taken up when it appears", lambda: "binary_sensor.present" not in alerts("hall"))
    until("its own cover has another id", lambda: owner.api("states/cover.office_sunslat"))

    owner.api("services/cover/set_cover_tilt_position", {"entity_id": "cover.office", "tilt_position": 80})
    until(
        "another client's move is an override",
        lambda: (now := state())["mode"] == "override" and not now["moving"] and now["pose"]["tilt"] == 136,
    )
    owner.sense(wind=25, watts=3)
    until("the wind input stows it", lambda: state()["stowed"] and owner.tilt() == 170)
    owner.sense(wind=2, watts=21.5)
    until("the calm releases it", lambda: state()["mode"] != "protect")
    publish.single("sunslat/lab/office/set", "auto", hostname="127.0.0.1")
    until("it tracks again", lambda: tracks(owner))

    asyncio.run(owner.rename("cover.hall_sunslat", "cover.hall"))
    until("its own entity is refused, though renamed", lambda: "sunslat's own entity" in alerts("hall"))


def check(sunslat: list[str], folder: Path) -> None:
    (home := folder / "ha").mkdir()
    (home / "configuration.yaml").touch()
    (folder / "sunslat.toml").write_text(CONFIG)
    (folder / "token").write_text("a-wrong-token")
    settings = f"user {getpass.getuser()}\nlistener 1883 127.0.0.1\nallow_anonymous true\nlog_dest none\n"
    (folder / "mosquitto.conf").write_text(settings)
    mosquitto = shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin") or sys.exit(__doc__)
    with contextlib.ExitStack() as stack:
        logs = {name: stack.enter_context((folder / f"{name}.log").open("w")) for name in ("ha", "sunslat")}

        def start_home_assistant() -> tuple[subprocess.Popen[bytes], Owner]:
            command = running(sys.executable, __file__, "--serve", home, stderr=logs["ha"])
            process = stack.enter_context(command)
            until("Home Assistant is up", lambda: Owner((home / "token").read_text()).tilt())
            return process, Owner((home / "token").read_text())

        stack.enter_context(running(mosquitto, "-c", folder / "mosquitto.conf"))
        home_assistant, owner = start_home_assistant()
        owner.sense(wind=2, watts=21.5)
        command = running(*sunslat, "run", "--config", folder / "sunslat.toml", stderr=logs["sunslat"])
        daemon = stack.enter_context(command)
        check_first_run(owner, folder)

        home_assistant.terminate()
        home_assistant.wait()
        until("the outage is named", lambda: "no connection to Home Assistant" in alerts())
        start_home_assistant()
        owner.sense(wind=2, watts=30)
        until("it tracks after the restart", lambda: tracks(owner) and state()["power_w"] == 30)
        until("its own entity is still refused", lambda: "sunslat's own entity" in alerts("hall"))

        before = owner.tilt()
        publish.single("sunslat/lab/office/set", "170", hostname="127.0.0.1")
        until("a command moves it", lambda: owner.tilt() > before)
        daemon.terminate()
        assert daemon.wait() == 0
        until("it finishes the move after the daemon has stopped", lambda: owner.tilt() == 170)
    log = (folder / "sunslat.log").read_text()
    assert owner.token not in log and "a-wrong-token" not in log and "Traceback" not in log
    print("ok: the log holds no token")


if __name__ == "__main__":
    if len(sys.argv) < 2 or [name for _, name in socket.if_nameindex()] != ["lo"]:
        sys.exit(__doc__)
    if sys.argv[1] == "--serve":
        asyncio.run(serve_home_assistant(Path(sys.argv[2])))
        sys.exit()
    with tempfile.TemporaryDirectory() as scratch:
        try:
            check(sys.argv[1:], Path(scratch))
        except Exception:
            for each in sorted(Path(scratch).glob("*.log")):
                print(f"--- {each.name}\n{each.read_text()}", file=sys.stderr)
            raise
