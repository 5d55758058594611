"""Units behind models of networked covers. What counts is the model's true shaft."""

from functools import cache

import pytest

from sunslat.control.commands import Refusal
from sunslat.control.hand import REASON
from support.configs import NIGHT, blind
from support.cover_models import MODELS, Blind
from support.covers import Covered, OnBroker, cover_table
from support.rigs import replay_of
from support.tools import until

every_type = pytest.mark.parametrize("kind", MODELS)
two_types = pytest.mark.parametrize(
    "kind",
    [
        kind if kind in ("shelly", "zigbee2mqtt") else pytest.param(kind, marks=pytest.mark.soak)
        for kind in MODELS
    ],
)
"""One that tells the truth and one that echoes; `make soak` tries the rest."""
ON_MQTT = [kind for kind in MODELS if kind != "homeassistant"]
FIXED = 'strategy = "fixed"\nrest.tilt = 68\n'
"""40 % of the tilt. Planning for it costs nothing."""
LIFT = "axes.lift = { min = 0, max = 100 }\n"
WIND = 'protection.wind = { input = "wind", limit = 10, dwell = 60, pose = { tilt = 170 } }\n'
WIND_RAISES = LIFT + 'protection.wind = { input = "wind", limit = 10, dwell = 60, pose = { lift = 100 } }\n'


def settled(kind, keys="", cover="", **options):
    """At 68° and down, with no command counted yet."""
    unit = Covered(kind, FIXED + keys, cover or "min_step = 0", **options)
    unit.run(40)
    assert unit.tilt == pytest.approx(68, abs=9)
    unit.model.commands.clear()
    return unit


def near(angle):
    """Within half a percent of the tilt."""
    return pytest.approx(angle, abs=0.86)


def run_until_stowed(unit, is_there, limit=120):
    for _ in range(2 * limit):
        if unit.run(0.5).stowed:
            assert is_there()
            return
    raise AssertionError(unit.state)


# Moves


def tracked(kind, start, hours):
    """The true energy and minutes of glare behind the cover, and the energy behind an exact motor."""
    at = f"2025-02-10T{start:02}:00:00+01:00"
    unit, energy_wh, glare = Covered(kind, at=at), 0.0, 0
    unit.run(60)
    for _ in range(60 * hours):
        unit.run(60, step=15)
        truth = unit.rig.truth()
        energy_wh += truth.power_w / 60
        glare += truth.leaked_beam > unit.config.units["office"].glare_limit
    assert (unit.modes, unit.alerts) == ({"auto"}, {})
    return energy_wh, glare, exact_energy_wh(at, hours)


@cache
def exact_energy_wh(at, hours):
    replay = replay_of(at=at, sun_sensor="none", pv_sensor=False)
    replay.run(120)
    before = replay.tally.energy_wh
    replay.run(3600 * hours)
    return replay.tally.energy_wh - before


@pytest.mark.parametrize(
    ("kind", "start", "hours"),
    [("shelly", 9, 1), *(pytest.param(kind, 5, 15, marks=pytest.mark.soak) for kind in MODELS)],
)
def test_a_day_behind_a_cover_yields_nearly_as_much_as_behind_an_exact_motor(kind, start, hours):
    energy_wh, glare, exact = tracked(kind, start, hours)
    # Tasmota's motor cannot turn by less than 23°.
    assert energy_wh > (0.7 if kind == "tasmota" else 0.97) * exact > 0
    assert glare == 0


@pytest.mark.parametrize(
    ("kind", "one_motor"),
    [*((kind, True) for kind in MODELS), ("zigbee2mqtt", False), ("homeassistant", False)],
)
def test_lift_and_tilt_both_end_where_they_were_sent(kind, one_motor):
    unit = settled(kind, LIFT, f"one_motor = {str(one_motor).lower()}", mechanism=Blind(one_motor=one_motor))
    for pose, tilt, lift in [
        ({"lift": 60, "tilt": 119}, 119, 60),
        ({"lift": 20}, 119, 20),
        ({"tilt": 34}, 34, 20),
    ]:
        unit.send(**pose)
        state = unit.run(70, step=2)
        assert (unit.tilt, unit.lift) == (near(tilt), lift)
        assert state.pose == {"tilt": near(tilt), "lift": lift}
        assert (state.reason, state.moving) == ("Held by an override", False)
    assert not unit.alerts


