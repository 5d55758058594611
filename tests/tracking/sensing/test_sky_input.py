import math
import os
from pathlib import Path

import numpy as np
import pvlib
import pytest

from sunslat.assembly.stations import build_station
from sunslat.control.protection import Signal
from sunslat.control.record import record_of, restore
from sunslat.errors import InputError
from sunslat.physics.sun import sun_position
from sunslat.simulation.replay import Replay
from sunslat.simulation.rig import build_sky
from sunslat.tracking.sensing.cloud import LASTING
from sunslat.tracking.sensing.sky_input import disc
from sunslat.weather.read import read_weather
from support.configs import NOON, config_of
from support.rigs import HOUR, config_text, state_of, unix

LUX = 'sunny = { lux = "sky" }'
DULL_LUX = 12_000


def config_with(keys, azimuth=180, **simulated):
    text = config_text(keys, **{"sun_sensor": "none", "pv_sensor": False} | simulated)
    return config_of(text.replace("azimuth = 180", f"azimuth = {azimuth}") + '[inputs.sky]\ntopic = "sky"')


def replay_with(keys=LUX, at=NOON, **more):
    config = config_with(keys, **more)
    return Replay(config, "office", build_sky(config), unix(at))


def tilt_after(replay, value, seconds):
    replay.station.receive({"sky": Signal(value)})
    replay.run(seconds)
    return replay.rig.true_pose()["tilt"]


def is_open(tilt):
    return abs(tilt - 90) < 1


@pytest.mark.parametrize("elevation", [4, 10, 30, 70])
def test_the_beam_is_that_of_pvlibs_disc(elevation):
    clearness, sine = np.linspace(0.05, 0.78, 30), math.sin(math.radians(elevation))
    peer = pvlib.irradiance.disc(clearness * 1370 * sine, 90 - elevation, 94, pressure=None)["dni"]
    assert disc(clearness, sine) == pytest.approx(np.minimum(peer, 1367 * clearness), abs=6)


@pytest.mark.parametrize(
    ("keys", "sun", "cloud"),
    [
        (LUX, 45_000, DULL_LUX),
        ('sunny = { irradiance = "sky" }', 550, 120),
        ('sunny = { irradiance = "sky", plane = "window" }', 800, 70),
        ('sunny = { cloud_cover = "sky" }', 60, 100),
    ],
)
def test_lasting_cloud_opens_the_blind_and_the_sun_closes_it_at_once(keys, sun, cloud):
    replay = replay_with(keys)
    assert tilt_after(replay, sun, 60) < 75
    assert state_of(replay).advice.light.dni > 200
    assert tilt_after(replay, cloud, LASTING - 120) < 75
    assert is_open(tilt_after(replay, cloud, 240))
    assert state_of(replay).advice.light.dni < 20
    for _ in range(6):
        tilt = tilt_after(replay, sun, 2)
    assert tilt < 80


def test_light_that_hovers_at_the_threshold_does_not_flap():
    for lux in range(24_000, 36_000, 3000):
        replay, opened = replay_with(), []
        for minute in range(0, 90, 3):
            opened.append(is_open(tilt_after(replay, lux * (1.03 if minute % 6 else 0.97), 180)))
        assert np.count_nonzero(np.diff(opened)) <= 1


def test_a_silent_input_means_sun():
    replay = replay_with()
    assert is_open(tilt_after(replay, DULL_LUX, 120))
    assert tilt_after(replay, None, 60) < 75
    assert state_of(replay).advice.light is None


def test_a_saturated_lux_sensor_means_sun():
    replay = replay_with(at="2025-06-21T13:00:00+02:00")
    assert not is_open(tilt_after(replay, 54_612, HOUR))


@pytest.mark.parametrize("lux", [0, 45], ids=["covered", "kilolux"])
def test_a_sensor_that_is_too_dark_for_daylight_means_sun_and_is_named(lux):
    replay = replay_with()
    assert tilt_after(replay, lux, 300) < 75
    assert "sky is too dark" in replay.station.alerts["lux_input"]
    assert is_open(tilt_after(replay, DULL_LUX, LASTING + 120)) and not replay.station.alerts


