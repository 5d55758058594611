"""What a workshop leaves wrong with a unit, drawn from a seed. Degrees and metres."""

import math
import random
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from sunslat.config.unit.flaws import has_linkage
from sunslat.physics.frames import mount, rotation
from sunslat.physics.horizon import skyline
from sunslat.physics.sun import Site
from sunslat.physics.unit import Array, AxisRange, Unit, floats

Horizon = tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class Drum:
    """A cord drum. About `level`, the slats turn `gain` times as far as the motor reports.

    At 45° above it they are off by a further `bend`. Below it, a parabola bends the same way and a sine the
    other way.
    """

    level: float
    gain: float
    bend: float
    parabola: bool

    def error(self, angle: float) -> float:
        turned = min(max(angle - self.level, -90), 90)
        shape = (turned / 45) ** 2 if self.parabola else math.sin(math.radians(2 * turned))
        return (self.gain - 1) * turned + self.bend * shape


@dataclass(frozen=True)
class Linkage:
    """A linear actuator between a lever and a mount that is `ratio` times as far from the pivot.

    The motor reports its stroke as if that were in step with the angle over `travel`. At mid-travel, lever
    and mount make the angle `opening`. It grows with the axis' angle if `sense` is 1, and shrinks if -1.
    """

    travel: AxisRange
    ratio: float
    opening: float
    sense: int

    def error(self, angle: float) -> float:
        turned = angle - (self.travel.min + self.travel.max) / 2
        return self.sense * (self._angle(self.sense * turned) - self._angle(0)) - turned

    def _angle(self, turned: float) -> float:
        """The triangle's true angle, by the law of cosines, for a reported turn from mid-travel."""
        span, ratio = self.travel.max - self.travel.min, self.ratio
        short, long = (
            math.sqrt(1 + ratio**2 - 2 * ratio * math.cos(math.radians(self.opening + side * span / 2)))
            for side in (-1, 1)
        )
        length = short + (long - short) * (0.5 + turned / span)
        return math.degrees(math.acos(min(max((1 + ratio**2 - length**2) / (2 * ratio), -1), 1)))


@dataclass(frozen=True)
class Sag:
    """A drive that yields to the weight's moment, which is greatest at the angle `level`: by `most` there."""

    middle: float
    level: float
    most: float

    def error(self, angle: float) -> float:
        here, middle = (math.cos(math.radians(each - self.level)) for each in (angle, self.middle))
        return -self.most * (here - middle)


@dataclass(frozen=True)
class Flaws:
    """The flaws of one install. The defaults are no flaw."""

    bends: Mapping[str, tuple[Drum | Linkage | Sag, ...]] = field(default_factory=dict)
    """By axis, what bends the true angle away from the reported one.

    A drum on a tilt axis bends nothing at 90°, and the others nothing at mid-travel. So that is where a
    configured `tilt_error` or `yaw_error` is the whole error.
    """
    backlash: Mapping[str, float] = field(default_factory=dict)
    """By axis, the play on top of the configured one."""
    thickness: float = 0.0
    """Of each element, on top of the configured one."""
    scatter: tuple[float, ...] = ()
    """Each slat's own angle, less the mean."""
    droop: float = 0.0
    """The top slat's angle less the bottom one's."""
    askew: tuple[float, float, float] = (0.0, 0.0, 0.0)
    """The sun sensor's turn on what carries it: a vector along the turn's axis, as long as its angle."""
    behind_glass: bool = False
    building: Horizon = ()
    """Its outline, as (azimuth, elevation) points."""
    shunt: float = 1.0
    """The cells' shunt resistance over the configured one."""

    def built(self, unit: Unit) -> Unit:
        """The unit with those flaws that a `Unit` can hold."""
        horizon = unit.horizon
        if self.building:
            azimuths = sorted({azimuth for azimuth, _ in horizon + self.building})
            heights = np.maximum(
                skyline(unit, azimuths), skyline(replace(unit, horizon=self.building), azimuths)
            )
            horizon = tuple(zip(azimuths, heights.tolist(), strict=True))
        return replace(
            unit,
            elements=replace(unit.elements, thickness=unit.elements.thickness + self.thickness),
            cells=replace(unit.cells, rp=unit.cells.rp * self.shunt),
            horizon=horizon,
        )

    def bend(self, axis: str, angle: float) -> float:
        """The true angle less the reported `angle`, without the zero's error and the backlash."""
        return sum(each.error(angle) for each in self.bends.get(axis, ()))

    def slat_offsets(self, count: int) -> Array:
        """Each slat's angle less the mean, from the first."""
        above_middle = ((count - 1) / 2 - np.arange(count)) / max(count - 1, 1)
        return floats(floats(self.scatter or 0.0) + self.droop * above_middle)

    @cached_property
    def sensor_turn(self) -> Array:
        """`askew` as a matrix, by Rodrigues' formula."""
        angle = math.hypot(*self.askew)
        cross = np.cross(np.eye(3), np.array(self.askew) / (angle or 1))
        sine, cosine = math.sin(math.radians(angle)), math.cos(math.radians(angle))
        return floats(np.eye(3) + sine * cross + (1 - cosine) * cross @ cross)


