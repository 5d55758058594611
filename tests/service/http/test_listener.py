"""Slow, stuck and broken HTTP clients, on real sockets."""

import asyncio
import contextlib

import aiohttp
import pytest
from aiohttp import web

from sunslat.service.http.listener import MAX_CONNECTIONS, listen

LARGE = 32 * 2**20
STUCK = {
    "silent": b"",
    "half a header": b"GET / HTTP/1.1\r\nHost: x\r\nAcc",
    "half a body": b"POST / HTTP/1.1\r\nHost: x\r\nContent-Length: 100\r\n\r\nab",
}


async def handler(request):
    await request.read()
    return web.Response(body=bytes(LARGE) if request.path == "/large" else b"fine")


async def connect(port, sent):
    reader, writer = await asyncio.open_connection("127.0.0.1", port)
    writer.write(sent)
    return reader, writer


async def bytes_until_closed(reader):
    count = 0
    with contextlib.suppress(ConnectionError):
        while chunk := await asyncio.wait_for(reader.read(2**20), 10):
            count += len(chunk)
    return count


@pytest.mark.parametrize("kind", STUCK)
async def test_a_stuck_client_is_dropped_at_the_deadline(kind):
    async with listen(handler, "127.0.0.1", 0, deadline=0.1) as port:
        reader, writer = await connect(port, STUCK[kind])
        assert await bytes_until_closed(reader) == 0
        writer.close()


async def test_a_client_that_does_not_read_is_dropped_at_the_deadline():
    async with listen(handler, "127.0.0.1", 0, deadline=0.2) as port:
        deaf, writer = await connect(port, b"GET /large HTTP/1.1\r\nHost: x\r\n\r\n")
        later, later_writer = await connect(port, b"")
        await bytes_until_closed(later)
        assert await bytes_until_closed(deaf) < LARGE
        writer.close()
        later_writer.close()


async def test_a_request_gets_through_a_crowd_of_stuck_clients_and_the_oldest_make_room():
    async with listen(handler, "127.0.0.1", 0, deadline=600) as port:
        crowd = [await connect(port, STUCK["half a header"]) for _ in range(2 * MAX_CONNECTIONS)]
        async with aiohttp.request("GET", f"http://127.0.0.1:{port}/") as response:
            assert await response.text() == "fine"
        assert [await bytes_until_closed(reader) for reader, _ in crowd[:MAX_CONNECTIONS]] == [
            0
        ] * MAX_CONNECTIONS
        for _, writer in crowd:
            writer.close()


async def test_stuck_clients_do_not_hold_up_shutdown():
    async with asyncio.timeout(10), listen(handler, "127.0.0.1", 0, deadline=600) as port:
        crowd = [await connect(port, sent) for sent in STUCK.values()]
        async with aiohttp.request("GET", f"http://127.0.0.1:{port}/") as response:
            assert response.ok
    for reader, writer in crowd:
        assert await bytes_until_closed(reader) == 0
        writer.close()


@pytest.mark.parametrize(
    "sent",
    [b"\x16\x03\x01 hello\r\n\r\n", b"GET /" + b"a" * 20000 + b" HTTP/1.1\r\n\r\n"],
    ids=["tls", "long"],
)
async def test_a_malformed_request_is_refused_and_not_logged(sent, caplog):
    async with listen(handler, "127.0.0.1", 0) as port:
        reader, writer = await connect(port, sent)
        assert b" 400 " in await reader.readline()
        writer.close()
    assert not [record for record in caplog.records if record.levelname == "ERROR"]
