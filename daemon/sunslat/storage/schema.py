"""The state file's tables, and the migrations from every earlier format.

`records` has one JSON value for each `database.Key`. A row of `history` has a chunk of held-back states:
their number, and a compressed JSON list of [unit, state].
"""

import sqlite3

MIGRATIONS: tuple[str, ...] = (
    # Step n turns format n into n + 1; an empty file is format 0. A released step is never edited.
    """
    CREATE TABLE records (
        kind TEXT NOT NULL, unit TEXT NOT NULL, simulated INTEGER NOT NULL, json TEXT NOT NULL,
        PRIMARY KEY (kind, unit, simulated)
    );
    CREATE TABLE history (id INTEGER PRIMARY KEY, states INTEGER NOT NULL, zlib_json BLOB NOT NULL);
    """,
)


class NewerFormat(Exception):
    """A newer release wrote the file, in a format that this one cannot read."""


def format_of(connection: sqlite3.Connection) -> int:
    """The number of the file's format; 0 for an empty file. Raises NewerFormat."""
    version: int = connection.execute("PRAGMA user_version").fetchone()[0]
    if version > len(MIGRATIONS):
        raise NewerFormat(f"its format is {version}, and this release reads up to {len(MIGRATIONS)}")
    # An SQL dump leaves the number out.
    if version == 0 and connection.execute("SELECT 1 FROM sqlite_master WHERE name = 'records'").fetchone():
        return 1
    return version


def migrate(connection: sqlite3.Connection) -> None:
    """Bring the file to the latest format.

    Each step is one transaction, so a power cut leaves the old format or the new.
    """
    for version in range(format_of(connection), len(MIGRATIONS)):
        connection.executescript(
            f"BEGIN; {MIGRATIONS[version]}; PRAGMA user_version = {version + 1}; COMMIT;"
        )
