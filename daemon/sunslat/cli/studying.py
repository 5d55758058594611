"""What `simulate`, `compare`, `design` and `glare` share."""

import importlib.util
import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer
from rich import box
from rich.console import Console
from rich.table import Table

from sunslat.config.root import Config, UnitTable
from sunslat.errors import InputError
from sunslat.physics.sky import CLEAR_SKIES
from sunslat.study.climate import Climate, clear_year, from_weather
from sunslat.study.cores import Progress, unwatched
from sunslat.weather.read import read_weather

WeatherOption = Annotated[
    Path | None,
    typer.Option("--weather", metavar="FILE", help="EPW, TMY2, TMY3, PVGIS, NSRDB or plain CSV."),
]
ClearSkyOption = Annotated[
    str | None, typer.Option("--clear-sky", metavar="MODEL", help="A year without cloud: hottel or linke.")
]
UnitOption = Annotated[str | None, typer.Option("--unit", metavar="NAME", help="Only this unit.")]


def chosen_units(config: Config, path: Path, name: str | None) -> dict[str, UnitTable]:
    if name is not None and name not in config.units:
        raise InputError(f"--unit: {path} has no unit {name!r}; it has {', '.join(config.units)}")
    return {key: table for key, table in config.units.items() if name in (None, key)}


def load_climate(
    config: Config, weather: Path | None, sky: str | None, minutes: float
) -> tuple[Climate, list[str]]:
    """The climate and its warnings, which are printed too. The config's own weather file is the default."""
    site = config.site.build()
    if weather and sky:
        raise InputError("--weather and --clear-sky both give the light; use only one")
    if sky:
        if sky not in CLEAR_SKIES:
            raise InputError(f"--clear-sky: {sky!r} is not a clear sky; use {' or '.join(CLEAR_SKIES)}")
        return clear_year(site, sky, minutes), []
    if not (weather := weather or config.simulation.weather):
        raise InputError("give the light: --weather FILE, or --clear-sky hottel for a year without cloud")
    series = read_weather(weather, site)
    climate, warnings = from_weather(weather.name, site, series), list(series.warnings)
    if not 364.5 <= climate.days <= 366.5:
        warnings.append(f"{weather}: covers {climate.days:.4g} day(s), so the totals are not one year's")
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)
    return climate, warnings


def need_study_extra(module: str, purpose: str) -> None:
    if importlib.util.find_spec(module) is None:
        raise InputError(f"{purpose} needs {module}, which is in an extra: pip install 'sunslat[study]'")


def check_output(option: str, path: Path | None, *inputs: Path | None) -> None:
    """Refuse before a long run what could not be written after it, or would overwrite its input."""
    if path is None:
        return
    if path.is_dir():
        raise InputError(f"{option}: {path} is a folder; name a file")
    if not path.parent.is_dir():
        raise InputError(f"{option}: the folder {path.parent} does not exist")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise InputError(f"{option}: no permission to write {path}")
    if path.exists() and any(each and each.exists() and each.samefile(path) for each in inputs):
        raise InputError(f"{option}: {path} is an input of this run; name another file")


def write_output(path: Path, content: bytes) -> None:
    try:
        path.write_bytes(content)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


@contextmanager
def progress_bar(label: str) -> Iterator[Progress]:
    """A bar on standard error, if that is a terminal."""
    if not sys.stderr.isatty():
        yield unwatched
        return
    from rich import progress

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        *progress.Progress.get_default_columns()[1:],
    )
    # It is drawn on each call and not by a thread, which must not be running when workers are forked.
    with progress.Progress(*columns, console=Console(stderr=True), transient=True, auto_refresh=False) as bar:
        task = bar.add_task(label, total=1)
        yield lambda share: bar.update(task, completed=share, refresh=True)


def print_table(title: str, headings: Sequence[str], rows: Iterable[Sequence[str]], labels: int = 1) -> None:
    """The first `labels` columns are words, and the rest numbers."""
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


def listed(values: list[str] | None) -> list[str]:
    """An option's names, whether it was repeated or they were parted by commas."""
    names = (name.strip() for value in values or [] for name in value.split(","))
    return list(dict.fromkeys(filter(None, names)))
