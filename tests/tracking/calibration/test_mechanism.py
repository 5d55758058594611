"""Learning a blind as a workshop builds it, judged on the true shaft."""

import json
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from sunslat.physics.unit import Unit
from sunslat.simulation.motor import VirtualMotor
from sunslat.simulation.replay import Replay
from sunslat.tracking.calibration.correction import Correction
from sunslat.tracking.calibration.estimate import Estimate
from sunslat.tracking.calibration.evidence import MAX_PROBES, Evidence, Measurement
from sunslat.tracking.calibration.profiles import Tables
from support.configs import config_of
from support.rigs import HOUR, OVERCAST, config_text, replay_of, run_until

FIXTURES = Path(__file__).parent / "fixtures"
WORKSHOP = {"flawed": True, "seed": 3, "azimuth_error": 6.0, "tilt_error": -3.0}


def stored(replay):
    return json.loads(json.dumps(replay.station.advice.memory))


def share_of_the_best(replay, hours):
    """The true power over the most that any glare-free tilt within 4° gives, every ten minutes."""
    got = best = 0.0
    for _ in range(round(6 * hours)):
        replay.run(600)
        tilt = replay.rig.true_pose()["tilt"]
        tried = [replay.rig.truth({"tilt": tilt + offset}) for offset in (-4, -2, -1, 1, 2, 4, 0)]
        got += tried[-1].power_w
        best += max(each.power_w for each in tried if each.leaked_beam <= 60)
    return got / best


@pytest.fixture(scope="module")
def spring():
    replay = replay_of(at="2025-03-21T10:00+01:00", **WORKSHOP)
    replay.run(6 * HOUR)
    return replay


def test_a_day_teaches_the_backlash(spring):
    flaws, mechanism = spring.rig.flaws, spring.station.advice.mechanism
    assert mechanism["backlash"]["tilt"] == approx(flaws.backlash["tilt"] + 0.2, abs=0.5)
    assert spring.tally.alerts == {}


def test_the_next_day_is_at_the_peak_without_glare(spring):
    replay = replay_of(at="2025-03-22T11:00+01:00", **WORKSHOP)
    replay.station.tracker.restore(stored(spring))
    assert share_of_the_best(replay, 1.5) > 0.97
    assert replay.tally.glare_minutes < 3


def test_another_season_s_angles_are_learned_without_an_alert(spring):
    replay = replay_of(at="2025-06-21T11:00+02:00", **WORKSHOP)
    replay.station.tracker.restore(stored(spring))
    replay.run(HOUR)
    assert share_of_the_best(replay, 1.5) > 0.96
    assert replay.tally.alerts == {}
    # Only a steep cliff shows the scatter. Two neighbours shade each other by the mean of their angles.
    offsets = replay.rig.flaws.slat_offsets(30)
    scatter = np.std((offsets[1:] + offsets[:-1]) / 2)
    assert replay.station.advice.mechanism["scatter"] == approx(scatter, rel=0.5)


@pytest.mark.soak
@pytest.mark.parametrize("seed", range(1, 5))
def test_a_drum_is_learned_as_a_curve_and_is_no_slip(seed):
    memory = None
    for day in ("03-21", "07-20", "01-12", "10-20"):
        replay = replay_of(at=f"2025-{day}T08:00+01:00", flawed=["drum"], seed=seed)
        if memory:
            replay.station.tracker.restore(memory)
        replay.run(8 * HOUR)
        memory = stored(replay)
        assert replay.tally.alerts == {}
    # A slope error shifts the whole curve, so compare its shape over the angles that were used.
    curve = [point for point in replay.station.advice.mechanism["curve"]["tilt"] if 30 < point[0] < 130]
    misses = [true - replay.rig.motors["tilt"].true_angle_at(reported) for reported, true in curve]
    assert np.ptp(misses) < 1.5


@pytest.mark.soak
def test_a_crooked_sensor_is_told_from_a_crooked_frame():
    memory = None
    for day in ("03-21", "07-20", "01-12"):
        replay = replay_of(at=f"2025-{day}T08:00+01:00", flawed=["askew"], seed=8, azimuth_error=8.0)
        if memory:
            replay.station.tracker.restore(memory)
        replay.run(8 * HOUR)
        memory = stored(replay)
    about_the_upright = replay.rig.flaws.askew[2]
    assert abs(about_the_upright) > 2
    assert replay.station.advice.learned["azimuth_error"] == approx(8, abs=0.7)
    assert replay.station.advice.mechanism["sensor"]["azimuth_error"] == approx(-about_the_upright, abs=1)