@two_types
def test_slats_are_set_again_when_the_blind_has_come_down(kind):
    unit = settled(kind, LIFT)
    unit.send(lift=100)
    unit.run(90, step=2)
    assert unit.lift == 100
    unit.send("auto")
    unit.run(120, step=2)
    assert (unit.tilt, unit.lift, unit.state.mode, unit.alerts) == (near(68), 0, "auto", {})


def test_the_slats_do_not_stay_shut_for_the_whole_lift_time_after_a_quick_lift():
    unit = settled("zigbee2mqtt", LIFT, mechanism=Blind(lift_time=10))
    unit.send(lift=50)
    unit.run(15)
    assert (unit.tilt, unit.lift) == (68, 50)


@every_type
@pytest.mark.parametrize("pose", [{"tilt": 170}, {"lift": 0}])
def test_a_command_during_a_lift_is_carried_out(kind, pose):
    unit = settled(kind, LIFT)
    unit.send(lift=60)
    unit.run(15)
    unit.send(**pose)
    assert unit.run(50, step=2).reason == "Held by an override"
    assert {"tilt": unit.tilt, "lift": unit.lift} == {"tilt": 68, "lift": 60} | pose


def test_a_reversed_device_is_driven_the_other_way():
    unit = Covered("shelly", FIXED + LIFT, "tilt_range = [170, 0]\ninvert_lift = true")
    unit.run(60)
    assert unit.model.blind.at == {"tilt": 60, "lift": 100}
    assert unit.state.pose == {"tilt": 68, "lift": 0}


@two_types
def test_stop_halts_the_lift_and_holds_it_there(kind):
    unit = settled(kind, LIFT)
    unit.send(lift=80)
    unit.run(10)
    unit.send("stop")
    unit.run(1)
    height, starts = unit.lift, unit.model.blind.starts
    state = unit.run(120, step=5)
    assert 20 < unit.lift == height < 40
    assert (unit.model.blind.starts, state.reason, unit.alerts) == (starts, "Stopped by command", {})


@pytest.mark.parametrize(
    ("kind", "settings", "target", "rests_at"),
    [
        ("homeassistant", {"rounds_to": 10}, 109, 102),
        ("homeassistant", {"rounds_to": 10}, 73, 68),
        ("mqtt", {"rounds_to": 5}, 105, 102),
        ("tasmota", {}, 80, 68),
    ],
)
def test_a_target_that_cannot_be_reached_is_not_chased(kind, settings, target, rests_at):
    unit = settled(kind, **settings)
    unit.send(tilt=target)
    state = unit.run(1800, step=10)
    assert (unit.tilt, state.pose["tilt"]) == (near(rests_at), near(rests_at))
    assert (len(unit.model.commands), state.reason, unit.alerts) == (1, "Held by an override", {})


def test_a_move_below_min_step_is_not_sent():
    unit = settled("shelly", cover="min_step = 10")
    before = unit.tilt
    unit.send(tilt=before + 5)
    assert not unit.run(60).moving
    assert (unit.model.commands, unit.alerts) == ([], {})


# Alerts


@every_type
def test_an_acknowledged_command_that_moves_nothing_raises_an_alert_and_is_tried_again(kind):
    unit = settled(kind)
    unit.model.deaf = True
    unit.send(tilt=136)
    state = unit.run(600, step=2)
    assert state.pose["tilt"] == near(68)
    assert state.alerts["cover"].startswith(f"{unit.model.name}: it has not moved")
    assert 2 <= len(unit.model.commands) <= 5
    unit.model.deaf = False
    state = unit.run(400, step=5)
    assert (unit.tilt, state.alerts, state.reason) == (near(136), {}, "Held by an override")


