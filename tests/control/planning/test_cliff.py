"""Direct tracking finds the cliff. Each test judges by the rig's true shaft, power and leak."""

import math
from dataclasses import replace

import numpy as np
import pytest

from sunslat.assembly.stations import build_station
from sunslat.control.commands import Command
from sunslat.control.planning.rows import RowModel, has_rows
from sunslat.control.record import record_of, restore
from sunslat.physics.frames import sun_in_frame
from sunslat.physics.light import Light
from sunslat.physics.model import predict
from sunslat.physics.sun import Sun
from sunslat.physics.unit import AxisRange, Cells, Elements, Frame, Unit
from sunslat.simulation.truth import output
from support.configs import blind, config_of
from support.rigs import HOUR, OVERCAST, config_text, replay_of, state_of

DIRECT = 'tracking = "direct"\n'
SPRING = "2025-03-21T11:30+01:00"
SUMMER = "2025-07-01T11:00+01:00"
LOUVERS = """
[units.office]
frame = { width = 1.2, height = 1.5, recess = 0.06 }
elements = { rows = 1, columns = 12, width = 0.1, height = 1.5 }
axes.yaw = { min = -120, max = 120 }
cells.layout = "vertical-stripes"
"""
FIELD = """
[units.office]
slope = 0
strategy = "backtrack"
frame = { width = 10, height = 2 }
elements = { rows = 1, columns = 5, width = 1, height = 2 }
axes.yaw = { min = -60, max = 60 }
cells.layout = "vertical-stripes"
"""


def settled(keys="", unit=None, at=SPRING, **simulated):
    replay = replay_of(DIRECT + keys, unit, at=at, **{"backlash": 2} | simulated)
    replay.run(900)
    return replay


def best_watts(replay, limit=60):
    """The most glare-free power within 12° of the true angle, by trying every degree."""
    ((axis, angle),) = replay.rig.true_pose().items()
    times, pose = np.full(25, replay.now.wall), {axis: angle + np.arange(-12.0, 13)}
    found, leaked = output(replay.rig.install, times, replay.sky(replay.now.wall), pose)
    return found.power_w[leaked <= limit].max()


def judged(replay, seconds=1200, limit=60):
    """The share of the best energy, and the minutes of glare, in the seconds to come."""
    before = replace(replay.tally)
    replay.run(seconds / 2)
    best = best_watts(replay, limit) * seconds / HOUR
    replay.run(seconds / 2)
    tally = replay.tally
    return (tally.energy_wh - before.energy_wh) / best, tally.glare_minutes - before.glare_minutes


@pytest.mark.parametrize("layout", ["horizontal-stripes", "vertical-stripes"])
def test_the_cross_section_agrees_with_the_full_model(layout):
    unit = Unit(frame=Frame(30, 1.5, None), elements=Elements(width=30), cells=Cells(layout), optics="ideal")
    sun, tilts = Sun(35, 170), np.array([60.0, 66, 68, 71, 75, 85])
    full = predict(unit, sun, Light(600, 30), {"tilt": tilts}).power_w
    quick = RowModel(unit).beam_watts(sun_in_frame(unit, sun), np.radians(tilts), 1.0, 1.0)
    # Its table is for 500 W/m² on the cells, and it leaves out the top slat, which nothing shades.
    assert quick / quick[3] == pytest.approx(full / full[3], abs=0.05)


def test_the_cliff_is_twice_the_profile_angle_and_light_leaks_past_it():
    rows, profile = RowModel(Unit()), math.radians(35)
    to_sun = np.array([math.cos(profile), 0, math.sin(profile)])
    assert rows.cliff(rows.profile(to_sun), 1) == pytest.approx(2 * profile)
    # Level slats, as deep as they are apart, stop tan ψ of the beam on the opening.
    leaks = [0, math.cos(profile) * (1 - math.tan(profile))]
    assert rows.leak(to_sun, np.radians([65, 90])) == pytest.approx(leaks)


def test_a_lone_element_and_two_axes_have_no_rows():
    both = {"tilt": AxisRange(0, 90), "yaw": AxisRange(-60, 60)}
    units = Unit(), Unit(elements=Elements(rows=1)), Unit(axes=both)
    assert [has_rows(unit) for unit in units] == [True, False, False]


@pytest.mark.parametrize(("at", "zero"), [(SPRING, 8), (SUMMER, -8)])
def test_a_flawed_blind_finds_the_cliff_from_either_side(at, zero):
    replay = settled(at=at, tilt_error=zero, azimuth_error=10, flawed=True, backlash=0)
    share, _ = judged(replay)
    assert share > 0.9
    assert replay.tally.glare_minutes < 5


