"""Stations whose axis has `points`, judged by the true shaft behind a bent linkage."""

import random

import pytest
from pytest import approx

from sunslat.assembly.stations import build_station
from sunslat_hardware.protocols import Devices, MotorStatus, StowingMotor
from support.configs import SITE, config_of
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


def test_a_stow_at_the_end_of_a_shortened_range_still_finds_the_end_stop(plant):
    top = round(drum(170), 2)
    plant.units["office"] = tilt_with(points_of(drum)) + WIND.replace(" }", f", pose.tilt = {top} }}")
    shaft = plant.relays("office", "tilt", 60, (0, 170), 17, END_STOP)
    plant.start().send("office", {"tilt": 100})
    plant.settle()
    shaft.push(-8)
    plant.windy = True
    plant.run(60, lambda: plant.state("office").stowed)
    assert plant.state("office").stowed
    assert shaft.angle == 170
