"""Learning, alarms and the energy count on a meter, judged by the virtual rig's true blind.

Where a test has a `naive` twin, that takes the same messages for a sensor of its own, and is misled.
"""

import math

import pytest

from sunslat.physics.light import Light
from support.configs import NIGHT, NOON, blind
from support.meters import POWER, WITH_VOLTAGE, MeteredReplay, Sender
from support.rigs import HOUR, MORNING, TRACKER, replay_of, state_of

soak = pytest.mark.soak
TEN = "2025-03-21T10:00:00+01:00"
CAPPED = POWER + "max_power = 300\n"
TEN_WATTS = blind(simulated=False).replace("rows = 30", "rows = 5").replace("height = 1.5", "height = 0.25")


def run(meter, sender, hours, *, at=TEN, sun_sensor="none", faults=(), **keys):
    replay = MeteredReplay(meter, sender, at=at, sun_sensor=sun_sensor, **keys)
    vars(replay.rig.faults).update(faults)
    replay.run(hours * HOUR)
    return replay


def share_of_best(replay):
    """The true power, over that of the best true tilt nearby."""
    tilt, truth = replay.rig.true_pose()["tilt"], replay.rig.truth
    return truth().power_w / max(truth({"tilt": tilt + turn}).power_w for turn in range(-8, 9))


@pytest.mark.parametrize(
    ("meter", "sender", "sun_sensor"),
    [
        (POWER, {"interval": 30}, "none"),
        pytest.param(POWER, {"interval": 60}, "quadrant", marks=soak),
        pytest.param(WITH_VOLTAGE + "lag = 60", {"interval": 20, "lag": 60}, "quadrant", marks=soak),
    ],
)
def test_a_slow_meter_teaches_a_blind_out_of_its_own_shade(meter, sender, sun_sensor):
    replay = run(meter, Sender(**sender), 0.02, tilt_error=-4, sun_sensor=sun_sensor)
    assert share_of_best(replay) < 0.85
    replay.run(2 * HOUR)
    while replay.station.tracker.probing or replay.station.moving:
        replay.run(60)
    assert share_of_best(replay) > 0.96
    assert replay.tally.alerts == {}
    assert replay.station.energy_wh == pytest.approx(
        replay.tally.energy_wh * replay.rig.install.pv_gain, rel=0.02
    )


@pytest.mark.parametrize("naive", [False, pytest.param(True, marks=soak)])
def test_a_probe_holds_only_the_power_of_its_own_poses(naive):
    replay, worst = run(WITH_VOLTAGE, Sender(60), 0, naive=naive, sun_sensor="quadrant"), 0.0
    while not replay.probes:
        assert replay.now.elapsed < 3 * HOUR
        replay.run(60)
    for leg in replay.probes[0]:
        # The motor's play is a tenth of a degree, and the sun has moved on a little.
        true = replay.rig.truth(leg.pose).power_w * replay.rig.install.pv_gain
        worst = max(worst, abs(math.log(leg.power_w / true)))
    assert (worst > 0.06) == naive, worst


@pytest.mark.parametrize(
    ("lag", "sun_sensor", "learns"),
    [
        (60, "quadrant", True),
        pytest.param(60, "none", True, marks=soak),
        pytest.param(280, "quadrant", False, marks=soak),
    ],
)
def test_a_meter_that_is_later_than_its_config_says_teaches_no_false_error(lag, sun_sensor, learns):
    replay = run(POWER, Sender(10, lag), 2.5, sun_sensor=sun_sensor)
    while replay.station.tracker.probing or replay.station.moving:
        replay.run(60)
    assert bool(replay.probes) == learns
    assert share_of_best(replay) > 0.96
    assert (replay.tally.alerts, replay.tally.glare_minutes) == ({}, 0)


@soak
def test_a_probe_that_suspects_a_cap_looks_past_the_peak():
    """Otherwise it could never find more power, and a blind in its own shade would pass for curtailed."""
    replay = run(POWER, Sender(10), 0, at=MORNING, sun_sensor="quadrant", tilt_error=-7)
    replay.run(2 * HOUR)
    while replay.station.tracker.probing or replay.station.moving:
        replay.run(60)
    assert share_of_best(replay) > 0.96


UNFIT = {
    "five minutes": (WITH_VOLTAGE, {"interval": 300}, {}),
    "late": (WITH_VOLTAGE + "lag = 600", {"interval": 10, "lag": 600}, {}),
    "whole watts": (WITH_VOLTAGE, {"interval": 10, "step": 1}, {"unit": TEN_WATTS}),
    "curtailed": (POWER + "max_power = 40", {"interval": 10}, {"faults": {"load_watts": 40}}),
    "curtailed unawares": (POWER, {"interval": 10}, {"faults": {"load_watts": 40}}),
}


