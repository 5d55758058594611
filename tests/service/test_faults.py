"""Real processes and a real broker, with things going wrong."""

import json
import os
import random
import resource
import signal
import socket
import tempfile
import time
import urllib.error
from datetime import datetime
from itertools import pairwise
from pathlib import Path

import pytest

from sunslat.service.store import Store
from sunslat.storage.database import Database
from support import faulty
from support.configs import blind
from support.tools import need, until


def seconds(stamp):
    return datetime.fromisoformat(stamp).timestamp()


def stored(daemon):
    with Database(daemon.folder / "state") as database:
        assert (database.problem, database.set_aside) == (None, None)
        return Store(database).record("office", simulated=True)


@pytest.mark.parametrize("kills", [3, pytest.param(200, marks=pytest.mark.soak)])
def test_kills_lose_no_acknowledged_override_and_leave_no_false_position(kills, broker, new_daemon):
    dice, mqtt, daemon = random.Random(1), broker.listen(), new_daemon().configure(speed=50)
    positions = []
    for _ in range(kills):
        mqtt.heard.clear()
        daemon.start(faulty.COMMAND)
        mqtt.wait_status("online")
        acknowledged, in_doubt = dice.randrange(171), dice.randrange(171)
        assert mqtt.command({"tilt": acknowledged, "duration": 1e6})["ok"]
        time.sleep(dice.uniform(0, 0.5))  # A move takes up to 0.45 s.
        if dice.random() < 0.5:
            mqtt.client.publish("sunslat/lab/office/set", str(in_doubt))
            time.sleep(dice.uniform(0, 0.005))  # Its write takes a few ms.
        daemon.kill()
        mqtt.wait_status("offline")

        record, (angle, worst_error) = stored(daemon), faulty.shaft(daemon.folder)
        assert record.override.target["tilt"] in (acknowledged, in_doubt)
        assert record.positions["tilt"] in (None, pytest.approx(angle, abs=1e-6))
        assert worst_error < 1e-6
        assert -1e-6 <= angle <= 170 + 1e-6
        positions.append(record.positions["tilt"])
    assert kills < 20 or 0.1 < positions.count(None) / kills < 0.9, "the kills missed the moves, or the rests"


@pytest.mark.slow
def test_an_outage_is_sent_afterwards_in_order_even_across_a_restart(broker, start_daemon):
    daemon, mqtt = start_daemon(speed=300), broker.listen()
    mqtt.wait_status("online")
    broker.kill()
    daemon.wait_log("no MQTT broker")
    began = len(daemon.log)
    until(lambda: daemon.metric("sunslat_history_held") >= 3)
    held = daemon.metric("sunslat_history_held")
    assert daemon.stop() == 0
    assert "Traceback" not in daemon.log[began:]

    mqtt = broker.start().listen()
    daemon.start()
    until(lambda: (mqtt.payloads("office/history") or [b""])[-1].count(b"hut down"))
    times = [seconds(state["time"]) for state in mqtt.objects("office/history")]
    assert len(times) > held
    assert all(earlier <= later for earlier, later in pairwise(times))
    until(lambda: daemon.metric("sunslat_history_held") == 0)


@pytest.mark.slow
def test_a_frozen_broker_holds_up_neither_the_motor_nor_the_exit(broker, start_daemon):
    daemon, mqtt = start_daemon(speed=10, mqtt="keepalive = 3"), broker.listen()
    mqtt.wait_status("online")
    assert mqtt.command({"tilt": 150})["ok"]
    broker.process.send_signal(signal.SIGSTOP)
    until(lambda: daemon.metric("sunslat_axis_angle_degrees") == 150)
    assert daemon.stop() == 0
    assert stored(daemon).positions == {"tilt": 150}


