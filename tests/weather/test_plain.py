import subprocess
import sys
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from sunslat.errors import InputError
from sunslat.physics.sun import Site
from sunslat.weather.read import read_weather
from support.tools import data_file

LYNGBY = Site(latitude=55.79064, longitude=12.52505, timezone="Europe/Copenhagen")
NOON = datetime(2025, 3, 21, 11, tzinfo=UTC).timestamp()
PLAIN = """time,dni,dhi,temp_air
2025-03-21T12:00:00+01:00,1012.5,80.25,5.5
2025-03-21T13:00:00+01:00,700,90,-0.5
"""


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        path = tmp_path / "day.csv"
        path.write_bytes(text.encode(encoding))
        return read_weather(path, LYNGBY)

    return read


def hours(*rows, header="time,dni,dhi"):
    return "\n".join([header, *(f"2025-03-21T{9 + n:02}:00+01:00,{row}" for n, row in enumerate(rows))])


SAVED = {
    "as is": PLAIN,
    "German Excel": PLAIN.replace(",", ";").replace(".", ",").replace("1012", "1.012"),
    "thousands": PLAIN.replace("1012.5", '"1,012.5"'),
    "quoted commas": PLAIN.replace("1012.5,80.25,5.5", '"1012,5","80,25","5,5"').replace("-0.5", '"-0,5"'),
    "tabs": PLAIN.replace(",", "\t"),
    "aligned": PLAIN.replace(",", "   "),
    "title": "DNI by time\nsep=,\n\n" + PLAIN + ",,,\n\nSource: the roof\n",
    "words": PLAIN.replace("time,dni,dhi,temp_air", " Time , DNI (W/m²),Diffuse Horizontal,Air Temp [°C]"),
    "units row": PLAIN.replace("temp_air\n", "temp_air\n,W/m2,W/m2,°C\n"),
    "pandas": PLAIN.replace("time", "").replace("T", " "),
    "minus sign": PLAIN.replace("-0.5", "−0.5"),
    "date and time": PLAIN.replace("time", "date,time").replace("T", ","),
    "parts": "Year,Month,Day,Hour,dni,dhi,temp\n2025,3,21,12,1012.5,80.25,5.5\n2025,3,21,13,700,90,-0.5",
    "other units": "time (UTC),dni (kW/m2),dhi,temp (°F)\n2025-03-21 11:00,1.0125,80.25,41.9\n"
    "2025-03-21 12:00,0.7,90,31.1",
    "newest first": "\n".join(PLAIN.split("\n")[i] for i in (0, 2, 1)),
}


@pytest.mark.parametrize("text", SAVED.values(), ids=SAVED)
def test_a_csv_reads_the_same_however_it_was_saved(read, text):
    weather = read(text, "utf-16")
    assert weather.time.tolist() == [NOON, NOON + 3600]
    assert np.allclose(
        [weather.dni, weather.dhi, weather.temp_air], [[1012.5, 700], [80.25, 90], [5.5, -0.5]]
    )
    assert weather.warnings == ()


@pytest.mark.parametrize(
    "spelling",
    [
        "2025-03-21 {}:00",
        "2025/03/21 {}:00:00",
        "21.03.2025 {}:00",
        "21.3.2025 {}.00",
        "21/03/2025 {}:00",
        "3/21/2025 {}:00 AM",
        "21-Mar-2025 {}:00",
        '"Friday, March 21st, 2025 {}:00 a.m."',
        '"Fri, 21 Mar 2025 {}:00:00 +0100"',
        "2025-03-21 {}:00 UTC+1",
        "20250321{}00",
        "20250321:{}00",
    ],
)
def test_dates_may_be_spelled_in_other_ways(read, spelling):
    weather = read(f"time,dni,dhi\n{spelling.format(10)},1,2\n{spelling.format(11)},3,4")
    assert weather.time.tolist() == [NOON - 7200, NOON - 3600]


@pytest.mark.parametrize(
    "stamps", [(NOON, NOON + 21600), (NOON * 1000, NOON * 1000 + 21.6e6), (45737.5, 45737.75)]
)
def test_times_may_be_unix_or_spreadsheet_numbers(read, stamps):
    weather = read("time,dni,dhi\n{:.13g},1,2\n{:.13g},3,4".format(*stamps))
    assert weather.time.tolist() == [NOON, NOON + 21600]


def test_the_path_may_be_a_string(tmp_path):
    path = tmp_path / "day.csv"
    with pytest.raises(InputError, match=r"day\.csv: no such file"):
        read_weather(str(path), LYNGBY)
    path.write_text(PLAIN)
    assert read_weather(str(path), LYNGBY).dni.tolist() == [1012.5, 700]


def test_the_header_settles_whether_day_or_month_comes_first(read):
    text = "time{},dni,dhi\n03/04/2025 12:00Z,1,2\n03/04/2025 13:00Z,1,2"
    months = [
        datetime.fromtimestamp(read(text.format(hint)).time[0], UTC).month
        for hint in ("(dd/mm/yyyy)", "(MM/DD/YYYY)")
    ]
    assert months == [4, 3]


