"""Start the HTTP server, and route its requests to /metrics, /healthz and the status page."""

import asyncio
import contextlib
import errno
import logging
from collections.abc import AsyncIterator
from dataclasses import asdict
from importlib import import_module

from aiohttp import web

from sunslat.errors import InputError
from sunslat.service.eventloop import cancel
from sunslat.service.gateway import Gateway
from sunslat.service.health import health_of
from sunslat.service.http.hosts import check_host
from sunslat.service.http.listener import Handler, listen
from sunslat.service.http.metrics import CONTENT_TYPE, CounterStarts, exposition
from sunslat.service.http.today import Days

log = logging.getLogger(__name__)


class PortUnavailable(InputError):
    """The configured address cannot be listened on."""


@contextlib.asynccontextmanager
async def serve_http(gateway: Gateway) -> AsyncIterator[int]:
    """Serve HTTP while entered, and yield the bound port. Raises PortUnavailable."""
    http = gateway.config.http
    async with contextlib.AsyncExitStack() as stack:
        routes = _Routes(
            gateway, stack.enter_context(Days(gateway)), stack.enter_context(CounterStarts(gateway))
        )
        try:
            port = await stack.enter_async_context(listen(routes.answer, http.host, http.port))
        except (OSError, UnicodeError) as error:
            raise PortUnavailable(f"http.listen: cannot listen on {http.listen}: {_remedy(error)}") from None
        yield port


@contextlib.asynccontextmanager
async def serve_http_or_retry(gateway: Gateway, *, insist: bool) -> AsyncIterator[None]:
    """Serve HTTP while entered, and set `gateway.http_port`.

    If the address is unavailable, this raises PortUnavailable, or with `insist` keeps retrying in the
    background. That is for a system service: its address may come with the network, and control must not wait
    for that.
    """

    async def keep_trying() -> None:
        while gateway.http_port is None:
            await asyncio.sleep(2)
            with contextlib.suppress(PortUnavailable):
                gateway.http_port = await stack.enter_async_context(serve_http(gateway))
                log.info("HTTP is on %s now", gateway.config.http.listen)

    async with contextlib.AsyncExitStack() as stack:
        retries = []
        try:
            gateway.http_port = await stack.enter_async_context(serve_http(gateway))
        except PortUnavailable as error:
            if not insist:
                raise
            log.error("%s. Control goes on, and so do the retries", error)
            retries.append(asyncio.create_task(keep_trying()))
        try:
            yield
        finally:
            await cancel(*retries)


def _remedy(error: Exception) -> str:
    match getattr(error, "errno", None):
        case errno.EADDRINUSE:
            return "the port is in use; stop the other program (a second sunslat?) or choose another port"
        case errno.EACCES:
            return "the port is reserved; choose one above 1023"
    return "use an address that this machine has, such as 127.0.0.1, or 0.0.0.0 for all of them"


class _Routes:
    def __init__(self, gateway: Gateway, days: Days, starts: CounterStarts) -> None:
        self._gateway, self._days, self._starts = gateway, days, starts
        self._scraping = asyncio.Lock()
        self._page: Handler | None = None

    async def answer(self, request: web.BaseRequest) -> web.StreamResponse:
        check_host(request, self._gateway.config.http)
        route = {"/metrics": self._metrics, "/healthz": self._healthz}.get(request.path)
        if route is None:
            return await (await self._load_page())(request)
        if request.method not in ("GET", "HEAD"):
            raise web.HTTPMethodNotAllowed(request.method, ("GET", "HEAD"))
        return await route()

    async def _load_page(self) -> Handler:
        if self._page is None:
            # Importing reads files, which on an SD card could hold up a `stop` command for too long.
            routes = await asyncio.to_thread(import_module, "sunslat.service.http.page.routes")
            self._page = self._page or routes.Page(self._gateway, self._days).answer
        return self._page

    async def _metrics(self) -> web.Response:
        # Hundreds of units make ten thousand samples, and a `stop` must not wait while those are formatted.
        async with self._scraping:
            body = await asyncio.to_thread(
                exposition, health_of(self._gateway), self._gateway.snapshots(), self._starts.totals
            )
        return web.Response(body=body, headers={"Content-Type": CONTENT_TYPE})

    async def _healthz(self) -> web.Response:
        health = health_of(self._gateway)
        return web.json_response(
            {"ok": not health.problem, **asdict(health)}, status=503 if health.problem else 200
        )
