"""The finer points of a round, on scripted lift and tilt motors that take no time to test."""

from dataclasses import replace
from datetime import UTC, time

import pytest

from sunslat.control.commands import Command, Refusal, parse
from sunslat.control.decide import Wish
from sunslat.control.protection import HazardGuard, Signal
from sunslat.control.record import KeptOverride, Record, durable_state, record_of, restore
from sunslat.control.room import Room
from sunslat.control.station import Station
from sunslat.physics.sun import Sun
from sunslat.physics.unit import AxisRange, Frame
from sunslat_hardware.protocols import Devices
from support.bench import POLICY, UNIT, Bench, ScriptedMotor

WIND = HazardGuard("wind", "wind", 10, 8, 600, {"tilt": 90.0, "lift": 100.0})
DAY, NIGHT = Sun(34.0, 180.0), Sun(-20.0, 0.0)


class HomingMotor(ScriptedMotor):
    def home(self):
        super().home()
        self.goal = 0.0


class Blind(Bench):
    def __init__(self, tilt=70.0, lift=0.0, unit=UNIT, **options):
        super().__init__()
        self.motor, self.lift = HomingMotor(tilt), HomingMotor(lift)
        self.wish, self.sun = Wish({"tilt": 70.0, "lift": 0.0}, "tracking"), DAY
        unit = replace(unit, axes={**unit.axes, "lift": AxisRange(0, 100)})
        devices = Devices({"tilt": self.motor, "lift": self.lift})
        self.station = Station(unit, POLICY, self, devices, min_move_interval=60, simulated=True, **options)

    def run(self, seconds, step=1):
        for _ in range(round(seconds / step)):
            self.lift.run(step)
            super().run(step, step)
        return self.snapshot

    def order(self, kind="move", **pose):
        self.station.obey(Command(kind, pose), self.now)
        self.station.move(self.station.due())
        return self.snapshot

    def blow(self, speed=20, **others):
        self.station.receive({name: Signal(value) for name, value in {"wind": speed, **others}.items()})
        return self.run(1)


def homing_blind():
    """Its slats are on their way home, from 150°."""
    blind = Blind()
    blind.wish = Wish({"tilt": 150.0, "lift": 0.0}, "tracking")
    blind.run(20)
    blind.sun = NIGHT
    assert blind.run(2).homing
    return blind


def test_passing_through_the_pose_is_not_being_there():
    blind = Blind(lift=100.0, guards=[replace(WIND, pose={"lift": 99.0})])
    blind.run(1)
    assert blind.lift.goal == 0
    blind.station.receive({"wind": Signal(20)})
    blind.station.decide(blind.now)
    assert blind.snapshot.stowed is False


def test_stowed_and_its_reason_turn_true_together():
    blind = Blind(guards=[WIND])
    blind.blow()
    seen = set()
    for _ in range(15):
        for motor in (blind.motor, blind.lift):
            motor.run(1)
        blind.station.drive.poll()
        seen.add((blind.snapshot.stowed, blind.snapshot.reason[:6]))
        blind.station.step(blind.now)
    assert seen == {(False, "Stowin"), (True, "Stowed")}
    assert "which has passed" in blind.blow(1).reason


def test_wind_takes_a_unit_from_its_rain_pose_to_its_own():
    blind = Blind(guards=[WIND, HazardGuard("rain", "rain", 1, 1, 60, {"tilt": 0.0, "lift": 0.0})])
    blind.blow(2, rain=1)
    assert (blind.run(10).stowed, blind.motor.position) == (True, 0)
    assert blind.blow(20, rain=1).stowed is False
    assert (blind.run(20).stowed, blind.snapshot.pose) == (True, WIND.pose)


def test_a_guard_that_only_waits_for_its_first_reading_asks_for_no_pose():
    blind = Blind(guards=[WIND, HazardGuard("rain", "rain", 1, 1, 60, WIND.pose)])
    blind.station.receive({"wind": Signal(None, awaited=True)})
    assert (blind.run(1).mode, blind.snapshot.stowed) == ("protect", None)
    blind.station.receive({"wind": Signal(9), "rain": Signal(None, awaited=True)})
    assert blind.run(1).mode == "auto"


