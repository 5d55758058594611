"""The [homeassistant] connection, and the checks across covers, meters and inputs."""

import pytest

from sunslat.cli.demo.config import demo_config
from sunslat.config.load import load_config
from sunslat.errors import InputError
from sunslat.service.reload import needs_restart
from sunslat.service.units import check_runnable
from support.cli import call
from support.configs import SITE, config_of

SECRET = "eyJhbGciOi.secret"
HOME = f'homeassistant = {{ url = "http://127.0.0.1:8123", token = "{SECRET}" }}\n'
ENTITY = 'cover = { type = "homeassistant", entity = "cover.a", tilt_range = [0, 170] }'
SHELLY = 'cover = { type = "shelly", topic = "shelly", tilt_range = [0, 170] }'
METER = 'meter = { type = "mqtt", power = { topic = "solar/power" } }'
CHARGER = 'meter = { type = "vedirect", port = "/dev/ttyUSB0" }'


def text(unit="", top="", more=""):
    return f'mqtt.gateway = "lab"\n{top}\n{SITE}[units.office]\n{unit}\n{more}'


def mistakes(*parts):
    with pytest.raises(InputError) as caught:
        config_of(text(*parts))
    assert SECRET not in str(caught.value)
    return str(caught.value)


@pytest.mark.parametrize(
    ("keys", "mistake"),
    [
        ('url = "homeassistant.local:8123"', "url: give Home Assistant's address"),
        ('url = "http://a:99999"', "url: give Home Assistant's address"),
        ('url = "http://[::1"', "url: give Home Assistant's address"),
        ('url = "http://a..b"', "url: give Home Assistant's address"),
        (f'url = "http://me:{SECRET}@a"', "url: leave out any user"),
        (f'url = "http://a/?token={SECRET}"', "url: leave out any user"),
        (f'token = "{SECRET}"', "url: missing"),
        (f'url = "http://a", token_file = "{SECRET}"', "token_file: this is the token itself"),
        ('url = "http://a", token_file = "nowhere"', "token_file: cannot read"),
        (f'url = "http://a", token = "{SECRET}", token_file = "/dev/null"', "token: give either"),
        (f'url = "http://a", tokn = "{SECRET}"', "did you mean `token`"),
        (f'url = "http://a", ca_file = "{__file__}"', "url: `ca_file` is given, so use https://"),
        (f'url = "https://a", ca_file = "{__file__}"', "ca_file must be in PEM form"),
    ],
)
def test_a_wrong_connection_is_named_without_its_token(keys, mistake):
    assert mistake in mistakes("", f"homeassistant = {{ {keys} }}")


@pytest.mark.parametrize("path", ["", "/", "/api", "/api/websocket"])
def test_the_address_may_be_given_with_or_without_the_apis_path(path):
    table = config_of(text(top=f'homeassistant.url = "https://home:8123{path}"')).homeassistant
    assert table.websocket_url == "https://home:8123/api/websocket"


def test_the_token_comes_from_its_file_or_else_from_systemd(tmp_path, monkeypatch):
    monkeypatch.setenv("CREDENTIALS_DIRECTORY", str(tmp_path))
    (tmp_path / "homeassistant-token").write_text("stored\n")
    (tmp_path / "mine").write_bytes(b"\xef\xbb\xbfmine \r\n")
    (file := tmp_path / "sunslat.toml").write_text(text(top='homeassistant.url = "http://a"'))
    assert load_config(file).homeassistant.read_token() == "stored"
    file.write_text(text(top='homeassistant = { url = "http://a", token_file = "mine" }'))
    assert load_config(file).homeassistant.read_token() == "mine"
    (tmp_path / "mine").write_text("\n")
    with pytest.raises(InputError, match=r"token_file: .* is empty"):
        load_config(file)


def test_check_and_repr_mask_the_token(tmp_path):
    (file := tmp_path / "sunslat.toml").write_text(text(ENTITY, HOME))
    for shown in (call("check", "--config", file).stdout, repr(load_config(file))):
        assert "127.0.0.1:8123" in shown and SECRET not in shown