@pytest.mark.parametrize(
    ("kind", "settings", "cause"),
    [
        ("shelly", {}, "it is offline, says shelly-office/online"),
        ("tasmota", {}, "it is offline, says tele/office/LWT"),
        ("esphome", {}, "it is offline, says office/status"),
        ("zigbee2mqtt", {"availability": True}, "it is offline, says zigbee2mqtt/office/availability"),
        ("zigbee2mqtt", {}, "it has not moved"),
        ("mqtt", {}, "it has not moved"),
        ("homeassistant", {}, "it is unavailable in Home Assistant"),
    ],
)
def test_a_device_that_is_offline_is_named_and_gets_its_target_when_it_is_back(kind, settings, cause):
    unit = settled(kind, **settings)
    unit.model.power_off()
    unit.run(1)
    unit.send(tilt=136)
    assert cause in unit.run(30).alerts["cover"]
    unit.model.power_on()
    state = unit.run(90)
    assert (unit.tilt, state.alerts, state.reason) == (near(136), {}, "Held by an override")


@pytest.mark.parametrize("kind", ["shelly", "tasmota"])
def test_a_device_that_dies_without_a_will_is_missed_at_rest(kind):
    unit = settled(kind)
    unit.model.power_off(will=False)
    state = unit.run(60)
    assert "cover" in state.alerts
    assert state.pose["tilt"] is None
    unit.model.powered = True
    assert not unit.run(60).alerts


@pytest.mark.parametrize(
    ("kind", "setting", "wrong", "cause"),
    [
        ("shelly", "calibrated", False, "it is not calibrated"),
        ("shelly", "slat_control", False, "its slat control is off"),
        ("tasmota", "tilt_config", (0, 0, 0, 0, 0), "set ShutterTiltConfig1"),
        ("tasmota", "tilt_config", (0, 90, 30, 90, 0), "set tilt_values = [0, 90]"),
        ("homeassistant", "features", 15, "it does not support set_cover_tilt_position"),
    ],
)
def test_a_device_that_is_not_set_up_says_what_it_needs(kind, setting, wrong, cause):
    unit = Covered(kind, FIXED, "min_step = 0", **{setting: wrong})
    state = unit.run(60)
    assert cause in state.alerts["cover"]
    assert (state.pose["tilt"], unit.model.commands) == (None, [])
    delattr(unit.model, setting)
    unit.model.report(changed=False)
    state = unit.run(90)
    assert (unit.tilt, state.alerts, unit.modes) == (near(68), {}, {"auto"})


@every_type
def test_a_wrong_topic_or_entity_is_named(kind):
    wrong = MODELS[kind].name.replace("office", "ofice")
    unit = Covered(kind, FIXED, address=wrong)
    state = unit.run(10)
    assert state.alerts["cover"].startswith(wrong)
    assert ("no entity" if kind == "homeassistant" else "check the topic") in state.alerts["cover"]
    assert unit.run(600, step=10).alerts == state.alerts
    assert unit.state.pose == {"tilt": None}


def test_a_tasmota_whose_status_does_not_come_through_is_asked_for_its_position():
    unit = settled("tasmota")
    unit.port.devices["cmnd/office/Status"].clear()
    assert (unit.run(200, step=5).pose["tilt"], unit.alerts) == (68, {})


def test_a_wrong_channel_is_named():
    assert "it has no cover 1" in Covered("shelly", FIXED, "channel = 1").run(10).alerts["cover"]


def test_a_position_that_home_assistant_does_not_know_is_unknown():
    unit = settled("homeassistant")
    unit.port.say("cover.office", "unknown", supported_features=255)
    state = unit.run(10)
    assert state.pose["tilt"] is None
    assert "current_tilt_position is unknown" in state.alerts["cover"]
    unit.model.greet()
    assert (unit.run(10).alerts, unit.modes) == ({}, {"auto"})


