"""Tables and progress bars for the terminal."""

import signal
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

from rich import box
from rich.console import Console
from rich.table import Table

from sunslat.study.cores import Progress, no_progress

_REDRAW_SECONDS = 0.25


def print_table(title: str, headings: Sequence[str], rows: Iterable[Sequence[str]], labels: int = 1) -> None:
    """Print a titled table. The first `labels` columns are aligned left, and the rest right, as numbers."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True, show_edge=False)
    for index, heading in enumerate(headings):
        table.add_column(heading, justify="left" if index < labels else "right", overflow="fold")
    for row in rows:
        table.add_row(*row)
    print(title)
    Console(markup=False, highlight=False, emoji=False, width=None if sys.stdout.isatty() else 120).print(
        table
    )
    print()


@contextmanager
def progress_bar(label: str) -> Iterator[Progress]:
    """Yield a callback that draws a bar on standard error, or does nothing if that is not a terminal."""
    if not sys.stderr.isatty():
        yield no_progress
        return
    from rich import progress

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn("{task.percentage:5.1f}%"),
        progress.TimeElapsedColumn(),
    )
    with progress.Progress(*columns, console=Console(stderr=True), transient=True, auto_refresh=False) as bar:
        # The bar pulses until the work says how far it is. It is never full, or rich would stop its clock.
        task = bar.add_task(label, total=None)
        with _repeating(bar.refresh):
            yield lambda share: bar.update(task, total=1, completed=min(share, 0.999))


@contextmanager
def _repeating(redraw: Callable[[], None]) -> Iterator[None]:
    """Call `redraw` a few times a second. A signal does it, as no thread may run when workers are forked."""

    def tick(*_: object) -> None:
        redraw()
        signal.setitimer(signal.ITIMER_REAL, _REDRAW_SECONDS)

    before = signal.signal(signal.SIGALRM, tick)
    try:
        tick()
        yield
    finally:
        signal.signal(signal.SIGALRM, signal.SIG_IGN)
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, before)
