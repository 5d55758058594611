import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sunslat.control.safe_pose import safe_pose
from sunslat.physics.frames import mount, rotation
from sunslat.physics.unit import AxisRange, Frame, Unit
from support.configs import SITE, config_of

FREE = "frame = { width = 1, height = 1 }\n"
TILT, LIFT = "axes.tilt = { min = 0, max = 170 }\n", "axes.lift = { min = 0, max = 100 }\n"
YAW = "axes.yaw = { min = -135, max = 135 }\n"


@pytest.mark.parametrize(
    ("keys", "given", "pose"),
    [
        (TILT + "rest.tilt = 20\n", "", {"tilt": 20}),
        (TILT + LIFT, "", {"tilt": 90, "lift": 100}),
        (TILT + LIFT, "tilt = 10", {"tilt": 10, "lift": 100}),
        (TILT + LIFT + "rest.tilt = 5\n", "lift = 0", {"tilt": 5, "lift": 0}),
        (TILT + LIFT.replace("100", "60"), "", {"tilt": 0, "lift": 60}),
        (FREE + TILT + LIFT, "", {"tilt": 90, "lift": 100}),
        (FREE + TILT + YAW, "", {"tilt": 90, "yaw": 0}),
        (FREE + "slope = 30\n" + TILT, "", {"tilt": 30}),
        (FREE + "slope = 30\ntwist = 90\naxes.tilt = { min = -45, max = 45 }\n", "", {"tilt": 0}),
        (FREE + "slope = 30\ntwist = 180\naxes.tilt = { min = -45, max = 45 }\n", "", {"tilt": -30}),
        (FREE + "slope = 30\n" + TILT + YAW, "yaw = 90", {"tilt": 90, "yaw": 90}),
        (FREE + "axes.tilt = { min = -170, max = 170 }\n", "", {"tilt": 90}),
        (FREE + "axes.roll = { min = -90, max = 90 }\nrest.roll = 5\n", "", {"roll": 5}),
    ],
)
def test_the_default_stow_pose(keys, given, pose):
    guard = f'protection.wind = {{ input = "wind", limit = 9, pose = {{ {given} }} }}'
    config = config_of(f'{SITE}[inputs.wind]\ntopic = "wind"\n[units.u]\n{keys}{guard}')
    assert config.units["u"].build_guards()[0].pose == pose


ranges = st.lists(st.integers(-180, 180), min_size=2, max_size=2).map(lambda ends: AxisRange(*sorted(ends)))


@given(
    slope=st.integers(0, 180),
    twist=st.integers(-180, 180),
    outer_axis=st.sampled_from(["yaw", "tilt"]),
    axes=st.dictionaries(st.sampled_from(["tilt", "yaw"]), ranges, min_size=1),
)
def test_no_pose_on_a_fine_grid_lies_flatter(slope, twist, outer_axis, axes):
    unit = Unit(slope=slope, twist=twist, outer_axis=outer_axis, axes=axes, frame=Frame(1, 1, None))

    def flatness(pose):
        return np.abs(rotation(unit, pose)[..., 0] @ mount(unit)[2])

    pose = safe_pose(unit, {}, {})
    grid = np.meshgrid(*(np.linspace(axis.min, axis.max, 61) for axis in axes.values()))
    assert all(axis.min <= pose[name] <= axis.max for name, axis in axes.items())
    assert flatness(pose) >= flatness(dict(zip(axes, grid, strict=True))).max() - 1e-8


@pytest.mark.parametrize("given", [{}, {"lift": 100.0}, {"lift": 90.0}])
def test_slats_are_opened_before_they_are_stacked_whether_or_not_the_lift_is_given(given):
    unit = Unit(axes={"tilt": AxisRange(0, 170), "lift": AxisRange(0, 100)})
    assert safe_pose(unit, {"tilt": 0.0, "lift": 0.0}, given) == {"tilt": 90, "lift": 100} | given
