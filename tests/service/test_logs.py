"""Folding of repeated warnings."""

import logging

from sunslat.service import logs


def test_a_repeated_warning_is_folded(monkeypatch):
    now, folding, shown = [0.0], logs.Folding(), []
    monkeypatch.setattr(logs.time, "monotonic", lambda: now[0])
    for now[0] in (0, 1, 2, 3, 601):
        record = logging.LogRecord("sunslat", logging.WARNING, "", 0, "%s is 100%% dead", ("it",), None)
        if folding.filter(record):
            shown.append(record.getMessage())
    assert shown == ["it is 100% dead", "it is 100% dead (and 3 times since it was last shown)"]
