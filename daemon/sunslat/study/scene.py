"""Describe a unit, its room and a sky as Radiance scene text.

Coordinates are metres east, north and up from the middle of the opening.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from sunslat.errors import InputError
from sunslat.physics.frames import body_corners, corners, mount
from sunslat.physics.horizon import above_skyline, skyline
from sunslat.physics.shading import hanging_rows
from sunslat.physics.sun import Sun
from sunslat.physics.unit import Array, Pose, Unit, floats
from sunslat.study.room import GlareRoom, box

REFLECTANCES = {"wall": 0.5, "floor": 0.2, "ceiling": 0.8, "cells": 0.06, "backs": 0.5}
ALBEDO = 0.2
SUN_DEGREES = 0.533
"""The angular diameter of the sun's disc."""


def radiance() -> Any:
    """The `pyradiance` module. It is optional, so its absence is an InputError that names the extra."""
    try:
        import pyradiance
    except ImportError:
        raise InputError(
            "this needs Radiance, which is in an extra. In a clone: pip install '.[glare]'"
        ) from None
    return pyradiance


@contextmanager
def scratch() -> Iterator[Path]:
    with TemporaryDirectory(prefix="sunslat-") as folder:
        yield Path(folder)


@contextmanager
def octree(*parts: str) -> Iterator[Path]:
    """Compile scene texts, and yield the path of the octree. Its temporary folder may take other files."""
    with scratch() as folder:
        path = folder / "scene.oct"
        path.write_bytes(radiance().oconv(stdin="\n".join(parts).encode(), frozen=True, warning=False))
        yield path


def materials(black: bool = False, backs: float = REFLECTANCES["backs"]) -> str:
    """The surfaces' matt materials; with `black`, none reflects. An element has cells on its front only."""
    plain = [
        f"void plastic {name} 0 0 5 {_grey_rgb(value * (not black))} 0 0"
        for name, value in (REFLECTANCES | {"backs": backs}).items()
    ]
    return "\n".join([*plain, "void mixfunc element 4 cells backs if(Rdot,1,0) . 0 0"])


def _centres(unit: Unit, pose: Pose) -> Array:
    rows = int(hanging_rows(unit, floats(pose.get("lift", 0.0))))
    row, column = np.divmod(np.arange(rows * unit.elements.columns), unit.elements.columns)
    y = (column + 0.5) * unit.pitch[0] - unit.frame.width / 2
    z = unit.frame.height / 2 - (row + 0.5) * unit.pitch[1]
    return np.stack([0 * y, y, z], axis=1)[:, None, :]


def element_corners(unit: Unit, pose: Pose) -> Array:
    """The corners of the elements that are not lifted, as [element, corner, 3] in the frame's axes."""
    return _centres(unit, pose) + corners(unit, pose)


def elements(unit: Unit, pose: Pose) -> str:
    """A polygon for each element that is not lifted, or a box for a thick one."""
    fronts, backs = np.split(_centres(unit, pose) + body_corners(unit, pose), 2, axis=1)
    # Radiance takes a face's front to be the side from which its corners run anticlockwise.
    faces = [_polygon(unit, "element", each[::-1]) for each in fronts]
    if unit.elements.thickness:
        for front, back in zip(fronts, backs, strict=True):
            edges = [np.array([front[i - 1], front[i], back[i], back[i - 1]]) for i in range(4)]
            faces += [_polygon(unit, "backs", each) for each in (back, *edges)]
    return "\n".join(faces)


def enclosure(unit: Unit, room: GlareRoom) -> str:
    """The room, the wall round the opening, the glazing and the overhang."""
    low, high = box(unit, room)
    right, top = unit.frame.width / 2, unit.frame.height / 2
    front, back = ("ceiling", "floor") if unit.slope == 0 else ("wall", "wall")
    below, above = ("wall", "wall") if unit.slope == 0 else ("floor", "ceiling")
    faces = [
        (front, (0, low[1], low[2]), (0, high[1], -top)),
        (front, (0, low[1], top), (0, high[1], high[2])),
        (front, (0, low[1], -top), (0, -right, top)),
        (front, (0, right, -top), (0, high[1], top)),
        (back, low, (low[0], high[1], high[2])),
        ("wall", low, (0, low[1], high[2])),
        ("wall", (low[0], high[1], low[2]), high),
        (below, low, (0, high[1], low[2])),
        (above, (low[0], low[1], high[2]), high),
    ]
    if unit.overhang:
        level, reach = top + unit.overhang.gap, right + 10 * unit.overhang.depth
        faces.append(("wall", (0, -reach, level), (unit.overhang.depth, reach, level)))
    # The panes stand just outside the wall, and overlap it so that no slanting ray slips past their edge.
    panes, right, top = unit.glass.panes, right + 0.05, top + 0.05
    faces += [("pane", (x, -right, -top), (x, right, top)) for x in 0.0005 * np.arange(1, panes + 1)]
    glass = (
        f"void glass pane 0 0 3 {_grey_rgb(_transmissivity(unit.glass.transmittance ** (1 / max(panes, 1))))}"
    )
    return "\n".join([glass, *(_rectangle(unit, *face) for face in faces)])


