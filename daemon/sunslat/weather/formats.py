"""EPW, TMY2, TMY3, PVGIS, NSRDB, CAMS and SolarAnywhere files, by pvlib's readers.

pvlib's indexes follow a different convention for each format, so the time of a row is worked out here:
the middle of the interval for a mean, and the instant itself for a satellite's picture.
"""

import io
import re
import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from sunslat.errors import InputError
from sunslat.weather.clean import Rows, lacks
from sunslat.weather.options import QUANTITIES
from sunslat.weather.preamble import TILTED
from sunslat.weather.series import seconds_averaged
from sunslat.weather.stamps import TYPICAL_YEAR as TYPICAL_YEAR
from sunslat.weather.stamps import days_of


def read_format(text: str) -> Rows | None:
    """The rows of a file in one of the standard formats, or None if it is in none of them."""
    for name, (signature, reader) in _FORMATS.items():
        if found := re.search(signature, text[:20_000], re.MULTILINE):
            try:
                from pvlib import iotools
            except ImportError:
                raise InputError(
                    f"is in the {name} format, which needs pvlib. In a clone: pip install '.[study]'"
                ) from None
            body = _as_downloaded(text[found.start() :], found.groupdict().get("delimiter") or ",")
            try:
                return reader(iotools, body)
            except (ValueError, LookupError, TypeError, AttributeError, OverflowError) as error:
                detail = str(error).strip().partition("\n")[0][:120]
                raise InputError(
                    f"starts like a file in the {name} format, but is cut off or altered ({detail}); "
                    "use it as it was downloaded"
                ) from None
    return None


def _as_downloaded(text: str, delimiter: str) -> str:
    """Undo what a spreadsheet does on saving: other delimiters, decimal commas, padded and empty rows."""
    if delimiter != ",":
        text = re.sub(r"(?<=\d),(?=\d)", ".", text).replace(",", " ").replace(delimiter, ",")
    return "".join(line + "\n" for line in text.split("\n") if line.strip(", \t`"))


def _unquoted(text: str) -> str:
    """Without needless quotes, and without empty fields at the end of a line."""
    return re.sub(r"(?m),+$", "", re.sub(r'"([^",\n]*)"', r"\1", text))


def _rows(data: Any, date: Any, hours: Any, offset: Any, location: Any, names: Any = None) -> Rows:
    """`Rows` from pvlib's table. `names` maps quantities to its columns, where they differ.

    `date` is year, month and day. `hours` count from that day's start, in a zone `offset` hours ahead of UTC.
    """
    import pandas

    if not all(np.isfinite(np.asarray(part, dtype=float)).all() for part in (*date, hours)):
        raise ValueError("a row has no date or time")
    time = days_of(*date) * 86400 + (np.asarray(hours, dtype=float) - offset) * 3600
    values = {
        name: pandas.to_numeric(data[column], errors="coerce").to_numpy(dtype=float)
        for name, column in (names or {name: name for name in QUANTITIES}).items()
        if column in data
    }
    notes = (lacks("temp_air"),) if "temp_air" in (names or QUANTITIES) and "temp_air" not in values else ()
    place = (float(location["latitude"]), float(location["longitude"]))
    return Rows(np.round(time), values, notes=notes, location=place)


def _epw(iotools: Any, text: str) -> Rows:
    # pvlib counts on eight lines of header, and splits the first at every comma.
    first, _, rest = _unquoted(text).partition("\n")
    place = first.replace('"', "").rstrip(", ").split(",")[-4:]
    start = re.search(r"(?m)^\d{1,4},", rest)
    rows = rest[start.start() :] if start else ""
    data, meta = iotools.read_epw(io.StringIO(",".join(["-"] * 6 + place) + "\n" + "-\n" * 7 + rows))
    date = (data["year"], data["month"], data["day"])
    if stated := re.search(r"Irradiance Time Offset \(h\):\s*(-?[\d.]+)", rest[:20_000]):
        # PVGIS writes UTC, whatever zone its header names.
        return _rows(data, date, data["hour"] + float(stated[1]), 0, meta)
    if "ECMWF/ERA" in first:
        return _rows(data, date, data["hour"] - 1, 0, meta)
    # Writers disagree on the minute column, so a row's place within its hour is counted instead.
    in_hour = data.groupby(["year", "month", "day", "hour"])
    share = (in_hour.cumcount().to_numpy() + 0.5) / in_hour.size().median()
    if in_hour.size().median() == 1:
        share[:] = 0.5
    return _rows(data, date, data["hour"].to_numpy() - 1 + share, meta["TZ"], meta)