def test_the_lift_goes_on_as_soon_as_the_slats_have_had_their_try():
    blind = Blind(guards=[WIND])
    blind.motor.shortfall = 10
    blind.blow()
    blind.run(1)
    assert blind.lift.sent == [75, 100]


def test_a_lift_that_is_on_its_way_is_sent_to_its_pose_at_once_and_only_once():
    blind = Blind(tilt=90.0, lift=50.0, guards=[WIND])
    blind.run(1)
    blind.blow()
    blind.run(10)
    assert (blind.lift.sent, blind.motor.sent) == ([0, 100], [])


def test_a_retry_waits_from_the_end_of_the_last_try():
    blind = Blind(tilt=90.0, lift=0.0, guards=[WIND])
    blind.lift.shortfall = 5
    blind.blow()
    assert blind.run(9.5, step=0.5).pose["lift"] == 95
    assert len(blind.lift.sent) == 1


def test_clearing_a_fault_starts_the_tries_afresh():
    blind = Blind(tilt=90.0, guards=[WIND])
    blind.lift.shortfall = 5
    blind.blow()
    assert "keeps stopping" in blind.run(20).alerts["stow_failed"]
    blind.lift.fault = "stalled"
    blind.run(1)
    tries = len(blind.lift.sent)
    assert (blind.order("clear").alerts, len(blind.lift.sent)) == ({}, tries + 1)


def test_a_lift_that_stands_in_the_stack_but_short_of_its_pose_is_not_excused():
    blind = Blind(lift=90.0, guards=[WIND])
    state = blind.blow()
    assert (state.stowed, blind.lift.sent, blind.motor.sent, state.target["tilt"]) == (False, [100], [], 70)


def test_stacked_slats_count_if_the_blind_is_to_come_down():
    blind = Blind(lift=100.0, guards=[replace(WIND, pose={"tilt": 0.0, "lift": 0.0})])
    assert blind.blow().target == {"tilt": 0, "lift": 0}


def test_slats_that_wait_for_a_lost_lift_are_not_overdue_and_go_once_it_faults():
    blind = Blind(lift=None, guards=[WIND])
    blind.lift.run = lambda seconds: None
    blind.blow()
    assert (blind.run(300, step=10).alerts, blind.motor.sent) == ({}, [])
    blind.lift.fault, blind.lift.goal = "stalled", None
    assert blind.run(5).pose["tilt"] == 90


def test_a_fault_halts_the_other_axis_and_both_go_on_after_clear():
    blind = Blind(lift=50.0)
    blind.wish = Wish({"tilt": 20.0, "lift": 0.0}, "tracking")
    blind.run(2)
    blind.motor.fault = "overheated"
    assert (blind.run(5).pose["lift"], blind.snapshot.moving) == (30, False)
    blind.order("clear")
    assert blind.run(20).pose == {"tilt": 20, "lift": 0}


def test_a_faulted_move_is_not_stored_as_made():
    blind = Blind()
    blind.order(tilt=20)
    blind.run(2)
    blind.motor.fault, blind.motor.goal = "stalled", None
    blind.run(1)
    assert record_of(blind.station, blind.now).commanded["tilt"] == 50


def test_a_motor_that_someone_else_starts_under_a_lock_is_stopped():
    blind = Blind()
    blind.order("lock")
    blind.lift.goal = 100.0
    assert blind.run(5).pose["lift"] == 10


def test_a_lost_axis_that_is_commanded_is_sent():
    blind = Blind(lift=None)
    assert blind.order(lift=30).moving
    assert blind.run(5).pose["lift"] == 30


def test_a_move_that_only_waits_for_the_disk_or_its_turn_shows_as_moving():
    blind = Blind()
    blind.station.obey(Command("move", {"tilt": 20, "lift": 50}), blind.now)
    assert (blind.snapshot.moving, blind.snapshot.reason) == (True, "Held by an override")


@pytest.mark.parametrize(("lift", "tilt"), [(100, 70), (0, 20)])
def test_the_reason_blames_the_stack_only_while_it_holds_the_slats(lift, tilt):
    blind = Blind(lift=100.0)
    assert blind.order(lift=lift, tilt=tilt).reason == "Held by an override"


