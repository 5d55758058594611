"""An open door forbids lowering. These run on the virtual rig, and look at its true shaft."""

import pytest

from sunslat.control.commands import Command, Refusal
from sunslat.control.decide import Wish
from sunslat.control.instant import Instant
from sunslat.control.protection import Signal
from sunslat.control.station import Station
from sunslat.errors import InputError
from sunslat.physics.sun import Sun
from sunslat.simulation.motor import VirtualMotor
from sunslat_hardware.protocols import Devices
from support.bench import Bench
from support.configs import SITE, blind, config_of

INPUTS = "".join(f'[inputs.{name}]\ntopic = "{name}"\n' for name in ("terrace", "wind", "outside"))
KEYS = """
axes.lift = { min = 0, max = 100 }
room = { door = "terrace", night = { lift = 0, tilt = 0 } }
protection.wind = { input = "wind", limit = 10 }
protection.frost = { input = "outside", pose = { lift = 0, tilt = 10 } }
"""
OPEN, CLOSED, SILENT, AWAITED = Signal(1), Signal(0), Signal(None), Signal(None, awaited=True)
DOWN = {"tilt": 70.0, "lift": 0.0}


class HomesDownward(VirtualMotor):
    def home(self):
        self.move_to(0.0)


class Terrace(Bench):
    """Tracking asks for `wish`. `lowest` is the least height that the lift has really had."""

    def __init__(self, door, lift=100.0, wish=DOWN):
        super().__init__()
        table = config_of(SITE + INPUTS + blind(keys=KEYS)).units["office"]
        self.tilt = VirtualMotor(lambda: self.now.elapsed, 70.0, home=0)
        self.lift = HomesDownward(lambda: self.now.elapsed, lift, home=0)
        self.wish, self.sun, self.lowest = Wish(wish, "Tracking"), Sun(30.0, 180.0), lift or 0
        self.station = Station(
            table.build_unit(),
            table.build_policy(),
            self,
            Devices({"tilt": self.tilt, "lift": self.lift}),
            min_move_interval=0,
            simulated=True,
            guards=table.build_guards(),
            room=table.build_room("UTC"),
        )
        self.feed(terrace=door, wind=Signal(0), outside=Signal(10))

    def feed(self, **signals):
        self.station.receive({**self.station.signals, **signals})
        self.station.decide(self.now)

    def run(self, seconds):
        for _ in range(seconds):
            self.now = Instant(self.now.wall + 1, self.now.elapsed + 1)
            self.station.step(self.now)
            self.lowest = min(self.lowest, self.lift.true_angle())
        return self.snapshot

    def order(self, **pose):
        self.station.obey(Command("move", pose), self.now)


@pytest.mark.parametrize(
    ("door", "cause"), [(OPEN, "is open"), (SILENT, "is silent"), (AWAITED, "has not reported yet")]
)
def test_nothing_lowers_the_blind_until_the_door_is_known_to_be_closed(door, cause):
    terrace = Terrace(door)
    state = terrace.run(20)
    assert state.reason == f"Tracking; not lowered, because the contact terrace {cause}"
    assert ("door_input" in state.alerts, state.moving) == (door is SILENT, False)
    with pytest.raises(Refusal, match=f"terrace {cause}"):
        terrace.order(lift=50.0)
    terrace.sun = Sun(-20.0, 0.0)
    assert "Night" in terrace.run(20).reason
    assert terrace.lowest == 100
    terrace.feed(terrace=CLOSED)
    terrace.run(30)
    assert (terrace.lift.true_angle(), terrace.tilt.true_angle()) == (0, 0)


def test_a_lowering_is_halted_at_once_and_the_slats_still_turn():
    terrace = Terrace(CLOSED, wish={"tilt": 20.0, "lift": 0.0})
    terrace.run(5)
    terrace.feed(terrace=OPEN)
    terrace.run(20)
    assert (terrace.lowest, terrace.tilt.true_angle()) == (60, 20)
    terrace.order(tilt=90.0)
    terrace.order(lift=60.0)
    terrace.run(20)
    assert (terrace.lowest, terrace.tilt.true_angle()) == (60, 90)


def test_raising_goes_on_and_is_not_turned_round():
    terrace = Terrace(CLOSED, lift=0.0)
    terrace.order(lift=100.0)
    terrace.run(3)
    terrace.feed(terrace=OPEN)
    terrace.station.obey(Command("auto"), terrace.now)
    terrace.run(20)
    assert terrace.lift.true_angle() == 100


def test_wind_still_raises_the_blind():
    terrace = Terrace(OPEN, lift=40.0)
    terrace.feed(wind=Signal(20))
    state = terrace.run(30)
    assert (state.stowed, state.alerts, terrace.lift.true_angle(), terrace.lowest) == (True, {}, 100, 40)


def test_a_protection_pose_that_would_lower_is_not_stowed_and_says_why():
    terrace = Terrace(OPEN, lift=40.0)
    terrace.feed(outside=Signal(-2))
    state = terrace.run(30)
    assert (state.stowed, terrace.lowest, terrace.tilt.true_angle()) == (False, 40, 10)
    assert state.alerts == {"stow_failed": "lift is at 40.0, not at 0: the contact terrace is open"}
    assert state.reason.startswith("Stowing for frost") and state.reason.endswith("terrace is open")
    terrace.feed(terrace=CLOSED)
    assert (terrace.run(10).stowed, terrace.lift.true_angle()) == (True, 0)


@pytest.mark.parametrize(("opens_after", "lowest"), [(0, 100), (3, 80)])
def test_the_lift_does_not_home_past_an_open_door(opens_after, lowest):
    terrace = Terrace(CLOSED, wish={"lift": 100.0})
    terrace.station.drifted, terrace.sun = True, None
    terrace.wish = Wish({"lift": 100.0}, "Dark", dark=True)
    terrace.run(opens_after)
    terrace.feed(terrace=OPEN)
    terrace.run(30)
    assert (terrace.lowest, terrace.lift.true_angle()) == (lowest, 100)


def test_a_lift_of_unknown_height_may_only_go_to_the_top():
    terrace = Terrace(OPEN, lift=None, wish={"lift": 60.0})
    assert "height is unknown" in terrace.run(10).reason
    assert terrace.lift.status().position is None
    terrace.order(lift=100.0)
    terrace.run(20)
    assert terrace.lift.true_angle() == 100


@pytest.mark.parametrize(
    ("keys", "rises", "stows"),
    [
        ("end_stop = true", False, True),
        ('end_stop = true\nhome = "max"', True, True),
        ("limit_min = { pin = 17 }", False, False),
    ],
)
def test_a_lost_lift_that_homes_at_the_bottom_is_not_raised(keys, rises, stows):
    motors = "".join(
        f'[units.office.hardware.motors.{axis}]\ndc = {{ up = {pin}, down = {pin + 1}, active = "high", '
        f"up_time = 200 }}\n{more}\n"
        for axis, pin, more in [("tilt", 5, "end_stop = true"), ("lift", 23, keys)]
    )
    room = (
        config_of(SITE + INPUTS + blind(keys=KEYS, simulated=False) + motors)
        .units["office"]
        .build_room("UTC")
    )
    assert (room.door.rises_while_lost, room.door.stows_while_lost) == (rises, stows)
    assert room.settling_time > 2 * 2 * 200


def test_a_door_needs_a_lift():
    with pytest.raises(InputError, match=r"room\.door: .* no `lift` axis"):
        config_of(SITE + INPUTS + blind(keys='room.door = "terrace"'))
