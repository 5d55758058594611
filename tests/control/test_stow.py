"""A stow arrives, or says why not. The real drivers run here, and the true shafts are the judges."""

import itertools

import pytest
from pytest import approx

from support.plant import BLIND, END_STOP, RAIN, TRACKER, WIND

BOTH = ("min", "max")


def tracker(plant, angle=34, keys="", seconds=6, name="roof", guard=WIND, **options):
    plant.units[name] = TRACKER + guard
    return plant.relays(name, "tilt", angle, (0, 90), seconds, keys, **options)


def blind(plant, lift=0, tilt=70, guard=WIND, name="blind", times=(12, 4), **options):
    plant.units[name] = BLIND + guard
    return (
        plant.relays(name, "lift", lift, (0, 100), times[0], **(options or {"keys": END_STOP})),
        plant.relays(name, "tilt", tilt, (0, 170), times[1], encoder=True),
    )


def blow(plant, unit="roof", seconds=60, each=lambda: None):
    plant.windy = True
    plant.run(seconds, lambda: plant.state(unit).stowed, each)
    return plant.state(unit)


def test_the_state_says_stowing_until_the_shaft_is_there(plant):
    roof, seen = tracker(plant, encoder=True), []
    plant.start().settle()
    assert plant.state("roof").stowed is None
    state = blow(plant, each=lambda: seen.append((plant.state("roof"), roof.angle)))
    assert (state.mode, state.stowed, state.alerts, roof.angle) == ("protect", True, {}, approx(90, abs=0.5))
    assert state.reason == "Stowed for wind: its input reached the limit of 12"
    early = [state for state, angle in seen if angle < 89]
    assert len(early) > 5
    assert {(each.stowed, each.reason[:16], len(each.alerts)) for each in early} == {
        (False, "Stowing for wind", 0)
    }
    plant.windy = False
    plant.run(3)
    assert plant.state("roof").stowed is None


def test_an_axis_that_was_cranked_off_its_rest_pose_is_stowed_all_the_same(plant):
    plant.wall += 11 * 3600
    roof = tracker(plant, encoder=True)
    plant.start().settle()
    plant.send("roof", "lock")
    roof.push(-80)
    plant.send("roof", "auto")
    plant.run(1)
    assert blow(plant).stowed
    assert roof.angle == approx(90, abs=0.5)


@pytest.mark.parametrize("options", [{"encoder": True}, {"switches": BOTH}], ids=["encoder", "switch"])
@pytest.mark.parametrize("degrees", [3, 40, 90])
def test_each_gust_that_pushes_an_axis_off_its_pose_is_answered(plant, options, degrees):
    roof = tracker(plant, **options)
    plant.start()
    for _ in range(4):
        assert blow(plant).stowed
        roof.push(-degrees)
        plant.run(0.05, step=0.05)
        assert (plant.state("roof").stowed, plant.state("roof").alerts) == (False, {})
        assert plant.run(5, roof.powered, step=0.05) <= 2
    assert (blow(plant).mode, roof.angle) == ("protect", approx(90, abs=0.5))


@pytest.mark.parametrize("restart", [False, True])
@pytest.mark.parametrize("believed", [50, 90])
def test_a_counted_axis_that_has_drifted_is_run_into_its_end_stop(plant, believed, restart):
    roof = tracker(plant, keys=END_STOP)
    plant.start().send("roof", {"tilt": believed})
    plant.settle()
    roof.push(-6)
    if restart:
        plant.restart()
    assert blow(plant).stowed
    assert roof.angle == 90


def test_an_axis_that_may_not_be_rehomed_is_stowed_by_its_count(plant):
    roof = tracker(plant, keys=END_STOP + "rehome = false\n")
    plant.start().settle()
    roof.push(-6)
    assert blow(plant).stowed
    assert roof.angle == approx(84, abs=0.1)


def test_a_switch_beyond_the_pose_is_touched_once_however_often_the_pi_reboots(plant):
    plant.units["roof"] = TRACKER + WIND
    roof, seen = plant.stepper("roof", "tilt", 30, 90), []
    plant.start().settle()
    roof.push(-5)
    assert blow(plant).stowed
    assert roof.angle == approx(90, abs=0.5)
    for _ in range(3):
        plant.restart()
        plant.run(2, each=lambda: seen.append((plant.state("roof").stowed, roof.powered())))
    assert set(seen) == {(True, False)}


