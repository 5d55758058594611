import json
import tomllib

import pytest

from sunslat.config.load import load_config
from sunslat.config.unit.table import UnitTable
from sunslat.errors import InputError
from support.configs import SITE, blind, config_of
from support.daemon import sunslat

GOOD = SITE + blind()


@pytest.fixture
def file(tmp_path):
    return tmp_path / "my config.toml"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (GOOD.replace("latitude", "lattitude"), "site.lattitude: unknown key; did you mean `latitude`?"),
        (GOOD.replace("recess", "reces"), "units.office.frame.reces: unknown key; did you mean `recess`?"),
        (GOOD.replace("min = 0", "mni = 0"), "units.office.axes.tilt.mni: unknown key; did you mean `min`?"),
        (GOOD + "[mqqt]", "mqqt: unknown key; did you mean `mqtt`?"),
        (GOOD + "[state]\nzzz = 1", "state.zzz: unknown key; this table takes directory"),
        (
            GOOD.replace("= 180", '= "180"'),
            'units.office.azimuth: must be a number, without quotes or a unit, not "180"',
        ),
        (GOOD.replace("= 180", "= nan"), "units.office.azimuth: must be a finite number"),
        (GOOD + "[mqtt]\nport = 70000", "mqtt.port: must be at most 65535, not 70000"),
        (GOOD + '[mqtt]\nhost = "mqtt://a:1883"', "mqtt.host: give a bare name"),
        (GOOD + '[mqtt]\ngateway = "groups"', "mqtt.gateway:"),
        (GOOD + '[mqtt]\npassword = "x"', "mqtt.username: missing"),
        (GOOD + '[mqtt]\ntls = true\nca_file = "none.pem"', "mqtt.ca_file: cannot read"),
        (GOOD + '[mqtt]\ntls = true\nca_file = "my config.toml"', "mqtt: ca_file must be in PEM form"),
        (SITE + blind('"a/b"'), 'units."a/b": a name is part of an MQTT topic'),
        (SITE + blind(keys='groups = ["ok", "#"]'), "units.office.groups[1]: a name is part"),
        (GOOD + '[state]\ndirectory = "~nobody-at-all.txt"', "state.directory: there is no such user"),
        (GOOD + '[simulation]\nweather = "a\\u0000"', "simulation.weather: a path cannot hold"),
        (GOOD + "[simulation]\nstart = 0001-01-01T00:00:00", "simulation.start: use a year"),
        (SITE, "units: missing"),
        (blind(), "site: missing"),
        (GOOD.replace("55.79064", "55,79064"), "write decimals with a point"),
        (GOOD.replace('"parallel"', "“parallel”"), "use straight quotes"),
        (GOOD.replace('"parallel"', "parallel"), "put text in quotes"),
        (SITE + "".join(blind(f"u{n}") for n in range(257)), "257 units, and a gateway takes 256"),
        ("dc = { up = 5 }\ndc.up_time = 30\n" + GOOD, "put the key inside them"),
        (GOOD + "#" * (1 << 20), "MiB"),
        (GOOD + "x = " + "[" * 100_000, "not valid TOML"),
    ],
    ids=lambda value: value[-40:],
)
def test_a_wrong_config_names_file_key_and_mend(file, text, message):
    file.write_text(text, encoding="utf-8")
    with pytest.raises(InputError) as error:
        load_config(file)
    assert message in str(error.value)
    assert all(line.startswith(str(file)) for line in str(error.value).splitlines())


def test_check_lists_all_errors_at_once_and_exits_2(file):
    file.write_text(GOOD.replace("55.79064", "155").replace("slope", "sloep") + "[mqtt]\npassword = 1234")
    done = sunslat("check", "--config", file)
    assert done.returncode == 2
    assert all(key in done.stderr for key in ("site.latitude", "units.office.sloep", "mqtt.password"))
    assert "Traceback" not in done.stderr
    assert "1234" not in done.stderr.replace(str(file), "")


def test_check_prints_a_config_that_means_the_same(file):
    file.write_text(
        SITE + blind('"Büro \\"2\\""') + "[simulation]\nstart = 2025-03-21T11:00:00", encoding="utf-8"
    )
    printed = sunslat("check", "--config", file).stdout
    before, after = load_config(file), config_of(printed)
    assert tomllib.loads(printed)["units"]['Büro "2"']["glare_limit"] == 60
    assert after.simulation == before.simulation
    for build in ("build_unit", "build_policy"):
        assert getattr(after.units['Büro "2"'], build)() == getattr(before.units['Büro "2"'], build)()


def test_check_keeps_the_password_to_itself(file):
    file.write_text(GOOD + '[mqtt]\nusername = "lab"\npassword = "hunter2"')
    printed = sunslat("check", "--config", file, "--json").stdout
    assert json.loads(printed)["mqtt"]["username"] == "lab"
    assert "hunter2" not in printed


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_config_reads_the_same_however_it_was_saved(file, encoding):
    text = SITE + blind('"küche"')
    file.write_text(text, encoding=encoding, newline="\r\n")
    assert load_config(file) == config_of(text)


def test_paths_count_from_the_config_file(file):
    file.write_text(GOOD + '[state]\ndirectory = "state"')
    assert load_config(file).state.directory == file.parent / "state"


def test_a_start_without_an_offset_is_the_sites_time():
    config = config_of(GOOD + "[simulation]\nstart = 2024-07-01T02:00:00")
    assert config.simulation.build_start(config.site.build()) == 1_719_792_000  # Midnight UTC.


def test_the_password_comes_from_a_file_or_from_systemd(file, tmp_path, monkeypatch):
    (tmp_path / "mqtt-password").write_text("from file \n")
    file.write_text(GOOD + '[mqtt]\nusername = "lab"\npassword_file = "mqtt-password"')
    assert load_config(file).mqtt.read_password() == "from file "
    monkeypatch.setenv("CREDENTIALS_DIRECTORY", str(tmp_path))
    assert config_of(GOOD + '[mqtt]\nusername = "lab"').mqtt.read_password() == "from file "


def test_run_never_falls_back_to_the_virtual_rig(file):
    file.write_text(SITE + blind(simulated=False) + '[mqtt]\nenabled = false\n[http]\nlisten = "127.0.0.1:0"')
    done = sunslat("run", "--config", file)
    assert done.returncode == 2
    assert "[units.office.simulated]" in done.stderr


def test_no_validator_of_a_units_mixins_hides_another():
    names = [
        name for table in UnitTable.__mro__ for name, value in vars(table).items() if name in validators()
    ]
    assert sorted(names) == sorted(set(names))


def validators():
    decorators = UnitTable.__pydantic_decorators__
    return {*decorators.field_validators, *decorators.model_validators}
