import pytest

from sunslat.assembly.stations import build_station
from sunslat.control.protection import Signal
from sunslat.control.record import record_of, restore
from sunslat.physics.light import Light
from sunslat.simulation.replay import Replay
from sunslat.tracking.sensing.cloud import LASTING, CloudWatch
from sunslat.tracking.sensing.diodes import LightEstimate
from support.configs import NOON, config_of
from support.rigs import HOUR, OVERCAST, TRACKER, config_text, replay_of, run_until, state_of, unix

SUN = Light(850.0, 100.0)
INDIRECT = 'tracking = "indirect"'


def test_lasting_cloud_opens_the_blind_and_the_sun_closes_it_within_ten_seconds():
    replay = replay_of(INDIRECT, sky=lambda time: SUN)
    replay.run(60)
    replay.sky = lambda time: OVERCAST
    assert run_until(replay, lambda state: state.pose["tilt"] == 90, HOUR) == pytest.approx(LASTING, abs=30)
    replay.sky = lambda time: SUN
    for _ in range(5):
        replay.run(2)
    assert state_of(replay).pose["tilt"] < 80


def test_clouds_that_come_and_go_never_open_the_blind():
    replay = replay_of(INDIRECT, sky=lambda time: SUN if (time - unix(NOON)) % 900 < 120 else OVERCAST)
    for _ in range(60):
        replay.run(60)
        assert state_of(replay).pose["tilt"] < 75
    assert replay.report()["moves"] <= 5


def test_light_that_hovers_at_the_threshold_does_not_flap():
    watch, spells = CloudWatch(), []
    for second in range(0, 4 * HOUR, 2):
        watch.update(second, LightEstimate(55 if second % 20 < 10 else 45, 0, 0))
        spells.append(watch.lasting or watch.passing)
    assert not any(spells[5:])


def test_one_wild_reading_does_not_end_a_cloudy_spell():
    watch = CloudWatch()
    for second in range(0, 60, 2):
        watch.update(second, LightEstimate(900 if second == 30 else 0, 100, 10))
        assert watch.lasting


def test_a_tracker_faces_the_sky_under_cloud_and_stays_there():
    replay = replay_of(unit=TRACKER, sky=lambda time: OVERCAST)
    replay.run(3 * HOUR)
    assert state_of(replay).pose["tilt"] == pytest.approx(90, abs=0.2)
    assert replay.report()["moves"] == 1


def restart(replay, keys):
    record = record_of(replay.station, replay.now)
    replay.station = build_station(config_of(config_text(keys)), "office", replay.rig.devices)
    restore(replay.station, record, replay.now)


@pytest.mark.parametrize("keys", [INDIRECT, 'tracking = "direct"'])
@pytest.mark.parametrize(("cloudy_for", "opens_after"), [(60, LASTING), (HOUR, 0)])
def test_a_restart_under_cloud_moves_nothing_until_the_cloud_has_lasted(keys, cloudy_for, opens_after):
    replay = replay_of(keys, sky=lambda time: SUN)
    replay.run(120)
    replay.sky = lambda time: OVERCAST
    replay.run(cloudy_for)
    moves = replay.report()["moves"]
    restart(replay, keys)
    assert run_until(replay, lambda state: state.pose["tilt"] == 90, HOUR) == pytest.approx(
        opens_after, abs=40
    )
    replay.run(HOUR / 2)
    assert replay.report()["moves"] == moves + bool(opens_after)


def test_nor_does_one_that_begins_with_the_wait_for_a_first_wind_reading():
    keys = f'{INDIRECT}\nstrategy = "optimal"\nprotection.wind = {{ input = "wind", limit = 12 }}'
    config = config_of(config_text(keys) + '[inputs.wind]\ntopic = "wind"')
    replay = Replay(config, "office", lambda time: SUN, unix(NOON))
    replay.run(120)
    replay.sky, record = lambda time: OVERCAST, record_of(replay.station, replay.now)
    replay.station = build_station(config, "office", replay.rig.devices)
    restore(replay.station, record, replay.now)
    replay.station.signals = {"wind": Signal(None, awaited=True)}
    replay.station.decide(replay.now)
    replay.run(60)
    replay.station.signals = {"wind": Signal(2)}
    replay.run(120)
    assert (state_of(replay).mode, replay.report()["moves"]) == ("auto", record.moves)
