import csv
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest

from sunslat.config.load import load_config
from sunslat.errors import InputError
from sunslat.physics.sun import Site
from sunslat.physics.unit import Cells, Elements, Frame, Unit
from sunslat.study.climate import clear_year, from_weather
from sunslat.study.totals import totals_of
from sunslat.study.year import rated_power
from sunslat.tracking.policy import Policy
from sunslat.weather.read import read_weather
from support.studies import SLATS, TRACKER, run, steady_weather
from support.tools import ROOT


def simulate(folder, units, *arguments, **weather):
    report = run(folder, "simulate", units, "--json", *arguments, weather=steady_weather(**weather))
    return next(iter(report["units"].values()))


@pytest.mark.parametrize("azimuth", [90, 270])
def test_east_and_west_walls_get_the_light_that_pvlib_gives_at_mid_hour(azimuth):
    path, site = Path(pvlib.__file__).parent / "data" / "723170TYA.CSV", Site(36.1, -79.95)
    data, _ = pvlib.iotools.read_tmy3(path, coerce_year=2025)
    data.index -= pd.Timedelta(minutes=30)
    sun = pvlib.solarposition.get_solarposition(data.index, 36.1, -79.95)
    dni = data.dni * (sun.apparent_elevation > 0)
    plane = pvlib.irradiance.get_total_irradiance(
        90, azimuth, sun.apparent_zenith, sun.azimuth, dni, data.ghi, data.dhi, albedo=0.2
    )
    unit = Unit(
        azimuth,
        frame=Frame(1, 1, None),
        elements=Elements(1, 1, 1, 1),
        cells=Cells(count=1),
        optics="isotropic",
    )
    sums = totals_of(unit, Policy("fixed"), from_weather("", site, read_weather(path, site)))
    assert sums.irradiation_kwh_m2 == pytest.approx(plane.poa_global.sum() / 1000, rel=0.001)


def test_energy_is_the_power_that_plan_shows_summed_over_the_hours(tmp_path):
    times = [f"2025-03-31T{hour:02}:30Z" for hour in range(8, 14)]
    plans = [run(tmp_path, "plan", SLATS, "--json", "--time", t, "--dni", 800, "--dhi", 100) for t in times]
    units = [plan["units"]["office"] for plan in plans]
    year = simulate(tmp_path, SLATS, days=1)
    assert year["energy_kwh"] == pytest.approx(sum(unit["power_w"] for unit in units) / 1000)
    assert year["irradiation_kwh_m2"] == pytest.approx(
        sum(np.mean(unit["irradiance"]) for unit in units) / 1000
    )
    assert year["efficiency"] == pytest.approx(year["energy_kwh"] / (0.4 * year["irradiation_kwh_m2"]))


def test_the_rows_spacing_does_not_change_the_totals(tmp_path):
    hourly, fine = (simulate(tmp_path, SLATS, minutes=minutes) for minutes in (60, 5))
    assert fine["energy_kwh"] == pytest.approx(hourly["energy_kwh"], rel=0.003)


def test_months_and_hours_add_up_to_the_year(tmp_path):
    year = simulate(tmp_path, SLATS, "--hourly", tmp_path / "hours.csv", minutes=20)
    hours = list(csv.DictReader((tmp_path / "hours.csv").read_text().splitlines()))
    assert [month["month"] for month in year["months"]] == [3, 4]
    assert sum(month["energy_kwh"] for month in year["months"]) == pytest.approx(year["energy_kwh"])
    assert (len(hours), hours[0]["time"]) == (48, "2025-03-31T02:00:00+02:00")
    assert sum(float(hour["energy_wh"]) for hour in hours) == pytest.approx(
        1000 * year["energy_kwh"], rel=1e-5
    )


def test_weather_of_several_years_is_summed_by_year(tmp_path):
    later = steady_weather(start=datetime(2027, 3, 31, tzinfo=UTC)).removeprefix("time,dni,dhi")
    report = run(tmp_path, "simulate", SLATS, "--json", weather=steady_weather() + later)
    assert [(year["year"], year["hours"]) for year in report["units"]["office"]["years"]] == [
        (2025, 48),
        (2027, 48),
    ]
    assert "gap" in report["warnings"][0]
    assert "covers 4 day(s)" in report["warnings"][1]


def test_glare_is_counted_while_the_beam_gets_past_the_slats(tmp_path):
    def fixed_at(tilt):
        return simulate(tmp_path, SLATS + f"rest = {{ tilt = {tilt} }}", "--strategy", "fixed")

    closed, past_level = fixed_at(0), fixed_at(120)
    assert (closed["glare_hours"], closed["openness"], closed["travel_deg"]) == (0, 0, 0)
    # Three slats each hide half their slot; the top one has swung up behind the wall.
    assert (past_level["glare_hours"], past_level["openness"]) == (12, pytest.approx(1 - 3 * 0.5 / 4))


def test_mismatch_is_lost_only_where_the_cells_get_uneven_light(tmp_path):
    closed, shaded = (simulate(tmp_path, SLATS, "--strategy", s) for s in ("fixed", "perpendicular"))
    assert closed["mismatch_loss"] == pytest.approx(0, abs=1e-4)
    assert shaded["mismatch_loss"] == pytest.approx(1 - shaded["efficiency"] / closed["efficiency"], abs=0.01)
    assert shaded["mismatch_loss"] > 0.3


def test_a_tracker_travels_there_and_back_and_has_no_glare(tmp_path):
    year = simulate(tmp_path, TRACKER, "--strategy", "three-position")
    assert (year["travel_deg"], year["glare_hours"], year["openness"]) == (2 * 4 * 50, None, None)


def test_a_dark_file_gives_zeros_and_nulls(tmp_path):
    year = simulate(tmp_path, SLATS, dni=0, dhi=0)
    assert (year["energy_kwh"], year["efficiency"], year["mismatch_loss"]) == (0, None, None)


def test_a_units_name_stays_text(tmp_path):
    units = SLATS.replace("office", '"=[red]A1"')
    printed = run(tmp_path, "simulate", units, "--hourly", tmp_path / "hours.csv", weather=steady_weather())
    assert printed.startswith("=[red]A1: shade-free")
    assert ",'=[red]A1," in (tmp_path / "hours.csv").read_text()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([], "give the light"),
        (["--clear-sky", "blue"], "use hottel or linke"),
        (["--clear-sky", "hottel", "--weather", "a.csv"], "use only one"),
        (["--clear-sky", "hottel", "--unit", "hall"], "no unit 'hall'; it has office"),
        (["--clear-sky", "hottel", "--hourly", "absent/hours.csv"], "folder absent does not exist"),
        (["--clear-sky", "hottel", "--hourly", "sunslat.toml"], "is an input of this run"),
    ],
)
def test_bad_options_are_refused_before_the_run(tmp_path, monkeypatch, arguments, cause):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=cause):
        run(tmp_path, "simulate", SLATS, *arguments)


@pytest.mark.parametrize("path", sorted((ROOT / "config").glob("*.toml")), ids=lambda path: path.stem)
def test_every_example_yields_energy_at_about_its_cells_rated_efficiency_in_even_light(path):
    config = load_config(path)
    climate = clear_year(config.site.build(), "hottel", 60).thinned(40)
    for table in config.units.values():
        unit = replace(table.build_unit(), optics="ideal")
        sums = totals_of(unit, table.build_policy(), climate)
        rated = rated_power(unit) / (1000 * unit.pv_area)
        # Most of a year's light is dimmer than the rating's, which costs a shaded thin film a fifth.
        assert 0.75 < sums.efficiency / (1 - sums.mismatch_loss) / rated < 1.05
