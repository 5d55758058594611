"""The sun sensor's error bars, against the sides of one rigid instrument at Ny-Ålesund.

Four of its pyranometers make a quadrant that faces any of eight ways. The instrument's true azimuth is not
known, but all its sides share the same error.
"""

import csv
import math
from datetime import datetime
from functools import cache
from itertools import combinations
from typing import Any, cast

import numpy as np

from sunslat.physics.frames import sun_in_frame
from sunslat.physics.sun import DAY, Site, sun_position
from sunslat.physics.unit import Array, Elements, Frame, Unit, floats
from sunslat.tracking.calibration.estimate import Estimate
from sunslat.tracking.calibration.evidence import Evidence, Measurement
from sunslat.tracking.calibration.learner import Learner
from sunslat.tracking.sensing.meter import LightMeter, SunPath
from sunslat_hardware.protocols import SunSensor
from validation.tables import data_file, markdown

NY_ALESUND = Site(78.9224, 11.92174, "UTC")
SIDES = ("n", "ne", "e", "se", "s", "sw", "w", "nw")
STRETCHES = {"13 to 16 April": range(4), "23 April to 3 May": range(10, 21), "11 to 27 May": range(28, 45)}
STRETCHES["all 45"] = range(45)
_C = math.sqrt(0.5)
_QUADRANT = SunSensor(cast(Any, None), ((_C, _C, 0.0), (_C, -_C, 0.0), (_C, 0.0, _C), (_C, 0.0, -_C)))


@cache
def _read() -> tuple[Array, dict[str, Array]]:
    """The middle of each ten minutes as a Unix time, and each face's W/m²."""
    with data_file("planes/ny-alesund-25-planes-2025.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    time = floats([datetime.fromisoformat(row["time"]).timestamp() + 300 for row in rows])
    return time, {face: floats([row[face] or "nan" for row in rows]) for face in rows[0] if face != "time"}


def learn(side: str, days: range, *, in_front: bool) -> Learner:
    """What a unit without a wall learns from one side, on these days from 13 April, in what it finds clear.

    With `in_front`, it gets only the sun that a window would.
    """
    (time, faces), index = _read(), SIDES.index(side)
    names = (f"{SIDES[index - 1]}_90", f"{SIDES[(index + 1) % 8]}_90", f"{side}_45", f"{side}_135")
    readings, sun = np.column_stack([faces[name] for name in names]), sun_position(NY_ALESUND, time)
    elevation, azimuth = floats(sun.elevation), floats(sun.azimuth)
    unit = Unit(azimuth=45 * index, frame=Frame(1, 1, None), elements=Elements(1, 1, 1, 1), axes={})
    wanted = np.isin((time - time[0]) // DAY, days) & (elevation >= 8) & np.isfinite(readings).all(axis=1)
    if in_front:
        wanted &= sun_in_frame(unit, sun)[:, 0] >= 0.15
    learner, meter = Learner(unit, _QUADRANT, Evidence()), LightMeter(unit, _QUADRANT, SunPath(NY_ALESUND))
    for row in np.flatnonzero(wanted):
        diodes = tuple(readings[row].tolist())
        light = meter.read(time[row], diodes, learner.optics, {})
        if light.dni > 300 and light.dhi < 0.5 * light.dni:
            learner.add_sample(Measurement(elevation[row], azimuth[row], {}, diodes))
    learner.catch_up()
    return learner


def sensor_azimuth(learner: Learner) -> Estimate:
    """The error in the azimuth of the sensor itself, without the allowance for its sitting askew."""
    return learner.estimate.sums({"azimuth_error": ("azimuth_error", "sensor_azimuth_error")})


def widest_gap(azimuths: list[Estimate]) -> float:
    """The largest difference between two sides, in standard deviations of that difference."""
    pairs = [(each.values["azimuth_error"], each.sigmas["azimuth_error"]) for each in azimuths]
    return max(
        abs(a - b) / math.hypot(sigma_a, sigma_b) for (a, sigma_a), (b, sigma_b) in combinations(pairs, 2)
    )


def table() -> str:
    rows = []
    for label, days in STRETCHES.items():
        for in_front in (False, True):
            learners = [learn(side, days, in_front=in_front) for side in SIDES]
            found = [sensor_azimuth(each) for each in learners]
            cells = [
                f"{each.values['azimuth_error']:z.1f} ± {each.sigmas['azimuth_error']:.1f}"
                if learner.evidence.samples
                else ""
                for each, learner in zip(found, learners, strict=True)
            ]
            rows.append([label, "in front" if in_front else "all round", *cells, f"{widest_gap(found):.1f}"])
    return markdown(["days", "sun", *map(str.upper, SIDES), "widest gap, σ"], rows, labels=2)