def test_an_obstacle_is_reported_and_is_no_move_by_hand():
    unit = settled("shelly", LIFT)
    unit.send(lift=80)
    unit.run(10)
    unit.model.errors = ["obstruction"]
    unit.model.halt()
    state = unit.run(600, step=5)
    assert (state.alerts["cover"], state.reason) == (
        "shelly-office: it reports obstruction",
        "Held by an override",
    )
    assert len(unit.model.commands) == 1


JUNK = [
    b"",
    b"\xff\xfe",
    b"null",
    b"[1]",
    b"NaN",
    b"1e999",
    b"250",
    b"-900",
    b"true",
    b"[" * 5000,
    b"9" * 5000,
]


@pytest.mark.parametrize("kind", ON_MQTT)
def test_a_malformed_payload_moves_nothing(kind):
    unit = settled(kind, LIFT)
    before = unit.state.pose
    shapes = [
        b"%s",
        b'{"tilt": %s, "position": "x", "moving": []}',
        b'{"Shutter1": {"Tilt": %s, "Direction": {}}}',
        b'{"params": {"cover:0": {"slat_pos": %s}}, "result": 3, "error": []}',
    ]
    for topic in list(unit.port._listeners):
        for payload in [
            shape % junk for shape in shapes for junk in JUNK if shape == b"%s" or junk != b"null"
        ]:
            unit.port.say(topic, payload)
    state = unit.run(60, step=2)
    assert (state.pose, unit.model.commands, unit.modes, unit.alerts) == (before, [], {"auto"}, {})


# Stows


@two_types
@pytest.mark.parametrize("lag", [0.05, 1.5])
def test_stowed_is_true_only_once_the_blind_is_there(kind, lag):
    unit = settled(kind, WIND, lag=lag, mechanism=Blind(tilt_time=6))
    unit.feed(wind=20)
    run_until_stowed(unit, lambda: unit.tilt == 170)
    unit = settled(kind, WIND_RAISES, lag=lag)
    unit.feed(wind=20)
    run_until_stowed(unit, lambda: unit.lift >= 98)
    unit.feed(wind=0)
    state = unit.run(200, step=2)
    assert (unit.tilt, unit.lift, state.stowed, unit.alerts) == (near(68), 0, None, {})
    assert "override" not in unit.modes


@pytest.mark.parametrize(
    ("kind", "settings"), [*((kind, {}) for kind in MODELS), ("esphome", {"optimistic": True})]
)
def test_a_stow_that_moves_nothing_is_never_called_done(kind, settings):
    unit = settled(kind, WIND, **settings)
    unit.model.deaf = True
    unit.feed(wind=20)
    assert not any(unit.run(1).stowed for _ in range(200))
    assert "stow_failed" in unit.state.alerts
    unit.model.deaf = False
    state = unit.run(60)
    assert (unit.tilt, state.stowed) == (170, not settings)


@every_type
def test_stowed_is_withdrawn_while_the_link_is_down(kind):
    unit = settled(kind, WIND)
    unit.feed(wind=20)
    assert unit.run(30).stowed
    unit.cut()
    state = unit.run(5)
    assert state.stowed is False
    assert "no connection" in state.alerts["stow_failed"]
    unit.model.by_hand(tilt=10)
    unit.run(10)
    unit.port.reconnect()
    run_until_stowed(unit, lambda: unit.tilt == 170)
    assert not unit.state.alerts


def test_a_state_that_home_assistant_only_assumes_does_not_prove_a_stow():
    unit = settled("homeassistant", WIND)

    def assume(tilt):
        unit.port.say("cover.office", "closed", current_tilt_position=tilt, assumed_state=True)

    unit.port.services["cover.office"] = lambda _, data: unit.model.later(3, lambda: assume(*data.values()))
    assume(40)
    unit.feed(wind=20)
    assert not any(unit.run(2).stowed for _ in range(60))
    assert "has not confirmed" in unit.state.alerts["stow_failed"]


def test_the_echo_of_another_apps_command_does_not_prove_a_stow():
    unit = settled("zigbee2mqtt", WIND_RAISES)
    unit.port.publish("zigbee2mqtt/office/set", '{"position": 100}')
    assert unit.run(2.6).reason == REASON
    unit.feed(wind=20)
    run_until_stowed(unit, lambda: unit.lift >= 98)


