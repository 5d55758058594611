"""Inputs as real sensors send them: shared topics, °F, running totals, contacts and entities."""

import json

import pytest

from sunslat.control.instant import Instant
from sunslat.control.protection import Signal, input_alerts
from sunslat.errors import InputError
from sunslat.service.inputs.once import InputSample, read_once
from sunslat.service.inputs.sources import Inputs
from sunslat.service.mqtt.retained import Message
from sunslat.service.store import Store
from sunslat.storage.database import Database
from support.configs import SITE, blind, config_of
from support.links import MemoryHomeAssistant, memory_links

USES = {
    "wind": 'protection.wind = { input = "x", limit = 12 }',
    "frost": 'protection.frost = { input = "x" }',
    "rain": 'protection.rain = { input = "x" }',
    "door": 'axes.lift = { min = 0, max = 100 }\nroom.door = "x"',
    "occupancy": 'room.occupancy = "x"',
    "temperature": 'room = { temperature = "x", heat_below = 20 }',
    **{kind: f'sunny.{kind} = "x"' for kind in ("irradiance", "lux", "cloud_cover")},
}
HOME_ASSISTANT = '[homeassistant]\nurl = "http://127.0.0.1:8123"\ntoken = "made-up"\n'
AWAITED, SILENT, OPEN, CLOSED = Signal(None, awaited=True), Signal(None), Signal(1), Signal(0)
FAHRENHEIT = "scale = 0.5556\noffset = -17.78"


def config(use, keys=""):
    source = "" if "entity" in keys or "topic" in keys else 'topic = "t"'
    return config_of(f"{SITE}{HOME_ASSISTANT}[inputs.x]\n{source}\n{keys}\n{blind(keys=USES[use])}")


class Sensor:
    """One input of a running daemon. It stands in for the link to the broker too."""

    def __init__(self, use, keys="", store=None, home_assistant=None):
        self.now, self.on_lost, self.changes, self.config = 0.0, [], [], config(use, keys)
        self.ha = home_assistant or MemoryHomeAssistant()
        self.inputs = Inputs(
            self, lambda: Instant(0, self.now), lambda: self.changes.append(1), store, self.ha
        )
        self.inputs.follow(self.config, {})

    def watch(self, topic, watcher):
        self._topic, self._watcher = topic, watcher

    def send(self, payload, *, stored=False, **flags):
        text = payload if isinstance(payload, str) else json.dumps(payload)
        self._watcher(Message(self._topic, text.encode(), retain=stored, stored=stored, **flags))
        return self.wait(0)

    def say(self, state, **attributes):
        self.ha.say(self.config.inputs["x"].entity, state, **attributes)
        return self.wait(0)

    def wait(self, seconds):
        self.now += seconds
        self.inputs.read_sensors()
        return self.inputs.signals()["x"]

    @property
    def alerts(self):
        return input_alerts(self.config.units["office"].build_room("UTC").inputs, self.inputs.signals())


def test_another_stations_messages_are_skipped_quietly_and_keep_nothing_fresh(caplog):
    wind = Sensor("wind", 'field = "wind_max_m_s"\nmatch = { id = 140 }')
    assert wind.send({"id": 140, "wind_max_m_s": 3}) == Signal(3)
    wind.wait(299)
    assert (wind.send({"id": 7, "wind_max_m_s": 30}), wind.send({"model": "Toyota"})) == (Signal(3),) * 2
    assert (len(wind.changes), wind.send({"id": 140, "rain_mm": 4})) == (1, Signal(3))
    assert (wind.wait(2), caplog.text) == (SILENT, "")
    assert "wind_max_m_s of the topic t with id 140" in wind.alerts["wind_input"]


@pytest.mark.parametrize(
    ("fahrenheit", "celsius"), [(32, 0), ("14.0 °F", -10), (-40, -40), (85, 29.4), (99, 37.2)]
)
def test_fahrenheit_is_judged_in_celsius(fahrenheit, celsius):
    assert Sensor("frost", FAHRENHEIT).send(fahrenheit).value == pytest.approx(celsius, abs=0.05)


@pytest.mark.parametrize("code", [185, -196.6, -99.9, -127, 999])
def test_a_thermometers_codes_are_still_known_in_fahrenheit(code):
    assert Sensor("frost", FAHRENHEIT).send(code) == AWAITED


def test_the_rules_for_retained_messages_go_by_the_converted_value():
    assert Sensor("wind", "offset = -10").send(15, stored=True) == AWAITED
    assert Sensor("wind", "offset = 10").send(5, stored=True) == Signal(15)
    frost = Sensor("frost", FAHRENHEIT)
    frost.send(50)
    assert frost.send(23, after_bridge=True).value == pytest.approx(-5, abs=0.01)