@pytest.mark.soak
def test_a_frozen_broker_is_noticed_logged_once_and_rejoined(broker, start_daemon):
    need("mosquitto")
    daemon, mqtt = start_daemon(speed=10, mqtt="keepalive = 3"), broker.listen()
    mqtt.wait_status("online")
    descriptors = Path(f"/proc/{daemon.process.pid}/fd")
    before = len(list(descriptors.iterdir()))
    broker.process.send_signal(signal.SIGSTOP)
    time.sleep(45)
    assert len(list(descriptors.iterdir())) <= before + 1
    broker.process.send_signal(signal.SIGCONT)
    until(lambda: daemon.log.count("connected to the MQTT broker") > 1 and mqtt.payloads("office/history"))
    mqtt.wait_status("online")
    assert mqtt.command({"tilt": 20})["ok"]
    causes = [
        line.partition("no MQTT broker")[2] for line in daemon.log.splitlines() if "no MQTT broker" in line
    ]
    assert 1 <= len(causes) == len(set(causes)) <= 2
    assert "Traceback" not in daemon.log


@pytest.mark.slow
def test_a_full_disk_never_stops_control_and_all_is_saved_once_there_is_room(broker, new_daemon):
    def fill(pid=0):
        resource.prlimit(pid, resource.RLIMIT_FSIZE, (6000, resource.RLIM_INFINITY))

    daemon, mqtt = new_daemon().configure(speed=100).start(), broker.listen()
    mqtt.wait_status("online")
    fill(daemon.process.pid)
    assert mqtt.command({"tilt": 20})["ok"]
    mqtt.state(pose={"tilt": 20})
    assert mqtt.command("lock")["ok"]
    assert daemon.log.count("cannot write") == 1
    resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
    daemon.wait_log("written again")
    assert daemon.stop() == 0
    assert (stored(daemon).locked, stored(daemon).positions) == (True, {"tilt": 20})

    # Started on a full disk it still knows of the lock, but cannot be sure of the position.
    mqtt.heard.clear()
    daemon.start(preexec_fn=fill)
    assert mqtt.state(mode="lock")["pose"] == {"tilt": None}


@pytest.mark.slow
def test_hung_and_crashed_parts_are_never_silent(broker, new_daemon):
    with tempfile.TemporaryDirectory() as folder, socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(f"{folder}/notify")
        systemd.setblocking(False)
        daemon, mqtt = new_daemon().configure(speed=50), broker.listen()
        daemon.start(faulty.COMMAND, env={**os.environ, "NOTIFY_SOCKET": f"{folder}/notify"})
        mqtt.wait_status("online")

        (daemon.folder / "crash-tracker").touch()
        assert "tracker" in mqtt.state(where=lambda state: "crashed" in state["reason"])["alerts"]
        (daemon.folder / "hang-disk").touch()
        assert mqtt.command({"tilt": 20})["ok"]
        mqtt.state(pose={"tilt": 20})
        assert daemon.log.count("injected into the tracker") == 1
        assert "a write takes over" in daemon.log

        def unhealthy():
            try:
                daemon.get("/healthz")
            except urllib.error.HTTPError as error:
                return error.code == 503

        (daemon.folder / "hang-tracker").touch()
        until(unhealthy)
        while _received(systemd):
            pass
        assert mqtt.command({"tilt": 90})["ok"]
        mqtt.state(pose={"tilt": 90})
        assert not _received(systemd), "the watchdog was fed while the loop was stuck"

        (daemon.folder / "crash-loop").touch()
        assert daemon.process.wait(20) == 1
    assert "injected into the loop" in daemon.log
    mqtt.wait_status("offline")


def _received(channel):
    try:
        return channel.recv(99)
    except BlockingIOError:
        return None


