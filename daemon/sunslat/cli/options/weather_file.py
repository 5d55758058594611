"""`--weather-columns`, `-zone`, `-stamps` and `-shift`: how to read a weather file."""

import re
from pathlib import Path
from typing import Annotated, cast

import typer

from sunslat.config.service.clock import SimulationTable
from sunslat.errors import InputError
from sunslat.weather.options import Stamps, WeatherOptions, mistakes_in

ColumnsOption = Annotated[
    list[str] | None,
    typer.Option(metavar="NAME=HEADING,...", help="A CSV's columns, as in time=When,ghi=Solar or ghi=3."),
]
ZoneOption = Annotated[
    str | None, typer.Option(metavar="ZONE", help="Of a CSV that states none: UTC, UTC+1, Europe/Berlin.")
]
StampsOption = Annotated[
    str | None,
    typer.Option(metavar="WHICH", help="instant, or the start or end of the time that a CSV's row averages."),
]
ShiftOption = Annotated[float | None, typer.Option(metavar="MINUTES", help="Add these to the file's times.")]


def weather_options(
    columns: list[str] | None, zone: str | None, stamps: str | None, shift: float | None
) -> WeatherOptions:
    """The four options, checked."""
    named = {}
    # A heading may hold commas, so only one before `name=` parts two columns.
    for pair in (pair for each in columns or () for pair in re.split(r",(?=\s*\w+\s*=)", each)):
        name, _, heading = pair.partition("=")
        named[name.strip().lower()] = heading
    options = WeatherOptions(columns=named or None, zone=zone, stamps=cast(Stamps, stamps), shift=shift)
    for option, mend in mistakes_in(options).items():
        raise InputError(f"--weather-{option}: {mend}")
    return options


def with_weather(
    table: SimulationTable, path: Path | None, options: WeatherOptions | None
) -> SimulationTable:
    """[simulation] with the command line's file and options. Its own options hold only for its own file."""
    given = {f"weather_{key}": value for key, value in (options or {}).items() if value is not None}
    if given and not (path or table.weather):
        raise InputError(f"--{next(iter(given)).replace('_', '-')} goes with --weather FILE")
    if path and not (table.weather and path.resolve() == table.weather.resolve()):
        given = {f"weather_{key}": None for key in table.weather_options()} | given
    return table.model_copy(update={"weather": path or table.weather, **given})