@pytest.mark.parametrize(
    ("totals", "rain"),
    [
        ([812.4, 812.4], 0),
        ([812.4, 812.7, 813.0], 0.6),
        ([0.14, 0.15], 0.01),
        ([812.4, 0], 0),
        ([812.4, 0, 0.3], 0.3),
        ([1228.5, 0.3, 0.6], 0.3),
        ([12.4, 0, 12.4], 0),
        ([12.4, 65535, 12.4], 0),
        ([12.4, -1, 12.4], 0),
        ([99, 99.9], 0.9),
        ([4998, 5000], 2),
    ],
)
def test_only_a_rise_of_a_total_is_rain(totals, rain):
    gauge = Sensor("rain", "total = true")
    assert [gauge.send(total) for total in totals][-1] == Signal(rain)


def test_a_rise_counts_for_five_minutes_and_through_a_reload():
    gauge = Sensor("rain", "total = true\nmax_age = 86400")
    gauge.send(5)
    gauge.wait(7200)
    gauge.send(5.3)
    gauge.inputs.follow(gauge.config, {})
    assert (gauge.wait(299), gauge.wait(2)) == (Signal(0.3), Signal(0))


def test_a_replayed_total_is_no_rain_and_only_a_few_tips_above_it_are():
    gauge = Sensor("rain", "total = true")
    assert [gauge.send(total, stored=True) for total in (50, 51, 20)] == [Signal(0)] * 3
    assert gauge.send(51.3) == Signal(0.3)
    restarted = Sensor("rain", "total = true")
    assert (restarted.send(50, stored=True), restarted.send(80)) == (Signal(0), Signal(0))


@pytest.mark.parametrize(
    ("keys", "opened", "closed"),
    [
        ('field = "contact"', {"contact": False}, {"contact": True}),
        ('field = "contact"', {"contact": "open"}, {"contact": "closed"}),
        ('field = "contact"\nscale = -1\noffset = 1', {"contact": False}, {"contact": True}),
        ('topic = "zigbee2mqtt/terrace/contact"', "false", "true"),
        ('topic = "terrace/contact"', "ON", "OFF"),
        ('field = "shut"\non = [false]', {"shut": False}, {"shut": True}),
        ("", "open", "close"),
        ("", "TILTED", "CLOSED"),
        ("", "ON", "OFF"),
        ("", "-1", "0"),
    ],
)
def test_a_contact_is_read_as_its_maker_means_it(keys, opened, closed):
    door = Sensor("door", keys)
    assert (door.send(closed), door.send(opened)) == (CLOSED, OPEN)
    for garbage in ("oops", '{"contact": "oops", "shut": "oops"}', '{"battery": 80}', '{"contact": tr'):
        assert door.send(garbage) == OPEN


@pytest.mark.parametrize("unknown", [{"state": "ajar"}, {"state": [1]}, '{"state": "op'])
def test_a_closed_door_is_in_doubt_after_a_word_that_is_not_understood(unknown):
    door = Sensor("door", 'field = "state"')
    assert (door.send({"state": "closed"}), door.send({"battery": 80})) == (CLOSED, CLOSED)
    assert (door.send(unknown), list(door.alerts)) == (SILENT, ["door_input"])
    assert door.send({"state": "closed"}) == CLOSED


def test_a_contact_may_be_quiet_for_a_day_but_not_from_the_start():
    door = Sensor("door")
    assert (door.wait(59), door.wait(2)) == (AWAITED, SILENT)
    assert door.alerts == {"door_input": "the input x is silent: no value from the topic t"}
    assert (door.send("closed", stored=True), door.wait(24 * 3600), door.wait(7200)) == (
        CLOSED,
        CLOSED,
        SILENT,
    )
    assert door.send("closed", stored=True) == SILENT
    brief = Sensor("door", "max_age = 600")
    assert (brief.send("closed"), brief.wait(601)) == (CLOSED, SILENT)


@pytest.mark.parametrize("replay", [{}, {"stored": True, "repeats_after": 30}])
def test_a_door_may_have_opened_while_the_broker_was_away(replay):
    door = Sensor("door")
    door.send("closed")
    for listener in door.on_lost:
        listener()
    assert (door.wait(1), "broker" in door.alerts["door_input"]) == (SILENT, True)
    assert door.send("closed", **replay) == CLOSED
    assert door.send("unavailable") == SILENT


def test_a_replay_opens_a_door_but_does_not_close_it():
    door = Sensor("door")
    door.send("closed")
    assert (door.send("open", after_bridge=True), door.send("closed", after_bridge=True)) == (OPEN, OPEN)


