"""`sunslat doctor --jog`: the prompt at which the user moves a motor and enters measurements."""

import contextlib
import os
import re
import signal
import sys
import time
from collections.abc import Sequence

from sunslat.assembly import devices
from sunslat.assembly.motors import Motors
from sunslat.assembly.sensors import Sensors
from sunslat.cli.doctor import machine
from sunslat.cli.doctor.calibration import JogPoint, suggest
from sunslat.cli.doctor.curve import fit_curve
from sunslat.cli.doctor.jog import Jog
from sunslat.cli.installer import STATE
from sunslat.config.messages import dotted
from sunslat.config.root import Config
from sunslat.errors import InputError
from sunslat.storage.positions import forget_position
from sunslat_hardware.board import BoardError
from sunslat_hardware.off import Outputs, switch_off

LONGEST = 30
"""The most degrees, or percent of a lift, that one command may move."""

_AXIS_HELP = {
    "tilt": "Tilt is 0 with the blind closed or the panel upright, and grows as the cells turn to face up.",
    "yaw": "Yaw is 0 facing the unit's `azimuth`, and grows as the cells turn left, seen from the front.",
    "roll": "Roll is 0 when square in the frame, and grows clockwise, seen from the front.",
    "lift": "Lift is the percent that the blind is raised.",
}
_HELP = f"""\
  +5 or -5   move that far, at most {LONGEST} at a time; Ctrl-C stops a move
  at 40      say where the axis really is, as you measure it
  done       switch off, and show the config that fits
Two measurements give direction and gearing. Three, reached from both sides, give backlash too.
For a drum or a linkage, measure every 20° from end to end, and at a few places on the way back."""


def jog(config: Config, which: str) -> None:
    """Let the user jog the motor `which`, named as "unit.axis", and print the config that fits."""
    tables = {
        f"{name}.{axis}": (name, axis, motor)
        for name, unit in config.units.items()
        for axis, motor in (unit.hardware.motors.items() if unit.hardware else ())
    }
    if which not in tables:
        raise InputError(f"--jog: there is no motor {which!r}; the config has {', '.join(tables) or 'none'}")
    name, axis, table = tables[which]
    if (kind := table.drive) is None:
        raise InputError(f"--jog: {which} positions itself, so calibrate it with its own controller")
    if machine.service_is_running():
        raise InputError("the service has the motors; first: sudo systemctl stop sunslat")
    if os.path.lexists(STATE) and not os.access(STATE, os.W_OK):
        raise InputError("the service remembers where the motor is, and only root can undo that: use sudo")
    span = config.units[name].axes.travels()[axis]
    sensors = Sensors(devices.this_board(config.wiring.pin_factory), config.wiring)
    motors = Motors(sensors, max_running=1)
    try:
        motor = Jog(f"{name} {axis}", table, span, sensors, motors)
    except BoardError as error:
        raise InputError(f"--jog: {error}") from None
    # The daemon must not trust a position from before this.
    for directory in {config.state.directory, STATE}:
        forget_position(directory, name, axis)
    # A dropped SSH connection must switch the motor off too, and so must Ctrl-\ and Ctrl-Z.
    for number in (signal.SIGHUP, signal.SIGTERM, signal.SIGQUIT, signal.SIGTSTP):
        signal.signal(number, lambda number, _: sys.exit(128 + number))

    print(f"{_AXIS_HELP[axis]}\n{_HELP}")
    if kind.jog_notice:
        print(kind.jog_notice)
    try:
        with (
            devices.running(sensors.buses.values(), motors.motion),
            contextlib.suppress(EOFError, KeyboardInterrupt),
        ):
            while _execute(motor, input(f"{which}> ").strip().lower()):
                pass
    finally:
        switch_off(Outputs(pins=list(table.outputs().values())), sensors.board)

    print("\nThe motor is off, and its stored position is dropped.")
    for line in findings(config, name, axis, motor.sightings):
        print(line)


def findings(config: Config, name: str, axis: str, sightings: Sequence[JogPoint]) -> list[str]:
    """What to tell the user about the measurements of this unit's axis. The lines of TOML are indented."""
    unit = config.units[name]
    assert unit.hardware
    table, limits = unit.hardware.motors[axis], unit.axes.given()[axis]
    try:
        curve = None if axis == "lift" else fit_curve(table, limits, sightings)
    except InputError as error:
        return [f"No config fits these measurements: {error}."]
    if not (keys := curve.motor if curve else suggest(table, limits.travel(), sightings)):
        return []
    lines = [f"Set these in [{dotted(['units', name, 'hardware', 'motors', axis])}]:"]
    lines += [f"  {key}" for key in keys]
    if curve:
        lines += [f"And with them, in [{dotted(['units', name])}]:", f"  axes.{axis} = {curve.axis}"]
        lines += curve.cautions
    angles = [point.angle for point in sightings]
    measured = f"You measured {min(angles):g} to {max(angles):g}"
    return [*lines, f"{measured}; axes.{axis} is {limits.min:g} to {limits.max:g}."]


def _execute(motor: Jog, line: str) -> bool:
    """Carry out one line of input, and return whether to ask for another."""
    found = re.fullmatch(
        r"(at +|(?=[+-]))([+-]?\d{1,3}(?:\.\d+)?)°?", line.replace(",", ".").replace("−", "-")
    )
    if line in ("done", "q", "quit", "exit"):
        return False
    if found is None or not (found[1] or 0 < abs(float(found[2])) <= LONGEST):
        print(_HELP)
    elif found[1]:
        motor.sight(float(found[2]))
    else:

        def wait() -> None:
            with contextlib.suppress(KeyboardInterrupt):
                while motor.axis.status().moving:
                    time.sleep(0.02)

        report = [f"moved {motor.move(float(found[2]), wait):+.1f} by the present config"]
        if (raw := motor.raw()) is not None:
            report.append(f"raw {raw:.4g}")
        if limit := motor.limit():
            report.append(f"{limit} is pressed")
        print("; ".join(report))
        if fault := motor.axis.status().fault:
            print(f"fault: {fault}")
            return False
    return True