def test_homing_ends_with_one_move_back_after_which_moves_count_as_drift_again():
    blind = homing_blind()
    state = blind.run(60)
    assert (state.pose["tilt"], state.homing, state.moving, blind.motor.sent) == (
        150,
        False,
        False,
        [150, 150],
    )
    assert not blind.station.mover.homing.drift
    blind.sun, blind.wish = DAY, Wish({"tilt": 70.0, "lift": 0.0}, "tracking", urgent=True)
    blind.run(10)
    assert blind.station.drifted


def test_nothing_else_starts_while_an_axis_homes():
    blind = homing_blind()
    blind.wish = Wish({"tilt": 10.0, "lift": 50.0}, "tracking", urgent=True)
    assert (blind.run(5).reason, blind.motor.sent, blind.lift.sent) == (
        "Homing, to find the true position",
        [150],
        [],
    )


@pytest.mark.parametrize("seconds", [3, 14])
def test_stop_during_homing_or_just_after_it_holds_the_axis_where_it_is(seconds):
    blind = homing_blind()
    blind.run(seconds - 1)
    blind.motor.run(1)
    stopped = blind.order("stop").pose
    assert (blind.run(30).pose, blind.snapshot.target) == (stopped, stopped)


def test_tracking_that_asks_to_hold_still_ends_homing():
    blind = homing_blind()
    blind.wish = Wish(None, "crashed")
    assert (blind.run(1).homing, blind.snapshot.moving) == (False, False)


def test_homing_waits_for_a_move_that_is_due_and_for_the_end_of_quiet_hours():
    blind = Blind(room=Room(quiet_hours=(time(11, 2), time(12))))
    blind.wish = Wish({"tilt": 150.0, "lift": 0.0}, "tracking")
    blind.run(100)
    blind.sun, blind.wish = NIGHT, Wish({"tilt": 100.0, "lift": 0.0}, "night")
    assert (blind.run(2).homing, blind.motor.sent[-1]) == (False, 100)
    blind.now = replace(blind.now, wall=blind.now.wall + 20)
    assert (blind.run(3000, step=10).reason[:5], blind.motor.homings) == ("Quiet", 0)
    assert blind.senses.mode == "override"
    blind.run(900, step=10)
    assert (blind.motor.homings, blind.senses.mode) == (1, "auto")


def test_a_tracker_has_no_wall_for_the_sun_to_go_behind():
    blind = Blind(tilt=0.0, unit=replace(UNIT, frame=Frame(1, 1, None)))
    blind.sun = Sun(20.0, 300.0)
    blind.run(29 * 3600, step=3600)
    assert blind.motor.homings == 0


def test_quiet_hours_need_a_clock():
    room, now = Room(quiet_hours=(time(10), time(12))), Bench().now
    hours = [room.is_quiet(replace(now, wall=now.wall + 3600 * hour)) for hour in (-2, 0, 2)]
    assert (hours, room.is_quiet(replace(now, trusted=False))) == ([False, True, False], False)


def test_tracking_takes_over_from_an_override_at_once():
    blind = Blind(tilt=0.0)
    blind.run(10)
    blind.order(tilt=20)
    assert blind.order("auto").target["tilt"] == 70


@pytest.mark.parametrize(
    ("dark", "tilt", "waits"), [(True, 70.0, True), (False, 70.0, False), (True, None, False)]
)
def test_after_a_boot_only_a_move_to_rest_waits_for_the_clock(dark, tilt, waits):
    blind = Blind(tilt=tilt)
    blind.now, blind.sun = replace(blind.now, trusted=False), None
    blind.wish = Wish({"tilt": 170.0, "lift": 0.0}, "by the sensors", dark=dark)
    blind.run(290, step=10)
    assert (blind.motor.sent == []) == waits


def test_a_restart_drops_what_a_new_config_no_longer_allows():
    blind = Blind()
    override = KeptOverride({"tilt": 200, "yaw": 5, "lift": 30}, "held", 600, None)
    restore(blind.station, Record(override=override, strategy=("optimal", "fixed")), blind.now)
    assert (blind.run(10).pose, blind.snapshot.strategy) == ({"tilt": 70, "lift": 30}, "shade-free")


