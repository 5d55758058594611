from dataclasses import replace

import numpy as np
import pvlib
import pytest

from sunslat.physics.frames import rotation, sun_in_frame
from sunslat.physics.light import Light
from sunslat.physics.model import leaked_beam, predict
from sunslat.physics.sun import Site, Sun
from sunslat.physics.unit import AxisRange, Elements, Frame, Overhang, Unit
from sunslat.tracking.policy import Policy
from sunslat.tracking.strategies.aiming import Scene, aim
from sunslat.tracking.strategies.daylight import most_open

LIGHT = Light(800, 100)
FLUSH = Unit(frame=Frame(1, 0.4, 0), elements=Elements(4, 1, 1, 0.1, "edge"), optics="ideal")
LOUVERS = Unit(
    frame=Frame(0.5, 1, 0.06),
    elements=Elements(1, 5, 0.1, 1),
    axes={"yaw": AxisRange(-90, 90)},
    optics="ideal",
)


def aimed(unit, sun, strategy="shade-free", present=None):
    rest = {name: float(axis.clamp(0)) for name, axis in unit.axes.items()}
    policy = Policy(strategy, rest, most_open(unit), daylight_either_way=True)
    return aim(unit, policy, Scene(Site(55, 12), np.nan, sun, LIGHT), present)


def test_slats_as_deep_as_their_pitch_turn_twice_the_profile_angle():
    result = aimed(FLUSH, Sun(40, 150))
    assert result.pose["tilt"] == pytest.approx(88.19, abs=0.01)
    assert (result.leaking["tilt"], result.exact) == (1, False)
    assert aimed(FLUSH, Sun(40, 150), "perpendicular").pose["tilt"] == pytest.approx(44.1, abs=0.01)


@pytest.mark.parametrize("elevation", [5, 25, 55])
def test_thick_slats_open_further_to_be_free_of_shade(elevation):
    unit, sun = replace(FLUSH, elements=replace(FLUSH.elements, thickness=0.008)), Sun(elevation, 180)
    tilt = aimed(unit, sun).pose["tilt"]
    assert tilt > aimed(FLUSH, sun).pose["tilt"] + 4
    result = predict(unit, sun, LIGHT, {"tilt": tilt + np.array([-0.2, 0, 0.2])})
    assert (result.lit[:, 2].min(axis=1) > 0.9999).tolist() == [False, True, True]
    assert result.leak[2] - result.leak[1] > 2 * (result.leak[1] - result.leak[0])


def test_thick_rows_backtrack_to_where_the_shade_ends():
    rows = replace(LOUVERS, slope=0, frame=Frame(1, 1, None), elements=Elements(1, 5, 0.1, 1, thickness=0.01))
    yaw = aimed(rows, Sun(15, 270), "backtrack").pose["yaw"]
    lit = predict(rows, Sun(15, 270), LIGHT, {"yaw": yaw + np.array([0, 0.2])}).lit
    assert (lit[:, 2].min(axis=1) > 0.9999).tolist() == [True, False]


@pytest.mark.parametrize("chord", [0.09, 0.1, 0.12])
def test_the_shade_free_angle_is_where_shade_ends_and_leak_begins(chord):
    unit, sun = replace(FLUSH, elements=Elements(4, 1, 1, chord, "edge")), Sun(40, 180)
    tilt = aimed(unit, sun).pose["tilt"]
    result = predict(unit, sun, LIGHT, {"tilt": tilt + np.array([-1, 0, 1])})
    assert (result.lit[:, 2].min(axis=1) > 0.9999).tolist() == [False, True, True]
    # Up to that angle, light gets only past the first or the last slat.
    assert result.leak[1] < 0.03
    assert result.leak[2] - result.leak[1] > 0.005 + abs(result.leak[1] - result.leak[0])


def test_louvers_follow_the_sun_from_east_to_west():
    result = aimed(LOUVERS, Sun(30, [150, 200]))
    assert result.pose["yaw"] == pytest.approx([-60, 40])
    assert result.leaking["yaw"].tolist() == [-1, 1]


def test_slats_too_narrow_to_block_the_sun_leak_least_and_say_so():
    unit, sun = replace(FLUSH, frame=Frame(1, 0.23, 0.011), elements=Elements(10, 1, 1, 0.021)), Sun(15, 180)
    result = aimed(unit, sun)
    assert "No angle blocks the sun" in str(result.reason)
    least = leaked_beam(unit, sun, LIGHT, {"tilt": np.arange(171)}).min()
    assert leaked_beam(unit, sun, LIGHT, result.pose) == pytest.approx(least, rel=0.01)


