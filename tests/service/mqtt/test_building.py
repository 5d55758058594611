"""The shipped Mosquitto files, on real Mosquitto with TLS."""

import json
import shutil
import subprocess

import pytest

from sunslat.service.mqtt.homeassistant import device_id
from support.cli import call
from support.configs import blind
from support.tools import ROOT, need, until

USERS = ("floor1", "floor2", "operator", "homeassistant", "sensors", "devices")


class Building:
    """building.conf as shipped, but for its paths and its port, and certificates made as the manual says."""

    def __init__(self, broker, folder):
        self.broker, self.ca = broker, folder / "certs/ca.crt"
        need("openssl")
        subprocess.run(
            ["sh", ROOT / "config/mosquitto/make-certificates.sh", folder / "certs", "127.0.0.1"], check=True
        )
        (folder / "passwords").touch(0o600)
        for user in USERS:
            subprocess.run(
                [need("mosquitto_passwd"), "-b", folder / "passwords", user, f"{user}-key"], check=True
            )
        shutil.copy(ROOT / "config/mosquitto/building.acl", folder)
        settings = (ROOT / "config/mosquitto/building.conf").read_text()
        broker.start(settings.replace("listener 8883\n", "").replace("/etc/mosquitto", str(folder)))

    def login(self, user, password=None):
        password = password or f"{user}-key"
        return f'tls = true\nca_file = "{self.ca}"\nusername = "{user}"\npassword = "{password}"'

    def listen(self, user):
        def prepare(client):
            client.tls_set(str(self.ca))
            client.username_pw_set(user, f"{user}-key")

        return self.broker.listen("#", prepare)


@pytest.fixture
def building(absent_broker, tmp_path):
    return Building(absent_broker, tmp_path)


def topics(listener):
    return {each.topic for each in list(listener.heard)}


@pytest.mark.slow
def test_a_group_command_reaches_its_members_on_two_gateways(building, start_daemon):
    operator, home = building.listen("operator"), building.listen("homeassistant")
    for name in ("floor1", "floor2"):
        units, more = blind(keys='groups = ["south"]') + blind("hall"), f'[homeassistant]\nnode_id = "{name}"'
        start_daemon(units, gateway=name, mqtt=building.login(name), more=more)
    discovery = {
        f"homeassistant/device/{name}/{device_id(name, 'hall')}/config" for name in ("floor1", "floor2")
    }
    until(lambda: topics(home) >= discovery, "discovery")

    operator.publish("sunslat/groups/south/set", {"tilt": 30, "id": "g"})
    for name in ("floor1", "floor2"):
        operator.base = home.base = f"sunslat/{name}"
        operator.state(mode="override", target={"tilt": 30})
        assert until(lambda: operator.objects("office/result")) == [{"id": "g", "ok": True, "error": None}]
        assert operator.state("hall")["mode"] == "auto"
        assert home.command("auto")["ok"]


def test_a_gateway_can_neither_see_nor_command_another(building):
    operator, home, first, second, sensors = map(
        building.listen, ("operator", "homeassistant", "floor1", "floor2", "sensors")
    )
    forbidden = [
        "sunslat/floor2/office/set",
        "sunslat/floor2/status",
        "sunslat/groups/all/set",
        "homeassistant/device/floor2/x/config",
        "sensors/wind",
    ]
    for topic in forbidden:
        first.publish(topic, "30")
    sensors.publish("sunslat/floor2/office/set", "30")
    operator.publish("sunslat/floor2/office/state", "{}")
    second.publish("sunslat/floor2/hall/state", "{}")

    # The broker keeps the order, so whatever it let through has come before these.
    sensors.publish("sensors/end", "1")
    first.publish("sunslat/floor1/end", "1")
    until(
        lambda: (
            "sensors/end" in topics(second)
            and all("sunslat/floor1/end" in topics(each) for each in (first, home, operator))
        )
    )
    assert topics(first) == {"sensors/end", "sunslat/floor1/end"}
    assert topics(second) == {"sensors/end", "sunslat/floor2/hall/state"}
    assert not (topics(home) | topics(operator)) & {*forbidden, "sunslat/floor2/office/state"}


def test_a_gateway_reaches_its_own_devices_and_they_can_only_answer(building):
    gateway, device = building.listen("floor1"), building.listen("devices")
    for floor in ("floor2", "floor1"):
        gateway.publish(f"devices/{floor}/office/rpc", "{}")
    answers = ["sunslat/floor1/guest-1/office/shelly/rpc", "sunslat/floor1/office/shelly/rpc"]
    for topic in ("sensors/wind", "sunslat/floor1/office/set", *answers):
        device.publish(topic, "{}")
    until(lambda: answers[-1] in topics(gateway) and topics(device))
    assert topics(device) == {"devices/floor1/office/rpc"}
    assert topics(gateway) == {"devices/floor1/office/rpc", *answers}


def test_the_command_line_logs_in_and_nobody_gets_in_without_tls_and_a_password(
    building, start_daemon, tmp_path
):
    start_daemon(gateway="floor1", mqtt=building.login("floor1"))
    listener = building.listen("operator")
    until(lambda: "sunslat/floor1/office/state" in topics(listener))

    def status(login):
        (tmp_path / "login.toml").write_text(f"[mqtt]\nport = {building.broker.port}\n{login}")
        return call("status", "--json", "--config", tmp_path / "login.toml")

    assert json.loads(status(building.login("operator")).stdout)["units"]["office"]["online"]
    for login in (
        building.login("operator", "wrong"),
        f'tls = true\nca_file = "{building.ca}"',
        "keepalive = 3",
    ):
        refused = status(login)
        assert (refused.returncode, refused.stdout) == (1, "")


def test_the_local_config_listens_on_loopback_alone(absent_broker):
    settings = (ROOT / "config/mosquitto/local.conf").read_text()
    rest = settings.replace("listener 1883 127.0.0.1\n", "")
    assert "listener" not in rest
    assert absent_broker.start(rest).listen()
