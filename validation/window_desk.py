"""The daylight on the desk, against Radiance."""

from dataclasses import replace
from itertools import product

import numpy as np

from sunslat.physics.frames import mount
from sunslat.physics.light import Light
from sunslat.physics.room.interior import DESK_DEPTH, DESK_HEIGHT, DESK_SIZE
from sunslat.physics.room.model import Glazing, RoomModel
from sunslat.physics.room.slats import Slats
from sunslat.physics.room.window import window_gains
from sunslat.physics.sun import Sun
from sunslat.physics.unit import Array, AxisRange, Cells, Elements, Frame, Glass, Overhang, Pose, Unit
from sunslat.study import scene
from sunslat.study.cores import on_all_cores
from sunslat.study.room import GlareRoom, Seat, view
from validation.tables import markdown

Sky = tuple[Sun, float, float]
"""The sun, and the DNI and DHI in W/m²."""

OVERCAST: dict[str, Sky] = {"overcast": (Sun(35, 170), 0, 150)}
SUNNY: dict[str, Sky] = {
    "low sun": (Sun(14, 172), 550, 60),
    "high sun": (Sun(55, 160), 800, 110),
    "haze": (Sun(32, 220), 300, 220),
    "sun behind the wall": (Sun(25, 70), 700, 90),
}

_SMALL = RoomModel(window=Glazing(0.8, 0.88, 5.8))
_LARGE = replace(_SMALL, width=5, depth=7, height=3.2)
_BLIND = Unit(elements=Elements(reflectance=0.6))
_WHITE = Unit(frame=Frame(3, 1.8), elements=Elements(25, 1, 3, 0.08, reflectance=0.8), cells=Cells(count=0))
_LOUVERS = Unit(
    frame=Frame(1.2, 1.5, 0.06), elements=Elements(1, 12, 0.1, 1.5), axes={"yaw": AxisRange(-170, 170)}
)
_SQUARES = Unit(
    frame=Frame(1.2, 1.5, 0.11),
    elements=Elements(10, 8, 0.15, 0.15),
    axes={"tilt": AxisRange(0, 90), "yaw": AxisRange(-90, 90)},
)
_TILTS = [{"tilt": tilt} for tilt in (30, 60, 90, 120, 150)]
_POSES = [*_TILTS, {"tilt": 0, "lift": 30}, {"tilt": 60, "lift": 60}, {"lift": 100}]

CASES: dict[str, tuple[Unit, RoomModel, list[Pose]]] = {
    "PV blind, room of 3 by 4.5 m": (_BLIND, _SMALL, _POSES),
    "white blind, room of 5 by 7 m": (_WHITE, _LARGE, _POSES),
    "PV blind outside": (replace(_BLIND, glass=Glass(0)), _SMALL, _TILTS[1:4]),
    "overhang and skyline": (
        replace(_BLIND, overhang=Overhang(0.8, 0.1), horizon=((90.0, 10.0), (170.0, 20.0), (270.0, 5.0))),
        _SMALL,
        [{"tilt": 60}, {"tilt": 110}, {"lift": 100}],
    ),
    "louvers": (_LOUVERS, _SMALL, [{"yaw": yaw} for yaw in (-60, 40, 90)]),
    "two-axis squares": (
        _SQUARES,
        _SMALL,
        [{"tilt": 35, "yaw": 35}, {"tilt": 20, "yaw": -60}, {"tilt": 75, "yaw": 10}],
    ),
    "blind in a roof": (replace(_BLIND, slope=0), _SMALL, [{"tilt": 45}, {"tilt": 110}, {"lift": 100}]),
}
"""By name: the unit, the room and the poses. The glazing is one clear pane, as Radiance's `glass` is."""


def traced_lux(unit: Unit, room: RoomModel, sky: Sky, pose: Pose, rays: int = 1 << 15) -> float:
    """Radiance's lux: from the sun over the desk's top, and from all else at its middle."""
    slats, roof = Slats.of(unit), unit.slope == 0
    box = GlareRoom(room.width, room.depth, room.height)
    # The scene's glass lies in the wall, so a blind outside hangs in front of that.
    hung = unit if unit.glass.panes else replace(unit, frame=replace(unit.frame, recess=-0.03))
    parts = [
        scene.materials(backs=slats.back),
        f"void plastic cells 0 0 5 {slats.front} {slats.front} {slats.front} 0 0",
        "void mixfunc element 4 cells backs if(Rdot,1,0) . 0 0",
        scene.perez_sky(unit, *sky),
        scene.enclosure(replace(unit, glass=Glass(1, room.window.light)), box),
        scene.elements(hung, pose),
    ]
    desk = view(unit, box, Seat(distance=DESK_DEPTH * room.depth, eye=DESK_HEIGHT))[0]
    level_axes = mount(unit).T[[1, 2 if roof else 0]]
    top = desk + np.random.default_rng(1).uniform(-0.5, 0.5, (2000, 2)) * DESK_SIZE @ level_axes
    with scene.octree(*parts) as octree:

        def lux(points: Array, options: str) -> float:
            sent = np.concatenate(np.broadcast_arrays(points, [0.0, 0.0, 1.0]), axis=-1).tobytes()
            params = f"-I -dj 0 -dt 0 -dc 1 -w {options}".split()
            found = scene.radiance().rtrace(
                sent, octree, header=False, inform="d", outform="d", params=params
            )
            return float(179 * np.frombuffer(found).reshape(-1, 3)[:, 1].mean())

        everything = lux(desk, f"-ab 8 -aa 0 -ad {rays} -lw {0.1 / rays} -lr -12 -u+")
        return everything - lux(desk, "-ab 0") + lux(top, "-ab 0")


def modelled_lux(unit: Unit, room: RoomModel, sky: Sky, pose: Pose) -> float:
    sun, dni, dhi = sky
    return float(window_gains(unit, room, sun, Light(dni, dhi), pose).desk_lux)


def _both(name: str, sky: Sky, pose: Pose) -> tuple[float, float]:
    unit, room, _ = CASES[name]
    return modelled_lux(unit, room, sky, pose), traced_lux(unit, room, sky, pose)


def table() -> str:
    rows = []
    for name, (_, _, poses) in CASES.items():
        for label, skies in (("overcast", OVERCAST), ("sunny", SUNNY)):
            ours, traced = np.transpose(on_all_cores(_both, list(product([name], skies.values(), poses))))
            errors = ours / traced - 1
            worst = np.abs(errors).argmax()
            typical = [f"{errors.mean():+z.0%}", f"{np.median(np.abs(errors)):.0%}"]
            rows.append(
                [name, label, str(len(errors)), *typical, f"{errors[worst]:+z.0%} of {traced[worst]:,.0f} lx"]
            )
    return markdown(["window", "sky", "cases", "mean error", "median size", "worst"], rows, labels=2)
