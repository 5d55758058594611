"""Prepare the process for `sunslat run`, so that the daemon starts fast and stays small."""

import ctypes
import gc
import os
import signal
import sys
from importlib import import_module

M_ARENA_MAX = -8
"""glibc's `mallopt` parameter for the greatest number of heaps."""


def prepare_to_run() -> None:
    """Set up signals and memory, then import the daemon. Call it before anything else imports the daemon."""
    # These handlers cover start-up, until the daemon installs its own. No motor moves before then.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    signal.signal(signal.SIGINT, lambda *_: sys.exit(0))
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    # glibc would give each worker thread a heap of its own, and each heap would keep its own peak.
    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
        mallopt(M_ARENA_MAX, 1)
    # Imported objects are never freed, so the garbage collector need not scan them, now or later.
    gc.disable()
    # On import aiohttp reads all the system's certificates for its client, which the daemon never uses.
    cert_file = os.environ.get("SSL_CERT_FILE")
    os.environ["SSL_CERT_FILE"] = os.devnull
    import_module("sunslat.cli.commands.run")
    del os.environ["SSL_CERT_FILE"]
    if cert_file is not None:
        os.environ["SSL_CERT_FILE"] = cert_file
    gc.freeze()
    gc.enable()
