import re
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pvlib
import pytest

from sunslat.errors import InputError
from sunslat.physics.sun import Site, sun_position
from sunslat.weather.read import read_weather
from support.tools import data_file

PVLIB = Path(pvlib.__file__).parent / "data"
GREENSBORO, PVGIS = Site(36.1, -79.95), Site(45, 8)


def minutes_off(weather, site):
    """The shift of the stamps at which GHI = DNI · sin(elevation) + DHI holds best."""
    minutes = np.arange(-90, 91, 3)
    rows = np.flatnonzero(weather.dni > 200)[::5]
    sine = np.sin(np.radians(sun_position(site, weather.time[rows] + 60.0 * minutes[:, None]).elevation))
    return minutes[
        np.argmin(np.std(weather.ghi[rows] - weather.dhi[rows] - weather.dni[rows] * sine, axis=1))
    ]


def first_days(path, lines=100):
    return "".join(path.read_text(encoding="latin-1").splitlines(keepends=True)[:lines])


# The yearly GHI in kWh/m² is each file's column, summed by awk.
@pytest.mark.parametrize(
    ("name", "site", "hours", "ghi"),
    [
        ("723170TYA.CSV", GREENSBORO, 8760, 1566.20),
        ("12839.tm2", Site(25.8, -80.27), 8760, 1792.62),
        ("formats/epw-30min-guilford.epw", Site(36.17, -79.94), 8760, 1692.60),
        ("formats/epw-latin1-mannheim.epw", Site(49.52, 8.55), 8760, 1182.91),
        ("formats/epw-leap-year.epw", Site(47.93, -124.58), 8784, 1061.44),
        ("formats/nsrdb-psm3-30min.csv", Site(40.53, -108.54), 8760, 1748.85),
        ("formats/pvgis-tmy.csv", PVGIS, 8760, 1435.86),
    ],
)
def test_each_format_gives_a_whole_year_in_step_with_the_sun(name, site, hours, ghi):
    weather = read_weather(data_file(name) if "/" in name else PVLIB / name, site)
    assert weather.warnings == ()
    assert weather.seconds.sum() == hours * 3600
    assert weather.ghi @ weather.seconds / 3.6e6 == pytest.approx(ghi, abs=0.01)
    assert abs(minutes_off(weather, site)) <= 3
    assert 0 < weather.temp_air.mean() < 30
    assert 0.5 < weather.wind_speed.mean() < 6


@pytest.mark.parametrize("ending", ["json", "epw"])
def test_pvgis_gives_the_same_year_in_all_its_forms(ending):
    csv, other = (read_weather(data_file(f"formats/pvgis-tmy.{e}"), PVGIS) for e in ("csv", ending))
    assert np.array_equal(other.time, csv.time)
    assert np.allclose([other.dni, other.dhi, other.temp_air], [csv.dni, csv.dhi, csv.temp_air], atol=0.01)


def test_the_format_is_told_by_content_even_after_a_spreadsheet_saved_it(tmp_path):
    text = first_days(PVLIB / "723170TYA.CSV")
    (tmp_path / "a.epw").write_text(text)
    (tmp_path / "b.txt").write_text(
        "My site\n\n" + text.replace(",", ";").replace(".", ","), encoding="utf-16"
    )
    a, b = (read_weather(tmp_path / name, GREENSBORO) for name in ("a.epw", "b.txt"))
    assert a.time[0] % 86400 == 5.5 * 3600  # The hour that ends at 01:00, five hours behind UTC.
    assert np.array_equal([a.time, a.dni, a.temp_air], [b.time, b.dni, b.temp_air])


@pytest.mark.parametrize("change", [str.lower, lambda text: re.sub(r"[^,\n]+", r'"\g<0>"', text)])
def test_an_edited_tmy3_keeps_its_zone_and_its_stamps(tmp_path, change):
    first, rest = first_days(PVLIB / "723170TYA.CSV").split("\n", 1)
    (tmp_path / "a").write_text(f"{first}\n{rest}")
    (tmp_path / "b").write_text(f"{first}\n{change(rest)}")
    a, b = (read_weather(tmp_path / name, GREENSBORO) for name in "ab")
    assert np.array_equal([a.time, a.dni, a.temp_air], [b.time, b.dni, b.temp_air])


def test_a_renamed_column_of_a_tmy3_file_is_warned_of_and_can_be_named(tmp_path):
    text = (PVLIB / "723170TYA.CSV").read_text()
    (tmp_path / "a").write_text(text.replace("Dry-bulb (C)", "Outside (C)"))
    assert "20 °C is used. Ignored: 'Outside (C)'" in read_weather(tmp_path / "a", GREENSBORO).warnings[0]
    a = read_weather(tmp_path / "a", GREENSBORO, columns={"temp_air": "Outside"})
    b = read_weather(PVLIB / "723170TYA.CSV", GREENSBORO)
    assert np.array_equal([a.time, a.dni, a.temp_air], [b.time, b.dni, b.temp_air]) and not a.warnings


def test_a_tmy2_station_may_have_a_space_in_its_name(tmp_path):
    (tmp_path / "a").write_text(first_days(PVLIB / "12839.tm2").replace("MIAMI      ", "MIAMI BEACH"))
    assert len(read_weather(tmp_path / "a", Site(25.8, -80.27)).time) == 99


def test_an_epw_missing_value_code_is_reported_and_left_out(tmp_path):
    lines = first_days(data_file("epw/toronto.epw")).split("\n")
    cells = lines[20].split(",")
    lines[20] = ",".join([*cells[:14], "9999", *cells[15:]])
    (tmp_path / "a").write_text("\n".join(lines))
    weather = read_weather(tmp_path / "a", Site(43.67, -79.63))
    assert len(weather.time) == 91
    assert "dni is missing in 1 of 92 rows" in weather.warnings[0]


def test_a_file_from_far_away_is_warned_of(tmp_path):
    (tmp_path / "a").write_text(first_days(PVLIB / "723170TYA.CSV"))
    assert "1,001 km away" in read_weather(tmp_path / "a", replace(GREENSBORO, latitude=45.1)).warnings[0]


def test_light_that_is_out_of_step_with_its_stamps_is_warned_of():
    weather = read_weather(data_file("epw/seoul.epw"), Site(37.57, 126.97))
    assert "30 minutes after" in weather.warnings[0]


def test_a_cut_off_download_is_named_as_one(tmp_path):
    (tmp_path / "a").write_text(first_days(data_file("formats/pvgis-tmy.csv")))
    with pytest.raises(InputError, match="PVGIS CSV format, but is cut off"):
        read_weather(tmp_path / "a", PVGIS)


def test_without_pvlib_the_message_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "pvlib", None)
    with pytest.raises(InputError, match=r"needs pvlib\. In a clone: pip install '\.\[study\]'"):
        read_weather(PVLIB / "723170TYA.CSV", GREENSBORO)
