"""Any order of commands, weather, faults, clock steps and restarts, against a model of the priorities."""

from dataclasses import replace

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule

from sunslat.control.commands import Refusal
from sunslat.control.decide import Wish
from sunslat.control.protection import HazardGuard, Signal
from sunslat.control.record import record_of, restore
from support.bench import Bench

GUARDS = [
    HazardGuard("wind", "wind", 10, 10, 0, {"tilt": 90.0}),
    HazardGuard("frost", "frost", 0, 0, 0, None),
]


class Controller(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.bench = Bench(guards=GUARDS)
        self.fault = self.locked = self.windy = self.frosty = False
        self.override_ends = self.stop_ends = 0
        self.weather(False, False)

    def expected(self):
        now = self.bench.now.elapsed
        if self.fault or self.locked:
            return "fault" if self.fault else "lock"
        if self.windy or self.frosty:
            return "override" if now < self.stop_ends else "protect"
        return "override" if now < self.override_ends else "auto"

    @rule(windy=st.booleans(), frosty=st.booleans())
    def weather(self, windy, frosty):
        self.windy, self.frosty = windy, frosty
        self.bench.station.receive({"wind": Signal(20 * windy), "frost": Signal(5 - 10 * frosty)})
        self.bench.run(1)

    @rule(tilt=st.integers(-20, 200), duration=st.integers(1, 100))
    def move(self, tilt, duration):
        command = {"tilt": tilt, "duration": duration}
        if self.fault or self.locked or self.windy or self.frosty or not 0 <= tilt <= 170:
            sent = len(self.bench.motor.sent)
            with pytest.raises(Refusal):
                self.bench.send(command)
            assert len(self.bench.motor.sent) == sent
        else:
            assert self.bench.send(command).target == {"tilt": tilt}
            self.override_ends, self.stop_ends = self.bench.now.elapsed + duration, 0

    @rule(duration=st.integers(1, 100))
    def stop(self, duration):
        assert not self.bench.send({"mode": "stop", "duration": duration}).moving
        if not self.locked:
            self.override_ends, self.stop_ends = (
                self.bench.now.elapsed + duration,
                self.bench.now.elapsed + 10,
            )

    @rule(word=st.sampled_from(["auto", "lock"]))
    def lock_or_release(self, word):
        self.bench.send(word)
        self.locked, self.override_ends, self.stop_ends = word == "lock", 0, 0

    @rule()
    def stall_or_clear(self):
        if self.fault:
            self.bench.send("clear")
        else:
            self.bench.motor.fault, self.bench.motor.goal = "stalled", None
        self.fault = not self.fault
        self.bench.run(1)

    @rule(
        tilt=st.floats(0, 170),
        urgent=st.booleans(),
        seconds=st.integers(1, 70),
        jump=st.integers(-(10**6), 10**6),
    )
    def time_passes(self, tilt, urgent, seconds, jump):
        self.bench.wish = Wish({"tilt": tilt}, "tracking", urgent)
        self.bench.now = replace(self.bench.now, wall=self.bench.now.wall + jump)
        self.bench.run(seconds)

    @rule()
    def restart(self):
        old = self.bench
        record = record_of(old.station, old.now)
        self.bench = Bench(record.positions["tilt"], guards=GUARDS)
        self.bench.now, self.bench.station.signals, self.stop_ends = old.now, old.station.signals, 0
        restore(self.bench.station, record, old.now)
        self.bench.run(1)

    @invariant()
    def the_priorities_hold(self):
        snapshot = self.bench.snapshot
        assert snapshot.mode == self.expected()
        assert snapshot.reason
        assert all(0 <= angle <= 170 for angle in self.bench.motor.sent)
        if snapshot.mode == "protect" and self.windy:
            assert snapshot.target == {"tilt": 90}
        elif snapshot.mode in ("fault", "lock", "protect"):
            assert self.bench.motor.goal is None

    def teardown(self):
        self.bench.run(101, step=101)
        assert self.bench.snapshot.override_until is None


TestController = Controller.TestCase
TestController.settings = settings(max_examples=80, stateful_step_count=40)
