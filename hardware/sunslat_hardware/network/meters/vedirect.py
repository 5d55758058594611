"""A Victron solar charger as a meter. `SerialPort` brings it the bytes.

Its text blocks have whole watts, so it is also asked for hundredths by the HEX protocol. Nothing is ever set.
"""

import math
import re
import threading
from collections.abc import Callable

from sunslat_hardware.network.meters.vedirect_frames import PANEL_POWER, Block, Parser, Register, request
from sunslat_hardware.protocols import MeterReading, SensorError

BAUD = 19200
MAX_AGE = 10.0
"""Seconds without a good block after which there is no reading. One comes every second or two."""
INTERVAL = 2.0
FINE_FOR = 3.0
"""Seconds for which the register's power stands in for a block's whole watts."""
HEX_FIRMWARE = 153
"""Before version 1.53, a HEX request holds up the text blocks, so such a charger is not asked."""
UNANSWERED = 10
"""After so many requests in a row without an answer, only one block in `_SELDOM` is followed by one."""
_SELDOM = 600
_LIMITED, _BULK = "1", "3"
_OFF = "0"


class VeDirectMeter:
    """`port` only names the charger in errors."""

    def __init__(self, port: str, clock: Callable[[], float]) -> None:
        self._port, self._clock = port, clock
        self._lock, self._parser = threading.Lock(), Parser()
        self._started = clock()
        self._block: Block = {}
        self._block_at = self._bytes_at = self._other_block_at = self._fine_at = -math.inf
        self._fine_watts, self._unanswered = 0.0, 0
        self._failure: str | None = None

    def feed(self, data: bytes) -> bytes:
        """Take bytes from the charger, and return any to send to it."""
        with self._lock:
            now, answer = self._clock(), b""
            self._bytes_at, self._failure = now, None
            for frame in self._parser.feed(data):
                if isinstance(frame, Register):
                    self._take_register(now, frame)
                elif all(re.fullmatch(r"[0-9]{1,7}", frame.get(label, "")) for label in ("VPV", "PPV")):
                    self._block, self._block_at, answer = frame, now, self._next_request(frame)
                else:
                    self._other_block_at = now
            return answer

    def report(self, failure: str | None) -> None:
        """Note why the port cannot be used; or with None, that it has been opened."""
        with self._lock:
            self._failure, self._parser, self._unanswered = failure, Parser(), 0
            self._started = self._clock()

    def read(self) -> MeterReading:
        with self._lock:
            now = self._clock()
            if self._failure:
                raise SensorError(f"{self._port}: {self._failure}")
            if now - self._block_at <= MAX_AGE:
                return self._reading(now)
            if now - self._started <= MAX_AGE:
                return MeterReading(None, silent=f"nothing has come from {self._port} yet")
            if now - self._other_block_at <= MAX_AGE:
                raise SensorError(f"{self._port}: this device sends no panel power; is it a solar charger?")
            if now - self._bytes_at <= MAX_AGE:
                raise SensorError(
                    f"{self._port}: what comes is not VE.Direct, or is damaged; check the cable"
                )
            raise SensorError(f"{self._port}: nothing comes; check the port and the cable")

    def _take_register(self, now: float, register: Register) -> None:
        if register.id == PANEL_POWER and register.value not in (None, 0xFFFFFFFF):
            self._fine_watts, self._fine_at, self._unanswered = (register.value or 0) / 100, now, 0

    def _next_request(self, block: Block) -> bytes:
        firmware = re.fullmatch(r"[A-Z]?([0-9]{3,4})", block.get("FW", ""))
        if firmware and int(firmware[1]) < HEX_FIRMWARE:
            return b""
        self._unanswered += 1
        return (
            request(PANEL_POWER) if self._unanswered <= UNANSWERED or self._unanswered % _SELDOM == 0 else b""
        )

    def _reading(self, now: float) -> MeterReading:
        block, is_fine = self._block, now - self._fine_at <= FINE_FOR
        volts, watts = int(block["VPV"]) / 1000, self._fine_watts if is_fine else float(block["PPV"])
        # Older firmware tells only the state of charging, and any after bulk holds the power back.
        limited = block["MPPT"] == _LIMITED if "MPPT" in block else block.get("CS") not in (_OFF, _BULK, None)
        age = now - (min(self._fine_at, self._block_at) if is_fine else self._block_at)
        return MeterReading(
            watts,
            volts,
            watts / volts if volts else 0.0,
            limited=limited or (False if "MPPT" in block else None),
            interval=INTERVAL,
            age=age,
            unchanged_for=age,
            step_w=0.01 if is_fine else 1.0,
        )