def _tmy3(iotools: Any, text: str) -> Rows:
    data, meta = iotools.read_tmy3(io.StringIO(_unquoted(text)), map_variables=True)
    month, day, year = data["Date (MM/DD/YYYY)"].str.split("/", expand=True).to_numpy(dtype=int).T
    hour_ended = data["Time (HH:MM)"].str.split(":").str[0].to_numpy(dtype=int)
    return _rows(data, (year, month, day), hour_ended - 0.5, meta["TZ"], meta)


def _tmy2(iotools: Any, text: str) -> Rows:
    first, _, rest = text.partition("\n")
    with tempfile.TemporaryDirectory() as folder:
        # pvlib reads this format only from a path, and trips over a space in the station's name.
        copy = Path(folder, "copy.tm2")
        copy.write_text(f"0 - - {' '.join(first.split()[-8:])}\n{rest}", encoding="ascii", errors="replace")
        data, meta = iotools.read_tmy2(copy)
    data[["DryBulb", "Wspd"]] /= 10
    names = {"dni": "DNI", "dhi": "DHI", "ghi": "GHI", "temp_air": "DryBulb", "wind_speed": "Wspd"}
    date = (data["year"] + 1900, data["month"], data["day"])
    return _rows(data, date, data["hour"] - 0.5, meta["TZ"], meta, names)


def _instants(data: Any, later: Any, offset: float, location: Any, names: Any = None) -> Rows:
    """Rows that each stand for the instant `later` hours after their index."""
    index = data.index
    hours = index.hour + index.minute / 60 + later
    return _rows(data, (index.year, index.month, index.day), hours, offset, location, names)


def _nsrdb(iotools: Any, text: str) -> Rows:
    data, meta = iotools.read_nsrdb_psm4(io.StringIO(text), map_variables=True)
    return _instants(data, 0, meta["Time Zone"], meta)


def _pvgis(iotools: Any, text: str) -> Rows:
    is_json = text.lstrip().startswith("{")
    if is_json and "time(UTC)" not in text:
        return _pvgis_hourly(iotools, text)
    if is_json:
        data, meta = iotools.read_pvgis_tmy(io.StringIO(text), "json")
        location = meta["inputs"]["location"]
    else:
        if (count := len(re.findall(r"(?m)^\d{8}:", text))) != 8760:
            raise ValueError(f"{count} rows, not 8760")
        data, meta = iotools.read_pvgis_tmy(io.BytesIO(re.sub(r"(?m),+$", "", text).encode()), "csv")
        location = meta["inputs"]
    later = location.get("irradiance_time_offset", location.get("irradiance time offset", 0))
    return _instants(data, later, 0, location)


def _pvgis_hourly(iotools: Any, text: str) -> Rows:
    data, meta = iotools.read_pvgis_hourly(io.StringIO(text), "json", map_variables=False)
    inputs = meta["inputs"]
    slope = inputs["mounting_system"].get("fixed", {}).get("slope", {}).get("value")
    if slope != 0:
        raise InputError(TILTED)
    names = {"bhi": "Gb(i)", "dhi": "Gd(i)", "ghi": "G(i)", "temp_air": "T2m", "wind_speed": "WS10m"}
    return _instants(data, 0, 0, inputs["location"], names)


