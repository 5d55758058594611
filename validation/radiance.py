"""The tables that need Radiance: Gao's glare figure, and the check of `physical` optics."""

from dataclasses import replace
from datetime import datetime

import numpy as np
from scipy.ndimage import distance_transform_edt

from sunslat.physics.frames import mount
from sunslat.physics.light import Light
from sunslat.physics.model import predict
from sunslat.physics.sky import clear_sky
from sunslat.physics.sun import Sun, sun_position
from sunslat.physics.unit import Array, AxisRange, Cells, Elements, Frame, Glass, Overhang, Pose, Unit, floats
from sunslat.study import scene
from sunslat.study.cores import on_all_cores
from sunslat.study.glare import glare
from sunslat.study.room import GlareRoom, Seat, box
from sunslat.study.traced import World, traced_irradiance
from sunslat.tracking.strategies.aiming import Scene, aim
from validation.cities import CITIES
from validation.gao import BLIND, METHODS, TWO_DOF, VP_3_DOF, policy_for
from validation.tables import markdown

# DNI and DHI in W/m².
CLEAR, HAZY, OVERCAST = (800, 100), (350, 250), (0, 200)
_BLIND = Unit()
_UPRIGHT = replace(_BLIND, cells=Cells("vertical-stripes"))
_LOUVERS = Unit(
    frame=Frame(1.2, 1.5, 0.06),
    elements=Elements(1, 12, 0.1, 1.5),
    axes={"yaw": AxisRange(-170, 170)},
    cells=Cells("vertical-stripes"),
)
_HONG = replace(_BLIND, frame=Frame(1.2, 1.5, 0.13), axes={"tilt": AxisRange(0, 90), "yaw": AxisRange(-9, 9)})
_SQUARES = replace(TWO_DOF, frame=Frame(1.2, 1.5, 0.11))
_ROWS = Unit(
    slope=20,
    frame=Frame(10, 8, None),
    elements=Elements(1, 5, 1, 8),
    axes={"yaw": AxisRange(-60, 60)},
    cells=Cells("vertical-stripes", 6),
)
_TRACKER = Unit(
    frame=Frame(1, 1, None),
    elements=Elements(1, 1, 1, 1),
    axes={"tilt": AxisRange(0, 90), "yaw": AxisRange(-180, 180)},
)
_SKYLINE = ((90.0, 10.0), (170.0, 25.0), (270.0, 5.0))

SCENES: dict[str, tuple[Unit, Sun, tuple[float, float], dict[str, float]]] = {
    "blind, closed": (_BLIND, Sun(35, 150), CLEAR, {"tilt": 0}),
    "blind, facing the sun": (_BLIND, Sun(35, 150), CLEAR, {"tilt": 39}),
    "blind, shade-free": (_BLIND, Sun(35, 150), CLEAR, {"tilt": 78}),
    "blind, high sun": (_BLIND, Sun(60, 190), CLEAR, {"tilt": 121}),
    "blind, grazing sun": (_BLIND, Sun(15, 103), CLEAR, {"tilt": 99}),
    "blind, haze": (_BLIND, Sun(40, 210), HAZY, {"tilt": 88}),
    "blind, overcast, half open": (_BLIND, Sun(40, 180), OVERCAST, {"tilt": 46}),
    "blind, overcast, past level": (_BLIND, Sun(40, 180), OVERCAST, {"tilt": 131}),
    "blind, sun behind the wall": (_BLIND, Sun(25, 70), CLEAR, {"tilt": 90}),
    "vertical stripes, west wall": (replace(_UPRIGHT, azimuth=270), Sun(30, 225), CLEAR, {"tilt": 51}),
    "deep recess": (replace(_UPRIGHT, frame=Frame(1.2, 1.5, 0.2)), Sun(50, 215), CLEAR, {"tilt": 70}),
    "overlapping slats": (replace(_BLIND, elements=Elements(height=0.06)), Sun(25, 165), HAZY, {"tilt": 61}),
    "slats hinged at the edge": (BLIND, Sun(40, 150), CLEAR, {"tilt": 88}),
    "double glazing": (replace(_BLIND, glass=Glass(2, 0.72)), Sun(45, 140), CLEAR, {"tilt": 105}),
    "no glass": (replace(_BLIND, glass=Glass(0, 1)), Sun(45, 140), HAZY, {"tilt": 105}),
    "overhang": (replace(_BLIND, overhang=Overhang(0.8, 0.1)), Sun(50, 170), CLEAR, {"tilt": 101}),
    "skyline hides the sun": (replace(_BLIND, horizon=_SKYLINE), Sun(18, 165), HAZY, {"tilt": 36}),
    "louvers": (_LOUVERS, Sun(30, 215), CLEAR, {"yaw": 70}),
    "louvers, overcast": (_LOUVERS, Sun(30, 215), OVERCAST, {"yaw": -41}),
    "two-axis blind": (_HONG, Sun(42, 130), HAZY, {"tilt": 42, "yaw": -9}),
    "two-axis squares": (_SQUARES, Sun(35, 215), CLEAR, {"tilt": 35, "yaw": 35}),
    "squares in a roof": (replace(_SQUARES, slope=0), Sun(55, 150), HAZY, {"tilt": 12, "yaw": -17}),
    "three-axis squares": (VP_3_DOF, Sun(25, 155), CLEAR, {"tilt": 44, "yaw": -63, "roll": -28}),
    "tracker rows": (_ROWS, Sun(15, 95), CLEAR, {"yaw": -55}),
    "two-axis tracker": (_TRACKER, Sun(30, 240), HAZY, {"tilt": 30, "yaw": 60}),
}
"""By name: the unit, the sun, the DNI and DHI, and the pose."""


