"""A small ray caster that shares no code with the shading model, and random units to try it on."""

import numpy as np

from sunslat.physics.sun import Sun
from sunslat.physics.unit import AxisRange, Cells, Elements, Frame, Overhang, Unit

ANY_AXES = {name: AxisRange(-180, 180) for name in ("tilt", "yaw", "roll")}


def turn_about(axis, degrees):
    cross = np.cross(np.eye(3), np.asarray(axis) / np.linalg.norm(axis))
    angle = np.radians(degrees)
    return np.eye(3) + np.sin(angle) * cross + (1 - np.cos(angle)) * cross @ cross


def frame_of(unit):
    azimuth, slope = np.radians([unit.azimuth, unit.slope])
    level = np.array([np.sin(azimuth), np.cos(azimuth), 0])
    x = np.sin(slope) * level + [0, 0, np.cos(slope)]
    z = -np.cos(slope) * level + [0, 0, np.sin(slope)]
    return turn_about(x, unit.twist) @ np.column_stack([x, np.cross(z, x), z])


def sun_from(unit, direction):
    east, north, up = frame_of(unit) @ direction / np.linalg.norm(direction)
    return Sun(np.degrees(np.arcsin(up)), np.degrees(np.arctan2(east, north)) % 360)


class Rays:
    def __init__(self, unit, pose):
        self.unit, elements = unit, unit.elements
        tilt, yaw = turn_about([0, -1, 0], pose.get("tilt", 0)), turn_about([0, 0, -1], pose.get("yaw", 0))
        turn = yaw @ tilt if unit.outer_axis == "yaw" else tilt @ yaw
        self.turn = turn_about(-turn[:, 0], pose.get("roll", 0)) @ turn
        self.half = np.array([elements.width, elements.height]) / 2
        corners = np.array([[0, y, z] for z in (-1, 1) for y in (-1, 1)]) * [0, *self.half]
        outermost = corners[np.argmax(corners @ self.turn[0])]
        pivot = {"center": np.zeros(3), "edge": np.array([0, 0, -self.half[1]]), "variable": outermost}[
            elements.pivot
        ]
        ys = ((np.arange(elements.columns) + 0.5) / elements.columns - 0.5) * unit.frame.width
        zs = (0.5 - (np.arange(elements.rows) + 0.5) / elements.rows) * unit.frame.height
        slots = np.array([[-(unit.frame.recess or 0), y, z] for z in zs for y in ys])
        self.centers = slots + pivot - self.turn @ pivot

    def hits_element(self, points, directions, beyond=1e-9):
        hit = np.zeros(np.broadcast_shapes(points.shape, directions.shape)[:-1], dtype=bool)
        along = directions @ self.turn
        for center in self.centers:
            start = (points - center) @ self.turn
            if thickness := self.unit.elements.thickness:
                low, high = np.r_[-thickness, -self.half], np.r_[0, self.half]
                with np.errstate(divide="ignore"):
                    crossings = np.sort([(low - start) / along, (high - start) / along], axis=0)
                hit |= crossings[1].min(axis=-1) > np.maximum(crossings[0].max(axis=-1), beyond)
                continue
            distance = -start[..., 0] / along[..., 0]
            landing = start[..., 1:] + distance[..., None] * along[..., 1:]
            hit |= (distance > beyond) & (np.abs(landing) < self.half).all(axis=-1)
        return hit

    def hits_building(self, points, directions):
        frame, overhang = self.unit.frame, self.unit.overhang
        if frame.recess is None:
            return np.zeros(points.shape[:-1], dtype=bool)
        at_wall = points - (points[..., 0] / directions[..., 0])[..., None] * directions
        beside = (np.abs(at_wall[..., 1:]) > [frame.width / 2, frame.height / 2]).any(axis=-1)
        hit = (directions[..., 0] <= 0) | (beside & (points[..., 0] < 0))
        if overhang:
            climb = (frame.height / 2 + overhang.gap - points[..., 2]) * directions[..., 0]
            hit = hit | (climb < (overhang.depth - points[..., 0]) * directions[..., 2])
        return hit

    def on_cells(self, count):
        """[element, cell, point, xyz]"""
        cells, (s, t) = self.unit.cells, lattice(count)
        along = (np.arange(cells.count)[:, None] + s) / cells.count
        a, b = (along, t + 0 * along) if cells.layout == "vertical-stripes" else (t + 0 * along, along)
        local = np.stack(
            [0 * a, (2 * a - 1) * (self.half[0] - cells.blank_ends), (1 - 2 * b) * self.half[1]], -1
        )
        return self.centers[:, None, None] + local @ self.turn.T

    def reaches(self, points, directions):
        blocked = self.hits_element(points, directions) | self.hits_building(points, directions)
        return ~blocked & (directions @ self.turn[:, 0] > 0)

    def lit(self, direction, count=1597):
        return self.reaches(self.on_cells(count), direction).mean(axis=-1)

    def leak(self, direction, count=10946):
        s, t = lattice(count)
        points = np.column_stack(
            [0 * s, (s - 0.5) * self.unit.frame.width, (t - 0.5) * self.unit.frame.height]
        )
        return (
            ~self.hits_element(points, direction, -np.inf) & ~self.hits_building(points, direction)
        ).mean()


def lattice(count):
    """Points that cover the unit square evenly, where `count` is a Fibonacci number."""
    index = np.arange(count)
    return (index + 0.5) / count, (index * round(count * 0.6180339887) % count + 0.5) / count


def random_case(seed, behind_wall=False):
    """A unit, a pose, and a direction in the frame to a sun that is up."""
    rng = np.random.default_rng(seed)
    rows, columns = (int(count) for count in rng.integers(1, 5, 2))
    pitch = rng.uniform(0.05, 0.2, 2)
    width, height = pitch * rng.choice([0.6, 1, 1, 1.4], 2)
    recess = np.hypot(width, height) if behind_wall else [None, 0.0, 0.03, 0.2][rng.integers(4)]
    layout = str(rng.choice(["horizontal-stripes", "vertical-stripes"]))
    unit = Unit(
        azimuth=rng.uniform(0, 360),
        slope=rng.uniform(0, 110),
        twist=rng.uniform(-30, 30),
        frame=Frame(columns * pitch[0], rows * pitch[1], recess),
        elements=Elements(rows, columns, width, height, str(rng.choice(["center", "edge", "variable"]))),
        axes=ANY_AXES,
        cells=Cells(layout, 3, blank_ends=0.0 if behind_wall else rng.choice([0, 0, width / 8])),
        optics="ideal",
        outer_axis=str(rng.choice(["yaw", "tilt"])),
        overhang=Overhang(0.4, 0.1)
        if recess is not None and not behind_wall and rng.random() < 0.3
        else None,
    )
    pose = {name: rng.uniform(-90, 90) * (name == "tilt" or rng.random() < 0.7) for name in ANY_AXES}
    if width > pitch[0] or pose["roll"]:
        pose["yaw"] += 0.001  # Rays cannot tell which of two elements in one plane is in front.
    while True:
        direction = np.array([rng.uniform(0.03, 1), *rng.normal(size=2)])
        direction /= np.linalg.norm(direction)
        if sun_from(unit, direction).elevation > 1:
            return unit, pose, direction
