"""The manual's examples, fed with what their makers' firmware sends."""

import json
import re

import pytest

from sunslat.control.instant import Instant
from sunslat.errors import InputError
from sunslat_hardware.protocols import SensorError
from support.configs import SITE, blind, config_of
from support.links import memory_links
from support.tools import ROOT

DTU, AHOY, SHELLY = "solar/114100000001", "inverter/balcony", "shellypmmini/status/pm1:0"
EPOCH = 1742554800
PLAIN = '[units.office.meter]\ntype = "mqtt"\npower = { topic = "pv" }\n'


def example(heading):
    manual = (ROOT / "docs/meters.md").read_text(encoding="utf-8")
    return re.search(rf"^## {heading}\n.*?```toml\n(.*?)```", manual, re.S | re.M)[1]


def table_of(text):
    home = '[homeassistant]\nurl = "http://127.0.0.1:8123"\ntoken = "t"\n'
    return config_of(SITE + home + blind(simulated=False) + text).units["office"]


class Metering:
    def __init__(self, text, retained=()):
        self.now = 0
        links = memory_links(lambda: Instant(EPOCH + self.now, self.now))
        self.broker, self.home, self.say = links.broker, links.home_assistant, links.broker.say
        for topic, payload in dict(retained).items():
            self.say(topic, payload, retain=True)
        self.read = table_of(text).build_meter("office", links).read

    def opendtu(self, watts, *, limit=100.0, measured=None, reachable=1):
        """One round of its publishing. It sends the values only after a new measurement."""
        self.now += 5
        self.say(f"{DTU}/status/limit_relative", f"{limit:.2f}")
        self.say(f"{DTU}/status/reachable", str(reachable))
        self.say(f"{DTU}/status/last_update", str(EPOCH + (self.now if measured is None else measured)))
        if measured is None:
            self.say(f"{DTU}/1/voltage", "32.0")
            self.say(f"{DTU}/1/power", f"{watts:.1f}")
        return self.read()


def test_opendtu_gives_power_voltage_pace_and_curtailment():
    meter = Metering(example("OpenDTU"))
    *_, last = [meter.opendtu(watts) for watts in (160.3, 160.8, 160.9, 161.5, 160.5, 160.0)]
    assert (last.power_w, last.voltage_v, last.current_a, last.limited) == (160, 32, 5, False)
    assert (last.interval, last.step_w) == (5, pytest.approx(0.1))
    assert meter.opendtu(149.0, limit=50).limited
    assert meter.opendtu(100.0, limit=50).limited is False
    assert meter.opendtu(299.0).limited
    assert "not reachable" in meter.opendtu(0, measured=0, reachable=0).silent


def test_without_max_power_any_limit_counts_and_none_proves_nothing():
    meter = Metering(example("OpenDTU").replace("max_power = 300", ""))
    meter.opendtu(100.0)
    assert meter.opendtu(100.0, limit=75).limited
    assert meter.opendtu(100.0).limited is None


def test_a_power_at_the_limit_may_be_level_for_hours_but_not_for_ever():
    meter, silences = Metering(PLAIN + "max_power = 300\n"), {}
    for meter.now in range(0, 8 * 3600, 60):
        meter.say("pv", "300")
        silences[meter.now / 3600] = meter.read().silent
    assert silences[5] is None and "frozen" in silences[7]


def test_opendtus_flickering_last_update_is_no_new_measurement():
    meter = Metering(example("OpenDTU"))
    meter.opendtu(100.0), meter.opendtu(101.0)
    *_, last = [meter.opendtu(0, measured=10 + count % 2) for count in range(62)]
    assert last.power_w is None
    assert meter.opendtu(99.0).power_w == 99


def test_what_opendtu_left_on_the_broker_is_not_power():
    left = {
        "1/power": "180.0",
        "1/voltage": "31.0",
        "status/reachable": "1",
        "status/limit_relative": "100.00",
    }
    left["status/last_update"] = str(EPOCH - 86400)
    meter = Metering(example("OpenDTU"), {f"{DTU}/{topic}": value for topic, value in left.items()})
    for meter.now in (0, 100, 1000):
        meter.broker.reconnect()
        assert meter.read().power_w is None
    assert meter.opendtu(12.0).power_w == 12


def test_ahoy_works_before_it_has_sent_its_limit():
    meter = Metering(example("Ahoy"), {f"{AHOY}/available": "2", f"{AHOY}/last_success": str(EPOCH - 15)})
    for meter.now in range(0, 3600, 15):
        meter.say(f"{AHOY}/last_success", str(EPOCH + meter.now), retain=True)
        meter.say(f"{AHOY}/ch1/U_DC", "31.4")
        meter.say(f"{AHOY}/ch1/P_DC", "88.7")
    reading = meter.read()
    assert (reading.power_w, reading.voltage_v, reading.interval, reading.limited) == (88.7, 31.4, 15, None)
    meter.say(f"{AHOY}/ch0/active_PowerLimit", "30")
    assert meter.read().limited
    meter.say(f"{AHOY}/available", "0", retain=True)
    assert meter.read().power_w is None


