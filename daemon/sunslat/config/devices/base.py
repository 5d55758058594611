"""What all kinds of motor and sensor share: types of keys, checks, claims, and the host that runs them."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, replace
from functools import cache
from typing import TYPE_CHECKING, Annotated, Literal, NamedTuple, Protocol, TypeVar, get_args

from pydantic import AfterValidator, Field

from sunslat.config.table import Mistakes, Table

if TYPE_CHECKING:
    from sunslat_hardware.board import Board
    from sunslat_hardware.bus import Bus
    from sunslat_hardware.chips.adc import Adc

T = TypeVar("T")

POLL_INTERVAL = 0.25
"""Seconds between readings of a sensor, unless it needs its own rate."""


def _gpio(number: int) -> int:
    if not 0 <= number <= 27:
        raise ValueError(
            f"there is no GPIO {number}; give the GPIO number, 0 to 27, not the place on the header"
        )
    return number


def _not_zero(value: float) -> float:
    if value == 0:
        raise ValueError("cannot be 0")
    return value


Gpio = Annotated[int, AfterValidator(_gpio)]
I2cBus = Annotated[int, Field(ge=0, le=255)]
Channel = Annotated[int, Field(ge=0, le=7)]
NonZero = Annotated[float, AfterValidator(_not_zero)]
Level = Literal["high", "low"]


def check_address(address: int, first: int, last: int) -> None:
    if not first <= address <= last:
        raise Mistakes({"address": f"this chip is at {first:#x} to {last:#x}, not {address:#x}; keep the 0x"})


def given_keys(table: Table, keys: Iterable[str]) -> list[str]:
    """Those of the optional `keys` that have a value."""
    return [key for key in keys if getattr(table, key) is not None]


def check_one_of(table: Table, *keys: str) -> None:
    given = given_keys(table, keys)
    if len(given) != 1:
        raise ValueError(f"give exactly one of {', '.join(keys)}; found {', '.join(given) or 'none'}")


def check_unused(table: Table, reason: str, *keys: str) -> None:
    """Refuse keys that would be ignored. Their defaults pass, as `check` prints those."""
    fields = type(table).model_fields
    if unused := [key for key in keys if getattr(table, key) != fields[key].default]:
        raise Mistakes(dict.fromkeys(unused, f"{reason}; remove this key"))


@cache
def kinds_in(table: type[Table], base: type[T]) -> dict[str, type[T]]:
    """By key, the class of each optional field of `table` that is a kind of `base`."""
    return {
        key: kind
        for key, field in table.model_fields.items()
        for kind in get_args(field.annotation)
        if isinstance(kind, type) and issubclass(kind, base)
    }


_CLAIM_TEXTS = {
    "pin": "GPIO {0}",
    "i2c": "address {1:#x} on I²C bus {0}",
    "spi": "SPI chip select {0}",
    "pwm": "PWM channel {0}",
    "servo": "channel {2} of the PCA9685 at {1:#x}",
    "adc": "channel {1} of the ADC {0}",
    "w1": "the thermometer {0}",
}


@dataclass(frozen=True)
class Claim:
    """A pin, address or channel that a device uses. `check` finds clashes, and `doctor` tests the buses."""

    key: str
    """The config key that makes the claim. A device gives it relative to its own table."""
    kind: str
    """The kind of resource, which says what is in `what`.

    pin (GPIO), i2c (bus, address), spi (chip select), pwm (channel), servo (bus, address, channel),
    adc (name, channel) or w1 (serial). Any other word, such as "serial port", is only checked for clashes.
    """
    what: tuple[int | str, ...]
    share: Hashable = None
    """Claims with an equal `share`, other than None, may use the same resource."""
    chip: str = ""

    def __str__(self) -> str:
        if self.kind in _CLAIM_TEXTS:
            return _CLAIM_TEXTS[self.kind].format(*self.what)
        return " ".join(map(str, (self.kind, *self.what)))


def claims_under(key: str, claims: Iterable[Claim]) -> list[Claim]:
    """The claims of the table at `key`, with that put before their own keys."""
    return [replace(claim, key=f"{key}.{claim.key}" if claim.key else key) for claim in claims]


class Diagnosis(NamedTuple):
    """What `sunslat doctor` shows of one reading."""

    detail: str
    mend: str | None = None
    """What to do, if the reading is suspicious."""


Diagnostics = dict[str, Callable[[], Diagnosis]]
"""By subject, a function that returns at once with the latest reading, or raises SensorError."""


class Host(Protocol):
    """What a device may use to build its driver. `sunslat.assembly.sensors.Sensors` is the one host."""

    @property
    def board(self) -> Board:
        """The computer's pins, buses and clock. Only a device that asks it for a pin or bus needs a Pi."""

    def bus(self, name: str) -> Bus:
        """The thread of that name, for reads and writes that may block. Any new name gives a new thread."""

    def adc(self, name: str, volts: float = 0.0) -> tuple[Adc, Bus]:
        """The ADC `hardware.adcs.<name>` and its bus, for a sensor whose table names up to `volts`."""

    def adc_full_scale(self, name: str, volts: float = 0.0) -> float:
        """The most volts that this ADC can measure."""

    def shared(self, key: Hashable, build: Callable[[], T]) -> T:
        """Build a driver or connection once, for all devices that ask with the same key."""

    def on_close(self, callback: Callable[[], object]) -> None:
        """Have `callback` called when the hardware is closed, after the motors are stopped."""
