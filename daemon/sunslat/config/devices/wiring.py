"""Checks across all devices of a config: who uses which pin, address and channel, and where two clash."""

import difflib
from collections.abc import Iterator, Mapping
from typing import Protocol

from sunslat.config.devices.base import Claim, claims_under
from sunslat.config.devices.hardware import GatewayHardware, UnitHardware
from sunslat.config.devices.motors.table import MotorTable
from sunslat.config.messages import dotted
from sunslat.physics.unit import AxisRange

_I2C_PINS = {0: (0, 1), 1: (2, 3)}
"""By bus number, the GPIOs of SDA and SCL."""
_SPI_PINS = (7, 8, 9, 10, 11)


class _Axes(Protocol):
    def travels(self) -> dict[str, AxisRange]: ...


class WiredUnit(Protocol):
    """What these checks read of a unit's table."""

    @property
    def hardware(self) -> UnitHardware | None: ...
    @property
    def axes(self) -> _Axes: ...
    @property
    def cover(self) -> object: ...


def claims(gateway: GatewayHardware, units: Mapping[str, WiredUnit]) -> list[Claim]:
    """Every pin, address and channel that the config's devices use, each with its full key."""
    found = claims_under("hardware", gateway.claims())
    for name, unit in units.items():
        if unit.hardware:
            found += claims_under(dotted(["units", name, "hardware"]), unit.hardware.claims())
    return found


def all_motors(units: Mapping[str, WiredUnit]) -> list[MotorTable]:
    return [motor for unit in units.values() if unit.hardware for motor in unit.hardware.motors.values()]


def power_lines(units: Mapping[str, WiredUnit]) -> dict[int, bool]:
    """Each GPIO that by its level alone gives a motor current, and whether it is active high."""
    return dict(sorted({line for motor in all_motors(units) for line in motor.power_lines()}))


def resistor_for(pin: int, active_high: bool) -> str:
    """Describe the resistor that holds a line off while nothing drives it."""
    kind, rail = ("pull-down", "ground") if active_high else ("pull-up", "3.3 V")
    return f"a 10 kΩ {kind} from GPIO {pin} to {rail}"


def hardware_mistakes(gateway: GatewayHardware, units: Mapping[str, WiredUnit]) -> dict[str, str]:
    """By dotted key: motors that do not match their axes, unknown ADCs, and clashes."""
    wrong: dict[str, str] = {}
    for name, unit in units.items():
        wrong |= _motor_mistakes(name, unit)
    wanted = claims(gateway, units)
    taken: dict[tuple[str, tuple[int | str, ...]], Claim] = {}
    for claim in [*_bus_pins(gateway, wanted), *wanted]:
        first = taken.setdefault((claim.kind, claim.what), claim)
        if first is not claim and (claim.share is None or claim.share != first.share):
            wrong.setdefault(claim.key, f"{claim} is also used by {first.key}; move one of them")
        if claim.kind == "adc":
            wrong |= _adc_mistakes(gateway, claim)
    return wrong


def adc_warnings(gateway: GatewayHardware, units: Mapping[str, WiredUnit]) -> list[str]:
    """The warnings about those ADCs that some sensor uses."""
    used = {claim.what[0] for claim in claims(gateway, units) if claim.kind == "adc"}
    return [
        f"{dotted(['hardware', 'adcs', name])}: {warning}"
        for name, adc in gateway.adcs.items()
        if name in used
        for warning in adc.kind.warnings(adc)
    ]


def _motor_mistakes(name: str, unit: WiredUnit) -> dict[str, str]:
    if unit.hardware is None or unit.cover:
        return {}
    axes, wrong = unit.axes.travels(), {}
    for axis in dict.fromkeys([*axes, *unit.hardware.motors]):
        key, motor = dotted(["units", name, "hardware", "motors", axis]), unit.hardware.motors.get(axis)
        if axis not in axes:
            wrong[key] = f"the unit has no such axis; it has {', '.join(axes) or 'none'}"
        elif motor is not None:
            mistakes = motor.mistakes(axis, axes[axis])
            wrong |= {f"{key}.{below}".rstrip("."): mend for below, mend in mistakes.items()}
        elif axes[axis].min < axes[axis].max:
            wrong[key] = "missing; every axis that can move needs a motor"
    return wrong


def _adc_mistakes(gateway: GatewayHardware, claim: Claim) -> dict[str, str]:
    name, channel = str(claim.what[0]), int(claim.what[1])
    if name not in gateway.adcs:
        nearest = difflib.get_close_matches(name, gateway.adcs, n=1)
        mend = f'did you mean "{nearest[0]}"?' if nearest else f"add [{dotted(['hardware', 'adcs', name])}]"
        return {claim.key.rpartition(".")[0] + ".adc": f"there is no ADC of that name; {mend}"}
    adc = gateway.adcs[name]
    return (
        {} if channel < adc.channels else {claim.key: f"an {adc.chip} has channels 0 to {adc.channels - 1}"}
    )


def _bus_pins(gateway: GatewayHardware, wanted: list[Claim]) -> Iterator[Claim]:
    """The pins that the buses in use take for themselves."""
    for claim in wanted:
        if claim.kind == "i2c":
            pins, bus = _I2C_PINS.get(int(claim.what[0]), ()), f"I²C bus {claim.what[0]}"
            yield from (Claim(bus, "pin", (pin,), share=bus) for pin in pins)
        elif claim.kind == "spi":
            yield from (Claim("the SPI bus", "pin", (pin,), share="spi") for pin in _SPI_PINS)
    if any(claim.kind == "w1" for claim in wanted):
        yield Claim("hardware.one_wire_pin", "pin", (gateway.one_wire_pin,))
