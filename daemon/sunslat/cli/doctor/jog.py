"""Moving one motor by hand, under the same guard as in the daemon."""

import contextlib
from collections.abc import Callable

from sunslat.assembly.motors import Motors
from sunslat.assembly.sensors import Sensors
from sunslat.cli.doctor.calibration import JogPoint
from sunslat.config.devices.motors import MotorTable
from sunslat.physics.unit import AxisRange
from sunslat_hardware.motion.servo import Servo
from sunslat_hardware.protocols import SensorError

_WIDEST_PULSES = (500.0, 2500.0)


class Jog:
    """Trusts neither the configured range nor the feedback's calibration, as they are what is being found."""

    def __init__(
        self, name: str, table: MotorTable, span: AxisRange, sensors: Sensors, motors: Motors
    ) -> None:
        self.sightings: list[JogPoint] = []
        self._travel = {1: 0.0, -1: 0.0}
        self._direction = 0
        raw = sensors.raw_feedback(table)
        self._raw = raw[1].poll(f"{name} feedback", raw[0], 0.1, max_age=1) if raw else None
        table = table.model_copy(update={"encoder": None, "potentiometer": None, "stops": None})
        if servo := table.servo:
            widest = dict(zip(("pulse_min", "pulse_max"), _WIDEST_PULSES, strict=True))
            per_pulse = (span.max - span.min) / abs(servo.pulse_max - servo.pulse_min)
            reverse = table.reverse != (servo.pulse_max < servo.pulse_min)
            update = {"servo": servo.model_copy(update=widest), "hold": True, "reverse": reverse}
            table, span = table.model_copy(update=update), AxisRange(-1000 * per_pulse, 1000 * per_pulse)
        self.axis = motors.axis(name, table, span, position=None)
        drive = self.axis.guard.drive
        self._servo = drive if isinstance(drive, Servo) else None

    def move(self, distance: float, wait: Callable[[], None]) -> float:
        """Returns how far the motor turned. `wait` returns when it is at rest, or is to be stopped."""
        drive = self.axis.guard.drive
        before = drive.odometer()
        try:
            if self._servo:
                self.axis.move_to(before + distance)
            else:
                self.axis.jog(distance)
            wait()
        finally:
            self.axis.stop()
        turned = drive.odometer() - before
        if turned:
            self._direction = 1 if turned > 0 else -1
            self._travel[self._direction] += abs(turned)
        return turned

    def raw(self) -> float | None:
        if self._servo:
            return self._servo.pulse()
        with contextlib.suppress(SensorError):
            return self._raw.read() if self._raw else None
        return None

    def limit(self) -> str | None:
        guard = self.axis.guard
        return "limit_min" if guard.pressed(-1) else "limit_max" if guard.pressed(1) else None

    def sight(self, angle: float) -> None:
        up, down = self._travel[1], self._travel[-1]
        self.sightings.append(JogPoint(angle, up, down, self._direction, self.raw(), self.limit()))