def test_an_entitys_steady_calm_is_no_silence_and_a_lost_connection_is():
    ha = MemoryHomeAssistant()
    ha.say("weather.home", "sunny", wind_speed=0.0)
    wind = Sensor("wind", 'entity = "weather.home"\nfield = "wind_speed"\nscale = 0.25', home_assistant=ha)
    assert [wind.wait(3600) for _ in range(3)] == [Signal(0)] * 3
    assert (wind.say("sunny", wind_speed=80), wind.changes) == (Signal(20), [1])
    ha.outage = "the token is refused"
    assert (wind.wait(299), wind.wait(2)) == (Signal(20), SILENT)
    assert "weather.home (the token is refused)" in wind.alerts["wind_input"]
    ha.reconnect()
    assert wind.wait(0) == Signal(20)


@pytest.mark.parametrize("state", ["unavailable", "unknown", "9999", "1,5"])
def test_an_entity_without_a_value_falls_silent(state):
    wind = Sensor("wind", 'entity = "sensor.wind"')
    assert (wind.say("2"), wind.say(state), wind.wait(301)) == (Signal(2), Signal(2), SILENT)


def test_a_door_in_home_assistant_is_in_doubt_at_once():
    door = Sensor("door", 'entity = "binary_sensor.terrace"')
    assert (door.say("off"), door.wait(30 * 86400), door.say("unavailable")) == (CLOSED, CLOSED, SILENT)
    assert (door.say("on"), door.say("off")) == (OPEN, CLOSED)
    door.ha.outage = "no connection"
    assert door.wait(1) == SILENT


def test_rain_that_fell_while_home_assistant_was_away_is_not_rain_now():
    gauge = Sensor("rain", 'entity = "sensor.rain"\ntotal = true')
    gauge.say("10")
    gauge.ha.outage = "no connection"
    gauge.say("11")
    gauge.ha.reconnect()
    assert (gauge.wait(1), gauge.say("14"), gauge.wait(301)) == (Signal(0), Signal(3), Signal(0))


@pytest.mark.parametrize("use", USES)
def test_a_wrong_topic_or_entity_is_named_by_the_units_alert(use):
    topic, entity = Sensor(use, 'topic = "wrong/topic"'), Sensor(use, 'entity = "sensor.wrong"')
    assert (topic.alerts, entity.alerts) == ({}, {})
    topic.wait(301)
    entity.wait(11)
    assert "wrong/topic" in topic.alerts[f"{use}_input"]
    assert "has no entity sensor.wrong" in entity.alerts[f"{use}_input"]


@pytest.mark.parametrize(
    ("use", "taken", "ignored"),
    [
        ("irradiance", {-1: 0, -9: 0, 255: 255, 999: 999, 1500: 1500}, [-99, 9999, 65535]),
        ("lux", {0: 0, 9999: 9999, 65535: 65535, 120_000: 120_000}, [-1, 1e6]),
        ("cloud_cover", {0: 0, 99: 99, 100: 100}, [-1, 101, 255]),
    ],
)
def test_the_skys_inputs_have_their_own_ranges(use, taken, ignored):
    assert {raw: Sensor(use).send(raw).value for raw in taken} == taken
    assert {Sensor(use).send(raw) for raw in ignored} == {AWAITED}


@pytest.mark.parametrize(("keys", "signal"), [("", SILENT), ("match = { id = 1 }", AWAITED)])
def test_a_silence_that_the_release_stored_still_holds(keys, signal, tmp_path):
    store = Store(Database(tmp_path / "state"))
    wait = {"source": '["t", "wind", null]', "seconds": None, "raw": 3.0}
    store.put_silences(True, {"inputs": {"x": wait}, "anemometers": {}})
    assert Sensor("wind", f'field = "wind"\n{keys}', store).wait(0) == signal
    store.database.close()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ('entity = "Wind speed"', "inputs.x.entity: give the entity's id"),
        ('entity = "sensor.wind"\ntopic = "t"', "give either"),
        ("match = { id = 1 }", "inputs.x.field: missing"),
        ("scale = 0.5556\noffset = -32", "write -17.78"),
        ('on = ["wet"]\noff = ["WET"]', "both on and off"),
    ],
)
def test_a_wrong_input_table_is_explained(keys, message):
    with pytest.raises(InputError, match=message):
        config("wind", keys)


async def test_an_input_can_be_read_once():
    links = memory_links(lambda: Instant(0, 0))
    links.broker.say("t", '{"id": 1, "contact": false}', retain=True)
    assert await read_once(config("door", 'field = "contact"'), "x", links, 0) == InputSample("door", 1, True)
    for keys, cause in [
        ('topic = "wrong"', "the topic wrong: nothing came"),
        ('field = "wind"', "no field 'wind'"),
        ('field = "wind"\nmatch = { id = 2 }', "only other stations"),
        ('entity = "sensor.wrong"', "has no entity sensor.wrong"),
    ]:
        with pytest.raises(InputError, match=cause):
            await read_once(config("wind", keys), "x", links, 0)
