import math
from dataclasses import replace

import numpy as np
import pytest

from sunslat.errors import InputError
from sunslat.physics.frames import sun_in_frame
from sunslat.physics.glass import window_transmittance
from sunslat.physics.horizon import skyline
from sunslat.physics.light import Light
from sunslat.physics.sun import Site, sun_position
from sunslat.physics.unit import AxisRange, Unit
from sunslat.simulation.flaws import Drum, Flaws, Linkage, draw_flaws
from sunslat.weather.series import Weather
from support.configs import NOON
from support.rigs import TRACKER, replay_of, state_of, unix

BEAM = Light(800.0, 0.0)
GRID = """
[units.office]
azimuth = 180
slope = 90
frame = { width = 1, height = 1, recess = 0.2 }
elements = { rows = 3, columns = 3, width = 0.3, height = 0.3 }
axes = { tilt = { min = 0, max = 90 }, yaw = { min = -45, max = 45 } }
"""


def rig_of(flawed, unit=None, at=NOON, light=BEAM, **simulated):
    return replay_of(unit=unit, at=at, sky=lambda time: light, flawed=flawed, **simulated).rig


def test_flaws_come_from_the_seed_and_leave_the_other_hidden_values_alone():
    first, same, other, plain = rig_of(True), rig_of(True), rig_of(True, seed=2), rig_of(False)
    assert first.flaws == same.flaws != other.flaws
    assert (first.install.diode_gains, plain.flaws) == (plain.install.diode_gains, Flaws())


def test_one_flaw_alone_is_the_same_as_among_all():
    assert rig_of(["drum"]).flaws == Flaws(bends=rig_of(True).flaws.bends)


@pytest.mark.parametrize(
    ("flawed", "unit", "message"),
    [
        (["drums"], None, "a list of some of drum, linkage"),
        ("drum", None, "give true, false, or a list"),
        (["drum"], TRACKER, '"drum" needs a unit with a wall'),
        (["sag"], None, '"sag" needs a unit without a wall'),
        (["scatter"], GRID, '"scatter" needs one column of slats'),
    ],
)
def test_a_flaw_that_the_unit_cannot_have_is_refused(flawed, unit, message):
    with pytest.raises(InputError, match=f"simulated.flawed.*{message}"):
        rig_of(flawed, unit)


def test_a_grid_gets_the_flaws_that_need_no_tracing():
    rig = rig_of(True, GRID)
    assert (rig.flaws.scatter, rig.flaws.droop, set(rig.flaws.bends)) == ((), 0, {"tilt", "yaw"})
    assert rig.truth({"tilt": 80}).leaked_beam < rig_of(False, GRID).truth({"tilt": 80}).leaked_beam


@pytest.mark.parametrize(("parabola", "below"), [(True, 2.25 + 3), (False, 2.25 - 3)])
def test_a_drum_is_true_at_level_and_bent_45_degrees_away(parabola, below):
    drum = Drum(90, 0.95, 3, parabola)
    assert [drum.error(angle) for angle in (45, 90, 135)] == pytest.approx([below, 0, -2.25 + 3])


def test_a_linkage_is_a_triangle():
    # A lever of 3 and a mount at 4: the actuator is √13 long at 60°, √37 at 120°, and 5 at a right angle.
    linkage = Linkage(AxisRange(0, 60), 4 / 3, 90, 1)
    reported = 60 * (5 - math.sqrt(13)) / (math.sqrt(37) - math.sqrt(13))
    true = [angle + linkage.error(angle) for angle in (0, reported, 60)]
    assert np.diff(true) == pytest.approx([30, 30])


@pytest.mark.parametrize(("unit", "middle"), [(None, 90), (TRACKER, 45)])
def test_the_shaft_has_its_zero_error_in_the_middle_and_trails_by_the_backlash(unit, middle):
    replay = replay_of(unit=unit, flawed=True, tilt_error=4, backlash=0)
    motor, play = replay.rig.motors["tilt"], replay.rig.flaws.backlash["tilt"]
    true = []
    for target in (0, middle + play / 2, 2 * middle, middle - play / 2):
        motor.move_to(target)
        replay.now = replace(replay.now, elapsed=replay.now.elapsed + 60)
        true.append(replay.rig.true_pose()["tilt"])
    assert 1.2 <= play <= 2.6
    assert true[1::2] == pytest.approx([middle + 4] * 2)
    assert abs(motor.true_angle_at(0) - 4) > 0.5


