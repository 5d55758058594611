"""A motor with its own controller and no pins, which is at once where it is sent."""

from typing import ClassVar

from sunslat.config.devices.motors.base import SmartMotor
from sunslat_hardware.protocols import MotorStatus


class RadioMotor:
    def __init__(self, position):
        self.position, self.stops = position, 0

    def status(self):
        return MotorStatus(self.position)

    def move_to(self, position):
        self.position = position

    def stop(self):
        self.stops += 1

    def home(self):
        pass

    def clear_fault(self):
        pass


class RadioTable(SmartMotor):
    templates: ClassVar = {"radio": "radio = { channel = 1 }\n"}

    channel: int

    def mistakes(self, name, axis):
        return {"channel": "cannot lift"} if name == "lift" else {}

    def build(self, name, axis, position, host):
        return RadioMotor(position)
