"""Logging for journald or a terminal: one line an event."""

import logging
import math
import os
import sys
import time

FOLD_FOR = 600.0
"""Seconds for which repeats of a warning or error are suppressed."""
MOST_REMEMBERED = 1000
"""The number of different messages whose repeats are tracked."""
UNFOLDED = {"unfolded": True}
"""Pass this as `extra` to show a message even if it is a repeat, as when it answers a user's action."""

_SYSLOG_PRIORITY = {
    logging.DEBUG: 7,
    logging.INFO: 6,
    logging.WARNING: 4,
    logging.ERROR: 3,
    logging.CRITICAL: 2,
}


class _JournalFormatter(logging.Formatter):
    """Prefixes each line with its syslog priority. It adds no time, since the journal stamps each line."""

    def format(self, record: logging.LogRecord) -> str:
        prefix = f"<{_SYSLOG_PRIORITY.get(record.levelno, 6)}>"
        return "\n".join(prefix + line for line in super().format(record).splitlines())


class Folding(logging.Filter):
    """Shows the same warning or error once in FOLD_FOR seconds. The next showing counts the repeats."""

    def __init__(self) -> None:
        super().__init__()
        self._recent: dict[str, tuple[float, int]] = {}
        """For each message's text: when it was last shown, and how often it has been suppressed since."""

    def filter(self, record: logging.LogRecord) -> bool:
        if record.levelno < logging.WARNING or hasattr(record, "unfolded"):
            return True
        text, now = record.getMessage(), time.monotonic()
        shown_at, repeats = self._recent.pop(text, (-math.inf, 0))
        show = now - shown_at >= FOLD_FOR
        self._recent[text] = (now, 0) if show else (shown_at, repeats + 1)
        if len(self._recent) > MOST_REMEMBERED:
            del self._recent[next(iter(self._recent))]
        if show and repeats:
            record.msg, record.args = f"{text} (and {repeats} times since it was last shown)", None
        return show


def one_plain_line(record: logging.LogRecord) -> bool:
    """An alert may quote a device, whose words must not start a line of their own, or control a terminal."""
    if record.name.startswith("sunslat") and not hasattr(record, "unfolded"):
        text = "".join(c if c.isprintable() else " " for c in record.getMessage())
        record.msg, record.args = text, None
    return True


def start_logging() -> None:
    """Log to stderr: in the journal's format under systemd, and otherwise with time stamps."""
    handler = logging.StreamHandler(sys.stderr)
    handler.addFilter(one_plain_line)
    handler.addFilter(Folding())
    if "JOURNAL_STREAM" in os.environ and not sys.stderr.isatty():
        handler.setFormatter(_JournalFormatter())
    else:
        handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s", "%Y-%m-%d %H:%M:%S"))
    logging.basicConfig(level=logging.WARNING, handlers=[handler])
    for package in ("sunslat", "sunslat_hardware"):
        logging.getLogger(package).setLevel(logging.INFO)
