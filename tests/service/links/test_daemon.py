"""Networked covers and meters in the real daemon, over a real broker and a small Home Assistant."""

import asyncio
import contextlib
import json
import os
import signal
import sys
import time
from types import SimpleNamespace

import pytest

from sunslat.config.load import load_config
from sunslat.service import gateway as gateway_module
from sunslat.service.daemon import serve
from sunslat.service.eventloop import cancel
from sunslat.service.links import devices, homeassistant
from support.home_assistant import TOKEN, FakeHomeAssistant
from support.tools import eventually

UNIT = '[units.office]\ntracking = "indirect"\n'
SHELLY = UNIT + 'cover = { type = "shelly", topic = "shelly", tilt_range = [0, 170] }\n'
ENTITY = UNIT + 'cover = { type = "homeassistant", entity = "cover.office", tilt_range = [0, 170] }\n'
WIND = 'protection.wind = { input = "wind", limit = 10, dwell = 0, pose = { tilt = 170 } }\n'


class Shelly:
    """Answers RPC on the broker's thread. It turns at once, or with `slow` for ever."""

    def __init__(self, broker, slat_pos=100):
        self.status = {"state": "closed", "pos_control": True, "current_pos": 0, "slat_pos": slat_pos}
        self.commands, self.slow = [], False
        self.line = broker.listen("#", lambda client: client.message_callback_add("shelly/rpc", self._serve))

    def _serve(self, client, _, message):
        request = json.loads(message.payload)
        method, goal = request["method"].removeprefix("Cover."), request["params"].get("slat_pos")
        if method == "GoToPosition":
            self.status |= {"state": "opening"} if self.slow else {"slat_pos": goal}
        if method != "GetStatus":
            self.commands.append((method, goal))
        answer = {"id": request["id"], "result": self.status if method == "GetStatus" else None}
        client.publish(f"{request['src']}/rpc", json.dumps(answer))

    def turn_by_hand(self, slat_pos):
        self.status |= {"slat_pos": slat_pos}
        self.line.publish("shelly/events/rpc", {"params": {"cover:0": {"slat_pos": slat_pos}}})


class Running:
    """The daemon on the test's loop. The devices' clock moves only while the test waits."""

    def __init__(self, files):
        self.files, self.now, self.gateway = files, time.monotonic(), None

    @property
    def office(self):
        return self.gateway.snapshots()["office"]

    @property
    def alerts(self):
        return " ".join(self.office.alerts.values())

    async def until(self, condition):
        def poll():
            self.now += 0.05
            return condition()

        await eventually(poll, lambda: f"the condition; the unit is {self.office}")

    async def wait(self, seconds):
        end = self.now + seconds
        await self.until(lambda: self.now >= end)

    async def tracks(self, angle):
        """Wait until the device's true `angle()` is where the daemon aims and believes it to be."""

        def arrived():
            unit = self.office
            there = unit.target["tilt"] is not None and abs(angle() - unit.target["tilt"]) < 1
            return there and unit.mode == "auto" and not (unit.moving or unit.alerts)

        await self.until(arrived)
        assert angle() < 140 and self.office.pose["tilt"] == pytest.approx(angle())

    async def reload(self, units):
        before = self.gateway.config
        self.files.configure(units, **self.options)
        os.kill(os.getpid(), signal.SIGHUP)
        await self.until(lambda: self.gateway.config is not before)


@pytest.fixture
def run(new_daemon, monkeypatch):
    running = Running(new_daemon())
    monkeypatch.setattr(devices, "time", SimpleNamespace(monotonic=lambda: running.now))
    monkeypatch.setattr(gateway_module, "ACT_EVERY", 0.1)
    monkeypatch.setattr(homeassistant, "LONGEST_RETRY", 0.05)
    monkeypatch.setattr(homeassistant, "TOKEN_POLL", 0.01)

    @contextlib.asynccontextmanager
    async def run(units, **options):
        path, running.options = running.files.configure(units, **options).config, options
        ready = lambda gateway: setattr(running, "gateway", gateway)  # noqa: E731
        daemon = asyncio.create_task(serve(load_config(path), path=path, on_ready=ready))
        try:
            await eventually(lambda: running.gateway or (daemon.done() and daemon.result()))
            yield running
            assert not daemon.done()
        finally:
            await cancel(daemon)

    return run


@pytest.fixture
async def home():
    """Its cover turns at once."""
    home = FakeHomeAssistant()

    def turn(service, entity, data):
        if "tilt_position" in data:
            home.set(entity, "closed", current_position=0, current_tilt_position=data["tilt_position"])

    home.on_call = turn
    home.angle = lambda: 1.7 * home.states["cover.office"]["a"]["current_tilt_position"]
    home.table = f'[homeassistant]\nurl = "{home.url}"\ntoken_file = "token"\n'
    yield home
    await home.close()


