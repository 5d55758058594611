"""Tracking against its targets, on installs with a workshop's flaws as well as mounting errors.

    SUNSLAT_DATA=... python benchmarks/flawed.py [--seeds 20] [--units blind] [--sites lyngby] [--jobs 2]

Three sunny days teach each install, and every later day is judged against `reference.py`. Each day is a fresh
`Replay` that gets only the stored memory. validation/README.md has the details.
"""

import argparse
import os
import random
from collections import defaultdict
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from datetime import datetime
from functools import partial
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
from reference import reference

from sunslat.config.root import Config
from sunslat.config.unit.flaws import FLAWS
from sunslat.physics.sky import clear_sky
from sunslat.physics.sun import DAY, sun_position
from sunslat.physics.unit import floats
from sunslat.weather.series import Weather
from tracking import OVERCAST, SITE, SUNNY, UNITS, Day, config_of, crooked, play, weather_of

SITES = {
    "lyngby": SITE,
    "tucson": {
        "latitude": 32.22969,
        "longitude": -110.95534,
        "elevation": 786,
        "timezone": "America/Phoenix",
    },
    "alamosa": {"latitude": 37.70, "longitude": -105.92, "elevation": 2317, "timezone": "America/Denver"},
}
ONLY_DAY = {"tucson": "2018-10-18-clear", "alamosa": "2016-01-01-clear"}
MODES = ("hybrid", "no-clock", "direct")
ERRORS = ("azimuth_error", "slope_error", "twist_error", "tilt_error", "yaw_error")

ENERGY = "energy, % of the reference"
RESTLESS = "energy in broken cloud, % of the restless reference"
GLARE = "avoidable glare, minutes"
CPU = "CPU seconds, sunny day"
MISS = "worst miss over its uncertainty"
TARGETS = {
    "teaching": {"false alerts": 0, MISS: 3, CPU: 3}
    | {f"{name} miss over its uncertainty": 3 for name in ERRORS},
    "hybrid": {ENERGY: 97, RESTLESS: 97, GLARE: 15, "moves": 120, "false alerts": 0, CPU: 3},
    "no-clock": {ENERGY: 90, GLARE: 20, "false alerts": 0, CPU: 3},
    "direct": {ENERGY: 90, GLARE: 20, "false alerts": 0, CPU: 3},
}
"""The least energy, and the most of each other figure."""


class Result(NamedTuple):
    kind: str
    mode: str
    figures: dict[str, float]


def flawed_config(
    kind: str, seed: int, site: str = "lyngby", tracking: str = "hybrid", flawed: bool | list[str] = True
) -> Config:
    return config_of(kind, tracking, {"seed": seed, "flawed": flawed, **crooked(seed)}, site=SITES[site])


def clear_day(config: Config, midnight: float) -> Weather:
    site, times = config.site.build(), midnight + 60.0 * np.arange(1440)
    light = clear_sky(site, times, sun_position(site, times))
    return Weather(times, floats(light.dni), floats(light.dhi))


def days_of(config: Config, site: str, seed: int) -> tuple[list[Weather], dict[str, Weather]]:
    """The three days that teach, and by name those that are judged.

    A site with one measured day is taught by clear skies, on any dates of the year before it.
    """
    draw = random.Random(f"days {site} {seed}")
    if site in ONLY_DAY:
        day = ONLY_DAY[site]
        midnight = datetime.fromisoformat(day[:10]).replace(tzinfo=ZoneInfo(config.site.timezone)).timestamp()
        teaching = [clear_day(config, midnight - DAY * ago) for ago in draw.sample(range(1, 366), 3)]
        return teaching, {day: weather_of(config, day, site)}
    days = [*draw.sample(SUNNY, len(SUNNY)), OVERCAST]
    return [weather_of(config, day) for day in days[:3]], {day: weather_of(config, day) for day in days[3:]}


def clock_error(seed: int, weather: Weather) -> float:
    """Seconds: a clock that stopped two weeks and five hours ago, or seven hours ago, or that says 1970."""
    return (-(14 * DAY + 5 * 3600), -7 * 3600, -float(weather.time[0]))[seed % 3]


def teach(config: Config, days: Sequence[Weather]) -> list[Day]:
    played: list[Day] = []
    for day in days:
        played.append(play(config, day, played[-1].memory if played else None))
    return played


def misses(seed: int, report: dict[str, Any]) -> dict[str, float]:
    """By published error, how many of its standard deviations it is from the truth."""
    true, sigmas = crooked(seed), report["uncertainty"]
    return {
        name: abs(report["learned"][name] - true.get(name, 0.0)) / sigmas[name]
        for name in ERRORS
        if name in sigmas
    }


