"""Serve the status page's static files and its API: /api/units, /api/view, /api/login and /api/set."""

import asyncio
import hmac
from dataclasses import asdict
from importlib import resources

from aiohttp import web

from sunslat.control.commands import MAX_BYTES
from sunslat.errors import InputError
from sunslat.service.gateway import Gateway
from sunslat.service.http.page.overview import overview
from sunslat.service.http.page.view import NoSuchUnit, Views
from sunslat.service.http.today import Days

_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}
_FILES = {
    "/" + file.name.removesuffix("index.html"): (file.read_bytes(), kind)
    for file in (resources.files("sunslat.service.http.page") / "static").iterdir()
    if (kind := _TYPES.get(file.name.rpartition(".")[2]))
}
"""By URL path: a static file's bytes, and its content type."""
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; form-action 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


class Page:
    def __init__(self, gateway: Gateway, days: Days) -> None:
        self._gateway = gateway
        self._views = Views(gateway, days)

    async def answer(self, request: web.BaseRequest) -> web.Response:
        commanding = request.path in ("/api/set", "/api/login")
        reading = request.path in ("/api/view", "/api/units")
        if not (commanding or reading or request.path in _FILES):
            raise web.HTTPNotFound
        allowed = ("POST",) if commanding else ("GET", "HEAD")
        if request.method not in allowed:
            raise web.HTTPMethodNotAllowed(request.method, allowed)
        if commanding:
            response = await self._command(request)
        elif reading:
            response = await self._read(request)
        else:
            body, kind = _FILES[request.path]
            response = web.Response(body=body, content_type=kind, charset="utf-8")
        response.headers.update(_HEADERS)
        return response

    async def _read(self, request: web.BaseRequest) -> web.Response:
        if not self._gateway.stations:
            return _refusal(503, "the gateway is still starting")
        if request.path == "/api/units":
            return web.json_response(overview(self._gateway))
        try:
            return web.json_response(await self._views.view(request.query.get("unit")))
        except NoSuchUnit:
            return _refusal(404, "no such unit")

    async def _command(self, request: web.BaseRequest) -> web.Response:
        """Check the bearer token. For /api/set, then submit the request's body as a command."""
        try:
            token = await asyncio.to_thread(self._gateway.config.http.read_token)
        except InputError:
            return _refusal(503, "the gateway's token file is no longer usable; `sunslat check` says why")
        if token is None:
            return _refusal(403, "this page is read-only, because [http] has no token")
        # A browser never adds this header by itself, so another site cannot command through a visitor.
        given = request.headers.get("Authorization", "").encode(errors="replace")
        if not hmac.compare_digest(given, f"Bearer {token}".encode()):
            return _refusal(401, "the token is wrong", {"WWW-Authenticate": "Bearer"})
        if request.path == "/api/login":
            return web.json_response({"ok": True})
        try:
            await request.content.readexactly(MAX_BYTES + 1)
        except asyncio.IncompleteReadError as within_limit:
            result = await self._gateway.command(request.query.get("unit", ""), within_limit.partial)
            return web.json_response(asdict(result), status=200 if result.ok else 422)
        return _refusal(413, f"a command may have at most {MAX_BYTES} bytes")


def _refusal(status: int, cause: str, headers: dict[str, str] | None = None) -> web.Response:
    return web.json_response({"id": None, "ok": False, "error": cause}, status=status, headers=headers)
