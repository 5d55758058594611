"""Spread independent runs over all CPU cores, and report their progress."""

import os
import signal
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor, wait
from multiprocessing import RawArray
from statistics import fmean
from typing import Any, TypeVar

Result = TypeVar("Result")

Progress = Callable[[float], None]
"""A callback that takes the share of the work that is done, from 0 to 1."""

_POLL_SECONDS = 0.2
_shares: Any = None
"""In a worker: how far each job is, in memory that the parent reads."""


def no_progress(share: float) -> None:
    """The `Progress` that shows nothing."""


def part_of(progress: Progress, start: float, end: float) -> Progress:
    """The `Progress` for a step that takes the whole from the share `start` to `end`."""
    return lambda share: progress(start + (end - start) * share)


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def on_all_cores(
    function: Callable[..., Result],
    jobs: Sequence[tuple[Any, ...]],
    progress: Progress = no_progress,
    *,
    reporting: bool = False,
    weights: Sequence[float] | None = None,
) -> list[Result]:
    """Call `function(*job)` for each job in worker processes, and return the results in order.

    With `reporting`, it gets a `Progress` for its own job as a last argument. `weights` are how long the
    jobs take, relative to each other.
    """
    shares = RawArray("d", len(jobs))
    workers = max(min(core_count(), len(jobs)), 1)
    pool = ProcessPoolExecutor(workers, initializer=_start_worker, initargs=(shares,))
    try:
        results = []
        for future in [pool.submit(_run, function, job, at, reporting) for at, job in enumerate(jobs)]:
            while wait([future], _POLL_SECONDS).not_done:
                progress(fmean(shares, weights))
            results.append(future.result())
            progress(fmean(shares, weights))
        return results
    finally:
        pool.shutdown(cancel_futures=True)


def _start_worker(shares: Any) -> None:
    global _shares
    _shares = shares
    # At Ctrl-C the workers die at once and in silence, and leave the reporting to the parent.
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def _run(function: Callable[..., Result], job: tuple[Any, ...], at: int, reporting: bool) -> Result:
    def report(share: float) -> None:
        _shares[at] = share

    result = function(*job, report) if reporting else function(*job)
    report(1)
    return result
