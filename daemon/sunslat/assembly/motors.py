"""From the config's motor tables to axes."""

from functools import partial

from sunslat.assembly.sensors import Sensors
from sunslat.config.devices.motors import DcTable, EnableTable, MotorTable, ServoTable, StepperTable
from sunslat.physics.unit import AxisRange as Span
from sunslat_hardware.chips.kernel_pwm import KernelPwm
from sunslat_hardware.chips.pca9685 import Pca9685
from sunslat_hardware.gpio import Output
from sunslat_hardware.motion.axis import Axis, Motion, Positioner
from sunslat_hardware.motion.dc import DcMotor, PowerDirection, UpDown
from sunslat_hardware.motion.drive import Drive
from sunslat_hardware.motion.feedback import Feedback
from sunslat_hardware.motion.guard import Guard, Mark, Mechanics
from sunslat_hardware.motion.reckoning import Reckoning, ServoReckoning
from sunslat_hardware.motion.servo import Servo
from sunslat_hardware.motion.shared import Enable, Supply
from sunslat_hardware.motion.stepper import FourCoils, StepDir, Stepper
from sunslat_hardware.motion.stops import Stops

_DIRECTIONS = {"min": -1, "max": 1}


class Motors:
    """Makes axes, all moved by `motion`."""

    def __init__(self, sensors: Sensors, max_running: int) -> None:
        self.motion = Motion()
        self._sensors = sensors
        self._board = sensors.board
        self._supply = Supply(max_running)
        self._enables: dict[int, Enable] = {}

    def axis(
        self, name: str, table: MotorTable, span: Span, position: float | None, *, is_lift: bool = False
    ) -> Axis:
        enable = self._enable(table.enable) if table.enable else None
        drive = self._drive(name, table, span)
        limits = {
            _DIRECTIONS[end]: Mark(self._sensors.switch(limit), table.end_at(span, end))
            for end, limit in (("min", table.limit_min), ("max", table.limit_max))
            if limit
        }
        mechanics = Mechanics(
            low=span.min,
            high=span.max,
            backlash=table.backlash,
            limits=limits,
            dead_time=table.dead_time,
            max_run=table.max_run,
            duty=table.duty,
            hold=table.hold,
            end_stops=tuple(_DIRECTIONS[end] for end in table.end_stops(span, is_lift)),
        )
        guard = Guard(drive, mechanics, self._supply, enable, self._board.clock)
        # A position beyond the ends was recorded under another config.
        if position is not None and not mechanics.end(-1) - 1 <= position <= mechanics.end(1) + 1:
            position = None
        return self.motion.add(guard, self._positioner(name, table, span, guard, position))

    def _positioner(
        self, name: str, table: MotorTable, span: Span, guard: Guard, position: float | None
    ) -> Positioner:
        home = _DIRECTIONS[table.home]
        if isinstance(guard.drive, Servo):
            return ServoReckoning(guard, guard.drive, position)
        if sensor := self._sensors.position(name, table, span):
            return Feedback(guard, sensor, table.tolerance, table.stall)
        if table.stops:
            return Stops(
                guard, [Mark(self._sensors.switch(stop), stop.at) for stop in table.stops], position, home
            )
        return Reckoning(guard, position, home, table.rehome)

    def _enable(self, table: EnableTable) -> Enable:
        if table.pin not in self._enables:
            output = Output(self._board.pin(table.pin), table.active == "high")
            self._enables[table.pin] = Enable(output, table.delay)
        return self._enables[table.pin]

    def _drive(self, name: str, table: MotorTable, span: Span) -> Drive:
        if table.stepper:
            return self._stepper(table.stepper, span, table.reverse)
        if table.servo:
            return self._servo(name, table.servo, span, table.reverse)
        assert table.dc
        return self._dc(table.dc, span, table.reverse)

    def _stepper(self, table: StepperTable, span: Span, reverse: bool) -> Stepper:
        pins = table.coils or [pin for pin in (table.step, table.direction) if pin is not None]
        outputs = [Output(self._board.pin(pin)) for pin in pins]
        steps = FourCoils(outputs) if table.coils else StepDir(*outputs)
        per_degree = table.steps_per_degree(span) * (-1 if reverse else 1)
        return Stepper(steps, per_degree, table.speed, table.acceleration, self._board.clock)

    def _servo(self, name: str, table: ServoTable, span: Span, reverse: bool) -> Servo:
        board = self._board
        if table.pin is not None:
            write = partial(KernelPwm(board.root, table.pin).pulse)
            bus, name = self._sensors.bus("pwm"), f"{name} (PWM on GPIO {table.pin})"
        else:
            assert table.channel is not None
            write = partial(
                Pca9685(board.registers(table.bus, table.address), board.clock).pulse, table.channel
            )
            bus, name = self._sensors.bus(f"i2c-{table.bus}"), f"{name} (pca9685 at {table.address:#x})"
        pulses = (table.pulse_max, table.pulse_min) if reverse else (table.pulse_min, table.pulse_max)
        return Servo(bus.setting(name, write, None), (span.min, span.max), pulses, table.speed, board.clock)

    def _dc(self, table: DcTable, span: Span, reverse: bool) -> DcMotor:
        outputs = [Output(self._board.pin(pin), table.active == "high") for pin in table.pins.values()]
        bridge = PowerDirection(*outputs) if table.up is None else UpDown(*outputs)
        travel = span.max - span.min
        speeds = {1: travel / table.up_time, -1: travel / (table.down_time or table.up_time)}
        return DcMotor(bridge, speeds, table.lag, reverse, self._board.clock)
