"""The real daemon, as a process, against a real broker."""

import json
import os
import signal
import socket
import subprocess
import tempfile
from datetime import datetime
from pathlib import Path

import pytest

from support.configs import NOON, blind
from support.daemon import SUNSLAT, sunslat
from support.tools import need, until

FIELDS = {
    "time",
    "mode",
    "reason",
    "pose",
    "target",
    "moving",
    "override_until",
    "power_w",
    "expected_power_w",
}
FIELDS |= {"voltage_v", "current_a", "energy_wh", "leak", "openness", "sun", "simulated"}


def tilt(state):
    return state["pose"]["tilt"]


def seconds(stamp):
    return datetime.fromisoformat(stamp).timestamp()


def test_a_blind_tracks_obeys_and_outlives_its_broker(broker, start_daemon):
    mqtt = broker.listen()
    mqtt.publish("sunslat/groups/all/set", "5", retain=True)
    mqtt.publish("sunslat/lab/office/set", "6", retain=True)
    daemon = start_daemon(blind(keys='tracking = "indirect"'), speed=20)

    # It tracks, whatever was left on the broker. At the equinox the profile angle is 90° less the latitude.
    state = mqtt.state(mode="auto", moving=False, where=lambda s: s["power_w"] and tilt(s) > 60)
    assert tilt(state) == pytest.approx(2 * (90 - 55.79), abs=3)
    assert state.keys() >= FIELDS
    assert state["simulated"] is True
    plan = json.loads(sunslat("plan", "--config", daemon.config, "--time", NOON, "--json").stdout)
    assert 0 <= tilt(state) - plan["units"]["office"]["pose"]["tilt"] < 2
    daemon.wait_log("ignored a retained command")
    mqtt.publish("sunslat/lab/office/set", "", retain=True)
    assert mqtt.payloads("office/result") == []

    # A wrong command moves nothing.
    assert "out of range" in mqtt.command({"tilt": 171})["error"]
    assert "no unit 'attic'" in mqtt.command({"tilt": 5}, unit="attic")["error"]
    mqtt.publish(f"sunslat/lab/{'x' * 65519}/set", "5")
    assert {s["mode"] for s in mqtt.objects("office/state")} == {"auto"}

    # An override is reached, and expires.
    assert mqtt.command({"tilt": 50, "duration": 40, "id": "a1"}) == {"id": "a1", "ok": True, "error": None}
    until(lambda: any(s["mode"] == "override" for s in mqtt.objects("office/state")))
    resumed = mqtt.state(mode="auto", moving=False, where=lambda s: tilt(s) > 60)
    held = [s for s in mqtt.objects("office/state") if s["mode"] == "override"]
    assert tilt(held[-1]) == pytest.approx(50, abs=0.1)
    assert seconds(held[0]["override_until"]) - seconds(held[0]["time"]) == pytest.approx(40, abs=15)
    assert seconds(resumed["time"]) >= seconds(held[0]["override_until"])

    # Stop halts a move.
    mqtt.client.publish("sunslat/lab/office/set", "170", qos=1)
    mqtt.client.publish("sunslat/lab/office/set", "STOP", qos=1)
    stopped = mqtt.state(reason="Stopped by command", moving=False)
    assert stopped["target"] == stopped["pose"]
    assert tilt(stopped) < 170

    # A broker that comes back empty gets the status and the state again, and commands work.
    broker.kill()
    daemon.wait_log("no MQTT broker")
    daemon.process.send_signal(signal.SIGSTOP)  # So that it finds the command on reconnecting.
    mqtt = broker.start().listen("#")
    mqtt.publish("sunslat/groups/all/set", "5", retain=True)
    daemon.process.send_signal(signal.SIGCONT)
    mqtt.wait_status("online")
    until(lambda: any(each.topic.startswith("homeassistant/device/") for each in mqtt.heard))
    assert mqtt.state(mode="override")["pose"] == stopped["pose"]
    assert mqtt.command("auto")["ok"]
    mqtt.state(mode="auto")

    scrape = daemon.get("/metrics")
    for name in ("pv_power_watts", "pv_expected_power_watts", "pv_energy_joules_total"):
        assert f'sunslat_{name}{{unit="office"}}' in scrape
    assert 'sunslat_axis_angle_degrees{axis="tilt",unit="office"}' in scrape

    assert daemon.stop() == 0
    mqtt.wait_status("offline")
    assert "Traceback" not in daemon.log


def test_the_blind_is_controlled_without_a_broker_and_joins_one_that_appears(absent_broker, start_daemon):
    daemon = start_daemon(speed=20)
    until(
        lambda: (
            'axis_angle_degrees{axis="tilt",unit="office"} 6' in daemon.get("/metrics").replace("} 7", "} 6")
        )
    )
    absent_broker.start().listen().state(mode="auto")
    assert daemon.log.count("no MQTT broker") == 1


