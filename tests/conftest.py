import gc
import os

import pytest
from hypothesis import settings

from support.broker import Broker
from support.daemon import Daemon
from support.model_bench import Bench

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_collection_finish():
    """Spare the garbage collector from walking all the imported libraries again and again."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(autouse=True)
def _own_state_folder(tmp_path, monkeypatch):
    """No test may touch the state of a real install."""
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "xdg-state"))
    for name in ("STATE_DIRECTORY", "NOTIFY_SOCKET", "JOURNAL_STREAM", "SUNSLAT_CONFIG"):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture
def absent_broker(tmp_path):
    """A broker that has its port, and has not been started."""
    broker = Broker(tmp_path)
    yield broker
    broker.close()


@pytest.fixture
def broker(absent_broker):
    return absent_broker.start()


@pytest.fixture
def new_daemon(tmp_path, absent_broker):
    """Makes daemons that point at the test's broker, to configure and start."""
    daemons = []

    def new():
        folder = tmp_path / f"daemon-{len(daemons)}"
        folder.mkdir()
        daemons.append(Daemon(folder, absent_broker.port))
        return daemons[-1]

    yield new
    for daemon in daemons:
        daemon.close()


@pytest.fixture
def start_daemon(new_daemon):
    """Takes the arguments of `Daemon.configure`."""
    return lambda *arguments, **options: new_daemon().configure(*arguments, **options).start()


@pytest.fixture
def bench(tmp_path):
    """The real drivers, on models of the chips and mechanics."""
    bench = Bench(tmp_path)
    yield bench
    bench.board.close()
