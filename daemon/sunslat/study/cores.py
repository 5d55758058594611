"""Spread independent runs over all CPU cores, and report their progress."""

import os
import signal
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from typing import Any, TypeVar

Result = TypeVar("Result")

Progress = Callable[[float], None]
"""A callback that takes the share of the work that is done, from 0 to 1."""


def no_progress(share: float) -> None:
    """The `Progress` that shows nothing."""


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def on_all_cores(
    function: Callable[..., Result], jobs: Sequence[tuple[Any, ...]], progress: Progress = no_progress
) -> list[Result]:
    """Call `function(*job)` for each job in worker processes, and return the results in order."""
    # At Ctrl-C the workers die at once and in silence, and leave the reporting to this process.
    pool = ProcessPoolExecutor(
        max(min(core_count(), len(jobs)), 1),
        initializer=signal.signal,
        initargs=(signal.SIGINT, signal.SIG_DFL),
    )
    try:
        results = []
        for future in [pool.submit(function, *job) for job in jobs]:
            results.append(future.result())
            progress(len(results) / len(jobs))
        return results
    finally:
        pool.shutdown(cancel_futures=True)
