import re

from sunslat.config.devices import hardware, motors, sensors
from sunslat.config.table import Table
from support.tools import ROOT


def test_every_hardware_key_is_on_its_page():
    page = (ROOT / "docs/hardware.md").read_text(encoding="utf-8")
    words = set(re.findall(r"\w+", " ".join(re.findall(r"`([^`\n]+)`", page))))
    tables = [hardware.UnitHardware, hardware.GatewayHardware]
    for module in (motors, sensors):
        tables += [
            each for each in vars(module).values() if isinstance(each, type) and issubclass(each, Table)
        ]
    assert {key for table in tables for key in table.model_fields} - words == set()