def test_a_retained_state_does_not_prove_a_stow():
    unit = Covered("mqtt", FIXED + WIND, mechanism=Blind(tilt=100))
    unit.model.power_off()
    unit.model.blind.at["tilt"] = 30
    unit.feed(wind=20)
    assert not any(unit.run(2).stowed for _ in range(60))
    assert "stow_failed" in unit.state.alerts


@two_types
@pytest.mark.parametrize("after", [10, 100])
def test_the_wall_switch_does_not_defeat_a_wind_stow(kind, after):
    unit = settled(kind, WIND_RAISES)
    unit.feed(wind=20)
    unit.run(after)
    unit.model.by_hand(lift=0)
    state = unit.run(120, step=2)
    assert (unit.lift, state.stowed, state.mode) == (100, True, "protect")
    unit.feed(wind=0)
    assert unit.run(70, step=5).mode == "auto"


# Moves by hand


@every_type
@pytest.mark.parametrize("move", [{"tilt": 44}, pytest.param({"lift": 100}, marks=pytest.mark.soak)])
def test_a_move_by_hand_is_an_override_until_it_expires(kind, move):
    unit = settled(kind, LIFT)
    unit.run(150, step=10)
    unit.model.by_hand(**move)
    state = unit.run(600, step=10)
    assert (state.mode, state.reason, unit.model.commands) == ("override", REASON, [])
    assert move.items() <= unit.model.blind.at.items()
    assert state.pose == state.target == {"tilt": near(unit.tilt), "lift": unit.lift}
    unit.run(6500, step=500)
    state = unit.run(300, step=5)
    assert (state.mode, unit.lift, unit.alerts) == ("auto", 0, {})
    assert unit.tilt == pytest.approx(68, abs=7 if kind == "tasmota" else 0.9)  # Too short a run for it.


@two_types
def test_a_blind_raised_by_hand_is_left_alone_although_only_its_tilt_is_ours(kind):
    unit = settled(kind)
    unit.model.by_hand(lift=100)
    assert (unit.run(100, step=2).reason, unit.lift, unit.model.commands) == (REASON, 100, [])


@two_types
def test_a_hand_that_stops_our_move_wins(kind):
    unit = settled(kind, LIFT)
    unit.send(lift=80)
    unit.run(10)
    unit.model.halt()
    height = unit.lift
    assert (unit.run(200, step=2).reason, unit.lift) == (REASON, height)


@two_types
@pytest.mark.parametrize("lag", [1.0, 12.0])
def test_our_own_late_echo_is_no_override(kind, lag):
    unit = settled(kind, LIFT)
    unit.model.lag = lag
    for pose in ({"tilt": 136}, {"tilt": 102}, {"lift": 40}, {"tilt": 34}):
        unit.send(**pose)
        assert unit.run(8).reason == "Held by an override"
    unit.run(60, step=3)
    unit.model.lag = 0.2
    state = unit.run(200, step=5)
    assert (state.reason, unit.tilt, unit.lift, state.alerts) == ("Held by an override", near(34), 40, {})


@every_type
def test_a_reconnection_or_a_reboot_is_no_override(kind):
    unit = settled(kind, LIFT)
    unit.cut()
    unit.model.by_hand(tilt=90)
    unit.run(30)
    unit.port.reconnect()
    unit.run(100, step=2)
    assert unit.tilt == near(68)
    unit.model.power_off()
    unit.run(20)
    # It has lost its count, which the model cannot tell from its shaft.
    unit.model.blind.at["tilt"] = 40 if kind in ("mqtt", "zigbee2mqtt") else 0
    unit.model.power_on()
    state = unit.run(100, step=2)
    assert (unit.tilt, unit.modes, state.alerts) == (near(68), {"auto"}, {})


