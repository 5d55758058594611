"""The second copy of the maintenance locks: an empty file for each locked unit, beside the state file.

An empty file has no contents to corrupt, is seen without being opened, and needs no free block.
"""

import os
from collections.abc import Set
from pathlib import Path

FOLDER_NAME = "locks"
COMPLETE = "complete"
"""A marker file, made last. Only with it does a missing lock file prove that a unit is unlocked."""

Owner = tuple[str, bool]
"""A unit's name, and whether it is simulated."""

_SUFFIXES = {False: "real", True: "simulated"}


class LockFiles:
    """The folder of lock files. No call raises: `problem` says why the last one failed."""

    def __init__(self, directory: Path) -> None:
        self.path = directory / FOLDER_NAME
        self.locked: Set[Owner] = frozenset()
        """The locks that are known to be on the disk."""
        self.complete = False
        """Whether the COMPLETE marker is there."""
        self.problem: str | None = None
        try:
            self.locked, self.complete = self._read()
        except OSError as error:
            self.problem = f"cannot read {self.path}: {error.strerror}"
        self._ours = set(self.locked)
        """The locks that this process has read at the start or written, and so may remove."""

    @property
    def turned_up(self) -> bool:
        """Whether a lock has appeared that was neither read at the start nor written since."""
        return bool(self.locked - self._ours)

    @property
    def is_writable(self) -> bool:
        return os.access(self.path, os.W_OK, effective_ids=True)

    def write(self, locked: Set[Owner]) -> None:
        """Make the files match `locked`, but keep any lock that has `turned_up`. Writes only on a change."""
        self._ours |= locked
        try:
            self.locked, self.complete = self._read()
            wanted = locked | (self.locked - self._ours)
            if wanted != self.locked or not self.complete:
                self._change_to(wanted)
            self._ours, self.problem = set(locked), None
        except OSError as error:
            self.locked &= locked
            self.problem = f"cannot write {self.path}: {error.strerror}"

    def _read(self) -> tuple[Set[Owner], bool]:
        """The locks on the disk, and whether the COMPLETE marker is there."""
        try:
            names = {file.name for file in self.path.iterdir()}
        except (FileNotFoundError, NotADirectoryError):
            names = set()
        locked = {
            (name.removesuffix(f".{suffix}"), simulated)
            for name in names
            for simulated, suffix in _SUFFIXES.items()
            if name.endswith(f".{suffix}")
        }
        return frozenset(locked), COMPLETE in names

    def _change_to(self, wanted: Set[Owner]) -> None:
        self.path.mkdir(parents=True, exist_ok=True)
        for owner in wanted - self.locked:
            self._file(owner).touch()
        for owner in self.locked - wanted:
            self._file(owner).unlink(missing_ok=True)
        _fsync(self.path)
        if not self.complete:
            (self.path / COMPLETE).touch()
            _fsync(self.path)
            _fsync(self.path.parent)
        self.locked, self.complete = frozenset(wanted), True

    def _file(self, owner: Owner) -> Path:
        unit, simulated = owner
        return self.path / f"{unit}.{_SUFFIXES[simulated]}"


def _fsync(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
