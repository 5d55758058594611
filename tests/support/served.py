"""The small Home Assistant on a thread of its own, for a command that runs its own event loop."""

import asyncio
import contextlib
import threading
import time

from support.cover_models import MODELS
from support.home_assistant import FakeHomeAssistant


class _Port:
    def __init__(self, server):
        self.services, self.say = {}, server.set
        server.on_call = lambda service, entity, data: self.services[entity](service, data)


@contextlib.contextmanager
def home_assistant_with(blind=None, **settings):
    """Yields the server. Its `model` is that of cover.office, and runs in real time."""
    server, loop, ending = FakeHomeAssistant(), asyncio.new_event_loop(), threading.Event()
    server.model = MODELS["homeassistant"](_Port(server), blind, lag=0.02, **settings)

    async def serve():
        began = time.monotonic()
        while not ending.is_set():
            server.model.run_until(time.monotonic() - began)
            await asyncio.sleep(0.02)
        await server.close()

    loop.run_until_complete(server.start())
    thread = threading.Thread(target=loop.run_until_complete, args=[serve()], daemon=True)
    thread.start()
    try:
        yield server
    finally:
        ending.set()
        thread.join()
        loop.close()
