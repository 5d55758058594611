"""A small server for Home Assistant's WebSocket API. scripts/check_entities.py tries the real one."""

import asyncio
import contextlib

from aiohttp import web

from support.tools import reserve_port

TOKEN = "eyJ-a-long-lived-secret"


class FakeHomeAssistant:
    def __init__(self):
        self._holder = reserve_port()
        self.port = self._holder.getsockname()[1]
        self.url = f"http://127.0.0.1:{self.port}"
        self.states, self.calls, self.logins = {}, [], []
        self.unique_ids = {}
        """The entity registry; None if there is none."""
        self.on_call = lambda service, entity, data: None
        """What it returns is a refusal's message."""
        self.frozen = False
        self._subscriptions, self._sockets, self._runner = [], {}, None

    async def start(self, tls=None):
        app = web.Application()
        app.router.add_get("/api/websocket", self._serve)
        app.router.add_get("/moved/api/websocket", self._redirect)
        app.router.add_get("/proxy/api/websocket", self._bad_gateway)
        self._runner = web.AppRunner(app, shutdown_timeout=0.1)
        await self._runner.setup()
        await web.TCPSite(self._runner, "127.0.0.1", self.port, ssl_context=tls).start()
        return self

    async def stop(self):
        for socket in list(self._sockets):
            await socket.close()
        if self._runner:
            await self._runner.cleanup()
        self._runner = None

    async def close(self):
        await self.stop()
        self._holder.close()

    def set(self, entity, state, **attributes):
        before, self.states[entity] = self.states.get(entity), {"s": state, "a": attributes}
        if before is None:
            self._tell(entity, {"a": {entity: self.states[entity]}})
            return
        added = {"a": {key: value for key, value in attributes.items() if before["a"].get(key) != value}}
        difference = {"+": added | ({"s": state} if state != before["s"] else {"lu": 1.0})}
        if gone := [key for key in before["a"] if key not in attributes]:
            difference["-"] = {"a": gone}
        self._tell(entity, {"c": {entity: difference}})

    def remove(self, entity):
        del self.states[entity]
        self._tell(entity, {"r": [entity]})

    def say(self, message):
        """Send anything to every client."""
        for outbox in self._sockets.values():
            outbox.put_nowait(message)

    def _tell(self, entity, event):
        for outbox, id, entities in self._subscriptions:
            if entity in entities:
                outbox.put_nowait({"id": id, "type": "event", "event": event})

    async def _redirect(self, request):
        raise web.HTTPFound("/api/websocket")

    async def _bad_gateway(self, request):
        raise web.HTTPBadGateway

    async def _serve(self, request):
        socket = web.WebSocketResponse(timeout=0.1)
        await socket.prepare(request)
        await socket.send_json({"type": "auth_required"})
        self.logins.append((await socket.receive_json())["access_token"])
        await socket.send_json({"type": "auth_ok" if self.logins[-1] == TOKEN else "auth_invalid"})
        if self.logins[-1] != TOKEN:
            return socket
        outbox = self._sockets[socket] = asyncio.Queue()
        writer = asyncio.create_task(_write(socket, outbox))
        try:
            async for message in socket:
                for answer in () if self.frozen else self._answers(message.json(), outbox):
                    outbox.put_nowait({"id": message.json()["id"], **answer})
        finally:
            writer.cancel()
            del self._sockets[socket]
        return socket

    def _answers(self, message, outbox):
        done, kind = {"type": "result", "success": True}, message["type"]
        if kind == "ping":
            return [{"type": "pong"}]
        if kind == "get_states":
            states = [
                {"entity_id": id, "state": s["s"], "attributes": s["a"]} for id, s in self.states.items()
            ]
            return [done | {"result": states}]
        if kind == "subscribe_entities":
            entities = message["entity_ids"]
            self._subscriptions.append((outbox, message["id"], entities))
            found = {entity: self.states[entity] for entity in entities if entity in self.states}
            return [done, {"type": "event", "event": {"a": found}}]
        if kind == "config/entity_registry/get_entries" and self.unique_ids is not None:
            ids = {entity: self.unique_ids.get(entity) for entity in message["entity_ids"]}
            return [done | {"result": {entity: id and {"unique_id": id} for entity, id in ids.items()}}]
        refusal = "Unknown command."
        if kind == "call_service":
            service = f"{message['domain']}.{message['service']}"
            self.calls.append((service, message["target"]["entity_id"], message["service_data"]))
            refusal = self.on_call(*self.calls[-1])
        return [done | {"success": False, "error": {"message": refusal}} if refusal else done]


async def _write(socket, outbox):
    with contextlib.suppress(ConnectionError):
        while True:
            await socket.send_json(await outbox.get())
