"""Mark a stored position as unknown, for tools that move a motor while the daemon is stopped."""

import os
from dataclasses import replace
from pathlib import Path

from sunslat.errors import InputError
from sunslat.storage.database import FILE_NAME, Database, StorageError
from sunslat.storage.records import decode, encode, key_of


def forget_position(directory: Path, unit: str, axis: str) -> None:
    """Make the axis home at the next start. Raises InputError if that cannot be stored."""
    path, key = directory / FILE_NAME, key_of(unit, simulated=False)
    try:
        original = path.stat()
    except (FileNotFoundError, NotADirectoryError):
        return
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    with Database(directory) as database:
        if database.unreadable:
            raise InputError(str(database.problem))
        if key in database.records:
            record = decode(database, (unit, False), locked_in_doubt=True)
            database.records[key] = encode(replace(record, positions=record.positions | {axis: None}))
            try:
                database.write([key])
            except StorageError as error:
                raise InputError(str(error)) from None
    if os.geteuid() == 0:
        # The service's user could not open what root leaves behind.
        for file in directory.glob(f"{FILE_NAME}*"):
            os.chown(file, original.st_uid, original.st_gid, follow_symlinks=False)
