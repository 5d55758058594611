"""An input sensor without pins: the number in a file."""

from sunslat.config.devices.base import POLL_INTERVAL, Claim
from sunslat.config.devices.sensors.base import InputSensor
from sunslat.config.table import RelativePath, Table


class FileTable(Table, InputSensor):
    path: RelativePath
    exclusive: bool = False

    def claims(self):
        return [Claim("path", "the file", (self.path.name,))] if self.exclusive else []

    def build(self, name, host):
        return host.bus("files").poll(name, lambda: float(self.path.read_text()), POLL_INTERVAL)
