"""Parsing an input's payload, and the age of its value."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sunslat.control.instant import Instant
from sunslat.control.protection import Signal
from sunslat.service.inputs.sources import Inputs, read_value
from sunslat.service.mqtt.link import MqttLink
from support.configs import SITE, blind, config_of


@pytest.mark.parametrize(
    ("payload", "field", "value"),
    [
        (b"3.5\n", None, 3.5),
        (b'"3.5"', None, 3.5),
        (b"ON", None, 1),
        (b'{"occupancy": false}', "occupancy", 0),
        (b'{"wind": {"speed": 4}}', "wind.speed", 4),
        (b'{"wind.speed": "4"}', "wind.speed", 4),
    ],
)
def test_an_input_is_a_number_a_switch_or_a_json_field(payload, field, value):
    assert read_value(payload, field) == value


@given(st.binary() | st.text('{}[]":,a.1e-nul').map(str.encode), st.sampled_from([None, "a", "a.a"]))
def test_any_input_payload_gives_a_number_or_a_cause(payload, field):
    try:
        assert isinstance(read_value(payload, field), float)
    except ValueError as cause:
        assert str(cause)


class Anemometer:
    speed = 4.0

    def read(self):
        return self.speed


async def test_an_input_is_awaited_then_fresh_then_stale():
    wiring = "[hardware.inputs.cups]\nanemometer = { pin = 5, factor = 0.667 }\n"
    wiring += '[inputs.wind]\nsensor = "cups"\nmax_age = 60\n'
    config = config_of(SITE + wiring + blind(keys='protection.wind = { input = "wind", limit = 9 }'))
    now, cups = [0.0], Anemometer()
    inputs = Inputs(MqttLink(config.mqtt), lambda: Instant(0, now[0]), lambda: None)
    inputs.follow(config, {"cups": cups})
    assert inputs.signals() == {"wind": Signal(None, awaited=True)}
    for now[0], cups.speed, value in [(10, 4, 4), (40, math.nan, 4), (69, -9999, 4), (71, math.inf, None)]:
        inputs.read_sensors()
        assert inputs.signals() == {"wind": Signal(value)}
