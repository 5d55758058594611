"""From the config's sensor tables to drivers that are polled on their buses."""

import math
from collections.abc import Callable
from functools import partial

from sunslat.config.devices.hardware import GatewayHardware
from sunslat.config.devices.motors import MotorTable
from sunslat.config.devices.sensors import AnalogTable, InputSensorTable, PvTable, SunSensorTable, SwitchTable
from sunslat.physics.unit import AxisRange
from sunslat_hardware.board import Board
from sunslat_hardware.bus import Bus
from sunslat_hardware.chips import as5600
from sunslat_hardware.chips.adc import Adc
from sunslat_hardware.chips.ads1115 import Ads1115
from sunslat_hardware.chips.ds18b20 import Ds18b20
from sunslat_hardware.chips.ina2xx import Ina219, Ina226
from sunslat_hardware.chips.mcp3x08 import Mcp3x08
from sunslat_hardware.gpio import Switch
from sunslat_hardware.motion import feedback
from sunslat_hardware.protocols import LightReading, PvReading, Sensor, SunSensor
from sunslat_hardware.sensors.analog import AnalogInput, AnalogPv, FeedbackScale
from sunslat_hardware.sensors.anemometer import Anemometer
from sunslat_hardware.sensors.light import Diode, Photodiodes, pyramid, quadrants_as_pyramid

INTERVAL = 0.25


class Sensors:
    """Makes sensors, and collects the buses that they need. Whoever runs those buses gets readings."""

    def __init__(self, board: Board, table: GatewayHardware) -> None:
        self.board = board
        self.buses: dict[str, Bus] = {}
        self._table = table
        self._anemometers: list[Anemometer] = []
        self._thermometers: dict[str, Sensor[float]] = {}

    def bus(self, name: str) -> Bus:
        return self.buses.setdefault(name, Bus(name, self.board.clock))

    def adc(self, name: str, volts: float = 0.0) -> tuple[Adc, Bus]:
        """`volts` is the most that the config expects of the sensor."""
        table = self._table.adcs[name].fed(volts)
        if table.chip == "ads1115":
            registers = self.board.registers(table.bus, table.address)
            return Ads1115(registers, table.range, self.board.clock, table.rail), self.bus(f"i2c-{table.bus}")
        transfer = partial(self.board.spi_transfer, table.select)
        return Mcp3x08(transfer, 10 if table.chip == "mcp3008" else 12, table.reference), self.bus("spi")

    def sun(self, name: str, table: SunSensorTable) -> SunSensor:
        adc, bus = self.adc(table.adc, table.saturation or 0.0)
        diodes = [
            # A list of one number stands for all diodes.
            Diode(
                channel,
                table.dark[i % len(table.dark)],
                table.gain[i % len(table.gain)],
                table.saturation or math.inf,
            )
            for i, channel in enumerate(table.channels)
        ]
        photodiodes = Photodiodes(adc, diodes, table.samples)

        def read() -> LightReading:
            reading = photodiodes.read()
            return quadrants_as_pyramid(reading, table.field) if table.type == "quadrant" else reading

        sensor = bus.poll(name, read, INTERVAL)
        if table.type == "plate":
            return SunSensor(sensor, ((1.0, 0.0, 0.0),) * 2, table.mount, table.plate_angle)
        normals = pyramid(90 - table.field if table.type == "quadrant" else table.lean)
        if table.type == "pair":
            normals = normals[2:] if table.axis == "tilt" else normals[:2]
        return SunSensor(sensor, normals, table.mount)

    def pv(self, name: str, table: PvTable) -> Sensor[PvReading]:
        if table.voltage and table.current:
            return AnalogPv(
                self._analog(f"{name} voltage", table.voltage), self._analog(f"{name} current", table.current)
            )
        driver = Ina219 if table.chip == "ina219" else Ina226
        chip = driver(self.board.registers(table.bus, table.address), table.shunt, self.board.clock)
        return self.bus(f"i2c-{table.bus}").poll(
            f"{name} ({table.chip} at {table.address:#x})", chip.read, INTERVAL
        )

    def thermometer(self, serial: str) -> Sensor[float]:
        if serial not in self._thermometers:
            read = Ds18b20(self.board.root, serial).celsius
            self._thermometers[serial] = self.bus("1-wire").poll(f"DS18B20 {serial}", read, 10, max_age=60)
        return self._thermometers[serial]

    def switch(self, table: SwitchTable) -> Switch:
        return Switch(self.board.pin(table.pin), table.normally == "closed")

    def input(self, name: str, table: InputSensorTable) -> Sensor[float]:
        if wind := table.anemometer:
            pin = self.board.pin(wind.pin)
            self._anemometers.append(Anemometer(name, pin, wind.factor, wind.silent_after, self.board.clock))
            return self._anemometers[-1]
        if table.switch:
            return self.switch(table.switch)
        if table.analog:
            return self._analog(name, table.analog)
        assert table.ds18b20
        return self.thermometer(table.ds18b20)

    def raw_feedback(self, table: MotorTable) -> tuple[Callable[[], float], Bus] | None:
        """What reads the encoder's degrees or the potentiometer's volts, and its bus."""
        if table.encoder:
            chip = as5600.As5600(self.board.registers(table.encoder.bus, as5600.ADDRESS))
            return chip.degrees, self.bus(f"i2c-{table.encoder.bus}")
        if pot := table.potentiometer:
            volts = max(pot.at_min, pot.at_max)
            adc, bus = self.adc(pot.adc, volts)
            reaches_top = 0.95 <= volts / self._table.adcs[pot.adc].fed(volts).top <= 1.02
            return AnalogInput(adc, pot.channel, reaches_top=reaches_top).read, bus
        return None

    def position(self, name: str, table: MotorTable, axis: AxisRange) -> Sensor[float] | None:
        if (raw := self.raw_feedback(table)) is None:
            return None
        read, bus = raw
        if encoder := table.encoder:
            scale = FeedbackScale(
                axis.min, axis.max, encoder.at_min, encoder.sweep or axis.max - axis.min, wraps=True
            )
        else:
            assert table.potentiometer
            at_min, at_max = table.potentiometer.at_min, table.potentiometer.at_max
            scale = FeedbackScale(axis.min, axis.max, at_min, at_max - at_min)
        return bus.poll(f"{name} feedback", lambda: scale.position(read()), feedback.POLL, feedback.MAX_AGE)

    def _analog(self, name: str, table: AnalogTable) -> Sensor[float]:
        adc, bus = self.adc(table.adc, table.zero)
        return bus.poll(
            name, AnalogInput(adc, table.channel, table.zero, table.scale, samples=4).read, INTERVAL
        )

    def close(self) -> None:
        for anemometer in self._anemometers:
            anemometer.close()