def test_louvers_follow_the_cliff_to_its_other_side_at_noon():
    replay = settled(unit=LOUVERS, at="2025-03-21T10:45+01:00", yaw_error=6)
    morning = replay.rig.true_pose()["yaw"]
    replay.run(2 * HOUR)
    share, glare = judged(replay)
    assert morning < -20 < 20 < replay.rig.true_pose()["yaw"]
    assert (share > 0.9, glare) == (True, 0)


def test_rows_backtrack_out_of_each_others_shade():
    share, _ = judged(settled(unit=FIELD, at="2025-03-21T16:00+01:00", yaw_error=6), 600)
    assert share > 0.9


@pytest.mark.parametrize(
    ("keys", "simulated"),
    [('strategy = "optimal"', {}), ("", {"sun_sensor": "pair"})],
    ids=["optimal", "pair"],
)
def test_other_strategies_and_sensors_find_it_too(keys, simulated):
    share, glare = judged(settled(keys, tilt_error=-6, **simulated), 600)
    assert share > 0.9
    assert glare < 2


def test_a_low_glare_limit_is_kept():
    share, glare = judged(settled("glare_limit = 25", tilt_error=6), limit=25)
    assert share > 0.85
    assert glare < 3


def test_a_curtailed_charger_does_not_walk_the_slats_open():
    replay = settled(tilt_error=6)
    replay.rig.faults.load_watts = 30
    share, glare = judged(replay)
    assert share < 0.5
    assert glare == 0


def test_what_was_found_outlasts_the_pv_sensor():
    replay = settled(tilt_error=-8)
    replay.rig.faults.pv_sensor = "timeout"
    share, glare = judged(replay, HOUR / 2)
    assert (share > 0.8, glare) == (True, 0)


def test_a_passing_cloud_moves_nothing_and_loses_nothing():
    replay = settled(tilt_error=-8)
    clear, replay.sky = replay.sky, lambda time: OVERCAST
    replay.run(60)
    moves = replay.report()["moves"]
    replay.run(840)
    assert replay.report()["moves"] == moves
    replay.sky = clear
    assert judged(replay, 600)[0] > 0.9


def test_it_returns_to_the_cliff_after_an_override():
    replay = settled(tilt_error=-8)
    replay.station.obey(Command("move", {"tilt": 150}, 600), replay.now)
    replay.run(720)
    share, glare = judged(replay, 600)
    assert share > 0.9
    assert glare < 2  # A probe may glare for a minute.


def test_a_restart_finds_the_cliff_again():
    replay = settled(tilt_error=8)
    record = record_of(replay.station, replay.now)
    replay.station = build_station(config_of(config_text(DIRECT)), "office", replay.rig.devices)
    restore(replay.station, record, replay.now)
    replay.run(600)
    assert judged(replay, 600)[0] > 0.9
    assert replay.tally.glare_minutes < 8


def test_a_strategy_without_a_cliff_goes_by_the_diodes_alone():
    replay = settled('strategy = "perpendicular"')
    assert state_of(replay).reason == "Facing the sun, by the photodiodes"


@pytest.mark.parametrize("at", ["2025-01-25T12:20+01:00", "2025-11-05T07:55+01:00"], ids=["ahead", "aside"])
def test_an_open_blind_closes_at_once_for_a_weak_low_sun_seen_through_the_glass(at):
    replay = replay_of(DIRECT, at=at, sky=lambda time: OVERCAST, flawed=["glass"])
    replay.run(60)
    replay.sky = lambda time: Light(300.0, 30.0)
    replay.run(300)
    assert replay.rig.truth({"tilt": 90}).leaked_beam > 100
    assert 0 < replay.tally.glare_minutes < 2


def test_a_blue_sky_with_the_sun_behind_the_wall_leaves_the_blind_open():
    unit = blind(simulated=False).replace("azimuth = 180", "azimuth = 270").partition("[units.office.cells]")
    replay = replay_of(f'tracking = "direct"\n{unit[1]}{unit[2]}', unit[0], at="2025-07-20T07:00+02:00")
    for _ in range(9):
        replay.run(600)
        assert replay.rig.true_pose()["tilt"] == pytest.approx(90, abs=1)


def test_a_string_that_opens_in_the_sun_does_not_pass_for_shade():
    replay = replay_of('tracking = "direct"', at="2025-03-22T09:00+01:00", seed=2)
    replay.run(1830)
    replay.rig.faults.open_string = True
    replay.run(3600)
    assert replay.tally.glare_minutes < 5
