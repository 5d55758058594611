import os
from dataclasses import astuple, replace

import numpy as np
import pytest
from validation import window, window_desk

from sunslat.errors import InputError
from sunslat.physics.light import Light
from sunslat.physics.model import leaked_beam
from sunslat.physics.room.daylight import efficacies
from sunslat.physics.room.glazing import by_angle
from sunslat.physics.room.model import Glazing, RoomModel
from sunslat.physics.room.window import window_gains
from sunslat.physics.sun import Sun
from sunslat.physics.unit import Cells, Elements, Frame, Glass, Overhang, Unit

ROOM = RoomModel()
BLIND = Unit(elements=Elements(reflectance=0.6))
OUTSIDE = replace(BLIND, glass=Glass(0))
SUN, CLEAR, OVERCAST = Sun(40, 160), Light(800, 100), Light(0, 150)


def needs(module):
    if not os.environ.get("CI"):
        pytest.importorskip(module)


def heat(gains):
    return gains.radiant_w + gains.convected_w


@pytest.mark.soak
@pytest.mark.parametrize(("inside", "tilt"), [(True, 30), (True, 120), (False, 90)])
@pytest.mark.parametrize("blind", ["PV", "grey, far apart"])
def test_transmittance_and_heat_gain_agree_with_pywincalc(blind, inside, tilt):
    pytest.importorskip("pywincalc")
    solar, visible, g, _ = window.errors("low-e double", blind, inside, tilt)
    assert np.abs(np.r_[solar, visible]).max() < 0.05 and np.abs(g).max() < 0.07


@pytest.mark.parametrize(
    ("case", "sky", "pose"),
    [
        ("PV blind, room of 3 by 4.5 m", "overcast", {"tilt": 120}),
        ("PV blind, room of 3 by 4.5 m", "haze", {"tilt": 60, "lift": 60}),
        pytest.param("PV blind, room of 3 by 4.5 m", "low sun", {"tilt": 90}, marks=pytest.mark.soak),
        pytest.param("white blind, room of 5 by 7 m", "high sun", {"tilt": 60}, marks=pytest.mark.soak),
        ("PV blind outside", "high sun", {"tilt": 90}),
        pytest.param("overhang and skyline", "overcast", {"lift": 100}, marks=pytest.mark.soak),
        pytest.param("louvers", "haze", {"yaw": -60}, marks=pytest.mark.soak),
        pytest.param("blind in a roof", "overcast", {"tilt": 110}, marks=pytest.mark.soak),
    ],
)
def test_the_light_on_the_desk_agrees_with_radiance(case, sky, pose):
    needs("pyradiance")
    unit, room, _ = window_desk.CASES[case]
    scene = unit, room, (window_desk.OVERCAST | window_desk.SUNNY)[sky], pose
    assert window_desk.modelled_lux(*scene) == pytest.approx(
        window_desk.traced_lux(*scene, 1 << 14), rel=0.15
    )


@pytest.mark.parametrize(("elevation", "dni", "dhi"), [(55, 800, 110), (32, 300, 220), (20, 500, 90)])
def test_the_efficacy_of_sunlight_is_that_of_gendaylit(elevation, dni, dhi):
    needs("pyradiance")
    from pyradiance import gendaylit

    def disc(solar):
        words = (
            gendaylit(altitude=elevation, azimuth=0, dirnorm=dni, diffhor=dhi, solar=solar).decode().split()
        )
        return float(words[words.index("light") + 5])

    ours = efficacies(np.array([dni]), np.array([dhi]), np.sin(np.radians([elevation])))[0]
    assert ours == pytest.approx(179 * disc(False) / disc(True), rel=0.05)


def test_coated_glass_falls_off_with_the_angle_as_pywincalc_says():
    """Its visible transmittance of low-e double glazing, over that head on."""
    found = by_angle(Glazing(), np.cos(np.radians([18, 36, 54, 76.5])))
    assert found == pytest.approx([0.995, 0.960, 0.862, 0.376], abs=0.04)


def test_only_what_passes_between_the_slats_counts_as_through_the_gaps():
    pose = {"tilt": [0, 110, 110], "lift": [0, 0, 100]}
    gains = window_gains(OUTSIDE, ROOM, SUN, OVERCAST, pose)
    closed, aligned, raised = gains.gap_lux / gains.desk_lux[-1]
    assert closed < 0.001 and aligned > 0.5 and raised == 0


def test_a_raised_blind_leaves_the_datasheet_s_window():
    for unit in (BLIND, OUTSIDE):
        gains = window_gains(unit, ROOM, Sun(1e-3, 180), Light(1000, 0, albedo=0), {"tilt": 40, "lift": 100})
        assert heat(gains) == pytest.approx(0.61 * 1800, rel=1e-3)
        assert gains.conductance == pytest.approx(1.2 * 1.8)


def test_a_blind_insulates_as_pywincalc_says():
    """It takes low-e double glazing from 1.07 W/(m² K) to 0.97 when closed, and to 0.99 when half open."""
    gains = window_gains(BLIND, RoomModel(window=Glazing(u_value=1.07)), SUN, CLEAR, {"tilt": [0, 60]})
    assert gains.conductance / 1.8 == pytest.approx([0.97, 0.99], abs=0.04)


