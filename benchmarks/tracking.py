"""Hybrid tracking against its targets, on measured days and installs with seeded mounting errors.

    SUNSLAT_DATA=... python benchmarks/tracking.py [--seeds 20] [--units blind tracker] [--sensors both]

Each day is a fresh `Replay` that gets only the stored memory of the day before, as `sunslat replay --state`
does.
"""

import argparse
import json
import os
import random
import time
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from sunslat.config.load import parse_config
from sunslat.config.root import Config
from sunslat.physics.frames import mount, rotation
from sunslat.physics.sun import sun_position
from sunslat.physics.unit import Array, floats
from sunslat.simulation.replay import Replay
from sunslat.simulation.truth import output, stack
from sunslat.tracking.calibration.correction import Correction
from sunslat.tracking.strategies.aiming import Scene, aim
from sunslat.weather.read import read_weather
from sunslat.weather.series import Weather

SITE = {"latitude": 55.79064, "longitude": 12.52505, "timezone": "Europe/Copenhagen"}
UNITS = {
    "blind": """
        frame = { width = 1.2, height = 1.5, recess = 0.03 }
        elements = { rows = 30, columns = 1, width = 1.2, height = 0.05 }
        axes.tilt = { min = 0, max = 170 }
    """,
    "tracker": """
        strategy = "perpendicular"
        frame = { width = 1, height = 1 }
        elements = { rows = 1, columns = 1, width = 1, height = 1 }
        axes = { tilt = { min = 0, max = 90 }, yaw = { min = -135, max = 135 } }
        rest = { tilt = 90, yaw = 0 }
    """,
}
SENSORS = {"both": {}, "photodiodes": {"pv_sensor": False}, "pv": {"sun_sensor": "none"}}
SUNNY = ["2025-03-21-clear", "2024-06-10-broken", "2024-07-20-clear", "2024-08-11-broken", "2025-01-12-clear"]
OVERCAST = "2024-06-22-overcast"


def config_of(
    kind: str,
    tracking: str,
    simulated: Mapping[str, Any],
    azimuth: float = 180,
    slope: float = 90,
    site: Mapping[str, Any] = SITE,
) -> Config:
    unit = tomllib.loads(UNITS[kind]) | {"azimuth": azimuth, "slope": slope, "tracking": tracking}
    return parse_config(
        {"site": dict(site), "units": {"unit": unit | {"simulated": dict(simulated)}}}, Path("benchmark")
    )


def weather_of(config: Config, day: str, place: str = "lyngby") -> Weather:
    path = Path(os.environ["SUNSLAT_DATA"], "measured", f"{place}-{day}.csv")
    return read_weather(path, config.site.build())


def crooked(seed: int) -> dict[str, float]:
    """An install's mounting errors in degrees. Even seeds put them all at their limits."""
    draw = random.Random(f"install {seed}")
    limits = {"azimuth_error": 15.0, "slope_error": 5.0, "tilt_error": 8.0}
    return {
        name: most * (draw.uniform(-1, 1) if seed % 2 else draw.choice((-1, 1)))
        for name, most in limits.items()
    }


