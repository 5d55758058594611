import json
import os
import pty
import subprocess
import threading
import time
from dataclasses import replace

import pytest

from sunslat.cli import installer
from sunslat.cli.doctor import machine, names, sources
from sunslat.cli.doctor.network import check_network
from sunslat.cli.doctor.report import Finding, render
from sunslat.config.load import load_config
from sunslat.service.links import devices
from sunslat.storage.database import Database
from support.cli import call
from support.configs import SITE, blind
from support.cover_models import MODELS, Blind
from support.covers import OnBroker, cover_table
from support.home_assistant import TOKEN
from support.served import home_assistant_with
from support.tools import need, until

pytestmark = pytest.mark.usefixtures("no_service")
LIFT = "axes.lift = {}\n"


def examine(home):
    return {each.subject: each for each in check_network(load_config(home.path), 15, has_broker=True)}


@pytest.mark.parametrize("kind", MODELS)
def test_a_sound_cover_shows_where_it_is_and_is_not_moved(virtual, kind):
    home = virtual(kind, Blind(tilt=50, lift=20), keys=LIFT)
    found = examine(home)["office cover"]
    assert (found.status, found.mend) == ("ok", None)
    assert "tilt 85°" in found.detail
    assert "lift 20 %" in found.detail
    assert home.model.commands == []


@pytest.mark.parametrize("kind", MODELS)
def test_a_wrong_topic_or_entity_is_named(virtual, kind, monkeypatch):
    async def no_entities(self):
        return []

    monkeypatch.setattr(names.Names, "_ask_for_entities", no_entities)
    wrong = MODELS[kind].name + "x"
    found = examine(virtual(kind, address=wrong))["office cover"]
    assert found.status == "fail"
    assert wrong in found.detail
    assert found.mend


@pytest.mark.parametrize(
    ("kind", "settings"),
    [(kind, {}) for kind in ("shelly", "tasmota", "esphome", "homeassistant")]
    + [("zigbee2mqtt", {"availability": True})],
)
def test_a_device_that_is_offline_fails_whatever_it_has_retained(virtual, kind, settings):
    home = virtual(kind, **settings)
    home.model.power_off()
    found = examine(home)["office cover"]
    assert (found.status, "power" in found.mend) == ("fail", True)
    assert "offline" in found.detail or "unavailable" in found.detail


@pytest.mark.parametrize(
    ("kind", "settings", "detail", "mend"),
    [
        ("shelly", {"calibrated": False}, "run the calibration", ""),
        ("shelly", {"slat_control": False}, "slat control is off", "no slats"),
        ("shelly", {"cover": "channel = 1"}, "no cover 1", ""),
        ("tasmota", {"tilt_config": (0, 0, 0, 0, 0)}, "ShutterTiltConfig1", "no slats"),
        ("tasmota", {"tilt_config": (0, 90, 20, 0, 0)}, "tilt_values = [0, 90]", ""),
        ("homeassistant", {"features": 15}, "set_cover_tilt_position", "no slats"),
        ("homeassistant", {"features": 251, "keys": LIFT}, "set_cover_position", "remove `axes.lift`"),
    ],
)
def test_a_device_that_is_not_set_up_is_told_what_it_lacks(virtual, kind, settings, detail, mend):
    found = examine(virtual(kind, **settings))["office cover"]
    assert found.status == "fail"
    assert detail in found.detail
    assert mend in (found.mend or "")


def test_a_retained_state_does_not_pass_for_an_answer(virtual):
    home = virtual("zigbee2mqtt")
    home.links.broker.say("zigbee2mqtt/office", '{"position": 0, "tilt": 50}', retain=True)
    home.model.power_off()
    found = examine(home)["office cover"]
    assert (found.status, "does not answer" in found.detail) == ("warn", True)


@pytest.mark.parametrize(
    ("sent", "status", "words"),
    [
        ({"pv/power": "31.5", "pv/limit": "100"}, "ok", "31.5 W"),
        ({"pv/power": "31.5", "pv/limit": "40"}, "ok", "held back"),
        ({"pv/power": "31.5"}, "warn", "nothing came from the topic pv/limit"),
        ({"pv/limit": "100"}, "fail", "nothing came from the topic pv/power"),
        ({"pv/power": '{"apower": 3}'}, "fail", "`field`"),
        ({"pv/power": "-31.5", "pv/limit": "100"}, "fail", "sign"),
    ],
)
def test_a_meter_shows_its_power_or_what_is_wrong(virtual, sent, status, words):
    meter = '[units.office.meter]\ntype = "mqtt"\npower.topic = "pv/power"\nlimit.topic = "pv/limit"\n'
    home = virtual("shelly", more=meter)
    home.model.later(5, lambda: [home.links.broker.say(*message) for message in sent.items()])
    found = examine(home)["office meter"]
    assert (found.status, words in found.detail) == (status, True), found