def perez_sky(unit: Unit, sun: Sun, dni: float, dhi: float, solar: bool = False) -> str:
    """gendaylit's sun and sky: as the eye sees them, or with `solar` over the whole spectrum."""
    text = radiance().gendaylit(
        altitude=float(floats(sun.elevation)),
        azimuth=float(floats(sun.azimuth)) - 180,
        dirnorm=dni,
        diffhor=dhi,
        solar=solar,
        sky_only=not above_skyline(unit, sun),
        silent=True,
        grefl=ALBEDO,
    )
    return f"{text.decode()}\n{_dome(unit, dni * max(float(sun.vector[2]), 0) + dhi)}"


def even_sky(unit: Unit, sun: Sun, dni: float, dhi: float) -> str:
    """The sun, an isotropic sky and a uniform ground."""
    ghi = dni * max(float(sun.vector[2]), 0) + dhi
    disc = dni * bool(above_skyline(unit, sun)) / (2 * np.pi * (1 - np.cos(np.radians(SUN_DEGREES / 2))))
    return (
        f"void light solar 0 0 3 {_grey_rgb(disc)}\n"
        f"solar source sun 0 0 4 {_numbers(sun.vector)} {SUN_DEGREES}\n"
        f"void brightfunc skyfunc 2 if(Dz,A1,A2) . 0 2 {dhi / np.pi} {ALBEDO * ghi / np.pi}\n"
        + _dome(unit, ghi)
    )


def _dome(unit: Unit, ghi: float) -> str:
    """The sky and the ground as sources of light, with the unit's skyline if it has one."""
    text = "skyfunc glow open 0 0 4 1 1 1 0\nopen source ground 0 0 4 0 0 -1 180\n"
    if not unit.horizon:
        return text + "open source sky 0 0 4 0 0 1 180"
    # What stands above the horizon is as bright as the ground. Its outline is a table by compass degree.
    sines = _numbers(np.sin(np.radians(skyline(unit, np.arange(0.5, 360)))))
    is_open = "if(Dz-arg(floor(mod(atan2(Dx,Dy)/DEGREE,360))+1),1,0)"
    return (
        f"{text}void brightfunc built 2 A1 . 0 1 {ALBEDO * ghi / np.pi}\n"
        f"void mixfunc skyline 4 skyfunc built {is_open} . 0 360 {sines}\n"
        "skyline glow mixed 0 0 4 1 1 1 0\nmixed source sky 0 0 4 0 0 1 180"
    )


def _transmissivity(transmittance: float) -> float:
    """The transmissivity that gives Radiance's `glass` this transmittance, by its reference manual."""
    root = np.sqrt(0.8402528435 + 0.0072522239 * transmittance**2)
    return float((root - 0.9166530661) / 0.0036261119 / transmittance)


def _rectangle(unit: Unit, material: str, low: Any, high: Any) -> str:
    """A polygon from two opposite corners that agree in one coordinate; nothing if it has no area."""
    low, high = floats(low), floats(high)
    spanned = np.flatnonzero(high > low)
    if len(spanned) < 2:
        return ""
    first = np.arange(3) == spanned[0]
    return _polygon(
        unit, material, np.array([low, np.where(first, high, low), high, np.where(first, low, high)])
    )


def _polygon(unit: Unit, material: str, points: Array) -> str:
    return f"{material} polygon face 0 0 {points.size} {_numbers(points @ mount(unit).T)}"


def _numbers(values: Array) -> str:
    return " ".join(f"{value:.9g}" for value in values.ravel().round(10))


def _grey_rgb(value: float) -> str:
    return " ".join([f"{value:.6g}"] * 3)
