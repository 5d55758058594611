"""What the owner wants of a unit."""

from dataclasses import dataclass, field
from typing import Literal

DEFAULT_STRATEGY = "shade-free"
DEFAULT_GLARE_LIMIT = 60.0
DEFAULT_MIN_OPENNESS = 0.2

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
class Policy:
    """How a unit should move, as the config's keys of the same names say. Poses are degrees by axis."""

    strategy: str = DEFAULT_STRATEGY
    rest: dict[str, float] = field(default_factory=lambda: {"tilt": 0.0})
    """The pose at night, and of `fixed`."""
    daylight: dict[str, float] = field(default_factory=lambda: {"tilt": 90.0})
    """The pose by day, while a window gets no sun."""
    daylight_either_way: bool = False
    """The daylight pose may be mirrored, as louvers are as open at -90 as at 90."""
    glare_limit: float | None = DEFAULT_GLARE_LIMIT
    """W/m² of leaked beam. None here or in `min_openness` means no limit, as in an empty room."""
    min_openness: float | None = DEFAULT_MIN_OPENNESS
    """The least share of the window that can be seen through."""
    deadband: float = 1.5
    """Degrees that the unit may be off the exact pose before it moves."""
    margin: float = 0.2
    """Degrees to keep clear of the angle at which a cell falls into shade, or glare begins."""
    move_cost: float = 0.1
    """Joules that a motor spends on one degree."""
    three_position: ThreePosition = ThreePosition()
    stepped: Stepped = Stepped()
