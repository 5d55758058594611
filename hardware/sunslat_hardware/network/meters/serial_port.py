"""Read a serial port at 8N1 on a thread of its own, and open it again whenever it has gone."""

import contextlib
import errno
import fcntl
import os
import select
import termios
import threading
from collections.abc import Callable

RETRY = 1.0
"""Seconds between attempts to open the port."""
_CAUSES = {
    errno.ENOENT: "there is no such port; is the cable plugged in?",
    errno.EACCES: "no permission; the user must be in the group dialout",
    errno.EPERM: "the service's sandbox forbids it; run `sunslat install` again",
    errno.ENOTTY: "it is not a serial port",
    errno.EISDIR: "it is not a serial port",
    errno.EAGAIN: "another program or unit is using it",
    errno.EBUSY: "another program or unit is using it",
    errno.EIO: "the port has gone; is the cable plugged in?",
}


class SerialPort:
    """`feed` takes what comes, and returns what to send. `report` gets each failure, and None on opening."""

    def __init__(
        self, path: str, baud: int, feed: Callable[[bytes], bytes], report: Callable[[str | None], None]
    ) -> None:
        self._path, self._speed, self._feed, self._report = path, getattr(termios, f"B{baud}"), feed, report
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._run, name="serial", daemon=True)
        self._thread.start()

    def close(self) -> None:
        """Let go of the port soon, without waiting for that."""
        self._closed.set()

    def _run(self) -> None:
        was_busy = False
        while not self._closed.is_set():
            try:
                port = os.open(self._path, os.O_RDWR | os.O_NOCTTY | os.O_NONBLOCK)
                try:
                    self._set_up(port)
                    self._report(None)
                    self._follow(port)
                finally:
                    os.close(port)
            except (OSError, termios.error) as error:
                # On a reload, the reader before this one takes a moment to let go.
                if error.args[0] != errno.EAGAIN or was_busy:
                    self._report(_CAUSES.get(error.args[0], str(error.args[-1])))
                was_busy = error.args[0] == errno.EAGAIN
            self._closed.wait(RETRY)

    def _set_up(self, port: int) -> None:
        characters = termios.tcgetattr(port)[6]
        fcntl.flock(port, fcntl.LOCK_EX | fcntl.LOCK_NB)  # Two readers would each get half of the bytes.
        characters[termios.VMIN], characters[termios.VTIME] = 1, 0
        control = termios.CS8 | termios.CREAD | termios.CLOCAL
        termios.tcsetattr(port, termios.TCSANOW, [0, 0, control, 0, self._speed, self._speed, characters])
        termios.tcflush(port, termios.TCIFLUSH)  # What has waited there is of no known age.

    def _follow(self, port: int) -> None:
        poller = select.poll()
        poller.register(port, select.POLLIN)
        while not self._closed.is_set():
            if not poller.poll(250):
                continue
            with contextlib.suppress(BlockingIOError):
                if not (data := os.read(port, 4096)):
                    raise OSError(errno.EIO, "hung up")
                if answer := self._feed(data):
                    os.write(port, answer)
