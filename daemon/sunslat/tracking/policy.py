"""What the owner wants of a unit."""

from dataclasses import dataclass, field
from typing import Literal

from sunslat.physics.room.model import RoomModel

DEFAULT_STRATEGY = "shade-free"
DEFAULT_GLARE_LIMIT = 60.0
DEFAULT_MIN_OPENNESS = 0.2
FINE_STEP = 2.0
"""Degrees. A motor whose least move is larger cannot probe a cliff, nor be led along one by sensors."""

Method = Literal["indirect", "direct", "hybrid"]
"""How a unit finds the sun: by the ephemeris, by its sensors, or by both."""


def default_method(*, has_sensor: bool) -> Method:
    """The best method for a unit with a sun or PV sensor, or with neither."""
    return "hybrid" if has_sensor else "indirect"


@dataclass(frozen=True)
class ThreePosition:
    """Huang's tracker stops at 0 and ±`stop`, and moves on when the sun passes ±`switch`."""

    stop: float = 50.0
    switch: float = 25.0
    by: Literal["ephemeris", "sensor"] = "ephemeris"


@dataclass(frozen=True)
class Stepped:
    """Tatu's program: `steps` hourly steps around solar noon, within ±`limit`."""

    tilt: Literal["seasonal", "yearly"] = "seasonal"
    limit: float = 60.0
    steps: int = 8
    slopes: tuple[float, ...] = ()
    """γ*, from the horizontal: one for each of the eight seasons, or one for the year. Empty: the best."""
    angles: tuple[tuple[float, ...], ...] = ()
    """β*: for each season, or once for the year, the `steps` + 1 stops. Empty: from the middle day's sun."""


@dataclass(frozen=True)
class AxisSteps:
    """What a coarse motor can do on one axis, in its own angles, or in percent for a lift.

    It stops only at `origin` plus a whole number of `step`s, or anywhere if that is 0. It cannot make a move
    of less than `min_step`.
    """

    origin: float = 0.0
    step: float = 0.0
    min_step: float = 0.0

    @property
    def least_move(self) -> float:
        return max(self.step, self.min_step)


@dataclass(frozen=True)
class Policy:
    """How a unit should move. The defaults suit `Unit()`; for another unit, start from its config's policy.

    Parameters
    ----------
    strategy : str
        A name from docs/strategies.md, such as "shade-free" or "optimal".
    rest : dict of str to float
        The pose at night, and of "fixed": degrees by axis, or percent for a lift.
    daylight : dict of str to float
        The pose by day, while a window gets no sun.
    daylight_either_way : bool
        Whether that pose may be mirrored, as louvers are as open at -90 as at 90.
    glare_limit : float or None
        The most W/m² of beam that may get into the room. None is no limit, as in an empty room.
    min_openness : float or None
        The least share of the window that "optimal" leaves to be seen through.
    deadband : float
        Degrees that the exact pose may drift before the unit moves.
    margin : float
        Degrees to keep clear of the angle at which a cell falls into shade, or glare begins.
    move_cost : float
        Joules that a motor spends on one degree.
    three_position, stepped
        The settings of those two strategies.
    scatter : float
        Degrees: the standard deviation of the angle at which each element begins to shade the next. Hybrid
        tracking learns it.
    room : RoomModel or None
        The room behind the unit, for "whole-room" and for reports of the room's energy.
    steps : dict of str to AxisSteps
        By axis, the positions and the least move of a motor that is not free to go anywhere.
    """

    strategy: str = DEFAULT_STRATEGY
    rest: dict[str, float] = field(default_factory=lambda: {"tilt": 0.0})
    daylight: dict[str, float] = field(default_factory=lambda: {"tilt": 90.0})
    daylight_either_way: bool = False
    glare_limit: float | None = DEFAULT_GLARE_LIMIT
    min_openness: float | None = DEFAULT_MIN_OPENNESS
    deadband: float = 1.5
    margin: float = 0.2
    move_cost: float = 0.1
    three_position: ThreePosition = ThreePosition()
    stepped: Stepped = Stepped()
    scatter: float = 0.0
    room: RoomModel | None = None
    steps: dict[str, AxisSteps] = field(default_factory=dict)

    @property
    def is_coarse(self) -> bool:
        """Whether a motor that turns cannot move by as little as `FINE_STEP`."""
        return any(steps.least_move > FINE_STEP for axis, steps in self.steps.items() if axis != "lift")