class _Dice(random.Random):
    def about(self, size: float) -> float:
        return size * self.uniform(0.6, 1.3)

    def either_way(self, size: float) -> float:
        return self.about(size) * self.choice((-1, 1))


def draw_flaws(site: Site, unit: Unit, names: Collection[str], seed: int) -> Flaws:
    """The flaws of these `names`. Each has dice of its own, so it is the same alone as among others."""
    turning = {axis: travel for axis, travel in unit.axes.items() if axis != "lift"}
    dice = {name: _Dice(f"{name} {seed}") for name in names}
    bends: dict[str, tuple[Drum | Linkage | Sag, ...]] = dict.fromkeys(turning, ())
    for axis, travel in turning.items():
        if draw := dice.get("drum"):
            level = 90.0 if axis == "tilt" else (travel.min + travel.max) / 2
            bends[axis] += (Drum(level, 1 + draw.either_way(0.05), draw.either_way(3), draw.random() < 0.5),)
        if (draw := dice.get("linkage")) and has_linkage(travel):
            bends[axis] += (
                Linkage(travel, draw.uniform(2.5, 4), draw.uniform(84, 92), draw.choice((-1, 1))),
            )
        if draw := dice.get("sag"):
            bends[axis] += (_sag(unit, axis, draw.about(2)),)
    flaws = Flaws(bends, behind_glass="glass" in names)
    if draw := dice.get("backlash"):
        flaws = replace(flaws, backlash={axis: draw.about(2) for axis in turning})
    if draw := dice.get("thickness"):
        flaws = replace(flaws, thickness=draw.about(0.002))
    if draw := dice.get("scatter"):
        sigma = draw.about(1.5)
        angles = np.array([draw.gauss(0, sigma) for _ in range(unit.elements.count)])
        flaws = replace(flaws, scatter=tuple((angles - angles.mean()).tolist()))
    if draw := dice.get("droop"):
        flaws = replace(flaws, droop=draw.either_way(3))
    if draw := dice.get("askew"):
        x, y, z = (draw.gauss(0, 1) for _ in range(3))
        scale = draw.about(3) / math.hypot(x, y, z)
        flaws = replace(flaws, askew=(scale * x, scale * y, scale * z))
    if draw := dice.get("building"):
        flaws = replace(flaws, building=_building(site, unit, draw))
    if draw := dice.get("shunt"):
        flaws = replace(flaws, shunt=draw.about(0.5))
    return flaws


def _sag(unit: Unit, axis: str, most: float) -> Sag:
    """The weight lies in front of the pivot, so its moment goes as the rise of the normal with the angle."""
    up = mount(unit)[2]
    at_0, at_90, at_180 = (float(up @ rotation(unit, {axis: angle})[:, 0]) for angle in (0, 90, 180))
    by_cosine, by_sine = (at_0 - at_180) / 2, at_90 - (at_0 + at_180) / 2
    travel, level = unit.axes[axis], math.degrees(math.atan2(-by_cosine, by_sine))
    return Sag((travel.min + travel.max) / 2, level, most * math.hypot(by_cosine, by_sine))


def _building(site: Site, unit: Unit, draw: _Dice) -> Horizon:
    """A block with a flat roof, 60° wide, on the side from which the sun first reaches the window."""
    noon, onward = (180, 1) if site.latitude >= 0 else (0, -1)
    # A window that faces the afternoon sun has its own, later morning.
    later = max(onward * ((unit.azimuth - noon + 180) % 360 - 180), 0)
    middle, height = noon + onward * (later - draw.uniform(65, 85)), math.radians(draw.about(25))
    roof = [
        (aside, math.degrees(math.atan(math.tan(height) * math.cos(math.radians(aside)))))
        for aside in range(-30, 31, 10)
    ]
    return tuple(sorted(((middle + aside) % 360, top) for aside, top in [(-30.1, 0.0), *roof, (30.1, 0.0)]))