@pytest.mark.parametrize(
    ("stored", "found", "sent"), [(69.5, 69.5, []), (69.5, 30.0, [70]), (70, None, [70]), (None, 30.0, [70])]
)
def test_an_axis_that_was_turned_while_the_daemon_was_down_is_sent_again(stored, found, sent):
    blind = Blind(tilt=found)
    restore(blind.station, Record(positions={"tilt": stored}, commanded={"tilt": 70}), blind.now)
    blind.run(10)
    assert blind.motor.sent == sent


def test_a_sighting_is_taken_only_from_a_unit_that_stands_at_a_known_pose():
    blind, poses = Blind(), []
    blind.sight = lambda now, pose, id: poses.append(pose)
    blind.order("sighted")
    blind.order(tilt=20)
    blind.order("sighted")
    blind.lift.position = None
    blind.order("stop")
    blind.order("sighted")
    assert poses == [{"tilt": 70, "lift": 0}, None, None]


def test_a_unit_that_has_shut_down_says_so_whatever_the_wind_does():
    blind = Blind(guards=[WIND])
    blind.station.shut_down()
    before = durable_state(blind.station)
    assert (blind.blow().reason, blind.lift.sent, durable_state(blind.station)) == ("Shut down", [], before)
    with pytest.raises(Refusal):
        blind.order("auto")


def test_a_unit_that_has_not_been_observed_yet_has_no_stale_readings():
    blind = Blind()
    blind.station.decide(blind.now)
    assert blind.snapshot.alerts == {}


def test_a_blind_that_is_just_below_the_stack_stays_there_while_its_slats_turn():
    blind = Blind(lift=82.0, guards=[WIND])
    blind.blow()
    assert blind.lift.sent == []
    assert blind.run(5).pose == WIND.pose


def test_a_move_that_passes_through_the_pose_is_turned_round():
    blind = Blind(tilt=90.0, lift=100.0, guards=[WIND])
    blind.run(1)
    blind.station.receive({"wind": Signal(20)})
    blind.station.decide(blind.now)
    assert blind.station.due() == ["lift"]


def test_slats_that_need_a_second_try_do_not_hold_the_lift_again():
    blind = Blind(guards=[WIND])
    blind.motor.shortfall = 10
    blind.blow()
    assert blind.run(10).pose["lift"] == 100


def test_clear_sends_no_motor_that_is_already_there():
    blind = Blind()
    blind.run(1)
    blind.motor.fault = "overheated"
    blind.order("clear")
    assert blind.run(5).totals.moves == 0


def test_a_fault_in_a_frost_is_reported_alone():
    blind = Blind(guards=[HazardGuard("frost", "frost", 1, 3, 60, None)])
    blind.motor.fault = "stalled"
    assert blind.blow(frost=-5).reason.startswith("Motor fault")


def test_a_cold_room_is_let_alone_without_a_temperature_or_a_sun_to_let_in():
    blind = Blind(room=Room(temperature="inside", heat_below=19))
    assert blind.run(1).reason == blind.blow(inside=None).reason == "tracking"
    blind.sun = Sun(20.0, 0.0)
    assert blind.blow(inside=10).reason == "tracking"
    blind.sun = DAY
    assert "cold" in blind.blow(inside=10).reason


def test_a_cold_room_keeps_a_pose_that_is_nearly_the_best():
    blind = Blind(lift=97.0, room=Room(temperature="inside", heat_below=19))
    assert ("cold" in blind.blow(inside=10).reason, blind.run(5).totals.moves) == (True, 0)


def test_a_unit_without_a_meter_reports_no_energy():
    assert Blind().run(1).to_json(UTC)["energy_wh"] is None


@pytest.mark.parametrize(
    "payload", [b"true", b'{"tilt": 5, "duration": "long"}', b'{"mode": 5}', b'{"strategy": ["fixed"]}']
)
def test_a_value_of_the_wrong_type_is_refused_and_crashes_nothing(payload):
    with pytest.raises(Refusal, match=r"is no command|duration must|unknown"):
        parse(payload, UNIT.axes)


def test_stop_forgets_a_move_back_that_was_still_to_come():
    blind = homing_blind()
    blind.order("stop")
    assert not blind.snapshot.moving
    assert blind.run(5).totals.moves == 1
