"""Every configured sensor, read by the daemon's own drivers. No output is touched."""

from collections.abc import Callable, Iterator
from functools import partial

from sunslat.assembly.sensors import Sensors
from sunslat.cli.doctor.report import Finding
from sunslat.config.devices.base import Diagnosis
from sunslat.config.devices.hardware import UnitHardware
from sunslat.config.devices.motors.table import MotorTable
from sunslat.config.root import Config
from sunslat.config.unit.geometry import AxisTable
from sunslat_hardware.board import BoardError
from sunslat_hardware.protocols import LightReading, PvReading, Sensor, SensorError

Probe = Callable[[], Finding]
"""Returns at once, with a finding about one sensor's latest reading."""


def build_probes(config: Config, sensors: Sensors) -> list[Probe]:
    """Build a probe for every sensor in the config. They have readings once the buses of `sensors` run."""
    probes: list[Probe] = []
    for name, unit in config.units.items():
        if unit.hardware:
            probes += _unit_probes(name, unit.hardware, sensors)
            for axis, motor in unit.hardware.motors.items():
                probes += _motor_probes(f"{name} {axis}", motor, unit.axes.given()[axis], sensors)
    for name, table in config.wiring.inputs.items():
        build, wired = partial(sensors.input, name, table), bool(table.kind.claims())
        probes.append(_build_and_probe(name, build, table.kind.describe, wired=wired))
    return probes


def _probe(subject: str, diagnose: Callable[[], Diagnosis], *, wired: bool = True) -> Probe:
    """A probe that reports a `SensorError` as a failure, with advice on the wiring if the device has any."""

    def probe() -> Finding:
        try:
            detail, mend = diagnose()
        except SensorError as error:
            detail = str(error).removeprefix(subject).lstrip(": ")
            return Finding("fail", subject, detail, _wiring_mend(error.__cause__) if wired else None)
        return Finding("warn" if mend else "ok", subject, detail, mend)

    return probe


def _wiring_mend(cause: BaseException | None) -> str | None:
    if isinstance(cause, FileNotFoundError | PermissionError):
        return "mend its bus first"
    if isinstance(cause, TimeoutError) or cause is None:
        return "something holds the bus low: unplug the chips one by one"
    if isinstance(cause, OSError):
        return "check its 3.3 V, ground, SDA and SCL; `i2cdetect -y 1` lists the addresses that answer"
    return None


def _build_and_probe(
    subject: str, build: Callable[[], Sensor[float]], describe: Callable[[float], str], *, wired: bool = True
) -> Probe:
    """A probe of a sensor that may be on a pin, and so may already fail when it is built."""
    try:
        sensor = build()
    except BoardError as error:
        failure = Finding("fail", subject, str(error))
        return lambda: failure
    return _probe(subject, lambda: Diagnosis(describe(sensor.read())), wired=wired)


def _unit_probes(name: str, table: UnitHardware, sensors: Sensors) -> Iterator[Probe]:
    if table.sun:
        wired = bool(table.sun.kind.claims(table.sun))
        diodes = sensors.sun(f"{name} sun sensor", table.sun).diodes
        yield _probe(f"{name} sun sensor", lambda: _diagnose_light(diodes.read()), wired=wired)
    if table.pv:
        pv, wired = sensors.pv(f"{name} PV", table.pv), bool(table.pv.kind.claims(table.pv))
        yield _probe(f"{name} PV", lambda: _diagnose_pv(pv.read()), wired=wired)
    if thermometer := table.thermometer:
        build, wired = partial(thermometer.build, f"{name} cells", sensors), bool(thermometer.claims())
        yield _build_and_probe(f"{name} cells", build, "{:.1f} °C".format, wired=wired)


def _motor_probes(name: str, table: MotorTable, axis: AxisTable, sensors: Sensors) -> Iterator[Probe]:
    for key, switch in table.switches().items():
        pressed = "pressed" + (", or its wire is broken" if switch.normally == "closed" else "")
        describe = {0.0: "free", 1.0: pressed}.__getitem__
        yield _build_and_probe(f"{name} {key}", partial(sensors.switch, switch), describe)
    if table.feedback and (position := sensors.position(name, table, axis.travel())):
        wired = bool(table.feedback.claims())
        true = linkage.true if (linkage := axis.linkage()) else float
        yield _probe(f"{name} feedback", lambda: Diagnosis(f"at {true(position.read()):.1f}"), wired=wired)
    for part in filter(None, (table.feedback, table.kind)):
        for subject, diagnose in part.diagnostics(name, sensors).items():
            yield _probe(subject, diagnose, wired=bool(part.claims()))


def _diagnose_light(reading: LightReading) -> Diagnosis:
    detail = ", ".join(f"{value:.0f}" for value in reading.irradiance) + " W/m²"
    if any(reading.saturated):
        return Diagnosis(
            detail, "a diode is saturated: fit a smaller load resistor, and raise `gain` to match"
        )
    if not any(reading.irradiance):
        return Diagnosis(detail, "unless it is dark, check the wires: an absent MCP3x08 reads 0 too")
    return Diagnosis(detail)


def _diagnose_pv(reading: PvReading) -> Diagnosis:
    detail = f"{reading.voltage_v:.2f} V, {reading.current_a:.3f} A"
    if reading.current_a < -0.01:
        return Diagnosis(
            detail, "the current is negative: swap IN+ and IN-, or check `zero` and the sign of `scale`"
        )
    if reading.voltage_v > 1 and abs(reading.current_a) < 0.001:
        return Diagnosis(detail, "no current flows: the string needs a charger or a load")
    return Diagnosis(detail)
