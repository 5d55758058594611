"""A tracker's drawings against the virtual rig."""

import numpy as np
import pytest

from sunslat.physics.frames import corners, mount
from sunslat.physics.sun import Site, Sun, sun_position
from sunslat.physics.unit import Unit
from sunslat.service.http.page.drawing import drawings
from sunslat.service.http.page.sky import is_tracker, pointing, sky_chart
from sunslat.simulation.replay import Replay
from sunslat.simulation.rig import build_sky
from support.configs import config_of
from support.rigs import unix

ONE = "frame = { width = 1, height = 2 }\nelements = { rows = 1, columns = 1 }\n"
KINDS = {
    "tilted axis": ONE + "slope = 25\naxes.yaw = { min = -80, max = 80 }",
    "two axes": ONE + "slope = 90\naxes = { tilt = { min = 0, max = 90 }, yaw = { min = -135, max = 135 } }",
    "rows": "slope = 0\nframe = { width = 7.5, height = 4 }\naxes.yaw = { min = -70, max = 70 }\n"
    "elements = { rows = 1, columns = 3, width = 1, height = 4 }",
}


@pytest.mark.parametrize(("latitude", "equator"), [(35, 180), (-35, 0)])
@pytest.mark.parametrize("kind", KINDS)
def test_the_drawn_normal_is_that_of_the_rigs_panel(kind, latitude, equator):
    config = config_of(
        f'site = {{ latitude = {latitude}, longitude = 0, timezone = "UTC" }}\n[units.t]\n{KINDS[kind]}\n'
        f'azimuth = {equator}\nstrategy = "perpendicular"\ntracking = "indirect"\nsimulated.seed = 1'
    )
    replay = Replay(config, "t", build_sky(config), unix("2025-04-10T09:00:00+00:00"))
    replay.run(60)
    unit, pose = replay.station.unit, replay.station.snapshot(replay.now).pose
    sun, built = sun_position(config.site.build(), replay.time), replay.rig.install.unit
    top_left, top_right, _, bottom_left = corners(built, replay.rig.true_pose()) @ mount(built).T
    true = np.cross(bottom_left - top_left, top_right - top_left)
    true /= np.linalg.norm(true)

    found = pointing(unit, pose, sun)
    azimuth, elevation = found["normal"]
    assert is_tracker(unit) and Sun(elevation, azimuth).vector == pytest.approx(true, abs=0.003)
    assert found["off"] == pytest.approx(np.degrees(np.arccos(true @ sun.vector)), abs=0.1)
    assert 0 < azimuth < 180, "the morning sun is in the east"
    if kind != "two axes":
        section = drawings(unit, pose, sun, None)["section"]
        assert section["normal"][0] * np.sin(np.radians(section["rightward"])) == pytest.approx(
            true[0], abs=0.003
        )


@pytest.mark.parametrize("latitude", [-35, -12, 3, 20, 35])
@pytest.mark.parametrize("day", ["2025-06-21", "2025-12-21"])
def test_a_trackers_panorama_has_the_suns_path_in_one_piece(latitude, day):
    unit = Unit(slope=0)
    assert len(sky_chart(Site(latitude, 101), unit, (), unix(f"{day}T03:00:00+00:00"), None)["path"]) == 1


def test_a_raised_blind_keeps_its_opening_and_is_no_tracker():
    cells = drawings(Unit(), {"tilt": 0.0, "lift": 100.0}, Sun(30.0, 180.0), None)["cells"]
    assert (cells["opening"], cells["lit"], is_tracker(Unit())) == (True, [], False)
