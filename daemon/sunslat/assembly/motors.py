"""From the config's motor tables to motors."""

from sunslat.assembly.sensors import Sensors
from sunslat.config.devices.motors.base import SmartMotor
from sunslat.config.devices.motors.table import DIRECTIONS, EnableTable, MotorTable
from sunslat.physics.unit import AxisRange
from sunslat_hardware.gpio import Output
from sunslat_hardware.motion.axis import Axis, Motion, Positioner
from sunslat_hardware.motion.feedback import Feedback
from sunslat_hardware.motion.guard import Guard, Mark, Mechanics
from sunslat_hardware.motion.reckoning import Reckoning
from sunslat_hardware.motion.shared import Enable, Supply
from sunslat_hardware.motion.stops import Stops
from sunslat_hardware.protocols import Motor


class Motors:
    """Builds motors. Those that sunslat drives itself share one supply, and move once `motion` is run."""

    def __init__(self, sensors: Sensors, max_running: int) -> None:
        self.motion = Motion()
        self._sensors = sensors
        self._board = sensors.board
        self._supply = Supply(max_running)
        self._enables: dict[int, Enable] = {}

    def axis(
        self, name: str, table: MotorTable, span: AxisRange, position: float | None, *, is_lift: bool = False
    ) -> Motor:
        """Build the motor of one axis. `position` is the one stored by the last run, if any."""
        if isinstance(table.kind, SmartMotor):
            return table.kind.build(name, span, position, self._sensors)
        return self.driven_axis(name, table, span, position, is_lift=is_lift)

    def driven_axis(
        self, name: str, table: MotorTable, span: AxisRange, position: float | None, *, is_lift: bool = False
    ) -> Axis:
        """As `axis`, for a `DrivenMotor`: its drive, under a guard and a positioner."""
        kind, travel = table.drive, table.travel(span, is_lift=is_lift)
        assert kind
        enable = self._enable(table.enable) if table.enable else None
        drive = kind.build_drive(name, span, table.reverse, self._sensors)
        mechanics = Mechanics(
            low=travel.low,
            high=travel.high,
            backlash=travel.backlash,
            limits={
                direction: Mark(self._sensors.switch(limit), travel.end(direction))
                for direction, limit in table.limits().items()
            },
            dead_time=table.dead_time,
            max_run=table.max_run,
            duty=table.duty,
            hold=table.hold,
            end_stops=travel.end_stops,
        )
        guard = Guard(drive, mechanics, self._supply, enable, self._board.clock)
        # A position beyond the ends was recorded under another config.
        if position is not None and not travel.end(-1) - 1 <= position <= travel.end(1) + 1:
            position = None
        positioner = kind.build_positioner(guard, position)
        return self.motion.add(guard, positioner or self._positioner(name, table, span, guard, position))

    def _positioner(
        self, name: str, table: MotorTable, span: AxisRange, guard: Guard, position: float | None
    ) -> Positioner:
        home = DIRECTIONS[table.home]
        if sensor := self._sensors.position(name, table, span):
            return Feedback(guard, sensor, table.tolerance, table.stall)
        if table.stops:
            marks = [Mark(self._sensors.switch(stop), stop.at) for stop in table.stops]
            return Stops(guard, marks, position, home)
        return Reckoning(guard, position, home, table.rehome)

    def _enable(self, table: EnableTable) -> Enable:
        if table.pin not in self._enables:
            output = Output(self._board.pin(table.pin), table.output.active_high)
            self._enables[table.pin] = Enable(output, table.delay)
        return self._enables[table.pin]
