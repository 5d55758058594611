"""Plausibility checks for an input's values: reject sensors' error codes, and impossible values."""

import math
from dataclasses import dataclass

from sunslat.config.root import Config

_NINES = {99, 99.9, 999, 999.9, 9999}
_FULL_REGISTERS = {255, 32767, 3276.7, 327.67, 65535, 6553.5, 655.35}
ERROR_CODES = _NINES | _FULL_REGISTERS | {-code for code in (*_NINES, 0.99, 0.999, 1, 9, 127, 128, 32768)}
"""What sensors send for no reading. Each can also be a true value, in some unit."""
POWER_ON_CELSIUS = 85
"""What a DS18B20 answers before it has measured."""
SWITCHED_ON = 255
"""What some on/off sensors send for on."""


@dataclass(frozen=True)
class Range:
    """The plausible values of one kind of input, after `scale`."""

    least: float
    """A value must be above this."""
    most: float
    """A value above this is impossible, unless `times_limit` allows it."""
    codes_above: float
    """A positive number that looks like an error code is rejected only if its value is above this."""
    times_limit: float = 0
    """No value up to this multiple of the input's highest limit is too high: a limit may be in any unit."""


RANGES = {
    # The strongest gust on record is 113 m/s, or 408 km/h.
    "wind": Range(least=-1, most=410, codes_above=120, times_limit=10),
    "frost": Range(least=-90, most=80, codes_above=60, times_limit=3.5),
    # The heaviest rain on record is 38 mm in a minute, or 2280 mm/h, and a rain plate may send 12 bits.
    "rain": Range(least=-0.2, most=4095, codes_above=300, times_limit=10),
    "temperature": Range(least=-35, most=80, codes_above=60, times_limit=3),
    "occupancy": Range(least=-0.2, most=1000, codes_above=200),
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


def checked_value(raw: float, scale: float, use: Use) -> float:
    """Return `raw` times `scale`, or raise ValueError if that is implausible for this use.

    A slightly negative value becomes 0, unless it is a temperature. An error's text leaves a noisy value out,
    so that the log can fold its repeats.
    """
    value = raw * scale
    if not math.isfinite(value):
        raise ValueError("the value is not a finite number")
    if use.kind not in RANGES:
        return value
    possible, is_celsius = RANGES[use.kind], use.kind in ("frost", "temperature")
    if raw == SWITCHED_ON and value > 0 and not is_celsius and min(use.limits) <= 1:
        return value
    is_high = value > possible.times_limit * max(use.limits)
    if is_celsius and math.isclose(value, POWER_ON_CELSIUS):
        raise ValueError(f"{POWER_ON_CELSIUS} °C is a thermometer's code for no reading")
    if raw in ERROR_CODES and ((is_high and value > possible.codes_above) or (value < 0 and not is_celsius)):
        raise ValueError(f"{raw:g} is a sensor's code for no reading")
    if is_high and value > possible.most:
        raise ValueError(f"a value above {possible.most:g} is impossible: check the sensor, and `scale`")
    # A cut 4-20 mA loop reads minus a quarter of its span, which is more than this in any unit.
    least = max(possible.least, -min(use.limits) / 10) if use.kind == "wind" else possible.least
    if value <= least:
        raise ValueError(f"a value of {least:g} or less is no reading: check the sensor and its wires")
    return value if is_celsius else max(0.0, value)
