"""A lock is never lost silently, whatever happens to the state file."""

import asyncio
import contextlib
import errno
import json
import os
import random
import shutil
import sqlite3
import tempfile
import threading
from dataclasses import replace
from pathlib import Path

import pytest

from sunslat.control.record import Record
from sunslat.errors import InputError
from sunslat.service import store as store_module
from sunslat.service.eventloop import cancel
from sunslat.service.store import Store
from sunslat.storage.database import FILE_NAME, Database
from sunslat.storage.positions import forget_position

RELEASED = Path(__file__).parent / "fixtures/format-1.db"
"""`office` is locked in it."""
LOCKED = Record(positions={"tilt": 30.0}, locked=True, energy_wh=50_000.0)
FREE = replace(LOCKED, locked=False)
NOBODY = 65534


@pytest.fixture
def folder():
    """A state directory on which permissions bite, also when the tests run as root."""
    is_root = os.geteuid() == 0
    with tempfile.TemporaryDirectory() as parent:
        if is_root:
            os.chown(parent, NOBODY, -1)
            os.seteuid(NOBODY)
        try:
            Path(parent, "state").mkdir()
            yield Path(parent, "state")
        finally:
            if is_root:
                os.seteuid(0)


@contextlib.contextmanager
def opened(folder):
    with contextlib.ExitStack() as stack:
        store = Store(stack.enter_context(Database(folder)))
        stack.callback(lambda: store.database.close())
        yield store


async def put(store, **records):
    running = asyncio.create_task(store.run())
    for unit, record in records.items():
        store.put_record(unit, False, record)
    await store.flush()
    await cancel(running)


async def leave(folder, **records):
    with opened(folder) as store:
        await put(store, **records)


def found(folder, unit="office"):
    with opened(folder) as store:
        return store.record(unit, simulated=False)


def rewrite(folder, change):
    (folder / FILE_NAME).write_bytes(change((folder / FILE_NAME).read_bytes()))


def set_records(folder, fields):
    with contextlib.closing(sqlite3.connect(folder / FILE_NAME)) as connection, connection:
        connection.execute("UPDATE records SET json = ?", (json.dumps(fields),))


DAMAGES = {
    "noise": lambda folder: rewrite(folder, lambda data: random.Random(1).randbytes(len(data))),
    "cut to nothing": lambda folder: rewrite(folder, lambda data: b""),
    "cut to a byte": lambda folder: rewrite(folder, lambda data: data[:1]),
    "a page": lambda folder: rewrite(folder, lambda data: data[:4096] + bytes(4096) + data[8192:]),
    "not JSON": lambda folder: rewrite(folder, lambda data: data.replace(b'{"pos', b'\xff"pos')),
    "not a record": lambda folder: set_records(folder, [1]),
    "the lock's value": lambda folder: set_records(folder, {"locked": "trve"}),
}
UNNOTICED = {
    "the lock's name": lambda folder: rewrite(folder, lambda data: data.replace(b'"locked"', b'"lockfd"')),
    "deleted": lambda folder: (folder / FILE_NAME).unlink(),
}


@pytest.mark.parametrize("damage", DAMAGES | UNNOTICED)
async def test_a_lock_survives_a_corrupt_file_and_a_released_one_does_not_come_back(damage, tmp_path):
    await leave(tmp_path, office=LOCKED, hall=LOCKED)
    await leave(tmp_path, hall=FREE)
    (DAMAGES | UNNOTICED)[damage](tmp_path)
    assert (found(tmp_path).locked, found(tmp_path, "hall").locked) == (True, False)
    with opened(tmp_path) as store:
        assert not store.record("office", simulated=True).locked
        await put(store, office=replace(store.record("office", False), locked=False))
    assert not found(tmp_path).locked


def test_a_lock_from_the_released_version_is_copied_at_the_first_start(tmp_path):
    shutil.copy(RELEASED, tmp_path / FILE_NAME)
    assert found(tmp_path).locked
    DAMAGES["noise"](tmp_path)
    assert (found(tmp_path).locked, found(tmp_path, "hall").locked) == (True, False)


