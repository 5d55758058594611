"""The light on cells by Radiance's ray tracing: an independent check of `physical` optics."""

from typing import Literal

import numpy as np

from sunslat.physics.frames import mount, rotation
from sunslat.physics.layout import cell_boxes
from sunslat.physics.sun import Sun
from sunslat.physics.unit import Array, Pose, Unit, floats
from sunslat.study import scene
from sunslat.study.room import room_for

World = Literal["assumed", "reflecting", "perez"]
"""How much of the real world the trace includes.

assumed     an isotropic sky, and black surfaces
reflecting  the same sky, with surfaces that reflect
perez       surfaces that reflect, and Perez's sky
"""

_RAY_OFFSET = 1e-5
"""Rays start this many metres off the cell, so that they do not hit it."""
_RTRACE_OFFSET = 1e-4
"""`rtrace -I` adds this offset itself. Left in, it would move a shadow's edge by 1 % of a 5 mm cell."""


def traced_irradiance(
    unit: Unit,
    sun: Sun,
    dni: float,
    dhi: float,
    pose: Pose,
    element: int,
    world: World = "assumed",
    rays: int = 4096,
) -> Array:
    """W/m² on each cell of one element, after the loss in its cover, from `rays` samples a cell."""
    from pvlib.iam import physical as cover
    from scipy.stats import qmc

    perez, black = world == "perez", world == "assumed"
    turn = mount(unit) @ rotation(unit, pose)
    across, down, spin, spread = qmc.Sobol(4, seed=1).random(rays).T
    starts = _points(unit, pose, element, across, down) + _RAY_OFFSET * turn[:, 0]
    # The directions are cosine-weighted, so that the irradiance is π times the mean radiance.
    cosine, sine, spin = np.sqrt(1 - spread), np.sqrt(spread), 2 * np.pi * spin
    directions = np.stack([cosine, sine * np.cos(spin), sine * np.sin(spin)], axis=1) @ turn.T

    sky = scene.perez_sky(unit, sun, dni, dhi, solar=True) if perez else scene.even_sky(unit, sun, dni, dhi)
    walls = scene.enclosure(unit, room_for(unit)) if unit.has_wall else ""
    with scene.octree(
        scene.materials(black, unit.elements.reflectance), sky, walls, scene.elements(unit, pose)
    ) as octree:

        def trace(origins: Array, toward: Array, options: str) -> Array:
            sent = np.concatenate(np.broadcast_arrays(origins, toward), axis=-1).tobytes()
            options += " -dj 0 -dt 0 -dc 1 -w"
            found = scene.radiance().rtrace(
                sent, octree, header=False, inform="d", outform="d", params=options.split()
            )
            return np.frombuffer(found).reshape(unit.cells.count, rays, 3)[:, :, 1]

        beam = trace(starts - _RTRACE_OFFSET * turn[:, 0], turn[:, 0], "-I -ab 0 -u-").mean(axis=1)
        # Without -dv-, a ray that met the sun would count the beam twice.
        # With -u-, the single bounces of successive rays are correlated, and their mean is far off.
        bounces = "-ab 0 -u-" if black else "-ab 4 -u+"
        diffuse = trace(starts, directions, f"-dv- -aa 0 -ad 1 -lw 0.002 -lr -8 {bounces}")
    incidence = np.degrees(np.arccos(np.clip(turn[:, 0] @ sun.vector, 0, 1)))
    return floats(
        beam * cover(incidence) + np.pi * (diffuse * cover(np.degrees(np.arccos(cosine)))).mean(axis=1)
    )


def _points(unit: Unit, pose: Pose, element: int, across: Array, down: Array) -> Array:
    """Points on each cell as [cell, point, 3], east, north and up, from shares of its width and height."""
    top_left, top_right, _, bottom_left = scene.element_corners(unit, pose)[element] @ mount(unit).T
    left, right, top, bottom = cell_boxes(unit.elements, unit.cells)[:, :, None]
    across, down = left + across * (right - left), top + down * (bottom - top)
    blank = unit.cells.blank_ends / unit.elements.width
    across = blank + across * (1 - 2 * blank)
    return floats(
        top_left + across[..., None] * (top_right - top_left) + down[..., None] * (bottom_left - top_left)
    )
