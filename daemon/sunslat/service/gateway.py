"""The running units, their sensing and acting loops, and the handling of commands.

Sensing and planning take milliseconds a unit, so they run on a worker thread. Deciding and moving take
microseconds, and run on the event loop, where a command or a timer never waits for a plan.
"""

import asyncio
import logging
import time
from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING
from zoneinfo import ZoneInfo

from sunslat.assembly.stations import join_rooms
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

if TYPE_CHECKING:
    from sunslat.service.links.homeassistant import HomeAssistantClient

log = logging.getLogger(__name__)

# These four are on the daemon's clock, which in a simulation may run fast.
SENSE_EVERY = 2.0
"""Seconds between rounds of reading each unit's sensors and planning."""
ACT_EVERY = 1.0
"""Seconds between decisions for a unit that is at rest."""
SAVE_EVERY = 240.0
"""Seconds between saves of what changes all the time, such as the energy total."""
STOW_DISK_TIMEOUT = 0.5
"""Seconds that a stow waits for its start to be recorded on the disk, before it starts anyway."""
MIN_INTERVAL = 0.1
"""The shortest interval of the loops, in real seconds. A unit that moves is acted on at this rate."""
PAUSE_RATIO = 10
"""While units move, the least pause between passes over all of them, as a multiple of a pass's CPU time."""
MAX_READING_AGE = 10.0
"""Real seconds after which a unit's readings are too old to report."""
MANY_UNITS = 50
"""Units are read in turn, so with more than this many, their readings may be older in proportion."""
STALLED_AFTER = 120.0
"""Real seconds without progress in sensing after which the daemon counts as unhealthy.

It is long because a unit's first plan tabulates view factors, which for three axes may take a small Pi a
minute.
"""


