"""A crooked blind learns one clear day, and the other tests go on from what it stored."""

import json
import statistics
from pathlib import Path

import pytest

from sunslat.control.commands import Command
from sunslat.physics.light import Light
from sunslat.tracking.calibration.evidence import MAX_PROBES
from support.rigs import HOUR, MORNING, OVERCAST, TRACKER, pointing_miss, replay_of, run_until, state_of

CROOKED = {"azimuth_error": -12.0, "slope_error": 3.0, "tilt_error": -5.0}
NEXT_DAY = "2025-03-22T09:00:00+01:00"


@pytest.fixture(scope="module")
def first_day():
    replay = replay_of(at=MORNING, **CROOKED)
    replay.run(8 * HOUR)
    return replay


@pytest.fixture(scope="module")
def memory():
    """What format 1 stored after such a day. Every later release must still read it."""
    return json.loads((Path(__file__).parent / "fixtures" / "memory-1.json").read_text())


def restored(memory, keys="", at=NEXT_DAY, **options):
    replay = replay_of(keys, at=at, **CROOKED | options)
    replay.station.tracker.restore(memory)
    replay.run(10)
    return replay


def cliff_error(errors):
    return errors["tilt_error"] - 2 * errors["slope_error"]


def test_a_clear_day_teaches_the_angles_that_matter(first_day):
    advice = first_day.station.advice
    assert advice.learned["azimuth_error"] == pytest.approx(-12, abs=1)
    assert cliff_error(advice.learned) == pytest.approx(cliff_error(CROOKED), abs=0.3)
    assert all(
        abs(advice.learned[name] - true) < 3 * advice.uncertainty[name] for name, true in CROOKED.items()
    )
    assert advice.learned_applied
    assert first_day.tally.alerts == {}


def test_what_was_learned_survives_a_restart_and_is_small(first_day):
    memory = json.loads(json.dumps(first_day.station.advice.memory))
    before, after = first_day.station.advice.learned, restored(memory).station.advice.learned
    assert after == before
    assert len(json.dumps(memory)) < 8192


@pytest.mark.parametrize("stale_gain", [0.0, 0.2], ids=["as stored", "with the gain of another model"])
def test_expected_power_meets_measured_power_once_learned(first_day, stale_gain):
    memory = json.loads(json.dumps(first_day.station.advice.memory))
    memory["conclusion"]["values"]["pv_gain"] += stale_gain
    replay = restored(memory, at="2025-03-22T12:00:00+01:00")
    replay.station.tracker.forecasts = True
    ratios = []
    for _ in range(20):
        replay.run(20)
        state = state_of(replay)
        ratios.append(state.advice.expected_power_w / state.power_w)
    assert statistics.median(ratios) == pytest.approx(1, abs=0.04)
    assert state.advice.light.dni == pytest.approx(float(replay.sky(replay.now.wall).dni), rel=0.15)


def test_overcast_hours_change_nothing(memory):
    replay = restored(memory, sky=lambda time: OVERCAST)
    learned = replay.station.advice.learned
    replay.run(6 * HOUR)
    assert (replay.station.advice.learned, replay.station.advice.memory) == (learned, memory)
    assert replay.report()["moves"] == 1


def test_relearn_forgets_in_the_store_too(memory):
    replay = restored(memory)
    replay.station.obey(Command("relearn"), replay.now)
    replay.run(10)
    assert set(restored(replay.station.advice.memory).station.advice.learned.values()) == {0}


def test_a_config_mended_by_what_was_learned_is_not_corrected_twice(memory):
    assert set(restored(memory, "twist = 0.5").station.advice.learned.values()) == {0}


@pytest.mark.parametrize(
    "damage",
    [
        {"version": 99},
        {"samples": "AAAA"},
        {"anchor": {"albedo": float("nan")}},
        {"probe_sizes": [999]},
        {"for": 1},
        {"conclusion": {"names": []}},
    ],
)
def test_a_damaged_memory_is_set_aside(memory, damage, caplog):
    assert set(restored(memory | damage).station.advice.learned.values()) == {0}
    assert "set aside" in caplog.text


def test_a_bumped_mount_is_learned_again(memory):
    replay = restored(memory)
    replay.rig.bump(azimuth=7)
    run_until(replay, lambda state: abs(state.advice.learned["azimuth_error"] + 5) < 1, 7 * HOUR)


def test_a_slipping_axis_is_reported_and_learned_again(memory):
    replay = restored(memory)
    replay.rig.motors["tilt"].error -= 5
    run_until(replay, lambda state: "axis_slip" in state.alerts, 4 * HOUR)
    run_until(
        replay,
        lambda state: abs(cliff_error(state.advice.learned) - cliff_error(CROOKED) + 5) < 0.5,
        2 * HOUR,
    )


