import io
import re
import sys
from importlib import resources

import pytest
from pydantic import ValidationError

from sunslat.cli.main import main
from sunslat.config.load import load_config
from sunslat.config.nesting import nesting_mistake
from sunslat.config.root import Config
from sunslat.config.site import SiteTable
from sunslat.errors import InputError
from support.cli import call
from support.configs import SITE, blind, config_of
from support.studies import TRACKER


def site_warnings(latitude, longitude, zone):
    return " ".join(SiteTable(latitude=latitude, longitude=longitude, timezone=zone).warnings())


@pytest.mark.parametrize(
    ("place", "expected"),
    [
        ((33.87, 151.2, "Australia/Sydney"), "write -33.87"),
        ((33.87, 151.2, "Australia/NSW"), "write -33.87"),
        ((36.85, 174.8, "NZ"), "write -36.85"),
        ((12.46, 130.8, "Australia/Darwin"), "write -12.46"),
        ((-55.8, 12.5, "Europe/Copenhagen"), "write 55.8"),
        ((40.7, -74, "Europe/London"), "5 hours"),
        ((34, -118.2, "America/New_York"), "3 hours"),
        ((13.4, 52.5, "Europe/Berlin"), "hours of sun away"),
    ],
)
def test_a_place_that_does_not_fit_its_zone_loads_with_a_warning(place, expected):
    assert expected in site_warnings(*place)


@pytest.mark.parametrize(
    "place",
    [
        (-33.87, 151.2, "UTC"),
        (-33.87, 151.2, "Etc/GMT-1"),
        (39.5, 76, "Asia/Shanghai"),  # Kashgar
        (42.2, -8.7, "Europe/Madrid"),  # Vigo
        (28.1, -15.4, "Europe/Madrid"),  # Las Palmas, on the mainland's time
        (-11.4, -151.8, "Pacific/Kiritimati"),  # Flint Island
        (5.5, 95.3, "Asia/Jakarta"),  # Banda Aceh
        (2.8, -60.7, "America/Sao_Paulo"),  # Boa Vista
        (-4.2, -69.9, "America/Bogota"),  # Leticia
        (-12, -77, "EST"),  # Lima
        (53.3, -6.3, "Eire"),  # Dublin
        (-90, 0, "Pacific/Auckland"),
    ],
)
def test_real_places_far_from_their_zones_city_get_no_warning(place):
    assert site_warnings(*place) == ""


def test_a_zone_that_is_left_out_far_from_greenwich_is_warned_of():
    assert "times are UTC, 5 hours" in SiteTable(latitude=40.7, longitude=-74).warnings()[0]
    assert SiteTable(latitude=52.5, longitude=13.4).warnings() == []


@pytest.mark.parametrize(("zone", "expected"), [("UTC+1", "write a name"), ("Etc/GMT+1", "it is UTC-1")])
def test_an_offset_for_a_zone_gets_no_misleading_advice(zone, expected):
    with pytest.raises(ValidationError, match=expected):
        site_warnings(52.5, 13.4, zone)


def test_no_zones_own_city_gets_a_warning():
    table = resources.files("tzdata").joinpath("zoneinfo/zone1970.tab").read_text(encoding="utf-8")
    cities = re.findall(r"\t([+-]\d\d)\d+([+-]\d{3})\d+\t(\S+)", table)
    assert len(cities) > 300
    assert [zone for north, east, zone in cities if site_warnings(int(north), int(east), zone)] == []


@pytest.mark.parametrize(
    "command", [["check"], ["plan"], ["design", "facade", "--clear-sky", "hottel"]], ids=lambda each: each[0]
)
def test_commands_show_the_sites_warning(tmp_path, command):
    (path := tmp_path / "sunslat.toml").write_text(SITE.replace("55.", "-55.") + TRACKER)
    result = call(*command, "--config", path)
    assert (result.returncode, result.stderr.count("write 55.7906")) == (0, 1)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ("stepped.limit = 80", None),
        ("stepped = { steps = 2, angles = [[-80, 0, 90]] }", "10° beyond the axes (yaw -80 to 80)"),
        ("axes.tilt = { min = 0, max = 35 }\nstepped.slopes = [30]\nouter_axis = 'tilt'", None),
        ("axes.tilt = { min = 0, max = 35 }\nstepped.slopes = [60]\nouter_axis = 'tilt'", "25° beyond"),
    ],
)
def test_a_step_program_beyond_its_axes_is_warned_of(keys, expected):
    found = config_of(SITE + TRACKER.replace("perpendicular", "stepped") + keys).warnings()
    assert [expected in warning for warning in found] == [True] * bool(expected)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a." * 2000 + "a = 1", "line 6: a key of 2,001 dotted parts"),
        ("\"a\" . 'b' ." * 1000 + "a = 1", "2,001 dotted parts"),
        ("[[" + "1." * 2000 + "a]]", "dotted parts"),
        ('x = """\n"""\ny = { ' + "a." * 2000 + "a = 1 }", "line 8: a key"),
        ("x = " + "{ a = " * 2000, "nested too deeply"),
        ("x = [" + "[1, 1]," * 10_001 + "]", "outside its units, it has more than 30,000 values"),
        ("[units.a]\ngroups = [" + "1," * 30_001 + "]", "units.a has more than 30,000 values"),
        (f"[units.{'a' * 201}]\ngroups = [1, 2]", "name of 201 characters is too long"),
        ("".join(f"k{n}{'.a' * 15} = 1\n" for n in range(7000)), "more than 100,000 tables"),
        ("a" * 40_000 + " = 1", "a ... a"),
        ("[site]", "may stand only once"),
    ],
    ids=lambda value: value[-20:],
)
def test_a_monstrous_config_is_refused_in_few_words(tmp_path, text, expected):
    (path := tmp_path / "sunslat.toml").write_text(SITE + text)
    with pytest.raises(InputError) as error:
        load_config(path)
    assert expected in str(error.value) and len(str(error.value)) < 1200


@pytest.mark.parametrize("form", ["# {}", 'x = "\\"{}"', "x = '{}'", 'x = """\n"{}""""', "x = '''\n'{}'''"])
def test_dots_and_brackets_in_text_are_no_nesting(form):
    assert nesting_mistake(form.format("a." * 50 + "[" * 50)) is None


def test_the_list_of_mistakes_is_capped():
    with pytest.raises(InputError) as error:
        config_of(SITE + blind(keys="".join(f"key{n} = 1\n" for n in range(500))))
    lines = str(error.value).splitlines()
    assert len(lines) == 21 and "there are more mistakes" in lines[-1]


def test_validation_stops_at_a_flood_of_mistakes():
    units = {f"u{n}": {"room": {"name": "hall"}} for n in range(256)}
    units["u0"]["room"]["occupied"] = {"days": [1] * 500}  # Each window of the room repeats these.
    with pytest.raises(ValidationError, match="thousands of keys or values") as error:
        Config.model_validate({"site": {"latitude": 50, "longitude": 0}, "units": units})
    assert error.value.error_count() == 1


def test_check_prints_any_name_under_an_ascii_locale(tmp_path, monkeypatch):
    (path := tmp_path / "sunslat.toml").write_text(SITE + TRACKER.replace("roof", '"Büro"'), encoding="utf-8")
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(printed := io.BytesIO(), "ascii", write_through=True))
    monkeypatch.setattr(sys, "argv", ["sunslat", "check", "--config", str(path)])
    with pytest.raises(SystemExit, match="0"):
        main()
    assert '[units."Büro"]' in printed.getvalue().decode()
