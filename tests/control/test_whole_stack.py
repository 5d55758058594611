"""Any order of commands, wind, jams, pushes, reloads and kills, judged by the true shafts.

The guarded axes can measure their stow poses, each in another way. The lift is pushed only between moves:
onto a switch during one, it looks like a motor that runs backwards. The stepper's switch lies beyond its
pose, so it is never pushed.
"""

import tempfile
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule, run_state_machine_as_test

from support.plant import BLIND, END_STOP, TRACKER, WIND, Plant

LIFT, TILT, ROOF = ("blind", "lift"), ("blind", "tilt"), ("roof", "tilt")
INNER_LIFT, INNER_TILT = ("inner", "lift"), ("inner", "tilt")
POSES = {LIFT: 100, TILT: 90, ROOF: 90}
RANGES = {"blind": {"tilt": 170, "lift": 100}, "roof": {"tilt": 90}, "inner": {"tilt": 170, "lift": 100}}
NEAR = 2
STARTS_WITHIN = 2.5
"""Seconds, with the dead time."""
STOWS_WITHIN = 35
"""Seconds: all three axes from end to end, one after the other, with a second try each."""

units = st.sampled_from(list(RANGES))
shares = st.sampled_from([0, 0.1, 0.4, 0.8, 1])


class Building(RuleBasedStateMachine):
    @initialize(max_running=st.integers(1, 3), lost=st.sets(st.sampled_from([LIFT, ROOF])), lift=shares)
    def build(self, max_running, lost, lift):
        self.folder = tempfile.TemporaryDirectory()
        self.plant = plant = Plant(Path(self.folder.name))
        plant.max_running = max_running
        units = {"blind": BLIND + WIND, "roof": TRACKER + WIND, "inner": BLIND}
        plant.units = {name: f"min_move_interval = 2\n{keys}" for name, keys in units.items()}
        plant.relays(*LIFT, 100 * lift, (0, 100), 5, "duty = 0.05\n", switches=("min", "max"))
        plant.relays(*TILT, 20, (0, 170), 6, encoder=True)
        plant.stepper(*ROOF, 30, 90)
        plant.relays(*INNER_LIFT, 0, (0, 100), 8, END_STOP)
        plant.relays(*INNER_TILT, 70, (0, 170), 3, END_STOP)
        self.locked, self.jammed, self.may_fault, self.miscounted = set(), set(), set(), set()
        self.wanted = {unit: {} for unit in RANGES}
        self.stopped_at = dict.fromkeys(RANGES, -99.0)
        plant.start(lost)
        self.look()

    def teardown(self):
        if hasattr(self, "plant"):
            try:
                self.storm_lasts()
            finally:
                self.plant.close()
                self.folder.cleanup()

    def angle(self, axis):
        return self.plant.mechanisms[axis].angle

    def is_safe(self, axis):
        stacked = axis == TILT and self.angle(LIFT) > 80
        return stacked or abs(self.angle(axis) - POSES[axis]) <= NEAR

    def is_free(self, axis):
        """Nothing gives it an excuse not to stow."""
        stopped = self.plant.clock.now() < self.stopped_at[axis[0]] + 10
        return axis not in self.may_fault and axis[0] not in self.locked and not stopped

    def look(self):
        self.seen = {axis: self.angle(axis) for axis in self.plant.mechanisms}
        self.was_stowed = {unit: self.plant.state(unit).stowed for unit in RANGES}

    def check(self):
        plant, states = self.plant, self.plant.gateway.snapshots()
        assert plant.most_running <= plant.max_running
        for axis, mechanism in plant.mechanisms.items():
            unit, name = axis
            state, moved = states[unit], abs(mechanism.angle - self.seen[axis])
            if unit in self.locked:
                assert not moved and not mechanism.powered(), f"{axis} moves under a lock"
            if axis not in self.may_fault:
                assert name not in plant.gateway.stations[unit].drive.faults, state.reason
            if state.stowed and not (axis == TILT and LIFT in self.miscounted):
                assert self.is_safe(axis), f"{axis} is at {mechanism.angle}: {state.reason}"
            if (
                name == "lift"
                and axis not in self.miscounted
                and state.stowed is self.was_stowed[unit] is None
            ):
                slats = (unit, "tilt")
                turned = abs(self.angle(slats) - self.seen[slats])
                assert not (turned and min(self.seen[axis], mechanism.angle) > 90), f"{unit} turns its stack"
        for unit in ("blind", "roof"):
            assert states[unit].stowed is not None or not plant.windy
            assert states[unit].reason.startswith("Stowed") <= bool(states[unit].stowed)
        self.look()

    def run(self, seconds, until=lambda: False):
        return self.plant.run(seconds, until, self.check)

    @rule(seconds=st.sampled_from([0.5, 1.5, 4, 12]))
    def time_passes(self, seconds):
        self.run(seconds)

    @rule(hours=st.sampled_from([-3, 3, 12]), trusted=st.sampled_from([True, True, False]))
    def the_sun_jumps(self, hours, trusted):
        self.plant.wall += 3600 * hours
        self.plant.trusted = trusted
        self.run(1.5)

    @rule()
    def wind_rises(self):
        plant, was_calm = self.plant, self.plant.state("roof").stowed is None
        plant.windy = True
        late = [axis for axis in POSES if not self.is_safe(axis) and self.is_free(axis)]
        before = dict(self.seen)
        self.run(STARTS_WITHIN)
        if late and was_calm and not self.may_fault:
            assert any(self.angle(axis) != before[axis] for axis in POSES), "no stow has started"
        if LIFT in late and was_calm and LIFT not in self.miscounted:
            assert self.angle(LIFT) >= before[LIFT], "the blind comes down first"

    @rule()
    def wind_drops(self):
        self.plant.windy = False
        self.run(3)

    def storm_lasts(self):
        self.plant.windy = True
        self.run(10, lambda: self.plant.clock.now() >= max(self.stopped_at.values()) + 10)
        free = [axis for axis in POSES if self.is_free(axis)]
        stations = [self.plant.gateway.stations[unit] for unit in ("blind", "roof")]

        def done():
            return all(
                each.mover.stowed or ("stow_failed" in each.alerts and not each.moving) for each in stations
            )

        self.run(STOWS_WITHIN, done)
        for axis in free:
            assert self.is_safe(axis) or (axis == TILT and LIFT in self.miscounted), f"{axis} has not stowed"
        for unit in ("blind", "roof"):
            state = self.plant.state(unit)
            assert state.stowed != ("stow_failed" in state.alerts), state.reason
            assert state.stowed or any(axis[0] == unit and axis not in free for axis in POSES)

    storm = rule()(storm_lasts)

    @rule(
        unit=units,
        moves=st.lists(st.tuples(st.sampled_from(["lift", "tilt"]), shares), min_size=1, max_size=3),
    )
    def move(self, unit, moves):
        poses = [{name: share * RANGES[unit][name]} for name, share in moves if name in RANGES[unit]]
        if self.plant.state(unit).mode == "auto":  # An override expires if the clock jumps over a restart.
            self.wanted[unit] = {}
        for pose, result in zip(poses, self.plant.send(unit, *poses), strict=True):
            if result.ok:
                assert unit not in self.locked
                self.wanted[unit] |= pose
                self.stopped_at[unit] = -99
        self.run(1)

    @rule(unit=st.sampled_from(["roof", "inner"]))
    def commands_are_carried_out(self, unit):
        """The guarded blind is left out, as its lift may wait minutes for the duty limit."""
        if self.wanted[unit] and self.plant.state(unit).mode == "override":
            self.run(60, lambda: not self.plant.state(unit).moving)
            for name, angle in self.wanted[unit].items() if self.plant.state(unit).mode == "override" else ():
                stacked = name == "tilt" and self.plant.state(unit).pose.get("lift", 0) == 100
                if not stacked and (unit, name) not in self.miscounted:
                    assert self.angle((unit, name)) == pytest.approx(angle, abs=NEAR)

    @rule(unit=units, word=st.sampled_from(["lock", "auto", "auto", "stop"]))
    def command(self, unit, word):
        assert self.plant.send(unit, word)[0].ok
        self.wanted[unit] = {}
        if word == "lock":
            self.locked.add(unit)
        elif word == "auto":
            self.locked.discard(unit)
            self.stopped_at[unit] = -99
        elif unit not in self.locked:
            self.stopped_at[unit] = self.plant.clock.now()
        self.run(1)

    @rule(axis=st.sampled_from(list(POSES)))
    def jam(self, axis):
        self.plant.mechanisms[axis].jam()
        self.jammed.add(axis)
        self.may_fault.add(axis)
        self.miscounted |= {axis} - {TILT}

    @rule()
    def mend(self):
        for axis in self.jammed:
            self.plant.mechanisms[axis].free()
        # A run that began in the jam may yet end short, and that fault is a true one.
        self.run(1)
        self.run(20, lambda: not any(self.plant.mechanisms[axis].powered() for axis in self.jammed))
        for unit in {unit for unit, _ in self.may_fault}:
            assert self.plant.send(unit, "clear")[0].ok
        self.jammed, self.may_fault = set(), set()
        self.run(1)

    @rule(axis=st.sampled_from([LIFT, TILT]), degrees=st.sampled_from([-60, -8, 8, 60]))
    def push(self, axis, degrees):
        if axis == LIFT:
            if self.plant.gateway.stations["blind"].drive.status["lift"].moving:
                return
            self.miscounted.add(axis)
        self.plant.mechanisms[axis].push(degrees)
        self.look()
        self.run(1)

    @rule(unit=units)
    def reload(self, unit):
        keys = self.plant.units[unit]
        self.plant.units[unit] = (
            keys.replace("margin = 1\n", "") if "margin" in keys else f"margin = 1\n{keys}"
        )
        self.plant.reload()
        self.run(0.5)

    @rule()
    def kill(self):
        self.plant.restart()
        self.run(0.5)


def explore(examples, steps):
    limits = settings(
        max_examples=examples, stateful_step_count=steps, suppress_health_check=list(HealthCheck)
    )
    run_state_machine_as_test(Building, settings=limits)


def test_the_true_shafts_keep_every_promise():
    explore(examples=12, steps=20)


@pytest.mark.soak
def test_the_true_shafts_keep_every_promise_for_long():
    explore(examples=600, steps=50)
