"""The one weather reader, for `demo`, `run`, `replay` and the study tools."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from zoneinfo import ZoneInfo

from sunslat.errors import InputError
from sunslat.physics.sun import Site
from sunslat.textfile import read_text
from sunslat.weather.clean import clean
from sunslat.weather.formats import read_format
from sunslat.weather.options import Stamps, WeatherOptions, how_to_give, mistakes_in
from sunslat.weather.plain import read_plain
from sunslat.weather.series import Weather

LIMIT = 256 << 20
"""The size of the largest file that is read, in bytes."""


def read_weather(
    path: str | Path,
    site: Site,
    *,
    columns: Mapping[str, str | int] | None = None,
    zone: str | None = None,
    stamps: Stamps | None = None,
    shift: float | None = None,
) -> Weather:
    """Read a weather file, whose format is recognised from its content.

    Parameters
    ----------
    path : str or Path
        A file of at most 256 MiB. A plain CSV needs the columns `time`, and `dni` and `dhi` or else `ghi`,
        and may have `temp_air` and `wind_speed`. Units are W/m², °C and m/s, unless the header gives others.
        Open-Meteo, NASA POWER, Solcast, SAM and level PVGIS series are read as they are downloaded. So are
        EPW, TMY2, TMY3, NSRDB, CAMS, SolarAnywhere and PVGIS typical years, which need the `study` extra.
    site : Site
        Its time zone applies to a plain CSV's times that state none. Its sun is used to derive missing
        parts of the light, and to check the file's times.
    columns : mapping, optional
        A CSV's columns by heading or by number from 1, as in `{"time": 1, "ghi": "Solar (kW/m2)"}`.
    zone : str, optional
        The zone of a CSV that states none: "UTC", "UTC+01:00" or "Europe/Berlin".
    stamps : {"instant", "start", "end"}, optional
        Whether a CSV's stamp is the row's own moment, or the start or end of the time that it averages.
    shift : float, optional
        Minutes to add to every time, in any format.

    Returns
    -------
    Weather
        The rows in order of time. An hourly mean, as in EPW and TMY files, is timed at the middle of its
        hour; a plain CSV's row, at its stamp. A typical year is put in 2025, or in 2024 if it has a leap day.
        What was left out, estimated or suspect is listed in its `warnings`, and is not printed.

    Raises
    ------
    InputError
        If the file cannot be read, is ambiguous, or has no usable light. The message names the file.
    """
    options = WeatherOptions(columns=columns, zone=zone, stamps=stamps, shift=shift)
    for option, mend in mistakes_in(options).items():
        raise InputError(f"{option}: {mend}")
    text = read_text(Path(path), LIMIT)
    try:
        if not text or text.isspace():
            raise InputError("is empty")
        rows = read_format(text)
        if rows and (columns or zone or stamps):
            raise InputError(
                "is in a format that fixes its own columns, zone and stamps, so leave those out; "
                f"move its times with {how_to_give('shift', 'MINUTES')}"
            )
        rows = rows or read_plain(text, ZoneInfo(site.timezone), options, site.longitude)
        weather = clean(rows, site, shift or 0)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return replace(weather, warnings=tuple(f"{path}: {warning}" for warning in weather.warnings))