def _cams(iotools: Any, text: str) -> Rows:
    from pvlib.solarposition import equation_of_time_spencer71

    text = re.sub(r"(?m)^ +|[, ]+$", "", text.replace('"', "")).replace(",", ";")
    data, meta = iotools.read_cams(io.StringIO(text), label="left", map_variables=False)
    if (hours := {"1min": 1 / 60, "15min": 0.25, "1h": 1}.get(meta["time_step"])) is None:
        raise InputError("has CAMS's daily or monthly sums; download it with a step of an hour or less")
    offset = 0
    if "solar" in meta["Time reference"].lower():
        offset = meta["longitude"] / 15 + equation_of_time_spencer71(data.index.day_of_year.to_numpy()) / 60
    sky = "" if "GHI" in data else "Clear sky "
    names = {"ghi": f"{sky}GHI", "dhi": f"{sky}DHI", "dni": f"{sky}BNI"}
    rows = _instants(data, hours / 2, offset, meta, names)
    return replace(rows, notes=("is CAMS McClear, a sky without cloud",)) if sky else rows


def _solaranywhere(iotools: Any, text: str) -> Rows:
    first, _, rest = re.sub(", +", ",", text).partition("\n")
    # pvlib reads only from a path, and trips over a comma in the site's name or a colon in the remarks.
    place = re.search(r"(,-?\d[-+\d.Ee]*){4}(?=,|$)", re.sub(r'[" ]', "", first))
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "copy.csv")
        copy.write_text(f"0,-,-{place[0] if place else ''},LatLon Resolution: 0\n{rest}", encoding="utf-8")
        data, meta = iotools.read_solaranywhere(copy, encoding="utf-8")
    if "wind_speed" not in data:
        data = data.rename(columns={"WindSpeed 10m (m/s)": "wind_speed"})
    # Midnight ends the day before, which in a typical year may lie in another year.
    ends = data.index.tz_localize(None).to_numpy().astype("datetime64[s]").astype(float)
    if not re.search(r"(?i)Averaging Method:[^/]*(middle|cent|none)", first):
        half = np.median(seconds_averaged(ends)) / 2
        data.index -= np.timedelta64(int(half), "s")
    return _instants(data, data.index.second / 3600, meta["TZ"], meta)


_DELIMITER = r'"?(?P<delimiter>[,;\t])'
_FORMATS: dict[str, tuple[str, Callable[[Any, str], Rows]]] = {
    "EPW": (rf'^"?LOCATION{_DELIMITER}.*\n[\s,;]*"?DESIGN CONDITIONS', _epw),
    # With a heading changed it is left to plain.py, where its columns can be named.
    "TMY3": (
        rf'^.*\n"?Date \(MM/DD/YYYY\){_DELIMITER}"?Time \(HH:MM\)"?.\"?ETR'
        + "".join(rf"(?=.*{name} \(W/m\^2\))" for name in ("GHI", "DNI", "DHI"))
        + r"(?=.*Dry-bulb \(C\))(?=.*Wspd \(m/s\))",
        _tmy3,
    ),
    "TMY2": (r"^ ?\d{5} .* [NS] +\d+ +\d+ [EW] +\d+ +\d+ +-?\d+ *\n ?\d{16}", _tmy2),
    # SAM's files start alike. They, and zones of half hours, which pvlib cannot read, are left to plain.py.
    "NSRDB": (
        rf'^"?Source{_DELIMITER}"?Location ID.*Local Time Zone.*\n(?!.*,-?\d+\.7?5,-?\d+,).*\n.*Minute',
        _nsrdb,
    ),
    "SolarAnywhere": (rf'^.*\d.*\n[\s,;]*"?ObservationTime\(LST\){_DELIMITER}', _solaranywhere),
    "CAMS": (rf'\A(?=[\s\S]*?^"?# Observation period{_DELIMITER})', _cams),
    "PVGIS CSV": (
        r"^Latitude \(decimal degrees\):(?![\s\S]*(?i:Gb?\(i\)))"
        r"(?=(?:[\s\S]*?month(?P<delimiter>[,;\t])year)?)",
        _pvgis,
    ),
    "PVGIS JSON": (r'\A\s*\{\s*"(inputs|meta|outputs)"', _pvgis),
}
"""For each format, a pattern that recognises its start, and its reader."""
