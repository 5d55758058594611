"""`--weather` and `--clear-sky`: the climate that `simulate`, `compare` and `design` run through."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from sunslat.cli.options.weather_file import with_weather
from sunslat.config.root import Config
from sunslat.errors import InputError
from sunslat.physics.sky import CLEAR_SKIES
from sunslat.study.climate import Climate, clear_year, from_weather
from sunslat.weather.options import WeatherOptions
from sunslat.weather.read import read_weather

WeatherOption = Annotated[
    Path | None,
    typer.Option("--weather", metavar="FILE", help="An EPW or TMY file, a service's download, or any CSV."),
]
ClearSkyOption = Annotated[
    str | None, typer.Option("--clear-sky", metavar="MODEL", help="A year without cloud: hottel or linke.")
]


def load_climate(
    config: Config,
    weather: Path | None,
    sky: str | None,
    minutes: float,
    options: WeatherOptions | None = None,
) -> tuple[Climate, list[str]]:
    """The climate that the options choose, and its warnings, which also go to standard error.

    `sky` names a clear-sky model, and `minutes` is its time step. With neither `weather` nor `sky`, the
    config's own weather file is read.
    """
    site = config.site.build()
    if weather and sky:
        raise InputError("--weather and --clear-sky both give the light; use only one")
    if sky:
        if given := [key for key, value in (options or {}).items() if value is not None]:
            raise InputError(f"--weather-{given[0]} goes with a weather file, not with --clear-sky")
        if sky not in CLEAR_SKIES:
            raise InputError(f"--clear-sky: {sky!r} is not a clear sky; use {' or '.join(CLEAR_SKIES)}")
        return clear_year(site, sky, minutes), []
    table = with_weather(config.simulation, weather, options)
    if not (weather := table.weather):
        raise InputError("give the light: --weather FILE, or --clear-sky hottel for a year without cloud")
    series = read_weather(weather, site, **table.weather_options())
    climate, warnings = from_weather(weather.name, site, series), list(series.warnings)
    if not 364.5 <= climate.days <= 366.5:
        warnings.append(f"{weather}: covers {climate.days:.4g} day(s), so the totals are not one year's")
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)
    return climate, warnings
