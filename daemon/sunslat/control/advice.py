"""What passes between a station and its tracker."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from sunslat.control.decide import Mode, Target, Wish
from sunslat.control.protection import Signals
from sunslat.physics.light import Light
from sunslat.physics.sun import Sun
from sunslat.physics.unit import Unit
from sunslat.tracking.calibration.correction import Correction
from sunslat.tracking.policy import Policy
from sunslat_hardware.protocols import LightReading, MeterReading, PvReading


@dataclass(frozen=True)
class Senses:
    """All that the tracker is told in one round. A sensor that is absent or has failed gives None."""

    policy: Policy
    """The policy in force: a command may change its strategy, and an empty room its limits."""
    mode: Mode
    pose: Target | None
    """As the motors report it; None while any axis is unknown."""
    commanded: Target
    """Where each axis was last sent."""
    moving: bool
    light: LightReading | None = None
    pv: PvReading | None = None
    cell_temp: float | None = None
    min_move_interval: float = 0.0
    night: Target | None = None
    """The room's night pose, given only while the clock is not trusted, so that darkness must time it."""
    resumed: bool = False
    """An earlier run left a record, so the unit may already stand where tracking wants it."""
    runs: Target = field(default_factory=dict)
    """The signed degrees that each axis has been sent since it last reversed, for its backlash."""
    signals: Signals = field(default_factory=dict)
    """The present value of every input."""
    meter: MeterReading | None = None
    """In place of `pv`, where another device measures the string."""


@dataclass(frozen=True)
class RoomReport:
    """The room, by its model. All watts are electric, and estimates."""

    occupied: bool
    temperature: float
    lighting_w: float
    heating_w: float
    cooling_w: float
    saving_w: float | None
    """What `whole-room` saves over `shade-free`, with stored heat at its later worth."""
    saving_wh: float | None
    """The sum of that, since the unit started."""


@dataclass(frozen=True)
class Advice:
    """Where tracking would put the unit, and its estimates. Angles are the motors'; unknown is None."""

    wish: Wish
    tracking: str | None = None
    """The method in use, which falls short of the configured one when a sensor or the clock fails."""
    sun: Sun | None = None
    light: Light | None = None
    expected_power_w: float | None = None
    leak: float | None = None
    openness: float | None = None
    unit: Unit | None = None
    """The unit with the learned errors of its frame applied."""
    learned: Mapping[str, float] = field(default_factory=dict)
    """Degrees, by name: azimuth_error, slope_error, twist_error, tilt_error, and so on."""
    uncertainty: Mapping[str, float] = field(default_factory=dict)
    """One standard deviation of each of `learned`."""
    alerts: Mapping[str, str] = field(default_factory=dict)
    """What is wrong, by kind."""
    memory: Mapping[str, Any] | None = None
    """What the tracker wants back after a restart, fit for JSON and never changed in place."""
    correction: Correction | None = None
    """The learned errors that tracking applies: the true unit, and motor angles to and from true ones."""
    sightings: int = 0
    """How often the user has said that the unit faces the sun."""
    room: RoomReport | None = None

    @property
    def mechanism(self) -> Mapping[str, Any] | None:
        """The learned curves, backlash, scatter and misalignment of the sensor; see `Correction`."""
        return self.correction.mechanism if self.correction else None

    @property
    def learned_applied(self) -> bool:
        """Whether tracking uses `learned`. It does not while the config still agrees with the evidence."""
        used = self.correction.errors if self.correction else {}
        return bool(self.learned) and all(
            abs(used.get(name, 0.0) - error) < 0.01 for name, error in self.learned.items()
        )
