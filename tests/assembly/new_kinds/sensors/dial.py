"""Position feedback that reads the winch's angle."""

from sunslat.config.devices.motors.winch import Winch

from sunslat.config.devices.sensors.base import PositionSensor
from sunslat_hardware.sensors.analog import FeedbackScale


class DialTable(PositionSensor):
    at_min: float

    def build_raw(self, host):
        return host.shared("winch", Winch).odometer, host.bus("dial")

    def build_scale(self, axis):
        return FeedbackScale(axis.min, axis.max, self.at_min, axis.max - axis.min)

    def calibrate_ends(self, at_min, at_max):
        return {"at_min": f"{at_min:.1f}"}
