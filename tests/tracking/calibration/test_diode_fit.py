"""The diode fit alone, on readings from the rig's optics, which has a sky and a pane of its own."""

from dataclasses import replace
from importlib import import_module

import numpy as np
import pytest

from sunslat.physics.frames import sun_in_frame
from sunslat.physics.light import Light
from sunslat.physics.sky import clear_sky
from sunslat.physics.sun import Site, sun_position
from sunslat.physics.unit import Glass, Unit
from sunslat.simulation.flaws import Flaws
from sunslat.simulation.photodiodes import diode_light, layout
from sunslat.tracking.calibration.diode_fit import DiodeFit, diode_prior
from sunslat.tracking.calibration.evidence import Measurement
from sunslat.tracking.sensing.cloud import CloudWatch
from sunslat.tracking.sensing.meter import LightMeter, SunPath
from sunslat_hardware.protocols import SunSensor
from support.rigs import unix
from support.tools import ROOT, data_file

SITE = Site(55.8, 12.5, "UTC")
QUADRANT = layout("quadrant", Unit(), 0)
SENSOR = SunSensor(None, QUADRANT.normals)
ANGLES = ("azimuth_error", "slope_error", "twist_error")


def readings(unit, times, light=None, *, behind_glass=False, albedo=0.2):
    sun = sun_position(SITE, times)
    light = replace(light or clear_sky(SITE, times, sun), albedo=albedo)
    found = diode_light(unit, QUADRANT, np.full(4, 0.05), sun, light, {}, Flaws(behind_glass=behind_glass))
    return (found * [1.03, 0.98, 1.0, 0.97]).tolist()


def fitted(configured, true, every=600, **optics):
    times = unix("2025-04-20T00:00Z") + np.arange(0, 86400, every)
    times = times[sun_in_frame(true, sun_position(SITE, times))[:, 0] > 0.15]
    sun, prior = sun_position(SITE, times), diode_prior(configured, SENSOR, {})
    rows = zip(sun.elevation, sun.azimuth, readings(true, times, **optics), strict=True)
    samples = [Measurement(elevation, azimuth, {}, tuple(diodes)) for elevation, azimuth, diodes in rows]
    return DiodeFit(configured, SENSOR, samples).best_fit(prior, prior.values)


def measured(unit, optics, time, diodes):
    return LightMeter(unit, SENSOR, SunPath(SITE)).read(time, diodes, optics, {})


def sees_sun(light):
    watch = CloudWatch()
    for second in range(0, 10, 2):
        watch.update(second, light)
    return not watch.lasting


@pytest.mark.parametrize("behind_glass", [False, True])
@pytest.mark.parametrize("glass", [Glass(), Glass(2, 0.7)])
def test_angles_and_beam_are_right_on_either_side_of_the_glass(glass, behind_glass):
    unit = Unit(glass=glass)
    true = replace(unit, azimuth=192, slope=87)
    found = fitted(unit, true, behind_glass=behind_glass)
    assert [found.values[name] for name in ANGLES] == pytest.approx([12, -3, 0], abs=1)
    for stamp in ("2025-04-21T07:30Z", "2025-04-21T12:00Z"):  # 78° and 42° off the window's normal
        times = np.array([unix(stamp)])
        light = measured(unit, found.values, times[0], readings(true, times, behind_glass=behind_glass)[0])
        assert light.dni == pytest.approx(clear_sky(SITE, times, sun_position(SITE, times)).dni[0], rel=0.12)


def test_snow_is_not_taken_for_a_slope():
    found = fitted(Unit(), Unit(), albedo=0.8)
    assert found.values["albedo"] == pytest.approx(0.8, abs=0.15)
    assert abs(found.values["slope_error"]) < found.sigmas["slope_error"]


@pytest.mark.parametrize(("albedo", "dni", "dhi"), [(0.8, 700.0, 90.0), (0.2, 400.0, 300.0)])
def test_sunlit_snow_is_told_from_haze_before_anything_is_learned(albedo, dni, dhi):
    times, optics = np.array([unix("2025-03-21T10:00Z")]), diode_prior(Unit(), SENSOR, {}).values
    diodes = readings(Unit(), times, Light(np.array([dni]), np.array([dhi])), albedo=albedo)[0]
    light = measured(Unit(), optics, times[0], diodes)
    assert (light.dhi < 0.5 * light.dni) == (dhi < 0.5 * dni)  # The learner's test for clear sun


def test_more_samples_of_the_same_sun_hardly_narrow_the_error_bars():
    few, many = (fitted(Unit(), Unit(), every).sigmas for every in (1200, 300))
    assert all(many[name] > 0.8 * few[name] for name in ANGLES)  # Independent ones would halve them.


def test_values_stored_without_the_newer_unknowns_still_measure_the_light():
    optics = {"albedo": 0.2, "wall_albedo": 0.2, "horizon": 0.4}
    optics |= {f"{kind}_{index}": usual for kind, usual in (("gain", 0), ("b0", 0.05)) for index in range(4)}
    times = np.array([unix("2025-04-20T10:00Z")])
    diodes = readings(Unit(), times, Light(np.array([800.0]), np.array([90.0])))[0]
    assert measured(Unit(), optics, times[0], diodes).dni == pytest.approx(800, rel=0.1)


@pytest.mark.parametrize(("dni", "dhi"), [(700.0, 35.0), (0.0, 90.0)])
def test_a_low_sun_straight_ahead_is_told_from_an_overcast_before_anything_is_learned(dni, dhi):
    times, optics = np.array([unix("2025-01-12T11:20Z")]), diode_prior(Unit(), SENSOR, {}).values
    diodes = readings(Unit(slope=95), times, Light(np.array([dni]), np.array([dhi])), behind_glass=True)[0]
    light = measured(Unit(), optics, times[0], diodes)
    assert sees_sun(light) == (dni > 0)


@pytest.mark.parametrize(
    ("days", "in_front"),
    [(range(4), False), (range(10, 21), True), pytest.param(range(45), False, marks=pytest.mark.soak)],
)
@pytest.mark.slow
def test_the_sides_of_a_real_instrument_agree_within_their_error_bars(monkeypatch, days, in_front):
    data_file("planes/ny-alesund-25-planes-2025.csv")
    monkeypatch.syspath_prepend(ROOT)
    validation = import_module("validation.sun_sensor")
    learners = [validation.learn(side, days, in_front=in_front) for side in ("e", "s", "w")]
    assert validation.widest_gap([validation.sensor_azimuth(each) for each in learners]) < 3
    for learner in learners:
        assert learner.errors.sigmas["azimuth_error"] < 2
        assert not learner.evidence.prior_means  # No bump or dirt was made up.