def test_a_group_reaches_its_members_on_every_gateway(broker, start_daemon):
    start_daemon(blind('"Büro 1"', 'groups = ["south"]') + blind("hall"))
    start_daemon(blind("stairs", 'groups = ["south"]'), gateway="annex")
    mqtt = broker.listen()
    until(lambda: sum(each.payload == b"online" for each in mqtt.heard) >= 2)

    def answered(id):
        results = [each for each in mqtt.heard if each.topic.endswith("/result")]
        return sorted(each.topic.split("/")[2] for each in results if json.loads(each.payload)["id"] == id)

    mqtt.publish("sunslat/groups/south/set", {"tilt": 20, "id": "south"})
    mqtt.publish("sunslat/groups/all/set", {"mode": "lock", "id": "all"})
    until(lambda: answered("all") == ["Büro 1", "hall", "stairs"])
    assert answered("south") == ["Büro 1", "stairs"]


def test_sigterm_stops_the_motor_and_systemd_hears_of_each_step(broker, new_daemon):
    # A socket's path must be short.
    with tempfile.TemporaryDirectory() as folder, socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(f"{folder}/notify")
        systemd.settimeout(20)
        mqtt = broker.listen()
        daemon = new_daemon().configure(speed=0.05)
        with socket.create_server(("127.0.0.1", daemon.http_port)):  # Control does not wait for the port.
            daemon.start(env={**os.environ, "NOTIFY_SOCKET": f"{folder}/notify", "WATCHDOG_USEC": "600000"})
        until(lambda: systemd.recv(99) == b"READY=1")
        assert [systemd.recv(99) for _ in range(2)] == [b"WATCHDOG=1", b"WATCHDOG=1"]
        mqtt.state(moving=True)
        daemon.wait_log(f"{daemon.http_port} now")
        assert json.loads(daemon.get("/healthz"))["ok"]
        systemd.close()
        assert daemon.stop() == 0
    mqtt.wait_status("offline")
    assert tilt(mqtt.state(moving=False)) < 60


def test_sigterm_during_start_up_exits_0(tmp_path):
    os.mkfifo(tmp_path / "slow.toml")
    process = subprocess.Popen([*SUNSLAT, "run", "--config", tmp_path / "slow.toml"])
    with (tmp_path / "slow.toml").open("w"):
        process.terminate()
        assert process.wait(20) == 0


def test_a_killed_daemon_leaves_its_will(broker, start_daemon):
    mqtt = broker.listen()
    daemon = start_daemon()
    mqtt.wait_status("online")
    daemon.kill()
    mqtt.wait_status("offline")
    assert broker.listen().state()["mode"] == "auto"


def certificate(folder, name):
    """Self-signed, for 127.0.0.1."""
    files = ["-keyout", folder / f"{name}.key", "-out", folder / f"{name}.pem"]
    names = ["-subj", f"/CN={name}", "-addext", "subjectAltName=IP:127.0.0.1"]
    key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1", "-nodes"]
    subprocess.run([need("openssl"), "req", "-x509", *key, *files, *names], check=True, capture_output=True)
    return Path(folder / name)


@pytest.mark.slow
def test_a_bad_certificate_and_a_refused_password_are_each_logged_once_and_outlived(
    absent_broker, start_daemon, tmp_path
):
    broker, good, bad = absent_broker, certificate(tmp_path, "good"), certificate(tmp_path, "bad")

    def restart(identity, password):
        broker.kill()
        (tmp_path / "passwords").unlink(missing_ok=True)
        subprocess.run(
            [need("mosquitto_passwd"), "-b", "-c", tmp_path / "passwords", "lab", password], check=True
        )
        broker.start(f"certfile {identity}.pem\nkeyfile {identity}.key\npassword_file {tmp_path}/passwords")

    def log_in(client):
        client.tls_set(f"{good}.pem")
        client.username_pw_set("lab", "sesame")

    restart(bad, "sesame")
    daemon = start_daemon(mqtt=f'tls = true\nca_file = "{good}.pem"\nusername = "lab"\npassword = "sesame"')
    daemon.wait_log("certificate verify failed")
    restart(good, "another")
    daemon.wait_log("Not authorized")
    restart(good, "sesame")
    mqtt = broker.listen(prepare=log_in)
    mqtt.wait_status("online")
    assert mqtt.command({"tilt": 10})["ok"]
    assert daemon.log.count("certificate verify failed") == daemon.log.count("Not authorized") == 1
    assert "sesame" not in daemon.log
    assert "Traceback" not in daemon.log
