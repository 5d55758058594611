"""One unit's round: sense, estimate, decide, move. The daemon and `replay` both run this."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from sunslat.control.advice import Advice, Senses
from sunslat.control.commands import Command, Refusal
from sunslat.control.decide import Decision, Demands, State, Wish, decide, obey
from sunslat.control.drive import UnitDrive
from sunslat.control.homing import DUSK as DUSK
from sunslat.control.homing import Drift
from sunslat.control.instant import Instant
from sunslat.control.mover import Mover
from sunslat.control.planning.tracker import Tracker
from sunslat.control.protection import HazardGuard, Signal, Signals, Trip, deciding, demand, watch
from sunslat.control.readings import Readings, read_sensors
from sunslat.control.room import Room
from sunslat.control.snapshot import Snapshot, Totals
from sunslat.physics.unit import Unit
from sunslat.tracking.policy import Policy
from sunslat_hardware.protocols import Devices

CLOCK_GRACE = 300.0
"""Seconds after a start in which a unit waits for the clock to be set, rather than go to rest and back."""
READINGS_LAST = 60.0


@dataclass(frozen=True)
class Observation:
    at: Instant
    readings: Readings
    advice: Advice


_NOTHING_SEEN = Observation(Instant(0, 0), Readings(), Advice(Wish(None, "Starting")))


class Station:
    """`observe` is slow, and may run on another thread. All else is quick, and belongs to one thread."""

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
        self.unit, self.policy, self.tracker = unit, policy, tracker
        self.drive = UnitDrive(devices.motors)
        self.mover = Mover(unit, self.drive)
        self.state = State()
        self.energy_wh, self.totals_whole = 0.0, True
        self.devices, self.simulated, self.configured_strategy = devices, simulated, policy.strategy
        self.signals: Signals = {}
        """The inputs, for the caller to keep up to date. A guard whose input is not among them is off."""
        self.trips: dict[str, Trip] = {}
        self.paused = False
        """No move starts but a stow, though decisions go on."""
        self.resumed = False
        self.relearning = False
        """Told to forget what was learned, which the next observation does."""
        self.readings_last = READINGS_LAST
        """Seconds after which the latest observation is too old to report."""
        self._started: float | None = None
        self._guards, self._room = guards, room or Room()
        self._min_move_interval = min_move_interval
        self._shut_down = self._cold = self._room_leads = self._stale = False
        self._seen = _NOTHING_SEEN

    @property
    def advice(self) -> Advice:
        return self._seen.advice

    @property
    def decision(self) -> Decision:
        """The decision as it is reported."""
        return self.mover.explain(self.state.decision)

    @property
    def drifted(self) -> bool:
        """It has moved by day since it was last homed."""
        return any(drift.by_day for drift in self.mover.homing.drift.values())

    @drifted.setter
    def drifted(self, drifted: bool) -> None:
        travel = self.drive.travel_deg if drifted else {}
        self.mover.homing.drift = {name: Drift(total, by_day=True) for name, total in travel.items()}

    @property
    def moving(self) -> bool:
        return self.drive.moving or bool(self.due())

    @property
    def alerts(self) -> dict[str, str]:
        failed = {f"{name}_sensor": cause for name, cause in self._seen.readings.failures.items() if cause}
        silent = [g for g in self._guards if self.signals.get(g.input) == Signal(None)]
        alerts = {**self.advice.alerts, **failed}
        alerts |= {f"{guard.hazard}_input": f"the input {guard.input} is silent" for guard in silent}
        if self.mover.stow and (failure := self.mover.stow.failure(locked=self.state.locked)):
            alerts["stow_failed"] = failure
        if self._stale:
            alerts["stale_readings"] = "planning is slow or stuck, so the sensors are not being read"
        return alerts

    def step(self, now: Instant) -> None:
        """The whole round at once, for callers with nothing else to attend to."""
        self.drive.poll()
        self.absorb(self.observe(now))
        self.decide(now)
        self.move(self.due())

    def observe(self, now: Instant) -> Observation:
        readings = read_sensors(self.devices)
        if self.relearning:
            self.relearning = False
            self.tracker.reset()
        known, signals, mode = self.drive.known, self.signals, self.state.decision.mode
        senses = Senses(
            policy=self._room.limits(self.policy, signals),
            mode="override" if self._room_leads and mode == "auto" else mode,
            pose=known if len(known) == len(self.drive.status) else None,
            commanded=self.drive.commanded,
            moving=self.drive.moving,
            light=readings.light,
            pv=readings.pv,
            cell_temp=readings.cell_temp,
            min_move_interval=self._min_move_interval,
            night=None if now.trusted else self._room.night,
            resumed=self.resumed,
        )
        advice = self.tracker.advise(now, senses)
        self._cold = self._room.is_cold(signals, self._cold)
        wish = self._room.wish(self.unit, advice, senses.commanded, signals, self._cold, now)
        wish = wish or self._wait_for_clock(advice, senses, now)
        self._room_leads = wish is not None
        return Observation(now, readings, replace(advice, wish=wish) if wish else advice)

    def absorb(self, seen: Observation) -> None:
        before, after = self._seen.readings.power_w, seen.readings.power_w
        if before is not None and after is not None:
            hours = (seen.at.elapsed - self._seen.at.elapsed) / 3600
            self.energy_wh += max(before + after, 0.0) / 2 * hours
        self._seen = seen

    def decide(self, now: Instant) -> None:
        """Bring the decision up to date. Halting is done here; starting a move is left to `move`."""
        self.drive.poll()
        if self._shut_down:
            return
        self._stale = self._has_expired(now)
        self.state = decide(self.state, self._inputs(now), now)
        self.mover.follow(self.state.decision, self.advice, now.elapsed, quiet=self._room.is_quiet(now))

    def due(self) -> list[str]:
        """The axes that the decision would set moving."""
        return [] if self._shut_down or (self.paused and not self.mover.stow) else self.mover.due()

    def move(self, axes: Sequence[str]) -> None:
        """Start those of `axes` that are still due."""
        if due := [name for name in self.due() if name in axes]:
            self.mover.move(due, self.advice)

    def obey(self, command: Command, now: Instant) -> None:
        """Raises Refusal, and then nothing has changed."""
        if self._shut_down:
            raise Refusal("the daemon is shutting down", command.id)
        if command.kind in ("stop", "lock"):
            self.drive.halt()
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
            self.policy = replace(self.policy, strategy=command.strategy)
        self.drive.poll()
        self.state = obey(self.state, command, self._inputs(now), now)
        self.drive.recheck(command.pose)
        self.decide(now)

    def shut_down(self) -> None:
        """Halt for good."""
        self._shut_down = True
        self.drive.halt()
        self.state = replace(
            self.state, decision=replace(self.state.decision, reason="Shut down", target=None)
        )

    def snapshot(self, now: Instant) -> Snapshot:
        decision, override = self.decision, self.state.override
        readings, advice = self._seen.readings, self.advice
        if self._has_expired(now):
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
            voltage_v=readings.pv.voltage_v if readings.pv else None,
            current_a=readings.pv.current_a if readings.pv else None,
            has_pv=self.devices.pv is not None,
            totals=Totals(self.energy_wh, self.drive.moves, self.drive.travel_deg, self.totals_whole),
            advice=advice,
            sensors={name: cause is None for name, cause in readings.failures.items()},
            alerts=self.alerts,
            simulated=self.simulated,
            stowed=self.mover.stowed,
            homing=self.mover.is_homing,
        )

    def _wait_for_clock(self, advice: Advice, senses: Senses, now: Instant) -> Wish | None:
        """A Pi boots with its clock unset, and that alone must not move a unit to rest."""
        self._started = now.elapsed if self._started is None else self._started
        wish = advice.wish
        resting = wish.dark or wish.target == self.policy.rest
        if now.trusted or senses.pose is None or not resting or wish.target == senses.commanded:
            return None
        cannot_see_dawn = senses.commanded == self._room.night and advice.tracking != "direct"
        if now.elapsed < self._started + CLOCK_GRACE or cannot_see_dawn:
            return Wish(senses.commanded, "Holding still until the clock is set")
        return None

    def _has_expired(self, now: Instant) -> bool:
        return self._seen is not _NOTHING_SEEN and now.elapsed - self._seen.at.elapsed > self.readings_last

    def _inputs(self, now: Instant) -> Demands:
        guards = [guard for guard in self._guards if guard.input in self.signals]
        watched = {
            g.hazard: watch(g, self.trips.get(g.hazard), self.signals[g.input], now.elapsed) for g in guards
        }
        self.trips = {hazard: trip for hazard, trip in watched.items() if trip}
        deciding_guard = deciding(guards, self.trips, self.signals)
        tripped = deciding_guard and deciding_guard.hazard in self.trips
        self.mover.protect(deciding_guard if tripped else None, now.elapsed)
        return Demands(
            protection=demand(guards, self.trips, self.signals, stowed=bool(self.mover.stowed)),
            commanded=self.drive.commanded,
            tracking=self._seen.advice.wish,
            fault=self.drive.fault,
            min_move_interval=self._min_move_interval,
        )
