"""What a controller needs of its sensors and motors.

No method here waits for a bus or for a move, and each may be called from any thread. A driver that must wait
does so on a thread of its own, and answers with the latest that it knows.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, Protocol, TypeVar, runtime_checkable

Reading_co = TypeVar("Reading_co", covariant=True)


class SensorError(Exception):
    """The sensor has no fresh reading. The message says why."""


class Sensor(Protocol[Reading_co]):
    def read(self) -> Reading_co:
        """The latest reading. Raises SensorError rather than give a stale one."""


@dataclass(frozen=True)
class PvReading:
    """The voltage and current of a PV string."""

    voltage_v: float
    current_a: float


@dataclass(frozen=True)
class MeterReading:
    """What another device has measured of a PV string, and how far that can be trusted."""

    power_w: float | None
    """None while it is `silent`."""
    voltage_v: float | None = None
    current_a: float | None = None
    limited: bool | None = None
    """Whether the load may be taking less than the string could give; None if the meter cannot tell."""
    step_w: float = 0.0
    """The least change of power that it shows."""
    interval: float = math.inf
    """Seconds between measurements; infinite until that has been seen. A value may be the mean over them."""
    lag: float = 0.0
    """Seconds that a measurement takes to arrive."""
    age: float = 0.0
    """Seconds since this one arrived."""
    unchanged_for: float = 0.0
    """Seconds since the last proof that it still measures, and does not just repeat itself."""
    silent: str | None = None
    """Why there is no value. That is no fault in the dark, when an inverter switches off."""


@dataclass(frozen=True)
class LightReading:
    """One value for each photodiode, in nominal W/m² after dark offset and gain."""

    irradiance: tuple[float, ...]
    saturated: tuple[bool, ...]


@dataclass(frozen=True)
class SunSensor:
    """Photodiodes, and how they are mounted.

    `normals` are unit vectors in the axes of what carries them: x along its normal, z up its slope,
    y = z × x. A shading plate stands between two diodes, the first on the +y side; a diode falls into its
    shadow once the sun is `plate_angle` degrees to the other side.
    """

    diodes: Sensor[LightReading]
    normals: tuple[tuple[float, float, float], ...]
    mount: Literal["frame", "element"] = "frame"
    plate_angle: float | None = None


@dataclass(frozen=True)
class MotorStatus:
    """What a motor reports.

    Parameters
    ----------
    position : float or None
        Degrees (percent for a lift), or None while it is unknown.
    moving : bool
    fault : str or None
        Why the motor refuses to move. It is latched until `clear_fault`.
    drifted : bool
        The position is counted and not measured, and the axis has moved since it was last homed.
    before_linkage : float or None
        The motor's own angle, where `position` is that of a linkage's far end. A driver leaves it out.
    """

    position: float | None
    moving: bool = False
    fault: str | None = None
    drifted: bool = field(default=False, compare=False)
    before_linkage: float | None = field(default=None, compare=False)

    @property
    def own_position(self) -> float | None:
        """The position as the motor itself counts it, which is the one to hand back to it after a restart."""
        return self.position if self.before_linkage is None else self.before_linkage


class Motor(Protocol):
    """The motor of one axis. Positions are degrees, or percent for a lift.

    No method may wait or raise. Report trouble as the status' `fault`: an exception ends the daemon.
    """

    def status(self) -> MotorStatus: ...

    def move_to(self, position: float) -> None:
        """Start toward `position`, in place of any move under way. Homes first if the position is unknown."""

    def home(self) -> None:
        """Find the position anew, if dead reckoning may have drifted; otherwise do nothing."""

    def stop(self) -> None:
        """Halt at once."""

    def clear_fault(self) -> None:
        """Accept moves again after a fault."""


@runtime_checkable
class StowingMotor(Motor, Protocol):
    """A motor that treats a stow differently from other moves.

    This is optional: a plain `Motor` is stowed with `move_to`, and its arrival is read from `status`.
    """

    def stow(self, position: float, priority: int) -> None:
        """As `move_to`, but ahead of a duty limit and of moves of lower `priority`; an ordinary one has 0."""

    def is_at(self, position: float) -> bool:
        """Whether every sensor that it has agrees that it is at `position`, or as near as it can get."""

    def assume_drift(self) -> None:
        """Treat the counted position as unverified, as after `drifted` or a fault before a restart."""


@dataclass(frozen=True)
class Devices:
    """The motors, by axis, and the sensors of one unit. A sensor that it lacks is None."""

    motors: Mapping[str, Motor] = field(default_factory=dict)
    sun: SunSensor | None = None
    pv: Sensor[PvReading | MeterReading] | None = None
    cell_temperature: Sensor[float] | None = None
