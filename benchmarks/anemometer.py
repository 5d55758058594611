"""What counting an anemometer costs, on the real lgpio over the tests' stand-in for the kernel.

python benchmarks/anemometer.py
"""

import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from support.kernel import Kernel, bounce, build

SECONDS = 10
FACTOR = 0.667
"""The wind speed in m/s that gives one pulse a second."""
COUNTING = f"""
import time
wind = Anemometer("wind", board.pin(5), {FACTOR}, 60, board.clock)
began, used = time.monotonic(), time.process_time()
print()
input()
share = (time.process_time() - used) / (time.monotonic() - began)
print(f"reads {{wind.read():.1f}} m/s, and takes {{100 * share:.2f}} % of a core")
"""


def main() -> None:
    for speed in (0, 10, 30):
        with (
            tempfile.TemporaryDirectory() as folder,
            closing(Kernel(Path(folder, "pi"), build(Path(folder)))) as kernel,
        ):
            process = kernel.python(COUNTING)
            process.stdout.readline()
            began, changes = time.monotonic(), round(2 * SECONDS * speed / FACTOR)
            for change in range(changes):
                time.sleep(max(0, began + SECONDS * (change + 1) / changes - time.monotonic()))
                # The contact bounces twice as it closes, and once as it opens.
                kernel.send(5, bounce(time.monotonic() - 200e-6, change % 2, 2 - change % 2))
            time.sleep(max(0, began + SECONDS - time.monotonic()))
            print(f"a wind of {speed} m/s {process.communicate(chr(10))[0]}", end="")


if __name__ == "__main__":
    main()