def test_a_stow_does_not_wait_for_the_duty_limit(plant):
    roof = tracker(plant, 8, END_STOP + "duty = 0.01\n", seconds=20)
    plant.start().run(10)
    plant.send("roof", {"tilt": 60})
    assert plant.run(10, roof.powered) == approx(10)
    plant.windy = True
    assert plant.run(10, roof.powered) <= 1


@pytest.mark.parametrize("max_running", [1, 2])
def test_other_moves_pause_for_a_stow_and_then_go_on(plant, max_running):
    plant.max_running, roof = max_running, tracker(plant, keys=END_STOP)
    lifts = [blind(plant, guard="", name=name)[0] for name in "abc"]
    plant.start().settle()
    for name in "abc":
        plant.send(name, {"lift": 80})
    plant.run(2)
    plant.windy = True
    assert plant.run(10, roof.powered) <= 1
    plant.settle()
    assert [lift.angle for lift in lifts] == approx([80] * 3, abs=0.2)
    assert plant.most_running == max_running


def test_a_motor_that_waits_for_its_supply_to_come_up_gives_way_too(plant):
    plant.max_running, roof = 1, tracker(plant, keys=END_STOP)
    blind(plant, guard="", keys=END_STOP + 'enable = { pin = 27, active = "high", delay = 5 }\n')
    plant.start().settle()
    plant.send("blind", {"lift": 80})
    plant.run(1)
    plant.windy = True
    assert plant.run(10, roof.powered) <= 1


def test_a_stow_for_wind_goes_ahead_of_one_for_rain(plant):
    plant.max_running, roof = 1, tracker(plant, keys=END_STOP)
    plant.units = {"blind": ""} | plant.units
    lift, _ = blind(plant, guard=RAIN)
    plant.start().settle()
    plant.rainy = True
    plant.run(30, lambda: lift.angle > 5)
    assert not roof.powered()
    plant.windy = True
    assert plant.run(10, roof.powered) <= 1


def test_a_stow_takes_over_from_homing_without_losing_the_position(plant):
    roof = tracker(plant, 20, switches=("min",))
    plant.start().settle()
    plant.wall += 11 * 3600
    plant.run(20, lambda: plant.state("roof").homing and roof.angle < 70)
    lowest, seen = roof.angle, []
    assert blow(plant, each=lambda: seen.append(roof.angle)).stowed
    assert min(seen) >= lowest > 10
    assert roof.angle == approx(90, abs=0.2)


@pytest.mark.parametrize("start", [0, 90, 100])
@pytest.mark.parametrize("options", [{"switches": BOTH}, {"keys": END_STOP}, {"keys": "end_stop = true\n"}])
def test_a_lost_axis_heads_for_the_safe_end_and_never_away(plant, options, start):
    lift, _ = blind(plant, lift=start, **options)
    plant.windy = True
    plant.start(lost=[("blind", "lift")])
    assert blow(plant, "blind").stowed
    assert lift.angle == approx(100, abs=0.1)
    assert all(way == 1 for _, _, way in lift.runs)


@pytest.mark.parametrize("pose", [90, 70])
@pytest.mark.parametrize("options", [{"switches": ("min",)}, {"keys": "end_stop = true\n"}])
def test_with_nothing_at_the_safe_end_it_homes_first_and_check_warns_of_that(plant, options, pose):
    roof = tracker(plant, guard=WIND.replace("2 }", f"2, pose.tilt = {pose} }}"), **options)
    assert "tilt must home away from its stow pose" in plant.config().warnings()[-1]
    plant.windy = True
    plant.start(lost=[("roof", "tilt")])
    assert blow(plant).stowed
    assert ([way for _, _, way in roof.runs], roof.angle) == ([-1, 1], approx(pose, abs=0.1))


@pytest.mark.parametrize(("name", "top"), [("tilt", 90), ("tilt", 100), ("lift", 60)])
def test_an_end_stop_at_home_is_no_licence_to_overrun_the_other_end(plant, name, top):
    guard = WIND.replace("2 }", f"2, pose.{name} = {top} }}")
    plant.units["unit"] = f'strategy = "fixed"\naxes.{name} = {{ min = 0, max = {top} }}\n{guard}'
    axis = plant.relays("unit", name, 0, (0, top), 6, "end_stop = true\n")
    axis.shaft.ends = (0, 2 * top)
    assert blow(plant.start(), "unit").stowed
    assert axis.angle == approx(top, abs=0.1)