def evaluate(
    kind: str, site: str, seed: int, modes: Sequence[str] = MODES, flawed: bool | list[str] = True
) -> list[Result]:
    """One install's figures. It prints a line for the teaching, and one for each judged day."""
    config, results, taught = flawed_config(kind, seed, site, flawed=flawed), [], None
    teaching, later = days_of(config, site, seed)
    title = f"{kind:7} {site:7} {seed:2}"
    if set(modes) != {"direct"}:
        played = teach(config, teaching)
        taught, missed = played[-1].memory, misses(seed, played[-1].report)
        alerts = [alert for day in played for alert in day.report["alerts"]]
        figures = {f"{name} miss over its uncertainty": miss for name, miss in missed.items()}
        figures |= {MISS: max(missed.values(), default=np.inf), "false alerts": len(alerts)}
        results += [
            Result(kind, "teaching", figures),
            *(Result(kind, "teaching", {CPU: day.seconds}) for day in played),
        ]
        sigmas = (f"{name.removesuffix('_error')} {miss:.1f}σ" for name, miss in missed.items())
        print(title, "teaching", *sigmas, *(f"{day.seconds:.1f}s" for day in played), *alerts, flush=True)

    memories = {"hybrid": taught, "no-clock": taught, "direct": None}
    for name, weather in later.items():
        best = None
        for mode in modes:
            used = flawed_config(kind, seed, site, "direct", flawed) if mode == "direct" else config
            day = play(
                used, weather, memories[mode], clock_error(seed, weather) if mode == "no-clock" else None
            )
            if mode != "no-clock":
                memories[mode] = day.memory
            best = best or reference(config, day.replay.rig, weather)
            alerts = [alert for alert in day.report["alerts"] if (alert, mode) != ("clock", "no-clock")]
            share, glare = (
                100 * day.report["energy_wh"] / best.energy_wh,
                best.avoidable_glare(day.replay.glare),
            )
            figures = {"moves": day.report["moves"], "false alerts": len(alerts)}
            figures |= {} if name == OVERCAST else {ENERGY: share, CPU: day.seconds}
            if mode == "hybrid" and "broken" in name:
                restless = reference(config, day.replay.rig, weather, restless=True)
                figures[RESTLESS] = 100 * day.report["energy_wh"] / restless.energy_wh
            figures |= {GLARE: glare} if day.replay.station.unit.has_wall else {}
            results.append(Result(kind, mode, figures))
            line = f"{share:5.1f} % {glare:4.0f} min glare {figures['moves']:4} moves {day.seconds:4.1f}s"
            print(title, f"{mode:8} {name:19}", line, *alerts, flush=True)
    return results


def table(kind: str, results: Sequence[Result]) -> Iterator[str]:
    yield f"\n| {kind} | figure | target | median | worst | met |"
    yield "| --- " * 6 + "|"
    for mode, targets in TARGETS.items():
        columns = defaultdict(list)
        for result in results:
            for name, value in result.figures.items() if (result.kind, result.mode) == (kind, mode) else ():
                columns[name].append(value)
        for name in dict.fromkeys(each for each in [*targets, *columns] if each in columns):
            values, sign = np.array(columns[name]), -1 if name in (ENERGY, RESTLESS) else 1
            worst, target = sign * (sign * values).max(), targets.get(name)
            met = "" if target is None else f"{(sign * values <= sign * target).sum()} of {len(values)}"
            cells = mode, name, targets.get(name, ""), f"{np.median(values):.1f}", f"{worst:.1f}", met
            yield f"| {' | '.join(map(str, cells))} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--first", type=int, default=1, help="the first seed")
    parser.add_argument("--units", nargs="+", choices=UNITS, default=list(UNITS))
    parser.add_argument("--sites", nargs="+", choices=SITES, default=list(SITES))
    parser.add_argument("--modes", nargs="+", choices=MODES, default=list(MODES))
    parser.add_argument("--flaws", nargs="*", choices=FLAWS, default=True, help="only these; by default all")
    parser.add_argument("--jobs", type=int, default=1, help="processes")
    arguments = parser.parse_args()
    if not os.environ.get("SUNSLAT_DATA"):
        print("skipped: SUNSLAT_DATA does not name the folder of measured days")
        return
    seeds = range(arguments.first, arguments.first + arguments.seeds)
    installs = [(kind, site, seed) for seed in seeds for kind in arguments.units for site in arguments.sites]
    work = partial(evaluate, modes=arguments.modes, flawed=arguments.flaws)
    with ProcessPoolExecutor(arguments.jobs) as pool:
        each = (pool.map if arguments.jobs > 1 else map)(work, *zip(*installs, strict=True))
        results = [result for install in each for result in install]
    for kind in arguments.units:
        print(*table(kind, results), sep="\n")


if __name__ == "__main__":
    main()
