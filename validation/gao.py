"""Gao's window, his four methods, and his closed forms."""

from dataclasses import replace

import numpy as np

from sunslat.physics.datasheet import resized
from sunslat.physics.frames import euler, rotation, sun_in_frame
from sunslat.physics.light import Light
from sunslat.physics.model import predict
from sunslat.physics.sun import Site, Sun
from sunslat.physics.unit import Array, AxisRange, Cells, Elements, Frame, Unit, floats
from sunslat.tracking.policy import Policy
from sunslat.tracking.strategies.aiming import Scene, aim
from sunslat.tracking.strategies.daylight import most_open
from validation.tables import COMPARED, against, markdown


def cells(area: float) -> Cells:
    """The default thin-film cell, whose values are for 60 cm², at another size."""
    return resized(Cells(), area / 0.006)


_FULL_TURN = AxisRange(-180, 180)
BLIND = Unit(
    frame=Frame(1.2, 1.5, 0),
    elements=Elements(10, 1, 1.2, 0.15, "edge"),
    axes={"tilt": AxisRange(0, 180)},
    cells=cells(1.2 * 0.15 / 10),
)
TWO_DOF = replace(
    BLIND,
    elements=Elements(10, 8, 0.15, 0.15, "center"),
    axes={"tilt": AxisRange(0, 90), "yaw": AxisRange(-90, 90)},
    cells=cells(0.15 * 0.15 / 10),
)
VP_3_DOF = replace(
    TWO_DOF,
    elements=replace(TWO_DOF.elements, pivot="variable"),
    axes={"tilt": _FULL_TURN, "yaw": _FULL_TURN, "roll": _FULL_TURN},
)
METHODS = {
    "1-DOF quasi-perpendicular": (BLIND, "perpendicular"),
    "1-DOF optimum": (BLIND, "shade-free"),
    "2-DOF perpendicular": (TWO_DOF, "perpendicular"),
    "VP-3-DOF": (VP_3_DOF, "shade-free"),
}
"""The unit and the strategy for each of the paper's methods."""


def policy_for(unit: Unit, strategy: str) -> Policy:
    return Policy(strategy, rest=dict.fromkeys(unit.axes, 0.0), daylight=most_open(unit))


def equation_33(x: Array, y: Array, z: Array) -> Array:
    """Gao's θy, θz and θn in degrees, as his Eq. 33 prints them, for a sun at x, y, z in the frame."""
    tilt = np.pi - np.arcsin(2 * x * z)
    turn = np.arccos(np.clip((2 * x**2 - 1) / np.cos(tilt), -1, 1)) * np.where(
        x * y * np.cos(tilt) < 0, -1, 1
    )
    roll = np.arccos(np.clip(2 * x * y * np.sin(turn) + (1 - 2 * y**2) * np.cos(turn), -1, 1))
    return np.degrees([tilt, turn, roll * np.where(z * np.sin(turn) / x < 0, -1, 1)])


def angles() -> str:
    """The tables of our shade-free angles and lit shares against Gao's closed forms."""
    sun, light = Sun(floats([20, 40, 60, 35, 70]), floats([140, 150, 170, 235, 200])), Light(800, 100)
    scene = Scene(Site(31.2, 121.3), np.nan, sun, light)
    x, y, z = sun_in_frame(BLIND, sun).T
    slats = aim(BLIND, policy_for(BLIND, "shade-free"), scene).pose["tilt"]
    squares = aim(VP_3_DOF, policy_for(VP_3_DOF, "shade-free"), scene).pose
    printed = equation_33(x, y, z)
    # Two rotations differ by the angle whose half has this sine.
    apart = np.linalg.norm(
        euler(printed[0], -printed[1], printed[2]) - rotation(VP_3_DOF, squares), axis=(1, 2)
    )
    found = predict(VP_3_DOF, sun, light, squares)
    assert found.leak is not None
    rows = [
        [
            f"{floats(sun.elevation)[i]:.0f}, {floats(sun.azimuth)[i]:.0f}",
            f"{np.degrees(2 * np.arctan(z[i] / x[i])):.3f}",
            f"{slats[i]:.3f}",
            ", ".join(f"{angle:.1f}" for angle in printed[:, i]),
            f"{squares['tilt'][i]:.1f}, {-squares['yaw'][i]:.1f}, {squares['roll'][i]:.1f}",
            f"{np.degrees(2 * np.arcsin(apart[i] / np.sqrt(8))):.6f}",
            f"{found.lit[i].min():.4f}",
            f"{found.leak[i]:.4f}",
        ]
        for i in range(len(x))
    ]
    headings = ["sun: elevation, azimuth", "slat tilt: paper", "ours", "θy, θz, θn: Eq. 33", "ours"]
    headings += ["rotation between them", "least lit cell", "leak"]
    return f"{markdown(headings, rows)}\n\n{markdown(COMPARED, map(_lit_share, (44.1, 88.2, 110)))}"


def _lit_share(tilt: float) -> list[str]:
    """A table row: the lit share of a slat of 1 by 0.1 m, by Gao's Eqs. 12-14 and by our model."""
    unit, sun = replace(BLIND, frame=Frame(1, 0.4, 0), elements=Elements(4, 1, 1, 0.1, "edge")), Sun(40, 150)
    (x, y, z), angle = sun_in_frame(unit, sun), np.radians(tilt)
    cosine = x * np.cos(angle) + z * np.sin(angle)
    paper = min(x / cosine, 1) * (1 - abs(0.1 * y * np.sin(angle) / cosine) / 2)
    ours = predict(unit, sun, Light(800, 100), {"tilt": tilt}).lit.mean()
    return against(
        f"lit share of a slat of 1 by 0.1 m at tilt {tilt}°, sun at 40, 150", paper, float(ours), 3
    )
