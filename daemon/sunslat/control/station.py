"""One unit's round: sense, estimate, decide, move. The daemon and `replay` both run this."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import Literal

from sunslat.control.advice import Advice, Senses
from sunslat.control.commands import Command, Refusal
from sunslat.control.decide import Decision, Demands, State, Wish, decide, obey
from sunslat.control.door import DoorWatch
from sunslat.control.drive import UnitDrive
from sunslat.control.hand import HandWatch
from sunslat.control.instant import Instant
from sunslat.control.mover import Mover
from sunslat.control.planning.tracker import Tracker
from sunslat.control.protection import (
    HazardGuard,
    Signal,
    Signals,
    Trip,
    deciding,
    demand,
    input_alerts,
    watch,
)
from sunslat.control.readings import Readings, read_sensors
from sunslat.control.room import Room
from sunslat.control.snapshot import Snapshot, Totals
from sunslat.control.supervisor import Supervisor
from sunslat.physics.unit import Unit
from sunslat.tracking.policy import Policy
from sunslat.tracking.strategies import why_unsuited
from sunslat_hardware.protocols import Devices

DEFAULT_MAX_READING_AGE = 60.0
"""Seconds after which an observation is too old to report, unless `expire_readings_after` says otherwise."""


class Phase(Enum):
    RUNNING = auto()
    PAUSED = auto()
    """No move starts but a stow, though decisions go on. A reload pauses the stations that it replaces."""
    SHUT_DOWN = auto()
    """Nothing moves, and commands are refused."""


_NEXT_PHASE = {
    (Phase.RUNNING, "pause"): Phase.PAUSED,
    (Phase.RUNNING, "shut down"): Phase.SHUT_DOWN,
    (Phase.PAUSED, "unpause"): Phase.RUNNING,
    (Phase.PAUSED, "shut down"): Phase.SHUT_DOWN,
}
"""Any other event leaves the phase as it is."""


class Freshness(Enum):
    """Of the latest observation."""

    NONE_YET = auto()
    FRESH = auto()
    STALE = auto()


@dataclass(frozen=True)
class Restart:
    """What a station takes over from an earlier run. `control.record` makes it from the state file."""

    state: State = field(default_factory=State)
    tripped: Sequence[str] = ()
    """The hazards that had tripped."""
    strategy: str | None = None
    """One that a command had put in place of the configured one."""
    energy_wh: float = 0.0
    totals_complete: bool = True
    """False if the stored totals could not be read."""
    resumed: bool = False
    """That run left a record of the axes, so this is no first start."""
    relearning: bool = False


@dataclass(frozen=True)
class Observation:
    at: Instant
    readings: Readings
    advice: Advice


_NOTHING_SEEN = Observation(Instant(0, 0), Readings(), Advice(Wish(None, "Starting")))


class Station:
    """Runs one unit. Only its own methods change its fields.

    `observe` is slow, and may run on another thread. All else is quick, and belongs to one thread.
    """

    def __init__(
        self,
        unit: Unit,
        policy: Policy,
        tracker: Tracker,
        devices: Devices,
        *,
        min_move_interval: float,
        simulated: bool,
        guards: Sequence[HazardGuard] = (),
        room: Room | None = None,
    ) -> None:
        self.unit, self.devices, self.simulated = unit, devices, simulated
        self.policy, self.configured_strategy = policy, policy.strategy
        self.tracker = tracker
        self.drive = UnitDrive(devices.motors)
        self.mover = Mover(unit, self.drive)
        self.phase = Phase.RUNNING
        self.state = State()
        """The lock, any override, and the latest decision."""
        self.signals: Signals = {}
        self.trips: dict[str, Trip] = {}
        self.energy_wh = 0.0
        self.relearning = False
        """A `relearn` command waits for the next observation, since the tracker belongs to that thread."""
        self._guards, self._room = guards, room or Room()
        self._door = DoorWatch(self._room.door, self.drive)
        self._hand = HandWatch(self.drive)
        self.drive.bar = self._door.bar
        self._needed = [each.input for each in (*guards, self._room.door) if each]
        self._inputs = {**self._room.inputs, **{str(guard.hazard): guard.input for guard in guards}}
        self.supervisor = Supervisor(unit, self._room, devices.sun)
        self._min_move_interval = min_move_interval
        self._restart = Restart()
        self._seen, self._freshness = _NOTHING_SEEN, Freshness.NONE_YET
        self._max_reading_age = DEFAULT_MAX_READING_AGE

    @property
    def advice(self) -> Advice:
        return self._seen.advice

    @property
    def decision(self) -> Decision:
        """The decision as it is reported."""
        return self._door.explain(self.mover.explain(self.state.decision))

    @property
    def paused(self) -> bool:
        return self.phase is Phase.PAUSED

    @paused.setter  # For released callers, as is that of `drifted`. Unlike `pause`, it does not halt.
    def paused(self, paused: bool) -> None:
        self._change_phase("pause" if paused else "unpause")

    @property
    def drifted(self) -> bool:
        """It has moved by day since it was last homed."""
        return any(drift.by_day for drift in self.mover.homing.drift.values())

    @drifted.setter
    def drifted(self, drifted: bool) -> None:
        self.mover.homing.restore({}, drifted=drifted)

    @property
    def moving(self) -> bool:
        return self.drive.moving or bool(self.due())

    @property
    def alerts(self) -> dict[str, str]:
        failed = {f"{name}_sensor": cause for name, cause in self._seen.readings.failures.items() if cause}
        alerts = {**self.advice.alerts, **failed, **input_alerts(self._inputs, self.signals)}
        if trouble := next((cover.trouble for cover in self.drive.covers.values()), None):
            alerts["cover"] = trouble
        if self.mover.stow and (failure := self.mover.stow.failure(locked=self.state.locked)):
            alerts["stow_failed"] = failure
        if self._freshness is Freshness.STALE:
            alerts["stale_readings"] = "planning is slow or stuck, so the sensors are not being read"
        return alerts

    def restore(self, restart: Restart) -> None:
        """Go on from an earlier run. Call this before the first round."""
        self._restart, self.state = restart, restart.state
        self.trips = dict.fromkeys(restart.tripped, Trip())
        self.energy_wh, self.relearning = restart.energy_wh, restart.relearning
        if restart.strategy and not why_unsuited(restart.strategy, has_cells=self.unit.has_cells):
            self.policy = replace(self.policy, strategy=restart.strategy)

    def receive(self, signals: Signals) -> None:
        """Take the present value of every input. Protection is off until the first call.

        An input that protection needs counts as silent if it is left out, or is not a finite number.
        """
        silent = {
            name: Signal(None)
            for name in self._needed
            if name not in signals or not math.isfinite(signals[name].value or 0)
        }
        self.signals = {**signals, **silent} if silent else signals

    def receive_one(self, name: str, signal: Signal) -> None:
        """Take one input's value, and leave the others as they are."""
        self.signals = {**self.signals, name: signal}

    def expire_readings_after(self, seconds: float) -> None:
        self._max_reading_age = seconds

    def step(self, now: Instant) -> None:
        """The whole round at once, for callers with nothing else to attend to."""
        self.drive.poll()
        self.absorb(self.observe(now))
        self.decide(now)
        self.move(self.due())

    def observe(self, now: Instant) -> Observation:
        """Read the sensors, and plan. The result takes effect through `absorb`."""
        readings = read_sensors(self.devices)
        if self.relearning:
            self.relearning = False
            self.tracker.reset()
        known = self.drive.known
        senses = Senses(
            policy=self.policy,
            mode=self.state.decision.mode,
            pose=known if len(known) == len(self.drive.status) else None,
            commanded=self.drive.commanded,
            moving=self.drive.moving,
            light=readings.light,
            pv=readings.pv,
            meter=readings.meter,
            cell_temp=readings.cell_temp,
            min_move_interval=self._min_move_interval,
            resumed=self._restart.resumed,
            runs=self.drive.runs,
            signals=self.signals,
        )
        return Observation(now, readings, self.supervisor.advise(self.tracker, now, senses, self.signals))

    def absorb(self, seen: Observation) -> None:
        """Make this the latest observation, and count the energy since the one before."""
        before, after = self._seen.readings.power_w, seen.readings.power_w
        if before is not None and after is not None:
            hours = (seen.at.elapsed - self._seen.at.elapsed) / 3600
            self.energy_wh += max(before + after, 0.0) / 2 * hours
        self._seen = seen

    def decide(self, now: Instant) -> None:
        """Bring the decision up to date. Halting is done here; starting a move is left to `move`."""
        self.drive.poll()
        if self.phase is Phase.SHUT_DOWN:
            return
        self._freshness = self._freshness_at(now)
        demands = self._update_demands(now)
        self.state = decide(self.state, demands, now)
        quiet = self._room.is_quiet(now) or self._room.is_settling(now)
        self.mover.follow(self.state.decision, self.advice, now.elapsed, quiet=quiet)

    def due(self) -> list[str]:
        """The axes that the decision would set moving."""
        may_move = self.phase is Phase.RUNNING or (self.phase is Phase.PAUSED and self.mover.stow)
        return self.mover.due() if may_move else []

    def move(self, axes: Sequence[str]) -> None:
        """Start those of `axes` that are still due."""
        if due := [name for name in self.due() if name in axes]:
            self.mover.move(due, self.advice)

    def obey(self, command: Command, now: Instant) -> None:
        """Carry out a command. Raises Refusal, and then nothing has changed."""
        if self.phase is Phase.SHUT_DOWN:
            raise Refusal("the daemon is shutting down", command.id)
        if command.kind in ("stop", "lock"):
            self.drive.halt(by_command=True)
        elif command.kind == "clear":
            self.drive.clear_faults()
        elif command.kind == "relearn":
            self.relearning = True
        elif command.kind == "sighted":
            if self.relearning:
                raise Refusal("the unit is still forgetting what it learned; send this again", command.id)
            standing = not self.moving and len(self.drive.known) == len(self.drive.status)
            self.tracker.sight(now, self.drive.known if standing else None, command.id)
        elif command.strategy:
            if unsuited := why_unsuited(command.strategy, has_cells=self.unit.has_cells):
                raise Refusal(unsuited, command.id)
            self.policy = replace(self.policy, strategy=command.strategy)
        self.drive.poll()
        demands = self._update_demands(now)
        state = obey(self.state, command, demands, now)
        self._door.check(command)
        self.state = self._hand.after_stop(state) if command.kind == "stop" else state
        self.drive.recheck(command.pose)
        self.decide(now)

    def pause(self) -> None:
        """Halt, and start no move but a stow until `unpause`."""
        self._change_phase("pause")
        self._halt_own_motors()

    def unpause(self) -> None:
        self._change_phase("unpause")

    def shut_down(self) -> None:
        """Halt for good."""
        self._change_phase("shut down")
        self._halt_own_motors()
        self.state = replace(
            self.state, decision=replace(self.state.decision, reason="Shut down", target=None)
        )

    def snapshot(self, now: Instant) -> Snapshot:
        decision, override = self.decision, self.state.override
        readings, advice = self._seen.readings, self.advice
        if self._freshness_at(now) is Freshness.STALE:
            readings = Readings()
            advice = replace(advice, sun=None, light=None, expected_power_w=None, leak=None, openness=None)
        target = {**self.drive.commanded, **(decision.target or {})}
        return Snapshot(
            time=now.wall,
            mode=decision.mode,
            reason=decision.reason,
            strategy=self.policy.strategy,
            pose={name: status.position for name, status in self.drive.status.items()},
            target={name: target.get(name) for name in self.drive.status},
            moving=self.moving,
            override_until=now.wall + override.until - now.elapsed if override else None,
            power_w=readings.power_w,
            voltage_v=readings.voltage_v,
            current_a=readings.current_a,
            has_pv=self.devices.pv is not None,
            totals=Totals(
                self.energy_wh, self.drive.moves, self.drive.travel_deg, self._restart.totals_complete
            ),
            advice=advice,
            sensors={name: cause is None for name, cause in readings.failures.items()},
            alerts=self.alerts,
            simulated=self.simulated,
            stowed=self.mover.stowed,
            homing=self.mover.is_homing,
        )

    def _halt_own_motors(self) -> None:
        """A cover ends its move safely without us, and a stow had better be finished."""
        self.drive.halt([name for name in self.drive.status if name not in self.drive.covers])

    def _change_phase(self, event: Literal["pause", "unpause", "shut down"]) -> None:
        self.phase = _NEXT_PHASE.get((self.phase, event), self.phase)

    def _freshness_at(self, now: Instant) -> Freshness:
        if self._seen is _NOTHING_SEEN:
            return Freshness.NONE_YET
        return (
            Freshness.STALE
            if now.elapsed - self._seen.at.elapsed > self._max_reading_age
            else Freshness.FRESH
        )

    def _update_demands(self, now: Instant) -> Demands:
        """Bring the trips, any stow and a hand's override up to date, and gather all that asks for a pose."""
        guards = [guard for guard in self._guards if guard.input in self.signals]
        watched = {
            g.hazard: watch(g, self.trips.get(g.hazard), self.signals[g.input], now.elapsed) for g in guards
        }
        self.trips = {hazard: trip for hazard, trip in watched.items() if trip}
        deciding_guard = deciding(guards, self.trips, self.signals)
        tripped = deciding_guard and deciding_guard.hazard in self.trips
        self.mover.protect(deciding_guard if tripped else None, now.elapsed)
        self.state = self._hand.watch(self.state, now, stowing=bool(self.mover.stow))
        self._door.watch(self.signals, stowing=bool(self.mover.stow))
        return Demands(
            protection=demand(guards, self.trips, self.signals, stowed=bool(self.mover.stowed)),
            commanded=self.drive.commanded,
            tracking=self._seen.advice.wish,
            fault=self.drive.fault,
            min_move_interval=self._min_move_interval,
        )
