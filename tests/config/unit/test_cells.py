import re

import numpy as np
import pytest

from sunslat.errors import InputError
from sunslat.physics.datasheet import cell_power, efficiency_200, pmp_coefficient
from sunslat.physics.strings import iv_curve, max_power
from sunslat.tracking.sensing.performance import rated_amperes
from support.configs import SITE, config_of

CDTE = {"isc": 1.2, "voc": 87.8, "imp": 1.01, "vmp": 63.7}
HALF_CUT = {"isc": 11.4, "voc": 41.0, "imp": 10.8, "vmp": 34.2}
DIODES = 'bypass_volts = 0.5\nbypass_diodes = 3\nwiring = "series"'


def panel(keys="count = 116", size=(0.6, 1.2), elements="", **datasheet):
    sheet = "".join(f"datasheet.{key} = {value!r}\n" for key, value in datasheet.items())
    frame = f"frame = {{ width = {size[0]}, height = {size[1]} }}\nelements = {{ rows = 1{elements} }}"
    return config_of(f"{SITE}[units.pole]\n{frame}\n[units.pole.cells]\n{keys}\n{sheet}")


def cells_of(config):
    return config.units["pole"].build_unit().cells


def test_what_a_datasheet_states_is_met():
    config = panel(
        **CDTE, technology="cdte", efficiency_200=90.5, voc_coefficient=-0.24, pmp_coefficient=-0.21
    )
    rated, dim, hot = 116 * cell_power(cells_of(config), [1000, 200, 1000], [25, 25, 50])
    assert [rated, dim / rated, hot / rated] == pytest.approx(
        [1.01 * 63.7, 0.905 / 5, 1 - 25 * 0.0021], rel=0.002
    )
    assert config.warnings() == []


@pytest.mark.parametrize(
    ("key", "stated", "figure"),
    [("pmp_coefficient", -0.03, pmp_coefficient), ("efficiency_200", 114, efficiency_200)],
)
def test_what_cannot_be_met_is_a_warning_that_gives_the_models_figure(key, stated, figure):
    config = panel("count = 60", (1, 1.7), **HALF_CUT, **{key: stated})
    (warning,) = config.warnings()
    assert f"{key} = {stated} cannot be met, and the model gives {figure(cells_of(config)):.3g}" in warning


@pytest.mark.parametrize("datasheet", [{}, CDTE], ids=["preset", "datasheet"])
def test_a_resistance_that_is_given_stays_constant_unless_its_slope_is_given_too(datasheet):
    def slopes(keys):
        cells = cells_of(panel(f"count = 116\n{keys}", **datasheet))
        return cells.shunt_exponent, cells.rs_coefficient

    exponent, coefficient = slopes("")
    assert exponent > 0 > coefficient
    assert (slopes("rp = 25"), slopes("rs = 0.1")) == ((0, coefficient), (exponent, 0))
    assert slopes("rp = 25\nshunt_exponent = 0.3\nrs_coefficient = 0") == (0.3, 0)


@pytest.mark.parametrize("counted", [{}, {"cells": 120}])
def test_a_half_cut_module_has_its_datasheets_points(counted):
    config = panel(
        f"count = 120\nhalf_cut = true\n{DIODES}", (1.04, 1.76), **HALF_CUT | counted, technology="silicon"
    )
    cells, light = cells_of(config), np.full((1, 120), 1000)
    (volts, amperes), peak = iv_curve(cells, light), max_power(cells, light)
    assert [amperes[0], volts[-1], peak.current_a, peak.voltage_v] == pytest.approx(
        [*HALF_CUT.values()], rel=0.005
    )
    assert (cells.layout, cells.across, config.warnings()) == ("module", 6, [])
    assert rated_amperes(config.units["pole"].build_unit()) == pytest.approx(11.4, rel=0.01)


@pytest.mark.parametrize(
    ("keys", "changed", "expected"),
    [
        ("", {"isc": 1200, "imp": 1010}, r"datasheet.isc: .* 64,3\d\d W from 7,200 cm².*not mA"),
        ("", {"isc": 1200}, "datasheet.imp: .*not mA"),
        ("", {"voc": 87800, "vmp": 63700}, "datasheet.voc: .*looks like mV"),
        ("", {"voc_coefficient": -0.0024}, "voc_coefficient: .*percent per kelvin.*write -0.24"),
        ("", {"pmp_coefficient": -0.0021}, "pmp_coefficient: .*write -0.21"),
        ("", {"pmp_coefficient": 0.21}, "pmp_coefficient: .*minus sign"),
        ("", {"voc_coefficient": -210}, "voc_coefficient: .*mV"),
        ("", {"isc_coefficient": 0.6}, "isc_coefficient: .*mA"),
        ("", {"efficiency_200": 0.905}, "efficiency_200: .*such as 96.5"),
        ("", {"efficiency_200": 8.1}, "efficiency_200: .*such as 96.5"),
        ("", {"technology": "CdTe"}, "technology: .*cdte"),
        ("", {"cells": 12}, "datasheet.cells: voc over 12 cells in series is 7.32 V a cell"),
        ("", {"cells": 36, "technology": "cdte"}, "datasheet.cells: .*2.44 V a cell, and cdte ones give"),
        ("", {"cells": 232, "technology": "cdte"}, "half_cut = true"),
        ("voc_coefficient = -0.003", {}, "cells.voc_coefficient: .*write -0.3"),
        ("half_cut = true", {}, "across: the 58 cells of each half do not lie 6 across"),
        ("half_cut = true\nacross = 2", {"cells": 233}, "datasheet.cells: 233 half-cut cells"),
        ("across = 4", {}, 'across: this is for layout = "module"'),
        (f"half_cut = true\nacross = 2\n{DIODES}", {}, "bypass_diodes: the 58 cells of each half"),
    ],
)
def test_a_slip_is_named(keys, changed, expected):
    with pytest.raises(InputError, match=expected):
        panel(f"count = 116\n{keys}", **CDTE | changed)


def test_a_photocurrent_in_milliamperes_is_refused():
    with pytest.raises(InputError, match=r"cells.iph: .*not mA"):
        panel("count = 10\niph = 800", (1.2, 0.05))


@pytest.mark.parametrize(
    ("size", "changed", "expected"),
    [
        ((1.2, 0.05), {}, r"64 W from 600 cm², an efficiency of 107 %.*element's size"),
        ((0.6, 1.2), {"cells": 232}, "0.378 V a cell.*half_cut"),
        ((0.6, 1.2), {"cells": 40, "imp": 1.1, "vmp": 73}, "2.19 V a cell.*number of all cells"),
        ((0.6, 1.2), {"voc_coefficient": -0.12}, "volts per kelvin, write -0.137"),
        ((0.6, 1.2), {"isc_coefficient": 0.0005}, "amperes per kelvin, write 0.0417.*share per kelvin, 0.05"),
    ],
)
def test_a_doubtful_value_is_a_warning(size, changed, expected):
    (warning,) = panel(size=size, **CDTE | changed).warnings()
    assert re.search(expected, warning)


def test_stacked_amorphous_cells_are_not_taken_for_a_miscount():
    assert panel("count = 38", isc=1.1, voc=59.9, imp=0.89, vmp=44.5).warnings() == []


def test_a_thickness_in_millimetres_is_refused():
    with pytest.raises(InputError, match=r"elements.thickness: .*write 0.002"):
        panel(elements=", thickness = 2")
