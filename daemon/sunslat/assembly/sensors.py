"""From the config's sensor tables to drivers that are polled on their buses."""

from collections.abc import Callable, Hashable
from contextlib import ExitStack
from typing import Any, TypeVar

from sunslat.config.devices.hardware import GatewayHardware
from sunslat.config.devices.motors.table import MotorTable
from sunslat.config.devices.sensors.ds18b20 import Ds18b20Serial
from sunslat.config.devices.sensors.switch import SwitchTable
from sunslat.config.devices.sensors.tables import InputSensorTable, PvTable, SunSensorTable
from sunslat.physics.unit import AxisRange
from sunslat_hardware.board import Board
from sunslat_hardware.bus import Bus
from sunslat_hardware.chips.adc import Adc
from sunslat_hardware.gpio import Switch
from sunslat_hardware.motion.feedback import MAX_AGE, POLL
from sunslat_hardware.protocols import PvReading, Sensor, SunSensor

T = TypeVar("T")


class Sensors:
    """Builds sensors, and collects the buses that they need. There are readings once those buses are run.

    It is the `Host` that every kind of sensor and motor is built on; that protocol explains its methods.
    """

    def __init__(self, board: Board, table: GatewayHardware) -> None:
        self.board = board
        self.buses: dict[str, Bus] = {}
        self._adcs = table.adcs
        self._shared: dict[Hashable, Any] = {}
        self._cleanup = ExitStack()

    def bus(self, name: str) -> Bus:
        return self.buses.setdefault(name, Bus(name, self.board.clock))

    def adc(self, name: str, volts: float = 0.0) -> tuple[Adc, Bus]:
        table = self._adcs[name]
        return table.kind.build(table, volts, self)

    def adc_full_scale(self, name: str, volts: float = 0.0) -> float:
        table = self._adcs[name]
        return table.kind.full_scale(table, volts)

    def shared(self, key: Hashable, build: Callable[[], T]) -> T:
        if key not in self._shared:
            self._shared[key] = build()
        built: T = self._shared[key]
        return built

    def on_close(self, callback: Callable[[], object]) -> None:
        self._cleanup.callback(callback)

    def close(self) -> None:
        self._cleanup.close()

    def sun(self, name: str, table: SunSensorTable) -> SunSensor:
        return table.kind.build(table, name, self)

    def pv(self, name: str, table: PvTable) -> Sensor[PvReading]:
        return table.kind.build(table, name, self)

    def thermometer(self, serial: str) -> Sensor[float]:
        """A DS18B20, by its serial number."""
        return Ds18b20Serial(serial).build(serial, self)

    def switch(self, table: SwitchTable) -> Switch:
        return table.build(f"GPIO {table.pin}", self)

    def input(self, name: str, table: InputSensorTable) -> Sensor[float]:
        return table.kind.build(name, self)

    def raw_feedback(self, table: MotorTable) -> tuple[Callable[[], float], Bus] | None:
        """If the motor has position feedback: a function that takes a raw reading, and its bus."""
        return table.feedback.build_raw(self) if table.feedback else None

    def position(self, name: str, table: MotorTable, axis: AxisRange) -> Sensor[float] | None:
        """The position of a motor's axis, if it has position feedback."""
        if (feedback := table.feedback) is None:
            return None
        read, bus = feedback.build_raw(self)
        scale = feedback.build_scale(axis)
        return bus.poll(f"{name} feedback", lambda: scale.position(read()), POLL, MAX_AGE)
