from types import SimpleNamespace

import pytest

from sunslat.control.readings import read_sensors
from sunslat_hardware.protocols import Devices


@pytest.mark.parametrize(("celsius", "kept"), [(-40, -40), (85, 85), (270, None), (-273, None)])
def test_an_impossible_cell_temperature_is_a_failure(celsius, kept):
    readings = read_sensors(Devices(cell_temperature=SimpleNamespace(read=lambda: celsius)))
    assert (readings.cell_temp, bool(readings.failures["temperature"])) == (kept, kept is None)