def test_a_dark_blind_keeps_heat_out_only_from_outside():
    """pywincalc gives a g of 0.547 and of 0.025."""
    inside, outside = (
        window_gains(unit, ROOM, Sun(1e-3, 180), Light(1000 / 1.8, 0, albedo=0), {})
        for unit in (BLIND, OUTSIDE)
    )
    assert heat(inside) == pytest.approx(547, abs=15)
    assert heat(outside) == pytest.approx(25, abs=10)
    assert inside.convected_w > inside.radiant_w


@pytest.mark.parametrize(
    ("elements", "pose", "within"),
    [
        (Elements(), {"tilt": np.arange(0, 171, 10)}, 0.03),
        (Elements(), {"tilt": 60, "lift": np.arange(0, 101, 10)}, 0.03),
        (Elements(width=0.9, thickness=0.004), {"tilt": np.arange(0, 171, 10)}, 0.03),
        (Elements(1, 24, 0.05, 1.5), {"yaw": np.arange(-170, 171, 20)}, 0.03),
        (Elements(30, 24, 0.05, 0.05), {"tilt": [[0], [40], [80]], "yaw": [-60, -20, 20, 60]}, 0.15),
    ],
)
def test_black_elements_pass_the_beam_that_exact_shading_leaks(elements, pose, within):
    unit = Unit(elements=replace(elements, reflectance=0), cells=Cells(count=0))
    beam = Light(800, 0, albedo=0)
    passed, bare = (window_gains(unit, ROOM, SUN, beam, each).transmitted_w for each in (pose, {"lift": 100}))
    leak = leaked_beam(unit, SUN, beam, pose) / leaked_beam(unit, SUN, beam, {"lift": 100})
    assert passed / bare == pytest.approx(leak, abs=within)


def test_slats_that_absorb_nothing_stay_cool():
    white = replace(BLIND, elements=Elements(reflectance=1), cells=Cells(count=0), glass=Glass(0))
    lossless = RoomModel(window=Glazing(0.3, 0.9, 5.8))
    gains = window_gains(white, lossless, SUN, CLEAR, {"tilt": np.arange(0, 171, 10)})
    assert heat(gains) == pytest.approx(gains.transmitted_w, abs=0.5)


def test_a_twisted_blind_is_a_set_of_louvers():
    louvers = Unit(elements=Elements(1, 24, 0.05, 1.5))
    twisted = Unit(twist=90, frame=Frame(1.5, 1.2), elements=Elements(24, 1, 1.5, 0.05))
    one, other = (
        astuple(window_gains(unit, ROOM, SUN, CLEAR, {axis: np.array([-70, 30, 110])}))
        for unit, axis in ((louvers, "yaw"), (twisted, "tilt"))
    )
    assert np.array(one) == pytest.approx(np.array(other), rel=0.05)


def test_the_skyline_and_the_overhang_hide_the_sun():
    for hidden in ({"horizon": ((0.0, 45.0),)}, {"overhang": Overhang(2.0)}):
        gains = window_gains(replace(BLIND, **hidden), ROOM, SUN, Light(800, 0, albedo=0), {"lift": 100})
        assert heat(gains) == gains.desk_lux == 0


def test_a_table_of_hours_and_poses_holds_each_instant_s_answer():
    random = np.random.default_rng(1)
    elevation, azimuth, dni, dhi = random.uniform(
        [-10, 0, 0, 0], [70, 360, 900, 300], (300, 1, 4)
    ).T.swapaxes(1, 2)
    tilt, lift = random.uniform(0, 170, (300, 25)), random.uniform(0, 100, 25)
    table = np.array(
        astuple(
            window_gains(BLIND, ROOM, Sun(elevation, azimuth), Light(dni, dhi), {"tilt": tilt, "lift": lift})
        )
    )
    assert table.shape == (6, 300, 25) and table.min() >= 0
    for hour, pose in random.integers([300, 25], size=(10, 2)):
        sun, light = Sun(elevation[hour, 0], azimuth[hour, 0]), Light(dni[hour, 0], dhi[hour, 0])
        one = window_gains(BLIND, ROOM, sun, light, {"tilt": tilt[hour, pose], "lift": lift[pose]})
        assert table[:, hour, pose] == pytest.approx(np.array(astuple(one)), rel=1e-4)


@pytest.mark.parametrize("sun", [Sun(-20, 0), SUN, Sun(np.nan, np.nan)])
def test_darkness_and_missing_readings_bring_nothing(sun):
    gains = window_gains(BLIND, ROOM, sun, Light([0, -2, np.nan], [0, -1, np.nan]), {"tilt": 90})
    assert not heat(gains).any() and not gains.desk_lux.any() and (gains.conductance > 0).all()


def test_a_window_that_fills_its_wall_lights_the_desk_better():
    wall = Unit(frame=Frame(3, 2.8), elements=Elements(56, 1, 3, 0.05))
    small, large = (window_gains(unit, ROOM, SUN, OVERCAST, {"lift": 100}).desk_lux for unit in (BLIND, wall))
    assert 2 * small < large < 3 * 2.8 / 1.8 * small


def test_a_tracker_has_no_room():
    with pytest.raises(InputError, match="no wall"):
        window_gains(Unit(frame=Frame(recess=None)), ROOM, SUN, CLEAR, {})
