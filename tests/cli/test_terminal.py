import io
import multiprocessing
import signal
import sys
import threading
from pathlib import Path

import pytest

from sunslat.cli.main import main
from sunslat.cli.options.weather import load_climate
from sunslat.cli.text.terminal import progress_bar
from sunslat.config.load import load_config
from sunslat.study.cores import on_all_cores
from sunslat.study.year import run_year
from support.cli import call

TRACKER = Path(__file__).parents[2] / "config/polar-tracker.toml"


def half_done_until_seen(seen, progress):
    progress(0.5)
    return seen.wait(30)


def test_a_worker_is_heard_before_its_job_ends():
    with multiprocessing.Manager() as manager:
        seen = manager.Event()
        found = on_all_cores(
            half_done_until_seen, [(seen,)], lambda share: share == 0.5 and seen.set(), reporting=True
        )
    assert found == [True]


def test_a_long_job_counts_for_more_of_the_bar():
    shares = []
    with multiprocessing.Manager() as manager:
        quick, long = manager.Event(), manager.Event()
        quick.set()

        def progress(share):
            shares.append(share)
            if share == 0.55:
                long.set()

        on_all_cores(half_done_until_seen, [(quick,), (long,)], progress, reporting=True, weights=[1, 9])
    assert 0.55 in shares and shares[-1] == 1


def test_a_search_over_several_axes_reports_every_few_rows():
    config = load_config(TRACKER.with_name("two-axis-blind.toml"))
    table, shares = next(iter(config.units.values())), []
    climate = load_climate(config, None, "hottel", 60)[0].thinned(100)
    run_year(table.build_unit(), table.build_policy("optimal"), climate, shares.append)
    assert len(shares) >= 3


def test_the_bar_is_redrawn_by_a_timer_and_not_by_a_thread(monkeypatch):
    terminal, threads, handler = io.StringIO(), threading.active_count(), signal.getsignal(signal.SIGALRM)
    terminal.isatty = lambda: True
    monkeypatch.setattr(sys, "stderr", terminal)
    monkeypatch.setenv("TERM", "xterm")
    with progress_bar("work") as progress:
        progress(0.123)
        signal.raise_signal(signal.SIGALRM)
        assert "12.3%" in terminal.getvalue()
        assert threading.active_count() <= threads
    assert signal.getsignal(signal.SIGALRM) == handler


def test_degrees_are_printed_where_the_locale_is_ascii(monkeypatch):
    stdout = io.TextIOWrapper(io.BytesIO(), encoding="ascii", write_through=True)
    monkeypatch.setattr(sys, "stdout", stdout)
    monkeypatch.setattr(sys, "argv", ["sunslat", "plan", "-c", str(TRACKER), "--sun", "40", "0"])
    with pytest.raises(SystemExit, match="0"):
        main()
    assert "°".encode() in stdout.buffer.getvalue()


def test_a_trackers_module_is_not_headed_stripes(tmp_path):
    (tmp_path / "day.csv").write_text("time,dni,dhi\n2025-03-21 11:00,800,90\n2025-03-21 12:00,800,90")
    printed = call("compare", "-c", TRACKER, "--weather", tmp_path / "day.csv", "--no-report").stdout
    assert [line.split()[1] for line in printed.splitlines() if line.startswith("strategy")] == ["layout"] * 2