@pytest.mark.parametrize("version", [1, 2])
def test_every_version_of_the_memory_is_taken_up_and_goes_on(version):
    memory = json.loads((FIXTURES / f"memory-{version}.json").read_text())
    replay = replay_of(at="2025-03-22T11:00+01:00", azimuth_error=-12.0, slope_error=3.0, tilt_error=-5.0)
    replay.station.tracker.restore(memory)
    replay.run(10)
    advice, values = replay.station.advice, memory["conclusion"]["values"]
    assert advice.learned_applied
    assert advice.learned == {name: values[name] for name in advice.learned}
    run_until(replay, lambda state: state.advice.memory != memory, HOUR)
    assert stored(replay)["version"] == 2
    assert stored(replay)["probe_sizes"][: len(memory["probe_sizes"])] == memory["probe_sizes"]
    assert share_of_the_best(replay, 0.5) > 0.97


def test_a_new_table_of_points_starts_the_learning_afresh(caplog):
    text = config_text().replace("max = 170", "max = 170, points = [[0, 0], [90, 86], [170, 170]]")
    replay = Replay(config_of(text), "office", lambda time: OVERCAST, 0.0)
    replay.station.tracker.restore(json.loads((FIXTURES / "memory-1.json").read_text()))
    assert replay.station.tracker.evidence.probes == ()
    assert "set aside" in caplog.text


def test_moves_either_way_end_at_the_true_angle_despite_curve_and_backlash():
    # The first term of the curve is gearing: 5 % of the 85° to either end. ln(1 + 2 / 0.6) is 2° of backlash.
    errors = {"tilt_error": 3.0, "tilt_bend_1": -0.05 * 85, "tilt_play": np.log1p(2 / 0.6)}
    correction, time = Correction(Unit(), errors), [0.0]
    motor = VirtualMotor(lambda: time[0], 50.0, home=0, backlash=2.0)
    present = correction.true({"tilt": 50.0})
    for wanted in (70.0, 71.0, 70.5, 130.0, 20.0, 20.3):
        motor.move_to(correction.reported({"tilt": wanted}, present)["tilt"])
        time[0] += 60
        assert 85 + 3 + 0.95 * (motor.true_angle() - 85) == approx(wanted, abs=0.02)
        present = {"tilt": wanted}


def test_a_wild_curve_can_still_be_inverted():
    correction = Correction(Unit(), {"tilt_bend_1": -20.0, "tilt_bend_2": 30.0, "tilt_bend_5": 5.0})
    for angle in range(0, 171, 10):
        assert correction.reported(correction.true({"tilt": angle})) == {"tilt": angle}


def test_a_summer_of_probes_does_not_push_out_the_winter_s():
    def probe(elevation, azimuth):
        return tuple(Measurement(elevation, azimuth, {"tilt": 2 * elevation - dip}) for dip in (0, 2))

    winter = [probe(12, azimuth) for azimuth in (160, 180, 200)]
    summer = [probe(55, 130 + index) for index in range(2 * MAX_PROBES)]
    kept = Evidence().with_probes(*winter, *summer).probes
    assert (len(kept), list(kept[:3]), kept[-1]) == (MAX_PROBES, winter, summer[-1])


def test_a_table_is_rounded_off_as_by_elements_that_scatter():
    knots, values = np.array([-10.0, -2, 0, 10]), np.array([20.0, 30, 100, 80])
    offsets, reach = np.linspace(-8, 8, 9), 1.5 * np.sqrt(6)
    drawn = np.random.default_rng(1).triangular(-reach, 0, reach, 200_000)
    expected = np.interp(offsets[:, None] + drawn, knots, values).mean(axis=1)
    found = Tables([knots], [values[None]]).at(offsets[None, None], np.array([1.5]))
    assert found.ravel() == approx(expected, abs=0.2)


def test_what_is_learned_of_a_sum_is_shared_by_the_variances():
    prior = Estimate.of({"frame": (0, 3), "askew": (0, 4)})
    found = prior.given({"sensor": ("frame", "askew")}, Estimate.of({"sensor": (10, 1e-3)}))
    assert found.values == approx({"frame": 10 * 9 / 25, "askew": 10 * 16 / 25})
    assert found.sigmas["frame"] == approx(3 * 4 / 5)


@pytest.mark.parametrize(("measured", "kept"), [(0.1, 0.0135), (1.0, 1.0)], ids=["noise", "a real bend"])
def test_a_bend_is_kept_as_far_as_the_data_call_for_it(measured, kept):
    # At 0.1 ± 0.1, the density at 0 is 10 · exp(-1 / 2) times the prior's, which leaves a chance of 14 %.
    found = Estimate.of({"bend": (measured, 0.1)}).sparing(Estimate.of({"bend": (0, 1)}))
    assert found.values["bend"] == approx(kept, abs=0.001)