@pytest.mark.parametrize("damage", DAMAGES)
async def test_a_corrupt_file_without_a_second_copy_locks_until_released(damage, tmp_path):
    shutil.copy(RELEASED, tmp_path / FILE_NAME)
    DAMAGES[damage](tmp_path)
    Database(tmp_path).close()  # A tool, or a start that dies at once, must not end the doubt.
    assert found(tmp_path).locked
    assert found(tmp_path).locked
    await leave(tmp_path, office=FREE)
    assert (found(tmp_path).locked, found(tmp_path, "added later").locked) == (False, False)


async def test_a_lock_survives_the_loss_of_its_second_copy(tmp_path):
    await leave(tmp_path, office=LOCKED)
    shutil.rmtree(tmp_path / "locks")
    assert found(tmp_path) == LOCKED


async def test_fields_that_are_unknown_missing_or_damaged_cost_no_others(tmp_path, caplog):
    await leave(tmp_path, office=FREE)
    set_records(tmp_path, {"moves": 7, "of a later release": [1]})
    assert found(tmp_path) == Record(moves=7)
    assert "damaged" not in caplog.text
    set_records(tmp_path, {"moves": 7, "positions": {"tilt": "3x"}, "fault": "tilt: stalled"})
    assert found(tmp_path) == Record(moves=7, fault="tilt: stalled")
    assert "this is lost: positions" in caplog.text


async def crash_with_the_lock_in_the_log(folder):
    earlier = folder.with_name("earlier")
    await leave(earlier, office=Record())
    with opened(earlier) as store:
        await put(store, office=LOCKED)
        shutil.copytree(earlier, folder, dirs_exist_ok=True)


def contents(folder):
    return [(folder / name).read_bytes() for name in (FILE_NAME, f"{FILE_NAME}-wal")]


@pytest.mark.parametrize("name", [FILE_NAME, f"{FILE_NAME}-wal"])
async def test_an_unreadable_file_is_left_alone_and_taken_up_once_it_can_be_read(name, folder):
    await crash_with_the_lock_in_the_log(folder)
    before = contents(folder)
    (folder / name).chmod(0)
    with opened(folder) as store:
        assert "Permission denied" in store.database.problem
        assert store.record("office", False) == Record(locked=True)
        meanwhile = Record(positions={"tilt": 70.0}, locked=True, energy_wh=1.0)
        await put(store, office=meanwhile)
        (folder / name).chmod(0o600)
        assert contents(folder) == before
        assert not store.outdated.is_set()

        await put(store)
        assert store.outdated.is_set()
        assert not store.is_written("office", False), "a motor could start"
        await store.reopen()
        await put(store)
        assert store.ok
    assert found(folder) == replace(meanwhile, energy_wh=50_000)


async def test_a_read_only_file_is_written_again_once_its_mode_is_mended(folder):
    await leave(folder, office=FREE)
    (folder / FILE_NAME).chmod(0o444)
    with opened(folder) as store:
        assert not store.ok
        (folder / FILE_NAME).chmod(0o644)
        await put(store, office=replace(FREE, moves=7))
        assert store.ok
    assert found(folder).moves == 7


async def test_a_file_that_missed_moves_gives_no_position(folder):
    await leave(folder, office=FREE)
    (folder / FILE_NAME).chmod(0)
    await leave(folder, office=Record(positions={"tilt": 70.0}))
    (folder / FILE_NAME).chmod(0o600)
    assert found(folder) == replace(FREE, positions={"tilt": None})
    await leave(folder, office=FREE)
    assert found(folder) == FREE


@pytest.mark.parametrize("name", [FILE_NAME, f"{FILE_NAME}-wal", "."])
async def test_nothing_starts_while_neither_copy_of_the_locks_can_be_read(name, folder):
    await crash_with_the_lock_in_the_log(folder)
    shutil.rmtree(folder / "locks")
    (folder / name).chmod(0)
    with pytest.raises(InputError, match=r"cannot read .*Permission denied.* may hold a lock"):
        found(folder)
    with pytest.raises(InputError, match=r"cannot read .*Permission denied"):
        forget_position(folder, "office", "tilt")
    (folder / name).chmod(0o700)
    assert found(folder) == LOCKED


