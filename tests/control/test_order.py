"""Lift and tilt take turns, and no command is lost on the way."""

import itertools

import pytest
from pytest import approx

from support.plant import BLIND, END_STOP


@pytest.fixture
def axes(plant):
    plant.units["blind"] = BLIND
    lift = plant.relays("blind", "lift", 0, (0, 100), 10, END_STOP)
    tilt = plant.relays("blind", "tilt", 70, (0, 170), 4, encoder=True)
    plant.start().settle()
    tilt.runs.clear()
    return lift, tilt


def command(plant, *payloads):
    assert all(result.ok for result in plant.send("blind", *payloads))
    plant.settle()
    return plant.state("blind")


def test_slats_turn_before_the_blind_rises_and_after_it_has_come_down(plant, axes):
    lift, tilt = axes
    command(plant, {"tilt": 120, "lift": 100})
    assert tilt.runs[-1][1] <= lift.runs[0][0]
    tilt.runs.clear()
    command(plant, {"tilt": 20, "lift": 10})
    assert lift.runs[-1][1] <= tilt.runs[0][0]
    assert (lift.angle, tilt.angle, plant.most_running) == (approx(10, abs=0.1), approx(20, abs=0.5), 1)


@pytest.mark.parametrize("restart", [False, True])
def test_stacked_slats_keep_their_command_until_the_blind_comes_down(plant, axes, restart):
    _, tilt = axes
    assert command(plant, {"lift": 100}).reason == "Held by an override"
    state = command(plant, {"tilt": 20})
    assert (tilt.runs, state.moving, state.target["tilt"]) == ([], False, 20)
    assert state.reason == "Held by an override; the slats turn once the blind comes down"
    if restart:
        plant.restart()
    assert command(plant, {"lift": 85}).reason == "Held by an override"
    assert tilt.angle == approx(20, abs=0.5)


def test_slats_wait_and_say_why_while_the_blinds_height_is_lost(plant, axes):
    _, tilt = axes
    plant.send("blind", {"lift": 100})
    plant.run(9.5)
    plant.restart()
    plant.send("blind", "stop")
    state = command(plant, {"tilt": 20})
    assert (tilt.runs, state.pose["lift"], state.target["tilt"]) == ([], None, 20)
    assert state.reason.endswith("the slats turn once a move of the lift finds its height")
    command(plant, {"lift": 10})
    assert tilt.angle == approx(20, abs=0.5)


def test_a_rising_blind_pauses_for_a_new_tilt(plant, axes):
    lift, tilt = axes
    plant.send("blind", {"lift": 100})
    plant.run(4)
    command(plant, {"tilt": 20})
    assert (lift.angle, tilt.angle, plant.most_running) == (approx(100, abs=0.1), approx(20, abs=0.5), 1)


def test_stop_also_ends_the_move_that_waits_its_turn(plant, axes):
    lift, _ = axes
    plant.send("blind", {"tilt": 170, "lift": 100})
    plant.run(1)
    command(plant, "stop")
    plant.run(5)
    assert lift.runs == []


@pytest.mark.parametrize("order", list(itertools.permutations([{"tilt": 40}, {"lift": 10}])))
def test_commands_that_come_back_to_back_add_up(plant, axes, order):
    assert command(plant, *order).target == {"tilt": 40, "lift": 10}
    assert [axis.angle for axis in axes] == approx([10, 40], abs=0.5)


def test_commands_that_were_accepted_are_carried_out_after_a_kill(plant, axes):
    plant.send("blind", {"tilt": 40}, {"lift": 10})
    plant.restart()
    plant.settle()
    assert [axis.angle for axis in axes] == approx([10, 40], abs=0.5)


def test_an_override_that_has_just_expired_adds_nothing_to_the_next(plant, axes):
    plant.gateway.stations["blind"].paused = True
    plant.send("blind", {"lift": 50, "duration": 5})
    plant.drive(6)
    plant.send("blind", {"tilt": 40})
    assert plant.state("blind").target == {"tilt": 40, "lift": 0}


def test_the_same_command_again_brings_back_an_axis_that_was_pushed(plant, axes):
    _, tilt = axes
    moves = command(plant, {"tilt": 40}).totals.moves
    assert command(plant, {"tilt": 40}).totals.moves == moves
    tilt.push(30)
    plant.run(1)
    command(plant, {"tilt": 40})
    assert tilt.angle == approx(40, abs=0.5)


def test_a_fault_that_is_cleared_at_once_does_not_swallow_the_move(plant, axes):
    _, tilt = axes
    tilt.jam()
    plant.send("blind", {"tilt": 40})
    plant.drive(3)
    tilt.free()
    command(plant, "clear")
    assert tilt.angle == approx(40, abs=0.5)


def test_slats_turn_freely_on_a_lift_that_cannot_reach_the_stack_or_leave_it(plant):
    plant.units["blind"] = BLIND.replace("min = 0, max = 100", "min = 90, max = 100")
    plant.relays("blind", "lift", 90, (90, 100), 2, END_STOP)
    tilt = plant.relays("blind", "tilt", 70, (0, 170), 4, END_STOP)
    command(plant.start(), {"tilt": 40})
    assert tilt.angle == approx(40, abs=0.5)
