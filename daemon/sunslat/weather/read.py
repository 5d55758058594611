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


def read_weather(path: Path, site: Site) -> Weather:
    """Read a weather file, whose format is recognised from its content. Errors and warnings name the file."""
    text = read_text(path, LIMIT)
    try:
        if not text or text.isspace():
            raise InputError("is empty")
        weather = clean(read_format(text) or read_plain(text, ZoneInfo(site.timezone)), site)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return replace(weather, warnings=tuple(f"{path}: {warning}" for warning in weather.warnings))
