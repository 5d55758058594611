"""Inputs, history, logs and the clock, each on its own."""

import asyncio
import logging
import math
import socket
import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sunslat.config.service.mqtt import MqttTable
from sunslat.control.instant import Instant
from sunslat.control.protection import Signal
from sunslat.service import clock, logs
from sunslat.service.eventloop import cancel
from sunslat.service.inputs.sources import Inputs, read_value
from sunslat.service.mqtt import history
from sunslat.service.mqtt.client import new_client
from sunslat.service.mqtt.history import History
from sunslat.service.mqtt.link import MqttLink
from sunslat.storage.database import Database
from support.configs import SITE, blind, config_of


@pytest.mark.parametrize(
    ("payload", "field", "value"),
    [
        (b"3.5\n", None, 3.5),
        (b'"3.5"', None, 3.5),
        (b"ON", None, 1),
        (b'{"occupancy": false}', "occupancy", 0),
        (b'{"wind": {"speed": 4}}', "wind.speed", 4),
        (b'{"wind.speed": "4"}', "wind.speed", 4),
    ],
)
def test_an_input_is_a_number_a_switch_or_a_json_field(payload, field, value):
    assert read_value(payload, field) == value


@given(st.binary() | st.text('{}[]":,a.1e-nul').map(str.encode), st.sampled_from([None, "a", "a.a"]))
def test_any_input_payload_gives_a_number_or_a_cause(payload, field):
    try:
        assert isinstance(read_value(payload, field), float)
    except ValueError as cause:
        assert str(cause)


class Anemometer:
    speed = 4.0

    def read(self):
        return self.speed


async def test_an_input_is_awaited_then_fresh_then_stale():
    wiring = "[hardware.inputs.cups]\nanemometer = { pin = 5, factor = 0.667 }\n"
    wiring += '[inputs.wind]\nsensor = "cups"\nmax_age = 60\n'
    config = config_of(SITE + wiring + blind(keys='protection.wind = { input = "wind", limit = 9 }'))
    now, cups = [0.0], Anemometer()
    inputs = Inputs(MqttLink(config.mqtt), lambda: Instant(0, now[0]), lambda: None)
    inputs.follow(config, {"cups": cups})
    assert inputs.signals() == {"wind": Signal(None, awaited=True)}
    for now[0], cups.speed, value in [(10, 4, 4), (40, math.nan, 4), (69, -9999, 4), (71, math.inf, None)]:
        inputs.read_sensors()
        assert inputs.signals() == {"wind": Signal(value)}


class RecordingLink(MqttLink):
    connected = False

    def __init__(self):
        super().__init__(MqttTable(gateway="lab"))
        self.sent, self.done = [], asyncio.Event()

    async def publish_all(self, messages):
        self.sent += messages
        if self.sent[-1][1] == "last":
            self.done.set()


async def test_history_keeps_what_the_broker_never_confirmed_within_its_bound(tmp_path, monkeypatch):
    monkeypatch.setattr(history, "PAUSE", 0)
    with Database(tmp_path) as database:
        link = RecordingLink()
        kept = History(link, database)
        kept.keep_for(250 / history.STATES_A_DAY, units=1)
        for state in ("confirmed", "in flight"):
            kept.note("topic", "office", state)
        link.on_delivered[0]("topic", "confirmed")
        link.lost = True
        link.on_lost[0]()
        assert kept.held == 1
        for n in range(399):
            kept.note("topic", "office", str(n))
        await kept.save()
        assert (kept.held, kept.dropped) == (200, 200)

        kept.note("topic", "office", "last")
        link.connected = True
        sending = asyncio.create_task(kept.run())
        await asyncio.wait_for(link.done.wait(), 20)
        await cancel(sending)
    assert link.sent == [("sunslat/lab/office/history", str(n)) for n in [*range(199, 399), "last"]]


async def test_a_connection_lost_just_before_a_write_raises_nothing_in_the_loop():
    errors = []
    asyncio.get_running_loop().set_exception_handler(lambda _, context: errors.append(context))
    with socket.socket() as lost:
        new_client(MqttTable())._on_socket_register_write(None, None, lost)
    await asyncio.sleep(0)
    assert errors == []


def test_a_repeated_warning_is_folded(monkeypatch):
    now, folding, shown = [0.0], logs.Folding(), []
    monkeypatch.setattr(logs.time, "monotonic", lambda: now[0])
    for now[0] in (0, 1, 2, 3, 601):
        record = logging.LogRecord("sunslat", logging.WARNING, "", 0, "%s is 100%% dead", ("it",), None)
        if folding.filter(record):
            shown.append(record.getMessage())
    assert shown == ["it is 100% dead", "it is 100% dead (and 3 times since it was last shown)"]


def test_the_clock_is_trusted_from_when_the_kernel_has_first_synchronised_it(monkeypatch):
    now, synchronised, system = [0.0], [False], clock.SystemClock(trusted=False)
    monkeypatch.setattr(clock.time, "monotonic", lambda: now[0])
    monkeypatch.setattr(clock, "is_synchronised", lambda: synchronised[0])
    seen = []
    for now[0], synchronised[0] in [(0, False), (2, True), (4, False)]:
        seen.append(system().trusted)
    assert seen == [False, True, True]


def test_run_imports_only_what_it_uses():
    heavy = {"amqtt", "gpiozero", "matplotlib", "pandas", "pvlib", "rich", "scipy", "smbus2"}
    code = "import sys, sunslat.cli.main, sunslat.cli.run; print(*sys.modules)"
    assert not heavy & set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