def test_a_root_beyond_the_axis_stops_at_the_limit_and_says_so():
    result = aimed(replace(FLUSH, axes={"tilt": AxisRange(0, 90)}), Sun(60, 180))
    assert (result.pose["tilt"], result.exact) == (90, True)
    assert "limit" in str(result.reason)


@pytest.mark.parametrize(("unit", "axis"), [(FLUSH, "tilt"), (LOUVERS, "yaw")])
@pytest.mark.parametrize("side", [90, 270])
def test_nothing_swings_from_end_to_end_as_the_sun_passes_the_wall(unit, axis, side):
    angles = aimed(unit, Sun(20, side + np.linspace(-3, 3, 61))).pose[axis]
    assert np.ptp(angles) <= 80


def test_a_hidden_sun_leaves_the_window_open():
    unit = replace(FLUSH, overhang=Overhang(1.5), horizon=((200, 0), (200, 30), (230, 30), (230, 0)))
    result = aimed(unit, Sun([-1, 20, 10, 60, 10], [180, 20, 215, 180, 180]))
    assert result.pose["tilt"] == pytest.approx([0, 90, 90, 90, 20])
    words = ["Night", "wall", "horizon", "overhang", "shade-free"]
    assert all(word in reason for word, reason in zip(words, result.reason, strict=True))


def test_fixed_never_leaves_the_rest_pose():
    assert aimed(FLUSH, Sun([-5, 20, 40], [0, 20, 180]), "fixed").pose["tilt"].tolist() == [0, 0, 0]


def test_with_two_axes_the_root_that_gives_more_power_wins():
    axes = {"tilt": AxisRange(-170, 170), "yaw": AxisRange(-170, 170)}
    unit = replace(FLUSH, frame=Frame(0.45, 0.45, 0.11), elements=Elements(3, 3, 0.15, 0.15), axes=axes)
    sun = Sun([10, 40, 30, 5], [130, 175, 220, 200])
    each = [aimed(replace(unit, axes={name: axes[name]}), sun).pose for name in axes]
    best = np.max([predict(unit, sun, LIGHT, pose).power_w for pose in each], axis=0)
    assert predict(unit, sun, LIGHT, aimed(unit, sun).pose).power_w == pytest.approx(best, rel=1e-3)


@pytest.mark.parametrize("slope", [0, 20])
def test_backtracking_agrees_with_pvlib(slope):
    rows = Unit(
        slope=slope,
        frame=Frame(7.5, 4, None),
        elements=Elements(1, 3, 1, 4),
        axes={"yaw": AxisRange(-55, 55)},
    )
    rng = np.random.default_rng(0)
    elevation, azimuth = rng.uniform(0.5, 70, 500), rng.uniform(50, 310, 500)
    expected = pvlib.tracking.singleaxis(90 - elevation, azimuth, slope, 180, 55, backtrack=True, gcr=0.4)
    assert aimed(rows, Sun(elevation, azimuth), "backtrack").pose["yaw"] == pytest.approx(
        expected["tracker_theta"], abs=1e-6
    )


@pytest.mark.parametrize("outer_axis", ["yaw", "tilt"])
def test_perpendicular_comes_as_near_the_sun_as_the_axes_allow(outer_axis):
    rng = np.random.default_rng(0)
    for _ in range(15):
        axes = {name: AxisRange(*sorted(rng.uniform(-180, 180, 2))) for name in ("tilt", "yaw")}
        mount = dict(zip(("azimuth", "slope", "twist"), rng.uniform(0, 180, 3), strict=True))
        unit = Unit(
            frame=Frame(1, 1, None), elements=Elements(1, 1, 1, 1), axes=axes, outer_axis=outer_axis, **mount
        )
        sun = Sun(rng.uniform(1, 89), rng.uniform(0, 360))
        grid = {
            "tilt": np.linspace(axes["tilt"].min, axes["tilt"].max, 90)[:, None],
            "yaw": np.linspace(axes["yaw"].min, axes["yaw"].max, 90),
        }
        ours, others = (
            rotation(unit, pose)[..., 0] @ sun_in_frame(unit, sun)
            for pose in (aimed(unit, sun, "perpendicular").pose, grid)
        )
        assert ours >= others.max() - 1e-9


def test_clamped_is_hongs_rule_even_with_the_sun_behind_the_wall():
    unit = replace(FLUSH, axes={"tilt": AxisRange(0, 90), "yaw": AxisRange(-9, 9)})
    pose = aimed(unit, Sun([18.378, 71.723, 50], [78.024, 158.512, 184]), "clamped").pose
    assert 90 - pose["tilt"] == pytest.approx([71.622, 18.277, 40])
    assert pose["yaw"] == pytest.approx([-9, -9, 4])
