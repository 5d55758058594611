"""I²C chips at the level of the bytes on the wire, so that a driver's byte order is tested too."""

import errno
from collections.abc import Callable
from typing import ClassVar, Protocol

from sunslat_hardware.timing import Clock


class Chip(Protocol):
    def read(self, register: int, count: int) -> bytes: ...
    def write(self, register: int, data: bytes) -> None: ...


class I2cBus:
    """A stand-in for smbus2.SMBus. `before` is called with the address of each transfer, to inject faults."""

    def __init__(self) -> None:
        self.chips: dict[int, Chip] = {}
        self.before: Callable[[int], None] = lambda address: None

    def _chip(self, address: int) -> Chip:
        self.before(address)
        if address not in self.chips:
            raise OSError(errno.EREMOTEIO, "Remote I/O error")
        return self.chips[address]

    def read_byte_data(self, address: int, register: int) -> int:
        return self._chip(address).read(register, 1)[0]

    def write_byte_data(self, address: int, register: int, value: int) -> None:
        self._chip(address).write(register, bytes([value]))

    def read_word_data(self, address: int, register: int) -> int:
        return int.from_bytes(self._chip(address).read(register, 2), "little")

    def write_word_data(self, address: int, register: int, value: int) -> None:
        self._chip(address).write(register, value.to_bytes(2, "little"))

    def write_i2c_block_data(self, address: int, register: int, data: list[int]) -> None:
        self._chip(address).write(register, bytes(data))


def _code(value: float, step: float, low: int, high: int) -> int:
    return min(max(round(value / step), low), high) & 0xFFFF


class _WordChip:
    """Registers of 16 bits, sent high byte first."""

    def get(self, register: int) -> int:
        raise NotImplementedError

    def put(self, register: int, word: int) -> None:
        raise NotImplementedError

    def read(self, register: int, count: int) -> bytes:
        return self.get(register).to_bytes(2, "big")[:count]

    def write(self, register: int, data: bytes) -> None:
        self.put(register, int.from_bytes(data, "big"))


class Ads1115Model(_WordChip):
    """An ADS1115 whose oscillator is 9 % slow. Until a conversion ends, the result is the previous one."""

    _RATES = (8, 16, 32, 64, 128, 250, 475, 860)
    _RANGES = (6.144, 4.096, 2.048, 1.024, 0.512, 0.256, 0.256, 0.256)

    def __init__(self, volts: Callable[[int], float], clock: Clock) -> None:
        self._volts = volts
        self._clock = clock
        self._config = 0x0583
        self._result = 0
        self._converting: tuple[float, int] | None = None

    def _finish(self) -> None:
        if self._converting and self._clock.now() >= self._converting[0]:
            self._result, self._converting = self._converting[1], None

    def get(self, register: int) -> int:
        self._finish()
        return self._result if register == 0 else self._config | (0 if self._converting else 0x8000)

    def put(self, register: int, word: int) -> None:
        if register != 1:
            return
        self._finish()
        self._config = word & 0x7FFF
        if word & 0x8000 and not self._converting:
            mux = word >> 12 & 7
            if mux >= 4:
                volts = self._volts(mux - 4)
            else:
                plus, minus = ((0, 1), (0, 3), (1, 3), (2, 3))[mux]
                volts = self._volts(plus) - self._volts(minus)
            code = _code(volts, self._RANGES[word >> 9 & 7] / 32768, -32768, 32767)
            self._converting = (self._clock.now() + 1.09 / self._RATES[word >> 5 & 7], code)


class _InaModel(_WordChip):
    """`inputs` gives the volts on the bus and across the shunt. Uncalibrated, current and power read 0."""

    POWER_ON: ClassVar[int]

    def __init__(self, inputs: Callable[[], tuple[float, float]]) -> None:
        self._inputs = inputs
        self.config = self.POWER_ON

    def put(self, register: int, word: int) -> None:
        if register == 0:
            self.config = self.POWER_ON if word & 0x8000 else word


class Ina219Model(_InaModel):
    POWER_ON = 0x399F

    def get(self, register: int) -> int:
        if register == 1:
            most = 4000 << (self.config >> 11 & 3)
            return _code(self._inputs()[1], 10e-6, -most, most)
        if register == 2:
            ready = 0b10
            return _code(self._inputs()[0], 4e-3, 0, 8000 if self.config & 0x2000 else 4000) << 3 | ready
        return self.config if register == 0 else 0


class Ina226Model(_InaModel):
    POWER_ON = 0x4127

    def get(self, register: int) -> int:
        if register == 1:
            return _code(self._inputs()[1], 2.5e-6, -32768, 32767)
        if register == 2:
            return _code(self._inputs()[0], 1.25e-3, 0, 32767)
        return {0: self.config, 0xFE: 0x5449, 0xFF: 0x2260}.get(register, 0)


class As5600Model:
    def __init__(self, degrees: Callable[[], float]) -> None:
        self._degrees = degrees
        self.status = 0x20

    def read(self, register: int, count: int) -> bytes:
        angle = round(self._degrees() / 360 * 4096) % 4096
        registers = {0x0B: self.status, 0x0C: angle >> 8, 0x0D: angle & 0xFF}
        return bytes(registers.get(register + offset, 0) for offset in range(count))

    def write(self, register: int, data: bytes) -> None:
        raise AssertionError("a write could program the chip for good")


class Pca9685Model:
    """Starts asleep, with every channel off. The prescaler takes a write only in sleep."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._memory = bytearray(256)
        self._memory[0], self._memory[1], self._memory[0xFE] = 0x11, 0x04, 0x1E
        self._memory[9:70:4] = bytes([0x10] * 16)

    def read(self, register: int, count: int) -> bytes:
        return bytes(self._memory[register : register + count])

    def write(self, register: int, data: bytes) -> None:
        for value in data:
            if register == 0:
                self._memory[0] = value & 0x7F  # Writing 1 to RESTART clears it.
            elif register != 0xFE or self._memory[0] & 0x10:
                self._memory[register] = value
            register += bool(self._memory[0] & 0x20)

    @property
    def frequency(self) -> float:
        return 25e6 / 4096 / (self._memory[0xFE] + 1)

    def microseconds(self, channel: int) -> float | None:
        first = 6 + 4 * channel
        on, off = (int.from_bytes(self._memory[at : at + 2], "little") for at in (first, first + 2))
        if self._memory[0] & 0x10 or off & 0x1000:
            return None
        return (off - on) % 4096 / 4096 / self.frequency * 1e6
