"""What strategies take and give: flat batches of samples, with angles as [sample, (tilt, yaw, roll)]."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sunslat.physics.light import Light
from sunslat.physics.sun import Site, Sun
from sunslat.physics.unit import Array, AxisRange, Index, Mask, Pose, Unit, floats
from sunslat.tracking.policy import Policy

TURNING = ("tilt", "yaw", "roll")
TILT, YAW, ROLL = range(3)

Reasons = NDArray[np.object_]


@dataclass(frozen=True)
class AimTask:
    """What a strategy is given. Each array has one entry for each sample."""

    unit: Unit
    policy: Policy
    site: Site
    time: Array
    """Unix seconds; NaN where only the sun is known."""
    sun: Sun
    light: Light
    direction: Array
    """Unit vectors to the sun, in the frame."""
    present: Array | None
    """The angles that the unit has, if they are known."""

    def __len__(self) -> int:
        return len(self.time)

    def take(self, which: Index | Mask | slice) -> Self:
        weather = {name: None if value is None else value[which] for name, value in vars(self.light).items()}
        return replace(
            self,
            time=self.time[which],
            sun=Sun(floats(self.sun.elevation)[which], floats(self.sun.azimuth)[which]),
            light=replace(self.light, **weather),  # type: ignore[arg-type]
            direction=self.direction[which],
            present=None if self.present is None else self.present[which],
        )


@dataclass
class Choice:
    """What a strategy gives back. It becomes an `aiming.Aim`, which explains the fields.

    `aim` clamps the angles to the axes. A reason must hold no changing number, since a new reason a minute
    ahead makes the planner look again sooner.
    """

    angles: Array
    reason: Reasons
    exact: Mask
    leaking: NDArray[np.int8]

    @classmethod
    def of(cls, angles: Array, reason: str, exact: bool = False) -> Self:
        count = len(angles)
        return cls(
            angles, np.full(count, reason, dtype=object), np.full(count, exact), np.zeros((count, 3), np.int8)
        )

    def put(self, which: Index | Mask | slice, other: "Choice") -> None:
        """Overwrite the samples `which` by `other`, which holds only those."""
        self.angles[which], self.reason[which] = other.angles, other.reason
        self.exact[which], self.leaking[which] = other.exact, other.leaking

    def adopt(self, where: Mask, other: "Choice") -> None:
        """Overwrite the samples `where` by the same samples of `other`."""
        self.put(
            where, Choice(other.angles[where], other.reason[where], other.exact[where], other.leaking[where])
        )


def axis_of(unit: Unit, index: int) -> AxisRange:
    """The range of TILT, YAW or ROLL. An axis that the unit lacks is held at 0."""
    return unit.axes.get(TURNING[index], AxisRange(0.0, 0.0))


def limits(unit: Unit) -> tuple[Array, Array]:
    """The least and the greatest (tilt, yaw, roll)."""
    axes = [axis_of(unit, index) for index in range(3)]
    return floats([axis.min for axis in axes]), floats([axis.max for axis in axes])


def moving(unit: Unit) -> list[int]:
    """Those of TILT, YAW and ROLL that can turn."""
    return [index for index in range(3) if (axis := unit.axes.get(TURNING[index])) and axis.min < axis.max]


def flat(unit: Unit, count: int) -> Array:
    """Angles as near to zero as the axes allow."""
    return floats(np.zeros((count, 3)) + np.clip(0, *limits(unit)))


def angles_of(pose: Pose) -> Array:
    return np.stack(np.broadcast_arrays(*(floats(pose.get(name, 0.0)) for name in TURNING)), axis=-1)


def pose_of(unit: Unit, angles: Array) -> dict[str, ArrayLike]:
    """The pose with these angles, and any lift let all the way down, as it is while a unit tracks."""
    pose: dict[str, ArrayLike] = {name: angles[..., index] for index, name in enumerate(TURNING)}
    return pose | ({"lift": unit.axes["lift"].min} if "lift" in unit.axes else {})


def profile_angle(direction: Array, index: int) -> Array:
    """ψ: the sun's angle from the frame's normal, seen along the tilt or the yaw axis."""
    return floats(
        np.degrees(np.arctan2(direction[:, 2] if index == TILT else -direction[:, 1], direction[:, 0]))
    )
