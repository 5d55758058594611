import contextlib
import io
import json
import math

import numpy as np
import pytest

from sunslat.control.commands import Command, Refusal
from sunslat.physics.sun import sun_position
from sunslat.storage.database import Database, Key
from support.cli import call
from support.configs import NIGHT, config_of
from support.plant import END_STOP, Plant
from support.rigs import HOUR, MORNING, TRACKER, config_text, pointing_miss, replay_of, unix

TRUE = {"azimuth_error": 9.0, "slope_error": -4.0, "twist_error": 2.5}
BARE = {"sun_sensor": "none", "pv_sensor": False, "backlash": 0}
SITE = config_of(config_text()).site.build()


def turn(axis, degrees):
    """Rodrigues' formula, so that the test shares no frame arithmetic with the product."""
    cross, angle = np.cross(np.eye(3), axis), math.radians(degrees)
    return np.eye(3) + math.sin(angle) * cross + (1 - math.cos(angle)) * cross @ cross


def facing(time):
    """The pose in which the crooked tracker faces the sun."""
    east, north, up = np.eye(3)
    crooked = (
        turn(up, -TRUE["azimuth_error"]) @ turn(east, TRUE["slope_error"]) @ turn(-north, TRUE["twist_error"])
    )
    to_east, to_north, to_up = sun_position(SITE, time).vector @ crooked
    return {"tilt": math.degrees(math.asin(to_up)), "yaw": math.degrees(math.atan2(-to_east, -to_north))}


def note(clock, slip=0):
    pose = facing(unix(f"2025-03-21T{clock}+01:00"))
    return f"--sighting=2025-03-21 {clock} tilt={pose['tilt'] + slip:.2f},yaw={pose['yaw']:.2f}"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "sunslat.toml").write_text(
        '[state]\ndirectory = "state"\n' + config_text(unit=TRACKER, **BARE)
    )
    return tmp_path


def test_two_sightings_give_chongs_three_angles_and_tracking_uses_them(folder):
    done = call("align", "office", note("09:00"), note("14:00"), "--json")
    assert not done.stderr
    assert json.loads(done.stdout)["units"]["office"]["learned"] == pytest.approx(TRUE, abs=0.03)

    replay = replay_of("deadband = 0.1", TRACKER, **TRUE, **BARE)
    with Database(folder / "state") as database:
        replay.station.tracker.restore(database.records[Key("calibration", "office", True)])
    replay.run(30)
    assert pointing_miss(replay) < 0.3


def test_sightings_that_fit_only_a_wildly_crooked_frame_are_warned_of(folder, monkeypatch):
    monkeypatch.setitem(TRUE, "slope_error", -30.0)
    done = call("align", "office", note("09:00"), note("14:00"))
    assert done.returncode == 0
    assert "over 20° off its config" in done.stderr


@pytest.mark.parametrize(
    ("notes", "cause"),
    [
        ([note("09:00")], "add a sighting"),
        ([note("09:00"), note("09:10")], "at least 15°"),
        ([note("09:00"), note("12:00", slip=20), note("15:00")], "disagree"),
        (["--sighting=2025-03-21T23:00 tilt=10,yaw=0"], "check the clock"),
        (["--sighting=noon tilt=10,yaw=0"], "ISO time"),
        (["--sighting=2025-03-21T12:00 tilt=10"], "give yaw too"),
        (["--sighting=2025-03-21T12:00 tilt=100,yaw=0"], "outside the axis"),
    ],
)
def test_bad_sightings_are_refused_and_store_nothing(folder, notes, cause):
    done = call("align", "office", *notes)
    assert (done.returncode, (folder / "state").exists()) == (2, False)
    assert cause in done.stderr


def test_a_running_unit_takes_sightings_by_command():
    replay = replay_of(unit=TRACKER, at=MORNING, **TRUE, **BARE)
    for _ in range(2):
        replay.station.obey(Command("move", facing(replay.now.wall + 30), duration=3 * HOUR), replay.now)
        with pytest.raises(Refusal, match="moving"):
            replay.station.obey(Command("sighted"), replay.now)
        replay.run(30)
        replay.station.obey(Command("sighted"), replay.now)
        replay.run(2 * HOUR)
    assert replay.station.advice.learned == pytest.approx(TRUE, abs=0.03)


def test_a_sighting_is_on_the_disk_when_it_is_acknowledged(tmp_path):
    with contextlib.closing(Plant(tmp_path)) as plant:
        plant.units["office"] = TRACKER.partition("[units.office]")[2]
        pose = facing(plant.wall)
        for name, axis in config_of(config_text(unit=TRACKER)).units["office"].axes.build().items():
            plant.relays("office", name, pose[name], (axis.min, axis.max), 5, END_STOP)
        plant.start().send("office", pose)
        plant.settle()
        plant.round = lambda: None
        assert plant.send("office", "sighted")[0].ok
        del plant.round
        plant.restart()
        assert plant.state("office").advice.sightings == 1


def test_a_sighting_that_a_relearn_would_wipe_is_refused():
    replay = replay_of(unit=TRACKER, at=MORNING, **TRUE, **BARE)
    replay.station.obey(Command("relearn"), replay.now)
    with pytest.raises(Refusal, match="send this again"):
        replay.station.obey(Command("sighted"), replay.now)


def test_a_sighting_at_night_is_refused():
    replay = replay_of(unit=TRACKER, at=NIGHT, **BARE)
    with pytest.raises(Refusal, match="elevation"):
        replay.station.obey(Command("sighted"), replay.now)


@pytest.mark.soak
def test_align_jogs_a_running_daemon_and_hands_it_back(broker, start_daemon, monkeypatch):
    daemon, listener = start_daemon(f"{TRACKER}[units.office.simulated]\n"), broker.listen()
    listener.state(mode="auto", moving=False)
    monkeypatch.chdir(daemon.folder)
    monkeypatch.setattr("sys.stdin", io.StringIO("sideways\ntilt=200\ntilt+0.1\n" + "ok\n" * 200))
    done = call("align", "office")
    assert (done.returncode, done.stdout.split(".")[0]) == (0, "Recorded"), done.stderr
    assert "neither an angle" in done.stderr
    assert "out of range" in done.stderr
    listener.state(mode="auto", sightings=1)
