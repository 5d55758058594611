"""systemd's notification protocol (sd_notify): each message is one datagram to $NOTIFY_SOCKET."""

import contextlib
import os
import socket


def is_supervising() -> bool:
    """Whether systemd started this process, and listens for its notifications."""
    return bool(os.environ.get("NOTIFY_SOCKET"))


def notify(message: str) -> None:
    """Send a message such as "READY=1". Does nothing outside systemd, and never blocks."""
    address = os.environ.get("NOTIFY_SOCKET")
    if not address:
        return
    with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
        channel.setblocking(False)
        channel.sendto(message.encode(), "\0" + address[1:] if address.startswith("@") else address)


def watchdog_interval() -> float:
    """The seconds within which systemd expects each "WATCHDOG=1"; infinite without a watchdog."""
    microseconds = os.environ.get("WATCHDOG_USEC", "")
    return int(microseconds) / 1e6 if microseconds.isdigit() and int(microseconds) else float("inf")
