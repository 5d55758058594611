"""Helpers for asyncio, written so that no stuck thread or task can keep the process from exiting."""

import asyncio
import sys
import threading
from collections.abc import Callable, Coroutine
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

T = TypeVar("T")


class _DaemonThreads(ThreadPoolExecutor):
    """An executor that runs each job on a new daemon thread.

    The standard pool is joined at exit, so one stuck name lookup or disk would keep the process alive.
    """

    def submit(self, fn: Callable[..., T], /, *args: Any, **kwargs: Any) -> Future[T]:
        future: Future[T] = Future()

        def work() -> None:
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(fn(*args, **kwargs))
                except BaseException as error:
                    future.set_exception(error)

        threading.Thread(target=work, daemon=True).start()
        return future


def run(main: Coroutine[Any, Any, T]) -> T:
    """Like `asyncio.run`, but it does not wait for worker threads at the end."""
    # While a worker thread computes, the loop waits this long for the GIL after each system call.
    sys.setswitchinterval(0.001)
    with asyncio.Runner() as runner:
        runner.get_loop().set_default_executor(_DaemonThreads())
        return runner.run(main)


async def cancel(*tasks: asyncio.Task[Any]) -> None:
    """Cancel the tasks, and wait until they have ended.

    The cancellation is repeated, because on Python 3.11 aiomqtt can swallow one.
    """
    while pending := [task for task in tasks if not task.done()]:
        for task in pending:
            task.cancel()
        await asyncio.wait(pending, timeout=0.05)
    for task in tasks:
        if not task.cancelled():
            task.exception()  # Keeps asyncio from logging it: whoever waited on the task has handled it.


async def race(*work: Coroutine[Any, Any, Any]) -> None:
    """Run the coroutines until the first ends, cancel the others, and raise what the first raised."""
    tasks = [asyncio.create_task(each) for each in work]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        for task in done:
            task.result()
    finally:
        await cancel(*tasks)


async def wait_for_event(event: asyncio.Event, seconds: float) -> None:
    """Sleep for `seconds`, or until the event is set. Then clear the event."""
    timer = asyncio.get_running_loop().call_later(seconds, event.set)
    try:
        await event.wait()
    finally:
        timer.cancel()
    event.clear()
