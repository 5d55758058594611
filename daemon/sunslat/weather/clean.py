"""Turn a file's raw rows into a `Weather` that is safe to sum, with a warning for all that was wrong."""

from dataclasses import dataclass, replace

import numpy as np

from sunslat.errors import InputError
from sunslat.physics.sun import Site, sun_position
from sunslat.weather.checks import local_time, plausibility_warnings
from sunslat.weather.components import beam_from, beam_from_level, beam_on_ground, erbs_diffuse
from sunslat.weather.series import Floats, Weather, usual_spacing

# Outside these lie the codes for a missing value: -99, -999, -7999, 9999, and 99.9 or 999 for air and wind.
_VALID_RANGE = {
    "dni": (-50, 1500, "W/m²"),
    "dhi": (-50, 1500, "W/m²"),
    "ghi": (-50, 2200, "W/m²"),
    "bhi": (-50, 1500, "W/m²"),
    "temp_air": (-90, 70, "°C"),
    "wind_speed": (0, 90, "m/s"),
}
_AIR = {"temp_air": "20 °C", "wind_speed": "1 m/s"}
"""What stands in for each of these, if a file lacks it."""


def lacks(name: str) -> str:
    return f"no column is known as {name}, so {_AIR[name]} is used"


@dataclass(frozen=True)
class Rows:
    """What a reader found, in the file's order. NaN stands for a cell with no number."""

    time: Floats
    """Unix seconds."""
    values: dict[str, Floats]
    """The columns by their standard names, in W/m², °C and m/s."""
    lines: Floats | None = None
    """Each row's line number in the file, where the reader knows it."""
    notes: tuple[str, ...] = ()
    """The reader's warnings."""
    location: tuple[float, float] | None = None
    """Latitude and longitude, where the file states them."""
    ignored: str = ""
    """What a message about missing light adds about the columns that were not recognised."""


def clean(rows: Rows, site: Site, shift: float = 0) -> Weather:
    """Sort the rows, drop those without usable light, and fill in the rest. Raises InputError.

    `shift` is added to every time, in minutes.
    """
    notes = list(rows.notes)
    rows = _in_order(replace(rows, time=rows.time + 60 * shift), site, notes)
    values = _mask_impossible(rows, site, notes)
    if (beam := values.pop("bhi", None)) is not None and "dni" not in values:
        values["dni"] = beam_from_level(beam, np.asarray(sun_position(site, rows.time).elevation))
        if "dhi" in values:
            values.setdefault("ghi", beam + values["dhi"])
    needed = [name for name in ("dni", "dhi", "ghi") if name in values][:2]
    if len(needed) < 2 and needed != ["ghi"]:
        found = f"only {needed[0]}" if needed else "no light"
        why = "".join(f" ({note})" for note in notes[-1:])
        raise InputError(f"has {found}{why}; it needs dni and dhi, or ghi, in W/m²{rows.ignored}")
    keep = np.all([np.isfinite(values[name]) for name in needed], axis=0)
    if not keep.any():
        raise InputError(f"no row has both {' and '.join(needed)}")
    time = rows.time[keep]
    values = {name: column[keep] for name, column in values.items() if np.isfinite(column[keep]).any()}
    if needed == ["ghi"]:
        notes.append(f"has ghi alone, so dni and dhi are estimated by the Erbs model{rows.ignored}")
    _fill_in(time, values, site)
    weather = Weather(
        time,
        values["dni"],
        values["dhi"],
        values.get("ghi"),
        values.get("temp_air"),
        values.get("wind_speed"),
        spacing=usual_spacing(rows.time)[keep],
    )
    notes += plausibility_warnings(weather, site, rows.location, shift)
    return replace(weather, warnings=tuple(notes))


def _row_label(rows: Rows, row: int, site: Site) -> str:
    return local_time(rows.time[row], site) if rows.lines is None else f"line {rows.lines[row]:.0f}"


def _in_order(rows: Rows, site: Site, notes: list[str]) -> Rows:
    """The rows sorted by time, without repeats and without those that have no time."""
    order = np.argsort(rows.time, kind="stable")[: np.isfinite(rows.time).sum()]
    repeats = np.flatnonzero(np.diff(rows.time[order]) == 0)
    first, second = order[repeats], order[repeats + 1]
    for column in rows.values.values():
        differ = np.flatnonzero(~np.isclose(column[first], column[second], equal_nan=True))
        if len(differ):
            row = second[differ[0]]
            raise InputError(
                f"{_row_label(rows, row, site)}: the time {local_time(rows.time[row], site)} comes twice, "
                "with different values; give each row its own date and time of day"
            )
    if len(repeats):
        notes.append(f"left out {len(repeats)} repeated row(s), first at {_row_label(rows, second[0], site)}")
        order = np.delete(order, repeats + 1)
    if len(order) < 2:
        raise InputError("has only one row; at least two are needed, to know how long a row lasts")
    values = {name: column[order] for name, column in rows.values.items()}
    lines = None if rows.lines is None else rows.lines[order]
    return replace(rows, time=rows.time[order], values=values, lines=lines)


def _mask_impossible(rows: Rows, site: Site, notes: list[str]) -> dict[str, Floats]:
    """The columns that hold anything, with NaN for each value that cannot be weather."""
    values = {}
    for name, column in rows.values.items():
        low, high, unit = _VALID_RANGE[name]
        good = (column >= low) & (column <= high)
        if not good.all():
            row = int(np.argmin(good))
            what = (
                "no number" if np.isnan(column[row]) else f"{column[row]:g}, outside {low} to {high} {unit}"
            )
            count = f"{np.sum(~good)} of {len(good)} rows"
            notes.append(f"{name} is missing in {count}, first at {_row_label(rows, row, site)} ({what})")
        if good.any():
            values[name] = np.where(good, column, np.nan)
    return values


def _fill_in(time: Floats, values: dict[str, Floats], site: Site) -> None:
    """Derive the light that the file lacks, and interpolate holes in temperature and wind, in place.

    Those two are never summed, so bridging them invents no energy.
    """
    for name in values.keys() & _AIR:
        good = np.isfinite(values[name])
        values[name] = np.interp(time, time[good], values[name][good])
    ghi = values.get("ghi")
    if ghi is None or ("dni" in values and "dhi" in values and np.isfinite(ghi).all()):
        return
    elevation = np.asarray(sun_position(site, time).elevation)
    if "dni" not in values:
        if "dhi" not in values:
            values["dhi"] = erbs_diffuse(ghi, elevation, time)
        values["dni"] = beam_from(ghi, values["dhi"], elevation)
    elif "dhi" not in values:
        values["dhi"] = np.maximum(ghi - beam_on_ground(values["dni"], elevation), 0)
    else:
        values["ghi"] = np.where(np.isnan(ghi), values["dhi"] + beam_on_ground(values["dni"], elevation), ghi)