@pytest.mark.parametrize("restart", [False, True])
@pytest.mark.parametrize("pose", [60, 90])
def test_a_motor_that_is_set_to_hold_has_current_while_it_is_stowed(plant, pose, restart):
    plant.units["roof"], plant.windy = TRACKER + WIND.replace("2 }", f"2, pose.tilt = {pose} }}"), True
    roof = plant.stepper("roof", "tilt", pose, 90, "hold = true\n")
    assert blow(plant.start()).stowed
    if restart:
        plant.restart()
    assert (blow(plant).stowed, roof.powered(), roof.angle) == (True, True, approx(pose, abs=0.5))


def test_an_axis_whose_encoder_is_dead_still_runs_to_its_stop_but_does_not_claim_it(plant):
    roof = tracker(plant, keys=END_STOP, encoder=True)
    plant.start().settle()
    assert not any("stow" in warning for warning in plant.config().warnings())
    plant.board.i2c[1].chips.clear()
    plant.run(4)
    plant.windy = True
    assert plant.run(10, roof.powered) <= 1
    state = blow(plant, seconds=30)
    assert (roof.angle, state.stowed, [way for _, _, way in roof.runs]) == (90, False, [1])
    assert "tilt is at an unknown position, not at 90: it cannot find" in state.alerts["stow_failed"]


@pytest.mark.parametrize("keys", ["", END_STOP])
def test_an_encoder_that_drops_out_while_stowed_moves_nothing_and_latches_nothing(plant, keys):
    roof = tracker(plant, keys=keys, encoder=True)
    assert blow(plant.start()).stowed
    runs, chip = len(roof.runs), plant.board.i2c[1].chips.pop(0x36)
    plant.run(12)
    assert (plant.state("roof").stowed, len(roof.runs)) == (False, runs)
    plant.board.i2c[1].chips[0x36] = chip
    assert blow(plant).stowed
    roof.push(-40)
    plant.run(1)
    assert (blow(plant).mode, roof.angle) == ("protect", approx(90, abs=0.5))


def test_a_gust_against_a_stow_under_way_only_delays_it(plant):
    roof = tracker(plant, 0, switches=BOTH)
    plant.windy = True
    plant.start().run(3)
    roof.push(-25)
    assert (blow(plant).mode, roof.angle) == ("protect", approx(90, abs=0.1))


@pytest.mark.parametrize("lost_slats", [False, True])
def test_slats_are_not_turned_while_a_lost_lift_may_be_at_the_top_unless_they_are_lost_too(plant, lost_slats):
    plant.units["blind"], plant.windy = BLIND + WIND, True
    plant.relays("blind", "lift", 60, (0, 100), 6, switches=BOTH)
    tilt = plant.relays("blind", "tilt", 20, (0, 170), 4, END_STOP)
    plant.start(lost=[("blind", "lift"), ("blind", "tilt")][: 1 + lost_slats])
    assert (blow(plant, "blind").stowed, tilt.angle) == (True, approx(90 if lost_slats else 20, abs=0.1))


def test_a_lift_whose_encoder_is_dead_keeps_the_slats_waiting_for_one_try(plant):
    _, tilt = blind(plant, encoder=True)
    plant.start().settle()
    plant.board.i2c[1].chips.clear()
    plant.restart()
    blow(plant, "blind", 10)
    assert tilt.angle == approx(90, abs=0.5)


@pytest.mark.parametrize("windy", [False, True])
def test_slats_stay_stacked_while_the_lifts_encoder_is_silent(plant, windy):
    _, tilt = blind(plant, lift=100, tilt=0, encoder=True)
    plant.windy = windy
    plant.start().send("blind", {"lift": 100, "tilt": 120})
    plant.run(5)
    plant.board.i2c[1].chips.clear()
    plant.run(20)
    assert (plant.state("blind").pose["lift"], tilt.runs) == (None, [])


def test_slats_are_stowed_once_a_lift_has_been_run_blind_out_of_the_stack(plant):
    guard = WIND.replace("2 }", "2, pose = { lift = 0, tilt = 90 } }")
    lift, tilt = blind(plant, lift=100, tilt=0, guard=guard, encoder=True, switches=BOTH)
    plant.start().send("blind", {"lift": 100, "tilt": 0})
    plant.board.i2c[1].chips.clear()
    plant.run(5)
    blow(plant, "blind", 30)
    assert (lift.angle, tilt.angle) == approx((0, 90), abs=0.5)


