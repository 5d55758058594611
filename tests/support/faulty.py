"""`sunslat run` with faults that a test switches on by making files beside the config.

- `step`: the wall clock is off by that many seconds.
- `crash-tracker`, `crash-loop`: the tracker, or the control loop itself, raises.
- `hang-tracker`, `hang-disk`: the call does not return.
- `hurry`: the loops run flat out, for a fast clock, and each command adds a count of asyncio's to `tasks`.

The motors are dead-reckoned like real ones: `shaft` holds the true angle, which outlasts a kill and changes
only by the steps made. A wrong stored position therefore shows in `worst`, the largest error that the motor
ever had.
"""

import asyncio
import os
import struct
import sys
import time
from pathlib import Path

COMMAND = [sys.executable, __file__]


def shaft(folder):
    """The true angle, and the worst error."""
    return struct.unpack("dd", (folder / "shaft").read_bytes())


def inject(folder):
    from sunslat.control.planning.tracker import Tracker
    from sunslat.service import gateway
    from sunslat.simulation.motor import VirtualMotor
    from sunslat.storage.database import Database

    def before(owner, name, hook):
        original = getattr(owner, name)
        setattr(owner, name, lambda *arguments: (hook(), original(*arguments))[1])

    def fault(part):
        while (folder / f"hang-{part}").exists():
            time.sleep(0.05)
        if (folder / f"crash-{part}").exists():
            raise ZeroDivisionError(f"injected into the {part}")

    def count_tasks():
        with (folder / "tasks").open("a") as tasks:
            print(len(asyncio.all_tasks()), file=tasks)

    before(Tracker, "advise", lambda: fault("tracker"))
    before(Database, "write", lambda: fault("disk"))
    before(gateway.Gateway, "problem", lambda: fault("loop"))
    gateway.STALLED_AFTER = 2
    if (folder / "hurry").exists():
        gateway.MIN_INTERVAL = 0.001
        before(gateway.Gateway, "submit", count_tasks)

    wall, step = time.time, folder / "step"
    time.time = lambda: wall() + (float(step.read_text() or 0) if step.exists() else 0)

    true, worst = shaft(folder) if (folder / "shaft").exists() else (0.0, 0.0)
    file, advance = os.open(folder / "shaft", os.O_WRONLY | os.O_CREAT), VirtualMotor._advance

    def dead_reckon(motor):
        nonlocal true, worst
        known, at = motor._known, motor._at
        advance(motor)
        if motor._known:
            true = true + motor._at - at if known else motor._at
            worst = max(worst, abs(true - motor._at))
        os.pwrite(file, struct.pack("dd", true, worst), 0)

    VirtualMotor._advance = dead_reckon


if __name__ == "__main__":
    from sunslat.cli.main import main

    inject(Path(sys.argv[-1]).parent)
    main()
