"""INA219 and INA226: voltage, and current through a shunt, on I²C.

A load spike can reset either chip, which erases its calibration. So the current is worked out here, from the
shunt's voltage, and the configuration is checked at every reading.
"""

from dataclasses import dataclass

from sunslat_hardware.i2c import Registers, signed
from sunslat_hardware.protocols import PvReading, SensorError
from sunslat_hardware.timing import Clock

_CONFIG, _SHUNT, _BUS, _MANUFACTURER, _DIE = 0x00, 0x01, 0x02, 0xFE, 0xFF


def _configure(registers: Registers, config: int, clock: Clock) -> None:
    registers.set_word(_CONFIG, config)
    clock.sleep(0.04)  # The first average of 16 pairs takes 35 ms at most.


def _clipped(limit: float, shunt: float) -> SensorError:
    return SensorError(
        f"the current is beyond {limit / shunt:.3g} A, the most for this shunt: fit a smaller one"
    )


def _bus_volts(code: int, top: int, step: float) -> float:
    if code >= top:
        raise SensorError(f"{top * step:.0f} V or more is beyond this chip: check the string and wires")
    return code * step


@dataclass(frozen=True)
class Ina219:
    registers: Registers
    shunt: float
    """The shunt's resistance in ohms."""
    clock: Clock

    CONFIG = 0x3E67  # 32 V, ±320 mV, means of 16 samples, continuous.

    def read(self) -> PvReading:
        config = self.registers.word(_CONFIG)
        if config != self.CONFIG:
            # Bit 14 is unused in both chips: 0 in an INA219, 1 in an INA226.
            if config & 0x4000:
                raise SensorError("this chip is not an INA219; it may be an INA226")
            _configure(self.registers, self.CONFIG, self.clock)
        shunt = signed(self.registers.word(_SHUNT))
        if abs(shunt) >= 32000:
            raise _clipped(0.32, self.shunt)
        # The overflow flag in bit 0 is about the chip's own arithmetic, which is not used.
        return PvReading(_bus_volts(self.registers.word(_BUS) >> 3, 8000, 4e-3), shunt * 10e-6 / self.shunt)


@dataclass(frozen=True)
class Ina226:
    registers: Registers
    shunt: float
    """The shunt's resistance in ohms."""
    clock: Clock

    CONFIG = 0x4527  # Means of 16 samples of 1.1 ms, continuous.

    def read(self) -> PvReading:
        if self.registers.word(_CONFIG) != self.CONFIG:
            # The die ID's last four bits are a revision.
            if self.registers.word(_MANUFACTURER) != 0x5449 or self.registers.word(_DIE) >> 4 != 0x226:
                raise SensorError("this chip is not an INA226; it may be an INA219")
            _configure(self.registers, self.CONFIG, self.clock)
        shunt = signed(self.registers.word(_SHUNT))
        if abs(shunt) >= 0x7FFF:
            raise _clipped(0.08192, self.shunt)
        return PvReading(_bus_volts(self.registers.word(_BUS), 0x7FFF, 1.25e-3), shunt * 2.5e-6 / self.shunt)
