"""Numbers as real sensors send them."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sunslat.config.devices.source import SourceTable
from sunslat_hardware.network.links import EntityState
from sunslat_hardware.network.values import NoValue


def reader(**keys):
    return SourceTable(topic="t", **keys).build_reader()


@pytest.mark.parametrize(
    ("payload", "field", "value"),
    [
        ('{"wind_speed": [9, 18]}', "wind_speed[1]", 18),
        ('{"wind_speed": [9, 18]}', "wind_speed.0", 9),
        ('{"wind_speed": [9, 18]}', "wind_speed[-1]", 18),
        ('{"obs": [[1588948614, 0.18, 0.22]]}', "obs[0][2]", 0.22),
        ('{"list": [{"id": "0x0C", "val": "18.0 m/s"}]}', "list[0].val", 18),
        ("[3, 4]", "[1]", 4),
        ('{"a": {"0": 5}}', "a.0", 5),
        ("18.0 m/s", None, 18),
        ("64km/h", None, 64),
        ("−3.5 °C", None, -3.5),
        ("28.4F", None, 28.4),
        ("0.00 in/Hr", None, 0),
        ("612.3 W/m2", None, 612.3),
        ("1e-05", None, 1e-5),
        ("OPEN", None, 1),
        ("closed", None, 0),
    ],
)
def test_a_value_is_found_in_arrays_and_in_text(payload, field, value):
    assert reader(field=field).from_payload(payload.encode()) == value


@pytest.mark.parametrize(
    "payload",
    [
        "1,5",
        "1,5 m/s",
        "12 34",
        "1.2.3",
        "1_000",
        "0x1F",
        "404 Not Found",
        "0 readings",
        "error 5",
        "E01",
        "12:30",
        "2025-01-01",
        "5-10 m/s",
        "<1 m/s",
        "--.- m/s",
        "3k",
        "NaN",
        "1e999",
        "null",
        "unavailable",
        "[9, 18]",
        "{}",
        "",
    ],
)
def test_other_text_is_not_taken_for_a_number(payload):
    with pytest.raises(ValueError):
        reader().from_payload(payload.encode())


@pytest.mark.parametrize("field", ["wind_speed[2]", "wind_speed[-3]", "wind_speed.gust", "wind_speed[0][0]"])
def test_a_missing_element_is_named(field):
    with pytest.raises(ValueError, match="no field 'wind_speed"):
        reader(field=field).from_payload(b'{"wind_speed": [9, 18]}')


@pytest.mark.parametrize("wanted", [140, "140"])
def test_one_station_is_picked_from_a_shared_topic(wanted):
    read = reader(field="wind", match={"model": "Fineoffset-WH24", "id": wanted}).from_payload
    assert read(b'{"model": "Fineoffset-WH24", "id": 140, "wind": 3}') == 3
    assert read(b'{"model": "Fineoffset-WH24", "id": "140", "wind": 4}') == 4
    assert read(b'{"model": "Fineoffset-WH24", "id": 14, "wind": 5}') is None
    assert read(b'{"model": "Toyota", "id": 140}') is None
    assert read(b'{"model": "Fineoffset-WH24", "wind": 5}') is None


def test_an_entity_gives_its_state_or_an_attribute():
    assert reader().from_entity(EntityState("4.5")) == 4.5
    assert reader(field="wind_speed").from_entity(EntityState("sunny", {"wind_speed": 21.6})) == 21.6
    for state in ("unavailable", "unknown"):
        with pytest.raises(NoValue, match=state):
            reader(field="wind_speed").from_entity(EntityState(state, {"wind_speed": 0}))


def test_listed_words_mean_on_and_off():
    assert [reader(on=["heating"]).from_payload(word) for word in (b"Heating", b"idle")] == [1, 0]
    assert [reader(off=[True]).from_payload(word) for word in (b"true", b"false")] == [0, 1]
    for keys, payload in [({"on": ["wet"], "off": ["dry"]}, b"fault"), ({"on": ["wet"]}, b'{"cut')]:
        with pytest.raises(ValueError, match="none of the words"):
            reader(**keys).from_payload(payload)


@given(st.binary() | st.text('{}[]":,a.19e-nul').map(str.encode), st.sampled_from([None, "a[0]", "[0].a"]))
def test_any_payload_gives_a_finite_number_or_a_cause(payload, field):
    try:
        assert math.isfinite(reader(field=field).from_payload(payload))
    except ValueError as cause:
        assert str(cause)
