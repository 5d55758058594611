"""The simulator vedirect_m8, as a Victron charger on a cable that can be unplugged."""

import os
import select
import tty
from contextlib import ExitStack

from vedirect_m8.vedirectsim import Vedirectsim


class Charger:
    """The simulator writes to one pty, and its bytes are passed on to another, which `path` links to."""

    def __init__(self, path):
        self._path, self._cable = path, ExitStack()

    def plug_in(self, device):
        self._from_simulator, name = self._pty()
        self._simulator = Vedirectsim(name, device)
        self._cable.callback(self._simulator.ser.close)
        self._simulator.dict, self._lines = {}, self._simulator.read_dump_file()
        self._cable.callback(self._lines.close)
        self._to_reader, name = self._pty()
        self._path.symlink_to(name)
        self._cable.callback(self._path.unlink)

    def unplug(self):
        self._cable.close()

    def send_block(self):
        """Send the recording's next whole block."""
        for label, value in self._lines:
            # The simulator would cut a block after 17 fields, which a charger does not.
            self._simulator.process_data(label, value)
            if label.startswith("Checksum") and self._simulator.dict:
                break
        self._simulator.perf.start_perf_key("writes")
        self._simulator.send_packet()
        while select.select([self._from_simulator], [], [], 0.02)[0]:
            os.write(self._to_reader, os.read(self._from_simulator, 4096))

    def _pty(self):
        master, slave = os.openpty()
        tty.setraw(slave)
        self._cable.callback(os.close, master)
        self._cable.callback(os.close, slave)
        return master, os.ttyname(slave)
