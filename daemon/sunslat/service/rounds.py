"""Run the units' sensing and planning in turn, without letting a slow unit hold up the rest."""

import asyncio
import time
from collections.abc import Callable, Coroutine
from typing import Any

from sunslat.service.eventloop import cancel

SLOW_AFTER = 0.5
"""Real seconds after which a unit's work is left to finish in the background, and the next unit starts."""
MAX_AT_ONCE = 2
"""The most units at work at once. They share the GIL with the motors' thread, so more would slow them all."""


class Rounds:
    def __init__(self) -> None:
        self._running: dict[str, tuple[float, asyncio.Task[None]]] = {}
        """For each unit at work: when it began, on the monotonic clock, and its task."""

    @property
    def longest(self) -> float:
        """Real seconds for which the oldest unfinished work has been running; 0 if there is none."""
        now = time.monotonic()
        return max((now - began for began, task in self._running.values() if not task.done()), default=0.0)

    async def run(self, name: str, work: Callable[[], Coroutine[Any, Any, None]]) -> None:
        """Start a unit's work, unless its previous work is still running, and wait until the next may start.

        Raises what any unit's work has raised.
        """
        self._collect()
        if name in self._running:
            return
        task = asyncio.create_task(work())
        self._running[name] = (time.monotonic(), task)
        await asyncio.wait([task], timeout=SLOW_AFTER)
        if len(self._running) >= MAX_AT_ONCE:
            await asyncio.wait(self._tasks(), return_when=asyncio.FIRST_COMPLETED)
        self._collect()

    async def close(self) -> None:
        await cancel(*self._tasks())
        self._running.clear()

    def _tasks(self) -> list[asyncio.Task[None]]:
        return [task for _, task in self._running.values()]

    def _collect(self) -> None:
        """Forget the work that has ended, and raise its exception if it has one."""
        for name in [name for name, (_, task) in self._running.items() if task.done()]:
            self._running.pop(name)[1].result()