def test_slats_stay_stacked_after_a_lift_has_been_run_blind_to_the_top(plant):
    lift, tilt = blind(plant, encoder=True, switches=BOTH)
    plant.start().settle()
    plant.board.i2c[1].chips.clear()
    plant.run(5)
    blow(plant, "blind", 20)
    plant.send("blind", "lock")
    plant.windy = False
    plant.run(5)
    assert all(result.ok for result in plant.send("blind", "auto", {"tilt": 10}))
    plant.run(5)
    assert (lift.angle, tilt.angle) == approx((100, 90), abs=0.5)


def test_a_lift_that_was_last_seen_near_the_stack_waits_for_its_slats(plant):
    lift, tilt = blind(plant, lift=80, tilt=0, times=(12, 12), encoder=True, switches=BOTH)
    plant.start().send("blind", {"lift": 80, "tilt": 0})
    plant.board.i2c[1].chips.clear()
    plant.run(5)
    seen = []
    blow(plant, "blind", 30, each=lambda: seen.append((lift.angle, tilt.angle)))
    assert max(height for height, angle in seen if angle < 89) == approx(80, abs=0.5)
    assert (lift.angle, tilt.angle) == approx((100, 90), abs=0.5)


def test_a_blind_that_is_pushed_out_of_the_stack_waits_for_its_slats_again(plant):
    lift, tilt = blind(plant, lift=100, tilt=0, times=(12, 20), encoder=True)
    plant.windy, seen = True, []
    plant.start().run(100)
    lift.push(-18)
    plant.run(30, each=lambda: seen.append((lift.angle, tilt.angle)))
    assert max(height for height, angle in seen if angle < 89) == approx(82, abs=0.5)
    assert (plant.state("blind").stowed, lift.angle) == (True, approx(100, abs=0.5))


@pytest.mark.parametrize("restart", [False, True])
def test_a_broken_wire_at_the_safe_end_is_not_taken_for_arrival(plant, restart):
    roof = tracker(plant, switches=BOTH)
    plant.start().settle()
    roof.limit_max.source = lambda: True
    state = blow(plant, seconds=10)
    assert state.stowed is False
    assert "broken wire" in state.alerts["stow_failed"]
    if restart:
        plant.restart()
    plant.send("roof", "clear")
    assert "limit_max stays pressed" in blow(plant, seconds=10).alerts["stow_failed"]


@pytest.mark.parametrize("restart", [False, True])
def test_jammed_slats_do_not_keep_the_blind_down(plant, restart):
    lift, tilt = blind(plant)
    plant.start().settle()
    tilt.jam()
    if restart:
        plant.send("blind", {"tilt": 10})
        plant.run(3)
        plant.restart()
    state = blow(plant, "blind", 25)
    assert (lift.angle, state.mode, state.stowed) == (100, "fault", False)
    assert state.reason.startswith(
        "Stowing for wind: its input reached the limit of 12. Motor fault (tilt: stall"
    )
    assert state.alerts["stow_failed"].startswith(
        f"tilt is at {state.pose['tilt']:.1f}, not at 90: its motor has"
    )
    assert "lift" not in state.alerts["stow_failed"]
    assert len([run for run in tilt.runs if run[1] - run[0] > 0.1]) == 1


def test_a_jammed_lift_does_not_stop_the_slats_and_is_stowed_once_it_is_cleared(plant):
    lift, tilt = blind(plant, switches=BOTH)
    plant.start().settle()
    lift.jam()
    assert "lift is at an unknown position" in blow(plant, "blind", 30).alerts["stow_failed"]
    assert tilt.angle == approx(90, abs=0.5)
    lift.free()
    plant.send("blind", "clear")
    assert "stow_failed" not in plant.state("blind").alerts
    assert (blow(plant, "blind").stowed, lift.angle) == (True, approx(100, abs=0.1))


