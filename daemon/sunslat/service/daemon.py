"""Start the daemon, reload its config on SIGHUP, and stop it promptly and cleanly."""

import asyncio
import contextlib
import logging
import signal
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TypeVar

from sunslat.assembly.devices import Hardware, open_hardware
from sunslat.config.load import load_config
from sunslat.config.root import Config
from sunslat.errors import InputError
from sunslat.service import systemd
from sunslat.service.clock import Clock, build_clock
from sunslat.service.eventloop import cancel, race
from sunslat.service.gateway import Gateway
from sunslat.service.http.server import serve_http_or_retry
from sunslat.service.logs import UNFOLDED
from sunslat.service.mqtt.announcer import Announcer
from sunslat.service.mqtt.command_topics import CommandTopics
from sunslat.service.mqtt.link import MqttLink
from sunslat.service.reload import needs_restart, reload_in_place
from sunslat.service.store import LocksUnknown, Store, open_store
from sunslat.service.units import build_stations, check_runnable, resume

log = logging.getLogger(__name__)

T = TypeVar("T")
OnReady = Callable[[Gateway], None]


async def serve(config: Config, *, path: Path | None = None, on_ready: OnReady | None = None) -> None:
    """Run the daemon until SIGTERM or SIGINT. SIGHUP reloads the config from `path`, or stops if it is None.

    `on_ready` is called when every unit has had its first round. If a task crashes, the motors are stopped
    and its exception is raised.
    """
    check_runnable(config, str(path or "config"))
    try:
        async with open_store(config.state.directory) as store:
            with contextlib.suppress(_Stopped):
                await _Daemon(config, path, on_ready, store).serve()
    except LocksUnknown as error:
        if systemd.is_supervising():
            # Not exit code 2: the file may be readable when systemd tries again.
            raise SystemExit(str(error)) from None
        raise
    log.info("stopped")


class _Stopped(Exception):
    """A signal to stop came during start-up."""


