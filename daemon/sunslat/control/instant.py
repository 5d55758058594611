"""Time, as the controller is told it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Instant:
    """The time of one round.

    Parameters
    ----------
    wall : float
        Unix seconds, for the ephemeris and for stamps. It may be wrong, and may step.
    elapsed : float
        Seconds on a clock that never steps, such as `time.monotonic()`, for timers and energy.
    trusted : bool
        Whether `wall` is good enough to place the sun.
    """

    wall: float
    elapsed: float
    trusted: bool = True
