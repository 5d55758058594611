import pytest

from sunslat.errors import InputError
from sunslat.physics.strings import max_power
from sunslat.physics.unit import Unit
from support.configs import SITE, config_of

SHEET = "isc = 5.1, voc = 59.4, imp = 4.69, vmp = 46.9"
PANEL = "frame = { width = 1, height = 1.6 }\nelements = { rows = 1 }\n"


def table(keys=""):
    return config_of(f"{SITE}[units.a]\n{keys}").units["a"]


def test_a_unit_with_no_keys_is_a_south_facing_blind():
    assert table().build_unit() == Unit()
    assert (table().build_policy().rest, table().build_policy().daylight) == ({"tilt": 0}, {"tilt": 90})
    assert table().warnings() == []


def test_a_unit_without_a_wall_has_only_the_axes_named():
    assert table(PANEL).build_unit().axes == {}


@pytest.mark.parametrize(
    ("keys", "grid"),
    [("height = 0.1", (15, 1)), ("columns = 8", (1, 8)), ("width = 0.1, height = 1.5", (1, 12))],
)
def test_rows_that_are_left_out_fill_the_frame(keys, grid):
    elements = table(f"elements = {{ {keys} }}").build_unit().elements
    assert (elements.rows, elements.columns) == grid


def test_a_preset_is_cut_to_the_cells_size():
    assert table("cells = { count = 5 }").build_unit().cells.iph == pytest.approx(1.6)


def test_a_datasheet_describes_one_element():
    cells = table(f"{PANEL}cells = {{ count = 96, datasheet = {{ {SHEET} }} }}").build_unit().cells
    assert max_power(cells, [[1000] * 96]).power_w == pytest.approx(220, rel=0.001)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("elements = { height = 50 }", r"elements.height: .*millimetres, write 0.05"),
        ("elements = { rows = 30, height = 50 }", r"elements.height: .*millimetres, write 0.05"),
        (
            "frame = { width = 1200, height = 1.5, recess = 30 }",
            r"(?s)width: .*write 1.2.*recess: .*write 0.03",
        ),
        ("elements = { rows = 3000 }", "30,000 cells, and the limit is 20,000"),
        ("axes.tilt = { min = 90, max = 0 }", "swap them"),
        ("rest = { tilt = 175, yaw = 0 }", r"(?s)rest.tilt: .*0 to 170.*rest.yaw: .*no such axis"),
        ("cells = { blank_ends = 30 }", "blank_ends: .*metres"),
        (f"cells = {{ datasheet = {{ {SHEET} }} }}", "datasheet.cells: .*5.94 V a cell"),
        ("cells.datasheet = { isc = 4.69, voc = 6, imp = 5.1, vmp = 5 }", "imp: .*swapped"),
        ("cells.datasheet = { isc = 5, voc = 6, imp = 4.999, vmp = 5.99 }", "no diode curve"),
        (f'cells = {{ count = 96, preset = "silicon", datasheet = {{ {SHEET} }} }}', "keep one of the two"),
        ("cells = { bypass_volts = 0.5, bypass_diodes = 2 }", 'wiring = "series"'),
        ("cells = { bypass_volts = 0.5, bypass_diodes = 3 }", "do not divide"),
        (PANEL + "overhang = { depth = 1 }", "needs a wall"),
        ("horizon = [[20, 180]]", r"\[azimuth, elevation\]"),
        ('three_position = { by = "sensor", switch = 15 }', "to and fro"),
        ("stepped = { slopes = [40, 50] }", "8 seasons"),
        ("stepped = { angles = [[-30, 30]] }", "take 9 angles"),
    ],
)
def test_a_mistake_is_named_with_its_mend(keys, message):
    with pytest.raises(InputError, match=message):
        table(keys)


def test_mistakes_in_different_keys_come_together():
    with pytest.raises(InputError) as error:
        table("slope = 200\nelements = { height = 50 }\nrest = { tilt = -5 }")
    assert len(str(error.value).splitlines()) == 3


@pytest.mark.parametrize(
    ("longitude", "zone", "slip"),
    [
        (-12.5, "Europe/Copenhagen", True),
        (110.9, "America/Phoenix", True),
        (74, "US/Eastern", True),
        (-8.7, "Europe/Madrid", False),
        (76, "Asia/Shanghai", False),
        (-179, "Pacific/Fiji", False),
        (-105, "UTC", False),
    ],
)
def test_a_longitude_with_the_wrong_sign_is_told_from_a_wide_time_zone(longitude, zone, slip):
    text = f'[site]\nlatitude = 40\nlongitude = {longitude}\ntimezone = "{zone}"\n[units.a]\n'
    if slip:
        with pytest.raises(InputError, match=r"longitude: .*sign"):
            config_of(text)
    else:
        assert config_of(text).site.longitude == longitude


def test_slats_that_overlap_need_no_warning():
    assert (
        table(
            "frame = { width = 1, height = 1.1, recess = 0.03 }\nelements = { rows = 20, height = 0.06 }"
        ).warnings()
        == []
    )


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("frame = { recess = 0.01 }", "15 mm past the wall's plane"),
        ('cells = { preset = "silicon", wiring = "series" }', "hotter"),
        ('strategy = "three-position"', "tilt runs only from 0"),
    ],
)
def test_what_is_probably_not_meant_gets_a_warning(keys, message):
    (warning,) = table(keys).warnings()
    assert message in warning