def shelly(watts):
    energy = {"total": 2690.73, "by_minute": [0, 0, 0], "minute_ts": EPOCH}
    return json.dumps(
        {"id": 0, "voltage": 238.3, "current": 0.3, "apower": watts, "freq": 50, "aenergy": energy}
    )


def test_a_shellys_standby_is_no_power_and_its_wrong_sign_is_named():
    meter = Metering(example("Shelly"))
    meter.say(SHELLY, shelly(-71.5))
    assert (meter.read().power_w, meter.read().voltage_v) == (71.5, None)
    meter.say(SHELLY, shelly(0.8))
    assert meter.read().power_w == 0
    meter.say(SHELLY, shelly(71.5))
    with pytest.raises(SensorError, match=r"apower of the topic shelly.* sign"):
        meter.read()


def test_an_entity_is_converted_and_holds_while_home_assistant_does():
    meter, entity = Metering(example("Home Assistant")), "sensor.balcony_power"
    meter.now = 20
    with pytest.raises(SensorError, match=f"no entity {entity}"):
        meter.read()
    meter.home.say(entity, "0.25", unit_of_measurement="kW")
    meter.now += 400
    assert meter.read().power_w == 250
    meter.home.say(entity, "unavailable")
    assert "unavailable" in meter.read().silent
    meter.home.say(entity, "3.2", unit_of_measurement="kWh")
    with pytest.raises(SensorError, match="its unit is kWh"):
        meter.read()
    meter.home.say(entity, "80", unit_of_measurement="W")
    assert meter.read().power_w == 80
    meter.home.outage = "no connection"
    with pytest.raises(SensorError, match=f"{entity}: no connection"):
        meter.read()


@pytest.mark.parametrize(
    "payload", [b"", b"nan", b"1e999", b"{", b"[1]", b"\xff\x00", b"error 5", b"65535", b"true", b"OFF"]
)
def test_a_malformed_payload_changes_nothing(payload):
    meter = Metering(PLAIN + 'limit = { topic = "limit" }', {"limit": "100"})
    meter.say("pv", "42.5")
    meter.now = 10
    before = meter.read()
    meter.say("pv", payload)
    assert meter.read() == before
    meter.say("limit", b"{")
    assert meter.read() == before


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        ('voltage = { topic = "wrong" }', "nothing has come from the topic wrong"),
        ('current = { topic = "pv", field = "amps" }', "no field 'amps'"),
    ],
)
def test_a_wrong_topic_or_field_is_named(more, cause):
    meter = Metering(PLAIN + more)
    for meter.now in range(0, 400, 50):
        meter.say("pv", str(meter.now))
    with pytest.raises(SensorError, match=cause):
        meter.read()


def test_voltage_and_current_give_the_power():
    meter = Metering(PLAIN.replace("power", "current") + 'voltage = { topic = "volts" }')
    meter.say("pv", "1.5"), meter.say("volts", "20")
    assert (meter.read().power_w, meter.read().step_w) == (30, 20)


@pytest.mark.parametrize(
    ("keys", "key"),
    [
        ('type = "mqtt"', "power"),
        ('type = "mqtt"\npower = { entity = "sensor.a" }', "power"),
        ('type = "mqtt"\npower = { topic = "a", scale = 0 }', "power.scale"),
        ('type = "vedirect"\nport = "ttyUSB0"', "port"),
        ('type = "vedirect"\nport = "/dev/ttyUSB0"\nlag = 5', "lag"),
    ],
)
def test_a_wrong_table_names_its_key(keys, key):
    with pytest.raises(InputError, match=f"units.office.meter.{key}:"):
        table_of(f"[units.office.meter]\n{keys}")


def test_victrons_example_is_valid():
    assert table_of(example("Victron")).meter.port.startswith("/dev/serial/by-id/")


@pytest.mark.parametrize("repeats", [False, True])
def test_a_slow_sender_is_given_its_time_but_no_more(repeats):
    meter, gaps = Metering(PLAIN), []
    for meter.now in range(0, 9000, 60):
        if repeats or meter.now % 900 == 0:
            meter.say("pv", str(200.25 + meter.now // 900))
        gaps += [] if meter.read().power_w else [meter.now]
    assert max(gaps) < 2700
    meter.now += 1500
    assert meter.read().power_w is None