@pytest.mark.parametrize(
    ("factor", "hours"), [pytest.param(0.8, 4, marks=pytest.mark.soak), (1.4, 1)], ids=["dirt", "reflection"]
)
def test_trouble_on_one_diode_does_not_move_the_mount(memory, factor, hours):
    replay = restored(memory)
    replay.rig.faults.diode_factors[0] = factor
    replay.run(hours * HOUR)
    learned = replay.station.advice.learned
    assert learned["azimuth_error"] == pytest.approx(-12, abs=1)
    assert cliff_error(learned) == pytest.approx(cliff_error(CROOKED), abs=0.4)


def test_dirt_on_the_cells_is_reported_and_is_no_slip(memory):
    replay = restored(memory)
    replay.rig.faults.pv_factor = 0.7
    run_until(replay, lambda state: "underperformance" in state.alerts, 4 * HOUR)
    assert list(replay.tally.alerts) == ["underperformance"]


@pytest.mark.parametrize("watts", [pytest.param(0, marks=pytest.mark.soak), 25])
def test_a_curtailed_load_raises_no_alarm_and_teaches_nothing(memory, watts):
    replay = restored(memory, at="2025-03-22T10:00:00+01:00")
    replay.rig.faults.load_watts = watts
    replay.run(2.5 * HOUR)
    assert replay.tally.alerts == {}
    assert len(replay.station.tracker.evidence.probes) == len(memory["probe_sizes"])


def test_an_open_string_is_reported():
    replay = replay_of()
    replay.rig.faults.open_string = True
    run_until(replay, lambda state: "open_string" in state.alerts, 900)
    replay.rig.faults.open_string = False
    run_until(replay, lambda state: not state.alerts, 180)


def test_a_true_install_is_probed_without_glare_and_left_as_configured():
    replay = replay_of(at="2025-03-21T11:00:00+01:00")
    replay.run(1.5 * HOUR)
    assert replay.station.tracker.evidence.probes
    assert replay.tally.glare_minutes == 0
    assert not replay.station.advice.learned_applied


def test_photodiodes_alone_leave_the_slats_zero_open():
    replay = replay_of(at="2025-03-21T10:00:00+01:00", pv_sensor=False, **CROOKED)
    replay.run(2 * HOUR)
    advice = replay.station.advice
    assert advice.learned["azimuth_error"] == pytest.approx(-12, abs=4)
    assert (advice.learned["tilt_error"], advice.uncertainty["tilt_error"]) == (0, pytest.approx(5, abs=0.1))


@pytest.mark.soak
def test_probing_ends_but_for_the_new_angles_that_each_day_brings():
    replay = replay_of(at=MORNING, **CROOKED)
    replay.run(4 * 24 * HOUR)
    probes = replay.station.tracker.evidence.probes
    replay.run(2 * 24 * HOUR)
    assert len(probes) < MAX_PROBES - 2  # Otherwise thinning would hide the new ones.
    assert len(replay.station.tracker.evidence.probes) <= len(probes) + 2


@pytest.mark.soak
def test_pv_power_alone_finds_the_cliff():
    replay = replay_of(at=MORNING, sun_sensor="none", tilt_error=4, azimuth_error=5)
    replay.run(3 * 24 * HOUR)
    assert cliff_error(replay.station.advice.learned) == pytest.approx(4, abs=0.7)


@pytest.mark.soak
def test_a_crooked_tracker_comes_to_face_the_sun():
    replay = replay_of("deadband = 0.3", TRACKER, at=MORNING, **CROOKED)
    replay.run(3 * 24 * HOUR + 3 * HOUR)
    run_until(replay, lambda state: "Probing" not in state.reason and not state.moving, HOUR)
    assert pointing_miss(replay) < 1.3


def test_a_tracker_probes_only_once_the_sun_shines_on_its_photodiodes():
    unit = TRACKER.replace("azimuth = 180", "azimuth = 200")
    replay = replay_of(unit=unit, at="2025-06-10T07:10:00+02:00", sky=lambda time: Light(700.0, 60.0))
    run_until(replay, lambda state: "Probing" in state.reason, HOUR)
    # The nearest diode faces 155°. A sun 24° high meets it at a cosine of 0.3 from an azimuth of 84°.
    assert 83 < state_of(replay).advice.sun.azimuth < 89


@pytest.mark.soak
def test_haze_is_no_fault():
    replay = replay_of(at=MORNING, sky=lambda time: Light(400.0, 180.0))
    replay.run(8 * HOUR)
    assert replay.tally.alerts == {}
