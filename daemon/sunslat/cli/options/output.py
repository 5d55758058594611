"""Check and write the files that a command produces. A failure is an InputError, and so exits 2."""

import os
from pathlib import Path
from typing import Any

from sunslat.errors import InputError
from sunslat.storage.database import Database, Key, StorageError


def check_output(option: str, path: Path | None, *inputs: Path | None) -> None:
    """Refuse an output path that cannot be written or is one of `inputs`, before a long run is wasted."""
    if path is None:
        return
    if path.is_dir():
        raise InputError(f"{option}: {path} is a folder; name a file")
    if not path.parent.is_dir():
        raise InputError(f"{option}: the folder {path.parent} does not exist")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise InputError(f"{option}: no permission to write {path}")
    if path.exists() and any(each and each.exists() and each.samefile(path) for each in inputs):
        raise InputError(f"{option}: {path} is an input of this run; name another file")


def write_output(path: Path, content: bytes) -> None:
    try:
        path.write_bytes(content)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def store_record(database: Database, key: Key, memory: Any) -> None:
    """Write one record to the state database now."""
    database.records[key] = memory
    try:
        database.write([key])
    except StorageError as error:
        raise InputError(str(error)) from None
