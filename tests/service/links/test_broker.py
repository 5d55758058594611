"""The devices' view of the broker, and the links that a command opens beside the daemon."""

import asyncio

from sunslat.service.links.devices import open_links
from sunslat_hardware.network.links import Report
from support.configs import SITE, blind, config_of
from support.tools import eventually


def config_for(broker):
    return config_of(f'{SITE}[mqtt]\nport = {broker.port}\ngateway = "lab"\n{blind()}')


async def test_a_late_listener_gets_the_retained_state_and_an_earlier_one_no_replay(broker):
    device, early, late = broker.listen(), [], []
    device.publish("blind/state", "1", retain=True)
    async with open_links(config_for(broker)) as links:
        links.broker.listen("blind/state", early.append)
        await eventually(lambda: early)
        device.publish("blind/state", "2")
        await eventually(lambda: len(early) == 2)
        links.broker.listen("blind/state", late.append)
        await eventually(lambda: Report("blind/state", b"1", old=True) in late)
        device.publish("blind/state", "3")
        await eventually(lambda: late[-1] == Report("blind/state", b"3"))
    assert [(each.payload, each.old) for each in early] == [(b"1", True), (b"2", False), (b"3", False)]


async def test_a_command_is_neither_kept_through_an_outage_nor_retained(absent_broker):
    async with open_links(config_for(absent_broker)) as links:
        assert f"MQTT broker at 127.0.0.1:{absent_broker.port}" in links.broker.problem
        links.broker.publish("blind/set", "stale")
        device = absent_broker.start().listen("blind/#")
        device.publish("blind/state", "1", retain=True)
        # This answers a retained report, which comes before the link has finished subscribing.
        links.broker.listen("blind/state", lambda report: links.broker.publish("blind/set", "fresh"))
        await eventually(lambda: len(device.heard) > 1)
        links.on_close(lambda: links.broker.publish("blind/set", "stop"))
    await eventually(lambda: len(device.heard) > 2)
    assert [each.payload for each in device.heard] == [b"1", b"fresh", b"stop"]
    later = absent_broker.listen("blind/set")
    later.publish("blind/set", "marker")
    assert [each.payload for each in await eventually(lambda: later.heard)] == [b"marker"]


async def test_a_guest_leaves_the_daemons_status_and_connection_alone(broker):
    named = broker.listen("sunslat/#", lambda client: setattr(client, "_client_id", b"sunslat-lab"))
    async with open_links(config_for(broker)) as links:
        assert links.broker.problem is None and links.prefix.startswith("sunslat/lab/guest-")
    await asyncio.to_thread(named.publish, "sunslat/marker", "still connected")
    assert [each.topic for each in await eventually(lambda: named.heard)] == ["sunslat/marker"]
