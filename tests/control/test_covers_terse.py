"""Units behind covers that answer no question, or are slow. What counts is the model's true shaft."""

import json
import math

import pytest

from sunslat.control.hand import REASON
from support.cover_models import Blind
from support.covers import Covered
from support.terse_covers import TERSE

KEYS = """strategy = "fixed"
rest.tilt = 68
protection.wind = { input = "wind", limit = 10, dwell = 60, pose = { tilt = 170 } }
"""
every_type = pytest.mark.parametrize("kind", TERSE)


def started(kind, **settings):
    unit = Covered(kind, KEYS, "min_step = 0", models=TERSE, mechanism=Blind(tilt_time=3), **settings)
    unit.run(100, step=2)
    assert (unit.tilt, unit.state.pose, unit.state.alerts) == (68, {"tilt": 68}, {})
    return unit


def seconds_to_stow(unit):
    unit.feed(wind=20)
    began = unit.model.now
    while not unit.run(0.5).stowed:
        assert unit.model.now < began + 60, unit.state
    assert unit.tilt == 170
    return unit.model.now - began


@every_type
@pytest.mark.parametrize("retains", [False, True])
def test_a_cover_that_answers_no_question_is_driven_stowed_and_watched(kind, retains):
    unit = started(kind, retains=retains)
    unit.model.by_hand(tilt=20)
    assert unit.run(5).reason == REASON
    assert seconds_to_stow(unit) < 5
    assert unit.run(100, step=5).stowed
    assert (len(unit.model.commands), unit.alerts) == (2, {})


def test_a_zigbee_cover_that_does_not_echo_is_seen_to_arrive():
    assert seconds_to_stow(started("zigbee2mqtt", echoes=False)) < 5


@every_type
def test_one_that_has_stopped_moving_raises_an_alert(kind):
    unit = started(kind)
    unit.model.deaf = True
    unit.send(tilt=136)
    assert "moved" in unit.run(20).alerts["cover"]
    unit.model.deaf = False
    unit.send(tilt=17)
    assert (unit.run(20).alerts, unit.tilt) == ({}, 17)


@pytest.mark.parametrize(
    ("kind", "settings"), [*((kind, {}) for kind in TERSE), ("zigbee2mqtt", {"report_every": math.inf})]
)
def test_a_cover_that_is_always_late_raises_no_alert_after_its_first_move(kind, settings):
    unit = started(kind, delay=20, **settings)
    unit.alerts.clear()
    unit.send(tilt=102)
    assert (unit.run(60).reason, unit.tilt) == ("Held by an override", 102)
    assert seconds_to_stow(unit) < 35
    assert (len(unit.model.commands), unit.alerts) == (3, {})


def test_the_wall_switch_is_noticed_right_after_a_late_move():
    unit = Covered("shelly", KEYS, models=TERSE, retains=True, delay=20, mechanism=Blind(tilt_time=0.2))
    while unit.tilt != 68:
        unit.run(1)
    unit.run(1)
    unit.model.by_hand(tilt=90)
    assert (unit.run(60).reason, unit.tilt) == (REASON, 153)


@pytest.mark.parametrize("lag", [8, 10, 12])
def test_the_late_echoes_of_two_tries_do_not_prove_a_stow(lag):
    unit = started("zigbee2mqtt")
    unit.model.deaf, unit.model.lag = True, lag
    unit.feed(wind=20)
    assert not any(unit.run(1).stowed for _ in range(150))


def test_after_a_restart_a_cover_that_says_nothing_is_sent_its_target_again():
    unit = started("shelly")
    unit.restart(down=30, meanwhile=lambda: unit.model.by_hand(tilt=90))
    state = unit.run(60, step=2)
    assert (unit.tilt, state.pose, unit.modes, unit.alerts) == (68, {"tilt": 68}, {"auto"}, {})


def test_a_value_just_out_of_range_counts_only_from_a_cover_at_that_end():
    unit = started("zigbee2mqtt")
    for value in (101, -1, math.nan):
        unit.port.say(unit.model.name, json.dumps({"tilt": value}))
        assert (unit.run(10).pose, unit.modes) == ({"tilt": 68}, {"auto"})
    unit.model.value = lambda part: round(1.02 * unit.model.blind.at[part])
    assert seconds_to_stow(unit) < 5