def modelled_and_traced(name: str, world: World = "perez", rays: int = 4096) -> tuple[Array, Array]:
    """W/m² on the cells of the first, the middle and the last element: by the model, and by Radiance."""
    unit, sun, (dni, dhi), pose = SCENES[name]
    rows, columns = unit.elements.rows, unit.elements.columns
    elements = sorted({0, rows // 2 * columns + columns // 2, rows * columns - 1})
    traced = [traced_irradiance(unit, sun, dni, dhi, pose, element, world, rays) for element in elements]
    return predict(unit, sun, Light(dni, dhi), pose).irradiance[elements], np.array(traced)


def _differences(name: str) -> tuple[float, float, float]:
    """Radiance's mean; our error as a share of that; and our worst, as a share of the brightest cell."""
    model, traced = modelled_and_traced(name)
    errors = (model - traced) / traced.max()
    return traced.mean(), model.mean() / traced.mean() - 1, errors.flat[np.abs(errors).argmax()]


def optics_table() -> str:
    found = floats(on_all_cores(_differences, [(name,) for name in SCENES]))
    rows = [
        [name, f"{level:.0f}", f"{mean:+z.1%}", f"{worst:+z.1%}"]
        for name, (level, mean, worst) in zip(SCENES, found, strict=True)
    ]
    counts = (np.abs(found[:, 1:]) <= 0.05).sum(axis=0)
    rows.append([f"**within 5 %, of {len(SCENES)}**", "", *(f"**{count}**" for count in counts)])
    return markdown(["scene", "Radiance, W/m²", "our mean", "our worst cell"], rows)


def _seat_in_the_sun(unit: Unit, pose: Pose, sun: Sun) -> Seat:
    """The middle of the largest patch of sun at eye height, at least 0.3 m from the window."""
    distance, right = np.meshgrid(np.arange(0.3, 1.5, 0.005), np.arange(-1.5, 1.5, 0.005))
    height = np.full_like(right, box(unit, GlareRoom())[0][2] + Seat.eye)
    eyes = np.stack([-distance, -right, height], axis=-1) @ mount(unit).T
    rays = np.concatenate(np.broadcast_arrays(eyes, sun.vector), axis=-1).tobytes()
    parts = (scene.even_sky(unit, sun, 1, 0), scene.enclosure(unit, GlareRoom()), scene.elements(unit, pose))
    with scene.octree(scene.materials(black=True), *parts) as octree:
        found = scene.radiance().rtrace(rays, octree, header=False, inform="d", outform="d", params=["-w"])
    middle = distance_transform_edt(np.frombuffer(found)[::3].reshape(right.shape) > 1).argmax()
    return Seat(distance.flat[middle], right.flat[middle])


def glare_table() -> str:
    site, time = CITIES["Shanghai"][0], datetime.fromisoformat("2017-03-20T11:00+08:00").timestamp()
    sun = sun_position(site, time)
    light = clear_sky(site, time, sun)
    dni, dhi = float(floats(light.dni)), float(floats(light.dhi))
    poses = {
        name: aim(unit, policy_for(unit, strategy), Scene(site, time, sun, light)).pose
        for name, (unit, strategy) in METHODS.items()
    }
    near = _seat_in_the_sun(BLIND, poses["1-DOF optimum"], sun)
    rows = []
    for seat in (near, Seat()):
        for name, (unit, _) in METHODS.items():
            found = glare(unit, poses[name], sun, dni, dhi, GlareRoom(), seat)
            rating = found.rating + ", sun in view" * found.sun_in_view
            numbers = [f"{found.dgp:.2f}", f"{found.ugr:.0f}", f"{found.eye_lux:,.0f}"]
            leaked = predict(unit, sun, light, poses[name]).leaked_beam
            rows.append([f"{seat.distance:.2f}, {seat.right:.2f}", name, rating, *numbers, f"{leaked:.0f}"])
    headings = [
        "seat: distance, right",
        "method",
        "glare",
        "DGP",
        "UGR",
        "lux at the eye",
        "leaked beam, W/m²",
    ]
    return markdown(headings, rows, labels=3)