@pytest.mark.parametrize("case", UNFIT)
@pytest.mark.parametrize(("hours", "sun_sensor"), [(0.6, "none"), pytest.param(4, "quadrant", marks=soak)])
def test_an_unfit_reading_is_counted_but_teaches_and_alarms_nothing(case, hours, sun_sensor):
    meter, sender, keys = UNFIT[case]
    replay = run(meter, Sender(**sender), hours, sun_sensor=sun_sensor, **keys)
    assert (replay.probes, replay.tally.glare_minutes) == ((), 0)
    assert replay.tally.alerts.keys() <= ({"pv_sensor"} if case == "late" else set())
    assert not replay.station.alerts
    counted = replay.station.energy_wh / replay.rig.install.pv_gain / replay.tally.energy_wh
    assert counted == pytest.approx(1 - sender.get("lag", 0) / hours / HOUR, abs=0.06)


@soak
@pytest.mark.parametrize("case", ["five minutes", "late", "whole watts"])
def test_taken_naively_those_readings_move_a_straight_blind_off(case):
    meter, sender, keys = UNFIT[case]
    guarded, naive = (run(meter, Sender(**sender), 4, naive=naive, **keys) for naive in (False, True))
    assert naive.tally.energy_wh < 0.99 * guarded.tally.energy_wh


@soak
@pytest.mark.parametrize(
    ("meter", "alerts"),
    [(CAPPED, {"underperformance"}), (WITH_VOLTAGE, {"underperformance"}), (POWER, set())],
)
def test_dirt_is_reported_only_where_it_can_be_told_from_curtailment(meter, alerts):
    replay = run(meter, Sender(10), 5, sun_sensor="quadrant", faults={"pv_factor": 0.6})
    assert replay.tally.alerts.keys() == alerts


@pytest.mark.parametrize(
    ("meter", "fault", "alerts"),
    [
        (WITH_VOLTAGE, {"open_string": True}, {"open_string"}),
        (CAPPED, {"open_string": True}, {"open_string"}),
        (WITH_VOLTAGE, {"load_watts": 0.0}, set()),
        (POWER, {"load_watts": 0.0}, set()),
    ],
)
def test_an_open_string_is_told_from_a_full_battery(meter, fault, alerts):
    replay = run(
        meter,
        Sender(10),
        0.03,
        sun_sensor="quadrant",
        keys='tracking = "indirect"',
        noise=0.002,
        sky=lambda time: Light(500.0, 200.0),
    )
    vars(replay.rig.faults).update(fault)
    replay.run(1000)
    assert replay.tally.alerts.keys() == alerts
    vars(replay.rig.faults).update(open_string=False, load_watts=math.inf)
    replay.run(300)
    assert not replay.station.alerts


def test_watts_that_round_to_none_are_no_open_string():
    replay = run(WITH_VOLTAGE, Sender(10, step=1), 0.1, unit=TEN_WATTS, sun_sensor="quadrant")
    replay.sky = lambda time: Light(0.0, 60.0)
    replay.run(HOUR / 2)
    assert 0 < replay.rig.truth().power_w < 0.5
    assert (state_of(replay).power_w, replay.tally.alerts) == (0, {})


@pytest.mark.parametrize(
    ("fault", "seconds", "cause"), [("silent", 300, "no new value"), ("frozen", 600, "frozen")]
)
def test_a_meter_that_stops_is_named_and_no_longer_counted(fault, seconds, cause):
    replay = run(POWER, Sender(10, step=0.01), 0.05, at=NOON)
    setattr(replay.sender, fault, True)
    replay.run(seconds + 40)
    state = state_of(replay)
    assert cause in state.alerts["pv_sensor"] and "the topic pv" in state.alerts["pv_sensor"]
    replay.run(900)
    assert (state_of(replay).power_w, replay.station.energy_wh) == (None, state.totals.energy_wh)
    assert replay.probes == ()
    setattr(replay.sender, fault, False)
    replay.run(150)
    assert not replay.station.alerts and state_of(replay).power_w > 0


def test_an_inverter_may_sleep_at_night_but_not_by_day():
    replay = run(POWER, Sender(10), 0.02, at=NIGHT)
    replay.sender.silent = True
    replay.run(1200)
    assert (state_of(replay).power_w, replay.tally.alerts) == (None, {})
    replay.skip(11 * HOUR)
    replay.run(660)
    assert "the topic pv" in replay.station.alerts["pv_sensor"]


@pytest.mark.parametrize(("interval", "method"), [(10, "direct"), (120, "indirect")])
def test_a_blind_climbs_by_its_meter_only_if_that_is_quick(interval, method):
    replay = run(WITH_VOLTAGE, Sender(interval), 0.25, keys='tracking = "direct"')
    assert replay.station.advice.tracking == method


@soak
def test_the_search_for_a_cliff_can_go_by_power_alone():
    keys = {"keys": 'tracking = "direct"', "at": MORNING, "tilt_error": -3}
    own = replay_of(**keys)
    own.run(3 * HOUR)
    assert (
        run(POWER, Sender(30), 3, sun_sensor="quadrant", **keys).tally.energy_wh > 0.93 * own.tally.energy_wh
    )


@soak
def test_a_slow_meters_level_noon_is_not_frozen():
    replay = run(POWER, Sender(300), 6, at=MORNING, unit=TRACKER, azimuth_error=8)
    assert replay.tally.alerts == {}
