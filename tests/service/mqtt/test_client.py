"""The choice of protocol version, and the workarounds for the MQTT library."""

import asyncio
import contextlib
import socket

import aiomqtt
import pytest

from sunslat.config.service.mqtt import MqttTable
from sunslat.service.mqtt.client import connect, new_client
from support.tools import need


@contextlib.asynccontextmanager
async def doorway(port, turn_away, times):
    """A port that leads to the broker, but turns away so many MQTT 5 clients in its own manner."""

    async def carry(reader, writer):
        with contextlib.closing(writer), contextlib.suppress(OSError):
            while data := await reader.read(4096):
                writer.write(data)

    async def attend(reader, writer):
        nonlocal times
        start = await reader.read(4096)
        if b"MQTT\x05" in start and times:
            times -= 1
            with contextlib.closing(writer):
                await turn_away(reader, writer)
            return
        from_broker, to_broker = await asyncio.open_connection("127.0.0.1", port)
        to_broker.write(start)
        await asyncio.gather(carry(reader, to_broker), carry(from_broker, writer))

    async with await asyncio.start_server(attend, "127.0.0.1", 0) as server:
        yield server.sockets[0].getsockname()[1]


async def refuse(reader, writer):
    writer.write(b"\x20\x02\x00\x01")


async def hang_up(reader, writer):
    pass


async def stay_silent(reader, writer):
    await reader.read()


def connected(port):
    return connect(MqttTable(port=port, keepalive=3), "lab", aiomqtt.Will("status", "offline"), print)


@pytest.mark.parametrize("turn_away", [refuse, hang_up, pytest.param(stay_silent, marks=pytest.mark.soak)])
@pytest.mark.parametrize(("times", "shows_retain"), [(1, True), (99, False)], ids=["once", "always"])
async def test_mqtt_5_is_given_up_only_for_a_broker_that_lacks_it(broker, turn_away, times, shows_retain):
    need("mosquitto")
    async with doorway(broker.port, turn_away, times) as port, connected(port) as client:
        assert client.shows_retain == shows_retain
        assert await client.follow(["sensors/wind"]) == []


async def test_no_more_is_sent_at_once_than_the_broker_takes(absent_broker):
    absent_broker.start("allow_anonymous true\nmax_inflight_messages 5")
    async with connected(absent_broker.port) as client:
        assert client._client.max_inflight_messages == 5
        await asyncio.gather(*(client.publish("state", n, qos=1) for n in range(50)))


async def test_a_connection_lost_just_before_a_write_raises_nothing_in_the_loop():
    errors = []
    asyncio.get_running_loop().set_exception_handler(lambda _, context: errors.append(context))
    with socket.socket() as lost:
        new_client(MqttTable())._on_socket_register_write(None, None, lost)
    await asyncio.sleep(0)
    assert errors == []
