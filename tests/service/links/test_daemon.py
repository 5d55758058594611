"""Networked covers and meters in the real daemon, over a real broker and a small Home Assistant."""

import asyncio
import contextlib
import json
import os
import signal
import sys
import threading
import time
from types import SimpleNamespace

import pytest

from sunslat.config.load import load_config
from sunslat.service import gateway as gateway_module
from sunslat.service.daemon import serve
from sunslat.service.eventloop import cancel
from sunslat.service.links import devices, homeassistant
from sunslat_hardware.models.board import ModelBoard
from sunslat_hardware.models.i2c import Ina226Model
from support.cover_models import MODELS, Blind
from support.covers import OnBroker, cover_table
from support.gateways import running_gateway
from support.home_assistant import TOKEN, FakeHomeAssistant
from support.tools import eventually

UNIT = '[units.office]\ntracking = "indirect"\n'
SHELLY = UNIT + 'cover = { type = "shelly", topic = "shelly", tilt_range = [0, 170] }\n'
ENTITY = UNIT + 'cover = { type = "homeassistant", entity = "cover.office", tilt_range = [0, 170] }\n'
FIXED = UNIT + "axes.tilt = { min = 30, max = 30 }\n"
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
    monkeypatch.setattr(gateway_module, "SENSE_EVERY", 0.3)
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
    home.with_token = home.table.replace('token_file = "token"', f'token = "{TOKEN}"')
    yield home
    await home.close()


@pytest.fixture
def board(tmp_path, monkeypatch):
    board = ModelBoard(tmp_path)
    board.i2c[1].chips[0x40] = Ina226Model(lambda: (12, 0.01))
    monkeypatch.setattr("sunslat.assembly.devices.this_board", lambda pin_factory: board)
    yield
    board.close()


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


async def test_a_silent_input_names_the_broker_that_is_out_of_reach(run, absent_broker):
    wind = '[inputs.wind]\ntopic = "wind"\nmax_age = 0.1'
    async with run(UNIT + WIND + "simulated = {}", more=wind) as daemon:
        await daemon.until(lambda: f"MQTT broker at 127.0.0.1:{absent_broker.port}" in daemon.alerts)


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


async def test_a_meter_on_the_broker_and_a_local_sensor_stand_beside_covers(run, broker, home, board):
    shelly = Shelly(broker)
    (await home.start()).set("cover.office", "closed", current_position=0, current_tilt_position=100)
    meter = 'meter = { type = "mqtt", power = { topic = "solar", field = "w" } }\n'
    hall = ENTITY.replace("units.office", "units.hall") + 'hardware.pv.chip = "ina226"'
    async with run(SHELLY + meter + hall, more=home.with_token) as daemon:
        await daemon.tracks(lambda: 1.7 * shelly.status["slat_pos"])
        shelly.line.publish("solar", {"w": 21.5})
        await daemon.until(lambda: daemon.office.power_w == 21.5 and home.angle() < 140)
        assert daemon.gateway.snapshots()["hall"].power_w == pytest.approx(
            12 * 0.01 / 0.1
        )  # A shunt of 0.1 Ω.
        assert not daemon.office.simulated


async def test_a_meters_wrong_token_and_entity_are_named_until_mended(run, home, tmp_path):
    token = tmp_path / "daemon-0/token"
    token.write_text("eyJ-wrong")
    await home.start()
    meter = 'meter = { type = "homeassistant", power.entity = "sensor.pv" }'
    async with run(FIXED + meter, mqtt="enabled = false", more=home.table) as daemon:
        await daemon.until(lambda: "refuses the token" in daemon.alerts)
        token.write_text(TOKEN)
        await daemon.until(lambda: "has no entity sensor.pv" in daemon.alerts)
        home.set("sensor.pv", "0.02", unit_of_measurement="kW")
        await daemon.until(lambda: daemon.office.power_w == 20 and not daemon.alerts)


async def test_a_chargers_port_is_read_and_let_go_on_a_reload(run):
    charger, port = os.openpty()
    block = b"\r\nVPV\t18000\r\nPPV\t12\r\nMPPT\t2\r\nChecksum\t"

    def is_read():
        os.write(charger, block + bytes([-sum(block) % 256]))
        return daemon.office.power_w == 12

    meter = f'meter = {{ type = "vedirect", port = "{os.ttyname(port)}" }}'
    async with run(FIXED + meter, mqtt="enabled = false") as daemon:
        await daemon.until(is_read)
        await daemon.reload(FIXED + "simulated = {}")
        await daemon.until(lambda: "serial" not in [thread.name for thread in threading.enumerate()])
    os.close(charger)
    os.close(port)


@pytest.mark.soak
async def test_every_kind_of_mqtt_cover_tracks_and_yields_to_a_hand_in_real_time(broker):
    kinds = [kind for kind in MODELS if kind != "homeassistant"]
    units = "".join(f"[units.{kind}]\n{cover_table(kind, 'tilt_time = 3', kind)}" for kind in kinds)

    def rest_in(mode):
        return all(
            unit.mode == mode
            and not (unit.moving or unit.alerts)
            and unit.pose["tilt"] == pytest.approx(1.7 * covers[kind].model.blind.at["tilt"], abs=2)
            and (40 < unit.pose["tilt"] < 100 if mode == "auto" else unit.pose["tilt"] > 150)
            for kind, unit in gateway.snapshots().items()
        )

    with contextlib.ExitStack() as stack:
        covers = {kind: stack.enter_context(OnBroker(broker, kind, Blind(tilt=100))) for kind in kinds}
        async with running_gateway(units, mqtt=f"port = {broker.port}") as gateway:
            await eventually(lambda: rest_in("auto"), gateway.snapshots)
            await asyncio.sleep(10)
            assert rest_in("auto") and [len(each.model.commands) for each in covers.values()] == [1] * 5
            for each in covers.values():
                each.do(lambda model: model.by_hand(tilt=95))
            await eventually(lambda: rest_in("override"), gateway.snapshots)


WITHOUT_PI_LIBRARIES = (
    "import runpy, sys; sys.modules |= dict.fromkeys(['gpiozero', 'lgpio', 'smbus2', 'spidev', 'serial']);"
    "runpy.run_module('sunslat', run_name='__main__')"
)


@pytest.mark.slow
async def test_the_process_needs_no_pi_shows_no_token_and_ends_while_covers_move(new_daemon, broker, home):
    shelly, daemon = Shelly(broker), new_daemon()
    shelly.slow, home.on_call = True, lambda *call: None
    (await home.start()).set("cover.office", "closed", current_position=0, current_tilt_position=100)
    daemon.configure(SHELLY + ENTITY.replace("units.office", "units.hall"), more=home.with_token)
    await asyncio.to_thread(daemon.start, [sys.executable, "-c", WITHOUT_PI_LIBRARIES])
    await eventually(lambda: shelly.commands and home.calls, lambda: daemon.log)
    shown = [await asyncio.to_thread(daemon.get, path) for path in ("/", "/metrics", "/healthz")]
    assert await asyncio.to_thread(daemon.stop) == 0
    await eventually(lambda: shelly.line.payloads("status")[-1] == b"offline")
    assert len(shelly.commands) == len(home.calls) == 1, "a cover is left to finish its move"
    kept = [file.read_bytes() for file in (daemon.folder / "state").rglob("*") if file.is_file()]
    assert "eyJ-a" not in repr([shown, kept, daemon.log, shelly.line.heard])
