"""Real programs, real data and waiting."""

import asyncio
import os
import shutil
import socket
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def find(program):
    return shutil.which(program, path=os.environ["PATH"] + ":/usr/sbin")


def need(program):
    """The program's path. Without it the test is skipped, or in CI fails."""
    if not find(program):
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{program} is not installed")
    return find(program)


def data_file(name):
    if not os.environ.get("SUNSLAT_DATA"):
        pytest.skip("SUNSLAT_DATA does not name the folder of third-party measurements")
    return Path(os.environ["SUNSLAT_DATA"], name)


def reserve_port():
    """A bound socket that does not listen: connections are refused, and no other test is given its port.

    A server that sets SO_REUSEADDR, as all of ours do, can still listen there.
    """
    holder = socket.socket()
    holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    holder.bind(("127.0.0.1", 0))
    return holder


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def until(condition, what="the condition", seconds=40):
    """Poll another process until `condition` is true. The limit only ends a test that has failed."""
    deadline = time.monotonic() + seconds
    while not (outcome := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what() if callable(what) else what}"
        time.sleep(0.01)
    return outcome


async def eventually(condition, what="the condition", seconds=40):
    """Like `until`, for what runs on the test's own event loop."""
    deadline = time.monotonic() + seconds
    while not (outcome := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what() if callable(what) else what}"
        await asyncio.sleep(0.005)
    return outcome
