"""The speed of the model, in CPU time, and as ratios to PVMismatch within the same run.

Give the names of parts to run only those.
"""

import os
import sys
import time
import tracemalloc
from collections.abc import Callable
from dataclasses import replace
from functools import partial

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # As the command line does: idle threads burn CPU time.

import numpy as np
from pvmismatch import pvconstants, pvmodule

from sunslat.physics.light import Light
from sunslat.physics.model import power, predict
from sunslat.physics.sky import clear_sky
from sunslat.physics.strings import max_power
from sunslat.physics.sun import Site, Sun, sun_position
from sunslat.physics.unit import Array, AxisRange, Cells, Elements, Frame, Unit
from sunslat.tracking.policy import Policy
from sunslat.tracking.strategies.aiming import Scene, aim
from support.circuits import like_pvmismatch

SITE = Site(55.79, 12.53)
BLIND = Unit()
YEAR_2025 = 1735689600


def seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The least CPU time of a few runs, which leaves out first-time costs and most noise from other work."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def year(step: float) -> Scene:
    """A clear year, with a row every `step` seconds."""
    times = YEAR_2025 + np.arange(step / 2, 365 * 86400, step)
    sun = sun_position(SITE, times)
    return Scene(SITE, times, sun, clear_sky(SITE, times, sun))


def simulate(unit: Unit, scene: Scene, strategy: str = "shade-free") -> None:
    power(unit, scene.sun, scene.light, aim(unit, Policy(strategy), scene).pose)


def by_pvmismatch(light: Array, points: int = 101) -> list[float]:
    """Watts for each W/m² [3, 32] in `light`."""
    layout = pvmodule.standard_cellpos_pat(32, [1, 1, 1])
    module = pvmodule.PVmodule(cell_pos=layout, pvconst=pvconstants.PVconstants(npts=points))
    return [module.setSuns(each.ravel() / 1000) or module.Pmod.max() for each in light]


def strings() -> None:
    """PVMismatch's own module: 96 cells under three bypass diodes, with breakdown, each in its own light."""
    light, constant = np.random.default_rng(0).uniform(200, 1000, (4000, 3, 32)), like_pvmismatch(32)
    following = replace(constant, shunt_exponent=1.0, rs_coefficient=-0.3)
    kinds = {
        "a shunt that follows the light": following,
        "a constant shunt": constant,
        "the first, as half-cut cells": replace(following, half_cut=True),
    }
    # In turn with the peer, so that a change in the machine's speed meets both sides.
    work = [
        partial(by_pvmismatch, light[:10]),
        *(partial(max_power, cells, light) for cells in kinds.values()),
    ]
    peer, *ours = np.median([[seconds(each, 1) for each in work] for _ in range(15)], axis=0)
    print(f"96 distinct cells, by PVMismatch: {1e3 * peer / 10:.1f} ms")
    for name, each in zip(kinds, np.divide(ours, len(light)), strict=True):
        print(f"  {name}: {1e6 * each:.0f} µs, {peer / 10 / each:.0f} times its rate")
    error = np.abs(max_power(constant, light[:5]).power_w / by_pvmismatch(light[:5], 4001) - 1).max()
    print(f"  the constant shunt is within {100 * error:.3f} % of PVMismatch at 4,001 points")


def instant() -> None:
    work = seconds(lambda: predict(BLIND, Sun(35, 160), Light(800, 100), {"tilt": 75}), 50)
    print(f"one instant of the 300-cell blind: {1e3 * work:.1f} ms")


def optimal() -> None:
    two_axes = replace(
        BLIND, frame=Frame(recess=0.12), axes={"tilt": AxisRange(0, 90), "yaw": AxisRange(-9, 9)}
    )
    suns = [Sun(elevation, azimuth) for elevation in (10, 30, 55) for azimuth in (120, 170, 220)]
    for name, unit in (("300-cell blind", BLIND), ("the same on two axes", two_axes)):
        scenes = [Scene(SITE, np.nan, sun, Light(800, 100)) for sun in suns]
        times = [seconds(partial(aim, unit, Policy("optimal"), scene, {"tilt": 60})) for scene in scenes]
        median, worst = 1e3 * np.percentile(times, [50, 100])
        print(f"optimal, {name}: median {median:.0f} ms a decision, worst {worst:.0f} ms")


def hourly() -> None:
    scene = year(3600)
    plain, best = (
        seconds(lambda: simulate(BLIND, scene), 2),
        seconds(lambda: simulate(BLIND, scene, "optimal"), 1),
    )
    print(f"an hourly year of the blind: shade-free {plain:.2f} s, optimal {best:.1f} s")


def scaling() -> None:
    scene = year(5 * 3600)
    larger = {
        "rows of weather": (BLIND, year(1800)),
        "slats": (replace(BLIND, elements=Elements(300, 1, 1.2, 0.005)), scene),
        "cells on a slat": (replace(BLIND, cells=Cells(count=100)), scene),
    }
    for name, (unit, more) in larger.items():
        # Ten small runs against one large one, so that both meet the same noise.
        ten = seconds(lambda: [simulate(BLIND, scene) for _ in range(10)], 2)
        print(
            f"ten times the {name}: {10 * seconds(partial(simulate, unit, more), 2) / ten:.1f} times the time"
        )


def memory() -> None:
    tracemalloc.start()
    simulate(BLIND, year(60))
    peak = tracemalloc.get_traced_memory()[1] / 2**20
    print(f"a one-minute year of the blind: {peak:.0f} MiB of arrays at most")
    tracemalloc.stop()


if __name__ == "__main__":
    parts = {part.__name__: part for part in (strings, instant, optimal, hourly, scaling, memory)}
    for name in sys.argv[1:] or parts:
        parts[name]()
