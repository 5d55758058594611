import re
from typing import get_args

from sunslat.config.devices.hardware import GatewayHardware, UnitHardware
from sunslat.config.table import Table
from support.tools import ROOT


def keys_of(annotation):
    """The keys of every table in this type, at any depth."""
    if not (isinstance(annotation, type) and issubclass(annotation, Table)):
        return set().union(*map(keys_of, get_args(annotation)))
    fields = annotation.model_fields
    return set(fields).union(*(keys_of(field.annotation) for field in fields.values()))


def test_every_hardware_key_is_on_its_page():
    page = (ROOT / "docs/hardware.md").read_text(encoding="utf-8")
    words = set(re.findall(r"\w+", " ".join(re.findall(r"`([^`\n]+)`", page))))
    keys = keys_of(UnitHardware | GatewayHardware)
    assert {"steps_per_turn", "silent_after"} <= keys
    assert keys - words == set()
