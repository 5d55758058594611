"""Every configured sensor, read by the daemon's own drivers. No output is touched."""

from collections.abc import Callable, Iterator
from functools import partial

from sunslat.assembly.sensors import Sensors
from sunslat.cli.doctor.finding import Finding
from sunslat.config.devices.hardware import UnitHardware
from sunslat.config.devices.motors import MotorTable
from sunslat.config.devices.sensors import InputSensorTable
from sunslat.config.root import Config
from sunslat.physics.unit import AxisRange
from sunslat_hardware.board import BoardError
from sunslat_hardware.chips import as5600
from sunslat_hardware.protocols import LightReading, PvReading, Sensor, SensorError

Probe = Callable[[], Finding]


def build_probes(config: Config, sensors: Sensors) -> list[Probe]:
    """Once the sensors' buses run, each probe gives the latest that is known."""
    probes: list[Probe] = []
    for name, unit in config.units.items():
        if unit.hardware:
            probes += _sensors(name, unit.hardware, sensors)
            for axis, motor in unit.hardware.motors.items():
                probes += _motor(f"{name} {axis}", motor, unit.axes.build()[axis], sensors)
    for name, table in config.wiring.inputs.items():
        probes.append(_on_pin(name, partial(sensors.input, name, table), partial(_describe_input, table)))
    return probes


def _probe(subject: str, describe: Callable[[], tuple[str, str | None]]) -> Probe:
    """`describe` gives the reading, and what to do if it is suspicious."""

    def probe() -> Finding:
        try:
            detail, mend = describe()
        except SensorError as error:
            detail = str(error).removeprefix(subject).lstrip(": ")
            return Finding("fail", subject, detail, _mend(error.__cause__))
        return Finding("warn" if mend else "ok", subject, detail, mend)

    return probe


def _mend(cause: BaseException | None) -> str | None:
    if isinstance(cause, FileNotFoundError | PermissionError):
        return "mend its bus first"
    if isinstance(cause, TimeoutError) or cause is None:
        return "something holds the bus low: unplug the chips one by one"
    if isinstance(cause, OSError):
        return "check its 3.3 V, ground, SDA and SCL; `i2cdetect -y 1` lists the addresses that answer"
    return None


def _on_pin(subject: str, make: Callable[[], Sensor[float]], describe: Callable[[float], str]) -> Probe:
    try:
        sensor = make()
    except BoardError as error:
        failure = Finding("fail", subject, str(error))
        return lambda: failure
    return _probe(subject, lambda: (describe(sensor.read()), None))


def _sensors(name: str, table: UnitHardware, sensors: Sensors) -> Iterator[Probe]:
    if table.sun:
        diodes = sensors.sun(f"{name} sun sensor", table.sun).diodes
        yield _probe(f"{name} sun sensor", lambda: _describe_light(diodes.read()))
    if table.pv:
        pv = sensors.pv(f"{name} PV", table.pv)
        yield _probe(f"{name} PV", lambda: _describe_pv(pv.read()))
    if table.cell_temperature:
        cells = sensors.thermometer(table.cell_temperature)
        yield _probe(f"{name} cells", lambda: (f"{cells.read():.1f} °C", None))


def _motor(name: str, table: MotorTable, axis: AxisRange, sensors: Sensors) -> Iterator[Probe]:
    for key, switch in table.switches().items():
        pressed = "pressed" + (", or its wire is broken" if switch.normally == "closed" else "")
        yield _on_pin(
            f"{name} {key}", partial(sensors.switch, switch), {0.0: "free", 1.0: pressed}.__getitem__
        )
    if position := sensors.position(name, table, axis):
        yield _probe(f"{name} feedback", partial(_describe_position, position))
    if encoder := table.encoder:
        chip = as5600.As5600(sensors.board.registers(encoder.bus, as5600.ADDRESS))
        magnet = sensors.bus(f"i2c-{encoder.bus}").poll(
            f"{name} encoder", lambda: (f"{chip.degrees():.1f}° raw", chip.advice()), 0.25
        )
        yield _probe(magnet.name, magnet.read)
    if (servo := table.servo) and servo.channel is not None:
        registers = sensors.board.registers(servo.bus, servo.address)
        mode = sensors.bus(f"i2c-{servo.bus}").poll(f"{name} servo", partial(registers.byte, 0), 1)
        yield _probe(
            mode.name, lambda: (f"a chip at {servo.address:#x} answers, in mode {mode.read():#04x}", None)
        )


def _describe_position(sensor: Sensor[float]) -> tuple[str, None]:
    return f"at {sensor.read():.1f}", None


def _describe_light(reading: LightReading) -> tuple[str, str | None]:
    detail = ", ".join(f"{value:.0f}" for value in reading.irradiance) + " W/m²"
    if any(reading.saturated):
        return detail, "a diode is saturated: fit a smaller load resistor, and raise `gain` to match"
    if not any(reading.irradiance):
        return detail, "unless it is dark, check the wires: an absent MCP3x08 reads 0 too"
    return detail, None


def _describe_pv(reading: PvReading) -> tuple[str, str | None]:
    detail = f"{reading.voltage_v:.2f} V, {reading.current_a:.3f} A"
    if reading.current_a < -0.01:
        return detail, "the current is negative: swap IN+ and IN-, or check `zero` and the sign of `scale`"
    if reading.voltage_v > 1 and abs(reading.current_a) < 0.001:
        return detail, "no current flows: the string needs a charger or a load"
    return detail, None


def _describe_input(table: InputSensorTable, value: float) -> str:
    if table.switch:
        return "pressed" if value else "free"
    return f"{value:.1f} m/s" if table.anemometer else f"{value:.1f} °C" if table.ds18b20 else f"{value:.4g}"
