"""Retained messages on one broker. test_bridge.py has two brokers."""

import asyncio

import aiomqtt
import pytest

from sunslat.config.service.mqtt import MqttTable
from sunslat.service.eventloop import cancel
from sunslat.service.mqtt.client import Client
from sunslat.service.mqtt.link import MqttLink
from sunslat.service.mqtt.retained import BRIDGE_STATES, REPLAYED_WITHIN, Replays
from support.configs import blind
from support.tools import need, until

OWN, GROUP = "sunslat/lab/office/set", "sunslat/groups/all/set"
WIND = '[inputs.wind]\ntopic = "sensors/wind"\nmax_age = 1e6'
GUARDED = 'protection.wind = { input = "wind", limit = 10, dwell = 0, pose = { tilt = 90 } }'


def old(replays, payload, now, *, stored=False, topic="wind"):
    return replays.note(topic, payload, stored=stored, now=now).may_be_old(max_age=300)


def test_a_steady_calm_is_believed_but_one_after_a_silence_must_come_twice():
    replays = Replays()
    assert old(replays, b"0", 0, stored=True)
    assert [old(replays, b"0", now) for now in (200, 400, 600, 9000, 9200)] == [False] * 3 + [True, False]
    assert not old(replays, b"25", 20_000)


def test_neither_a_stored_copy_nor_clearing_the_topic_makes_a_replay_new():
    replays = Replays()
    old(replays, b"0", 0)
    old(replays, b"", 8000)
    old(replays, b"0", 8999, stored=True)
    assert old(replays, b"0", 9000)


def test_after_a_bridge_connects_the_first_payload_of_each_topic_is_old_however_new_it_looks():
    replays = Replays()
    old(replays, b"3", 0)
    replays.bridge_connected(10)
    assert [old(replays, payload, 11) for payload in (b"0", b"0", b"25")] == [True, True, False]
    assert old(replays, b"0", 12, topic="other")
    assert not old(replays, b"0", 11 + REPLAYED_WITHIN, topic="third")


@pytest.mark.parametrize("embedded", [False, True], ids=["mosquitto", "3.1.1"])
async def test_a_value_that_changed_back_while_the_link_was_down_is_no_repeat(absent_broker, embedded):
    if not embedded:
        need("mosquitto")
    sensor, heard = absent_broker.start(embedded=embedded).listen(), asyncio.Queue()
    link = MqttLink(MqttTable(port=absent_broker.port))
    link.watch("rain", heard.put_nowait)
    async with asyncio.timeout(20):
        for _ in range(2):
            sensor.publish("rain", "OFF", retain=True)
            running = asyncio.create_task(link.run())
            try:
                message = await heard.get()
                assert (message.payload, message.repeats_after) == (b"OFF", None)
                await asyncio.to_thread(until, lambda: link.connected, "the link")
                sensor.publish("rain", "ON", retain=True)
                assert (await heard.get()).payload == b"ON"
            finally:
                await cancel(running)


def retained(mqtt, topic, payload):
    """Send a command with retain, and return its error."""
    before = len(mqtt.payloads("office/result"))
    mqtt.publish(topic, payload, retain=True)
    return until(lambda: mqtt.objects("office/result")[before:], f"the result of {payload}")[0]["error"]


def test_a_live_command_with_retain_is_obeyed_or_told_why_not(broker, start_daemon):
    need("mosquitto")
    start_daemon()
    mqtt = broker.listen()
    mqtt.wait_status("online")
    for topic, payload in [(OWN, "30"), (OWN, "auto"), (GROUP, "stop"), (GROUP, "lock"), (OWN, "lock")]:
        for _ in range(2):
            assert mqtt.command("auto")["ok"]
            assert retained(mqtt, topic, payload) is None
    assert "never ends a lock" in retained(mqtt, OWN, {"mode": "AUTO", "id": 7})
    assert mqtt.objects("office/result")[-1]["id"] == 7
    assert "lock" in mqtt.command("30")["error"].lower()

    assert mqtt.command("auto")["ok"]
    assert retained(mqtt, GROUP, "40") is None
    assert retained(mqtt, GROUP, "40") is None
    assert "is no command" in retained(mqtt, OWN, "up")


def test_a_broker_that_hides_its_bridges_has_repeats_refused_and_its_size_limit_survived(
    absent_broker, start_daemon, tmp_path
):
    need("mosquitto")
    (tmp_path / "acl").write_text("topic readwrite sunslat/#\ntopic readwrite homeassistant/#\n")
    settings = (
        f"allow_anonymous true\nmax_queued_messages 1000\nmessage_size_limit 2000\nacl_file {tmp_path}/acl"
    )
    mqtt, daemon = absent_broker.start(settings).listen(), start_daemon()
    daemon.wait_log("refuses a message as too large")
    assert retained(mqtt, GROUP, "40") is None
    assert "send it without retain" in retained(mqtt, GROUP, "40")
    assert "connection was lost" not in daemon.log


async def test_a_broker_that_drops_a_client_for_asking_about_bridges_is_not_asked_again(broker, monkeypatch):
    need("mosquitto")
    follow, link = Client.follow, MqttLink(MqttTable(port=broker.port))

    async def drop_for_sys(client, filters):
        if BRIDGE_STATES in filters:
            raise aiomqtt.MqttError("dropped")
        return await follow(client, filters)

    monkeypatch.setattr(Client, "follow", drop_for_sys)
    running = asyncio.create_task(link.run())
    try:
        assert await asyncio.to_thread(until, lambda: link.connected)
    finally:
        await cancel(running)


@pytest.mark.parametrize("embedded", [False, True], ids=["mosquitto", "3.1.1"])
def test_stored_messages_are_ignored_and_live_ones_with_retain_are_not(absent_broker, start_daemon, embedded):
    if not embedded:
        need("mosquitto")
    mqtt = absent_broker.start(embedded=embedded).listen()
    mqtt.publish("sensors/wind", "0", retain=True)
    mqtt.publish(GROUP, "lock", retain=True)
    daemon = start_daemon(blind(keys=GUARDED), more=WIND)
    daemon.wait_log("connected to the MQTT broker")
    daemon.wait_log("ignored a retained command")
    assert ("without MQTT 5" in daemon.log) == embedded
    assert "no MQTT broker" not in daemon.log
    assert "first wind reading" in mqtt.command({"tilt": 5})["error"]

    for wind, mode in (("0", "auto"), ("25", "protect")):
        mqtt.publish("sensors/wind", wind, retain=True)
        mqtt.state(mode=mode)
    assert retained(mqtt, GROUP, "lock") is None
    mqtt.state(mode="lock")
