"""Who uses which pin, address and channel, and so where two clash."""

import difflib
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass

from sunslat.config.devices.hardware import GatewayHardware, UnitHardware, UnitHardwareTable
from sunslat.config.devices.motors import MotorTable
from sunslat.config.messages import dotted
from sunslat_hardware.chips import as5600, kernel_pwm

_I2C_PINS = {0: (0, 1), 1: (2, 3)}
_SPI_PINS = (7, 8, 9, 10, 11)


@dataclass(frozen=True)
class Claim:
    key: str
    kind: str
    """pin, i2c (bus, address), spi (select), pwm, servo (bus, address, channel), adc (name, channel), w1."""
    what: tuple[int | str, ...]
    share: Hashable = None
    """Claims that agree on this, and for which it is not None, may have the same thing."""
    chip: str = ""

    def __str__(self) -> str:
        return {
            "pin": "GPIO {0}",
            "i2c": "address {1:#x} on I²C bus {0}",
            "spi": "SPI chip select {0}",
            "pwm": "PWM channel {0}",
            "servo": "channel {2} of the PCA9685 at {1:#x}",
            "adc": "channel {1} of the ADC {0}",
            "w1": "the thermometer {0}",
        }[self.kind].format(*self.what)


def claims(gateway: GatewayHardware, units: Mapping[str, UnitHardwareTable]) -> list[Claim]:
    found = list(_gateway_claims(gateway))
    for name, unit in units.items():
        if unit.hardware:
            found += _unit_claims(dotted(["units", name, "hardware"]), unit.hardware)
    return found


def power_lines(units: Mapping[str, UnitHardwareTable]) -> dict[int, bool]:
    """Each GPIO that by its level alone gives a motor current, and whether it is active high."""
    lines = {
        output
        for unit in units.values()
        for motor in (unit.hardware.motors.values() if unit.hardware else ())
        for key, output in motor.outputs().items()
        if key not in ("stepper.step", "stepper.direction", "dc.direction")
    }
    return dict(sorted(lines))


def resistor_for(pin: int, active_high: bool) -> str:
    """The resistor that holds a line off while nothing drives it."""
    kind, rail = ("pull-down", "ground") if active_high else ("pull-up", "3.3 V")
    return f"a 10 kΩ {kind} from GPIO {pin} to {rail}"


def hardware_mistakes(gateway: GatewayHardware, units: Mapping[str, UnitHardwareTable]) -> dict[str, str]:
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


def supply_warnings(gateway: GatewayHardware, units: Mapping[str, UnitHardwareTable]) -> list[str]:
    """For each ADS1115 whose readings fail at a supply that is only assumed."""
    used = {claim.what[0] for claim in claims(gateway, units) if claim.kind == "adc"}
    return [
        f"{dotted(['hardware', 'adcs', name])}: give `supply`, the volts at the chip's VDD; "
        f"{adc.rail:g} is assumed, and a reading near that or above it counts as clipped"
        for name, adc in gateway.adcs.items()
        if name in used and adc.chip == "ads1115" and adc.supply is None and adc.rail < adc.range < 5
    ]


def _motor_mistakes(name: str, unit: UnitHardwareTable) -> dict[str, str]:
    if unit.hardware is None:
        return {}
    axes, wrong = unit.axes.build(), {}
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
    for claim in wanted:
        if claim.kind == "i2c":
            pins, bus = _I2C_PINS.get(int(claim.what[0]), ()), f"I²C bus {claim.what[0]}"
            yield from (Claim(bus, "pin", (pin,), share=bus) for pin in pins)
        elif claim.kind == "spi":
            yield from (Claim("the SPI bus", "pin", (pin,), share="spi") for pin in _SPI_PINS)
    if any(claim.kind == "w1" for claim in wanted):
        yield Claim("hardware.one_wire_pin", "pin", (gateway.one_wire_pin,))


def _gateway_claims(gateway: GatewayHardware) -> Iterator[Claim]:
    for name, adc in gateway.adcs.items():
        key = dotted(["hardware", "adcs", name])
        if adc.chip == "ads1115":
            yield Claim(f"{key}.address", "i2c", (adc.bus, adc.address), chip=adc.chip)
        else:
            yield Claim(f"{key}.select", "spi", (adc.select,), chip=adc.chip)
    for name, table in gateway.inputs.items():
        key = dotted(["hardware", "inputs", name])
        if table.anemometer:
            yield Claim(f"{key}.anemometer.pin", "pin", (table.anemometer.pin,))
        if table.switch:
            yield Claim(f"{key}.switch.pin", "pin", (table.switch.pin,))
        if table.analog:
            yield Claim(f"{key}.analog.channel", "adc", (table.analog.adc, table.analog.channel))
        if table.ds18b20:
            yield Claim(f"{key}.ds18b20", "w1", (table.ds18b20,), share="thermometer")


def _unit_claims(key: str, unit: UnitHardware) -> Iterator[Claim]:
    if sun := unit.sun:
        # Units on one facade may read the same sensor.
        share = (sun.type, tuple(sun.channels)) if sun.mount == "frame" else None
        for number, channel in enumerate(sun.channels):
            yield Claim(f"{key}.sun.channels[{number}]", "adc", (sun.adc, channel), share and (share, number))
    if pv := unit.pv:
        if pv.chip:
            yield Claim(f"{key}.pv.address", "i2c", (pv.bus, pv.address), chip=pv.chip)
        if pv.voltage and pv.current:
            # Strings in parallel have one voltage.
            yield Claim(f"{key}.pv.voltage.channel", "adc", (pv.voltage.adc, pv.voltage.channel), "voltage")
            yield Claim(f"{key}.pv.current.channel", "adc", (pv.current.adc, pv.current.channel))
    if unit.cell_temperature:
        yield Claim(f"{key}.cell_temperature", "w1", (unit.cell_temperature,), share="thermometer")
    for axis, motor in unit.motors.items():
        yield from _motor_claims(f"{key}.{dotted(['motors', axis])}", motor)


def _motor_claims(key: str, motor: MotorTable) -> Iterator[Claim]:
    for below, (pin, _) in motor.outputs().items():
        yield Claim(f"{key}.{below}", "pin", (pin,), share=motor.enable if below == "enable.pin" else None)
    for below, switch in motor.switches().items():
        yield Claim(f"{key}.{below}.pin", "pin", (switch.pin,))
    if servo := motor.servo:
        if servo.pin is not None:
            yield Claim(f"{key}.servo.pin", "pin", (servo.pin,))
            yield Claim(f"{key}.servo.pin", "pwm", (kernel_pwm.CHANNELS[servo.pin],))
        if servo.channel is not None:
            yield Claim(f"{key}.servo.address", "i2c", (servo.bus, servo.address), "pca9685", chip="pca9685")
            yield Claim(f"{key}.servo.channel", "servo", (servo.bus, servo.address, servo.channel))
    if motor.encoder:
        yield Claim(f"{key}.encoder.bus", "i2c", (motor.encoder.bus, as5600.ADDRESS), chip="as5600")
    if pot := motor.potentiometer:
        yield Claim(f"{key}.potentiometer.channel", "adc", (pot.adc, pot.channel))
