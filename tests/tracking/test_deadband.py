from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest

from sunslat.physics.light import Light
from sunslat.physics.model import leaked_beam
from sunslat.physics.sun import sun_position
from sunslat.tracking.deadband import place
from sunslat.tracking.strategies.aiming import Scene
from support.bench import POLICY, UNIT
from support.configs import SITE, blind, config_of

LYNGBY = config_of(SITE + blind()).site.build()
SUNNY = Light(850.0, 90.0)


def scene_at(time, light=SUNNY):
    time = datetime.fromisoformat(time).timestamp() if isinstance(time, str) else time
    return Scene(LYNGBY, time, sun_position(LYNGBY, time), light)


def cut_off(scene):
    """Twice the profile angle on a south wall."""
    elevation, off_south = np.radians(scene.sun.elevation), np.radians(scene.sun.azimuth - 180)
    return 2 * np.degrees(np.arctan2(np.tan(elevation), np.cos(off_south)))


def follow(policy, start, minutes):
    """Each minute's scene, and the tilt held in it."""
    pose, began = {"tilt": 0.0}, scene_at(start).time
    for minute in range(minutes):
        scene = scene_at(began + 60 * minute)
        pose = place(UNIT, policy, scene, pose, 60).pose
        yield scene, pose["tilt"]


@pytest.mark.parametrize("start", ["2024-07-20T09:30+02:00", "2024-07-20T14:30+02:00"])
def test_the_slats_stay_on_the_leaking_side_within_the_glare_limit(start):
    held = list(follow(POLICY, start, 120))
    for scene, tilt in held:
        assert 0 <= tilt - cut_off(scene) <= POLICY.deadband + POLICY.margin
        assert leaked_beam(UNIT, scene.sun, SUNNY, {"tilt": tilt}) <= POLICY.glare_limit
    tilts = [tilt for _, tilt in held]
    assert len(set(tilts)) <= 2 + abs(tilts[-1] - tilts[0]) / (0.6 * POLICY.deadband)


def test_a_lower_glare_limit_narrows_the_band():
    policy = replace(POLICY, deadband=8.0, glare_limit=40.0)
    held = list(follow(policy, "2024-07-20T13:30+02:00", 120))
    assert max(leaked_beam(UNIT, scene.sun, SUNNY, {"tilt": tilt}) for scene, tilt in held) <= 40
    assert max(tilt - cut_off(scene) for scene, tilt in held) > 1


def test_a_margin_keeps_the_beam_out_of_slats_that_are_two_degrees_off():
    for scene, tilt in follow(replace(POLICY, margin=2.0, glare_limit=0.0), "2024-07-20T13:00+02:00", 60):
        assert cut_off(scene) - 1 <= tilt + 2 <= cut_off(scene)


def test_the_last_step_to_the_rest_pose_is_made_however_small():
    night = scene_at("2025-03-21T23:00+01:00", Light(0.0, 0.0))
    assert place(UNIT, POLICY, night, {"tilt": 0.4}, 60).pose == {"tilt": 0}


def test_the_last_step_to_a_limit_is_made_however_small():
    grazing = scene_at("2024-07-20T08:22+02:00")
    assert 170 < cut_off(grazing) < 180
    assert place(UNIT, POLICY, grazing, {"tilt": 169.7}, 60).pose == {"tilt": 170}


def test_only_a_move_that_cuts_glare_is_urgent():
    noon = scene_at("2025-03-21T12:00+01:00")
    assert place(UNIT, POLICY, noon, {"tilt": 90.0}, 60).urgent
    assert not place(UNIT, POLICY, noon, {"tilt": 30.0}, 60).urgent
