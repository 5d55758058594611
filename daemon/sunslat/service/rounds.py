"""Taking the units in turn, without letting a slow one hold up the rest."""

import asyncio
import time
from collections.abc import Callable, Coroutine
from typing import Any

from sunslat.service.eventloop import cancel

PATIENCE = 0.5
"""Real seconds after which a unit is left to finish by itself."""
MAX_AT_ONCE = 2
"""They share the interpreter, with each other and with the motors' thread, so more would slow them all."""


class Rounds:
    def __init__(self) -> None:
        self._running: dict[str, tuple[float, asyncio.Task[None]]] = {}

    @property
    def longest(self) -> float:
        """Real seconds for which the slowest unit has been at work."""
        now = time.monotonic()
        return max((now - began for began, task in self._running.values() if not task.done()), default=0.0)

    async def run(self, name: str, work: Callable[[], Coroutine[Any, Any, None]]) -> None:
        """Do a unit's work, unless it is still at the last. Raises what any unit's work has raised."""
        self._collect()
        if name in self._running:
            return
        task = asyncio.create_task(work())
        self._running[name] = (time.monotonic(), task)
        await asyncio.wait([task], timeout=PATIENCE)
        if len(self._running) >= MAX_AT_ONCE:
            await asyncio.wait(self._tasks(), return_when=asyncio.FIRST_COMPLETED)
        self._collect()

    async def close(self) -> None:
        await cancel(*self._tasks())
        self._running.clear()

    def _tasks(self) -> list[asyncio.Task[None]]:
        return [task for _, task in self._running.values()]

    def _collect(self) -> None:
        for name in [name for name, (_, task) in self._running.items() if task.done()]:
            self._running.pop(name)[1].result()
