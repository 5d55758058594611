"""The SQLite state file, which holds JSON records by key, and the states held back by a broker outage.

Every call may block on the disk. Reads and writes raise StorageError when it fails.
"""

import contextlib
import fcntl
import json
import logging
import os
import sqlite3
import stat
import threading
import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

from sunslat.errors import InputError
from sunslat.storage.schema import NewerFormat, format_of, migrate

log = logging.getLogger(__name__)

FILE_NAME = "sunslat.db"
HEADER_BYTES = 100
"""The size of SQLite's file header. A shorter file has been truncated."""

Held = tuple[str, str]
"""A state that waits to be published: the unit's name, and the state as JSON text."""


class Key(NamedTuple):
    """Identifies a record."""

    kind: str
    """`station`, `calibration`, `today` or `silence`. The last is the gateway's, and its `unit` is empty."""
    unit: str
    simulated: bool
    """The virtual rig's records are kept apart, so that they never steer a real motor."""


class StorageError(Exception):
    """The state file could not be read or written. A later call tries again."""


class Database:
    """The state file in `directory`, with all its records in memory.

    Opening raises InputError only for a file that another process holds, or that a newer release wrote. Other
    trouble shows in `problem`, `unreadable` and `set_aside`. It never writes to a file with records that it
    has not read.
    """

    def __init__(self, directory: Path) -> None:
        self.path = directory / FILE_NAME
        self.records: dict[Key, Any] = {}
        """The latest value of each record, whether or not it has reached the disk."""
        self.stored: dict[Key, str] = {}
        """The JSON that the file is known to hold."""
        self.unreadable = False
        """There may be a file, and opening could not read it."""
        self.turned_up = False
        """The file now has records that were not read on opening. Only a new Database will write to it."""
        self.problem: str | None = None
        """Why the last call failed; None if it worked."""
        self.set_aside: Path | None = None
        """The new path of a corrupt file that this Database has renamed."""
        self._connection: sqlite3.Connection | None = None
        self._opened_inodes: tuple[int | None, ...] = ()
        """The inodes of the connection's file and of its write-ahead log, to notice if they are replaced."""
        self._directory_lock: int | None = None
        """The descriptor whose flock keeps other processes out of the directory."""
        self._lock = threading.Lock()
        self._starting = True
        try:
            self._load()
        except InputError:
            self.close()
            raise
        self.records = {key: json.loads(text) for key, text in self.stored.items()}
        self._starting = False

    def __enter__(self) -> "Database":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def has_lost_records(self) -> bool:
        """Whether a corrupt file was set aside, now or at any time before."""
        return bool(self.set_aside or _inode(Path(f"{self.path}.corrupt-1")))

    def write(self, keys: Iterable[Key]) -> None:
        """Write the entries of `records` with these keys to the disk, all or none."""
        with self._transaction() as connection:
            self._put(connection, {key: self.records[key] for key in keys})

    def add_history(self, chunks: Sequence[Sequence[Held]], most: int) -> tuple[int, int]:
        """Append chunks of states, and drop the oldest chunks until at most `most` states remain.

        Returns how many states are held, and how many were dropped.
        """
        with self._transaction() as connection:
            rows = [(len(chunk), zlib.compress(json.dumps(chunk).encode())) for chunk in chunks]
            connection.executemany("INSERT INTO history (states, zlib_json) VALUES (?, ?)", rows)
            held = total = connection.execute("SELECT coalesce(sum(states), 0) FROM history").fetchone()[0]
            while held > most:
                id, states = connection.execute(
                    "SELECT id, states FROM history ORDER BY id LIMIT 1"
                ).fetchone()
                connection.execute("DELETE FROM history WHERE id = ?", (id,))
                held -= states
        return held, total - held

    def oldest_history(self) -> tuple[int, list[Held]] | None:
        """The oldest chunk's id and its states; None if there is no chunk."""
        with self._transaction() as connection:
            row = connection.execute("SELECT id, zlib_json FROM history ORDER BY id LIMIT 1").fetchone()
        if row is None:
            return None
        try:
            return row[0], [(unit, state) for unit, state in json.loads(zlib.decompress(row[1]))]
        except (zlib.error, ValueError, TypeError):
            log.error("%s: a chunk of held-back states is damaged, and is skipped", self.path)
            return row[0], []

    def remove_history(self, id: int) -> None:
        with self._transaction() as connection:
            connection.execute("DELETE FROM history WHERE id = ?", (id,))

    def close(self) -> None:
        with self._lock:
            self._disconnect()
            if self._directory_lock is not None:
                os.close(self._directory_lock)
                self._directory_lock = None

    def _load(self) -> None:
        """Fill `stored` from the file, opening it only for reading if it cannot be written."""
        with contextlib.suppress(StorageError), self._transaction() as connection:
            # A write, to learn now whether the disk takes any.
            connection.execute(f"PRAGMA user_version = {format_of(connection)}")
            return
        try:
            self.stored = self._read_only()
        except (sqlite3.Error, OSError, ValueError) as error:
            self.unreadable, self.problem = True, f"cannot read {self.path}: {error}"

    def _read_only(self) -> dict[Key, str]:
        """Read the records of a file that cannot be written, as on a full or read-only disk."""
        try:
            _check_size(self.path)
        except (FileNotFoundError, NotADirectoryError):
            return {}
        _check_readable(self.path)
        # SQLite cannot make its shared-memory file here. It needs none under an exclusive lock (a full disk),
        # and may use one that a crash left (a read-only disk).
        for uri_query, locking in (("mode=rw", "EXCLUSIVE"), ("mode=ro", "NORMAL")):
            with contextlib.suppress(sqlite3.Error):
                return self._read_as(uri_query, locking)
        # The last resort ignores the write-ahead log, and so would give old records if there is one.
        if _wal_of(self.path).exists() and _wal_of(self.path).stat().st_size:
            raise OSError(f"SQLite cannot open it together with its log, {_wal_of(self.path).name}")
        return self._read_as("immutable=1", "NORMAL")

    def _read_as(self, uri_query: str, locking: str) -> dict[Key, str]:
        with contextlib.closing(
            sqlite3.connect(f"{self.path.absolute().as_uri()}?{uri_query}", uri=True)
        ) as reader:
            reader.execute(f"PRAGMA locking_mode = {locking}")
            try:
                return _read(reader)
            except NewerFormat as error:
                raise self._too_new(error) from None

    @contextlib.contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        """A transaction, on a new connection if the last call failed or the file has been replaced."""
        with self._lock:
            try:
                if self._connection and self._inodes() != self._opened_inodes:
                    self._disconnect()
                self._connection = self._connection or self._connect()
                with self._connection:
                    yield self._connection
                self.problem = None
            except (sqlite3.Error, OSError, InputError, StorageError) as error:
                if isinstance(error, InputError) and self._starting:
                    raise
                # The next call starts afresh: it checks the file, and writes every record again.
                self._disconnect()
                self.problem = f"cannot write {self.path}: {error}"
                raise StorageError(self.problem) from None

    def _connect(self) -> sqlite3.Connection:
        """Open the file. If it is corrupt, set it aside and begin a new one."""
        self.path.parent.mkdir(parents=True, exist_ok=True)
        self._lock_directory()
        try:
            return self._open()
        except NewerFormat as error:
            raise self._too_new(error) from None
        except (sqlite3.DatabaseError, ValueError) as error:
            if _is_the_disks_fault(error):
                raise
            # SQLite reports a read that fails with EIO as corruption.
            _check_readable(self.path)
            self._put_aside(error)
            return self._open()

    def _open(self) -> sqlite3.Connection:
        """Open and check the file, migrate it, and write all of `records` to it."""
        with contextlib.ExitStack() as on_failure:
            if self.path.exists():
                _check_size(self.path)
                _pass_on_write_permission(self.path)
            else:
                on_failure.callback(_remove_if_empty, self.path)
            connection = sqlite3.connect(self.path, timeout=1, check_same_thread=False)
            on_failure.callback(connection.close)
            format_of(connection)
            if (verdict := connection.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
                raise sqlite3.DatabaseError(" ".join(verdict.split()))
            found = _read(connection)
            if not self._starting and not found.items() <= self.stored.items():
                self.turned_up = True
                raise StorageError("it has records that were not read at the start")
            self.stored = found
            # WAL takes one flush a commit. FULL makes a commit outlast a power cut, not only a crash.
            connection.executescript(
                "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA wal_autocheckpoint = 256;"
                "PRAGMA journal_size_limit = 2000000; PRAGMA cache_size = -256"
            )
            migrate(connection)
            self._put(connection, dict(self.records))
            self._opened_inodes = self._inodes()
            on_failure.pop_all()
        return connection

    def _put(self, connection: sqlite3.Connection, records: Mapping[Key, Any]) -> None:
        texts = {key: json.dumps(value) for key, value in records.items()}
        with connection:
            connection.executemany(
                "INSERT INTO records VALUES (?, ?, ?, ?) ON CONFLICT DO UPDATE SET json = excluded.json"
                " WHERE json != excluded.json",
                [(*key, text) for key, text in texts.items()],
            )
        self.stored |= texts

    def _inodes(self) -> tuple[int | None, ...]:
        return _inode(self.path), _inode(_wal_of(self.path))

    def _lock_directory(self) -> None:
        if self._directory_lock is None:
            descriptor = os.open(self.path.parent, os.O_RDONLY)
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                os.close(descriptor)
                remedy = "stop it, or give each its own [state] directory"
                raise InputError(f"{self.path}: another sunslat is using this file; {remedy}") from None
            self._directory_lock = descriptor

    def _put_aside(self, cause: Exception) -> None:
        aside = next(p for n in count(1) if not (p := Path(f"{self.path}.corrupt-{n}")).exists())
        for suffix in ("-wal", "-shm", ""):
            with contextlib.suppress(FileNotFoundError):
                Path(f"{self.path}{suffix}").rename(f"{aside}{suffix}")
        self.set_aside = aside
        log.error(
            "%s is corrupt (%s); it is set aside as %s, and a new one is begun", self.path, cause, aside.name
        )

    def _too_new(self, error: NewerFormat) -> InputError:
        return InputError(f"{self.path}: a newer sunslat wrote this: {error}; upgrade, or move the file away")

    def _disconnect(self) -> None:
        if self._connection:
            file, wal = self._inodes()
            if file not in (None, self._opened_inodes[0]) and wal == self._opened_inodes[1]:
                # Another file has taken this one's place, and SQLite would replay our log into it.
                for suffix in ("-wal", "-shm"):
                    with contextlib.suppress(OSError):
                        Path(f"{self.path}{suffix}").unlink()
            with contextlib.suppress(sqlite3.Error):
                self._connection.close()
        self._connection = None


def _is_the_disks_fault(error: Exception) -> bool:
    """Whether the error comes from the disk or the system, so that the file itself may be sound.

    A missing table and garbled text are operational errors too, but have the generic code SQLITE_ERROR or
    none.
    """
    code = getattr(error, "sqlite_errorcode", sqlite3.SQLITE_ERROR)
    return isinstance(error, sqlite3.OperationalError) and code != sqlite3.SQLITE_ERROR


def _read(connection: sqlite3.Connection) -> dict[Key, str]:
    """Every record's JSON text, by key. Raises ValueError if one is not JSON."""
    if format_of(connection) == 0 and not connection.execute("SELECT 1 FROM sqlite_master").fetchone():
        return {}
    rows = connection.execute("SELECT kind, unit, simulated, json FROM records").fetchall()
    for *_, text in rows:
        json.loads(str(text))
    return {Key(kind, unit, bool(simulated)): text for kind, unit, simulated, text in rows}


def _check_size(path: Path) -> None:
    """Raise DatabaseError for a truncated file. SQLite would take it for a new one, and delete its log."""
    if path.stat().st_size < HEADER_BYTES:
        raise sqlite3.DatabaseError("it has been cut to nothing")


def _pass_on_write_permission(path: Path) -> None:
    """Make the -wal and -shm files writable again if the state file is.

    SQLite gives them the mode of a read-only state file, and they keep it after that file's mode is
    corrected.
    """
    for side in (_wal_of(path), Path(f"{path}-shm")):
        with contextlib.suppress(OSError):
            mode = side.stat().st_mode
            if path.stat().st_mode & stat.S_IWUSR and mode & stat.S_IRWXU == stat.S_IRUSR:
                side.chmod(mode | stat.S_IWUSR)


def _check_readable(path: Path) -> None:
    """Raises OSError, with the cause that SQLite hides, if any of the file or its log cannot be read."""
    for each in (path, _wal_of(path)):
        with contextlib.suppress(FileNotFoundError), each.open("rb") as file:
            while file.read(1 << 16):
                pass


def _wal_of(path: Path) -> Path:
    return Path(f"{path}-wal")


def _inode(path: Path) -> int | None:
    try:
        return path.stat().st_ino
    except OSError:
        return None


def _remove_if_empty(path: Path) -> None:
    """Remove the empty file that a full disk leaves of a new one, so that it is not taken for corrupt."""
    if path.exists() and not path.stat().st_size:
        path.unlink()
