import os
import sys
from dataclasses import replace

import numpy as np
import pytest

from sunslat.errors import InputError
from sunslat.physics.light import Light
from sunslat.physics.model import predict
from sunslat.physics.perez import PerezSky
from sunslat.physics.sun import Sun
from sunslat.physics.unit import AxisRange, Cells, Elements, Frame, Overhang, Unit
from sunslat.study import scene
from sunslat.study.room import GlareRoom, Seat, view
from sunslat.study.traced import traced_irradiance
from support.studies import SLATS, TRACKER, run

BLIND = Unit(frame=Frame(1, 0.5, 0.06), elements=Elements(5, 1, 1, 0.1), cells=Cells(count=4))
SQUARES = replace(
    BLIND,
    azimuth=240,
    elements=Elements(5, 10, 0.1, 0.1),
    axes={"tilt": AxisRange(0, 90), "yaw": AxisRange(-90, 90)},
)


@pytest.fixture
def radiance():
    if not os.environ.get("CI"):
        pytest.importorskip("pyradiance", reason="the glare extra is not installed")


@pytest.mark.parametrize(
    ("unit", "pose"),
    [
        (BLIND, {"tilt": 50}),
        (replace(BLIND, overhang=Overhang(0.3, 0.05), horizon=((100.0, 20.0), (260.0, 5.0))), {"tilt": 70}),
        (SQUARES, {"tilt": 30, "yaw": -22.5}),
        (replace(BLIND, elements=replace(BLIND.elements, thickness=0.01)), {"tilt": 76}),
        (replace(BLIND, elements=replace(BLIND.elements, reflectance=0.8)), {"tilt": 140}),
    ],
    ids=["blind", "overhang", "squares", "thick slats", "sun on white backs"],
)
def test_physical_optics_agree_with_radiance(radiance, unit, pose):
    sun, element = Sun(35, 205), unit.elements.count // 2
    traced = traced_irradiance(unit, sun, 500, 200, pose, element, "perez", rays=2048)
    modelled = predict(unit, sun, Light(500, 200), pose).irradiance[element]
    # A cell that gets only reflected light misses the second bounce.
    assert modelled == pytest.approx(traced, abs=(0.04 if traced.max() > 200 else 0.12) * traced.max())


@pytest.mark.parametrize("clearness", [1.01, 1.1475, 1.365, 1.725, 2.375, 3.65, 5.35, 9])
def test_each_class_of_sky_has_gendaylits_radiance(radiance, clearness):
    sun, dhi = Sun(35, 205), 110.0 if clearness < 5 else 60.0
    dni = (clearness - 1) * (1 + 1.041 * np.radians(55) ** 3) * dhi
    words = scene.perez_sky(BLIND, sun, dni, dhi, solar=True).split("perezlum.cal")[1].split()
    scale, _, a, b, c, d, e = map(float, words[2:9])
    toward = Sun(np.array([8, 20, 45, 80, 60]), np.array([20, 150, 290, 0, 205])).vector
    cosine = toward @ sun.vector
    expected = (
        scale * (1 + a * np.exp(b / toward[:, 2])) * (1 + c * np.exp(d * np.arccos(cosine)) + e * cosine**2)
    )
    sky = PerezSky(np.array([dni]), np.array([dhi]), sun.vector[None])
    assert sky.radiance(toward)[0] / np.pi == pytest.approx(expected, rel=0.04)


def test_the_sun_in_the_eye_is_intolerable_and_a_closed_blind_is_not(radiance, tmp_path):
    def rate(tilt):
        # From this seat the sun stands in the gap between the two middle slats.
        options = ["--sun", 20, 180, "--seat", 1, 0, "--eye", 0.78, "--draft", "--pose", f"tilt={tilt}"]
        return run(tmp_path, "glare", SLATS, "--json", *options, "-o", tmp_path / "view.png")["units"][
            "office"
        ]

    closed, open_ = rate(0), rate(110)
    assert (closed["rating"], closed["sun_in_view"]) == ("imperceptible", False)
    assert (open_["rating"], open_["sun_in_view"]) == ("intolerable", True)
    assert open_["ugr"] > 34
    assert (tmp_path / "view.png").read_bytes().startswith(b"\x89PNG")


def test_a_seat_to_the_right_of_a_south_window_is_to_its_west():
    eye, ahead = view(BLIND, GlareRoom(), Seat(distance=2, right=1, eye=1.2, facing=-90))
    assert eye == pytest.approx([-1, 2, 1.2 - 0.9 - 0.25])
    assert ahead == pytest.approx([1, 0, 0])
    roof_eye, _ = view(replace(BLIND, slope=0), GlareRoom(), Seat(distance=2, right=1))
    assert np.allclose(roof_eye, [-1, 2 - 4.5 / 2, 1.2 - 2.8])


@pytest.mark.parametrize(
    ("units", "arguments", "cause"),
    [
        (TRACKER, [], "units.roof: has no wall"),
        (SLATS, ["--seat", 9, 0], "seat is outside the room"),
        (SLATS, ["--room", 0.5, 4, 3], "does not fit the room"),
        (SLATS, ["--time", "2025-03-21T23:00"], "below the horizon"),
        (SLATS, ["--image", "view.jpg"], "must end in .png or .hdr"),
        (SLATS, ["--sun", 30, 180], r"pip install '\.\[glare\]'"),
    ],
)
def test_what_cannot_be_rendered_is_refused(tmp_path, monkeypatch, units, arguments, cause):
    monkeypatch.setitem(sys.modules, "pyradiance", None)
    with pytest.raises(InputError, match=cause):
        run(tmp_path, "glare", units, *arguments)