@pytest.mark.parametrize(
    ("parts", "mistake"),
    [
        ([ENTITY], "units.office.cover.entity: add Home Assistant's `url`"),
        (["", 'inputs.wind.entity = "sensor.wind"'], "inputs.wind.entity: add Home Assistant's `url`"),
        ([SHELLY, "mqtt.enabled = false"], "units.office.cover.topic: MQTT is off"),
        ([METER, "mqtt.enabled = false"], "units.office.meter.power.topic: MQTT is off"),
        ([SHELLY + "\nsimulated = {}"], "has both `cover` and `simulated`"),
        ([METER + "\nsimulated = {}"], "has both `meter` and `simulated`"),
        ([SHELLY + "\nhardware.motors.tilt.servo.pin = 18"], "also has `hardware.motors`"),
        ([METER + "\ncells = false"], "meter: the unit has no cells"),
        ([METER, "", f"[units.hall]\n{METER}"], "units.hall.meter: units.office has this meter too"),
        ([CHARGER, "", f"[units.hall]\n{CHARGER}"], "has this meter too"),
        ([ENTITY, HOME, f"[units.hall]\n{ENTITY}"], "units.hall.cover: units.office has this cover too"),
        (
            [SHELLY, "", f"[units.hall]\n{SHELLY}\n".replace('"shelly", ti', '"shelly/", channel = 0, ti')],
            "this cover too",
        ),
    ],
)
def test_devices_that_cannot_work_together_are_refused(parts, mistake):
    assert mistake in mistakes(*parts)


def test_two_units_may_have_the_two_channels_of_one_device():
    cover, meter = SHELLY.replace(" }", ", channel = 1 }"), METER.replace('power" }', 'power", field = "b" }')
    assert len(config_of(text(f"{SHELLY}\n{METER}", "", f"[units.hall]\n{cover}\n{meter}")).units) == 2


@pytest.mark.parametrize(
    "parts",
    [
        ['cover = { type = "zigbee2mqtt", topic = "sunslat/lab/office" }'],
        ['cover = { type = "zigbee2mqtt", topic = "sunslat/groups/all/" }'],
        ['cover = { type = "mqtt", tilt = { command = "sunslat/roof/a/set", state = "a" } }'],
        ['cover = { type = "mqtt", tilt = { command = "a", state = "sunslat/lab/office/state" } }'],
        [METER.replace("solar/power", "sunslat/lab/office/state")],
        ["", 'inputs.wind.topic = "sunslat/lab/status"'],
        ["", 'inputs.wind.topic = "homeassistant/device/sunslat_lab_office_12345678/config"'],
    ],
)
def test_our_own_topics_are_refused(parts):
    assert "sunslat's own topic" in mistakes(*parts)


@pytest.mark.parametrize("topic", ["sunslat/roof/office/state", "sunslat/lab/wind", "sunslat/lab/mast/state"])
def test_an_input_may_read_what_this_gateway_does_not_publish(topic):
    assert config_of(text("", f'inputs.wind.topic = "{topic}"')).inputs["wind"].topic == topic


def test_a_cover_or_a_meter_makes_a_unit_real_and_only_a_meter_is_a_sensor():
    covered, both = config_of(text(SHELLY)), config_of(text(f"{SHELLY}\n{METER}"))
    assert covered.has_hardware and config_of(text(METER)).has_hardware
    assert (covered.units["office"].tracking, both.units["office"].tracking) == ("indirect", "hybrid")
    assert "direct tracking needs" in mistakes(f'{SHELLY}\ntracking = "direct"')


def test_a_meter_alone_runs_only_a_unit_that_does_not_move():
    check_runnable(config_of(text(f"{METER}\naxes.tilt = {{ min = 30, max = 30 }}")), "config")
    with pytest.raises(InputError, match=r"nothing to run it on; add \[units.office.cover\]"):
        check_runnable(config_of(text(METER)), "config")


def test_the_demo_of_a_networked_config_reaches_no_real_device(tmp_path):
    (file := tmp_path / "sunslat.toml").write_text(
        text(f"{ENTITY}\n{METER}", f'{HOME}inputs.wind.entity = "a.b"')
    )
    config, _ = demo_config(file, None, None, tmp_path)
    assert (
        not (config.has_hardware or config.homeassistant.url)
        and config.inputs["wind"].topic == "sensors/wind"
    )


def test_a_reload_reconnects_only_for_a_changed_cover_meter_or_token():
    before = text(f"{ENTITY}\n{METER}\nmin_move_interval = 5", HOME)

    def restarts(old, new):
        return needs_restart(config_of(before), config_of(before.replace(old, new)))

    assert restarts("cover.a", "cover.b") and restarts("solar/", "roof/") and restarts(SECRET, "new")
    assert restarts("min_move_interval = 5", "elements.rows = 10"), "the meter's bound follows the area"
    assert not restarts("interval = 5", "interval = 6")


@pytest.mark.parametrize("pasted", [f" {SECRET}", f"Bearer {SECRET}", f"/etc/{SECRET}/"])
def test_a_token_anywhere_in_the_name_of_its_file_is_not_shown(pasted):
    with pytest.raises(InputError, match="the token itself") as raised:
        config_of(f'{SITE}[homeassistant]\nurl = "http://127.0.0.1"\ntoken_file = "{pasted}"\n[units.a]')
    assert SECRET not in str(raised.value)
