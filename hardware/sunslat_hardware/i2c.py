"""Registers of an I²C chip. Only SMBus calls are used, which every Linux adapter has."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol


class SmBus(Protocol):
    """The part of smbus2.SMBus that the drivers use."""

    def read_byte_data(self, address: int, register: int, /) -> int: ...
    def write_byte_data(self, address: int, register: int, value: int, /) -> None: ...
    def read_word_data(self, address: int, register: int, /) -> int: ...
    def write_word_data(self, address: int, register: int, value: int, /) -> None: ...
    def write_i2c_block_data(self, address: int, register: int, data: list[int], /) -> None: ...


def _swapped(word: int) -> int:
    """Swap a word's bytes: these chips send the high byte first, and SMBus assumes the opposite."""
    return (word & 0xFF) << 8 | word >> 8


def signed(word: int) -> int:
    """A 16-bit word as two's complement."""
    return word - 0x10000 if word & 0x8000 else word


@dataclass(frozen=True)
class Registers:
    bus: Callable[[], SmBus]
    """Opens the bus on first use, so that a missing one fails only its own chips."""
    address: int

    def byte(self, register: int) -> int:
        return self.bus().read_byte_data(self.address, register)

    def set_byte(self, register: int, value: int) -> None:
        self.bus().write_byte_data(self.address, register, value)

    def word(self, register: int) -> int:
        return _swapped(self.bus().read_word_data(self.address, register))

    def set_word(self, register: int, value: int) -> None:
        self.bus().write_word_data(self.address, register, _swapped(value))

    def set_bytes(self, register: int, data: bytes) -> None:
        self.bus().write_i2c_block_data(self.address, register, list(data))
