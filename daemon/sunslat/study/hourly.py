"""Write the results of a year as CSV, with a line for each unit and hour."""

import csv
import io
from collections.abc import Sequence
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np

from sunslat.physics.unit import AXES
from sunslat.study.climate import Climate
from sunslat.study.totals import YearTotals, totals_by
from sunslat.study.year import Year

_SUMS = ("hours", "energy_wh", "irradiation_wh_m2", "mismatch_loss", "glare_hours", "openness", "travel_deg")
_ROOM = (
    "occupied_hours",
    "est_lighting_wh",
    "est_heating_wh",
    "est_cooling_wh",
    "est_net_wh",
    "est_room_temp",
)


def hourly_csv(years: dict[str, Year], climate: Climate, unlisted: Sequence[Year] = ()) -> str:
    """The CSV text for these years, which are keyed by the unit's name.

    `time` is the start of the site's clock hour. `leaked_beam` and the axes' angles are the hour's means.
    A room is on the lines of its first window only, so that a column's sum counts it once. `unlisted` are
    windows that get no lines, but whose yield counts toward the net of their room.
    """
    into_hour = (climate.local - climate.local.astype("datetime64[h]")).astype(np.int64)
    starts, hour = np.unique(np.floor(climate.time) - into_hour, return_inverse=True)
    zone = ZoneInfo(climate.scene.site.timezone)
    stamps = [datetime.fromtimestamp(start, zone).isoformat() for start in starts.tolist()]
    axes = [name for name in AXES if any(name in year.pose for year in years.values())]

    writer = csv.writer(text := io.StringIO(), lineterminator="\n")
    of_room = _ROOM if any(year.room for year in years.values()) else ()
    writer.writerow(["time", "unit", *_SUMS, "leaked_beam", *axes, *of_room])
    for name, year in years.items():
        # The apostrophe keeps a spreadsheet from taking the name for a formula.
        label = f"'{name}" if name.lstrip().startswith(("=", "-", "@")) else name
        windows = [each for each in (*years.values(), *unlisted) if year.room and each.room is year.room]
        room = year.room if windows and windows[0] is year else None
        columns = [
            room.temperature if room else None,
            year.leaked_beam if year.unit.has_wall else None,
            *map(year.pose.get, axes),
        ]
        means = [
            [None] * len(stamps)
            if column is None
            else (np.bincount(hour, column * climate.seconds) / np.bincount(hour, climate.seconds)).tolist()
            for column in columns
        ]
        by_hour = totals_by(year, climate, hour, windows[1:])
        for stamp, sums, celsius, *rest in zip(stamps, by_hour, *means, strict=True):
            light = (1000 * sums.energy_kwh, 1000 * sums.irradiation_kwh_m2, sums.mismatch_loss)
            values = [sums.hours, *light, sums.glare_hours, sums.openness, sums.travel_deg, *rest]
            values += [*_room_values(sums), celsius] if room else [None] * len(of_room)
            writer.writerow([stamp, label, *("" if value is None else f"{value:.6g}" for value in values)])
    return text.getvalue()


def _room_values(sums: YearTotals) -> list[float]:
    room = sums.room
    assert room
    kwh = (room.lighting_kwh, room.heating_kwh, room.cooling_kwh, room.net_kwh)
    return [room.occupied_hours, *(1000 * each for each in kwh)]
