"""The base classes for a kind of sensor, one for each job.

By default a kind claims nothing, and so needs no Raspberry Pi. Keys that these methods return are relative
to the sensor's own table. A `build` only sets the driver up: reads that may block belong in a function that
is given to `host.bus(...).poll`, which returns a `Sensor`.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING, ClassVar

from sunslat.config.devices.base import Claim, Diagnostics, Host
from sunslat.config.table import Table
from sunslat.physics.unit import AxisRange

if TYPE_CHECKING:
    from sunslat.config.devices.sensors.tables import AdcTable, PvTable, SunSensorTable
    from sunslat_hardware.bus import Bus
    from sunslat_hardware.chips.adc import Adc
    from sunslat_hardware.protocols import PvReading, Sensor, SunSensor
    from sunslat_hardware.sensors.analog import FeedbackScale


class InputSensor(ABC):
    """A sensor that gives one number: an input, or the cells' temperature. Mix it into a `Table` of keys."""

    can_be_temperature: ClassVar[bool] = True

    @abstractmethod
    def build(self, name: str, host: Host) -> Sensor[float]: ...

    def claims(self) -> list[Claim]:
        return []

    def describe(self, value: float) -> str:
        """A reading as `sunslat doctor` shows it."""
        return f"{value:.4g}"


class PositionSensor(Table):
    """The keys of a sensor on a motor's axis, whose raw reading is linear in the position."""

    wraps: ClassVar[bool] = False
    """Its raw reading is an angle, which passes from 360° to 0°."""

    @abstractmethod
    def build_raw(self, host: Host) -> tuple[Callable[[], float], Bus]:
        """A function that takes a raw reading, and the bus on whose thread it is to be called."""

    @abstractmethod
    def build_scale(self, axis: AxisRange) -> FeedbackScale:
        """The conversion from a raw reading to a position."""

    @abstractmethod
    def calibrate_ends(self, at_min: float, at_max: float) -> dict[str, str]:
        """By key, the TOML values for these raw readings at the axis' ends."""

    def mistakes(self, name: str) -> dict[str, str]:
        """By key, what does not fit the axis `name`, and how to mend it."""
        return {}

    def claims(self) -> list[Claim]:
        return []

    def diagnostics(self, name: str, host: Host) -> Diagnostics:
        """Readings for `sunslat doctor`, besides the position."""
        return {}


class PvMonitor(ABC):
    """A way to measure a string's voltage and current. All kinds share the keys of `PvTable`."""

    @abstractmethod
    def check(self, table: PvTable) -> None:
        """Raise `Mistakes` for keys that are wrong for this kind, or that it would ignore."""

    @abstractmethod
    def build(self, table: PvTable, name: str, host: Host) -> Sensor[PvReading]: ...

    def claims(self, table: PvTable) -> list[Claim]:
        return []


class SunSensorKind(ABC):
    """A sensor that gives the light in several directions. All kinds share the keys of `SunSensorTable`."""

    default_mount: ClassVar[str] = "frame"

    @abstractmethod
    def check(self, table: SunSensorTable) -> None:
        """Raise `Mistakes` for keys that are missing or wrong for this kind, or that it would ignore."""

    @abstractmethod
    def build(self, table: SunSensorTable, name: str, host: Host) -> SunSensor: ...

    def claims(self, table: SunSensorTable) -> list[Claim]:
        return []


class AdcChip(ABC):
    """An analog-to-digital converter. All kinds share the keys of `AdcTable`.

    `volts` is the highest voltage that the table of the sensor on it names, which may hint at the supply.
    """

    channels: ClassVar[int]

    @abstractmethod
    def check(self, table: AdcTable) -> None:
        """Raise `Mistakes` for keys that are wrong for this chip, or that it would ignore."""

    @abstractmethod
    def build(self, table: AdcTable, volts: float, host: Host) -> tuple[Adc, Bus]:
        """The driver, and the bus on whose thread it is to be sampled."""

    @abstractmethod
    def full_scale(self, table: AdcTable, volts: float) -> float:
        """The most volts that it can measure."""

    def claims(self, table: AdcTable) -> list[Claim]:
        return []

    def warnings(self, table: AdcTable) -> list[str]:
        return []
