"""Whole `sunslat simulate` processes, in CPU time, as ratios to PVMismatch and to each other."""

import os
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

DAYLIGHT_HOURS = 4380
CONFIG = """
[site]
latitude = 36.1
longitude = -79.95
timezone = "America/New_York"

[units.blind]
optics = "physical"
frame = {{ width = 1.2, height = 1.5, recess = 0.03 }}
elements = {{ rows = {rows} }}
cells = {{ count = {count} }}
"""
LIFT = "axes = { tilt = { min = 0, max = 170 }, lift = { min = 0, max = 100 } }\n"
ROOM = "room = { size = { width = 3, depth = 4.5, height = 2.8 } }\n"
# Both helpers run in processes of their own, since a child's peak memory starts from its parent's.
PEER = """
import time, numpy as np
from pvmismatch import pvmodule
module, random, times = pvmodule.PVmodule(), np.random.default_rng(1), []
for _ in range(41):
    start = time.process_time()
    module.setSuns(random.uniform(0.1, 1, 96))
    module.Pmod.max()
    times.append(time.process_time() - start)
print(np.median(times))
"""
RESAMPLE = """
import pathlib, sys, numpy as np
from sunslat.physics.sun import Site
from sunslat.weather.read import read_weather
weather = read_weather(pathlib.Path(sys.argv[1]), Site(36.1, -79.95))
for minutes in (60, 6, 1):
    times = weather.time[0] + np.arange(0, 365 * 86400, 60 * minutes)
    columns = [np.interp(times, weather.time, getattr(weather, n)) for n in ("ghi", "dni", "dhi", "temp_air")]
    with open(f"{sys.argv[2]}/{minutes}.csv", "w") as file:
        file.write("time,ghi,dni,dhi,temp_air\\n")
        line = "{}Z,{:.1f},{:.1f},{:.1f},{:.1f}\\n"
        file.writelines(map(line.format, times.astype("datetime64[s]"), *columns))
"""


@dataclass(frozen=True, order=True)
class Cost:
    seconds: float
    mebibytes: float


def simulate(
    folder: Path, weather: Path, strategy: str = "shade-free", rows: int = 30, count: int = 10, keys: str = ""
) -> Cost:
    """Run `sunslat simulate` in a process of its own, and return its CPU time and peak memory."""
    config = folder / "blind.toml"
    config.write_text(CONFIG.format(rows=rows, count=count) + keys)
    arguments = [
        "simulate",
        "--config",
        str(config),
        "--weather",
        str(weather),
        "--strategy",
        strategy,
        "--json",
    ]
    process = subprocess.Popen(
        [sys.executable, "-m", "sunslat", *arguments], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"simulate failed: {process.communicate()[1].decode()}")
    return Cost(
        usage.ru_utime + usage.ru_stime, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    )


def by_peer() -> float:
    """PVMismatch's seconds for a year of daylight hours."""
    return DAYLIGHT_HOURS * float(subprocess.check_output([sys.executable, "-c", PEER]))


def main() -> None:
    # An installed package does not compile itself at each start.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    pvlib = find_spec("pvlib")
    assert pvlib and pvlib.origin, "the benchmarks need the dev extra"
    tmy3 = Path(pvlib.origin).parent / "data" / "723170TYA.CSV"

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        subprocess.run([sys.executable, "-c", RESAMPLE, tmy3, folder], check=True)
        # In turn, so that a change in the machine's speed meets both sides. Each is the median of five.
        rounds = [(by_peer(), simulate(folder, tmy3), simulate(folder, folder / "60.csv")) for _ in range(5)]
        peer, year, plain = (sorted(each)[2] for each in zip(*rounds, strict=True))
        print(
            f"PVMismatch, {DAYLIGHT_HOURS} points of 96 distinct cells: {peer:.0f} s, from the median of 41"
        )
        report("hourly year, TMY3: times faster than PVMismatch", year, peer / year.seconds, least=25)
        report("the same as plain CSV, without pvlib", plain, peer / plain.seconds, least=25)
        optimal = simulate(folder, tmy3, "optimal")
        report("optimal: times the TMY3 year", optimal, optimal.seconds / year.seconds, most=10)
        # Against the hardest yardstick: a year with no room to work out, and no pvlib to import.
        room = simulate(folder, folder / "60.csv", "whole-room", keys=LIFT + ROOM)
        report("whole-room: times the CSV year", room, room.seconds / plain.seconds, most=10)
        for label, cost in {
            "ten times the weather rows": simulate(folder, folder / "6.csv"),
            "ten times the slats": simulate(folder, folder / "60.csv", rows=300),
            "ten times the cells on a slat": simulate(folder, folder / "60.csv", count=100),
        }.items():
            report(f"{label}: times the CSV year", cost, cost.seconds / plain.seconds, most=12)
        minutes = simulate(folder, folder / "1.csv")
        report("one-minute year: MiB", minutes, minutes.mebibytes, most=500)


def report(label: str, cost: Cost, figure: float, least: float = 0, most: float = float("inf")) -> None:
    target = f"at least {least}" if least else f"at most {most}"
    verdict = "met" if least <= figure <= most else "MISSED"
    print(
        f"{label:52} {figure:6.1f}  ({target}: {verdict}; {cost.seconds:.1f} s, {cost.mebibytes:.0f} MiB)",
        flush=True,
    )


if __name__ == "__main__":
    main()
