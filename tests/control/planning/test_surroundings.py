"""The learned skyline, on a rig with a building that the config does not know."""

import json
from dataclasses import replace

import numpy as np
import pytest

from sunslat.physics.horizon import skyline
from sunslat.physics.light import Light
from sunslat.physics.unit import Unit
from sunslat.tracking.strategies.aiming import BEHIND_HORIZON
from support.rigs import HOUR, MORNING, replay_of, run_until, state_of

BUILDING = ((80, 0), (80, 24), (140, 24), (140, 0))
"""On the first day the sun clears its roof at 09:23, at an azimuth of 130°."""
NEXT_DAY = "2025-03-22T08:30:00+01:00"


def beside(building, memory=None, at=NEXT_DAY, keys="", **options):
    replay = replay_of(keys, at=at, **options)
    install = replay.rig.install
    replay.rig.install = replace(install, unit=replace(install.unit, horizon=building))
    if memory:
        replay.station.tracker.restore(memory)
    return replay


def stored(replay):
    return json.loads(json.dumps(replay.station.advice.memory))


def heights(replay, azimuths):
    return skyline(Unit(horizon=replay.station.tracker.skyline), azimuths)


@pytest.fixture(scope="module")
def memory():
    replay = beside(BUILDING, at=MORNING)
    replay.run(2 * HOUR)
    return stored(replay)


def test_a_clear_morning_shows_the_building_where_the_sun_met_it(memory):
    assert heights(beside(BUILDING, memory), [115, 125, 150, 250]) == pytest.approx([24, 24, 0, 0], abs=1.5)
    assert len(memory["skyline"]) < 600


def test_the_blind_stays_open_behind_it_and_closes_as_the_sun_comes_out(memory):
    replay = beside(BUILDING, memory)
    replay.run(600)
    assert (state_of(replay).reason, state_of(replay).pose["tilt"]) == (BEHIND_HORIZON, 90)
    replay.run(HOUR)
    assert state_of(replay).pose["tilt"] < 75
    assert replay.tally.glare_minutes < 1


@pytest.mark.soak
def test_an_evening_building_opens_the_blind_without_the_wait_for_a_cloud():
    west = ((225, 0), (225, 40), (280, 40), (280, 0))
    first = beside(west, at="2025-03-21T14:30:00+01:00")
    first.run(3.5 * HOUR)
    replay = beside(west, stored(first), at="2025-03-22T14:45:00+01:00")
    run_until(replay, lambda state: state.advice.light and state.advice.light.dni < 100, HOUR)
    run_until(replay, lambda state: state.reason == BEHIND_HORIZON, 600)


def test_a_felled_tree_lets_in_no_glare_and_is_forgotten(memory):
    replay = beside((), memory, at="2025-03-22T07:30:00+01:00")
    replay.run(2.25 * HOUR)
    assert replay.tally.glare_minutes < 1
    assert replay.station.tracker.skyline == beside((), stored(replay)).station.tracker.skyline == ()


def test_without_working_photodiodes_it_does_not_count(memory):
    replay = beside((), memory)
    replay.rig.faults.sun_sensor = "timeout"
    replay.run(60)
    assert state_of(replay).pose["tilt"] < 75


@pytest.mark.parametrize(
    "cloud", [pytest.param("bright and even", marks=pytest.mark.soak), "dark and restless"]
)
def test_three_cloudy_mornings_that_clear_at_once_are_no_building(cloud):
    memory, random = None, np.random.default_rng(1)
    for day in (21, 22, 23):
        replay = beside((), memory, at=f"2025-03-{day}T08:30:00+01:00")
        clear, start = replay.sky, replay.time
        # The measured overcast day at Lyngby is as dim as a clear sky, and changes by about 7 % a minute.
        dhi = [200] * 31 if cloud == "bright and even" else 70 * np.exp(random.normal(0, 0.07, 31).cumsum())
        replay.sky = lambda time, start=start, dhi=dhi, clear=clear: (
            Light(0.0, np.interp(time - start, 60 * np.arange(31), dhi))
            if time < start + 1800
            else clear(time)
        )
        replay.run(3000)
        memory = stored(replay)
        assert replay.station.tracker.skyline == ()


def test_relearning_a_new_site_and_damage_drop_it(memory):
    replay = beside(BUILDING, memory)
    replay.station.tracker.reset()
    replay.run(10)
    assert "skyline" not in stored(replay)
    elsewhere = memory | {"for": memory["for"] | {"mount": [0, 0]}}
    for unusable in (elsewhere, *(memory | {"skyline": text} for text in ("AAAA", "ü", 7, "/" * 480))):
        assert beside(BUILDING, unusable).station.tracker.skyline == ()
