import contextlib
import random
import shutil
import sqlite3
from pathlib import Path

import pytest

from sunslat.control.record import KeptOverride
from sunslat.errors import InputError
from sunslat.service.store import Store
from sunslat.storage import schema
from sunslat.storage.database import FILE_NAME, Database, Key, StorageError
from sunslat.storage.positions import forget_position

FIXTURES = Path(__file__).parent / "fixtures"
KEY = Key("station", "office", False)


def put(database, value, key=KEY):
    database.records[key] = value
    database.write([key])


def sql(folder, script):
    with contextlib.closing(sqlite3.connect(folder / FILE_NAME)) as connection:
        connection.executescript(script)


def assert_is_the_fixture(database):
    record = Store(database).record("office", simulated=False)
    assert (record.positions, record.commanded) == ({"tilt": 29.9}, {"tilt": 30})
    assert record.override == KeptOverride({"tilt": 30}, "held by an override", 600, 1_742_555_400)
    assert (record.locked, record.fault, record.protecting) == (True, "tilt: stalled", ("wind",))
    assert (record.energy_wh, record.moves, record.travel_deg) == (1234.5, 77, {"tilt": 910})
    assert (record.strategy, record.drifted) == (("shade-free", "fixed"), True)
    assert database.oldest_history()[1] == [("office", '{"mode": "auto"}')]


@pytest.mark.parametrize("version", range(1, len(schema.MIGRATIONS) + 1))
def test_a_file_of_each_format_opens_whole(version, tmp_path):
    shutil.copy(FIXTURES / f"format-{version}.db", tmp_path / FILE_NAME)
    with Database(tmp_path) as database:
        assert_is_the_fixture(database)
        assert database.set_aside is None


def test_a_file_that_was_restored_from_an_sql_dump_opens_whole(tmp_path):
    original = shutil.copy(FIXTURES / "format-1.db", tmp_path / "original.db")
    with contextlib.closing(sqlite3.connect(original)) as connection:
        sql(tmp_path, "\n".join(connection.iterdump()))
    with Database(tmp_path) as database:
        assert_is_the_fixture(database)
        assert (database.set_aside, database.problem) == (None, None)


def test_a_migration_keeps_the_data(tmp_path, monkeypatch):
    shutil.copy(FIXTURES / "format-1.db", tmp_path / FILE_NAME)
    monkeypatch.setattr(schema, "MIGRATIONS", (*schema.MIGRATIONS, "CREATE TABLE later (x)"))
    with Database(tmp_path) as database:
        assert_is_the_fixture(database)
    sql(tmp_path, "SELECT * FROM later")


def test_a_migration_that_fails_half_way_changes_nothing(monkeypatch):
    with contextlib.closing(sqlite3.connect(":memory:")) as connection:
        monkeypatch.setattr(
            schema, "MIGRATIONS", (*schema.MIGRATIONS, "DROP TABLE records; DROP TABLE absent")
        )
        with pytest.raises(sqlite3.OperationalError):
            schema.migrate(connection)
        connection.rollback()
        assert schema.format_of(connection) == len(schema.MIGRATIONS) - 1
        assert connection.execute("SELECT * FROM records").fetchall() == []


def test_a_newer_file_is_refused_and_left_as_it_is(tmp_path):
    sql(tmp_path, "PRAGMA user_version = 99")
    before = (tmp_path / FILE_NAME).read_bytes()
    with pytest.raises(InputError, match="a newer sunslat wrote this: its format is 99"):
        Database(tmp_path)
    assert (tmp_path / FILE_NAME).read_bytes() == before


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: random.Random(1).randbytes(len(data)),
        lambda data: data[:5000],
        lambda data: data[:4096] + bytes(len(data) - 4096),
        lambda data: data.replace(b'{"positions"', b'\xff"positions"'),
    ],
    ids=["noise", "cut short", "zeroed", "one byte of a record"],
)
def test_a_corrupt_file_is_set_aside_and_reported(damage, tmp_path, caplog):
    damaged = damage((FIXTURES / "format-1.db").read_bytes())
    (tmp_path / FILE_NAME).write_bytes(damaged)
    with Database(tmp_path) as database:
        assert (database.records, database.problem) == ({}, None)
        assert database.set_aside.read_bytes() == damaged
        put(database, {"locked": True})
    assert "is corrupt" in caplog.text
    with Database(tmp_path) as database:
        assert database.records == {KEY: {"locked": True}}


def test_two_daemons_cannot_share_a_file(tmp_path):
    with Database(tmp_path), pytest.raises(InputError, match="another sunslat"):
        Database(tmp_path)


def test_what_the_virtual_rig_stored_never_reaches_a_real_motor(tmp_path):
    with Database(tmp_path) as database:
        put(database, {"positions": {"tilt": 70.0}}, KEY._replace(simulated=True))
        assert Store(database).record("office", simulated=False).positions == {}


def test_all_is_written_again_once_the_disk_is_back(tmp_path):
    folder = tmp_path / "state"
    with Database(folder) as database:
        put(database, {"moves": 1})
        shutil.rmtree(folder)
        folder.touch()
        with pytest.raises(StorageError):
            put(database, {"locked": True}, KEY._replace(unit="hall"))
        folder.unlink()
        database.write([])
    with Database(folder) as database:
        assert list(database.records.values()) == [{"moves": 1}, {"locked": True}]


def test_history_is_bounded_by_dropping_the_oldest(tmp_path):
    with Database(tmp_path) as database:
        assert database.add_history([[("a", "1"), ("a", "2")], [("a", "3")]], most=3) == (3, 0)
        assert database.add_history([[("a", "4")]], most=3) == (2, 2)
        assert database.oldest_history()[1] == [("a", "3")]


def test_a_jogged_axis_is_forgotten_and_no_file_is_made_for_it(tmp_path):
    forget_position(tmp_path, "office", "tilt")
    assert list(tmp_path.iterdir()) == []
    shutil.copy(FIXTURES / "format-1.db", tmp_path / FILE_NAME)
    forget_position(tmp_path, "office", "tilt")
    with Database(tmp_path) as database:
        assert Store(database).record("office", simulated=False).positions == {"tilt": None}