def test_a_panel_sags_most_when_upright_and_not_about_an_upright_axis():
    flaws = rig_of(["sag"], TRACKER).flaws
    assert -2.6 <= flaws.bend("tilt", 0) - flaws.bend("tilt", 90) <= -1.2
    assert flaws.bend("yaw", 70) == pytest.approx(0)


def test_uneven_slats_leak_more_and_yield_less():
    # At noon the sun is 34.6° up, and even slats close its way up to twice that.
    even, uneven = (rig_of(flawed).truth({"tilt": 69.2}) for flawed in (False, ["scatter", "droop"]))
    assert uneven.leaked_beam > even.leaked_beam + 1
    assert uneven.power_w < 0.99 * even.power_w


def test_a_sensor_that_is_askew_sees_the_sun_elsewhere_and_the_controller_is_not_told():
    square, askew = rig_of(False), rig_of(["askew"])
    turn = askew.flaws.sensor_turn
    assert 1.8 <= math.degrees(math.acos((np.trace(turn) - 1) / 2)) <= 3.9
    assert askew.devices.sun.normals == square.devices.sun.normals
    assert (
        2 < np.abs(np.subtract(askew.truth().diodes, square.truth().diodes)).max() < 800 * math.radians(4.4)
    )


@pytest.mark.parametrize("at", [NOON, "2025-06-21T09:00:00+01:00"])
def test_glass_takes_from_the_sensor_about_what_fresnel_says(at):
    bare, behind = rig_of(False, at=at), rig_of(["glass"], at=at)
    unit, sun = bare.install.unit, sun_position(bare.install.site, unix(at))
    fresnel = window_transmittance(unit, sun_in_frame(unit, sun)[0])
    assert max(behind.truth().diodes) / max(bare.truth().diodes) == pytest.approx(fresnel, abs=0.03)


def test_the_building_hides_the_morning_sun_and_some_sky():
    pose, morning, sky = {"tilt": 90}, "2025-03-21T07:30:00+01:00", Light(0.0, 200.0)
    hidden, free = (rig_of(flawed, at=morning).truth(pose) for flawed in (["building"], False))
    assert hidden.leaked_beam == 0 < free.leaked_beam
    assert max(hidden.diodes) < 0.1 * max(free.diodes)
    hidden, free = (rig_of(flawed, light=sky).truth(pose) for flawed in (["building"], False))
    assert 0.8 < hidden.power_w / free.power_w < 0.995
    assert hidden.diodes[0] < 0.99 * free.diodes[0]


@pytest.mark.parametrize(("latitude", "azimuth"), [(50, 180), (-35, 0)])
def test_the_building_stands_in_the_east_beside_the_configured_horizon(latitude, azimuth):
    unit = Unit(azimuth=azimuth, horizon=((250, 0), (270, 10), (290, 0)))
    built = draw_flaws(Site(latitude, 0), unit, ["building"], 1).built(unit)
    east, noon, west = skyline(built, [90, azimuth, 270])
    assert (east > 13, noon, west) == (True, 0, 10)


@pytest.mark.parametrize("error", [-(14 * 24 + 5) * 3600, -unix(NOON)])
def test_the_rig_keeps_the_true_time_while_the_clock_is_wrong(error):
    replay = replay_of()
    replay.set_clock(error)
    replay.play(Weather(unix(NOON) + 60.0 * np.arange(11), np.full(11, 800.0), np.zeros(11)))
    assert (replay.time, replay.now.wall - error, replay.now.trusted) == (*[unix(NOON) + 600] * 2, False)
    assert replay.tally.energy_wh > 5

    replay.set_clock()
    replay.run(10)
    assert (replay.now.wall, replay.now.trusted) == (unix(NOON) + 610, True)
    assert "clock" not in state_of(replay).alerts


def test_a_clock_error_that_is_no_number_is_refused():
    with pytest.raises(InputError, match="clock's error"):
        replay_of().set_clock(math.nan)
