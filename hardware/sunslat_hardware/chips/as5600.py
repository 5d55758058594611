"""AS5600: a magnetic angle sensor on I²C. It is only ever read: one of its registers programs it for good."""

from dataclasses import dataclass

from sunslat_hardware.i2c import Registers
from sunslat_hardware.protocols import SensorError

ADDRESS = 0x36

_STATUS, _RAW_ANGLE = 0x0B, 0x0C
_MAGNET, _WEAK, _STRONG = 0x20, 0x10, 0x08


@dataclass(frozen=True)
class As5600:
    registers: Registers

    def degrees(self) -> float:
        status, angle = self.registers.byte(_STATUS), self.registers.word(_RAW_ANGLE)
        # A chip that drops off the bus in the middle of an answer leaves all ones.
        if status == 0xFF or angle == 0xFFFF:
            raise SensorError("a garbled answer: check the wires")
        if not status & _MAGNET:
            raise SensorError("no magnet: center a diametric one 0.5 to 3 mm above the chip")
        return (angle & 0x0FFF) * 360 / 4096

    def advice(self) -> str | None:
        """How to improve a magnetic field that is too weak or too strong, and so gives a noisy angle."""
        status = self.registers.byte(_STATUS)
        if status & _WEAK:
            return "the field is weak: move the magnet closer"
        return "the field is strong: move the magnet away" if status & _STRONG else None