async def test_a_shelly_tracks_yields_to_the_wall_switch_and_stows(run, broker):
    shelly = Shelly(broker)
    async with run(SHELLY + WIND, more='[inputs.wind]\ntopic = "wind"') as daemon:
        await daemon.until(lambda: daemon.gateway.link.connected)
        shelly.line.publish("wind", "2")
        await daemon.tracks(lambda: 1.7 * shelly.status["slat_pos"])
        await daemon.wait(5)
        shelly.turn_by_hand(90)
        await daemon.until(lambda: daemon.office.mode == "override" and not daemon.office.moving)
        assert (daemon.office.pose["tilt"], len(shelly.commands)) == (pytest.approx(153), 1)
        shelly.line.publish("wind", "20")
        await daemon.until(lambda: daemon.office.stowed)
        assert shelly.status["slat_pos"] == 100


async def test_an_outage_of_the_broker_is_named_and_no_stale_command_follows_it(run, absent_broker):
    async with run(SHELLY) as daemon:
        await daemon.until(lambda: f"MQTT broker at 127.0.0.1:{absent_broker.port}" in daemon.alerts)
        await daemon.gateway.command("office", b"170")
        await daemon.wait(1)
        await daemon.gateway.command("office", b"auto")
        shelly = Shelly(absent_broker.start(), slat_pos=95)
        await daemon.tracks(lambda: 1.7 * shelly.status["slat_pos"])
        assert shelly.commands == [("GoToPosition", shelly.status["slat_pos"])]


async def test_a_reload_keeps_a_cover_or_follows_it_to_another_topic(run, broker):
    shelly = Shelly(broker)
    async with run(SHELLY.replace('topic = "shelly"', 'topic = "typo"')) as daemon:
        await daemon.until(lambda: "no answer to typo/rpc" in daemon.alerts)
        await daemon.reload(SHELLY)
        await daemon.tracks(lambda: 1.7 * shelly.status["slat_pos"])
        await daemon.wait(5)
        shelly.turn_by_hand(90)
        await daemon.until(lambda: daemon.office.mode == "override" and not daemon.office.moving)
        await daemon.gateway.command("office", b"auto")
        await daemon.tracks(lambda: 1.7 * shelly.status["slat_pos"])

        gateway, commands = daemon.gateway, len(shelly.commands)
        await daemon.reload(SHELLY + "min_move_interval = 5")
        await daemon.wait(5)
        assert (daemon.gateway, daemon.office.mode, len(shelly.commands)) == (gateway, "auto", commands)


async def test_a_wrong_port_token_and_entity_are_each_named_until_mended(run, home, tmp_path, caplog):
    token = tmp_path / "daemon-0/token"
    token.write_text("eyJ-wrong")
    async with run(ENTITY, mqtt="enabled = false", more=home.table) as daemon:
        await daemon.until(lambda: "check the host and port in homeassistant.url" in daemon.alerts)
        await home.start()
        await daemon.until(lambda: "refuses the token" in daemon.alerts)
        token.write_text(TOKEN)
        await daemon.until(lambda: "has no entity cover.office" in daemon.alerts)
        assert not home.calls
        home.set("cover.office", "closed", current_position=0, current_tilt_position=100)
        await daemon.tracks(home.angle)
    assert home.logins == ["eyJ-wrong", TOKEN] and "eyJ" not in caplog.text


WITHOUT_PI_LIBRARIES = (
    "import runpy, sys; sys.modules |= dict.fromkeys(['gpiozero', 'lgpio', 'smbus2', 'spidev', 'serial']);"
    "runpy.run_module('sunslat', run_name='__main__')"
)


async def test_the_process_needs_no_pi_shows_no_token_and_ends_while_covers_move(new_daemon, broker, home):
    shelly, daemon = Shelly(broker), new_daemon()
    shelly.slow, home.on_call = True, lambda *call: None
    (await home.start()).set("cover.office", "closed", current_position=0, current_tilt_position=100)
    table = home.table.replace('token_file = "token"', f'token = "{TOKEN}"')
    daemon.configure(SHELLY + ENTITY.replace("units.office", "units.hall"), more=table)
    await asyncio.to_thread(daemon.start, [sys.executable, "-c", WITHOUT_PI_LIBRARIES])
    await eventually(lambda: shelly.commands and home.calls, lambda: daemon.log)
    shown = [await asyncio.to_thread(daemon.get, path) for path in ("/", "/metrics", "/healthz")]
    assert await asyncio.to_thread(daemon.stop) == 0
    await eventually(lambda: shelly.line.payloads("status")[-1] == b"offline")
    assert len(shelly.commands) == len(home.calls) == 1, "a cover is left to finish its move"
    kept = [file.read_bytes() for file in (daemon.folder / "state").rglob("*") if file.is_file()]
    assert "eyJ-a" not in repr([shown, kept, daemon.log, shelly.line.heard])