def test_a_meter_with_only_a_retained_value_may_be_asleep(virtual):
    home = virtual("shelly", more='[units.office.meter]\ntype = "mqtt"\npower.topic = "pv/power"\n')
    home.links.broker.say("pv/power", "31.5", retain=True)
    found = examine(home)["office meter"]
    assert (found.status, "dark" in found.mend) == ("warn", True)


def test_a_device_cannot_write_to_the_terminal():
    cell = next(iter(render([Finding("fail", "cover", "it reports \x1b[2J", "\x1b]0;x")]).columns[2].cells))
    assert "\x1b" not in cell.plain


@pytest.fixture
def doctor(tmp_path):
    """Runs the whole command. Returns its findings by subject, with its exit code and all that it printed."""

    def run(tables, *options, mqtt="enabled = false"):
        path = tmp_path / "sunslat.toml"
        path.write_text(f'{SITE}[mqtt]\ngateway = "lab"\n{mqtt}\n{tables}', encoding="utf-8")
        done = call("doctor", "--json", "--config", path, *options)
        assert done.stdout, done.stderr
        found = {each["subject"]: Finding(**each) for each in json.loads(done.stdout)["findings"]}
        return found | {"code": done.returncode, "printed": done.stdout + done.stderr}

    return run


@pytest.fixture
def hurried(monkeypatch):
    """The drivers' clock runs ten times as fast, for tests that wait out a silence."""
    build = devices.build_links
    monkeypatch.setattr(
        devices, "build_links", lambda *given: replace(build(*given), clock=lambda: 10 * time.monotonic())
    )
    monkeypatch.setattr(names, "LISTEN", 20)


OFFICE = blind(simulated=False)


def test_beside_a_running_daemon_it_asks_and_disturbs_nothing(doctor, broker, monkeypatch):
    monkeypatch.setattr(machine, "service_is_running", lambda: True)
    daemon = broker.listen("#", prepare=lambda client: setattr(client, "_client_id", b"sunslat-lab"))
    daemon.publish("door", "closed", retain=True)
    tables = OFFICE + cover_table("shelly") + '[inputs.door]\ntopic = "door"\n'
    with OnBroker(broker, "shelly", Blind(tilt=40)) as device:
        found = doctor(tables, mqtt=f"port = {broker.port}")
    assert (found["code"], found["office cover"].status, found["input door"].status) == (0, "ok", "ok")
    assert "chips" not in found
    assert daemon.client.is_connected()
    assert device.model.commands == []
    requests = {
        json.loads(each.payload)["method"] for each in daemon.heard if each.topic == "shelly-office/rpc"
    }
    assert requests == {"Cover.GetStatus"}
    assert all("/guest-" in each.topic for each in daemon.heard if each.topic.startswith("sunslat/"))
    later = broker.listen("#")
    later.publish("end", "")
    until(lambda: later.heard and later.heard[-1].topic == "end")
    assert {each.topic for each in later.heard if each.retained} == {"door", "shelly-office/online"}


def test_wrong_topics_are_met_with_those_that_the_broker_has(doctor, broker, hurried):
    station = broker.listen()
    for topic, payload in {"shelly-office/online": "true", "weather/wind": "3", "weather/rain": "{}"}.items():
        station.publish(topic, payload, retain=True)
    inputs = '[inputs.wind]\ntopic = "wether/wind"\n[inputs.rain]\ntopic = "weather/rain"\nfield = "mm"\n'
    tables = OFFICE + cover_table("shelly", name="shellyplus2pm") + inputs
    found = doctor(tables, "--wait", 2, mqtt=f"port = {broker.port}")
    assert found["code"] == 1
    assert found["office cover"].mend.endswith("The broker has shelly-office")
    assert "wether/wind" in found["input wind"].detail
    assert "The broker has weather/wind" in found["input wind"].mend
    assert "no field 'mm'" in found["input rain"].detail


def test_a_wrong_port_is_named_once_and_its_devices_are_not_blamed(doctor, absent_broker):
    found = doctor(OFFICE + cover_table("shelly"), mqtt=f"port = {absent_broker.port}")
    assert (found["broker"].status, found["office cover"].status) == ("fail", "skip")
    assert str(absent_broker.port) in found["broker"].detail
    assert "enabled = false" not in found["broker"].mend


def test_a_wrong_password_is_named_and_never_shown(doctor, absent_broker, tmp_path):
    subprocess.run([need("mosquitto_passwd"), "-c", "-b", tmp_path / "users", "me", "right"], check=True)
    absent_broker.start(f"password_file {tmp_path / 'users'}")
    login = f'port = {absent_broker.port}\nusername = "me"\npassword = "hunter2"'
    found = doctor(OFFICE + cover_table("shelly"), mqtt=login)
    assert "password" in found["broker"].mend
    assert "hunter2" not in found["printed"]