class _Daemon:
    def __init__(self, config: Config, path: Path | None, on_ready: OnReady | None, store: Store) -> None:
        self._config, self._path, self._on_ready, self._store = config, path, on_ready, store
        self._restart_config: Config | None = None
        """The config with which to restart all the daemon's parts, once the present run has ended."""
        self._stop, self._hangup = asyncio.Event(), asyncio.Event()
        loop = asyncio.get_running_loop()
        loop.add_signal_handler(signal.SIGTERM, self._stop.set)
        loop.add_signal_handler(signal.SIGINT, self._stop.set)
        loop.add_signal_handler(signal.SIGHUP, self._hangup.set if path else self._stop.set)

    async def serve(self) -> None:
        """Run, and restart as often as needed. If a new config fails to start, go back to the old one."""
        clock = await self._prepare(partial(build_clock, self._config))
        await self._run(self._config, clock)
        while (new := self._restart_config) and not self._stop.is_set():
            self._restart_config, old = None, self._config
            if self._store.outdated.is_set():
                await self._store.reopen()
            try:
                fresh = clock if _same_clock(old, new) else await self._prepare(partial(build_clock, new))
                await self._run(new, fresh)
                clock = fresh
            except (InputError, SystemExit) as error:
                _log_refusal(error)
                await self._run(old, clock)

    async def _prepare(self, work: Callable[[], T]) -> T:
        """Do slow start-up work on a thread. On a signal to stop, raise _Stopped without waiting for it."""
        job = asyncio.create_task(asyncio.to_thread(work))
        await race(self._stop.wait(), _end_of(job))
        if not job.done():
            raise _Stopped
        return job.result()

    async def _run(self, config: Config, clock: Clock) -> None:
        """Open HTTP and the hardware, build the stations, and run them until a stop or a restart."""
        _log_warnings(config)
        store, names = self._store, list(config.units)
        gateway = Gateway(config, MqttLink(config.mqtt), clock, store)
        wired = [name for name in names if config.units[name].hardware]
        positions = {name: store.record(name, simulated=False).positions for name in wired}
        async with serve_http_or_retry(gateway, insist=config is self._config and systemd.is_supervising()):
            with open_hardware(config, positions) as on_pins, contextlib.ExitStack() as networked:
                hardware = _with_networked(gateway, on_pins, networked)
                stations = await self._prepare(
                    partial(build_stations, config, names, hardware.units, clock, store)
                )
                resume(stations, clock, store)
                CommandTopics(gateway)
                Announcer(gateway)
                gateway.adopt(config, stations, hardware.inputs)
                self._config = config
                await self._control(gateway, hardware)

    async def _control(self, gateway: Gateway, hardware: Hardware) -> None:
        """Run the gateway's tasks until one ends; then halt the motors, save, and go offline."""

        def ready() -> None:
            address = (
                f"{gateway.config.http.host}:{gateway.http_port}" if gateway.http_port else "no address yet"
            )
            log.info("running %d unit(s); HTTP is on %s", len(gateway.stations), address)
            systemd.notify("READY=1")
            if self._on_ready:
                self._on_ready(gateway)

        # These keep running after control has ended, to save and publish the final state.
        parts = (gateway.store, gateway.link, gateway.home_assistant)
        background = [asyncio.create_task(part.run()) for part in parts if part]
        try:
            await race(
                self._stop.wait(),
                gateway.run(ready),
                gateway.history.run(),
                self._keep_reloading(gateway, hardware),
                self._until_store_is_outdated(),
                *map(_end_of, background),
            )
        finally:
            await gateway.halt()
            if self._stop.is_set() or not self._restart_config:
                systemd.notify("STOPPING=1")
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(1.5):
                    stops = [gateway.home_assistant.flush()] if gateway.home_assistant else []
                    await asyncio.gather(gateway.store.flush(), _sign_off(gateway), *stops)
            await cancel(*background)

    async def _until_store_is_outdated(self) -> None:
        """Return, and ask for a restart, when state that was not read at the start appears on the disk."""
        await self._store.outdated.wait()
        log.warning("state has turned up in %s; the units start again with it", self._config.state.directory)
        self._restart_config = self._restart_config or self._config

    async def _keep_reloading(self, gateway: Gateway, hardware: Hardware) -> None:
        """Reload the config in place on each SIGHUP. Returns when a reload needs a restart."""
        while True:
            await self._hangup.wait()
            self._hangup.clear()
            systemd.notify(f"RELOADING=1\nMONOTONIC_USEC={time.monotonic_ns() // 1000}")
            try:
                new = await asyncio.to_thread(self._read_config)
                if needs_restart(self._config, new):
                    log.info("reloading the config: its connections or hardware have changed")
                    self._restart_config = new
                    return
                await reload_in_place(gateway, new, hardware)
                self._config = new
                if gateway.home_assistant:
                    gateway.home_assistant.retry_now()
                _log_warnings(new)
            except Exception as error:
                # Whatever is wrong with the new config, the old one is known to work.
                _log_refusal(error)
            systemd.notify("READY=1")

    def _read_config(self) -> Config:
        assert self._path
        new = load_config(self._path)
        check_runnable(new, str(self._path))
        if new.state.directory != self._config.state.directory:
            remedy = "stop sunslat, move the directory's files there, and start it again"
            raise InputError(
                f"{self._path}: state.directory: a reload would lose locks and positions; {remedy}"
            )
        return new


def _with_networked(gateway: Gateway, on_pins: Hardware, cleanup: contextlib.ExitStack) -> Hardware:
    """Add the config's covers and meters to the hardware. Their connections open when control starts."""
    if not any(unit.networked for unit in gateway.config.units.values()):
        return on_pins
    # Imported here, so that a daemon with no such device does not load them.
    from sunslat.assembly.network import add_networked
    from sunslat.service.links.devices import build_links, waking

    links = build_links(gateway.link, gateway.home_assistant, gateway.clock, cleanup.callback)
    return add_networked(
        gateway.config, on_pins, links, lambda name: waking(links, partial(gateway.wake, name))
    )


async def _sign_off(gateway: Gateway) -> None:
    """Publish `offline`, and save the states that the broker has not confirmed, for the next run to send."""
    await gateway.link.say_goodbye()
    gateway.history.hold_unconfirmed()
    await gateway.history.save()


async def _end_of(task: asyncio.Task[T]) -> None:
    """Wait for the task. Cancelling the wait leaves the task running."""
    await asyncio.shield(task)


def _same_clock(old: Config, new: Config) -> bool:
    return (old.simulation, old.clock, old.has_hardware) == (new.simulation, new.clock, new.has_hardware)


def _log_warnings(config: Config) -> None:
    for warning in config.warnings():
        log.warning("%s", warning)


def _log_refusal(error: BaseException) -> None:
    unexpected = None if isinstance(error, InputError | SystemExit) else error
    message = "the new config is refused, and the old one stays in force:\n%s"
    log.error(message, error, exc_info=unexpected, extra=UNFOLDED)
