"""The one weather reader, for `demo`, `run`, `replay` and the study tools."""

from dataclasses import replace
from pathlib import Path
from zoneinfo import ZoneInfo

from sunslat.errors import InputError
from sunslat.physics.sun import Site
from sunslat.textfile import read_text
from sunslat.weather.clean import clean
from sunslat.weather.formats import read_format
from sunslat.weather.plain import read_plain
from sunslat.weather.series import Weather

LIMIT = 256 << 20
"""The size of the largest file that is read, in bytes."""


def read_weather(path: str | Path, site: Site) -> Weather:
    """Read a weather file, whose format is recognised from its content.

    Parameters
    ----------
    path : str or Path
        A file of at most 256 MiB. A plain CSV needs the columns `time`, and `dni` and `dhi` or else `ghi`,
        and may have `temp_air` and `wind_speed`. Units are W/m², °C and m/s, unless the header gives others.
        EPW, TMY2, TMY3, NSRDB and PVGIS typical-year files need pvlib: `pip install 'sunslat[study]'`.
    site : Site
        Its time zone applies to a plain CSV's times that state none. Its sun is used to derive missing
        parts of the light, and to check the file's times.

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
    text = read_text(Path(path), LIMIT)
    try:
        if not text or text.isspace():
            raise InputError("is empty")
        weather = clean(read_format(text) or read_plain(text, ZoneInfo(site.timezone)), site)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return replace(weather, warnings=tuple(f"{path}: {warning}" for warning in weather.warnings))
