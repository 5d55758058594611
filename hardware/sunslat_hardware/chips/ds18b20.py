"""DS18B20: a thermometer on 1-Wire, read through the kernel's w1_therm driver. A reading takes 750 ms."""

import re
from dataclasses import dataclass
from pathlib import Path

from sunslat_hardware.protocols import SensorError

DEVICES = "sys/bus/w1/devices"


@dataclass(frozen=True)
class Ds18b20:
    root: Path
    serial: str

    def celsius(self) -> float:
        try:
            text = (self.root / DEVICES / self.serial / "w1_slave").read_text(errors="replace")
        except FileNotFoundError:
            present = ", ".join(sorted(path.name for path in (self.root / DEVICES).glob("28-*")))
            raise SensorError(f"not on the 1-Wire bus, which has {present or 'no thermometer'}") from None
        found = re.search(r"YES\n.* t=(-?\d+)", text)
        # A data line shorted to ground gives nine zero bytes, whose checksum is right.
        if found is None or text.startswith("00 " * 9):
            raise SensorError("a garbled answer: check the wires and the 4.7 kΩ pull-up")
        celsius = int(found[1]) / 1000
        # 85 is its value from power-on. The other error codes, -127 and 127.9, are beyond its range.
        if celsius == 85 or not -55 <= celsius <= 125:
            raise SensorError(f"{celsius:g} °C is what it answers without having measured: check its supply")
        return celsius
