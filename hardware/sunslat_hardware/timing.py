"""The clock that drivers read, and the threads that they run on."""

import threading
import time
from typing import Protocol

IDLE = 3600.0
"""The seconds that a task with nothing to do asks to wait."""


class Clock:
    """Monotonic seconds, so setting the date changes no move."""

    def now(self) -> float:
        return time.monotonic()

    def sleep(self, seconds: float) -> None:
        time.sleep(seconds)


class Task(Protocol):
    """Work that a `Worker` runs on a thread, or a virtual clock runs in a test."""

    name: str
    wake: threading.Event

    def tick(self) -> float:
        """Do what is due, and return the seconds until more is. Setting `wake` cuts that wait short."""


class Worker:
    """Runs a task on its own thread: a daemon thread, so that a hung bus cannot keep the process alive."""

    def __init__(self, task: Task) -> None:
        self._task = task
        self._ending = False
        self._thread = threading.Thread(target=self._run, name=task.name, daemon=True)
        self._thread.start()

    def _run(self) -> None:
        while not self._ending:
            # Always sleeping a little lets a caller of `stop` take the task's lock.
            self._task.wake.wait(max(self._task.tick(), 1e-4))
            self._task.wake.clear()

    def end(self, timeout: float) -> None:
        self._ending = True
        self._task.wake.set()
        self._thread.join(timeout)
