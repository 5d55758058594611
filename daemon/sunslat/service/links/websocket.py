"""One connection to Home Assistant's WebSocket API: logging in, numbered requests, and pings."""

import asyncio
import contextlib
import json
import os
import socket
from collections.abc import AsyncIterator, Callable
from itertools import count
from typing import Any
from urllib.parse import urlsplit

import aiohttp

from sunslat.config.service.homeassistant import HomeAssistantTable
from sunslat.service.eventloop import race
from sunslat.service.mqtt.client import expire_unsent, json_object

Json = dict[str, Any]

TIMEOUT = 10.0
"""Seconds to wait for the connection, the login, or the answer to a ping."""
PING_EVERY = 5.0


class Lost(Exception):
    """There is no connection, or no longer. The message says why, and never holds the token."""


class TokenRefused(Lost):
    pass


class ApiConnection:
    """A connection that has logged in. What it has not sent when it ends is never sent."""

    def __init__(self, socket: aiohttp.ClientWebSocketResponse) -> None:
        self._socket = socket
        self._ids = count(1)
        self._unsent: asyncio.Queue[str] = asyncio.Queue()
        self._awaited: dict[int, Callable[[Json], None]] = {}

    def request(self, message: Json, on_answer: Callable[[Json], None]) -> None:
        id = next(self._ids)
        self._unsent.put_nowait(json.dumps({"id": id, **message}))
        self._awaited[id] = on_answer

    async def ping(self) -> None:
        """Wait until Home Assistant has read every request so far. It takes them in order."""
        answered = asyncio.Event()
        self.request({"type": "ping"}, lambda _: answered.set())
        await answered.wait()

    async def serve(self, on_event: Callable[[Json], None]) -> None:
        """Send, receive and ping until the connection fails. Raises Lost."""
        await race(self._keep_reading(on_event), self._keep_writing(), self._keep_pinging())

    async def _keep_reading(self, on_event: Callable[[Json], None]) -> None:
        while True:
            message = await _receive(self._socket)
            if message.get("type") == "event":
                on_event(part(message, "event"))
            elif isinstance(id := message.get("id"), int) and (on_answer := self._awaited.pop(id, None)):
                on_answer(message)

    async def _keep_writing(self) -> None:
        while True:
            await self._socket.send_str(await self._unsent.get())

    async def _keep_pinging(self) -> None:
        while True:
            await asyncio.sleep(PING_EVERY)
            async with asyncio.timeout(TIMEOUT):
                await self.ping()


@contextlib.asynccontextmanager
async def connect(table: HomeAssistantTable, token: str) -> AsyncIterator[ApiConnection]:
    """Connect and log in. Every failure, now or while the connection is in use, is raised as Lost."""
    tls = await asyncio.to_thread(table.build_tls)
    tracing = aiohttp.TraceConfig()
    tracing.on_request_redirect.append(_refuse_redirect)
    try:
        async with contextlib.AsyncExitStack() as stack:
            session = await stack.enter_async_context(aiohttp.ClientSession(trace_configs=[tracing]))
            async with asyncio.timeout(TIMEOUT):
                socket = await session.ws_connect(table.websocket_url, ssl=tls or True)
                stack.push_async_callback(_close, socket)
                expire_unsent(socket.get_extra_info("socket"))
                await _log_in(socket, token)
            yield ApiConnection(socket)
    except (aiohttp.ClientError, OSError) as error:
        raise Lost(_cause_of(error, table.url or "")) from None


def part(message: object, key: str) -> Json:
    """The JSON object under `key`. Anything else, or nothing, gives an empty one."""
    value = message.get(key) if isinstance(message, dict) else None
    return value if isinstance(value, dict) else {}


async def _log_in(socket: aiohttp.ClientWebSocketResponse, token: str) -> None:
    if (await _receive(socket)).get("type") != "auth_required":
        raise Lost("what answers there is not Home Assistant; check homeassistant.url")
    await socket.send_json({"type": "auth", "access_token": token})
    answer = (await _receive(socket)).get("type")
    if answer == "auth_invalid":
        raise TokenRefused
    if answer != "auth_ok":
        raise Lost("it does not answer the login")


async def _receive(socket: aiohttp.ClientWebSocketResponse) -> Json:
    message = await socket.receive()
    if message.type not in (aiohttp.WSMsgType.TEXT, aiohttp.WSMsgType.BINARY):
        raise Lost("the connection was lost")
    return json_object(message.data)


async def _close(socket: aiohttp.ClientWebSocketResponse) -> None:
    with contextlib.suppress(TimeoutError):
        async with asyncio.timeout(0.2):
            await socket.close()


async def _refuse_redirect(session: object, context: object, redirect: Any) -> None:
    """aiohttp would follow it, and the token would go to an address that the config does not name."""
    redirect.response.close()
    raise Lost("it redirects elsewhere; put Home Assistant's own address in homeassistant.url")


def _cause_of(error: Exception, url: str) -> str:
    if isinstance(error, TimeoutError):
        return "it does not answer"
    if isinstance(error, aiohttp.ClientConnectorCertificateError):
        why = getattr(error.certificate_error, "verify_message", "unknown cause")
        return f"its certificate is not trusted ({why}); check homeassistant.url and ca_file"
    if isinstance(error, aiohttp.ClientSSLError):
        return "it does not speak TLS; try http:// in homeassistant.url"
    if isinstance(error, aiohttp.ClientConnectorError):
        why = os.strerror(error.errno).lower() if error.errno else "it cannot be reached"
        if isinstance(error.os_error, socket.gaierror):
            why = "the name is unknown"
        return f"{why}; check the host and port in homeassistant.url"
    if isinstance(error, aiohttp.WSServerHandshakeError):
        return f"it answers with HTTP {error.status}, and no WebSocket; {_mend_for(error.status, url)}"
    if isinstance(error, aiohttp.InvalidURL):
        return "that is no valid address; check the host in homeassistant.url"
    if isinstance(
        error, aiohttp.ServerDisconnectedError | aiohttp.ClientResponseError | aiohttp.ClientOSError
    ):
        return "it does not answer in HTTP; check the port in homeassistant.url, and whether it is https://"
    return "the connection was lost"


def _mend_for(status: int, url: str) -> str:
    if status in (502, 503, 504):
        return "a proxy answers, but Home Assistant behind it does not"
    if status == 403:
        return "see its ip_bans.yaml"
    if urlsplit(url).path.strip("/"):
        return "leave the page's path out of homeassistant.url"
    if status == 400:
        return "a proxy must pass WebSockets on, and be among Home Assistant's `trusted_proxies`"
    return "check homeassistant.url"