class Gateway:
    """Runs all the stations of one daemon, and joins them to the inputs, the store and the broker.

    It has no stations until `adopt` is called.
    """

    def __init__(self, config: Config, link: MqttLink, clock: Clock, store: Store) -> None:
        self.config, self.link, self.clock, self.store = config, link, clock, store
        self.stations: dict[str, Station] = {}
        self.http_port: int | None = None
        """The bound port; None until the HTTP server listens."""
        self.on_config: list[Callable[[], None]] = []
        """Called after each `adopt`."""
        self.on_save: list[Callable[[], None]] = []
        """Called in each `save`, so that what they give the store shares its commit."""
        self.home_assistant = _build_home_assistant(config)
        self.history = History(link, store.database)
        self._telemetry = Telemetry(link, self.history)
        self.decisions = self._telemetry.decisions
        self._inputs = Inputs(
            link,
            clock,
            self._act_on_all,
            store,
            self.home_assistant,
            lambda: link.problem if link.lost else None,
        )
        self.inputs = self._inputs.statuses
        """A function that returns each input's status."""
        self._intake = Intake()
        self._last_durable: dict[str, object] = {}
        """Each unit's `durable_state` when its record last went to the store."""
        self._stow_due_since: dict[str, float] = {}
        self._rounds = Rounds()
        self._sensed_at = time.monotonic()
        self._crashed: set[str] = set()
        """The units whose tracking is crashing, so that the traceback is logged only once."""
        self._woken: set[str] = set()
        self._act_soon, self._sense_soon = asyncio.Event(), asyncio.Event()

    def adopt(
        self, config: Config, stations: dict[str, Station], sensors: Mapping[str, Sensor[float]]
    ) -> None:
        """Switch to a config with its stations and input sensors, at the start or on a reload."""
        for name in self.stations.keys() - stations.keys():
            self._telemetry.forget(name)
        self.config, self.stations, self._last_durable = config, stations, {}
        join_rooms(stations.values())
        max_age = MAX_READING_AGE * max(len(stations) / MANY_UNITS, 1)
        for station in stations.values():
            station.expire_readings_after(max_age * max(self.clock.speed, 1))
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
        """Why the daemon is unhealthy, or None. A lost broker does not count: control does not need it."""
        stalled = max(time.monotonic() - self._sensed_at, self._rounds.longest)
        return f"the control loop has been stuck for {stalled:.0f} s" if stalled > STALLED_AFTER else None

    def submit(self, name: str, payload: bytes, reply: Callable[[Result], None]) -> None:
        """Carry out a command for the unit `name` at once, and call `reply` with its result.

        A refusal is answered at once. An accepted command is answered when what it changed is on the disk, or
        when the disk has failed or is too slow.
        """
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
        """The result of an accepted command. A lock that a restart would lose is reported as not ok."""
        locked = command.kind == "lock" and station.state.locked
        if locked and not self.store.lock_is_kept(name, station.simulated):
            return Result(command.id, False, LOCK_NOT_KEPT)
        return Result(command.id, True)

    async def command(self, name: str, payload: bytes) -> Result:
        """Like `submit`, but wait for the result and return it."""
        result: asyncio.Future[Result] = asyncio.get_running_loop().create_future()
        self.submit(name, payload, result.set_result)
        return await asyncio.shield(result)

    def wake(self, name: str) -> None:
        """Decide for a unit as soon as the event loop is free, because one of its devices has reported."""
        if not self._woken:
            asyncio.get_running_loop().call_soon(self._act_on_woken)
        self._woken.add(name)

    async def run(self, on_ready: Callable[[], None]) -> None:
        """Sense, act and save until cancelled. Calls `on_ready` once every unit has had its first round."""
        await race(self._keep_sensing(on_ready), self._keep_acting(), self._keep_saving())

    def save(self) -> None:
        """Hand the store what is saved only periodically: each unit's totals, and the inputs' silences."""
        now = self.clock()
        self._inputs.save()
        for name, station in self.stations.items():
            self.store.put_record(name, station.simulated, record_of(station, now))
        for listener in self.on_save:
            listener()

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
            # On a large gateway, all units are steered before any works out what is only reported.
            tracker, is_hurried = station.tracker, name in awaited and len(self.stations) > MANY_UNITS
            forecasts, tracker.forecasts = tracker.forecasts, tracker.forecasts and not is_hurried
            await self._sense(name, station)
            tracker.forecasts = forecasts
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
            # A crash in tracking must not stop the other units, or this one's overrides and protection.
            if name not in self._crashed:
                self._crashed.add(name)
                log.exception("%s: tracking crashed", name)
            cause = f"Tracking crashed ({type(error).__name__}); see the log"
            return Observation(self.clock(), Readings(), Advice(Wish(None, cause), alerts={"tracker": cause}))
        self._crashed.discard(name)
        return seen

    async def _keep_acting(self) -> None:
        interval = min(self._real_seconds(ACT_EVERY), systemd.watchdog_interval() / 3)
        all_due = 0.0
        while True:
            began = time.thread_time()
            if time.monotonic() >= all_due:
                self._act_on_all()
                all_due = time.monotonic() + interval
                if not self.problem():
                    systemd.notify("WATCHDOG=1")
            else:
                self._act_on_moving()
            left = all_due - time.monotonic()
            if any(station.moving for station in self.stations.values()):
                # Watching hundreds of units move must leave time to plan for them.
                pause = max(MIN_INTERVAL, PAUSE_RATIO * (time.thread_time() - began))
                await asyncio.sleep(min(pause, left))
            else:
                self._act_soon.clear()
                await wait_for_event(self._act_soon, left)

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

    def _act_on_moving(self) -> None:
        self._pass_on_inputs()
        for name, station in self.stations.items():
            if station.moving:
                self._act(name)

    def _act_on_woken(self) -> None:
        woken, self._woken = self._woken, set()
        for name in woken:
            self._act(name)

    def _act(self, name: str) -> None:
        """Decide for one unit, start the moves that are due, and publish its state.

        A move is recorded before it starts. So a call that finds the durable state changed stores it, and has
        itself called again after the write. Only a stow that has waited too long goes ahead of that.
        """
        if (station := self.stations.get(name)) is None:
            return  # A reload has removed it.
        now = self.clock()
        station.decide(now)
        if self._stow_wait_is_over(name, station, now):
            station.move(station.due())
        if (durable := durable_state(station)) != self._last_durable.get(name):
            self._last_durable[name] = durable
            self.store.put_record(name, station.simulated, record_of(station, now))
            self.store.when_written(partial(self._act, name))
        elif station.due() and self.store.is_written(name, station.simulated):
            # The disk now says that these axes are under way, so a crash cannot leave a false position there.
            station.move(station.due())
            self._act_soon.set()
        self._report(name)

    def _stow_wait_is_over(self, name: str, station: Station, now: Instant) -> bool:
        """Whether a stow that is due should start without waiting any longer for the disk.

        It never does while the store is outdated, because the unread state may hold a lock.
        """
        if not (station.mover.stow and station.due()) or self.store.outdated.is_set():
            self._stow_due_since.pop(name, None)
            return False
        self._act_soon.set()
        return now.elapsed - self._stow_due_since.setdefault(name, now.elapsed) >= STOW_DISK_TIMEOUT

    def _report(self, name: str) -> None:
        self._telemetry.report(name, self.stations[name], self.clock(), ZoneInfo(self.config.site.timezone))

    def _real_seconds(self, simulated: float) -> float:
        """Convert an interval on the daemon's clock to real seconds. A slow clock does not lengthen it."""
        return max(simulated / max(self.clock.speed, 1), MIN_INTERVAL)


def _build_home_assistant(config: Config) -> "HomeAssistantClient | None":
    if not config.homeassistant.url:
        return None
    # Imported here, so that a daemon that only announces itself to Home Assistant does not load the client.
    from sunslat.service.links.homeassistant import HomeAssistantClient

    return HomeAssistantClient(config.homeassistant)
