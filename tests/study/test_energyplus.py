"""The EnergyPlus model that `make validation` judges by. Both of EnergyPlus' known faults are silent."""

import numpy as np
import pytest
from validation import energyplus

from sunslat.physics.room.model import RoomModel
from sunslat.physics.unit import Unit
from support.tools import data_file

pytestmark = pytest.mark.soak
HOUR = np.arange(8760)
AT_WORK = (HOUR % 24 >= 8) & (HOUR % 24 < 18)


def electricity(tilt):
    pytest.importorskip("pyenergyplus")
    hours = energyplus.Hours(tilt, down=np.ones(8760, dtype=bool), occupied=AT_WORK)
    return energyplus.electricity(Unit(), RoomModel(), hours, data_file("epw/london.epw"))


def test_only_the_present_slat_angle_counts_for_light_and_heat():
    level = electricity(np.full(8760, 90.0))
    assert electricity(np.where(HOUR < 48, 0.0, 90.0)) == pytest.approx(level, rel=0.02, abs=1)
    # Closed at night, the slats cost no daylight. Closed at work, they leave all to the 95 W of lights.
    assert electricity(np.where(AT_WORK, 90.0, 0.0))["lighting"] == pytest.approx(level["lighting"], rel=0.02)
    dark = electricity(np.where(AT_WORK, 0.0, 90.0))["lighting"]
    assert level["lighting"] < 0.7 * dark
    assert dark == pytest.approx(0.095 * AT_WORK.sum(), rel=0.05)
