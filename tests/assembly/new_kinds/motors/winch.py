"""A motor that sunslat drives by distance, in steps of 1°."""

from sunslat.config.devices.motors.base import DrivenMotor

STEP_TIME = 0.001


class Winch:
    resolution, exact = 1.0, True
    angle = 0.0

    def run(self, direction, distance):
        for _ in range(round(distance)):
            yield STEP_TIME
            self.angle += direction

    def halt(self):
        pass

    def release(self):
        pass

    def odometer(self):
        return self.angle

    def seconds(self, distance):
        return distance * STEP_TIME


class WinchTable(DrivenMotor):
    def run_time(self, axis, distance):
        return distance * STEP_TIME

    def build_drive(self, name, axis, reverse, host):
        return host.shared("winch", Winch)
