"""`sunslat run` with its real drivers, on models of the reference build's chips that the virtual rig feeds.

Run it in place of `python -m sunslat`. Step pulses turn the slats, and the light on the diodes and cells
comes back as ADC codes. The truth is kept in slats.json beside the config, and outlasts a restart.
While a file named `hang` is there, each I²C transfer times out after 1 s.
"""

import atexit
import errno
import json
import sys
import threading
import time
from pathlib import Path

from sunslat.assembly import devices
from sunslat.cli.main import main
from sunslat.config.load import load_config
from sunslat.service.clock import build_clock
from sunslat.simulation.rig import VirtualRig, build_sky
from sunslat_hardware.models.board import ModelBoard
from sunslat_hardware.models.i2c import Ina226Model
from sunslat_hardware.models.mechanics import Shaft, StepDirModel
from sunslat_hardware.models.spi import Mcp3x08Model

REFERENCE = Path(__file__).parents[2] / "config/reference-build.toml"
COMMAND = [sys.executable, __file__]


def reference_tables():
    """The reference config, less the tables that a test's daemon brings."""
    text = REFERENCE.read_text(encoding="utf-8")
    return text[text.index("[hardware.adcs") :]


def slats(folder):
    return json.loads((folder / "slats.json").read_text())


def wire(path):
    config, folder = load_config(path), path.parent
    rig, board = VirtualRig(config, "office", build_sky(config), build_clock(config)), ModelBoard(folder)
    shaft = Shaft(
        slats(folder)["angle"] if (folder / "slats.json").exists() else 4.0, (-4, 174), backlash=0.5
    )
    seen = {"lowest": shaft.angle, "switched": None, "power_w": None}

    def truth():
        # In whole degrees while the slats turn, as each new pose costs a run of the physics.
        turning = board.pin(6).driven(False)
        return rig.truth({"tilt": round(shaft.angle) if turning else shaft.angle})

    def string():
        now = truth()
        seen["power_w"] = now.power_w
        return now.voltage_v, now.current_a * 0.002

    def stepped():
        seen["lowest"] = min(seen["lowest"], shaft.angle)

    def maybe_hang(address):
        if (folder / "hang").exists():
            time.sleep(1)
            raise OSError(errno.ETIMEDOUT, "Connection timed out")

    motor = StepDirModel(
        shaft, board.pin(20), board.pin(21), lambda: board.pin(6).driven(False), 360 / 800 / 30
    )
    motor.on_step = stepped
    board.pin(6).watchers.append(lambda: seen.update(switched=time.monotonic()))
    shaft.add_switch(board.pin(17), -99, -2, normally_closed=True)
    shaft.add_switch(board.pin(27), 172, 999, normally_closed=True)
    Mcp3x08Model(board, lambda channel: truth().diodes[channel] / 440, bits=12)
    board.i2c[1].chips[0x40], board.i2c[1].before = Ina226Model(string), maybe_hang
    lock = threading.Lock()

    def save():
        with lock:
            state = {**seen, "angle": shaft.angle, "enabled": board.pin(6).driven(False)}
            (folder / "slats.new").write_text(json.dumps(state))
            (folder / "slats.new").replace(folder / "slats.json")

    def keep_saving():
        while True:
            save()
            time.sleep(0.05)

    save()
    threading.Thread(target=keep_saving, daemon=True).start()
    atexit.register(save)
    return board


if __name__ == "__main__":
    model = wire(Path(sys.argv[-1]))
    devices.this_board = lambda pin_factory: model
    main()
