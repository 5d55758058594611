"""An HTTP listener that slow or stuck clients cannot exhaust.

Each connection carries one request and has a deadline. When there are too many, the oldest makes room, so a
scrape gets through however many clients hang.
"""

import asyncio
import contextlib
import logging
from collections.abc import AsyncIterator, Awaitable, Callable
from typing import Any

from aiohttp import web
from aiohttp.http import HttpProcessingError

MAX_CONNECTIONS = 64
DEADLINE = 15.0
"""Seconds after which a connection is cut, however far its request has got."""

Handler = Callable[[web.BaseRequest], Awaitable[web.StreamResponse]]

log = logging.getLogger(__name__)
# aiohttp logs a traceback for each malformed request, which would let any client fill the journal.
log.addFilter(lambda record: not (record.exc_info and isinstance(record.exc_info[1], HttpProcessingError)))


class _Server(web.Server):
    def __init__(self, handler: Handler, deadline: float) -> None:
        super().__init__(
            handler, handler_cancellation=True, access_log=None, logger=log, auto_decompress=False
        )
        self._deadline = deadline
        self._open: dict[object, tuple[asyncio.Transport, asyncio.TimerHandle]] = {}
        """Each open connection's transport and deadline timer, oldest first."""

    def connection_made(self, handler: Any, transport: asyncio.Transport) -> None:
        super().connection_made(handler, transport)
        self._open[handler] = (
            transport,
            asyncio.get_running_loop().call_later(self._deadline, transport.abort),
        )
        if len(self._open) > MAX_CONNECTIONS:
            self._drop(next(iter(self._open)))

    def connection_lost(self, handler: Any, exc: BaseException | None = None) -> None:
        super().connection_lost(handler, exc)
        if handler in self._open:
            self._open.pop(handler)[1].cancel()

    def drop_all(self) -> None:
        for handler in list(self._open):
            self._drop(handler)

    def _drop(self, handler: object) -> None:
        transport, timer = self._open.pop(handler)
        timer.cancel()
        transport.abort()


@contextlib.asynccontextmanager
async def listen(handler: Handler, host: str, port: int, deadline: float = DEADLINE) -> AsyncIterator[int]:
    """Serve `handler` while entered, and yield the bound port. Raises OSError if it cannot bind."""

    async def answer_once(request: web.BaseRequest) -> web.StreamResponse:
        try:
            response = await handler(request)
        except web.HTTPException as refusal:
            response = web.Response(status=refusal.status, body=refusal.body, headers=refusal.headers)
        response.force_close()
        return response

    server = _Server(answer_once, deadline)
    # asyncio accepts a whole backlog before any of it is counted, so this bounds the descriptors too.
    listener = await asyncio.get_running_loop().create_server(
        server, host, port, backlog=MAX_CONNECTIONS // 2
    )
    try:
        yield listener.sockets[0].getsockname()[1]
    finally:
        listener.close()
        server.drop_all()
        await server.shutdown(0.1)
