import pytest

from sunslat.physics.sun import Site, Sun
from sunslat.physics.unit import Frame, Unit
from sunslat.service.http.page.sky import sky_chart
from support.rigs import unix

LYNGBY, SYDNEY = Site(55.79, 12.53), Site(-33.87, 151.21)
MIDSUMMER = unix("2025-06-21T02:00:00+00:00")


def test_a_southern_window_sees_the_sun_pass_through_north_from_right_to_left():
    unit = Unit(azimuth=0, horizon=((10, 20), (20, 0), (340, 0), (350, 20)))
    chart = sky_chart(SYDNEY, unit, (), MIDSUMMER, Sun(30, 350))
    (path,) = chart["path"]
    assert chart["left"] < path[-1][0] < -55 < 55 < path[0][0] < chart["right"]
    assert max(elevation for _, elevation in path) == pytest.approx(90 - 33.87 - 23.44, abs=0.2)
    assert chart["configured"][1:-1] == [[-20, 0], [-10, 20], [10, 20], [20, 0]]
    assert chart["sun"] == [-10, 30]


def test_a_north_window_has_the_morning_on_its_right_and_the_evening_on_its_left():
    chart = sky_chart(LYNGBY, Unit(azimuth=0), (), MIDSUMMER, Sun(57, 180))
    morning, evening = chart["path"]
    assert evening[-1][0] < 0 < morning[0][0]
    assert chart["sun"] is None


def test_a_tracker_has_the_whole_path_in_one_piece_and_none_without_a_time():
    unit = Unit(azimuth=90, frame=Frame(recess=None))
    assert len(sky_chart(SYDNEY, unit, (), MIDSUMMER, None)["path"]) == 1
    assert sky_chart(SYDNEY, unit, (), None, None)["path"] == []
