"""Hong's Table 1: the sun and a two-axis blind in Seoul on 21 July 2015."""

from dataclasses import replace
from datetime import datetime

import numpy as np

from sunslat.physics.light import Light
from sunslat.physics.sun import Site, sun_position
from sunslat.physics.unit import Array, AxisRange, Unit, floats
from sunslat.tracking.policy import Policy
from sunslat.tracking.strategies.aiming import Scene, aim
from validation.tables import markdown

HOURS = np.arange(7, 19)
ALTITUDE = floats(
    [18.378, 30.143, 42.013, 53.640, 64.276, 71.723, 71.431, 63.659, 52.915, 41.251, 29.371, 17.609]
)
AZIMUTH = floats(
    [-101.976, -93.514, -84.150, -72.273, -54.147, -21.488, 24.073, 55.536, 73.073, 84.711, 93.977, 102.409]
)
PAPER = np.array([ALTITUDE, AZIMUTH, 90 - ALTITUDE, 9 * np.sign(AZIMUTH)])
"""Hong's table, with the rows that `ours` gives."""
SEOUL = Site(37.567, 126.978, "Asia/Seoul", sun_model="ashrae")
AS_TABULATED = replace(SEOUL, longitude=129.538)
"""The longitude that the table fits, which runs about ten minutes ahead of Seoul's sun."""


def ours(site: Site) -> Array:
    """Altitude, azimuth from south, slope of panel and azimuth of panel, by the hour."""
    time = datetime.fromisoformat("2015-07-21T00:00+09:00").timestamp() + 3600.0 * HOURS
    sun = sun_position(site, time)
    blind = Unit(axes={"tilt": AxisRange(0, 90), "yaw": AxisRange(-9, 9)})
    pose = aim(blind, Policy("clamped"), Scene(site, time, sun, Light(800, 100))).pose
    return np.array([sun.elevation, floats(sun.azimuth) - 180, 90 - pose["tilt"], pose["yaw"]])


def table() -> str:
    found = ours(AS_TABULATED)
    rows = [
        [f"{hour}:00"]
        + [
            text
            for paper, own in zip(printed[:3], mine[:3], strict=True)
            for text in (f"{paper:.2f}", f"{own:.2f}")
        ]
        + [f"{printed[3]:.0f}", f"{mine[3]:.0f}", f"{np.abs(mine - printed).max():.2f}"]
        for hour, printed, mine in zip(HOURS, PAPER.T, found.T, strict=True)
    ]
    names = ("altitude", "azimuth", "panel slope", "panel azimuth")
    headings = [
        "time",
        *(text for name in names for text in (f"{name}: paper", "ours")),
        "largest difference",
    ]
    seoul, true = ours(SEOUL)[:2], ours(replace(SEOUL, sun_model="precise"))[:2]
    return (
        f"{markdown(headings, rows)}\n\n"
        "At Seoul's own longitude the equations miss the table by up to "
        f"{np.abs(seoul - PAPER[:2]).max():.1f}°, "
        f"and are within {np.abs(seoul - true).max():.2f}° of the `precise` sun."
    )
