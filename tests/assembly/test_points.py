"""Stations whose axis has `points`, judged by the true shaft behind a bent linkage."""

import random
from dataclasses import replace
from datetime import datetime

import pytest
from pytest import approx

from sunslat.assembly.stations import build_station
from sunslat.physics.light import Light
from sunslat.simulation.replay import Replay
from sunslat_hardware.protocols import Devices, MotorStatus, StowingMotor
from support.configs import NIGHT, NOON, SITE, blind, config_of
from support.linkages import crank, drum, points_of, tilt_with
from support.plant import END_STOP, WIND, Plant


@pytest.fixture
def plant(tmp_path):
    plant = Plant(tmp_path)
    yield plant
    plant.close()


class PlainMotor:
    """As somebody else might write one: it goes wherever it is told."""

    at = 0.0

    def status(self):
        return MotorStatus(self.at)

    def move_to(self, position):
        self.at = position

    def home(self): ...
    def stop(self): ...
    def clear_fault(self): ...


def behind(points, motor):
    config = config_of(f"{SITE}[units.office]\n{tilt_with(points)}")
    return build_station(config, "office", Devices({"tilt": motor})).devices.motors["tilt"]


def test_a_plain_motor_stays_plain_and_reports_exactly_where_it_was_sent():
    own, draw = PlainMotor(), random.Random(1)
    motor = behind(points_of(crank), own)
    assert not isinstance(motor, StowingMotor)
    for target in [0, 170, *(draw.uniform(0, 170) for _ in range(200))]:
        motor.move_to(target)
        assert crank(own.at) == approx(target, abs=0.1)
        assert motor.status().position == target


@pytest.mark.parametrize("points", [points_of(drum), [[50, 55], [150, 145]]])
def test_no_table_sends_a_motor_beyond_its_travel(points):
    own = PlainMotor()
    motor = behind(points, own)
    for target, end in ((0, 0), (170, 170), (-90, 0), (400, 170)):
        motor.move_to(target)
        assert own.at == end


def test_commands_and_the_state_are_true_angles_also_after_homing(plant):
    plant.units["office"] = tilt_with(points_of(crank))
    shaft = plant.stepper("office", "tilt", 60, 170)
    plant.start(lost=[("office", "tilt")])
    for target in (45, 140, 10):
        plant.send("office", {"tilt": target})
        plant.settle()
        assert crank(shaft.angle) == approx(target, abs=0.6)
        assert plant.gateway.stations["office"].drive.known["tilt"] == approx(target, abs=0.4)


@pytest.mark.parametrize(
    ("points", "top"),
    [(points_of(drum), round(drum(170), 2)), ([[0, 0], [85, 88], [170, 170.1]], 170)],
    ids=["short of the limit", "a little beyond it"],
)
def test_a_stow_at_the_end_of_the_range_still_finds_the_end_stop(plant, points, top):
    plant.units["office"] = tilt_with(points) + WIND.replace(" }", f", pose.tilt = {top} }}")
    shaft = plant.relays("office", "tilt", 60, (0, 170), 17, END_STOP)
    plant.start().send("office", {"tilt": 100})
    plant.settle()
    shaft.push(-8)
    plant.windy = True
    plant.run(60, lambda: plant.state("office").stowed)
    assert plant.state("office").stowed
    assert shaft.angle == 170


def straight(shaft):
    return shaft


@pytest.mark.parametrize(
    ("before", "after"), [(crank, crank), (straight, crank), (crank, drum), (crank, straight)]
)
def test_a_stored_position_outlasts_new_points_and_an_override_is_put_right(plant, before, after):
    def keys(bend):
        return "axes.tilt = { min = 0, max = 170 }" if bend is straight else tilt_with(points_of(bend))

    plant.units["office"] = keys(before)
    shaft = plant.stepper("office", "tilt", 60, 170)
    plant.start().send("office", {"tilt": 50})
    plant.settle()
    stood, angles = shaft.angle, []
    plant.units["office"] = keys(after)
    plant.restart()
    plant.run(10, each=lambda: angles.append(shaft.angle))
    assert after(shaft.angle) == approx(50, abs=0.6)
    assert min(angles) > 30, "it must not have homed"
    assert (set(angles) == {stood}) == (before is after)


def replay_of(tilt, start):
    text = SITE + blind(keys='tracking = "indirect"\nrest.tilt = 33.3')
    config = config_of(text.replace("axes.tilt = { min = 0, max = 170 }\n", tilt) if tilt else text)
    return Replay(
        config, "office", lambda time: Light(800.0, 90.0), datetime.fromisoformat(start).timestamp()
    )


def test_the_rig_has_the_configured_linkage_and_starts_at_rest():
    bent = tilt_with(points_of(drum))
    night = replay_of(bent, NIGHT)
    night.run(120)
    assert night.report()["moves"] == 0
    assert night.rig.true_pose()["tilt"] == approx(33.3)

    plain, linked = replay_of(None, NOON), replay_of(bent, NOON)
    for each in (plain, linked):
        each.run(120)
    true = linked.rig.true_pose()["tilt"]
    assert true == approx(plain.rig.true_pose()["tilt"], abs=0.05)
    assert drum(linked.rig.motors["tilt"].status().position) == approx(true, abs=0.1)


def test_points_that_were_measured_on_a_flawed_rig_straighten_it():
    def replay(tilt):
        text = SITE + blind().replace("axes.tilt = { min = 0, max = 170 }\n", tilt) + "flawed = true\n"
        return Replay(config_of(text), "office", lambda time: Light(0.0, 0.0), 0.0)

    shaft = replay("").rig.motors["tilt"]
    assert max(abs(shaft.true_angle_at(at) - at) for at in (30, 60, 120, 150)) > 1
    measured = replay(tilt_with(points_of(shaft.true_angle_at)))
    own = measured.rig.motors["tilt"]
    for target in (33, 64, 127):
        measured.station.devices.motors["tilt"].move_to(target)
        measured.now = replace(measured.now, elapsed=measured.now.elapsed + 30)
        assert own.true_angle_at(own.status().position) == approx(target, abs=0.1)
