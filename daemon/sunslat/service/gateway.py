"""The running units, and the two loops that keep them going.

Sensing and planning take milliseconds a unit, so they run on a worker thread. Deciding and moving take
microseconds, and run on the event loop, where a command or a timer never waits for a plan.
"""

import asyncio
import logging
import time
from collections.abc import Callable, Mapping
from functools import partial
from zoneinfo import ZoneInfo

from sunslat.config.root import Config
from sunslat.control.advice import Advice
from sunslat.control.commands import LOCK_NOT_KEPT, Command, Refusal
from sunslat.control.decide import Wish
from sunslat.control.instant import Instant
from sunslat.control.readings import Readings
from sunslat.control.record import durable_state, record_of
from sunslat.control.snapshot import Snapshot
from sunslat.control.station import Observation, Station
from sunslat.service import systemd
from sunslat.service.clock import Clock
from sunslat.service.eventloop import race, wait_for_event
from sunslat.service.inputs.sources import Inputs
from sunslat.service.intake import Intake, Result
from sunslat.service.mqtt.history import History
from sunslat.service.mqtt.link import MqttLink
from sunslat.service.mqtt.telemetry import Telemetry
from sunslat.service.rounds import Rounds
from sunslat.service.store import Store
from sunslat_hardware.protocols import Sensor

log = logging.getLogger(__name__)

SENSE_EVERY, ACT_EVERY, SAVE_EVERY = 2.0, 1.0, 240.0
"""Seconds on the daemon's clock, which in a simulation may run fast."""
STOW_PATIENCE = 0.5
"""Seconds that a stow waits for the disk."""
FASTEST = 0.1
"""Real seconds."""
READINGS_LAST = 10.0
"""Real seconds."""
STALLED_AFTER = 120.0
"""Real seconds. A unit's first plan tabulates view factors, which for three axes may take a small Pi a
minute.
"""


