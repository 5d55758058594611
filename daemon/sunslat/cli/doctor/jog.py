"""Moving one motor by hand, under the same guard as in the daemon."""

import contextlib
from collections.abc import Callable

from sunslat.assembly.motors import Motors
from sunslat.assembly.sensors import Sensors
from sunslat.cli.doctor.calibration import JogPoint
from sunslat.config.devices.motors.table import MotorTable
from sunslat.physics.unit import AxisRange
from sunslat_hardware.protocols import SensorError


class Jog:
    """Moves a `DrivenMotor` by distances, and records the positions that the user measures.

    It ignores the configured range and the feedback's calibration, as they are what is being found.
    """

    def __init__(
        self, name: str, table: MotorTable, span: AxisRange, sensors: Sensors, motors: Motors
    ) -> None:
        assert table.drive
        self.sightings: list[JogPoint] = []
        """The measurements so far."""
        self._kind = table.drive
        self._travel = {1: 0.0, -1: 0.0}
        self._direction, self._run = 0, 0.0
        self._feedback = None
        if raw := sensors.raw_feedback(table):
            read, bus = raw
            self._feedback = bus.poll(f"{name} feedback", read, 0.1, max_age=1)
        without_sensors = table.model_copy(update=dict.fromkeys(table.position_keys()))
        table, span = self._kind.for_jogging(without_sensors, span)
        self.axis = motors.driven_axis(name, table, span, position=None)

    def move(self, distance: float, wait: Callable[[], None]) -> float:
        """Move, and return how far the motor turned. `wait` returns once it is at rest, or is to stop."""
        drive = self.axis.guard.drive
        before = drive.odometer()
        try:
            if self._kind.is_absolute:
                self.axis.move_to(before + distance)
            else:
                self.axis.jog(distance)
            wait()
        finally:
            self.axis.stop()
        turned = drive.odometer() - before
        if turned:
            self._run = abs(turned) + (self._run if turned * self._direction > 0 else 0.0)
            self._direction = 1 if turned > 0 else -1
            self._travel[self._direction] += abs(turned)
        return turned

    def raw(self) -> float | None:
        """The position feedback's raw reading, or else the motor's own signal; None if there is neither."""
        if self._feedback is None:
            return self._kind.raw_position(self.axis.guard.drive)
        with contextlib.suppress(SensorError):
            return self._feedback.read()
        return None

    def limit(self) -> str | None:
        """The key of the limit switch that is pressed."""
        guard = self.axis.guard
        return "limit_min" if guard.pressed(-1) else "limit_max" if guard.pressed(1) else None

    def sight(self, angle: float) -> None:
        """Record that the user has measured the axis to be at `angle`."""
        up, down = self._travel[1], self._travel[-1]
        self.sightings.append(JogPoint(angle, up, down, self._direction, self.raw(), self.limit(), self._run))
