"""Plausibility checks for an input's values: reject sensors' error codes, and impossible values."""

import math
from dataclasses import dataclass
from typing import Literal

from sunslat.config.root import Config

_NINES = {99, 99.9, 999, 999.9, 9999}
_FULL_REGISTERS = {255, 32767, 3276.7, 327.67, 65535, 6553.5, 655.35}
ERROR_CODES = _NINES | _FULL_REGISTERS | {-code for code in (*_NINES, 0.99, 0.999, 1, 9, 127, 128, 32768)}
"""What sensors send for no reading. Each can also be a true value, in some unit."""
POWER_ON_CELSIUS = 85
"""What a DS18B20 answers before it has measured."""
CODES_BELOW_CELSIUS = -60
"""A number that looks like an error code is rejected if it is colder than this, as -99 °F is."""
SWITCHED_ON = 255
"""What some on/off sensors send for on."""


@dataclass(frozen=True)
class Range:
    """The plausible values of one kind of input, after `scale` and `offset`."""

    least: float
    """A value must be above this."""
    most: float
    """A value above this is impossible, unless `times_limit` allows it."""
    codes_above: float
    """A positive number that looks like an error code is rejected only if its value is above this."""
    times_limit: float = 0
    """No value up to this multiple of the input's highest limit is too high: a limit may be in any unit."""
    quantity: Literal["amount", "celsius", "light"] = "amount"
    """An amount may be a switch's 255, and is never truly negative. A light sensor's dark reading may be."""


RANGES: dict[str, Range | None] = {
    # The strongest gust on record is 113 m/s, or 408 km/h.
    "wind": Range(least=-1, most=410, codes_above=120, times_limit=10),
    "frost": Range(least=-90, most=80, codes_above=60, times_limit=3.5, quantity="celsius"),
    # The heaviest rain on record is 38 mm in a minute, or 2280 mm/h, and a rain plate may send 12 bits.
    "rain": Range(least=-0.2, most=4095, codes_above=300, times_limit=10),
    # Whatever a contact sends that is not 0 counts as open, an error code too.
    "door": None,
    "outdoor_temperature": Range(least=-90, most=80, codes_above=60, quantity="celsius"),
    "temperature": Range(least=-35, most=80, codes_above=60, times_limit=3, quantity="celsius"),
    "occupancy": Range(least=-0.2, most=1000, codes_above=200),
    # On or off, a valve's percent, or watts.
    "heating": Range(least=-0.2, most=100_000, codes_above=9000),
    "cooling": Range(least=-0.2, most=100_000, codes_above=9000),
    # A pyranometer reads a little below 0 at night, and above the solar constant by a cloud's edge.
    "irradiance": Range(least=-50, most=2000, codes_above=2000, quantity="light"),
    # 65535 is a saturated sensor, which means sun.
    "lux": Range(least=-1, most=220_000, codes_above=220_000, quantity="light"),
    "cloud_cover": Range(least=-1, most=100, codes_above=100, quantity="light"),
}
"""By kind of input. One that is used as several kinds is checked as the first of them in this order."""


@dataclass(frozen=True)
class Use:
    """What the units use an input for."""

    kind: str = "unused"
    limits: tuple[float, ...] = (0,)
    """The thresholds that the units compare it with; 0 where a unit has none."""


def uses_of(config: Config) -> dict[str, Use]:
    """The use of each input in the config, by name."""
    limits: dict[tuple[str, str], list[float]] = {}
    for unit in config.units.values():
        guards = unit.protection.by_priority() if unit.protection else {}
        by_kind = {str(hazard): guard.limit for hazard, guard in guards.items()}
        by_kind["temperature"] = (unit.room and unit.room.heat_below) or 0
        for name, kind in unit.inputs_used().values():
            limits.setdefault((name, kind), []).append(by_kind.get(kind, 0))
    return {
        name: next((Use(kind, tuple(limits[name, kind])) for kind in RANGES if (name, kind) in limits), Use())
        for name in config.inputs
    }


def checked_value(raw: float, scale: float, use: Use, offset: float = 0) -> float:
    """Return `raw` times `scale`, plus `offset`, or raise ValueError if that is implausible for this use.

    A slightly negative value becomes 0, unless it is a temperature. An error's text leaves a noisy value out,
    so that the log can fold its repeats.
    """
    value = raw * scale + offset
    if not math.isfinite(value):
        raise ValueError("the value is not a finite number")
    if not (possible := RANGES.get(use.kind)):
        return abs(value) if use.kind == "door" else value
    is_celsius, is_amount = possible.quantity == "celsius", possible.quantity == "amount"
    if raw == SWITCHED_ON and value > 0 and is_amount and min(use.limits) <= 1:
        return value
    is_high = value > possible.times_limit * max(use.limits)
    if is_celsius and math.isclose(value, POWER_ON_CELSIUS, abs_tol=0.02):
        raise ValueError(f"{POWER_ON_CELSIUS} °C is a thermometer's code for no reading")
    is_low = (is_amount and value < 0) or (is_celsius and value < CODES_BELOW_CELSIUS)
    if raw in ERROR_CODES and (is_low or (is_high and value > possible.codes_above)):
        raise ValueError(f"{raw:g} is a sensor's code for no reading")
    if is_high and value > possible.most:
        raise ValueError(f"a value above {possible.most:g} is impossible: check the sensor, and `scale`")
    # A cut 4-20 mA loop reads minus a quarter of its span, which is more than this in any unit.
    least = max(possible.least, -min(use.limits) / 10) if use.kind == "wind" else possible.least
    if value <= least:
        raise ValueError(f"a value of {least:g} or less is no reading: check the sensor and its wires")
    return value if is_celsius else max(0.0, value)