def test_a_sensor_that_saturates_early_is_found_out_and_then_means_sun_at_once():
    replay = replay_with()
    assert not is_open(tilt_after(replay, 10_000, 70 * 60))
    assert replay.station.alerts == {"lux_input": "the input sky is stuck or saturated at 10000"}
    assert is_open(tilt_after(replay, 7000, LASTING + 120)) and not replay.station.alerts
    assert not is_open(tilt_after(replay, 10_000, 60))


def test_a_sensor_that_the_horizon_shades_opens_no_blind_to_the_setting_sun():
    replay = replay_with(at="2025-03-21T17:45:00+01:00", azimuth=270)
    tilt_after(replay, 8000, 300)
    tilt_after(replay, 300, 1800)
    assert replay.report()["glare_minutes"] == 0


def test_a_restart_under_cloud_waits_for_the_input_and_moves_nothing():
    replay = replay_with()
    tilt_after(replay, DULL_LUX, 300)
    record = record_of(replay.station, replay.now)
    replay.station = build_station(config_with(LUX), "office", replay.rig.devices)
    restore(replay.station, record, replay.now)
    replay.station.receive({"sky": Signal(None, awaited=True)})
    replay.run(60)
    assert is_open(tilt_after(replay, DULL_LUX, HOUR))
    assert replay.report()["moves"] == record.moves


@pytest.mark.soak
def test_an_input_that_overstates_the_sun_teaches_nothing_and_accuses_no_string():
    told, untold = (replay_with(keys, pv_sensor=True) for keys in (LUX, ""))
    for replay in (told, untold):
        replay.rig.faults.pv_factor = 0.3
        replay.station.tracker.forecasts = True
        tilt_after(replay, 110_000, 2.5 * HOUR)
    assert told.report()["alerts"] == {}
    assert told.report()["learned"] == untold.report()["learned"]
    assert state_of(told).advice.expected_power_w is None


def test_photodiodes_come_first_and_the_input_stands_in_for_them():
    replay = replay_with(f'{LUX}\ntracking = "indirect"', sun_sensor="quadrant")
    assert tilt_after(replay, DULL_LUX, LASTING + 120) < 75
    replay.rig.faults.sun_sensor = "no answer"
    assert is_open(tilt_after(replay, DULL_LUX, LASTING + 120))


@pytest.mark.parametrize(
    ("keys", "named"),
    [
        ("sunny = {}", "name one input"),
        ('sunny = { lux = "sky", irradiance = "sky" }', "name one input"),
        ('sunny = { lux = "other" }', "sunny.lux: there is no such input"),
        ('sunny = { cloud_cover = "sky", plane = "window" }', "has no plane"),
    ],
)
def test_a_wrong_key_is_named(keys, named):
    with pytest.raises(InputError, match=named):
        config_with(keys)


@pytest.mark.parametrize(
    ("day", "azimuth", "plane", "most_moves"),
    [
        ("2024-06-22-overcast", 180, "horizontal", 4),
        *(
            pytest.param(day, azimuth, plane, 160, marks=pytest.mark.soak)
            for day in ("2024-06-10-broken", "2024-08-11-broken", "2025-01-12-clear", "2024-07-20-clear")
            for azimuth in (90, 180, 270)
            for plane in ("horizontal", "window")
        ),
    ],
)
def test_a_measured_day_has_next_to_no_glare(day, azimuth, plane, most_moves):
    path = Path(os.environ.get("SUNSLAT_DATA", "-")) / f"measured/lyngby-{day}.csv"
    if not path.exists():
        pytest.skip("needs the measured days in SUNSLAT_DATA")
    config = config_with(f'sunny = {{ irradiance = "sky", plane = "{plane}" }}', azimuth)
    weather = read_weather(path, config.site.build())
    replay = Replay(config, "office", weather.light_at, float(weather.time[0]))
    sun, light = sun_position(config.site.build(), weather.time), weather
    values = light.ghi
    if plane == "window":
        values = pvlib.irradiance.get_total_irradiance(
            90, azimuth, 90 - sun.elevation, sun.azimuth, light.dni, light.ghi, light.dhi, 1367, model="perez"
        )["poa_global"]
    for value in np.nan_to_num(values).tolist():
        tilt_after(replay, value, 60)
    assert replay.report()["glare_minutes"] <= 3
    assert replay.report()["moves"] <= most_moves
    assert replay.report()["alerts"] == {}
