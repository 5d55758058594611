"""Days on which nothing special should happen."""

from zoneinfo import ZoneInfo

import pytest

from sunslat.control.commands import Command
from sunslat.simulation.replay import Replay
from sunslat.simulation.rig import build_sky
from support.configs import blind, config_of
from support.rigs import HOUR, TRACKER, replay_of, state_of, unix

INDIRECT = 'tracking = "indirect"'
SVALBARD = '[site]\nlatitude = 78.22\nlongitude = 15.65\ntimezone = "Arctic/Longyearbyen"\n'


def hourly(replay, hours):
    states = []
    for _ in range(hours):
        replay.run(HOUR)
        states.append(state_of(replay))
    assert not any(state.alerts or state.mode != "auto" for state in states)
    return states


def polar(at):
    config = config_of(SVALBARD + blind(keys=INDIRECT))
    return Replay(config, "office", build_sky(config), unix(at))


def test_polar_night_moves_nothing():
    assert hourly(polar("2025-12-21T00:00+01:00"), 24)[-1].totals.moves == 0


def test_the_midnight_sun_behind_the_wall_leaves_the_blind_open():
    states = hourly(polar("2025-06-21T21:00+02:00"), 6)
    assert [state.pose["tilt"] for state in states] == [pytest.approx(90, abs=1)] * 6
    assert states[-1].totals.moves == 1


def test_an_override_lasts_its_time_across_the_change_to_summer_time():
    replay = replay_of(INDIRECT, at="2025-03-30T01:30:00+01:00")
    replay.station.obey(Command("move", {"tilt": 30.0}, HOUR), replay.now)
    assert (
        state_of(replay)
        .to_json(ZoneInfo("Europe/Copenhagen"))["override_until"]
        .startswith("2025-03-30T03:30")
    )
    replay.run(HOUR - 300)
    assert state_of(replay).mode == "override"
    replay.run(900)
    assert state_of(replay).mode == "auto"


def test_overlapping_slats_under_an_oblique_sun_have_a_normal_day():
    text = blind(keys=INDIRECT, simulated=False).replace("height = 1.5", "height = 1.65")
    text = text.replace("height = 0.05", "height = 0.06").replace("azimuth = 180", "azimuth = 240")
    keys, _, cells = text.partition("[units.office.cells]")
    replay = replay_of("[units.office.cells]" + cells, unit=keys, at="2025-03-21T10:30+01:00")
    assert all("shade-free" in state.reason for state in hourly(replay, 3))
    assert replay.report()["glare_minutes"] == 0


@pytest.mark.parametrize("at", ["2025-11-14T06:30-07:00", "2025-11-14T16:15-07:00"], ids=["dawn", "dusk"])
def test_a_strong_sun_on_the_horizon_is_no_fault_of_the_diode_that_faces_away(at):
    site = '[site]\nlatitude = 37.7\nlongitude = -105.92\nelevation = 2317\ntimezone = "America/Denver"\n'
    config = config_of(site + TRACKER + INDIRECT)
    replay = Replay(config, "office", build_sky(config), unix(at))
    replay.run(1.5 * HOUR)
    assert replay.tally.alerts == {}