def at(url, token=TOKEN):
    return f'[homeassistant]\nurl = "{url}"\n' + (f'token = "{token}"\n' if token else "")


def test_home_assistants_entities_are_read_or_named_with_the_nearest(doctor):
    tables = OFFICE + cover_table("homeassistant", name="cover.ofice")
    tables += '[units.office.meter]\ntype = "homeassistant"\npower.entity = "sensor.pv"\n'
    for name, entity in {"wind": "wind", "rain": "rain", "gust": "wimd"}.items():
        tables += f'[inputs.{name}]\nentity = "sensor.{entity}"\n'
    with home_assistant_with() as server:
        server.set("sensor.pv", "0.02", unit_of_measurement="kW")
        server.set("sensor.wind", "4.5")
        server.set("sensor.rain", "unavailable")
        found = doctor(at(server.url) + tables)
    assert found["Home Assistant"].status == "ok"
    assert "no entity cover.ofice" in found["office cover"].detail
    assert found["office cover"].mend.endswith("has cover.office")
    assert found["office meter"].detail == "20 W"
    assert found["input wind"].detail.startswith("4.5 from")
    assert (found["input rain"].status, "unavailable" in found["input rain"].detail) == ("fail", True)
    assert "has sensor.wind" in found["input gust"].mend
    assert server.calls == []
    assert TOKEN not in found["printed"]


def test_a_wrong_token_is_tried_once_and_never_shown(doctor):
    with home_assistant_with() as server:
        found = doctor(at(server.url, "eyJ-wrong") + OFFICE + cover_table("homeassistant"))
    assert (found["code"], found["office cover"].status) == (1, "skip")
    assert "refuses the token" in found["Home Assistant"].detail
    assert server.logins == ["eyJ-wrong"]
    assert "eyJ" not in found["printed"]


def test_home_assistants_wrong_port_is_named(doctor, absent_broker):
    found = doctor(at(f"http://127.0.0.1:{absent_broker.port}") + OFFICE + cover_table("homeassistant"))
    assert f":{absent_broker.port}: connection refused" in found["Home Assistant"].detail


def test_the_token_that_install_has_stored_is_used(doctor):
    with home_assistant_with() as server:
        assert "no token" in doctor(at(server.url, None) + blind())["Home Assistant"].detail
        installer.TOKEN_CREDENTIAL.write_text(TOKEN)
        assert doctor(at(server.url, None) + blind())["Home Assistant"].status == "ok"


def charger_at(port):
    return f'[units.panel]\nframe = {{}}\n[units.panel.meter]\ntype = "vedirect"\nport = "{port}"\n'


def test_a_wrong_serial_port_is_met_with_those_that_there_are(doctor, tmp_path, monkeypatch):
    (tmp_path / "ports").mkdir()
    (tmp_path / "ports/usb-VictronEnergy").touch()
    monkeypatch.setattr(sources, "SERIAL_PORTS", tmp_path / "ports")
    found = doctor(charger_at(tmp_path / "ttyUSB7"))["panel meter"]
    assert (found.status, "ttyUSB7: there is no such port" in found.detail) == ("fail", True)
    assert "usb-VictronEnergy" in found.mend


def test_a_charger_is_read_unless_a_daemon_has_its_port(doctor, tmp_path):
    (ours, theirs), ending = pty.openpty(), threading.Event()
    block = b"\r\nVPV\t18500\r\nPPV\t42\r\nMPPT\t2\r\nChecksum\t"

    def send():
        while not ending.wait(0.05):
            os.write(ours, block + bytes([-sum(block) % 256]))

    tables = charger_at(os.ttyname(theirs)) + f'[state]\ndirectory = "{tmp_path / "state"}"\n'
    with Database(tmp_path / "state"):
        assert doctor(tables)["panel meter"].status == "skip"
    (thread := threading.Thread(target=send)).start()
    try:
        assert doctor(tables)["panel meter"].detail == "42 W at 18.5 V"
    finally:
        ending.set()
        thread.join()
        os.close(ours)
        os.close(theirs)


def test_a_unit_that_the_daemon_would_refuse_is_named(doctor):
    meter = '[units.office.meter]\ntype = "homeassistant"\npower.entity = "sensor.pv"\n'
    with home_assistant_with() as server:
        server.set("sensor.pv", "20")
        found = doctor(at(server.url) + OFFICE + meter)
    assert (found["code"], found["office meter"].status) == (1, "ok")
    assert "units.office: nothing to run it on" in found["config"].detail
    assert doctor(OFFICE)["config"].status == "warn"