class Gateway:
    def __init__(self, config: Config, link: MqttLink, clock: Clock, store: Store) -> None:
        self.config, self.link, self.clock, self.store = config, link, clock, store
        self.stations: dict[str, Station] = {}
        self.http_port: int | None = None
        self.on_config: list[Callable[[], None]] = []
        self.history = History(link, store.database)
        self._telemetry = Telemetry(link, self.history)
        self.decisions = self._telemetry.decisions
        self._inputs = Inputs(link, clock, self._act_on_all, store)
        self.inputs = self._inputs.statuses
        self._intake = Intake()
        self._kept: dict[str, object] = {}
        self._stow_due_since: dict[str, float] = {}
        self._rounds = Rounds()
        self._sensed_at = time.monotonic()
        self._crashed: set[str] = set()
        self._act_soon, self._sense_soon = asyncio.Event(), asyncio.Event()

    def adopt(
        self, config: Config, stations: dict[str, Station], sensors: Mapping[str, Sensor[float]]
    ) -> None:
        """Take on a config, at the start or on a reload."""
        for name in self.stations.keys() - stations.keys():
            self._telemetry.forget(name)
        self.config, self.stations, self._kept = config, stations, {}
        for station in stations.values():
            station.expire_readings_after(READINGS_LAST * max(self.clock.speed, 1))
        self._inputs.follow(config, sensors)
        self._pass_on_inputs()
        self.history.keep_for(config.state.history_days if config.mqtt.enabled else 0, len(stations))
        self._sense_soon.set()
        for listener in self.on_config:
            listener()

    def snapshots(self) -> dict[str, Snapshot]:
        now = self.clock()
        return {name: station.snapshot(now) for name, station in self.stations.items()}

    def problem(self) -> str | None:
        """Why the daemon is unhealthy. A lost broker is no such reason: control does not need it."""
        silence = max(time.monotonic() - self._sensed_at, self._rounds.longest)
        return f"the control loop has been stuck for {silence:.0f} s" if silence > STALLED_AFTER else None

    def submit(self, name: str, payload: bytes, reply: Callable[[Result], None]) -> None:
        """Obey a command at once, and call `reply` when what it changed would outlast a power cut."""
        try:
            command = self._intake.admit(self.stations, name, payload)
            self.stations[name].obey(command, self.clock())
        except Refusal as refusal:
            reply(Result(refusal.id, False, str(refusal)))
            return
        if command.kind in ("strategy", "relearn", "sighted"):
            self._sense_soon.set()
        self._act(name)
        station = self.stations[name]
        if command.kind == "sighted" and (memory := station.tracker.pending_memory):
            self.store.put_memory(name, station.simulated, memory)
        self.store.when_written(lambda: reply(self._result(name, station, command)))

    def _result(self, name: str, station: Station, command: Command) -> Result:
        locked = command.kind == "lock" and station.state.locked
        if locked and not self.store.lock_is_kept(name, station.simulated):
            return Result(command.id, False, LOCK_NOT_KEPT)
        return Result(command.id, True)

    async def command(self, name: str, payload: bytes) -> Result:
        result: asyncio.Future[Result] = asyncio.get_running_loop().create_future()
        self.submit(name, payload, result.set_result)
        return await asyncio.shield(result)

    async def run(self, on_ready: Callable[[], None]) -> None:
        """`on_ready` is called once every unit has had its first round."""
        await race(self._keep_sensing(on_ready), self._keep_acting(), self._keep_saving())

    def save(self) -> None:
        """Hand each station's record to the store, for the sake of its totals."""
        now = self.clock()
        self._inputs.save()
        for name, station in self.stations.items():
            self.store.put_record(name, station.simulated, record_of(station, now))

    async def halt(self) -> None:
        """Stop every motor for good, and save and publish where they stand."""
        for station in self.stations.values():
            station.shut_down()
        for _ in range(20):
            if not any(station.moving for station in self.stations.values()):
                break
            await asyncio.sleep(0.01)
            self._act_on_all()
        self.save()
        for name in self.stations:
            self._report(name)

    async def _keep_sensing(self, on_ready: Callable[[], None]) -> None:
        awaited = set(self.stations)

        async def sense(name: str, station: Station) -> None:
            await self._sense(name, station)
            if awaited:
                awaited.intersection_update(self.stations.keys() - {name})
                if not awaited:
                    on_ready()

        try:
            while True:
                self._sense_soon.clear()
                for name, station in self.stations.items():
                    await self._rounds.run(name, partial(sense, name, station))
                await wait_for_event(self._sense_soon, self._real_seconds(SENSE_EVERY))
        finally:
            await self._rounds.close()

    async def _sense(self, name: str, station: Station) -> None:
        seen = await asyncio.to_thread(self._observe, name, station)
        memory = station.tracker.pending_memory or seen.advice.memory
        if memory is not None and memory is not station.advice.memory:
            self.store.put_memory(name, station.simulated, memory)
        station.absorb(seen)
        self._sensed_at = time.monotonic()
        self._act(name)

    def _observe(self, name: str, station: Station) -> Observation:
        try:
            seen = station.observe(self.clock())
        except Exception as error:
            # One unit's tracking must not take the others, or its own overrides and protection, with it.
            if name not in self._crashed:
                self._crashed.add(name)
                log.exception("%s: tracking crashed", name)
            cause = f"Tracking crashed ({type(error).__name__}); see the log"
            return Observation(self.clock(), Readings(), Advice(Wish(None, cause), alerts={"tracker": cause}))
        self._crashed.discard(name)
        return seen

    async def _keep_acting(self) -> None:
        longest = min(self._real_seconds(ACT_EVERY), systemd.watchdog_interval() / 3)
        while True:
            self._act_on_all()
            if not self.problem():
                systemd.notify("WATCHDOG=1")
            if any(station.moving for station in self.stations.values()):
                await asyncio.sleep(min(FASTEST, longest))
            else:
                self._act_soon.clear()
                await wait_for_event(self._act_soon, longest)

    async def _keep_saving(self) -> None:
        while True:
            await asyncio.sleep(self._real_seconds(SAVE_EVERY))
            self.save()

    def _pass_on_inputs(self) -> None:
        self._inputs.read_sensors()
        signals = self._inputs.signals()
        for station in self.stations.values():
            station.receive(signals)

    def _act_on_all(self) -> None:
        self._pass_on_inputs()
        for name in self.stations:
            self._act(name)

    def _act(self, name: str) -> None:
        if (station := self.stations.get(name)) is None:
            return  # A reload has removed it.
        now = self.clock()
        station.decide(now)
        if self._stow_has_waited(name, station, now):
            station.move(station.due())
        if (news := durable_state(station)) != self._kept.get(name):
            self._kept[name] = news
            self.store.put_record(name, station.simulated, record_of(station, now))
            self.store.when_written(partial(self._act, name))
        elif station.due() and self.store.is_written(name, station.simulated):
            # The disk now says that these axes are under way, so a crash cannot leave a false position there.
            station.move(station.due())
            self._act_soon.set()
        self._report(name)

    def _stow_has_waited(self, name: str, station: Station, now: Instant) -> bool:
        """A stow gives the disk less time than other moves do, unless a lock may have turned up there."""
        if not (station.mover.stow and station.due()) or self.store.outdated.is_set():
            self._stow_due_since.pop(name, None)
            return False
        self._act_soon.set()
        return now.elapsed - self._stow_due_since.setdefault(name, now.elapsed) >= STOW_PATIENCE

    def _report(self, name: str) -> None:
        self._telemetry.report(name, self.stations[name], self.clock(), ZoneInfo(self.config.site.timezone))

    def _real_seconds(self, simulated: float) -> float:
        return max(simulated / max(self.clock.speed, 1), FASTEST)