@pytest.mark.parametrize("faulted", [False, True])
def test_a_lock_holds_every_axis_in_a_storm_and_the_alert_says_so(plant, faulted):
    lift, tilt = blind(plant)
    plant.start().settle()
    if faulted:
        tilt.jam()
        plant.send("blind", {"tilt": 10})
        plant.run(3)
    plant.send("blind", "lock")
    state = blow(plant, "blind", 15)
    assert (lift.runs, state.stowed) == ([], False)
    assert "lift is at 0.0, not at 100: the unit is locked" in state.alerts["stow_failed"]
    plant.send("blind", "auto")
    assert plant.run(5, lift.powered) <= 1


def test_stop_halts_a_stow_beside_a_fault_for_ten_seconds(plant):
    lift, tilt = blind(plant)
    plant.start().settle()
    tilt.jam()
    blow(plant, "blind", 4)
    plant.send("blind", "stop")
    assert plant.run(15, lift.powered) == approx(10.5, abs=0.6)


def test_a_reload_does_not_keep_a_unit_from_stowing(plant):
    roof = tracker(plant, keys=END_STOP)
    plant.start().settle()
    plant.gateway.stations["roof"].paused = True
    plant.send("roof", {"tilt": 10})
    assert plant.run(3, roof.powered) == approx(3)
    assert blow(plant).stowed


def test_a_stow_gives_the_disk_half_a_second(plant):
    roof = tracker(plant, keys=END_STOP)
    plant.start().settle()
    plant.gateway.store.is_written = lambda *unit: False
    plant.windy = True
    assert plant.run(5, roof.powered, step=0.1) == approx(0.65, abs=0.11)


def test_slats_are_opened_as_the_blind_rises_and_it_waits_for_them_below_the_stack(plant):
    lift, tilt = blind(plant, times=(4, 20))
    plant.start().send("blind", {"tilt": 0})
    plant.settle()
    seen = []
    assert blow(plant, "blind", each=lambda: seen.append((lift.angle, tilt.angle))).stowed
    assert seen[2][0] > 0 and seen[2][1] > 1
    assert max(height for height, angle in seen if angle < 89) == approx(75, abs=0.5)
    assert (lift.angle, tilt.angle) == (100, approx(90, abs=0.5))


def test_a_blind_on_its_way_up_pauses_for_its_slats(plant):
    lift, tilt = blind(plant, times=(20, 20))
    plant.start().send("blind", {"tilt": 0, "lift": 100})
    plant.run(60, lambda: lift.angle > 78)
    height, seen = lift.angle, []
    assert blow(plant, "blind", each=lambda: seen.append((lift.angle, tilt.angle))).stowed
    assert max(height for height, angle in seen if angle < 89) == approx(height, abs=0.5)


def test_slats_that_take_for_ever_hold_the_blind_back_for_a_minute(plant):
    lift, _ = blind(plant, times=(4, 600))
    plant.start().send("blind", {"tilt": 60})
    plant.settle()
    plant.windy = True
    assert plant.run(100, lambda: lift.angle > 76) == approx(61, abs=1)


def test_a_blind_that_is_already_raised_is_stowed_as_it_lies(plant):
    lift, tilt = blind(plant)
    plant.start().send("blind", {"tilt": 40, "lift": 100})
    plant.settle()
    runs = len(tilt.runs)
    state = blow(plant, "blind")
    assert (state.stowed, state.target, len(tilt.runs)) == (True, {"tilt": 40, "lift": 100}, runs)
    assert all(way == 1 for _, _, way in lift.runs)


def test_a_blind_that_stows_lowered_leaves_the_stack_before_its_slats_turn(plant):
    lift, tilt = blind(plant, guard=RAIN.replace("2 }", "2, pose = { lift = 0, tilt = 0 } }"))
    plant.start().send("blind", {"lift": 100})
    plant.settle()
    plant.rainy, seen = True, []
    plant.run(30, lambda: plant.state("blind").stowed, lambda: seen.append((lift.angle, tilt.angle)))
    assert all(a[1] == b[1] for a, b in itertools.pairwise(seen) if b[0] > 85)
    assert (lift.angle, tilt.angle) == (0, approx(0, abs=0.5))


def test_an_axis_that_the_pose_leaves_out_is_halted(plant):
    lift, _ = blind(plant)
    plant.start().settle()
    station = plant.gateway.stations["blind"]
    station._guards = [type(guard)(**vars(guard) | {"pose": {"tilt": 90.0}}) for guard in station._guards]
    plant.send("blind", {"lift": 80})
    plant.run(3)
    assert blow(plant, "blind").stowed
    assert not lift.powered() and lift.angle < 30
