"""Indirect, direct and hybrid tracking side by side, on one crooked blind and one measured day.

SUNSLAT_DATA=... python benchmarks/tracking_methods.py [--plot docs/tracking.png]
"""

import argparse
import os
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from sunslat.simulation.replay import Replay
from tracking import config_of, play, weather_of

CROOKED = {"azimuth_error": 8.0, "slope_error": 2.0, "tilt_error": -2.0}
LEARNING_DAYS = ["2025-03-21-clear", "2024-06-10-broken", "2024-08-11-broken"]
SHOWN_DAY = "2024-07-20-clear"
COLOURS = {"indirect": "#D55E00", "direct": "#009E73", "hybrid": "#0072B2", "known install": "#BBBBBB"}


def trace(method: str, errors: dict[str, float], memory: Any = None) -> tuple[dict[str, Any], np.ndarray]:
    """The day's report, and by the minute: hours, true watts and leaked W/m²."""
    frame = {"azimuth": 180 + CROOKED["azimuth_error"], "slope": 90 + CROOKED["slope_error"]}
    config = config_of("blind", method, errors, **({} if errors else frame))
    weather = weather_of(config, SHOWN_DAY)
    replay = Replay(config, "unit", weather.light_at, float(weather.time[0]))
    if memory:
        replay.station.tracker.restore(memory)
    rows = []
    for minute in range(1, 24 * 60):
        replay.run(60)
        truth = replay.rig.truth()
        rows.append((minute / 60, truth.power_w, truth.leaked_beam))
    return replay.report(), np.array(rows).T


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--plot", help="a PNG file to write")
    path = parser.parse_args().plot
    if not os.environ.get("SUNSLAT_DATA"):
        print("skipped: SUNSLAT_DATA does not name the folder of measured days")
        return
    memory = None
    for day in LEARNING_DAYS:
        memory = play(config_of("blind", "hybrid", CROOKED), day, memory).memory
    runs = {
        "known install": trace("indirect", {}),
        "indirect": trace("indirect", CROOKED),
        "direct": trace("direct", CROOKED),
        "hybrid": trace("hybrid", CROOKED, memory),
    }

    print("| tracking | energy, Wh | of the known install | glare, minutes | moves |\n" + "| --- " * 5 + "|")
    figure = Figure(figsize=(8, 5.5), layout="constrained")
    power, leak = figure.subplots(2, sharex=True, height_ratios=(3, 2))
    for name, (report, (hours, watts, leaked)) in runs.items():
        share = report["energy_wh"] / runs["known install"][0]["energy_wh"]
        watt_hours, glare, moves = (report[key] for key in ("energy_wh", "glare_minutes", "moves"))
        print(f"| {name} | {watt_hours:.0f} | {share:.1%} | {glare:.0f} | {moves} |")
        style = {"color": COLOURS[name], "linewidth": 4 if name == "known install" else 1.1}
        power.plot(hours, watts, label=name, **style)
        leak.plot(hours, leaked, **style)
    power.set(ylabel="PV power, W", title="A blind 8° off in azimuth, 2° in slope and -2° in slat zero")
    power.legend(frameon=False)
    leak.axhline(60, color="black", linestyle=":", linewidth=1)
    leak.annotate("glare limit", (6.6, 62))
    leak.set(xlim=(6.5, 18.5), xlabel="Hour (UTC+1) of 20 July 2024 at Lyngby", ylabel="Leaked beam, W/m²")
    if path:
        figure.savefig(path, dpi=100)


if __name__ == "__main__":
    main()
