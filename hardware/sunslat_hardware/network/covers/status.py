"""What a networked cover's motors report beyond an ordinary motor."""

from dataclasses import dataclass

from sunslat_hardware.protocols import MotorStatus


@dataclass(frozen=True)
class CoverStatus(MotorStatus):
    """Its `fault` is always None: a cover's troubles pass by themselves."""

    trouble: str | None = None
    """What is wrong, with the topic or entity."""
    reachable: bool = True
    """A command would get to the device."""
    ready: bool = True
    """It is reachable, has had time to say where it is, and takes positions on this axis."""
    unconfirmed: bool = False
    """Its position is only a retained state, or the echo of a command."""
    by_hand: bool = False
    """It is moving, and not on our command."""
    untracked: bool = False
    """A command from before an outage or a restart may still be moving it."""
    one_motor: bool = False
    hand_moves: int = 0
    """Rises whenever the wall switch or another app is seen to move it."""
    rechecks: int = 0
    """Rises whenever it may have missed a command or lost its place, and so should be checked."""
