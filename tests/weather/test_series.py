import numpy as np
import pytest

from sunslat.weather.series import Weather

TIME = np.array([0.0, 60, 120, 180, 600, 660])
WEATHER = Weather(TIME, np.array([-2.0, 100, 200, 300, 400, 500]), np.full(6, 50.0), temp_air=TIME / 60 - 5)
EXPECTED = {-1: 0, 0: 0, 30: 50, 150: 250, 180: 300, 181: 0, 599: 0, 600: 400, 660: 500, 661: 0}


def test_light_is_interpolated_but_never_invented():
    times = np.array(list(EXPECTED), float)
    assert WEATHER.light_at(times).dni == pytest.approx(list(EXPECTED.values()))
    assert [WEATHER.light_at(time).dni for time in EXPECTED] == pytest.approx(list(EXPECTED.values()))


def test_it_says_which_times_it_covers():
    unknown = [-1, 181, 599, 661]
    assert [time for time in EXPECTED if not WEATHER.covers(time)] == unknown
    assert not WEATHER.covers(np.array(unknown, float)).any()


def test_air_keeps_its_temperature_in_a_gap_and_outside():
    assert [WEATHER.light_at(time).temp_air for time in (-9.0, 360.0, 999.0)] == [-5, 1, 6]


def test_a_gap_counts_for_nothing():
    assert WEATHER.seconds.tolist() == [60] * 6


def test_a_logger_that_changes_its_rate_has_no_gaps():
    time = np.concatenate([np.arange(0, 6000, 600.0), np.arange(6000, 9000, 60.0)])
    assert Weather(time, np.ones(60), np.ones(60)).joined[:-1].all()