def test_the_clock_stepping_both_ways_ends_no_override(broker, new_daemon):
    daemon, mqtt = new_daemon().configure(start=None).start(faulty.COMMAND), broker.listen()
    mqtt.wait_status("online")
    assert mqtt.command({"tilt": 1, "duration": 3600})["ok"]
    for count, step in enumerate((14 * 86400, -14 * 86400)):
        (daemon.folder / "step").write_text(str(step))
        assert mqtt.command({"strategy": ("fixed", "perpendicular")[count]})["ok"]
        state = mqtt.state(where=lambda s, step=step: abs(seconds(s["time"]) - time.time() - step) < 600)
        assert state["mode"] == "override"
        assert seconds(state["override_until"]) - seconds(state["time"]) == pytest.approx(3600, abs=100)
        assert 0 <= state["energy_wh"] < 1


@pytest.mark.slow
def test_stop_gets_through_a_flood(broker, new_daemon):
    need("mosquitto")

    def cap_memory():
        resource.setrlimit(resource.RLIMIT_DATA, (400 << 20,) * 2)

    new_daemon().configure().start(preexec_fn=cap_memory)
    mqtt = broker.listen()
    mqtt.wait_status("online")
    assert "limit is 4096" in mqtt.command(b"1" * 10_000_000)["error"]
    for n in range(1500):
        mqtt.client.publish("sunslat/lab/office/set", json.dumps({"tilt": 170 - n % 2, "id": n}), qos=1)
    assert mqtt.command({"mode": "stop"})["ok"]
    assert mqtt.state(mode="override", moving=False)["pose"]["tilt"] < 169
    until(lambda: len(mqtt.payloads("office/result")) == 1502)
    results = mqtt.objects("office/result")
    assert sum("too many commands" in (result["error"] or "") for result in results) > 1000


@pytest.mark.soak
def test_a_day_stays_within_the_write_budget(broker, start_daemon):
    daemon = start_daemon(start="2024-07-20T00:00:00+02:00", speed=1000)
    before = daemon.written_bytes()
    broker.listen().state(where=lambda state: state["time"] > "2024-07-21", seconds=200)
    assert daemon.written_bytes() - before < 20e6


@pytest.mark.soak
def test_a_year_through_the_whole_daemon_leaks_nothing(broker, new_daemon):
    year, speed = 365 * 86400, 60_000
    keys = "protection.wind = { input = 'wind', limit = 10 }"
    daemon = new_daemon().configure(
        blind(keys=keys), speed=speed, more="[inputs.wind]\ntopic = 'wind'\nmax_age = 1e6"
    )
    (daemon.folder / "hurry").touch()
    mqtt = broker.listen()
    daemon.start(faulty.COMMAND)
    process, dice = Path(f"/proc/{daemon.process.pid}"), random.Random(1)
    began, samples = seconds(mqtt.state()["time"]), []
    while (age := seconds(mqtt.state()["time"]) - began) < year:
        mqtt.heard.clear()
        mqtt.publish("wind", "15" if dice.random() < 0.05 else "3")
        mqtt.command({"tilt": dice.randrange(171)})
        daemon.get("/metrics")
        if dice.random() < 0.03:
            daemon.reload()
        if dice.random() < 0.02:
            broker.kill()
            mqtt = broker.start().listen()
        time.sleep(2)
        samples.append(
            (age, daemon.memory_mib(), *(len(list((process / each).iterdir())) for each in ("fd", "task")))
        )
    spring = [sample for sample in samples if 0.15 * year < sample[0] < 0.3 * year]
    winter = [sample for sample in samples if sample[0] > 0.85 * year]
    (_, memory, descriptors, threads), (_, later_memory, later_descriptors, later_threads) = (
        [min(column) for column in zip(*part, strict=True)] for part in (spring, winter)
    )
    print(f"{memory:.1f} to {later_memory:.1f} MiB; {mqtt.state()['energy_wh'] / 1000:.0f} kWh")
    assert later_memory - memory < 2
    assert (later_descriptors, later_threads) <= (descriptors, threads)
    tasks = [int(count) for count in (daemon.folder / "tasks").read_text().split()]
    assert min(tasks[-20:]) <= min(tasks[:20])
    assert daemon.stop() == 0
    assert "Traceback" not in daemon.log
