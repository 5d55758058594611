import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sunslat.control.commands import Command, Refusal, parse
from sunslat.physics.unit import AxisRange

AXES = {"tilt": AxisRange(0, 170), "yaw": AxisRange(-9, 9)}


@pytest.mark.parametrize(
    ("payload", "command"),
    [
        (b'{"tilt": 30, "duration": 600, "id": "a1"}', Command("move", {"tilt": 30}, 600, id="a1")),
        (b'{"yaw": -9, "tilt": 170, "id": 7}', Command("move", {"tilt": 170, "yaw": -9}, 7200, id=7)),
        (b"30", Command("move", {"tilt": 30}, 7200)),
        (b"\xef\xbb\xbf 30.5\r\n", Command("move", {"tilt": 30.5})),
        (b"auto", Command("auto")),
        (b"STOP", Command("stop")),
        (b'"Lock"', Command("lock")),
        (b'{"mode": "stop", "duration": 5}', Command("stop", duration=5)),
        (b'{"strategy": "fixed"}', Command("strategy", strategy="fixed")),
    ],
)
def test_each_form_of_command_is_read(payload, command):
    assert parse(payload, AXES) == command


def test_a_bare_angle_turns_the_only_axis_of_a_louver():
    assert parse(b"-5", {"yaw": AxisRange(-90, 90)}).pose == {"yaw": -5}


@pytest.mark.parametrize(
    ("payload", "cause"),
    [
        (b"171", "out of range: 0 to 170"),
        (b'{"tilt": -0.1}', "out of range"),
        (b'{"tilt": 30, "yaw": 10}', "yaw 10 is out of range"),
        (b'{"tilt": NaN}', "finite number"),
        (b"1e999", "finite number"),
        (b"9" * 400, "finite number"),
        (b'{"tilt": true}', "finite number"),
        (b'{"tilt": "30"}', "finite number"),
        (b'{"roll": 3}', 'unknown key "roll"'),
        (b'{"tilt": 3, "tilt": 90}', "twice"),
        (b'{"tilt": 3, "mode": "auto"}', "exactly one"),
        (b"{}", "exactly one"),
        (b'{"tilt": 3, "duration": 0}', "duration"),
        (b'{"tilt": 3, "duration": 1e30}', "at most a year"),
        (b'{"mode": "lock", "duration": 60}', "only a move or a stop expires"),
        (b'{"mode": "dance"}', "unknown mode"),
        (b'{"strategy": "best"}', "shade-free"),
        (b'{"tilt": 3, "id": {}}', '"id"'),
        (b'{"tilt": 3', "not valid JSON"),
        (b"[" * 4000, "not valid JSON"),
        (b"30,5", "no command"),
        (b"null", "no command"),
        (b"\xff\xfe", "UTF-8"),
        (b" " * 4095 + b"30", "limit is 4096"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_wrong_command_is_refused_with_its_cause(payload, cause):
    with pytest.raises(Refusal, match=cause):
        parse(payload, AXES)


def test_a_refusal_keeps_the_id():
    with pytest.raises(Refusal) as refusal:
        parse(b'{"tilt": 999, "id": "a1"}', AXES)
    assert refusal.value.id == "a1"


SCALARS = st.none() | st.booleans() | st.floats() | st.integers() | st.text() | st.floats(-20, 200)
VALUES = SCALARS | st.sampled_from(["auto", "stop", "fixed"]) | st.lists(SCALARS, max_size=2)
OBJECTS = st.dictionaries(st.sampled_from(["tilt", "yaw", "mode", "duration", "strategy", "id"]), VALUES)


@given(st.binary() | (OBJECTS | VALUES).map(lambda value: json.dumps(value).encode()))
def test_any_payload_is_refused_or_gives_a_command_within_range(payload):
    try:
        command = parse(payload, AXES)
    except Refusal as refusal:
        assert json.dumps([refusal.id, str(refusal)], allow_nan=False)
    else:
        assert all(AXES[name].min <= angle <= AXES[name].max for name, angle in command.pose.items())
        assert 0 < command.duration < 1e8
