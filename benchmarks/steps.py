"""What a coarse motor costs the stock blind, and what a blind without cells does. Needs SUNSLAT_DATA.

`year` takes each hour of London's typical year at the pose that `simulate` gives it. The others run the
controller, and measure at the virtual rig's true shaft: `sample` on every tenth day of that year, and `days`
and `plain` on measured days at Lyngby. Give the names of parts to run only those.
"""

import os
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

from sunslat.physics.model import predict
from sunslat.physics.sun import Site
from sunslat.physics.unit import Unit
from sunslat.study.climate import from_weather
from sunslat.tracking.policy import AxisSteps, Policy
from sunslat.tracking.strategies.aiming import aim
from sunslat.tracking.strategies.reach import nearest
from sunslat.weather.read import read_weather
from support.coarse import coarse_replay, plain_replay, play

LONDON = Site(51.505, 0.055, "Europe/London")
DAYS = ("2025-01-12-clear", "2025-03-21-clear", "2024-07-20-clear", "2024-06-10-broken", "2024-08-11-broken")
MOTORS = {
    "1.7° steps": AxisSteps(step=1.7),
    "10° steps": AxisSteps(step=10),
    "20° steps": AxisSteps(step=20),
    "1.7° steps, min_step 10": AxisSteps(step=1.7, min_step=10),
}


def data(name: str) -> Path:
    return Path(os.environ["SUNSLAT_DATA"], name)


def year() -> None:
    climate = from_weather("London", LONDON, read_weather(data("epw/london.epw"), LONDON))
    climate = climate.only(np.flatnonzero(np.asarray(climate.scene.sun.elevation) > -10))
    unit, policy, scene, hours = Unit(), Policy(), climate.scene, climate.seconds / 3600

    def totals(tilt: np.ndarray) -> str:
        found = predict(unit, scene.sun, scene.light, {"tilt": tilt})
        glaring = found.leaked_beam > policy.glare_limit
        return f"{found.power_w @ hours / 1000:.1f} kWh, {glaring @ hours:.0f} h"

    exact = aim(unit, policy, scene).pose["tilt"]
    print(f"London, energy and glare in a year; exact: {totals(exact)}")
    for name, steps in MOTORS.items():
        planned = aim(unit, replace(policy, steps={"tilt": steps}), scene).pose["tilt"]
        rounded = nearest(AxisSteps(step=steps.least_move), unit.axes["tilt"], exact)
        print(f"  {name}: planned {totals(planned)}; nearest {totals(rounded)}")


def sample() -> None:
    weather = read_weather(data("epw/london.epw"), LONDON)
    site = f"[site]\nlatitude = {LONDON.latitude}\nlongitude = {LONDON.longitude}\n"
    for name, planned in (("planned", True), ("nearest", False)):
        replay = coarse_replay(AxisSteps(step=10), planned=planned, site=site)
        replay.sky = weather.light_at
        for day in range(4, 365, 10):
            replay.now = replace(replay.now, wall=float(weather.time[24 * day]))
            replay.run(86400)
        tally = replay.tally
        print(
            f"London, 37 days, 10° steps, {name}: {tally.energy_wh:.0f} Wh, "
            f"{tally.glare_minutes:.0f} min of glare, {len(replay.asked)} moves"
        )


def summed(build, *arguments, **options) -> str:
    sums = np.zeros(4)
    for day in DAYS:
        replay = build(*arguments, **options)
        view = play(replay, read_weather(data(f"measured/lyngby-{day}.csv"), replay.rig.install.site))
        sums += replay.tally.energy_wh, replay.tally.glare_minutes, len(replay.asked), view / len(DAYS)
    return "{:.0f} Wh, {:.0f} min of glare, {:.0f} moves, {:.0%} open".format(*sums)


def days() -> None:
    print(f"Lyngby, {len(DAYS)} days, no sensors; exact: {summed(coarse_replay, AxisSteps())}")
    for name, steps in MOTORS.items():
        print(f"  {name}: planned {summed(coarse_replay, steps)}")
        print(f"  {name}: nearest {summed(coarse_replay, steps, planned=False)}")


def plain() -> None:
    print(f"Lyngby, {len(DAYS)} days, no cells and no sensors: {summed(plain_replay)}")
    print(f"  with 10° steps: {summed(plain_replay, AxisSteps(step=10))}")


if __name__ == "__main__":
    for part in (year, sample, days, plain):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
