"""A Pi 5 for other processes: they run the real lgpio and gpiozero, and only the kernel is kernel.c."""

import os
import struct
import subprocess
import sys
import textwrap
from pathlib import Path

from support.tools import need

FILES = {
    "proc/device-tree/model": b"Raspberry Pi 5 Model B Rev 1.0\0",
    "proc/device-tree/system/linux,revision": bytes.fromhex("00c04170"),
    "dev/gpiochip10": b"gpio-brcmstb@107d508500",
    "dev/gpiochip15": b"pinctrl-rp1",
    "dev/spidev0.0": b"",
    "log": b"",
}
PRELUDE = """
import sys
from sunslat_hardware.board import Board
from sunslat_hardware.gpio import Output, Switch
from sunslat_hardware.sensors.anemometer import Anemometer
board = Board()
"""


def build(folder):
    library = folder / "kernel.so"
    source = Path(__file__).with_name("kernel.c")
    subprocess.run([need("gcc"), "-Wall", "-shared", "-fPIC", "-o", library, source, "-ldl"], check=True)
    return library


class Kernel:
    def __init__(self, root, library):
        self.root = root
        for name, content in FILES.items():
            (root / name).parent.mkdir(parents=True, exist_ok=True)
            (root / name).write_bytes(content)
        (root / "lines").mkdir()
        for number in range(28):
            os.mkfifo(root / f"lines/{number}")
        preload = {"LD_PRELOAD": str(library), "PI_ROOT": str(root), "RUNTIME_DIRECTORY": str(root)}
        self.options = {"env": os.environ | preload, "cwd": root}
        """For `subprocess`."""
        self._processes = []

    def start(self, *command):
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        self._processes.append(subprocess.Popen(command, text=True, **pipes, **self.options))
        return self._processes[-1]

    def python(self, script):
        return self.start(sys.executable, "-u", "-c", PRELUDE + textwrap.dedent(script))

    def close(self):
        for process in self._processes:
            with process:
                process.kill()

    def log(self, subject):
        """The words of each call for a line's number, or for "spi"."""
        calls = (line.split() for line in (self.root / "log").read_text().splitlines())
        return [words for first, *words in calls if first == str(subject)]

    def levels(self, number):
        """Each level that the line has been driven or pulled to, and None where it floated."""
        return [
            None if kind == "input" and "pull=none" in more else int(level)
            for kind, level, *more in self.log(number)
        ]

    def claim(self, number):
        return next((words for words in reversed(self.log(number)) if words[0] != "write"), [])

    def left_at(self, number):
        """Once its process has ended: its level on a Pi's kernel, and under `strict_gpiod`."""
        return self.levels(number)[-1], {"pull=up": 1, "pull=down": 0}.get(self.claim(number)[2])

    def send(self, number, edges):
        """Of the (seconds, level), only those that the line was claimed for arrive."""
        wanted = [level for level, name in enumerate(("falling", "rising")) if name in self.claim(number)]
        with (self.root / f"lines/{number}").open("r+b", buffering=0) as line:
            for seconds, level in edges:
                if level in wanted:
                    line.write(struct.pack("=QII32x", round(seconds * 1e9), 1 if level else 2, number))


def bounce(seconds, level, times):
    """The edges of a contact that comes to `level`, and leaves it again `times` times for 50 µs."""
    return [(seconds + 50e-6 * edge, level ^ edge % 2) for edge in range(2 * times + 1)]
