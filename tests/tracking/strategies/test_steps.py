from dataclasses import replace

import numpy as np
import pytest

from sunslat.physics.frames import mount, rotation
from sunslat.physics.light import Light
from sunslat.physics.sun import Site, Sun
from sunslat.tracking.policy import Stepped
from sunslat.tracking.strategies.aiming import Scene, aim
from sunslat.tracking.strategies.stepped import season_of, step_program
from sunslat.tracking.strategies.three_position import next_stop
from support.aiming import clear_scene, example

DAY = np.arange(0, 24, 0.05)


def runs(values):
    return values[np.r_[True, np.diff(values) != 0]].tolist()


def test_huangs_tracker_switches_at_half_its_stop():
    site, unit, policy = example("three-position-tracker", slope=0)
    sun = Sun([10, 64.9, 65.1, 65.1, 64.9], [90, 90, 90, 270, 270])
    result = aim(unit, policy, Scene(site, np.nan, sun, Light(800, 100)))
    assert result.pose["yaw"].tolist() == [-50, -50, 0, 0, 50]
    assert result.exact.all()


def test_the_shading_plate_moves_the_tracker_one_stop_at_a_time():
    _, unit, policy = example("three-position-tracker")
    cases = [(-50, 0), (-49.2, 1), (0, 1), (50, 1), (50, -1)]
    assert [next_stop(unit, policy, *case) for case in cases] == [-50, 0, 50, 50, 0]


def test_the_plates_sizes_give_the_switching_angle():
    *_, policy = example("three-position-tracker", three_position={"plate": {"height": 0.1, "distance": 0.1}})
    assert policy.three_position.switch == pytest.approx(45)


def test_the_best_slopes_are_within_two_degrees_of_tatus():
    assert step_program(45.65, Stepped())[0] == pytest.approx([65, 58, 46, 34, 20, 34, 46, 58], abs=2)
    assert step_program(45.65, Stepped("yearly"))[0] == pytest.approx([44] * 8, abs=1)


def test_seasons_begin_and_end_on_tatus_days():
    assert season_of(np.array([1, 35, 36, 118, 119, 226, 309, 310, 366])).tolist() == [
        0,
        0,
        1,
        3,
        4,
        4,
        7,
        0,
        0,
    ]


@pytest.mark.parametrize(("date", "last", "slope"), [("2025-03-22", 60, 46), ("2025-06-21", 52.6, 22)])
def test_a_day_takes_eight_hourly_steps_and_ends_at_rest(date, last, slope):
    site, unit, policy = example("stepped-string")
    scene = clear_scene(site, date, DAY)
    pose, up = aim(unit, policy, scene).pose, scene.sun.elevation > 0
    stops = runs(pose["yaw"][up])
    assert len(stops) == 9
    assert (stops[0], stops[4], stops[8]) == pytest.approx((-last, 0, last), abs=0.1)
    assert np.diff(DAY[up][1:][np.diff(pose["yaw"][up]) != 0]) == pytest.approx(1, abs=0.051)
    assert runs(pose["tilt"][up]) == pytest.approx([90 - slope], abs=1)
    assert (pose["tilt"][-1], pose["yaw"][-1]) == (45, 0)


def test_a_given_program_is_run_as_written():
    program = {"tilt": "yearly", "steps": 2, "slopes": [40], "angles": [[-35, 5, 45]]}
    site, unit, policy = example("stepped-string", stepped=program)
    pose = aim(unit, policy, clear_scene(site, "2025-10-01", [8, 12, 16])).pose
    assert (pose["tilt"].tolist(), pose["yaw"].tolist()) == ([50] * 3, [-35, 5, 45])


def test_a_frame_without_a_tilt_axis_takes_the_daily_steps_as_they_are():
    site, unit, policy = example("three-position-tracker", strategy="stepped")
    assert aim(unit, policy, clear_scene(site, "2025-03-22", [10.1, 13.1])).pose["yaw"] == pytest.approx(
        [-30, 15], abs=0.01
    )


def test_in_the_south_the_string_leans_north_and_most_in_june():
    _, unit, policy = example("stepped-string", azimuth=0)
    pose = aim(unit, policy, clear_scene(Site(-45.65, 170), "2025-06-21", [9, 12])).pose
    morning, noon = rotation(unit, pose)[..., 0] @ mount(unit).T
    assert morning[0] > 0.5
    assert np.degrees(np.arctan2(noon[1], noon[2])) == pytest.approx(67, abs=2)


def test_a_sun_without_a_date_finds_its_own_season():
    site, unit, policy = example("stepped-string")
    scene = clear_scene(site, "2025-04-16", [9, 12, 14])
    dated, undated = (aim(unit, policy, replace(scene, time=time)).pose for time in (scene.time, np.nan))
    assert all(undated[name] == pytest.approx(dated[name]) for name in dated)
