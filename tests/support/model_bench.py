"""The real drivers, built from a config, on a model board and in virtual time."""

from sunslat.assembly.devices import build_hardware
from sunslat.assembly.motors import Motors
from sunslat.assembly.sensors import Sensors
from sunslat_hardware.models.board import ModelBoard
from sunslat_hardware.models.clock import VirtualClock
from sunslat_hardware.models.mechanics import DcModel, Shaft, StepDirModel
from support.configs import SITE, config_of

STEPPER = """
stepper = { step = 20, direction = 21, steps_per_turn = 720, gear = 5, speed = 20, acceleration = 40 }
enable = { pin = 6, active = "low" }
"""
LIMITS = "limit_min = { pin = 17, at = -2 }\nlimit_max = { pin = 27, at = 172 }\n"
RELAYS = 'dc = { up = 23, down = 24, active = "low", up_time = 17, down_time = 16, lag = 1.2 }\n'
NO_MOTOR = "[units.office]\naxes = {}\n"


def unit_with(motor, name="office", axis="tilt", span=(0, 170)):
    """The TOML of a unit with one axis, whose motor table has the lines `motor`."""
    return (
        f"[units.{name}]\naxes.{axis} = {{ min = {span[0]}, max = {span[1]} }}\n"
        f"[units.{name}.hardware.motors.{axis}]\n{motor}\n"
    )


class Bench:
    def __init__(self, root):
        self.clock = VirtualClock()
        self.board = ModelBoard(root, self.clock)
        self.pin, self.i2c = self.board.pin, self.board.i2c[1]

    def start(self, text, position=None):
        """Build the config's devices as the daemon does, and return the first unit's."""
        self.config = config_of(SITE + text)
        self.sensors = Sensors(self.board, self.config.wiring)
        self.motors = Motors(self.sensors, self.config.wiring.max_running)
        positions = {
            name: dict.fromkeys(unit.axes.build(), position) for name, unit in self.config.units.items()
        }
        self.hardware = build_hardware(self.config, positions, self.sensors, self.motors)
        self.run(0.1)
        return next(iter(self.hardware.units.values()), None)

    def motor(self, keys, position=None, **unit):
        return next(iter(self.start(unit_with(keys, **unit), position).motors.values()))

    def run(self, seconds, until=lambda: False):
        self.clock.run([*self.sensors.buses.values(), self.motors.motion], seconds, until)

    def settle(self, motor):
        self.run(2000, lambda: not motor.status().moving)
        assert not motor.status().moving
        return motor.status()

    def move(self, motor, target):
        motor.move_to(target)
        return self.settle(motor)

    def stepper_shaft(self, angle, backlash=0.0, degrees=0.1, switches=True):
        """The mechanism of STEPPER and LIMITS. `steps` collects the time of each step."""
        shaft, self.steps = Shaft(angle, (-4, 174), backlash), []
        model = StepDirModel(shaft, self.pin(20), self.pin(21), lambda: self.pin(6).driven(False), degrees)
        model.on_step = lambda: self.steps.append(self.clock.now())
        if switches:
            shaft.add_switch(self.pin(17), -99, -2, normally_closed=True)
            shaft.add_switch(self.pin(27), 172, 999, normally_closed=True)
        return shaft

    def relay_shaft(self, angle, ends=(0, 170), backlash=0.0, pace=1.0, lag=1.2, coast=0.0):
        """The mechanism of RELAYS, `pace` times as fast as configured. It fails if both are ever closed."""
        shaft, up, down = Shaft(angle, ends, backlash), self.pin(23), self.pin(24)
        self.both_closed = False

        def polarity():
            self.both_closed |= up.driven(False) and down.driven(False)
            return up.driven(False) - down.driven(False)

        speeds = {1: pace * 170 / 17, -1: -pace * 170 / 16}
        self.dc = DcModel(shaft, [up, down], polarity, speeds, self.clock, lag, coast)
        return shaft