async def test_an_io_error_is_not_taken_for_corruption(tmp_path, monkeypatch):
    def corrupt(*_, **__):
        raise sqlite3.DatabaseError("database disk image is malformed")

    def fail(*_):
        raise OSError(errno.EIO, os.strerror(errno.EIO))

    await leave(tmp_path, office=LOCKED)
    with monkeypatch.context() as bad_sector:
        bad_sector.setattr(sqlite3, "connect", corrupt)
        bad_sector.setattr(Path, "open", fail)
        with opened(tmp_path) as store:
            assert "Input/output error" in store.database.problem
            await put(store, office=store.record("office", False))
    assert found(tmp_path).locked
    assert found(tmp_path).energy_wh == 50_000


def replace_the_file(folder, other):
    (other / FILE_NAME).replace(folder / FILE_NAME)


def replace_the_directory(folder, other):
    folder.rename(folder.with_name("hidden"))
    other.rename(folder)


@pytest.mark.parametrize("turn_up", [replace_the_file, replace_the_directory])
@pytest.mark.parametrize("stops_at_once", [True, False])
async def test_a_file_that_turns_up_while_running_is_not_overwritten(turn_up, stops_at_once, tmp_path):
    folder, other = tmp_path / "state", tmp_path / "other"
    await leave(other, office=LOCKED)
    with opened(folder) as store:
        await put(store, office=Record(), hall=Record(moves=3))
        turn_up(folder, other)
        if not stops_at_once:
            await put(store, office=Record(moves=1))
            assert store.outdated.is_set()
            await store.reopen()
            await put(store)
    assert (found(folder).locked, found(folder).energy_wh) == (True, 50_000)
    assert found(folder, "hall").moves == (0 if stops_at_once else 3)


async def test_a_directory_that_turns_up_with_a_corrupt_file_keeps_its_locks(tmp_path):
    folder, other = tmp_path / "state", tmp_path / "other"
    await leave(other, office=LOCKED)
    DAMAGES["noise"](other)
    with opened(folder) as store:
        replace_the_directory(folder, other)
        await put(store, office=Record())
        assert store.outdated.is_set()
        await store.reopen()
        assert store.record("office", False).locked


@pytest.mark.parametrize("broken", [(), ("locks",), (FILE_NAME,), ("locks", FILE_NAME)])
async def test_a_lock_is_called_kept_only_if_a_restart_finds_it(broken, folder):
    await leave(folder, office=FREE)
    for name in broken:
        (folder / name).chmod(0o500)
    with opened(folder) as store:
        assert not store.lock_is_kept("office", False)
        await put(store, office=LOCKED)
        assert store.ok == (not broken)
        assert store.lock_is_kept("office", False) == (len(broken) < 2)
    assert found(folder).locked == (len(broken) < 2)


async def test_a_lock_behind_a_hung_write_is_not_called_kept(tmp_path, monkeypatch):
    answers = threading.Event()
    monkeypatch.setattr(store_module, "DISK_TIMEOUT", 0.01)
    monkeypatch.setattr(Database, "write", lambda *_: answers.wait(20))
    with opened(tmp_path) as store:
        running = asyncio.create_task(store.run())
        for record in (FREE, LOCKED):
            store.put_record("office", False, record)
            await store.flush()
        assert not store.lock_is_kept("office", False)
        answers.set()
        async with asyncio.timeout(20):
            while not store.lock_is_kept("office", False):
                await store.flush()
        await cancel(running)
    assert found(tmp_path).locked


@pytest.mark.parametrize("damage", DAMAGES)
async def test_a_second_copy_that_could_not_be_written_vouches_for_nothing(damage, folder):
    await leave(folder, office=FREE)
    (folder / "locks").chmod(0o555)
    await leave(folder, office=LOCKED)
    (folder / FILE_NAME).chmod(0)
    with pytest.raises(InputError, match="may hold a lock"):
        found(folder)
    (folder / FILE_NAME).chmod(0o600)
    DAMAGES[damage](folder)
    assert found(folder).locked


async def test_a_unit_that_is_added_long_after_a_corrupt_file_is_not_locked(tmp_path):
    shutil.copy(RELEASED, tmp_path / FILE_NAME)
    (tmp_path / f"{FILE_NAME}.corrupt-1").write_text("long ago")
    with opened(tmp_path) as store:
        await put(store, office=store.record("office", False))
        assert not store.record("new", False).locked
