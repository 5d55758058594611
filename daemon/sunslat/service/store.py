"""Write the daemon's state to the disk in the background, so that a slow or failed disk never stops control.

The `put_` methods change the state in memory and return at once; `Store.run` writes it. sunslat.storage has
the files' formats.
"""

import asyncio
import contextlib
import logging
from collections.abc import AsyncIterator, Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from sunslat.control.record import Record
from sunslat.errors import InputError
from sunslat.storage.database import Database, Key, StorageError
from sunslat.storage.locks import LockFiles, Owner
from sunslat.storage.records import decode, encode, is_stored_as_locked, key_of, merge, owners

log = logging.getLogger(__name__)

DISK_TIMEOUT = 1.0
"""The longest that a move or a command's result waits for a write, in seconds."""
BEHIND = "behind"
"""An empty marker file, which says that the state file has missed writes, and so perhaps moves."""


class LocksUnknown(InputError):
    """Neither the state file nor the second copy of the locks can be read."""


class Store:
    """The units' records, calibrations and power today, the inputs' silences, and the lock files.

    Records that change together share one commit, so a group command costs one flush. A unit is locked if
    either its record or its lock file says so. The constructor raises LocksUnknown if the state file cannot
    be read and the lock files cannot be relied on.
    """

    def __init__(self, database: Database) -> None:
        self.outdated = asyncio.Event()
        """Set when state that was not read at the start appears on the disk, as with a late mount.

        The caller must then stop the stations, call `reopen`, and build them anew.
        """
        self._unwritten: set[Key] = set()
        self._writing: set[Key] = set()
        self._waiting: list[Callable[[], None]] = []
        self._wake = asyncio.Event()
        self._stuck = False
        """A write has taken longer than DISK_TIMEOUT, and has not ended yet."""
        self._locks_lost = False
        """Records were lost, and the lock files cannot be relied on: a unit with no record starts locked."""
        self._locked: set[Owner] = set()
        self._stale_positions: set[Owner] = set()
        """The units that may have moved since their stored positions were written."""
        self._load(database)

    @property
    def ok(self) -> bool:
        """Whether the state file and the lock files are being written, and in time."""
        return self.database.problem is None and self._lock_files.problem is None and not self._stuck

    def record(self, unit: str, simulated: bool) -> Record:
        """The unit's record, or a default one. A position that may be stale is given as unknown.

        A unit whose lock may have been lost with its record becomes locked here.
        """
        owner = (unit, simulated)
        if self._locks_lost and key_of(*owner) not in self.database.records and owner not in self._locked:
            log.error(
                "%s is locked, since a lock may have been lost with its record; send auto to release it", unit
            )
            self._locked.add(owner)
        record = replace(decode(self.database, owner, locked_in_doubt=False), locked=owner in self._locked)
        if owner in self._stale_positions:
            return replace(record, positions=dict.fromkeys(record.positions), commanded={})
        return record

    def memory(self, unit: str, simulated: bool) -> Any:
        """What the unit's tracker has learned, as JSON data; None if nothing is stored."""
        return self.database.records.get(Key("calibration", unit, simulated))

    def silences(self, simulated: bool) -> Any:
        """How long the inputs have been silent, as JSON data; None if nothing is stored."""
        return self.database.records.get(Key("silence", "", simulated))

    def today(self, unit: str, simulated: bool) -> Any:
        """The unit's power through the last day that was stored, as JSON data; None if there is none."""
        return self.database.records.get(Key("today", unit, simulated))

    def put_record(self, unit: str, simulated: bool, record: Record) -> None:
        owner = (unit, simulated)
        self._stale_positions.discard(owner)
        # `record` has been called for every unit by now, and a unit that is added later had no lock to lose.
        self._locks_lost = False
        if record.locked != (owner in self._locked):
            self._locked ^= {owner}
            # Force a write: the record is unchanged if only the lock file held the lock.
            self._unwritten.add(key_of(*owner))
            self._wake.set()
        self._put(key_of(*owner), encode(record))

    def put_memory(self, unit: str, simulated: bool, memory: Any) -> None:
        self._put(Key("calibration", unit, simulated), memory)

    def put_silences(self, simulated: bool, silences: Any) -> None:
        self._put(Key("silence", "", simulated), silences)

    def put_today(self, unit: str, simulated: bool, day: Any) -> None:
        self._put(Key("today", unit, simulated), day)

    def lock_is_kept(self, unit: str, simulated: bool) -> bool:
        """Whether a restart would find the unit locked."""
        owner, is_sound = (unit, simulated), not (self.database.problem or self._stuck)
        return owner in self._lock_files.locked or (is_sound and is_stored_as_locked(self.database, owner))

    def is_written(self, unit: str, simulated: bool) -> bool:
        """Whether the unit may move: its record is written, or the disk has failed or is too slow."""
        if self.outdated.is_set():
            return False  # The unread state may hold a lock.
        key = key_of(unit, simulated)
        return self._stuck or (key not in self._unwritten and key not in self._writing)

    def when_written(self, then: Callable[[], None]) -> None:
        """Call `then` once all that was put is on the disk, or the disk has failed or is too slow."""
        if self._stuck:
            asyncio.get_running_loop().call_soon(then)
        else:
            self._waiting.append(then)
            self._wake.set()

    async def flush(self) -> None:
        """Wait as `when_written` does."""
        done = asyncio.Event()
        self.when_written(done.set)
        await done.wait()

    async def run(self) -> None:
        """Write what is put, and call those who wait for it, until cancelled."""
        # An earlier run may have been cancelled in the middle of a write.
        self._unwritten |= self._writing
        self._wake.set()
        while True:
            await self._wake.wait()
            self._wake.clear()
            self._writing, self._unwritten = self._unwritten, set()
            waiting, self._waiting = self._waiting, []
            if self._writing or (waiting and not self.ok):
                write = asyncio.create_task(self._write(self._writing))
                if not (await asyncio.wait([write], timeout=DISK_TIMEOUT))[0]:
                    log.warning(
                        "%s: a write takes over %g s; control goes on", self.database.path, DISK_TIMEOUT
                    )
                    self._stuck = True
                    waiting, self._waiting = waiting + self._waiting, []
                    _call_all(waiting)
                await write
                self._stuck, self._writing = False, set()
            _call_all(waiting)

    async def reopen(self) -> None:
        """Read the state that has appeared on the disk, and merge it with ours. `run` must have ended."""
        old = self.database
        ours, locked = {owner: self.record(*owner) for owner in owners(old)}, self._locked
        await asyncio.to_thread(old.close)
        self._load(await asyncio.to_thread(Database, old.path.parent))
        self._locked |= locked
        self.outdated.clear()
        merged = {owner: merge(self.record(*owner), record) for owner, record in ours.items()}
        for owner, record in merged.items():
            self.put_record(*owner, record)
        for key in old.records.keys() - self.database.records.keys():
            self._put(key, old.records[key])

    def _load(self, database: Database) -> None:
        """Switch to `database`, and work out from it and the lock files which units are locked."""
        directory = database.path.parent
        self.database, self._lock_files = database, LockFiles(directory)
        self._behind_marker = directory / BEHIND
        # Lock files that cannot be written may have missed a lock.
        unreliable = not (self._lock_files.complete and self._lock_files.is_writable)
        if unreliable and database.unreadable:
            raise LocksUnknown(
                f"{database.problem}. It may hold a lock, so nothing is started: "
                "let the daemon's user read it, or move it away"
            )
        if self._lock_files.complete:
            self._locks_lost = unreliable and bool(database.set_aside)
        else:
            self._locks_lost = database.has_lost_records() or bool(self._lock_files.problem)
        self._locked = {
            *self._lock_files.locked,
            *(each for each in owners(database) if decode(database, each, locked_in_doubt=unreliable).locked),
        }
        # On a disk that takes no writes, the last run could not write its moves down either.
        self._stale_positions = set(
            owners(database) if database.problem or self._behind_marker.exists() else ()
        )
        if not self._locks_lost:  # Otherwise they are written after `record` has been called for each unit.
            self._lock_files.write(self._locked)
        if database.problem:
            log.error("%s. Control goes on without this file, and each axis homes", database.problem)
        self._report_lock_files(None)

    def _put(self, key: Key, value: Any) -> None:
        if value != self.database.records.get(key) or not self.ok:
            self.database.records[key] = value
            self._unwritten.add(key)
            self._wake.set()

    async def _write(self, keys: set[Key]) -> None:
        before, lock_files_before = self.database.problem, self._lock_files.problem
        await asyncio.to_thread(self._write_now, keys, frozenset(self._locked))
        self._report_lock_files(lock_files_before)
        if self.database.turned_up or self._lock_files.turned_up:
            self.outdated.set()
        elif self.database.problem and not before:
            log.error(
                "%s. Control goes on, but a restart would forget what happens now", self.database.problem
            )
        elif before and not self.database.problem:
            log.info("%s is being written again", self.database.path)

    def _write_now(self, keys: set[Key], locked: frozenset[Owner]) -> None:
        """Runs on a worker thread. Failures show in the `problem` of the database and of the lock files."""
        self._lock_files.write(locked)
        with contextlib.suppress(StorageError):
            self.database.write(keys)
        with contextlib.suppress(OSError):
            if self.database.problem:
                self._behind_marker.touch()
            else:
                self._behind_marker.unlink(missing_ok=True)

    def _report_lock_files(self, before: str | None) -> None:
        if self._lock_files.problem and not before:
            log.error("%s. Locks have no second copy", self._lock_files.problem)


@contextlib.asynccontextmanager
async def open_store(directory: Path) -> AsyncIterator[Store]:
    """Open the store in `directory`, and close it on leaving. The caller starts `Store.run`."""
    with contextlib.ExitStack() as on_failure:
        store = Store(on_failure.enter_context(Database(directory)))
        on_failure.pop_all()
    try:
        yield store
    finally:
        # Closing only checkpoints the write-ahead log, so a hung disk is not waited for.
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(asyncio.to_thread(store.database.close), 0.5)


def _call_all(waiting: list[Callable[[], None]]) -> None:
    while waiting:
        waiting.pop(0)()
