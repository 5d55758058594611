"""What a user may say about a weather file, in place of editing it."""

from collections.abc import Mapping
from typing import Literal, TypedDict, get_args

from sunslat.weather.zones import named_zone

Stamps = Literal["instant", "start", "end"]
"""Whether a row's stamp is the moment that it stands for, or the start or the end of the time it averages."""

LIGHT = ("dni", "dhi", "ghi", "bhi")
"""`bhi` is the beam on level ground."""
QUANTITIES = (*LIGHT, "temp_air", "wind_speed")
TIME_COLUMNS = ("time", "date", "year", "month", "day", "hour", "minute")
_LONGEST_SHIFT = 24 * 60


class WeatherOptions(TypedDict, total=False):
    """The keyword arguments of `read_weather`."""

    columns: Mapping[str, str | int] | None
    zone: str | None
    stamps: Stamps | None
    shift: float | None


def how_to_give(option: str, value: str) -> str:
    """The words for a message that asks for one of the options."""
    return f"--weather-{option} {value} (weather_{option} in [simulation])"


def mistakes_in(options: WeatherOptions) -> dict[str, str]:
    """For each option that is wrong, what to do about it."""
    found, known = {}, (*TIME_COLUMNS, *QUANTITIES)
    for name, column in (options.get("columns") or {}).items():
        if name not in known:
            found["columns"] = f"{name!r} is not one of {', '.join(known)}; put that first, as in ghi=Solar"
        elif str(column).strip() in ("", "0") or (isinstance(column, int) and column < 0):
            found["columns"] = f"give {name} a column's heading, or its number from 1"
    if (zone := options.get("zone")) is not None and named_zone(zone) is None:
        found["zone"] = f"{zone!r} is not a zone; write one like UTC, UTC+01:00 or Europe/Berlin"
    if (stamps := options.get("stamps")) not in (None, *get_args(Stamps)):
        found["stamps"] = f"{stamps!r} is not one of {', '.join(get_args(Stamps))}"
    if not abs(options.get("shift") or 0) <= _LONGEST_SHIFT:
        found["shift"] = f"give minutes from -{_LONGEST_SHIFT} to {_LONGEST_SHIFT}"
    return found