def test_local_stamps_run_evenly_through_the_end_of_summer_time(read):
    stamps = ["01:30", "02:00", "02:30", "02:00", "02:30", "03:00"]
    weather = read("time,dni,dhi\n" + "\n".join(f"2025-10-26 {stamp},0,0" for stamp in stamps))
    assert np.diff(weather.time).tolist() == [1800] * 5


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "is empty"),
        ("time,dni,dhi\n", "no rows"),
        ("time,power\n2025-03-21 12:00,3", "line 1 names 'time, power'.*needs the columns"),
        (hours("1", "2", header="time,dni"), "has only dni"),
        (hours("1,2,3", "1,2,3", header="time,dni,dhi,DNI"), "columns 2 and 4"),
        (hours("1,2"), "only one row"),
        ("time,dni,dhi\n03/04/2025 12:00,1,2\n03/04/2025 13:00,1,2", "line 2: '03/04/2025' is ambiguous"),
        ("time,dni,dhi\n25/03/21 12:00,1,2\n25/03/21 13:00,1,2", "line 2: .*four-digit year"),
        ("time,dni,dhi\n2025-02-30 12:00,1,2\n2025-03-01 12:00,1,2", "line 2: .*not a date"),
        ("time,dni,dhi\n12:00,1,2\n13:00,1,2", "line 2: '12:00' is not a date"),
        ("time,dni,dhi\n2025-03-30 01:00,0,0\n2025-03-30 02:00,0,0", "line 3: .*does not exist in Europe"),
        (hours("700,5,80,5", "700,5,80,5"), "line 2 has 5 fields.*decimal commas"),
        (hours('"1,012",80', "700,80"), "line 2: '1,012' may be a fraction"),
        (hours("1,2", "3,4").replace("T10", "T09"), "line 3: .*comes twice"),
        (hours("1,2", "3,4", header="time,dni (J/cm2),dhi"), "dni is in 'j/cm2'"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_refused_with_its_cause(read, text, cause):
    with pytest.raises(InputError, match=f"day.csv: .*{cause}"):
        read(text)


@pytest.mark.parametrize("code", ["", "NaN", "inf", "n/a", "#DIV/0!", "-999", "-9999.9", "9999"])
def test_a_missing_value_is_reported_and_never_summed(read, code):
    weather = read(hours("100,10", "100,10", f"{code},10", "100,10", "100,10"))
    assert weather.dni @ weather.seconds == 4 * 100 * 3600
    assert weather.light_at(NOON - 3600).dni == 0
    assert "dni is missing in 1 of 5 rows, first at line 4" in weather.warnings[0]
    assert "1 gap(s), 1 h in all" in weather.warnings[1]


def test_a_missing_temperature_does_not_cost_the_row_its_light(read):
    weather = read(hours("100,10,4", "100,10,-999", "100,10,8", header="time,dni,dhi,temp_air"))
    assert weather.temp_air.tolist() == [4, 6, 8]
    assert "temp_air is missing" in weather.warnings[0]


def test_a_logger_cut_off_in_its_last_line_loses_only_that_line(read):
    weather = read(hours("100,10", "100,10") + "\n2025-03-2")
    assert len(weather.time) == 2
    assert "first on line 4" in weather.warnings[0]


def test_daylight_at_night_is_reported_as_a_wrong_time_zone(read):
    weather = read(hours("500,80", "500,80").replace("+01:00", "+09:00"))
    assert "check the time zone" in weather.warnings[0]


def test_ghi_alone_is_decomposed_as_pvlib_does(read):
    import pandas as pd
    import pvlib

    times = [datetime(2025, 1, 5, 10, tzinfo=UTC) + timedelta(days=9 * n) for n in range(40)]
    ghi = np.random.default_rng(1).uniform(10, 500, len(times))
    weather = read("time,ghi\n" + "\n".join(f"{t.isoformat()},{g}" for t, g in zip(times, ghi, strict=True)))
    index = pd.DatetimeIndex(times)
    zenith = pvlib.solarposition.get_solarposition(index, LYNGBY.latitude, LYNGBY.longitude).apparent_zenith
    expected = pvlib.irradiance.erbs(ghi, zenith, index)
    assert weather.dhi == pytest.approx(expected.dhi.to_numpy(), abs=2)
    assert weather.dni == pytest.approx(np.minimum(expected.dni.to_numpy(), 1366.1), abs=5)
    assert "Erbs" in weather.warnings[0]


def test_a_measured_day_reads_whole_and_without_pvlib():
    path = data_file("measured/lyngby-2024-08-11-broken.csv")
    script = f"""
import pathlib, sys
from sunslat.physics.sun import Site
from sunslat.simulation.weather.read import read_weather
weather = read_weather(pathlib.Path({str(path)!r}), Site(55.79064, 12.52505, timezone="Europe/Copenhagen"))
print(len(weather.time), weather.warnings, sorted({{"pvlib", "pandas", "scipy"}} & set(sys.modules)))
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "1440 () []\n"