class GlareLog(Replay):
    """A replay that notes when there was glare."""

    def __init__(self, config: Config, weather: Weather, clock_error: float | None) -> None:
        super().__init__(config, "unit", weather.light_at, float(weather.time[0]), clock_error=clock_error)
        self.glare: dict[int, float] = {}
        """By the minute of Unix time, the share of it with glare."""

    def run(self, seconds: float) -> None:
        for done in range(0, round(seconds), 60):
            minute, before = int(self.time // 60), self.tally.glare_minutes
            super().run(min(seconds - done, 60))
            self.glare[minute] = self.tally.glare_minutes - before


@dataclass
class Day:
    replay: GlareLog
    report: dict[str, Any]
    memory: Any
    """What the tracker had learned by the end of the day, as it would be stored."""
    seconds: float
    """The CPU time that the replay took."""


def play(config: Config, day: str | Weather, memory: Any = None, clock_error: float | None = None) -> Day:
    """Replay one day, starting from the `memory` of an earlier one. A name is that of a day at Lyngby."""
    weather, began = weather_of(config, day) if isinstance(day, str) else day, time.process_time()
    replay = GlareLog(config, weather, clock_error)
    if memory:
        replay.station.tracker.restore(memory)
    replay.play(weather)
    memory = json.loads(json.dumps(replay.station.snapshot(replay.now).advice.memory))
    return Day(replay, replay.report(), memory, time.process_time() - began)


def exact_energy(config: Config, played: Day, day: str) -> float:
    """Wh at the strategy's exact pose at every instant, with no backlash and no cloud pose."""
    weather, install = weather_of(config, day), played.replay.rig.install
    zeros = {f"{axis}_error": motor.error for axis, motor in played.replay.rig.motors.items()}
    light = stack([weather.light_at(each) for each in weather.time.tolist()], install.albedo)
    scene = Scene(install.site, weather.time, sun_position(install.site, weather.time), light)
    pose = aim(Correction(install.unit, zeros).unit, config.units["unit"].build_policy(), scene).pose
    return float(output(install, weather.time, light, pose)[0].power_w @ weather.seconds / 3600)


def pointing_errors(
    config: Config, true: Mapping[str, float], learned: Mapping[str, float], day: str
) -> Array:
    """Degrees by which the learned errors miss the sun through a day, without the deadband."""
    table, site, times = config.units["unit"], config.site.build(), weather_of(config, day).time
    estimated, real = Correction(table.build_unit(), learned), Correction(table.build_unit(), true)
    times = times[np.asarray(sun_position(site, times).elevation) > 10]
    sun, weather = sun_position(site, times), weather_of(config, day).light_at(times)
    aimed = aim(estimated.unit, table.build_policy(), Scene(site, times, sun, weather))
    free = aimed.reason == "Facing the sun"
    zero_errors = {axis: true.get(f"{axis}_error", 0) - learned[f"{axis}_error"] for axis in aimed.pose}
    normal = (
        rotation(real.unit, {axis: aimed.pose[axis] + zero_errors[axis] for axis in zero_errors})[..., 0]
        @ mount(real.unit).T
    )
    return floats(np.degrees(np.arccos(np.minimum((normal * sun.vector).sum(axis=-1), 1)))[free])


def evaluate(kind: str, sensors: str, seed: int) -> dict[str, float]:
    """One install's figures, by their names in TARGETS.

    It learns on three of the sunny days, and is tested on the next. The seed chooses which.
    """
    true, rig = crooked(seed), {"seed": seed, **SENSORS[sensors]}
    days = (SUNNY[seed % 5 :] + SUNNY)[:4]
    config = config_of(kind, "hybrid", rig | true)
    played: list[Day] = []
    for day in days:
        played.append(play(config, day, played[-1].memory if played else None))
    learned = played[2].report["learned"]
    miss = {name: learned[name] - error for name, error in true.items()}
    found = {"azimuth miss, °": abs(miss["azimuth_error"]), "slope miss, °": abs(miss["slope_error"])}
    if kind == "blind":
        found["tilt - 2 slope miss, °"] = abs(miss["tilt_error"] - 2 * miss["slope_error"])
    else:
        misses = pointing_errors(config, true, learned, days[3])
        found["pointing miss, mean of the day, °"] = float(misses.mean())
        found["pointing miss, worst of the day, °"] = float(misses.max())

    known = config_of(kind, "indirect", rig | true)
    tested, ideal = played[3].report, play_known(known, days[3], true)
    overcast = play(config, OVERCAST, played[-1].memory)
    broken = [each.report["moves"] for day, each in zip(days, played, strict=True) if "broken" in day]
    if seed <= len(SUNNY):
        found["true install: loss to indirect, %"] = true_install_loss(kind, rig, days[0])
    if kind == "blind":
        found["more glare, minutes a day"] = tested["glare_minutes"] - ideal["glare_minutes"]
    sigmas = played[2].report["uncertainty"]
    return found | {
        "worst miss over its uncertainty": max(abs(miss[name]) / sigmas[name] for name in miss),
        "loss to a known install, %": 100 * (1 - tested["energy_wh"] / ideal["energy_wh"]),
        "loss to exact tracking, %": 100
        * (1 - tested["energy_wh"] / exact_energy(config, played[3], days[3])),
        "moves in broken cloud": max(broken),
        "moves when overcast": overcast.report["moves"],
        "memory changed by overcast": float(overcast.memory != played[-1].memory),
        "false alerts": sum(len(each.report["alerts"]) for each in [*played, overcast]),
        "CPU seconds a day": float(np.mean([each.seconds for each in played])),
        "CPU seconds, slowest day": max(each.seconds for each in played),
    }


def play_known(config: Config, day: str, errors: Mapping[str, float]) -> dict[str, Any]:
    """The day's report for the same install with its errors written into the config, as a baseline.

    The frame is configured as it truly stands, and the tilt axis ends where the crooked one does.
    """
    table = config.units["unit"].model_dump(exclude_none=True, exclude_defaults=True)
    zero, tilt = errors["tilt_error"], config.units["unit"].build_unit().axes["tilt"]
    table["azimuth"], table["slope"] = 180 + errors["azimuth_error"], 90 + errors["slope_error"]
    table.setdefault("axes", {})["tilt"] = {"min": tilt.min + zero, "max": tilt.max + zero}
    policy = config.units["unit"].build_policy()
    table["rest"] = {**policy.rest, "tilt": policy.rest["tilt"] + zero}
    table["daylight"] = {**policy.daylight, "tilt": policy.daylight["tilt"] + zero}
    table["simulated"] = {key: value for key, value in table["simulated"].items() if key not in errors}
    return play(parse_config({"site": SITE, "units": {"unit": table}}, Path("benchmark")), day).report


def true_install_loss(kind: str, rig: Mapping[str, Any], day: str) -> float:
    """The percent of energy that hybrid tracking loses to indirect on an install without errors.

    It is measured on the first day, which has the most probes.
    """
    hybrid, indirect = (play(config_of(kind, method, rig), day).report for method in ("hybrid", "indirect"))
    return float(100 * (1 - hybrid["energy_wh"] / indirect["energy_wh"]))


TARGETS = {
    "azimuth miss, °": 1,
    "slope miss, °": 2,
    "tilt - 2 slope miss, °": 0.3,
    "pointing miss, mean of the day, °": 1,
    "pointing miss, worst of the day, °": 1,
    "loss to a known install, %": 1,
    "more glare, minutes a day": 10,
    "loss to exact tracking, %": 3,
    "moves in broken cloud": 120,
    "moves when overcast": 6,
    "memory changed by overcast": 0,
    "false alerts": 0,
    "worst miss over its uncertainty": 3,
    "true install: loss to indirect, %": 0.5,
    "CPU seconds a day": 5,
    "CPU seconds, slowest day": 5,
}
"""The most that each figure may be."""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--first", type=int, default=1, help="the first seed")
    parser.add_argument("--units", nargs="+", choices=UNITS, default=list(UNITS))
    parser.add_argument("--sensors", choices=SENSORS, default="both")
    arguments = parser.parse_args()
    if not os.environ.get("SUNSLAT_DATA"):
        print("skipped: SUNSLAT_DATA does not name the folder of measured days")
        return
    for kind in arguments.units:
        rows = []
        for seed in range(arguments.first, arguments.first + arguments.seeds):
            rows.append(evaluate(kind, arguments.sensors, seed))
            print(kind, seed, *(f"{value:.2f}" for value in rows[-1].values()), flush=True)
        print(f"\n| {kind}, {arguments.sensors} | target | median | worst | met |")
        print("| --- " * 5 + "|")
        for name in rows[0]:
            values = np.array([row[name] for row in rows if name in row])
            met = f"{(values <= TARGETS[name]).sum()} of {len(values)}"
            print(f"| {name} | {TARGETS[name]:g} | {np.median(values):.2f} | {values.max():.2f} | {met} |")
        print(flush=True)


if __name__ == "__main__":
    main()