def test_the_lock_outlasts_a_move_by_hand():
    unit = settled("shelly")
    unit.send("lock")
    unit.model.by_hand(tilt=90)
    assert (unit.run(60).mode, unit.tilt, unit.model.commands) == ("lock", 153, [])
    unit.send("auto")
    unit.run(60)
    assert unit.tilt == near(68)


# The door, and restarts


@two_types
def test_an_open_door_holds_the_lift(kind):
    unit = Covered(kind, FIXED + LIFT + 'room.door = "door"', at=NIGHT, mechanism=Blind(100, 100))
    unit.feed(door=1)
    assert "door is open" in unit.run(60, step=2).reason
    assert unit.lift == 100
    with pytest.raises(Refusal, match="door is open"):
        unit.send(lift=0)
    unit.feed(door=0)
    unit.run(10)
    unit.feed(door=1)
    unit.run(1)
    height = unit.lift
    unit.run(120, step=2)
    assert 60 < unit.lift == height < 90
    unit.feed(door=0)
    unit.run(150, step=2)
    assert (unit.tilt, unit.lift, unit.modes) == (near(68), 0, {"auto"})


@two_types
@pytest.mark.parametrize("gap", ["outage", "restart"])
@pytest.mark.parametrize(("start", "goal"), [(80, 0), (0, 80)])
def test_an_open_door_halts_a_lowering_of_which_we_had_lost_track(kind, gap, start, goal):
    unit = settled(kind, LIFT + 'room.door = "door"')
    unit.send(lift=start)
    unit.run(40, step=2)
    unit.send(lift=goal)
    unit.run(4)
    if gap == "outage":
        unit.cut()
        unit.feed(door=None)
        unit.run(2)
        unit.port.reconnect()
    else:
        unit.restart(down=2)
    unit.feed(door=1)
    assert unit.run(80, step=2).reason.startswith("Held by an override")
    assert unit.lift == 80 if goal else 55 < unit.lift < 75


@two_types
def test_a_restart_moves_nothing_and_keeps_an_override_by_hand(kind):
    unit = settled(kind, LIFT)
    unit.restart(down=30)
    assert (unit.run(100, step=2).pose["tilt"], unit.modes) == (near(68), {"auto"})
    unit.model.by_hand(lift=30)
    unit.run(30)
    unit.restart(down=30)
    assert (unit.run(100, step=2).reason, unit.lift, unit.model.commands, unit.alerts) == (REASON, 30, [], {})


@two_types
def test_a_move_while_the_daemon_was_down_is_undone_and_is_no_override(kind):
    unit = settled(kind)
    unit.restart(down=30, meanwhile=lambda: unit.model.by_hand(tilt=90))
    unit.run(100, step=2)
    assert (unit.tilt, unit.modes) == (near(68), {"auto"})


@two_types
def test_a_restart_in_mid_move_is_no_move_by_hand(kind):
    unit = settled(kind, LIFT)
    unit.send(lift=80)
    unit.run(5)
    unit.restart(down=3)
    state = unit.run(150, step=2)
    assert (unit.tilt, unit.lift, state.reason) == (near(68), 80, "Held by an override")


@pytest.mark.slow
def test_the_daemon_drives_a_cover_over_mosquitto_through_a_reload(broker, start_daemon):
    listener, units = (
        broker.listen(),
        blind(keys=FIXED, simulated=False) + cover_table("tasmota", "min_step = 0"),
    )
    with OnBroker(broker, "tasmota") as device:
        daemon = start_daemon(units)
        listener.state(pose={"tilt": 68}, moving=False)
        assert device.model.blind.at["tilt"] == 40
        device.do(lambda model: model.by_hand(tilt=90))
        listener.state(reason=REASON, pose={"tilt": 153})
        daemon.configure(units.replace("min_step = 0", "min_step = 10")).reload()
        until(lambda: daemon.log.count("connected to the MQTT broker") == 2, lambda: daemon.log)
        device.do(lambda model: model.power_off())
        listener.state(reason=REASON, alerts={"cover": "office: it is offline, says tele/office/LWT"})
        assert device.model.commands == [{"tilt": 40}]
