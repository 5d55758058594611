"""Setting the process up for the daemon, before its imports: stoppable, small and quick to start."""

import ctypes
import gc
import os
import signal
import sys
from importlib import import_module

M_ARENA_MAX = -8


def prepare_to_run() -> None:
    # For the second of start-up before the daemon takes these over. Nothing moves until then.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    signal.signal(signal.SIGINT, lambda *_: sys.exit(0))
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    # glibc would give each worker thread a heap of its own, and each heap would keep its own peak.
    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
        mallopt(M_ARENA_MAX, 1)
    # What is imported lives for ever, so the collector need not look at it, now or later.
    gc.disable()
    # On import aiohttp reads all the system's certificates for its client, which the daemon never uses.
    theirs = os.environ.get("SSL_CERT_FILE")
    os.environ["SSL_CERT_FILE"] = os.devnull
    import_module("sunslat.cli.commands.run")
    del os.environ["SSL_CERT_FILE"]
    if theirs is not None:
        os.environ["SSL_CERT_FILE"] = theirs
    gc.freeze()
    gc.enable()
