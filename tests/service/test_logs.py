"""Folding of repeated warnings, and others' words in a message."""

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


def test_a_devices_words_stay_on_their_line(monkeypatch, capsys):
    handlers = []
    monkeypatch.setattr(logging, "basicConfig", lambda **given: handlers.extend(given["handlers"]))
    monkeypatch.setattr(logging.Logger, "setLevel", lambda *given: None)
    logs.start_logging()
    words = "100% jammed\n\x1b[2J\ud800Büro"
    handlers[0].handle(logging.LogRecord("sunslat.x", logging.WARNING, "", 0, "it says %s", (words,), None))
    assert capsys.readouterr().err.endswith("it says 100% jammed  [2J Büro\n")
